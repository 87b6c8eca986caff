/* A wide value that is not zero may leave a narrow member zero. */
#include "prelude.h"

static pthread_mutex_t m;
static int count;

static union {
    long l;
    int i[2];
    char c;
} u;

static void *w(void *arg)
{
    if (u.c)
        pthread_mutex_lock(&m);
    count++; //: race
    if (u.c)
        pthread_mutex_unlock(&m);
    return 0;
}

int main(int argc, char **argv)
{
    pthread_t a, b;
    u.l = 256;
    pthread_create(&a, NULL, w, 0);
    pthread_create(&b, NULL, w, 0);
    pthread_join(a, NULL);
    pthread_join(b, NULL);
    return 0;
}
