/* A jump leaves its callers, with the locks that they hold. */
#include "prelude.h"
#include <setjmp.h>

static jmp_buf escape;
static int x;
static void fail(void)
{
    x = 2; //: label failing
    if (any())
        longjmp(escape, 1);
    x = 3; //: label survived
}
static int compare(const void *a, const void *b) { fail(); return 0; }
int main(void)
{
    volatile int stage = 0;
    int cells[2] = {0};
    if (setjmp(escape)) {
        use(x);     //: sees x: failing
        use(stage); //: sees stage: sorting
        return 1;
    }
    stage = 1; //: label sorting; no dead-store
    qsort(cells, 2, sizeof *cells, compare);
    stage = 2;
    use(x); //: sees x: initial, survived
}
