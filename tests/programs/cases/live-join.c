/* What a thread overwrites before anyone reads is dead; what follows its join is live in it. */
#include "prelude.h"

static int x, y;
static void *work(void *unused)
{
    x = 2; //: no dead-store; no live: x
    y = 2; //: dead-store; live: x
    return 0;
}
int main(void)
{
    pthread_t handle;
    x = 1; //: dead-store
    pthread_create(&handle, 0, work, 0);
    pthread_join(handle, 0);
    y = 3; //: no dead-store
    return x + y;
}
