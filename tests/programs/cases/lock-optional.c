/* A lock is taken if a pointer or a field says so. */
#include "prelude.h"

struct table { int is_shared; pthread_mutex_t guard; int size; };
static struct table table = {.guard = PTHREAD_MUTEX_INITIALIZER};
static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static int x;
static void update(pthread_mutex_t *lock)
{
    if (lock)
        pthread_mutex_lock(lock);
    x = 1; //: label inside
    x = 2; //: label last
    if (lock)
        pthread_mutex_unlock(lock);
}
static void *work(void *unused)
{
    update(&guard);
    if (table.is_shared)
        pthread_mutex_lock(&table.guard);
    table.size = 1; //: label inside
    table.size = 2; //: label last
    if (table.is_shared)
        pthread_mutex_unlock(&table.guard);
    return 0;
}
int main(void)
{
    pthread_t handle;
    table.is_shared = any();
    update(NULL);
    pthread_create(&handle, 0, work, 0);
    pthread_mutex_lock(&guard);
    use(x); //: sees x: last
    pthread_mutex_unlock(&guard);
    pthread_mutex_lock(&table.guard);
    use(table.size); //: sees table.size: initial, inside, last
    pthread_mutex_unlock(&table.guard);
}
