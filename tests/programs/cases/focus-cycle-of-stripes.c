/* A cycle among locks whose instance and index never have the focus together. */
#include "prelude.h"

struct pool {
    pthread_mutex_t m;
    pthread_mutex_t *stripes;
    int n;
};

static int count[4];
static pthread_mutex_t clocks[4];

static void move(struct pool *p, int i, int j)
{
    if (i == j)
        return;
    pthread_mutex_lock(&p->m);
    p->n++;
    pthread_mutex_unlock(&p->m);
    pthread_mutex_lock(&p->stripes[i]);
    pthread_mutex_lock(&p->stripes[j]); //: deadlock
    count[i]--;
    count[j]++;
    pthread_mutex_unlock(&p->stripes[j]);
    pthread_mutex_unlock(&p->stripes[i]);
}
static struct pool *pools[2];
static pthread_mutex_t shared[4];

static void *w(void *arg)
{
    int k = any() & 3;
    pthread_mutex_lock(&clocks[k]);
    pthread_mutex_unlock(&clocks[k]);
    move(pools[any() & 1], any() & 3, any() & 3);
    return 0;
}

int main(void)
{
    pthread_t t, u;
    for (int i = 0; i < 2; i++) {
        struct pool *p = calloc(1, sizeof *p);
        p->stripes = shared;
        pools[i] = p;
    }
    pthread_create(&t, NULL, w, 0);
    pthread_create(&u, NULL, w, 0);
    pthread_join(t, NULL);
    pthread_join(u, NULL);
}
