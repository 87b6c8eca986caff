/* A detached thread runs until the process ends, even after main's own thread. */
#include "prelude.h"

static int x;
static void *work(void *unused)
{
    use(x); //: sees x: before, after
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    x = 1;
    x = 2; //: label before
    pthread_create(&handle, &attributes, work, 0);
    x = 3; //: label after; no dead-store
    pthread_exit(0);
    x = 4;
}
