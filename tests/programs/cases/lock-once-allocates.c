/* What a once routine allocates or starts exists once. */
#include "prelude.h"

static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_mutex_t *guard;
static int x;
static void prepare(void)
{
    guard = malloc(sizeof *guard);
    pthread_mutex_init(guard, 0);
}
static void *work(void *unused)
{
    pthread_once(&once, prepare);
    pthread_mutex_lock(guard);
    use(x); //: sees x: initial, last
    x = 1;
    x = 2; //: label last
    pthread_mutex_unlock(guard);
    return 0;
}
int main(void)
{
    pthread_t handle;
    while (any())
        pthread_create(&handle, 0, work, 0);
}
