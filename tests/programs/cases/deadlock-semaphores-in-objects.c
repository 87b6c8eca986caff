/* Semaphores of many objects are locks if they start at one and their takers post them. */
#include "prelude.h"

#include <semaphore.h>

struct account {
    sem_t guard, ready;
};

static struct account accounts[4];

static void take(sem_t *semaphore)
{
    sem_wait(semaphore); //: deadlock
}

static void *transfer(void *unused)
{
    struct account *from = &accounts[any()], *to = &accounts[any()];
    sem_wait(&from->ready); //: no deadlock
    sem_wait(&to->ready);   //: no deadlock
    take(&from->guard);
    take(&to->guard);
    sem_post(&to->guard);
    sem_post(&from->guard);
    return NULL;
}

int main(void)
{
    for (int i = 0; i < 4; i++) {
        sem_init(&accounts[i].guard, 0, 1);
        sem_init(&accounts[i].ready, 0, 0);
    }
    for (pthread_t thread; any(); sem_post(&accounts[any()].ready))
        pthread_create(&thread, NULL, transfer, NULL);
}
