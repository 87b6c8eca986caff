/* Two members of a union lead to one lock. */
#include "prelude.h"

static union {
    void *raw;
    pthread_mutex_t *m;
} h;

static pthread_mutex_t *other;

static void *mk(void)
{
    pthread_mutex_t *m = malloc(sizeof *m);
    pthread_mutex_init(m, 0);
    return m;
}

static void *a(void *arg)
{
    pthread_mutex_lock(h.m);
    pthread_mutex_lock(other);
    pthread_mutex_unlock(other);
    pthread_mutex_unlock(h.m);
    return 0;
}

static void *b(void *arg)
{
    pthread_mutex_lock(other);
    pthread_mutex_lock(h.raw); //: deadlock
    pthread_mutex_unlock(h.raw);
    pthread_mutex_unlock(other);
    return 0;
}

int main(void)
{
    pthread_t t, u;
    for (int i = 0; i < 2; i++) {
        h.m = mk();
        other = mk();
        pthread_create(&t, NULL, a, 0);
        pthread_create(&u, NULL, b, 0);
        pthread_join(t, NULL);
        pthread_join(u, NULL);
    }
}
