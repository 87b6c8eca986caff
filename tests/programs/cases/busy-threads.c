/* Another thread's write may come first, unless a lock keeps it out. */
#include "prelude.h"

static pthread_mutex_t guard;
static int a, b, steady;
static void *work(void *unused)
{
    pthread_mutex_lock(&guard);
    a = any();
    pthread_mutex_unlock(&guard);
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0); //: no busy: a + b
    pthread_mutex_lock(&guard);          //: no busy: a + b; busy: b * steady
    use(0);                              //: busy: a + b
    use(a + b);
    pthread_mutex_unlock(&guard);
    pthread_join(handle, 0); //: no busy: a - b
    use(b * steady);         //: busy: a - b
    use(a - b);
}
