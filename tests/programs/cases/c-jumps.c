/* Computed gotos, case ranges and jumps into loops. */
#include "prelude.h"

static int x;
int main(void)
{
    static void *const targets[] = {&&first, &&second};
    x = 1; //: label start
    goto *targets[any()];
first:
    x = 2; //: label first
second:
    use(x); //: sees x: start, first
    x = 3;  //: label before
    switch (any()) {
    case 0:
        do {
            x = 4; //: label top
        case 1 ... 5:
            use(x); //: sees x: before, top
            x = 5;  //: label bottom
        } while (any());
    }
    use(x); //: sees x: before, bottom
}
