/* The handlers of each registration run once, around the fork, in the thread that forks. */
#include "prelude.h"

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static int step, forks;
static void take(void)
{
    pthread_mutex_lock(&guard); //: no deadlock
    step = 1; //: label prepared
}
static void give(void)
{
    use(step); //: sees step: prepared; no race
    pthread_mutex_unlock(&guard);
}
static void count(void) { forks++; } //: sees forks: initial; no race
static void set_up(void) { pthread_atfork(take, give, give); }
int main(void)
{
    pthread_once(&once, set_up);
    pthread_atfork(0, 0, count);
    fork();
    pthread_mutex_lock(&guard); //: no deadlock
}
