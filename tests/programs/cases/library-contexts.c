/* getcontext returns zero again, and a made context runs when it is switched to. */
#include "prelude.h"
#include <ucontext.h>

static ucontext_t saved, caller, callee;
static int rounds, yielded;
static void produce(void)
{
    yielded = 1; //: label produced
    swapcontext(&callee, &caller);
}
int main(void)
{
    static char stack[1 << 16];
    if (getcontext(&saved) != 0)
        return 1;
    if (!rounds) {  //: sees rounds: initial, again
        rounds = 1; //: label again
        setcontext(&saved);
    }
    getcontext(&callee);
    callee.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    makecontext(&callee, produce, 0);
    swapcontext(&caller, &callee);
    use(yielded); //: sees yielded: produced, (initial)
}
