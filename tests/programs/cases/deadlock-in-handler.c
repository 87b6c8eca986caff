/* A handler waits for ever for a mutex of the thread that it has interrupted. */
#include "prelude.h" //: options -- -D_GNU_SOURCE

#include <signal.h>

static pthread_mutex_t plain, before, nested = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;

static void handle(int number)
{
    pthread_mutex_lock(&nested); //: no deadlock
    pthread_mutex_unlock(&nested);
    pthread_mutex_lock(&before); //: no deadlock
    pthread_mutex_unlock(&before);
    pthread_mutex_lock(&plain); //: deadlock
    pthread_mutex_unlock(&plain);
}

int main(void)
{
    pthread_mutex_lock(&before), pthread_mutex_unlock(&before);
    signal(SIGINT, handle);
    pthread_mutex_lock(&nested), pthread_mutex_unlock(&nested);
    pthread_mutex_lock(&plain), pthread_mutex_unlock(&plain);
}
