/* A join waits only for the thread whose handle it is given. */
#include "prelude.h"

static int x, y, z, w;
static void *a(void *unused) { x = 1; return 0; } //: label a
static void *b(void *unused) { y = 1; return 0; } //: label b
static void *c(void *unused) { z = 1; return 0; } //: label c
static void *d(void *unused) { w = 1; return 0; } //: label d
int main(void)
{
    pthread_t handle, left, right;
    pthread_create(&handle, 0, a, 0);
    pthread_create(&handle, 0, b, 0);
    pthread_join(handle, 0);
    use(x); //: sees x: initial, a
    use(y); //: sees y: b
    pthread_create(&left, 0, c, 0);
    pthread_create(&right, 0, d, 0);
    if (any())
        left = right;
    pthread_join(left, 0);
    use(z); //: sees z: initial, c
    use(w); //: sees w: initial, d
}
