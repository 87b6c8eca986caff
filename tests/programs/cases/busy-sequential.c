/* An expression is very busy if every path computes it before an operand changes. */
#include "prelude.h"

static int a, b;
static void change_a(void) { a = any(); }
int main(void)
{
    int i = any(), j = any();
    if (any()) //: busy: a + b; no busy: i * j
        use(a + b + i * j);
    else
        use(a + b);
    change_a(); //: no busy: a - b
    use(a - b); //: busy: a - b
    if (any())  //: no busy: i - j
        exit(1);
    while (any()) //: busy: i - j; no busy: i + j
        use(i + j);
    use(i - j);
    use(0); //: no busy: i - j
}
