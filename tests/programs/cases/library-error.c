/* error ends the process through its exit handlers, unless its status is zero. */
#include "prelude.h"
#include <error.h>

static int stage;
static void report(void) { use(stage); } //: sees stage: unknown, failed
int main(void)
{
    atexit(report);
    stage = 1;
    error(0, 0, "warning");
    stage = 2; //: label unknown
    error(any(), 0, "either");
    stage = 3; //: label failed
    error(1, 0, "failure");
    stage = 4;
}
