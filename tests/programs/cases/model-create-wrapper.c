/* A wrapper starts a different thread at each call, and another joins it. */
#include "prelude.h"

static int x, y;
static void *set_x(void *unused) { x = 1; return 0; } //: label one
static void *set_y(void *unused) { y = 1; return 0; } //: label two
static void launch(pthread_t *handle, void *(*routine)(void *))
{
    if (pthread_create(handle, 0, routine, 0) != 0)
        abort();
}
static void await(pthread_t *handle) { pthread_join(*handle, 0); }
int main(void)
{
    pthread_t first, second;
    launch(&first, set_x);
    use(y); //: sees y: initial
    launch(&second, set_y);
    await(&first);
    use(x); //: sees x: one; remote x: one
    use(y); //: sees y: initial, two
    await(&second);
    use(y); //: sees y: two
}
