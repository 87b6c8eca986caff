/* A join may name a thread whose create no path gets to. */
#include "prelude.h"

static pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
static pthread_t handle;
static int x;
static void *work(void *unused) { x = 1; return unused; }
int main(void)
{
    pthread_mutex_lock(&m);
    if (pthread_mutex_trylock(&m) == 0)
        pthread_create(&handle, NULL, work, NULL);
    pthread_mutex_unlock(&m);
    x = 2; //: label set
    pthread_join(handle, NULL);
    return x; //: sees x: set
}
