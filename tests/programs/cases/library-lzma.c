/* liblzma writes only the output, and its threaded coders call the allocator from their workers. */
#include "prelude.h"
#include <lzma.h>

static uint8_t input[32], output[32];
static int by_caller, by_workers;
static void *take(void *unused, size_t items, size_t size)
{
    by_caller++; //: label taken; no race
    return calloc(items, size);
}
static void *take_anywhere(void *unused, size_t items, size_t size)
{
    by_workers++; //: race by_workers
    return calloc(items, size);
}
static const lzma_allocator plain = {.alloc = take}, shared = {.alloc = take_anywhere};
int main(void)
{
    lzma_stream stream = LZMA_STREAM_INIT, threaded = LZMA_STREAM_INIT;
    stream.allocator = &plain;
    if (lzma_easy_encoder(&stream, 6, LZMA_CHECK_CRC64) != LZMA_OK)
        return 1;
    stream.next_in = input;
    stream.next_out = output;
    use(lzma_code(&stream, LZMA_FINISH)); //: label coded
    use(output[1]);                       //: sees output: initial, coded
    use(input[1]);                        //: sees input: initial
    use(by_caller);                       //: sees by_caller: initial, taken
    lzma_end(&stream);
    threaded.allocator = &shared;
    return lzma_stream_encoder_mt(&threaded, &(lzma_mt){.threads = 2});
}
