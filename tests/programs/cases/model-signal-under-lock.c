/* A handler interrupts a thread whatever locks it holds, and raise runs it. */
#include "prelude.h"
#include <signal.h>

static pthread_mutex_t guard;
static int x, y;
static void handler(int number)
{
    use(x); //: sees x: initial, inside, last
    y = 1;  //: label handler
}
int main(void)
{
    struct sigaction action;
    memset(&action, 0, sizeof action);
    action.sa_handler = handler;
    sigemptyset(&action.sa_mask);
    sigaction(SIGUSR1, &action, 0);
    pthread_mutex_lock(&guard);
    x = 1; //: label inside
    x = 2; //: label last
    y = 2; //: label own
    raise(SIGUSR1);
    use(y); //: sees y: handler, (own)
    pthread_mutex_unlock(&guard);
}
