/* Two locks of an array are taken in the order of their indices. */
#include "prelude.h"

static pthread_mutex_t L[8];
static int D[8];

static void mv(int i, int j)
{
    if (i == j)
        return;
    int lo = i < j ? i : j, hi = i < j ? j : i;
    pthread_mutex_lock(&L[lo]);
    pthread_mutex_lock(&L[hi]); //: no deadlock
    D[i]--; //: no race
    D[j]++;
    pthread_mutex_unlock(&L[hi]);
    pthread_mutex_unlock(&L[lo]);
}

static void *w(void *arg)
{
    while (any())
        mv(any() & 7, any() & 7);
    return 0;
}

int main(void)
{
    for (int i = 0; i < 8; i++)
        pthread_mutex_init(&L[i], NULL);
    {
        pthread_t first, second;
        pthread_create(&first, NULL, w, 0);
        pthread_create(&second, NULL, w, 0);
        pthread_join(first, NULL);
        pthread_join(second, NULL);
    }
}
