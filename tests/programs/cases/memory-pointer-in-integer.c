/* An integer carries the pointer that was cast to it, also with a tag in its low bit. */
#include "prelude.h"

struct node { uintptr_t parent_and_colour; int weight; };
struct completion { uint64_t user_data; int result; };
static struct node root, leaf, waiting, apart;
static struct node *parent_of(const struct node *node)
{
    return (struct node *)(node->parent_and_colour & ~(uintptr_t)1);
}
static void complete(const struct completion *completion)
{
    ((struct node *)(uintptr_t)completion->user_data)->weight = 2; //: label completed
}
int main(void)
{
    struct node *other = &apart;
    other->weight = 3; //: label other
    leaf.parent_and_colour = (uintptr_t)&root | 1;
    parent_of(&leaf)->weight = 1; //: label parent
    use(root.weight);             //: sees root: parent, (initial)
    complete(&(struct completion){(uintptr_t)&waiting, 0});
    use(waiting.weight); //: sees waiting: completed, (initial)
    use(leaf.weight);    //: sees leaf: initial
    use(apart.weight);   //: sees apart: other
}
