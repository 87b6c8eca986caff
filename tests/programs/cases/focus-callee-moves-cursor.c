/* A pointer that a callee moves leads to another instance afterwards. */
#include "prelude.h"

struct seg {
    pthread_mutex_t m;
    int used;
};

struct log {
    struct seg *cur, *spare;
};

static struct seg *mk(void)
{
    struct seg *s = calloc(1, sizeof *s); //: label made
    pthread_mutex_init(&s->m, 0);
    return s;
}

static void rotate(struct log *l)
{
    pthread_mutex_lock(&l->cur->m);
    l->cur->used = 0; //: label emptied
    pthread_mutex_unlock(&l->cur->m);
    l->cur = l->spare; //: label moved
}

int main(void)
{
    struct seg *s[2];
    for (int i = 0; i < 2; i++) {
        s[i] = mk();
        s[i]->used = 9; //: label filled
    }
    struct log *l = malloc(sizeof *l);
    l->cur = s[0]; //: label first
    l->spare = s[1];
    rotate(l);
    pthread_mutex_lock(&l->cur->m);
    use(l->cur->used); //: sees heap: filled, moved, (made), (emptied), (first)
    pthread_mutex_unlock(&l->cur->m);
}
