/* A stale value may wait in a shared array. */
#include "prelude.h"

static pthread_mutex_t m;
static int x;
static int seen[2];

static void *a(void *arg)
{
    long i = (long)arg;
    pthread_mutex_lock(&m);
    seen[i] = x;
    pthread_mutex_unlock(&m);
    pthread_mutex_lock(&m);
    x = seen[i] + 1; //: atomicity
    pthread_mutex_unlock(&m);
    return 0;
}

int main(void)
{
    pthread_t t[2];
    for (long i = 0; i < 2; i++)
        pthread_create(&t[i], NULL, a, (void *)i);
    for (int i = 0; i < 2; i++)
        pthread_join(t[i], NULL);
}
