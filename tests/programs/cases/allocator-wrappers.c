/* Each call of a wrapper gives its own block, and the wrapper's zeroing reaches it. */
#include "prelude.h"

struct buffer { size_t length; int flags; };
static size_t failures;
static void *checked(size_t size)
{
    void *block;
    while (!(block = malloc(size ? size : 1)))
        if (++failures > 3)
            abort();
    return block;
}
static void *zeroed(size_t size)
{
    return memset(checked(size), 0, size); //: label zeroed
}
int main(void)
{
    struct buffer *input = zeroed(sizeof *input);
    struct buffer *output = zeroed(sizeof *output);
    input->length = 1;   //: label input
    output->length = 2;  //: label output
    output->flags = 3;
    use(input->length);  //: sees heap: input, (zeroed), (initial)
    use(output->length); //: sees heap: output, (zeroed), (initial)
    use(input->flags);   //: sees heap: zeroed, (initial)
}
