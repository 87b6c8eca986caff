/* A mutex that is copied from a recursive one is recursive. */
#include "prelude.h" //: options -- -D_GNU_SOURCE

static int x;
static pthread_mutex_t r;

static void mk(pthread_mutex_t *m)
{
    *m = (pthread_mutex_t)PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
}

static void *c(void *arg)
{
    x++; //: race
    return 0;
}

int main(void)
{
    pthread_t t;
    mk(&r);
    pthread_create(&t, NULL, c, 0);
    pthread_mutex_lock(&r);
    pthread_mutex_lock(&r);
    x++; //: race
    pthread_mutex_unlock(&r);
    pthread_mutex_unlock(&r);
    pthread_join(t, NULL);
}
