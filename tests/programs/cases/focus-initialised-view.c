/* A pointer that starts inside an array gives its elements other indices. */
#include "prelude.h"

static pthread_mutex_t locks[8];
static int data[8];
static int *next = &data[1];

static void *a(void *arg)
{
    int i = (long)arg;
    pthread_mutex_lock(&locks[i]);
    data[i]++; //: race
    pthread_mutex_unlock(&locks[i]);
    return 0;
}

static void *b(void *arg)
{
    int i = (long)arg;
    pthread_mutex_lock(&locks[i]);
    next[i]++; //: race
    pthread_mutex_unlock(&locks[i]);
    return 0;
}

int main(void)
{
    pthread_t first, second;
    pthread_create(&first, NULL, a, (void *)1);
    pthread_create(&second, NULL, b, 0);
    pthread_join(first, NULL);
    pthread_join(second, NULL);
}
