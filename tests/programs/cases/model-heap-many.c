/* One place that allocates twice makes two blocks, so a write to one spares the other. */
#include "prelude.h"

static int *cached(void)
{
    static int *block;
    if (!block)
        block = malloc(sizeof *block);
    return block;
}
static void recurse(int *outer)
{
    int local = 1; //: label declared
    if (outer) {
        local = 2;   //: label inner
        use(*outer); //: sees local: declared, (inner), (initial)
    } else {
        recurse(&local);
    }
}
int main(void)
{
    int *previous = 0, *current = 0;
    while (any()) {
        previous = current;
        current = malloc(sizeof *current);
        *current = 1; //: label fresh
        if (previous)
            use(*previous); //: sees heap: last, (fresh), (initial)
        *current = 2; //: label last
    }
    *cached() = 1;  //: label cached
    use(*cached()); //: sees heap: cached, (initial)
    recurse(0);
}
