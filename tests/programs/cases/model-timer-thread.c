/* A timer starts threads with the value that it was given. */
#include "prelude.h"
#include <signal.h>
#include <time.h>

static int x;
static void expire(union sigval value) { *(int *)value.sival_ptr = 1; } //: label expired
int main(void)
{
    timer_t timer;
    struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_value.sival_ptr = &x};
    event.sigev_notify_function = expire;
    timer_create(CLOCK_MONOTONIC, &event, &timer);
    x = 2;  //: label own
    use(x); //: sees x: own, expired
}
