/* Clean-up handlers run at pthread_exit, innermost first, and at a pop that asks. */
#include "prelude.h"

static int x, y, z;
static void outer(void *unused) { use(x); x = 3; } //: label outer; sees x: inner
static void inner(void *unused) { x = 2; }         //: label inner
static void set(void *target) { *(int *)target = 1; } //: label set
static void *work(void *unused)
{
    pthread_cleanup_push(set, &y);
    pthread_cleanup_pop(1);
    use(y); //: sees y: set
    pthread_cleanup_push(set, &z);
    pthread_cleanup_pop(0);
    x = 1; //: label body
    pthread_cleanup_push(outer, 0);
    pthread_cleanup_push(inner, 0);
    if (any())
        pthread_exit(0);
    pthread_cleanup_pop(0);
    pthread_cleanup_pop(0);
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    pthread_join(handle, 0);
    use(x); //: sees x: body, outer
    use(z); //: sees z: initial
}
