/* Liveness follows calls, pointers and parts. */
#include "prelude.h"

static int x, y, cells[4];
static struct { int a, b; } pair;
static void read_x(void) { use(x); }
static void set(int *target) { *target = 1; } //: no dead-store
int main(void)
{
    int local = 1; //: dead-store
    x = 1;         //: no dead-store; no live: x, local
    read_x();      //: live: x
    x = 2;         //: dead-store
    set(&x);       //: no live: x
    read_x();
    y = 1;                  //: no dead-store
    *(any() ? &x : &y) = 2; //: live: y; no dead-store
    use(y);
    pair.a = 1;       //: dead-store
    pair.b = 1;       //: no dead-store
    use(pair.b);      //: live: pair.b; no live: pair.a
    cells[1] = 1;     //: no dead-store
    cells[any()] = 2; //: no dead-store
    use(cells[1]);
    for (local = 0; any(); local++) //: no dead-store
        use(local);
    x = 3; //: dead-store
}
