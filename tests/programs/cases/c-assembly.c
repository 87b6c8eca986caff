/* Inline assembly reads its inputs and writes its outputs. */
#include "prelude.h"

static int x, y, z;
int main(void)
{
    x = 1;                                      //: label start; no dead-store
    __asm__("" : "=r"(y) : "r"(x));             //: label out; sees x: start
    use(y);                                     //: sees y: out, (initial)
    __asm__("" : "+m"(x));                      //: label both; sees x: start
    __asm__ volatile("" : : "r"(&z) : "memory"); //: label clobbered
    use(z);                                     //: sees z: initial, clobbered
    use(x);                                     //: sees x: both, (start), (clobbered)
}
