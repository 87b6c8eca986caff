/* One block is linked to two owners through a static cursor. */
#include "prelude.h"

struct node {
    int v;
};

struct q {
    pthread_mutex_t m;
    struct node *head;
    int n;
};
static struct q qs[2], *cur;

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
    pthread_t t[2];
    struct node *n = calloc(1, sizeof *n);
    for (int i = 0; i < 2; i++) {
        cur = &qs[i];
        pthread_mutex_init(&cur->m, 0);
        cur->head = n;
    }
    for (int i = 0; i < 2; i++)
        pthread_create(&t[i], NULL, w, &qs[i]);
    for (int i = 0; i < 2; i++)
        pthread_join(t[i], NULL);
}
