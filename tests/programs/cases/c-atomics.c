/* Atomic operations read and write as others do; a failed exchange writes what was expected. */
#include "prelude.h"
#include <stdatomic.h>

static atomic_int x;
static int y;
int main(void)
{
    int expected = 0;        //: label start
    atomic_store(&x, 1);     //: label stored
    atomic_fetch_add(&x, 1); //: label added; sees x: stored
    atomic_compare_exchange_strong(&x, &expected, 5); //: label swapped; sees x: added
    use(x);                                           //: sees x: added, swapped
    use(expected);                                    //: sees expected: start, swapped
    __sync_fetch_and_add(&y, 1);                      //: label added
    __sync_bool_compare_and_swap(&y, 1, 2);           //: label swapped
    use(__atomic_load_n(&y, __ATOMIC_SEQ_CST));       //: sees y: added, swapped
}
