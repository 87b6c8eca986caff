/* A semaphore that is posted more than it is taken admits several. */
#include "prelude.h"
#include <semaphore.h>

static sem_t gate;
static int x;
static void *work(void *unused)
{
    sem_wait(&gate);
    use(x); //: sees x: initial, inside, last
    x = 1;  //: label inside
    x = 2;  //: label last
    sem_post(&gate);
    return 0;
}
static void widen(sem_t *semaphore) { sem_post(semaphore); }
int main(void)
{
    static sem_t other;
    pthread_t handle;
    sem_init(&gate, 0, 1);
    sem_init(&other, 0, 1);
    widen(any() ? &gate : &other);
    while (any())
        pthread_create(&handle, 0, work, 0);
}
