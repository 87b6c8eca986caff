/* One block holds a struct of one type and later of another. */
#include "prelude.h"

struct first { long count; int *pointer; int tail; };
struct second { int *left, *right; long size; };
static int x;
int main(void)
{
    void *block = malloc(sizeof(struct first));
    struct first *first = block;
    struct second *second = block;
    first->count = 1;
    second->left = &x;
    second->right = &x;
    second->size = 2;   //: label size
    use(second->size);  //: sees heap: size, (initial)
    *second->right = 1; //: label through
    use(x);             //: sees x: through, (initial)
}
