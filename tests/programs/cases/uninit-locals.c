/* Reads of locals that a path leaves unset. */
#include "prelude.h"

struct pair { int a, b; };
static int zero;
static void set(int *target) { *target = 1; }
static void maybe_set(int *target) { if (any()) *target = 1; }
static int get(const int *source) { return *source; } //: uninit never
int main(int count, char **words)
{
    int branch, both, called, perhaps, never, looped, self = self; //: uninit self
    struct pair half, whole = {1};
    int cells[4], listed[4] = {1};
    if (any())
        branch = both = 1;
    else
        both = 2;
    use(branch); //: uninit
    set(&called);
    maybe_set(&perhaps);
    use(perhaps); //: uninit
    get(&never);
    while (any())
        looped = 1;
    use(looped); //: uninit
    half.a = 1;
    use(half.b); //: uninit
    cells[0] = 1;
    use(cells[1]);     //: uninit
    use(cells[any()]); //: uninit
    use(both + called + half.a + whole.b + cells[0] + listed[any()] + zero + count + **words);
    goto past;
    int skipped = 1;
past:
    use(skipped); //: uninit
    switch (any()) {
        int hoisted;
    default:
        use(hoisted); //: uninit; no uninit elsewhere
    }
}
