/* A value that is not zero may become zero in a bit-field. */
#include "prelude.h"

static pthread_mutex_t m;
static int count;

static struct {
    unsigned on : 1;
} c;

static void *w(void *arg)
{
    if (c.on)
        pthread_mutex_lock(&m);
    count++; //: race
    if (c.on)
        pthread_mutex_unlock(&m);
    return 0;
}

int main(int argc, char **argv)
{
    pthread_t a, b;
    int f = any();
    if (!f)
        return 1;
    c.on = f;
    pthread_create(&a, NULL, w, 0);
    pthread_create(&b, NULL, w, 0);
    pthread_join(a, NULL);
    pthread_join(b, NULL);
    return 0;
}
