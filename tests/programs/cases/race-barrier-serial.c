/* One thread of each round gets PTHREAD_BARRIER_SERIAL_THREAD, and the others get zero. */
#include "prelude.h"

static pthread_barrier_t barrier;
static int serial, ordinary, mixed, stale;

static void *work(void *unused)
{
    const int first = pthread_barrier_wait(&barrier);
    if (first == PTHREAD_BARRIER_SERIAL_THREAD)
        serial++, mixed++; //: no race serial; race mixed
    else
        ordinary++, mixed++; //: race ordinary
    const int second = pthread_barrier_wait(&barrier);
    if (first || second)
        stale++; //: race
    return NULL;
}

int main(void)
{
    pthread_t threads[3];
    pthread_barrier_init(&barrier, NULL, 3);
    for (int i = 0; i < 3; i++)
        pthread_create(&threads[i], NULL, work, NULL);
}
