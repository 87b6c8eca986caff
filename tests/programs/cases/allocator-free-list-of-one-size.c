/* Two blocks that are in use together stay apart, though they may come from a free list. */
#include "prelude.h"

static void *spares;
static void *block_get(size_t size)
{
    void **block = spares;
    if (size > 64)
        abort();
    if (!block)
        return malloc(64);
    spares = *block;
    return block;
}
int main(void)
{
    int *request = block_get(sizeof *request);
    int *reply = block_get(sizeof *reply);
    *request = 1; //: label request
    *reply = 2;
    use(*request); //: sees heap: request, (initial)
}
