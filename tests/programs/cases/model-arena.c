/* Blocks that are cut from one buffer are apart, and hold pointers as any block does. */
#include "prelude.h"

struct cell { int value; struct cell *next; };
static _Alignas(16) char arena[256];
static size_t used;
static void *take(size_t size)
{
    used += size;
    return arena + used - size;
}
int main(void)
{
    struct cell *a = take(sizeof *a), *b = take(sizeof *b), outside = {0}; //: label start
    a->value = 1; //: label a
    b->value = 2; //: label b
    use(a->value); //: sees heap: a, (initial)
    a->next = &outside;
    a->next->value = 3; //: label through
    use(outside.value); //: sees outside: through, (start)
}
