/* A recursive lock is held until its last release, however deep. */
#include "prelude.h" //: options -- -D_GNU_SOURCE

static pthread_mutex_t m = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static pthread_mutex_t n;

static void *a(void *arg)
{
    pthread_mutex_lock(&n);
    pthread_mutex_lock(&m);
    pthread_mutex_unlock(&m);
    pthread_mutex_unlock(&n);
    return 0;
}

int main(void)
{
    pthread_t t;
    pthread_create(&t, NULL, a, 0);
    for (int i = 0; i < 6; i++)
        pthread_mutex_lock(&m);
    for (int i = 0; i < 5; i++)
        pthread_mutex_unlock(&m);
    pthread_mutex_lock(&n); //: deadlock
    pthread_mutex_unlock(&n);
    pthread_mutex_unlock(&m);
}
