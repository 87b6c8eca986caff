/* A cancelled thread ends at a cancellation point, and its handler releases its lock. */
#include "prelude.h"

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t ready = PTHREAD_COND_INITIALIZER;
static int x, y, z;
static void release(void *lock) { y = 1; pthread_mutex_unlock(lock); } //: label handler
static void *work(void *unused)
{
    x = 1;
    x = 2; //: label asleep
    sleep(1);
    x = 3; //: label printing
    puts("working");
    x = 4; //: label waiting
    pthread_mutex_lock(&guard);
    pthread_cleanup_push(release, &guard);
    pthread_cond_wait(&ready, &guard);
    pthread_cleanup_pop(0);
    pthread_mutex_unlock(&guard);
    x = 5; //: label done
    return 0;
}
static void *spared(void *unused)
{
    z = 1;
    sleep(1);
    z = 2; //: label done
    return 0;
}
int main(void)
{
    pthread_t handle, other;
    pthread_create(&handle, 0, work, 0);
    pthread_create(&other, 0, spared, 0);
    pthread_cancel(handle);
    pthread_join(handle, 0);
    pthread_join(other, 0);
    use(x); //: sees x: asleep, printing, waiting, done
    use(y); //: sees y: initial, handler
    use(z); //: sees z: done
}
