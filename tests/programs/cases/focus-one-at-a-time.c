/* A heap lock that is made anew while no thread is alive has a name. One that is replaced beside a
 * thread has none. */
#include "prelude.h"

static pthread_mutex_t *between_runs, *during_runs, *pair[2];
static int safe, unsafe, apart;

static pthread_mutex_t *new_lock(void)
{
    pthread_mutex_t *lock = malloc(sizeof *lock);
    pthread_mutex_init(lock, NULL);
    return lock;
}

static void *work(void *second)
{
    pthread_mutex_lock(between_runs);
    safe++; //: no race
    pthread_mutex_unlock(between_runs);

    pthread_mutex_t *lock = during_runs;
    pthread_mutex_lock(lock);
    unsafe++; //: race
    pthread_mutex_unlock(lock);

    pthread_mutex_lock(pair[0]);
    pthread_mutex_lock(pair[1]); //: no deadlock
    pthread_mutex_unlock(pair[0]);
    apart++; //: race
    pthread_mutex_unlock(pair[1]);
    return second;
}

int main(void)
{
    for (int i = 0; i < 2; i++)
        pair[i] = new_lock();
    while (any()) {
        pthread_t first, second;
        between_runs = new_lock();
        during_runs = new_lock();
        pthread_create(&first, NULL, work, NULL);
        during_runs = new_lock();
        pthread_create(&second, NULL, work, NULL);
        pthread_mutex_lock(between_runs);
        safe++; //: no race
        pthread_mutex_unlock(between_runs);
        pthread_mutex_lock(pair[0]);
        apart++; //: race
        pthread_mutex_unlock(pair[0]);
        pthread_join(first, NULL);
        pthread_join(second, NULL);
        free(between_runs);
        between_runs = NULL;
    }
}
