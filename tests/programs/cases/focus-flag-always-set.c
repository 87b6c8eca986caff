/* A flag that is set before the threads start makes their locks unconditional. */
#include "prelude.h"

struct db {
    int threaded, n;
    pthread_mutex_t m;
};

static void en(struct db *d)
{
    if (d->threaded)
        pthread_mutex_lock(&d->m);
}

static void le(struct db *d)
{
    if (d->threaded)
        pthread_mutex_unlock(&d->m);
}

static void *w(void *arg)
{
    struct db *d = arg;
    while (any()) {
        en(d);
        d->n++; //: no race
        le(d);
    }
    return 0;
}

int main(void)
{
    struct db *d = calloc(1, sizeof *d);
    pthread_mutex_init(&d->m, NULL);
    d->threaded = 1;
    {
        pthread_t first, second;
        pthread_create(&first, NULL, w, d);
        pthread_create(&second, NULL, w, d);
        pthread_join(first, NULL);
        pthread_join(second, NULL);
    }
}
