/* A wait deep in a callee releases its caller's lock. */
#include "prelude.h"

struct monitor { pthread_mutex_t guard; pthread_cond_t changed; };
static struct monitor monitors[2];
static int x;
static void pause_on(struct monitor *monitor) { pthread_cond_wait(&monitor->changed, &monitor->guard); }
static void *work(void *unused)
{
    pthread_mutex_lock(&monitors[1].guard);
    x = 1; //: label waiting
    pause_on(&monitors[any()]);
    x = 2; //: label last
    pthread_mutex_unlock(&monitors[1].guard);
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    pthread_mutex_lock(&monitors[1].guard);
    use(x); //: sees x: initial, waiting, last
}
