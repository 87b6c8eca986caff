/* A reader that refills its buffer returns the bytes that were read. */
#include "prelude.h"

static char *next, *end;
static char *read_bytes(size_t size)
{
    if (next == end) {
        next = malloc(64);
        end = next + read(0, next, 64); //: label filled
    }
    char *bytes = next;
    next += size;
    return bytes;
}
int main(void)
{
    char *magic = read_bytes(4);
    use(magic[0]); //: sees heap: filled, (initial)
}
