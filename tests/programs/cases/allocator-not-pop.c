/* A frame that is popped from a stack holds what was written when it was pushed. */
#include "prelude.h"

static char *base;
static size_t top;
static void *push(size_t size)
{
    if (!base)
        base = malloc(1024);
    void *frame = base + top;
    top += size;
    return frame;
}
static void *pop(size_t size)
{
    top -= size;
    return base + top;
}
int main(void)
{
    int *pushed = push(sizeof *pushed);
    *pushed = 1; //: label pushed
    int *popped = pop(sizeof *popped);
    use(*popped); //: sees heap: pushed, (initial)
}
