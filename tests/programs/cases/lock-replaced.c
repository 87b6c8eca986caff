/* A pointer to a lock that changes, and a lock that is allocated anew, are different locks. */
#include "prelude.h"

static pthread_mutex_t first, second, *current = &first;
static int x;
static void *work(void *lock)
{
    pthread_mutex_lock(current);
    x = 1; //: label inside
    x = 2; //: label last
    pthread_mutex_unlock(current);
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    current = &second;
    pthread_mutex_lock(current);
    use(x); //: sees x: initial, inside, last
}
