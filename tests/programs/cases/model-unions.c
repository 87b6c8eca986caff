/* Members of a union overlap; a write hides earlier ones only if it covers them. */
#include "prelude.h"

static union { int whole; float real; char bytes[4]; } small;
static union { struct { int low, high; } halves; long whole; int *pointer; } wide;
static struct { int tag; union { int number; char letter; }; } tagged;
static int x;
int main(void)
{
    small.whole = 1;
    small.real = 2;      //: label real
    use(small.bytes[1]); //: sees small: real
    wide.whole = 0;      //: label whole
    wide.halves.low = 1; //: label low
    use(wide.whole);     //: sees wide: whole, low
    use(wide.halves.high); //: sees wide: whole, (low)
    wide.pointer = &x;
    *(int *)wide.whole = 1; //: label punned
    use(x);                 //: sees x: punned, (initial)
    tagged.tag = 1;         //: label tag
    tagged.number = 2;      //: label number
    tagged.letter = 3;      //: label letter
    use(tagged.tag);        //: sees tagged: tag
    use(tagged.number);     //: sees tagged: number, letter
}
