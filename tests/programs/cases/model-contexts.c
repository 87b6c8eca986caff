/* makecontext runs a function on another stack. */
#include "prelude.h"
#include <ucontext.h>

static ucontext_t caller, callee;
static char stack[1 << 16];
static int x;
static void body(void) { x = 1; } //: label body
int main(void)
{
    getcontext(&callee);
    callee.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    callee.uc_link = &caller;
    makecontext(&callee, body, 0);
    x = 2; //: label own
    swapcontext(&caller, &callee);
    use(x); //: sees x: body, (own)
}
