/* One block is linked to two owners that are reached by byte arithmetic. */
#include "prelude.h"

struct node {
    int v;
};

struct q {
    pthread_mutex_t m;
    struct node *head;
    int n;
};

static char *base;
#define Q(i) ((struct q *)(base + (i) * 128))

static void *w(void *arg)
{
    struct q *q = arg;
    pthread_mutex_lock(&q->m);
    q->n++;
    q->head->v++; //: race
    pthread_mutex_unlock(&q->m);
    return 0;
}

int main(void)
{
    pthread_t t, u;
    base = calloc(2, 128);
    struct node *n = calloc(1, sizeof *n);
    for (int i = 0; i < 2; i++)
        Q(i)->head = n;
    pthread_create(&t, NULL, w, Q(0));
    pthread_create(&u, NULL, w, Q(1));
    pthread_join(t, NULL);
    pthread_join(u, NULL);
}
