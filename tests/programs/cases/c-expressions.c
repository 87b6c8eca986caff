/* Only what C evaluates reads or writes. */
#include "prelude.h"

static int x, y;
int main(void)
{
    any() ? (x = 1) : (y = 1); //: label either
    use(x);                    //: sees x: initial, either
    x = 2;                     //: label two
    (void)(any() ?: (x = 3));  //: label elvis
    use(x);                    //: sees x: two, elvis
    use(({ x = 4; x; }));      //: label block; sees x: block
    use(_Generic(x++, int: y, default: x++)); //: sees x:
    use(__builtin_choose_expr(1, y, x++));    //: sees x:
    use(sizeof(int[x++]));                    //: label sized; sees x: block
    __typeof__(x++) copy = x;                 //: sees x: sized
    x += y = 5;                               //: label both; sees x: sized
    use(x + y);                               //: sees x: both; sees y: both
}
