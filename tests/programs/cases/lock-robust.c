/* A robust mutex passes on when its owner ends. */
#include "prelude.h"
#include <errno.h>

static pthread_mutex_t guard;
static int x;
static void *work(void *unused)
{
    pthread_mutex_lock(&guard);
    x = 1; //: label abandoned
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&guard, &attributes);
    pthread_create(&handle, 0, work, 0);
    if (pthread_mutex_lock(&guard) == EOWNERDEAD)
        pthread_mutex_consistent(&guard);
    use(x); //: sees x: initial, abandoned
    pthread_mutex_unlock(&guard);
}
