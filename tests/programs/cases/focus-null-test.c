/* Wrappers test for null a pointer that was checked when it was made. */
#include "prelude.h"

struct c {
    pthread_mutex_t *m;
    int n;
};
static struct c *cs[4];

static int ml(pthread_mutex_t *m)
{
    if (!m)
        return -1;
    return pthread_mutex_lock(m);
}

static int mu(pthread_mutex_t *m)
{
    if (!m)
        return -1;
    return pthread_mutex_unlock(m);
}

static void *w(void *arg)
{
    while (any()) {
        struct c *c = cs[any() & 3];
        ml(c->m);
        c->n++; //: no race
        mu(c->m);
    }
    return 0;
}

int main(void)
{
    for (int i = 0; i < 4; i++) {
        struct c *c = malloc(sizeof *c);
        c->n = 0;
        c->m = malloc(sizeof *c->m);
        if (!c->m)
            abort();
        pthread_mutex_init(c->m, NULL);
        cs[i] = c;
    }
    {
        pthread_t first, second;
        pthread_create(&first, NULL, w, 0);
        pthread_create(&second, NULL, w, 0);
        pthread_join(first, NULL);
        pthread_join(second, NULL);
    }
}
