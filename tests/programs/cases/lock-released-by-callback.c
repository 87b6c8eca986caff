/* A callback of unknown code may release the caller's lock. */
#include "prelude.h"

void each(void (*)(void));
static pthread_mutex_t guard;
static int x;
static void yield_lock(void)
{
    pthread_mutex_unlock(&guard);
    pthread_mutex_lock(&guard);
}
static void *work(void *unused)
{
    pthread_mutex_lock(&guard);
    x = 1; //: label inside
    each(yield_lock);
    x = 2; //: label last
    pthread_mutex_unlock(&guard);
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    pthread_mutex_lock(&guard);
    use(x); //: sees x: initial, inside, last
}
