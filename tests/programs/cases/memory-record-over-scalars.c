/* Records are laid over arrays of pointers and over unions, and numbers over arrays of records. */
#include "prelude.h"

struct two { int *first, *second; };
struct task { int state; int *target; };
struct pair { int low, high; };
static int a, b, *slots[2];
static void *space[4];
static struct pair pairs[2];
static union { struct pair pair; int cells[4]; } number;
static void *same(void *pointer) { return pointer; }
int main(void)
{
    ((struct two *)slots)->second = &a; //: label laid
    *slots[1] = 1;                      //: label through; sees slots: laid, (initial)
    use(a);                             //: sees a: through, (initial)
    struct task *task = same(space);
    task->target = &b;
    *task->target = 1; //: label aimed
    use(b);            //: sees b: aimed, (initial)
    (&pairs[0].high)[any()] = 1; //: label walked
    use(pairs[1].low);           //: sees pairs: walked, initial
    number.cells[2] = 1;         //: label cell
    number.pair.low = 2;         //: label low
    use(((struct pair *)same(number.cells))[any()].low); //: sees number: cell, low, (initial)
}
