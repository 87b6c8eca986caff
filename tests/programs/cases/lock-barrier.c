/* Writes cross a barrier. */
#include "prelude.h"

static pthread_barrier_t barrier;
static int x;
static void *work(void *unused)
{
    x = 1; //: label before
    pthread_barrier_wait(&barrier);
    x = 2; //: label after
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_barrier_init(&barrier, 0, 2);
    pthread_create(&handle, 0, work, 0);
    use(x); //: sees x: initial, before, (after)
    pthread_barrier_wait(&barrier);
    use(x); //: sees x: before, after, (initial)
}
