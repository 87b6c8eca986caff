/* A recursive mutex from an initialiser, taken at every level of a recursion. */
#include "prelude.h"

static pthread_mutex_t guard = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP; //: options -- -D_GNU_SOURCE
static int x;
static void descend(void)
{
    pthread_mutex_lock(&guard);
    x = 1; //: label down
    if (any())
        descend();
    x = 2; //: label up
    pthread_mutex_unlock(&guard);
}
static void *work(void *unused) { descend(); return 0; }
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    pthread_mutex_lock(&guard);
    use(x); //: sees x: initial, up
    pthread_mutex_unlock(&guard);
}
