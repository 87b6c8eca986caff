/* A thread may join the first one. */
#include "prelude.h"

static pthread_t first;
static int x;
static void *work(void *unused)
{
    pthread_join(first, 0);
    use(x); //: sees x: last, (initial), (early)
    return 0;
}
int main(void)
{
    pthread_t handle;
    first = pthread_self();
    pthread_create(&handle, 0, work, 0);
    x = 1; //: label early
    x = 2; //: label last
    pthread_exit(0);
}
