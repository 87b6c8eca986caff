/* A library function that accepts null does not show that a pointer is set. */
#include "prelude.h"

static pthread_mutex_t m;
static int count;
#include <time.h>
static time_t *on;

static void set(time_t *p)
{
    time(p);
    on = p;
}

static void *w(void *arg)
{
    if (on)
        pthread_mutex_lock(&m);
    count++; //: race
    if (on)
        pthread_mutex_unlock(&m);
    return 0;
}

int main(int argc, char **argv)
{
    pthread_t a, b;
    time_t t;
    set(argc > 1 ? &t : 0);
    pthread_create(&a, NULL, w, 0);
    pthread_create(&b, NULL, w, 0);
    pthread_join(a, NULL);
    pthread_join(b, NULL);
    return 0;
}
