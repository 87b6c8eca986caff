/* A thread is cancelled only where that is enabled, also in code that has no body. */
#include "prelude.h"

static int shielded, open, outside;

static void shield(void)
{
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
}

static void *work(void *unused)
{
    shield();
    shielded = 1;
    sleep(1);
    shielded = 0; //: label shielded
    pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
    open = 1; //: label open
    sleep(1);
    open = 0;    //: label closed
    outside = 1; //: label outside
    any();
    outside = 0; //: label back
    return NULL;
}

int main(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, work, NULL);
    pthread_cancel(thread);
    pthread_join(thread, NULL);
    int sum = shielded;   //: sees shielded: shielded, (initial)
    sum += open;          //: sees open: open, closed, (initial)
    return sum + outside; //: sees outside: outside, back, initial
}
