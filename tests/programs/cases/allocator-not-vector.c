/* An element that is appended to a vector is read again through the vector. */
#include "prelude.h"

struct array { char *elements; size_t used; };
struct route { int port; };
static void *array_push(struct array *array, size_t size)
{
    if (!array->elements)
        array->elements = malloc(1024);
    void *element = array->elements + array->used;
    array->used += size;
    return element;
}
int main(void)
{
    struct array routes = {NULL, 0};
    struct route *added = array_push(&routes, sizeof *added);
    added->port = 80; //: label port
    struct route *all = (struct route *)routes.elements;
    use(all[0].port); //: sees heap: port, (initial)
}
