/* An expression is available if every path computed it and no operand changed since. */
#include "prelude.h"

static int a, b, c;
static void change_b(void) { b = any(); }
static void harmless(void) { c = 1; }
int main(void)
{
    int i = any(), j = any(), *p = any() ? &a : &c;
    use(a + b); //: no available: a + b
    harmless(); //: available: a + b
    change_b(); //: available: a + b
    use(0);     //: no available: a + b
    if (any())
        use(i * j + (a - b));
    else
        use(a - b);
    *p = 1;    //: available: a - b; no available: i * j
    use(i * j); //: no available: a - b
    while (any()) {
        use(0); //: available: i * j
    }
    i = i + j;
    use(0); //: no available: i * j, i + j
    use(any() && a * c);
    use(*p + j); //: no available: a * c
    c = 2;       //: available: *p + j
    use(0);      //: no available: *p + j
}
