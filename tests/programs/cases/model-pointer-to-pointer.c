/* Writes through chains of pointers and through what calls return. */
#include "prelude.h"

static int x, y, *aim = &x;
static int *pick(int *first, int *second) { return second; }
static void redirect(int **pointer) { *pointer = &y; }
int main(void)
{
    int *local = &x;
    *local = 1; //: label first
    local = &y;
    *local = 2; //: label second
    use(x);     //: sees x: first
    use(y);     //: sees y: second
    *pick(&y, &x) = 3; //: label picked
    *pick(&x, &y) = 4; //: label again
    use(x);            //: sees x: picked
    use(y);            //: sees y: again
    redirect(&aim);
    *aim = 5; //: label aimed
    use(y);   //: sees y: aimed, (again)
}
