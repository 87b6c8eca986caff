/* Callers may share an object among threads, and pass back what the library handed out. */
#include "prelude.h"

struct counter { pthread_mutex_t guard; int count; }; //: options --library
static int handed, secret;
static void bump(void) { secret = 1; } //: label bumped
struct counter *counter_new(void)
{
    struct counter *counter = malloc(sizeof *counter);
    counter->count = 0; //: label made
    return counter;
}
int counter_step(struct counter *counter)
{
    counter->count = 1;    //: label step
    return counter->count; //: sees heap: step, (made), (initial), (poked); remote heap: step, (made), (poked)
}
void lend(int **out) { *out = &handed; }
void (*hook(void))(void) { return bump; }
void poke(int *target) { *target = 1; } //: label poked
int peek(void)
{
    use(secret);   //: sees secret: initial, bumped
    return handed; //: sees handed: initial, poked, (step)
}
