/* A try of a normal mutex fails only with EBUSY. One of a recursive mutex has other errors. */
#include "prelude.h" //: options -- -D_GNU_SOURCE

#include <errno.h>

static pthread_mutex_t plain, nested = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static int safe, unsafe;

static void *work(void *unused)
{
    if (pthread_mutex_trylock(&plain) != EBUSY) {
        safe++; //: no race
        pthread_mutex_unlock(&plain);
    }
    if (pthread_mutex_trylock(&nested) != EBUSY) {
        unsafe++; //: race
        pthread_mutex_unlock(&nested);
    }
    return NULL;
}

int main(void)
{
    for (pthread_t thread; any();)
        pthread_create(&thread, NULL, work, NULL);
}
