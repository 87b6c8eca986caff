/* A buffer that realloc grows stays with its owner. */
#include "prelude.h"

struct v {
    pthread_mutex_t m;
    int *buf;
    int cap, n;
};
static struct v *vs[2];

static void push(struct v *v, int x)
{
    pthread_mutex_lock(&v->m);
    if (v->n == v->cap) {
        v->cap = v->cap * 2 + 1;
        v->buf = realloc(v->buf, v->cap * sizeof(int)); //: no race
    }
    v->buf[v->n++] = x; //: no race
    pthread_mutex_unlock(&v->m);
}

static void *w(void *arg)
{
    push(vs[any() & 1], 1);
    return 0;
}

int main(void)
{
    for (int i = 0; i < 2; i++) {
        vs[i] = calloc(1, sizeof **vs);
        pthread_mutex_init(&vs[i]->m, NULL);
    }
    {
        pthread_t first, second;
        pthread_create(&first, NULL, w, 0);
        pthread_create(&second, NULL, w, 0);
        pthread_join(first, NULL);
        pthread_join(second, NULL);
    }
}
