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
int main(void)
{
    int *pushed = push(sizeof *pushed);
    *pushed = 1; //: label pushed
    top -= sizeof *pushed;
    int *popped = (int *)(base + top);
    use(*popped); //: sees heap: pushed, (initial)
}
