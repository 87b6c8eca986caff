/* PCRE 8 runs the functions that the program assigns to its variables, in the calling thread. */
#include "prelude.h"
#include <pcre.h>

static int callouts, guarded, blocks, freed;
static int count(pcre_callout_block *block)
{
    return ++*(int *)block->callout_data; //: label counted; no race
}
static int guard(void)
{
    return guarded = 0; //: label guarded
}
static void *take(size_t size)
{
    blocks = 1; //: label taken
    return malloc(size);
}
static void give_back(void *block)
{
    freed = 1; //: label freed
    free(block);
}
int main(void)
{
    const char *message, *part;
    int where, offsets[6];
    pcre_extra extra = {.flags = PCRE_EXTRA_CALLOUT_DATA, .callout_data = &callouts};
    pcre_callout = count;
    pcre_stack_guard = guard;
    pcre_malloc = take;
    pcre_free = give_back;
    pcre *pattern = pcre_compile("(?C1)a", 0, &message, &where, NULL);
    use(guarded);  //: sees guarded: initial, guarded
    use(blocks);   //: sees blocks: initial, taken
    use(callouts); //: sees callouts: initial
    pcre_exec(pattern, &extra, "a", 1, 0, 0, offsets, 6);
    use(callouts); //: sees callouts: initial, counted
    pcre_get_substring("a", offsets, 1, 0, &part);
    freed = 0; //: label reset
    pcre_free_substring(part);
    use(freed); //: sees freed: reset, freed
}
