/* realloc keeps the pointers of the old block, and adds memory that has no value. */
#include "prelude.h"

static int x;
int main(void)
{
    int **table = malloc(sizeof *table);
    table[0] = &x;
    table = realloc(table, 2 * sizeof *table);
    *table[0] = 1; //: label through
    use(x);        //: sees x: through
    int *fresh = realloc(0, sizeof *fresh);
    use(*fresh); //: uninit
    int *small = calloc(1, sizeof *small), *grown = realloc(small, 2 * sizeof *grown);
    use(grown[1]); //: uninit
}
