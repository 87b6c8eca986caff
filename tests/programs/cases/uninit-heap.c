/* Allocated memory has no value until it is written, unless its allocator gives it one. */
#include "prelude.h"
#include <alloca.h>

struct pair { int a, b; };
int main(void)
{
    struct pair *half = malloc(sizeof *half), *cleared = malloc(sizeof *cleared);
    char *copy = strdup("text"), *stacked = alloca(8), sized[any()];
    void *aligned;
    half->a = 1;
    use(half->a); //: no uninit
    use(half->b); //: uninit
    memset(cleared, 0, sizeof *cleared);
    use(cleared->b);       //: no uninit
    use(copy[1]);          //: no uninit
    use(stacked[1]);       //: uninit
    use(sized[0]);         //: uninit
    use(strlen(stacked));  //: uninit
    if (posix_memalign(&aligned, 16, sizeof(int)) == 0)
        use(*(int *)aligned); //: uninit heap
    while (any()) {
        int *zeroed = calloc(1, sizeof *zeroed);
        use(*zeroed); //: no uninit
    }
}
