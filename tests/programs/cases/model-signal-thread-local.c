/* A handler borrows the thread that it interrupts, and so its thread-local storage. */
#include "prelude.h"
#include <signal.h>

static _Thread_local volatile int own;
static void handler(int number)
{
    use(own); //: sees own: main, handler, (initial)
    own = 2;  //: label handler
}
int main(void)
{
    own = 1; //: label main; no dead-store
    signal(SIGINT, handler);
    use(own); //: sees own: main, handler, (initial)
}
