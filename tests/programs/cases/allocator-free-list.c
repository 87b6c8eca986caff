/* Blocks that are in use together stay apart, though they may come from a free list. */
#include "prelude.h"

struct spare { struct spare *next; };
struct packet { long sequence; int length; };
static struct spare *spares[8];
static char *next, *end;
static void *block_get(size_t size)
{
    struct spare *block = spares[size / 16];
    if (block) {
        spares[size / 16] = block->next;
        return block;
    }
    size = size / 16 * 16 + 16;
    if (!next || (size_t)(end - next) < size) {
        next = malloc(4096);
        end = next + 4096;
    }
    void *fresh = next;
    next += size;
    return fresh;
}
static void block_put(void *block, size_t size)
{
    struct spare *spare = block;
    spare->next = spares[size / 16]; //: label returned
    spares[size / 16] = spare;
}
int main(void)
{
    struct packet *greeting = block_get(sizeof *greeting);
    block_put(greeting, sizeof *greeting); //: label returned
    struct packet *request = block_get(sizeof *request);
    struct packet *reply = block_get(sizeof *reply);
    request->length = 1;  //: label request
    reply->length = 2;    //: label reply
    use(request->length); //: sees heap: request, (initial), (returned)
    use(reply->length);   //: sees heap: reply, (initial), (returned)
}
