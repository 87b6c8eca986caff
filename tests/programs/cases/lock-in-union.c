/* Two locks within one union are two locks. */
#include "prelude.h"

static union { struct { pthread_mutex_t first, second; }; char padding[128]; } pair;
static int x;
static void *work(void *unused)
{
    pthread_mutex_lock(&pair.first);
    x = 1; //: label inside
    x = 2; //: label last
    pthread_mutex_unlock(&pair.first);
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    pthread_mutex_lock(&pair.second);
    use(x); //: sees x: initial, inside, last
}
