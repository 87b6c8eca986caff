/* A once routine has run, in some thread, when the call returns, and runs no second time. */
#include "prelude.h"

static pthread_once_t once = PTHREAD_ONCE_INIT;
static int x, y;
static void prepare(void)
{
    use(x); //: sees x: initial, (prepared)
    x = 2; //: label prepared
    y = 1; //: label prepared
}
static void *work(void *unused)
{
    pthread_once(&once, prepare);
    use(x); //: sees x: prepared; remote x: prepared
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    pthread_once(&once, prepare);
    y = 2; //: label own
    pthread_once(&once, prepare);
    use(y); //: sees y: own, (prepared)
}
