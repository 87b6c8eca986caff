/* Unknown code that takes and gives only numbers costs no precision. */
#include "prelude.h"

long mix(long, double);
int x;
int main(void)
{
    x = 1; //: label set
    use(mix(x, 2.0));
    use(x); //: sees x: set; exact
}
