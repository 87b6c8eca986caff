/* A handler that jumps can interrupt any store, and that is no second store. */
#include "prelude.h"

#include <setjmp.h>
#include <signal.h>

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static sigjmp_buf escape;
static int balance;

static void on_alarm(int number)
{
    siglongjmp(escape, number);
}

static void *work(void *unused)
{
    if (sigsetjmp(escape, 1))
        return unused;
    pthread_mutex_lock(&guard);
    int seen = balance;
    pthread_mutex_unlock(&guard);
    pthread_mutex_lock(&guard);
    balance = seen + 1; //: atomicity
    pthread_mutex_unlock(&guard);
    return unused;
}

int main(void)
{
    pthread_t first, second;
    signal(SIGALRM, on_alarm);
    pthread_create(&first, 0, work, 0);
    pthread_create(&second, 0, work, 0);
}
