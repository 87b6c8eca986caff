/* A wrapper joins the thread whose handle it is passed. */
#include "prelude.h"

static int x, y;
static void *a(void *unused) { x = 1; return 0; } //: label a
static void *b(void *unused) { y = 1; return 0; } //: label b
static void await(pthread_t handle) { pthread_join(handle, 0); }
int main(void)
{
    pthread_t first, second;
    pthread_create(&first, 0, a, 0);
    pthread_create(&second, 0, b, 0);
    await(first);
    use(x); //: sees x: a
    use(y); //: sees y: initial, b
    await(second);
    use(y); //: sees y: b
}
