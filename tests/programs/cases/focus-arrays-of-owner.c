/* Parallel heap arrays of locks and data hang from each of many owners. */
#include "prelude.h"

struct h {
    pthread_mutex_t *L;
    int *D;
    unsigned n;
};

struct h *h_new(unsigned n)
{
    struct h *h = calloc(1, sizeof *h);
    h->n = n;
    h->L = calloc(n, sizeof *h->L);
    h->D = calloc(n, sizeof *h->D);
    for (unsigned i = 0; i < n; i++)
        pthread_mutex_init(&h->L[i], NULL);
    return h;
}

void h_add(struct h *h, unsigned v)
{
    unsigned i = v % h->n;
    pthread_mutex_lock(&h->L[i]);
    h->D[i]++; //: no race
    pthread_mutex_unlock(&h->L[i]);
}

static void *w(void *arg)
{
    h_add(arg, any());
    return 0;
}

int main(void)
{
    while (any()) {
        struct h *h = h_new(8);
        pthread_t t;
        pthread_create(&t, NULL, w, h);
        pthread_create(&t, NULL, w, h);
    }
}
