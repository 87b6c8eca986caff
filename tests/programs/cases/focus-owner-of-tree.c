/* A recursive insertion keeps a tree with its owner. */
#include "prelude.h"

struct n {
    struct n *l, *r;
    int k, v;
};

struct t {
    pthread_mutex_t m;
    struct n *root;
};
static struct t *ts[4];

static struct n *ins(struct n *n, int k)
{
    if (!n) {
        n = calloc(1, sizeof *n);
        n->k = k;
    } else if (k < n->k)
        n->l = ins(n->l, k); //: no race
    else if (k > n->k)
        n->r = ins(n->r, k);
    else
        n->v++;
    return n;
}

static void *w(void *arg)
{
    struct t *t = ts[any() & 3];
    pthread_mutex_lock(&t->m);
    t->root = ins(t->root, any());
    pthread_mutex_unlock(&t->m);
    return 0;
}

int main(void)
{
    for (int i = 0; i < 4; i++) {
        ts[i] = calloc(1, sizeof **ts);
        pthread_mutex_init(&ts[i]->m, NULL);
    }
    {
        pthread_t first, second;
        pthread_create(&first, NULL, w, 0);
        pthread_create(&second, NULL, w, 0);
        pthread_join(first, NULL);
        pthread_join(second, NULL);
    }
}
