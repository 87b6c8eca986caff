/* What a path knows of a flag ends when a callee writes it. */
#include "prelude.h"

static pthread_mutex_t m;

struct db {
    int locking;
};

static int x;

static void *w(void *arg)
{
    pthread_mutex_lock(&m);
    x = 2;
    x = 3;
    pthread_mutex_unlock(&m);
    return 0;
}

static void begin(struct db *d)
{
    if (d->locking)
        pthread_mutex_lock(&m);
}

static void end(struct db *d)
{
    if (d->locking)
        pthread_mutex_unlock(&m);
}

static void end_last(struct db *d)
{
    if (d->locking)
        pthread_mutex_unlock(&m);
    d->locking = 0;
}

int main(void)
{
    pthread_t t;
    struct db *d = malloc(sizeof *d);
    d->locking = 1;
    pthread_create(&t, NULL, w, 0);
    pthread_mutex_lock(&m);
    end_last(d);
    begin(d);
    use(x); //: race x
    end(d);
    pthread_join(t, NULL);
    return 0;
}
