/* A thread that is created under a lock waits for the release. */
#include "prelude.h"

static pthread_mutex_t gate = PTHREAD_MUTEX_INITIALIZER;
static int x, y;
static void *work(void *unused)
{
    use(y); //: sees y: initial, set
    pthread_mutex_lock(&gate);
    use(x); //: sees x: last
    pthread_mutex_unlock(&gate);
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_mutex_lock(&gate);
    x = 1; //: label before
    pthread_create(&handle, 0, work, 0);
    x = 2;
    y = 1; //: label set
    x = 3; //: label last
    pthread_mutex_unlock(&gate);
}
