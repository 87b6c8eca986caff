/* A handle that goes out as void * or as an integer comes back as what it was. */
#include "prelude.h"

struct state { int count; int *link; }; //: options --library
static int x;
void *state_new(void)
{
    struct state *state = calloc(1, sizeof *state); //: label made
    state->link = &x;
    return state;
}
uintptr_t state_number(void) { return (uintptr_t)state_new(); }
void state_set(uintptr_t state) { *((struct state *)state)->link = 1; } //: label linked
int state_get(void) { return x; }                                       //: sees x: initial, linked
