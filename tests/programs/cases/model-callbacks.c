/* A call through a pointer reaches what the pointer may hold, and nothing else of its type. */
#include "prelude.h"

struct operations { void (*open)(int *), (*close)(int *); };
static int x, y;
static void open_it(int *target) { *target = 1; }  //: label opened
static void close_it(int *target) { *target = 2; } //: label closed
static void other(int *target) { *target = 3; }    //: label other
static void typed(long *target) { y = 1; }         //: label typed
static const struct operations operations = {.close = close_it, .open = open_it};
static void (*const table[])(int *) = {open_it, other};
static void (*choose(void))(int *) { return close_it; }
static void apply(void (*action)(int *), int *target) { action(target); }
int main(void)
{
    const struct operations *chosen = &operations;
    chosen->open(&x);
    use(x); //: sees x: opened
    choose()(&x);
    use(x); //: sees x: closed
    table[any()](&x);
    use(x); //: sees x: opened, other
    apply(open_it, &x);
    apply(close_it, &y);
    use(x); //: sees x: opened
    use(y); //: sees y: closed
    void *erased = (void *)typed;
    ((void (*)(void *))erased)(0);
    use(y); //: sees y: typed
}
