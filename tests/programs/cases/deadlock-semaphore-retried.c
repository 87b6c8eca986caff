/* A semaphore is still a lock where its wait is retried. */
#include "prelude.h"

#include <errno.h>
#include <semaphore.h>
static sem_t s;
static pthread_mutex_t m;

static void *a(void *arg)
{
    pthread_mutex_lock(&m);
    usleep(50000);
    while (sem_wait(&s) == -1 && errno == EINTR) //: deadlock
        ;
    sem_post(&s);
    pthread_mutex_unlock(&m);
    return 0;
}

int main(void)
{
    pthread_t t;
    sem_init(&s, 0, 1);
    pthread_create(&t, NULL, a, 0);
    while (sem_wait(&s) == -1 && errno == EINTR)
        ;
    usleep(50000);
    pthread_mutex_lock(&m); //: deadlock
    pthread_mutex_unlock(&m);
    sem_post(&s);
    pthread_join(t, NULL);
}
