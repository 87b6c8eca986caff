/* Threads are started only if the flag is set. */
#include "prelude.h"

static int threaded, n;
static pthread_mutex_t m;

static void *w(void *arg)
{
    while (any()) {
        if (threaded)
            pthread_mutex_lock(&m);
        n++; //: no race
        if (threaded)
            pthread_mutex_unlock(&m);
    }
    return 0;
}

int main(void)
{
    threaded = any();
    if (threaded) {
        pthread_t first, second;
        pthread_create(&first, NULL, w, 0);
        pthread_create(&second, NULL, w, 0);
        pthread_join(first, NULL);
        pthread_join(second, NULL);
    } else
        w(0);
}
