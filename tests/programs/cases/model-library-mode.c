/* Any number of threads call the external functions, in any order. */
#include "prelude.h"

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER; //: options --library
static int x, y, prepared;
__attribute__((constructor)) static void prepare(void) { prepared = 1; } //: label prepared
static void never(void) { x = 9; }
void put(void)
{
    pthread_mutex_lock(&guard);
    x = 1;
    x = 2; //: label last; no dead-store
    pthread_mutex_unlock(&guard);
    y = 1;  //: label early
    use(y); //: sees y: early, late; remote y: early, late
    y = 2;  //: label late
}
int get(void)
{
    pthread_mutex_lock(&guard);
    const int copy = x; //: sees x: initial, last
    pthread_mutex_unlock(&guard);
    return copy + prepared; //: sees prepared: prepared
}
