/* zlib writes the output, the counts and a header that it was lent, and calls the allocator. */
#include "prelude.h"
#include <zlib.h>

static unsigned char input[32], output[32], title[16], window[1 << 15];
static int blocks, total;
static void *take(void *count, unsigned items, unsigned size)
{
    ++*(int *)count; //: label counted
    return calloc(items, size);
}
static void give(void *count, void *block) { free(block); }
static unsigned refill(void *unused, unsigned char **next)
{
    *next = input;
    return sizeof input;
}
static int drain(void *sum, unsigned char *bytes, unsigned count)
{
    *(int *)sum = bytes[count - 1]; //: label summed; sees window: initial, back
    return 0;
}
int main(void) //: no race elsewhere
{
    gz_header header = {.name = title, .name_max = sizeof title};
    z_stream z = {.zalloc = take, .zfree = give, .opaque = &blocks};
    inflateInit2(&z, 31);
    use(blocks); //: sees blocks: initial, counted
    inflateGetHeader(&z, &header);
    z.next_in = input;
    z.avail_in = sizeof input;
    z.next_out = output;
    z.avail_out = sizeof output; //: label room
    z.opaque = &blocks;          //: label opaque
    inflate(&z, Z_FINISH);       //: label inflate
    use(z.avail_out);            //: sees z: room, inflate
    use(z.opaque != NULL);       //: sees z: opaque
    use(output[3]);              //: sees output: initial, inflate
    use(title[3]);               //: sees title: initial, inflate
    use(input[3]);               //: sees input: initial
    inflateEnd(&z);

    z_stream back = {0};
    inflateBackInit(&back, 15, window);
    inflateBack(&back, refill, NULL, drain, &total); //: label back
    use(total);                                      //: sees total: initial, summed
    use(input[3]);                                   //: sees input: initial
}
