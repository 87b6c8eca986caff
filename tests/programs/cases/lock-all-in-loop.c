/* A loop takes and releases every lock of an array. */
#include "prelude.h"

static pthread_mutex_t row[4];
static int x;
static void *work(void *unused)
{
    pthread_mutex_lock(&row[0]);
    x = 1; //: label inside
    for (int i = 0; i < 4; i++)
        pthread_mutex_unlock(&row[i]);
    x = 2; //: label last
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    pthread_mutex_lock(&row[0]);
    use(x); //: sees x: initial, inside, last
}
