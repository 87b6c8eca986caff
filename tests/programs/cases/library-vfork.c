/* The parent goes on with what the child wrote before it left. */
#include "prelude.h"

static int stage;
static void run(void)
{
    stage = 1; //: label started
    execlp("true", "true", (char *)0);
    stage = 2; //: label failed
    _exit(1);
}
int main(void)
{
    if (vfork() == 0)
        run();
    use(stage); //: sees stage: initial, started, failed
}
