/* A handler that is registered once runs once. */
#include "prelude.h"

static int x;
static void finish(void)
{
    use(x); //: sees x: main
    x = 2;  //: dead-store
}
int main(void)
{
    atexit(finish);
    x = 1; //: label main
}
