/* How two keys compared is forgotten once one is written. */
#include "prelude.h"

#include <assert.h>

struct node {
    int v;
};

struct obj {
    pthread_mutex_t m;
    int x, y, id;
    struct node *head;
};
static struct obj pool[2];

static struct obj *mk(void)
{
    static int used;
    pthread_mutex_init(&pool[used].m, NULL);
    return &pool[used++];
}

static void order(struct obj *a, struct obj *b)
{
    if (a == b)
        return;
    pthread_mutex_lock(&a->m);
    pthread_mutex_lock(&b->m);
    a->x++;
    b->x++;
    a->y = 0;
    if (a->id < b->id) {
        a->id += 10;
        if (a->id > b->id)
            a->y = 1; //: no dead-store
    }
    assert(a->y == 0);
    pthread_mutex_unlock(&b->m);
    pthread_mutex_unlock(&a->m);
}

int main(void)
{
    struct obj *A = mk(), *B = mk();
    A->id = 1;
    B->id = 2;
    order(A, B);
}
