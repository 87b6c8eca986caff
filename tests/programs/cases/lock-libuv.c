/* libuv's threads and locks. */
#include "prelude.h"

int uv_thread_create(pthread_t *, void (*)(void *), void *), uv_thread_join(pthread_t *);
int uv_mutex_init(pthread_mutex_t *), uv_mutex_trylock(pthread_mutex_t *);
void uv_mutex_lock(pthread_mutex_t *), uv_mutex_unlock(pthread_mutex_t *);
static pthread_mutex_t guard;
static void work(void *target)
{
    uv_mutex_lock(&guard);
    *(int *)target = 1;
    *(int *)target = 2; //: label last
    uv_mutex_unlock(&guard);
}
int main(void)
{
    pthread_t handle;
    int x = 0; //: label start
    uv_mutex_init(&guard);
    uv_thread_create(&handle, work, &x);
    if (uv_mutex_trylock(&guard) == 0) {
        use(x); //: sees x: start, last
        uv_mutex_unlock(&guard);
    }
    uv_thread_join(&handle);
    use(x); //: sees x: last
}
