/* EOWNERDEAD comes with the mutex, and with what its last owner wrote and never released. */
#include "prelude.h"

#include <errno.h>

static pthread_mutex_t kept, dropped;
static int count, half_done;

static void *careful(void *unused)
{
    const int result = pthread_mutex_lock(&kept);
    if (result == EOWNERDEAD)
        count = 0; //: no race
    pthread_mutex_unlock(&kept);
    return NULL;
}

static void *dying(void *unused)
{
    pthread_mutex_lock(&dropped);
    half_done = 1; //: label dying
    return NULL;
}

int main(void)
{
    pthread_t threads[3];
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&kept, &attributes);
    pthread_mutex_init(&dropped, &attributes);
    pthread_create(&threads[0], NULL, careful, NULL);
    pthread_create(&threads[1], NULL, careful, NULL);
    pthread_create(&threads[2], NULL, dying, NULL);
    pthread_mutex_lock(&dropped);
    return half_done; //: sees half_done: initial, dying
}
