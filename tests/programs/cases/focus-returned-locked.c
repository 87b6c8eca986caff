/* A lookup returns its object locked, or null. */
#include "prelude.h"

struct c {
    pthread_mutex_t m;
    int n, id;
};
static struct c *cs[4];

static struct c *find_locked(int id)
{
    for (int i = 0; i < 4; i++) {
        struct c *c = cs[i];
        pthread_mutex_lock(&c->m); //: no deadlock
        if (c->id == id)
            return c;
        pthread_mutex_unlock(&c->m);
    }
    return NULL;
}

static void *w(void *arg)
{
    while (any()) {
        struct c *c = find_locked(any());
        if (!c)
            continue;
        c->n++; //: no race
        pthread_mutex_unlock(&c->m);
    }
    return 0;
}

int main(void)
{
    for (int i = 0; i < 4; i++) {
        cs[i] = calloc(1, sizeof **cs);
        pthread_mutex_init(&cs[i]->m, NULL);
    }
    {
        pthread_t first, second;
        pthread_create(&first, NULL, w, 0);
        pthread_create(&second, NULL, w, 0);
        pthread_join(first, NULL);
        pthread_join(second, NULL);
    }
}
