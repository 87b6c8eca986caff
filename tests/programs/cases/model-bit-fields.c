/* Bit-fields are objects of their own, within the bytes that hold them. */
#include "prelude.h"

static struct flags { unsigned a : 1, b : 3, : 0, c : 20; char after; } flags, copy;
static union { struct { unsigned low : 4, high : 4; } bits; unsigned char byte; } packed;
int main(void)
{
    flags.a = 1;  //: label a
    flags.b = 1;  //: label b
    flags.c = 1;  //: label c
    use(flags.a); //: sees flags: a
    flags.b++;    //: label more; sees flags: b
    use(*(unsigned char *)&flags); //: sees flags: a, more, (c), (initial)
    *(unsigned char *)&flags = 0;  //: label byte
    use(flags.b);                  //: sees flags: byte, (more)
    use(flags.c);                  //: sees flags: c, (byte)
    flags = copy;                  //: label copied
    use(flags.c);                  //: sees flags: copied
    packed.bits.low = 1;           //: label low
    packed.bits.high = 1;          //: label high
    use(packed.byte);              //: sees packed: low, high, (initial)
}
