/* A recursive mutex is held until the last unlock. */
#include "prelude.h"

static pthread_mutex_t made;
static int x;
static void nested(void)
{
    pthread_mutex_lock(&made);
    x = 1;
    pthread_mutex_unlock(&made);
}
static void *work(void *unused)
{
    pthread_mutex_lock(&made);
    nested();
    x = 2; //: label last
    pthread_mutex_unlock(&made);
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_RECURSIVE);
    pthread_mutex_init(&made, &attributes);
    pthread_create(&handle, 0, work, 0);
    pthread_mutex_lock(&made);
    use(x); //: sees x: initial, last
    pthread_mutex_unlock(&made);
}
