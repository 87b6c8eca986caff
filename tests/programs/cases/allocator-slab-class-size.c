/* A slab's cursor moves by the size of its class, and each call gives a chunk of its own. */
#include "prelude.h"

static struct { size_t size, left; char *next; } class = {32, 0, NULL};
static void *slab_allocate(void)
{
    if (class.left == 0) {
        class.next = malloc(4096);
        class.left = 4096 / class.size;
    }
    void *chunk = class.next;
    class.next += class.size;
    class.left--;
    return chunk;
}
int main(void)
{
    long *hot = slab_allocate();
    long *cold = slab_allocate();
    *hot = 1;  //: label hot
    *cold = 2;
    use(*hot); //: sees heap: hot, (initial)
}
