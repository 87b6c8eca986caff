/* A record that is taken from a queue of bytes holds what was written when it was added. */
#include "prelude.h"

static char *bytes;
static size_t head, tail;
static void *add(size_t size)
{
    if (!bytes)
        bytes = malloc(1024);
    void *record = bytes + tail;
    tail += size;
    return record;
}
static void *take(size_t size)
{
    void *record = bytes + head;
    head += size;
    return record;
}
int main(void)
{
    int *added = add(sizeof *added);
    *added = 1; //: label added
    int *taken = take(sizeof *taken);
    use(*taken); //: sees heap: added, (initial)
}
