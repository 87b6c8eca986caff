/* A routine that runs twice reads its own last store. */
#include "prelude.h"

static int x;
static void *work(void *unused)
{
    int local = 0;
    use(x + local);
    x = 1;     //: no dead-store
    local = 1; //: dead-store; live: x
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    pthread_create(&handle, 0, work, 0);
}
