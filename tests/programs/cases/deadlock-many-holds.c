/* However many locks of an array are taken, one is held until each has been released. */
#include "prelude.h"

static pthread_mutex_t cells[16], total;

#define TAKE pthread_mutex_trylock(&cells[any()]) ? exit(1) : (void)0
#define GIVE pthread_mutex_unlock(&cells[any()])

static void *gather(void *unused)
{
    TAKE, TAKE, TAKE, TAKE, TAKE, TAKE;
    GIVE, GIVE, GIVE, GIVE, GIVE;
    pthread_mutex_lock(&total); //: deadlock
    pthread_mutex_unlock(&total);
    GIVE;
    return NULL;
}

int main(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, gather, NULL);
    pthread_mutex_lock(&total);
    pthread_mutex_lock(&cells[any()]); //: deadlock
}
