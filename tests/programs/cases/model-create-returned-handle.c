/* A wrapper returns the handle of the thread that it started. */
#include "prelude.h"

static int x, y;
static void *set_x(void *unused) { x = 1; return 0; } //: label one
static void *set_y(void *unused) { y = 1; return 0; } //: label two
static pthread_t launch(void *(*routine)(void *))
{
    pthread_t handle;
    pthread_create(&handle, 0, routine, 0);
    return handle;
}
int main(void)
{
    pthread_t first = launch(set_x), second = launch(set_y);
    pthread_join(first, 0);
    use(x); //: sees x: one
    use(y); //: sees y: initial, two
    pthread_join(second, 0);
    use(y); //: sees y: two
}
