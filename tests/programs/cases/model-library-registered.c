/* A library calls back what its callers registered, which may call it in turn. */
#include "prelude.h"

static void (*hook)(int *); //: options --library
static int x, y;
void set_hook(void (*function)(int *)) { hook = function; }
void run(void)
{
    y = 1;    //: label own
    hook(&x); //: label hook
    use(x);   //: sees x: initial, hook
    use(y);   //: sees y: own
}
