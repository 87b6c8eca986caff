/* An allocator that is reached through a table of hooks gives a block for each call. */
#include "prelude.h"

struct hooks { void *(*allocate)(void *opaque, size_t count, size_t size); void *opaque; };
struct window { int size, position; };
static void *plain(void *opaque, size_t count, size_t size)
{
    (void)opaque;
    return malloc(count * size);
}
static void *counting(void *opaque, size_t count, size_t size)
{
    *(size_t *)opaque = count * size; //: label counted
    return malloc(count * size);
}
static void *allocate(const struct hooks *hooks, size_t size)
{
    return hooks->allocate(hooks->opaque, 1, size);
}
static size_t last;
int main(void)
{
    struct hooks hooks = {any() ? plain : counting, &last};
    struct window *input = allocate(&hooks, sizeof *input);
    struct window *output = allocate(&hooks, sizeof *output);
    struct window *spare = hooks.allocate(hooks.opaque, 1, sizeof *spare);
    input->size = 1;   //: label input
    output->size = 2;  //: label output
    spare->size = 3;   //: label spare
    use(input->size);  //: sees heap: input, (initial)
    use(output->size); //: sees heap: output, (initial)
    use(spare->size);  //: sees heap: spare, (initial)
    use(last);         //: sees last: counted, initial
}
