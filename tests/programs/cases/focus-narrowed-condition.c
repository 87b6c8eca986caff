/* A flag that is true may be false once it is narrowed. */
#include "prelude.h"

static pthread_mutex_t m;

struct db {
    unsigned long long flags;
};

static int x;

static void begin(int on)
{
    if (on)
        pthread_mutex_lock(&m);
}

static void end(int on)
{
    if (on)
        pthread_mutex_unlock(&m);
}

static void *w(void *arg)
{
    pthread_mutex_lock(&m);
    x = 1;
    x = 2;
    pthread_mutex_unlock(&m);
    return 0;
}

static void get(struct db *d)
{
    if (d->flags) {
        begin(d->flags);
        use(x); //: race x
        end(d->flags);
    }
}

int main(void)
{
    pthread_t t;
    struct db *d = malloc(sizeof *d);
    d->flags = (unsigned long long)any() << 32;
    pthread_create(&t, NULL, w, 0);
    get(d);
    pthread_join(t, NULL);
}
