/* Threads that are joined before the next starts never overlap. */
#include "prelude.h"

static int x;
static void *work(void *unused)
{
    use(x); //: sees x: before
    x = 1;  //: label early
    use(x); //: sees x: early
    x = 2;  //: label late
    return 0;
}
int main(void)
{
    for (int round = 0; round < 3; round++) {
        pthread_t handle;
        x = 0; //: label before
        pthread_create(&handle, 0, work, 0);
        pthread_join(handle, 0);
        use(x); //: sees x: late
    }
}
