/* Exit handlers run once each, in reverse order of registration, and then destructors. */
#include "prelude.h"

static int x;
static void early(void) { use(x); x = 3; } //: label early; sees x: late, (main), (early)
static void late(void) { use(x); x = 2; }  //: label late; sees x: main, (early), (late)
__attribute__((destructor)) static void last(void) { use(x); } //: sees x: early, (late), (main)
int main(void)
{
    atexit(early);
    atexit(late);
    x = 1; //: label main
}
