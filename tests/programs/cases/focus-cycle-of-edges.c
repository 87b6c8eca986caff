/* A cycle among locks that have two different indices. */
#include "prelude.h"

static pthread_mutex_t edge[4][4];
static int load[4];

static void sendto_(int i, int j)
{
    if (i == j)
        return;
    pthread_mutex_lock(&edge[i][j]);
    pthread_mutex_lock(&edge[j][i]); //: deadlock
    use(load[i]);
    use(load[j]);
    pthread_mutex_unlock(&edge[j][i]);
    pthread_mutex_unlock(&edge[i][j]);
}

static void *w(void *arg)
{
    sendto_(any() & 3, any() & 3);
    return 0;
}

static void *z(void *arg)
{
    load[any() & 3] = 1;
    return 0;
}

int main(void)
{
    pthread_t t, u, v;
    pthread_create(&t, NULL, w, 0);
    pthread_create(&u, NULL, w, 0);
    pthread_create(&v, NULL, z, 0);
    pthread_join(t, NULL);
    pthread_join(u, NULL);
}
