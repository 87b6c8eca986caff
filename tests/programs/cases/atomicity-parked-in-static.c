/* A stale value can wait in a static variable. */
#include "prelude.h"

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static int balance, saved, visits;

static void *work(void *unused)
{
    pthread_mutex_lock(&guard);
    saved = balance;
    visits = visits + 1; //: no atomicity
    pthread_mutex_unlock(&guard);
    pthread_mutex_lock(&guard);
    balance = saved + 1; //: atomicity
    visits = visits + 1; //: no atomicity
    pthread_mutex_unlock(&guard);
    return unused;
}

int main(void)
{
    pthread_t first, second;
    pthread_create(&first, 0, work, 0);
    pthread_create(&second, 0, work, 0);
}
