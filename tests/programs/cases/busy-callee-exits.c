/* A callee that may end the thread or the process leaves nothing busy. */
#include "prelude.h"

static void may_exit(void) { if (any()) exit(1); }
static void may_leave(void) { if (any()) pthread_exit(0); }
static void returns(void) { use(0); }
int main(void)
{
    int i = any(), j = any();
    may_exit(); //: no busy: i + j
    use(i + j);
    may_leave(); //: no busy: i - j
    use(i - j);
    returns(); //: busy: i * j
    use(i * j);
}
