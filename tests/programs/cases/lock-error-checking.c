/* Taking an error-checking mutex again fails, so the first unlock frees it. */
#include "prelude.h"

static pthread_mutex_t guard;
static int x;
static void *work(void *unused)
{
    pthread_mutex_lock(&guard);
    x = 1;
    pthread_mutex_lock(&guard);
    x = 2; //: label freed
    pthread_mutex_unlock(&guard);
    x = 3; //: label after
    pthread_mutex_unlock(&guard);
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ERRORCHECK);
    pthread_mutex_init(&guard, &attributes);
    pthread_create(&handle, 0, work, 0);
    pthread_mutex_lock(&guard);
    use(x); //: sees x: initial, freed, after
    pthread_mutex_unlock(&guard);
}
