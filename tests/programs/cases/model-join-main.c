/* A thread can wait for main, through the handle that main got for itself. */
#include "prelude.h"

static pthread_t first;
static int x, y;

static void *work(void *unused)
{
    use(y); //: race
    pthread_join(first, 0);
    use(x); //: sees x: last, (initial); remote x: last; no race
    return unused;
}

int main(void)
{
    pthread_t handle;
    first = pthread_self();
    pthread_create(&handle, 0, work, 0);
    x = 1;
    x = 2; //: label last
    y = 1;
    pthread_exit(0);
}
