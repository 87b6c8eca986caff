/* Indices of elements of different sizes do not tell bytes apart. */
#include "prelude.h"

static pthread_mutex_t locks[16];
static void *buf;

static void *a(void *arg)
{
    int i = any() & 3;
    pthread_mutex_lock(&locks[i]);
    ((int *)buf)[i] = -1;
    ((int *)buf)[i] = 0;
    pthread_mutex_unlock(&locks[i]);
    return 0;
}

static void *b(void *arg)
{
    int j = any() & 15;
    pthread_mutex_lock(&locks[j]);
    use(((char *)buf)[j]); //: race
    pthread_mutex_unlock(&locks[j]);
    return 0;
}

int main(void)
{
    pthread_t t, u;
    buf = calloc(4, sizeof(int));
    pthread_create(&t, NULL, a, 0);
    pthread_create(&u, NULL, b, 0);
    pthread_join(t, NULL);
    pthread_join(u, NULL);
}
