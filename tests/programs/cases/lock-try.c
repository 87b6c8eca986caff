/* A try or timed lock excludes only where its result says that it succeeded. */
#include "prelude.h"
#include <errno.h>

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static int x;
static void *work(void *unused)
{
    pthread_mutex_lock(&guard);
    x = 1; //: label inside
    x = 2; //: label last
    pthread_mutex_unlock(&guard);
    return 0;
}
static int acquired(void) { return pthread_mutex_trylock(&guard) == 0; }
int main(void)
{
    pthread_t handle;
    struct timespec when = {0};
    pthread_create(&handle, 0, work, 0);
    if (!pthread_mutex_trylock(&guard)) {
        use(x); //: sees x: initial, last
        pthread_mutex_unlock(&guard);
    } else {
        use(x); //: sees x: initial, inside, last
    }
    while (pthread_mutex_trylock(&guard) != 0)
        use(x); //: sees x: initial, inside, last
    use(x);     //: sees x: initial, last
    pthread_mutex_unlock(&guard);
    const int status = pthread_mutex_timedlock(&guard, &when);
    use(x); //: sees x: initial, inside, last
    if (status == 0) {
        use(x); //: sees x: initial, last
        pthread_mutex_unlock(&guard);
    }
    if (acquired()) {
        use(x); //: sees x: initial, last
        pthread_mutex_unlock(&guard);
    }
    switch (pthread_mutex_trylock(&guard)) {
    case 0:
        use(x); //: sees x: initial, last
        pthread_mutex_unlock(&guard);
        break;
    case EBUSY:
        use(x); //: sees x: initial, inside, last
    }
    if (pthread_mutex_trylock(&guard) != EBUSY) {
        use(x); //: sees x: initial, (inside), last
        pthread_mutex_unlock(&guard);
    }
    pthread_mutex_trylock(&guard);
    use(x); //: sees x: initial, inside, last
}
