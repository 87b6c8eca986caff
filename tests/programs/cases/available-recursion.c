/* Each call has its own locals, and shares the rest. */
#include "prelude.h"

static int g;
static void descend(int n)
{
    use(n + 1); //: no available: n + 1, n + g
    use(n + g);
    if (any())
        descend(n - 1);
    use(0); //: available: n + 1; no available: n + g
    g = n;
}
int main(void) { descend(any()); }
