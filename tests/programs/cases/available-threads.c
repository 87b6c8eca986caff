/* Another thread's write ends availability, unless a lock or a join keeps it out. */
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
    use(a + b);
    pthread_create(&handle, 0, work, 0); //: available: a + b
    use(b * steady);                     //: no available: a + b
    pthread_mutex_lock(&guard);
    use(a + b);
    pthread_mutex_unlock(&guard); //: available: a + b, b * steady
    pthread_mutex_lock(&guard);   //: no available: a + b
    use(0);                       //: no available: a + b
    use(a + b);
    pthread_mutex_unlock(&guard);
    pthread_join(handle, 0);
    use(a + b); //: no available: a + b
    use(0);     //: available: a + b
}
