/* A child has only the forking thread, but sees what the others had written. */
#include "prelude.h"

static pthread_mutex_t guard;
static int x;
static void *work(void *unused)
{
    pthread_mutex_lock(&guard);
    x = 1; //: label inside
    x = 2; //: label last
    pthread_mutex_unlock(&guard);
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    if (fork() == 0) {
        pthread_mutex_init(&guard, 0);
        pthread_mutex_lock(&guard);
        use(x); //: sees x: initial, (inside), last
    }
}
