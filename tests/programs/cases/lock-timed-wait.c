/* A timed wait releases the mutex and has it again, whatever it returns. */
#include "prelude.h"

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER, outer = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int x, y;
static void *work(void *unused)
{
    pthread_mutex_lock(&guard);
    use(x); //: sees x: initial, waiting, woken
    x = 1;
    x = 2; //: label last
    pthread_mutex_unlock(&guard);
    pthread_mutex_lock(&outer);
    y = 1;
    pthread_mutex_unlock(&outer);
    return 0;
}
int main(void)
{
    pthread_t handle;
    struct timespec when = {0};
    pthread_create(&handle, 0, work, 0);
    pthread_mutex_lock(&outer);
    pthread_mutex_lock(&guard);
    x = 3; //: label waiting
    y = 3; //: label waiting
    if (pthread_cond_timedwait(&changed, &guard, &when) != 0)
        use(x); //: sees x: waiting, last
    use(y);     //: sees y: waiting
    x = 4;      //: label woken
    pthread_mutex_unlock(&guard);
    pthread_mutex_unlock(&outer);
}
