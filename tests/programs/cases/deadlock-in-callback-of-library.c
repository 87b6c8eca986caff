/* A caller's callback may call the library again. */
#include "prelude.h" //: options --library

static int x;
static pthread_mutex_t m;

void inc(void)
{
    pthread_mutex_lock(&m); //: deadlock
    x++;
    pthread_mutex_unlock(&m);
}

void each(void (*cb)(void))
{
    pthread_mutex_lock(&m);
    cb();
    pthread_mutex_unlock(&m);
}
