/* Unknown code may leave pointers in what it is given, and return functions. */
#include "prelude.h"

void exchange(int **, int **);
void (*lookup(void (*)(void)))(void);
extern int *elsewhere;
int exported;
static int a, b, called;
static void mark(void) { called = 1; } //: label mark
int main(void)
{
    int *p = &a, *q = &b;
    exchange(&p, &q);
    b = 0;  //: label own
    *p = 1; //: label swapped
    use(b); //: sees b: own, swapped
    exported = 0;   //: label own
    *elsewhere = 1; //: label foreign
    use(exported);  //: sees exported: own, foreign
    lookup(mark)();
    use(called); //: sees called: initial, mark
}
