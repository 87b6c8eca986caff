/* A function's own lock excludes its threads, and not those of another call. */
#include "prelude.h"

static int x;
static void *work(void *lock)
{
    pthread_mutex_lock(lock);
    use(x); //: sees x: initial, inside, last
    x = 1;  //: label inside
    x = 2;  //: label last
    pthread_mutex_unlock(lock);
    return 0;
}
static void *team(void *unused)
{
    pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
    pthread_t handle;
    pthread_create(&handle, 0, work, &guard);
    pthread_join(handle, 0);
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, team, 0);
    team(0);
}
