/* A mask leads from a block to the header of the page that it was cut from. */
#include "prelude.h"

struct slab { int used; char *next; };
struct item { long key, value; };
static struct slab *current;
static void *cut(size_t size)
{
    if (!current) {
        current = aligned_alloc(4096, 4096); //: label made
        current->used = 0;                   //: label cleared
        current->next = (char *)(current + 1);
    }
    void *block = current->next;
    current->next += size;
    return block;
}
static struct slab *slab_of(void *block) { return (struct slab *)((uintptr_t)block & ~4095UL); }
int main(void)
{
    struct item *item = cut(sizeof *item);
    item->value = 1;         //: label valued
    slab_of(item)->used = 5; //: label counted
    use(current->used);      //: sees heap: counted, (cleared), (initial)
    use(item->value);        //: sees heap: valued, (initial)
}
