/* With asynchronous cancellation a thread may end, and run its handlers, between any two steps. */
#include "prelude.h"

static int x, y;
static void handler(void *unused)
{
    use(x); //: sees x: first, second, (initial), (third)
    y = 1;  //: label handler
}
static void *work(void *unused)
{
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, 0);
    pthread_cleanup_push(handler, 0);
    x = 1; //: label first
    x = 2; //: label second
    pthread_cleanup_pop(0);
    x = 3; //: label third
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    pthread_cancel(handle);
    pthread_join(handle, 0);
    use(x); //: sees x: initial, first, second, third
    use(y); //: sees y: initial, handler
}
