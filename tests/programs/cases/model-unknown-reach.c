/* Unknown code may read and write all that its arguments reach or reached before, and nothing else. */
#include "prelude.h"

struct holder { int *open; const int *closed; };
void change(struct holder *), inspect(const struct holder *), by_value(struct holder), untyped(void *);
static int a, b, c, d, e, f, spare;
static struct { int given, kept; } halves;
int exported;
int main(void)
{
    struct holder first = {&a, &b}, second = {&c, 0}, third = {&d, 0}; //: label start
    int *inner = &e;
    change(&first); //: label change; sees b: initial; approximation
    use(a);         //: sees a: initial, change
    use(b);         //: sees b: initial
    inspect(&second);         //: label inspect
    use((long)second.closed); //: sees second: start
    use(c);                   //: sees c: initial, inspect, (change)
    by_value(third);          //: label value
    use(d);                   //: sees d: initial, value, (change), (inspect)
    untyped(&inner);          //: label untyped
    use(e);                   //: sees e: initial, untyped, (change), (inspect), (value)
    use(a);                   //: sees a: initial, change, inspect, value, untyped
    use(spare);               //: sees spare: initial
    use(exported);            //: sees exported: initial
}
