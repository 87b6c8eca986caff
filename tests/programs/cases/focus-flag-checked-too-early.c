/* A test says nothing of a variable that is written after it. */
#include "prelude.h"

static pthread_mutex_t m;
static int count;
static int on, want;

static void cfg(void)
{
    if (want) {
        pthread_mutex_lock(&m);
        want = any();
        pthread_mutex_unlock(&m);
        on = want;
    } else
        on = 1;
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
    want = any();
    cfg();
    pthread_create(&a, NULL, w, 0);
    pthread_create(&b, NULL, w, 0);
    pthread_join(a, NULL);
    pthread_join(b, NULL);
    return 0;
}
