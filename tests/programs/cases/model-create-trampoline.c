/* A thread's real routine travels in a heap block. */
#include "prelude.h"

struct start { void (*routine)(int *); int *argument; };
static int x, y;
static void set(int *target) { *target = 1; } //: label set
static void *trampoline(void *block)
{
    struct start start = *(struct start *)block;
    free(block);
    start.routine(start.argument);
    return 0;
}
int main(void)
{
    pthread_t handle;
    struct start *start = malloc(sizeof *start);
    *start = (struct start){set, &x};
    pthread_create(&handle, 0, trampoline, start);
    use(x); //: sees x: initial, set
    pthread_join(handle, 0);
    use(x); //: sees x: set
    use(y); //: sees y: initial
}
