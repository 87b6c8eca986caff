/* A table that starts with each lock twice does not order them by index. */
#include "prelude.h"

static pthread_mutex_t ms[2] = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER};
static pthread_mutex_t *map[4] = {&ms[0], &ms[1], &ms[1], &ms[0]};
static int d[4];

static void cp(int a, int b)
{
    if (a < b) {
        pthread_mutex_lock(map[a]);
        pthread_mutex_lock(map[b]); //: deadlock
        d[a]++;
        d[b]++;
        pthread_mutex_unlock(map[b]);
        pthread_mutex_unlock(map[a]);
    }
}

static void *w(void *arg)
{
    long i = (long)arg;
    cp(i, i + 1);
    return 0;
}

int main(void)
{
    pthread_t first, second;
    pthread_create(&first, NULL, w, 0);
    pthread_create(&second, NULL, w, (void *)2);
    pthread_join(first, NULL);
    pthread_join(second, NULL);
}
