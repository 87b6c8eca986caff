/* A plain lock call can fail only if the program tests its result. */
#include "prelude.h"
#include <assert.h>

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static int x;
static void *work(void *unused)
{
    int status = pthread_mutex_lock(&guard);
    assert(status == 0);
    x = 1; //: label inside
    x = 2; //: label last
    status = pthread_mutex_unlock(&guard);
    assert(!status);
    return 0;
}
static int take(void) { return pthread_mutex_lock(&guard); }
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    (void)take();
    use(x); //: sees x: initial, last
    pthread_mutex_unlock(&guard);
    if (take()) {
        use(x); //: sees x: initial, inside, last
        return 1;
    }
    use(x); //: sees x: initial, last
    pthread_mutex_unlock(&guard);
    if (pthread_mutex_lock(&guard) != 0)
        perror("lock");
    use(x); //: sees x: initial, inside, last
}
