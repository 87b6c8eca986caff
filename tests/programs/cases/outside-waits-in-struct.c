/* Outside code may wait on a mutex in a struct that it is passed. */
#include "prelude.h"

#include <assert.h>

struct q {
    pthread_mutex_t m;
    pthread_cond_t c;
};

extern void waitfor(struct q *);
static struct q Q = {PTHREAD_MUTEX_INITIALIZER};
static int x;

static void *a(void *arg)
{
    pthread_mutex_lock(&Q.m);
    x = 2;
    pthread_mutex_unlock(&Q.m);
    return 0;
}

int main(void)
{
    pthread_t t;
    pthread_create(&t, NULL, a, 0);
    pthread_mutex_lock(&Q.m);
    x = 1;
    waitfor(&Q);
    assert(x == 1); //: unknown
    pthread_mutex_unlock(&Q.m);
    pthread_join(t, NULL);
}
