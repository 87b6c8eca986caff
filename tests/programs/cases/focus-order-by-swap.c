/* Two pointers are swapped into order. */
#include "prelude.h"

#include <stdint.h>

struct a {
    int id, bal;
    pthread_mutex_t m;
};
static struct a *as[8];
static void transfer(struct a *from, struct a *to);

static void *w(void *arg)
{
    while (any())
        transfer(as[any() & 7], as[any() & 7]);
    return 0;
}

int main(void)
{
    for (int i = 0; i < 8; i++) {
        struct a *a = calloc(1, sizeof *a);
        a->id = i;
        pthread_mutex_init(&a->m, NULL);
        as[i] = a;
    }
    {
        pthread_t first, second;
        pthread_create(&first, NULL, w, 0);
        pthread_create(&second, NULL, w, 0);
        pthread_join(first, NULL);
        pthread_join(second, NULL);
    }
}

static void transfer(struct a *f, struct a *t)
{
    if (f == t)
        return;
    struct a *x = f, *y = t;
    if ((uintptr_t)x > (uintptr_t)y) {
        struct a *z = x;
        x = y;
        y = z;
    }
    pthread_mutex_lock(&x->m);
    pthread_mutex_lock(&y->m); //: no deadlock
    f->bal--;
    t->bal++;
    pthread_mutex_unlock(&y->m);
    pthread_mutex_unlock(&x->m);
}
