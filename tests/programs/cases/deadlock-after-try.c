/* A mutex that another path unlocks without holding it can still be taken twice. */
#include "prelude.h"

static pthread_mutex_t guard;

int main(void)
{
    if (pthread_mutex_trylock(&guard) == 0)
        pthread_mutex_lock(&guard); //: deadlock
    pthread_mutex_unlock(&guard);
}
