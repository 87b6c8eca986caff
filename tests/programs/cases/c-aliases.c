/* An alias or an assembler name is the same object or function. */
#include "prelude.h"

int x;
extern int same __attribute__((alias("x")));
void set(void) { x = 2; } //: label set
void also_set(void) __attribute__((alias("set")));
extern int renamed __asm__("x");
int main(void)
{
    same = 1; //: label aliased
    use(x);   //: sees x: aliased
    also_set();
    use(renamed); //: sees: set
}
