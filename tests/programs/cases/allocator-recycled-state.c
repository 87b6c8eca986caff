/* A pool hands an object back with what its last user left in it. */
#include "prelude.h"

struct slot { struct slot *next; int generation, owner; };
static struct slot *idle;
static struct slot *slot_get(void)
{
    struct slot *slot = idle;
    if (slot)
        idle = slot->next;
    else
        slot = calloc(1, sizeof *slot); //: label made
    return slot;
}
static void slot_put(struct slot *slot)
{
    slot->next = idle;
    idle = slot;
}
int main(void)
{
    struct slot *first = slot_get(); //: label made
    first->generation = 1;           //: label used
    first->owner = 2;
    slot_put(first);
    struct slot *second = slot_get(); //: label made
    use(second->generation);          //: sees heap: used, (made)
}
