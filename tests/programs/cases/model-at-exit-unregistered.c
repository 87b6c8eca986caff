/* A handler sees nothing from before its registration that is overwritten by then. */
#include "prelude.h"

static int x;
static void finish(void) { use(x); } //: sees x: late, (early)
int main(void)
{
    x = 1; //: label early
    if (any())
        exit(1);
    x = 2; //: label late
    atexit(finish);
}
