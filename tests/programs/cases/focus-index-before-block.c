/* A block may be allocated after a path has chosen an index. */
#include "prelude.h"

static pthread_mutex_t locks[4];
static int hits[4];

struct tab {
    int *buf;
};
static struct tab *_Atomic cur;

static void *mk(void *arg)
{
    struct tab *t = malloc(sizeof *t);
    t->buf = malloc(4 * sizeof(int));
    cur = t;
    return 0;
}

int main(void)
{
    pthread_t t;
    int i = any() & 3;
    pthread_mutex_lock(&locks[i]);
    hits[i]++;
    pthread_mutex_unlock(&locks[i]);
    pthread_create(&t, NULL, mk, 0);
    struct tab *c = cur;
    pthread_mutex_lock(&locks[i]);
    if (c)
        use(c->buf[i]); //: uninit
    pthread_mutex_unlock(&locks[i]);
    pthread_join(t, NULL);
}
