/* A block is published through a variable that two branches may set. */
#include "prelude.h"

static pthread_mutex_t A;
static pthread_mutex_t B;
static pthread_mutex_t G;

struct job {
    pthread_mutex_t *m;
    int v;
};
static struct job fallback = {&A, 0};

static void *w(void *arg)
{
    struct job *j = arg;
    pthread_mutex_lock(&G);
    pthread_mutex_t *m = j->m;
    pthread_mutex_unlock(&G);
    pthread_mutex_lock(m);
    j->v = 1;
    j->v = 2;
    pthread_mutex_unlock(m);
    return 0;
}

static void go(void)
{
    pthread_t t;
    struct job *n = malloc(sizeof *n), *x = NULL;
    n->m = &A;
    n->v = 0;
    if (any())
        x = n;
    if (any())
        x = &fallback;
    if (!x)
        return;
    pthread_create(&t, NULL, w, x);
    pthread_mutex_lock(&G);
    n->m = &B;
    pthread_mutex_unlock(&G);
    pthread_mutex_lock(n->m);
    use(n->v); //: race
    pthread_mutex_unlock(n->m);
}

int main(void)
{
    go();
    go();
}
