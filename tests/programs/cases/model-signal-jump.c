/* A handler may jump out, from between any two steps. */
#include "prelude.h"
#include <setjmp.h>
#include <signal.h>

static sigjmp_buf escape;
static volatile int stage, caught;
static void handler(int number)
{
    caught = 1; //: label handler
    siglongjmp(escape, 1);
}
int main(void)
{
    if (sigsetjmp(escape, 1)) {
        use(stage);  //: sees stage: initial, first, second
        use(caught); //: sees caught: handler, (initial)
        return 1;
    }
    signal(SIGALRM, handler);
    stage = 1; //: label first
    stage = 2; //: label second
}
