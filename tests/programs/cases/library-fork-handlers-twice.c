/* A handler that is registered twice runs twice. */
#include "prelude.h"

static int forks;
static void count(void) { forks++; } //: label counted; sees forks: initial, counted
static void set_up(void) { pthread_atfork(count, 0, 0); }
int main(void)
{
    set_up();
    set_up();
    fork();
}
