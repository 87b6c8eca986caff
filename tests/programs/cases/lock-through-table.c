/* Locks taken through function pointers and a clean-up attribute. */
#include "prelude.h"

static pthread_mutex_t guard;
static const struct { int (*take)(pthread_mutex_t *), (*drop)(pthread_mutex_t *); } operations = {
    pthread_mutex_lock, pthread_mutex_unlock};
static int x;
static void release(pthread_mutex_t **held) { pthread_mutex_unlock(*held); }
static void *work(void *unused)
{
    pthread_mutex_t *held __attribute__((cleanup(release))) = &guard;
    pthread_mutex_lock(held);
    x = 1;
    x = 2; //: label early
    if (any())
        return 0;
    x = 3; //: label last
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    operations.take(&guard);
    use(x); //: sees x: initial, early, last
    operations.drop(&guard);
}
