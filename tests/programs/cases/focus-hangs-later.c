/* A block may be allocated after a path has found the instance from which it hangs. */
#include "prelude.h"

struct node {
    int v, w;
};

struct q {
    pthread_mutex_t m;
    struct node *head;
    int n;
};
static struct q qs[2];

static void *prod(void *arg)
{
    struct q *q = arg;
    struct node *n = malloc(sizeof *n);
    n->w = 1;
    pthread_mutex_lock(&q->m);
    q->head = n;
    q->n++;
    pthread_mutex_unlock(&q->m);
    return 0;
}

int main(void)
{
    pthread_t t;
    struct q *q = &qs[any() & 1];
    pthread_mutex_init(&q->m, 0);
    q->n = 0;
    q->head = 0;
    pthread_create(&t, NULL, prod, q);
    pthread_mutex_lock(&q->m);
    if (q->head)
        use(q->head->v); //: uninit
    pthread_mutex_unlock(&q->m);
    pthread_join(t, NULL);
}
