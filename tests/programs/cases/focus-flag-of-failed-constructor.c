/* A constructor that could not make its lock passes the block to the destructor. */
#include "prelude.h"

#include <assert.h>

struct db {
    pthread_mutex_t *guard;
};

static int failures;

static pthread_mutex_t *new_lock(void)
{
    if (any())
        return 0;
    pthread_mutex_t *m = malloc(sizeof *m);
    if (m)
        pthread_mutex_init(m, 0);
    return m;
}

static void db_close(struct db *d)
{
    if (d->guard)
        pthread_mutex_lock(d->guard);
    else
        failures++; //: race
    if (d->guard)
        pthread_mutex_unlock(d->guard);
    free(d);
}

static struct db *db_open(void)
{
    struct db *d = calloc(1, sizeof *d);
    d->guard = new_lock();
    if (!d->guard) {
        db_close(d);
        return 0;
    }
    return d;
}

static void *w(void *arg)
{
    struct db *d = db_open();
    if (d)
        db_close(d);
    return 0;
}

int main(void)
{
    pthread_t first, second;
    pthread_create(&first, NULL, w, 0);
    pthread_create(&second, NULL, w, 0);
    pthread_join(first, NULL);
    pthread_join(second, NULL);
    assert(failures == 0);
}
