/* A jump back to a setjmp hangs one node from two owners. */
#include "prelude.h"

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

#include <setjmp.h>

static void bump(struct obj *o)
{
    pthread_mutex_lock(&o->m);
    struct node *n = o->head;
    if (n)
        n->v++; //: race
    pthread_mutex_unlock(&o->m);
}

static struct node *nn(void)
{
    return calloc(1, sizeof(struct node));
}

static void *w(void *arg)
{
    bump(arg);
    return 0;
}

static jmp_buf j;

static struct obj *next(struct obj *a, struct obj *b)
{
    static int k;
    if (k++)
        return b;
    return a;
}

int main(void)
{
    struct obj *A = mk(), *B = mk();
    struct node *n = nn();
    int r = setjmp(j);
    struct obj *o = next(A, B);
    o->head = n;
    if (!r)
        longjmp(j, 1);
    pthread_t first, second;
    pthread_create(&first, NULL, w, A);
    pthread_create(&second, NULL, w, B);
    pthread_join(first, NULL);
    pthread_join(second, NULL);
}
