/* A routine that starts itself runs beside itself, past any join of the first. */
#include "prelude.h"

static int x;
static void *work(void *unused)
{
    pthread_t handle;
    if (any())
        pthread_create(&handle, 0, work, 0);
    x = 1; //: label work
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    pthread_join(handle, 0);
    x = 2;  //: label own
    use(x); //: sees x: own, work
}
