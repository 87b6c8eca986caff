/* The header in front of a block does not overlap the block's first field. */
#include "prelude.h"

struct prefix { size_t size; };
struct client { long id; };
static void *allocate(size_t size)
{
    struct prefix *prefix = malloc(sizeof *prefix + size);
    prefix->size = size; //: label size
    return prefix + 1;
}
int main(void)
{
    struct client *client = allocate(sizeof *client);
    client->id = 1;
    use(((struct prefix *)client - 1)->size); //: sees heap: size, (initial)
}
