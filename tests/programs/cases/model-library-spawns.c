/* A library's entry starts threads that outlive it. */
#include "prelude.h"

static int x; //: options --library
static void *work(void *unused) { x = 1; return 0; } //: label work
int run(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    pthread_join(handle, 0);
    x = 2;    //: label own
    return x; //: sees x: own, work; remote x: own, work
}
