/* Two semaphores pass a turn back and forth; waiting twice is no deadlock. */
#include "prelude.h"
#include <semaphore.h>

static sem_t empty, full;
static int slot;
static void *produce(void *unused)
{
    sem_wait(&empty);
    slot = 1; //: label first
    sem_post(&full);
    sem_wait(&empty);
    slot = 2; //: label second
    sem_post(&full);
    return 0;
}
int main(void)
{
    pthread_t handle;
    sem_init(&empty, 0, 1);
    sem_init(&full, 0, 0);
    pthread_create(&handle, 0, produce, 0);
    for (;;) {
        sem_wait(&full);
        use(slot); //: sees slot: first, second, (initial)
        sem_post(&empty);
    }
}
