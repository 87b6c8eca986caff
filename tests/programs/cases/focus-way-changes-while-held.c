/* The index of a held lock changes before the object is published. */
#include "prelude.h"

struct it {
    pthread_mutex_t side[2];
    int slot, v;
};

static void *w(void *arg)
{
    struct it *p = arg;
    pthread_mutex_lock(&p->side[p->slot]);
    p->v = 1;
    p->v = 2;
    pthread_mutex_unlock(&p->side[p->slot]);
    return 0;
}

static void take(struct it *p)
{
    pthread_mutex_lock(&p->side[p->slot]);
}

static void go(void)
{
    pthread_t t;
    struct it *p = calloc(1, sizeof *p);
    p->slot = 0;
    p->v = 0;
    take(p);
    p->slot = 1;
    pthread_create(&t, NULL, w, p);
    use(p->v); //: race
    pthread_mutex_unlock(&p->side[0]);
}

int main(void)
{
    go();
    go();
}
