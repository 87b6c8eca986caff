/* A stale value may come from a thread that has ended. */
#include "prelude.h"

static pthread_mutex_t m;
static int x;
extern void put(int);
extern int get(void);

static void *a(void *arg)
{
    pthread_mutex_lock(&m);
    long v = x;
    pthread_mutex_unlock(&m);
    return (void *)v;
}

static void *b(void *arg)
{
    pthread_mutex_lock(&m);
    x++; //: no atomicity
    pthread_mutex_unlock(&m);
    return 0;
}

int main(void)
{
    pthread_t t, u;
    void *r;
    pthread_create(&t, NULL, a, 0);
    pthread_create(&u, NULL, b, 0);
    pthread_join(t, &r);
    pthread_mutex_lock(&m);
    x = (long)r + 1; //: atomicity
    pthread_mutex_unlock(&m);
}
