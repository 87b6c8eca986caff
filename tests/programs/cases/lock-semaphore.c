/* A semaphore excludes only if it starts at one and each post follows its own wait. */
#include "prelude.h"
#include <semaphore.h>

static sem_t binary, counting, signalled;
static int x, y, z;
static void *work(void *unused)
{
    sem_wait(&binary);
    x = 1;
    x = 2; //: label last
    sem_post(&binary);
    sem_wait(&counting);
    y = 1; //: label inside
    y = 2; //: label last
    sem_post(&counting);
    sem_wait(&signalled);
    z = 1; //: label inside
    z = 2; //: label last
    sem_post(&signalled);
    return 0;
}
int main(void)
{
    pthread_t handle;
    sem_init(&binary, 0, 1);
    sem_init(&counting, 0, 2);
    sem_init(&signalled, 0, 1);
    pthread_create(&handle, 0, work, 0);
    sem_wait(&binary);
    use(x); //: sees x: initial, last
    sem_post(&binary);
    sem_wait(&counting);
    use(y); //: sees y: initial, inside, last
    sem_post(&counting);
    sem_post(&signalled);
    sem_wait(&signalled);
    use(z); //: sees z: initial, inside, last
    sem_post(&signalled);
}
