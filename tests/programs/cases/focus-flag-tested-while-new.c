/* A constructor calls a helper that tests the flag before it is set. */
#include "prelude.h"

struct db {
    int threaded;
};

static pthread_mutex_t m;
static int stats;

static void note(struct db *d)
{
    if (d->threaded)
        pthread_mutex_lock(&m);
    stats++; //: race
    if (d->threaded)
        pthread_mutex_unlock(&m);
}

static struct db *db_open(void)
{
    struct db *d = calloc(1, sizeof *d);
    note(d);
    d->threaded = 1;
    return d;
}

static void *w(void *arg)
{
    struct db *d = db_open();
    note(d);
    return 0;
}

int main(void)
{
    pthread_t first, second;
    pthread_create(&first, NULL, w, 0);
    pthread_create(&second, NULL, w, 0);
    pthread_join(first, NULL);
    pthread_join(second, NULL);
}
