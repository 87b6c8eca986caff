/* A mutex that one thread takes and another releases excludes nobody. */
#include "prelude.h"

static pthread_mutex_t baton = PTHREAD_MUTEX_INITIALIZER;
static int x;
static void *work(void *unused)
{
    x = 1; //: label work
    pthread_mutex_unlock(&baton);
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_mutex_lock(&baton);
    pthread_create(&handle, 0, work, 0);
    pthread_mutex_lock(&baton);
    use(x); //: sees x: work, (initial)
}
