/* Every order is a real one, so the answer stays exact until there are too many. */
#include "prelude.h"

static int x;
static int next(void) { return x++; }
static int get(void) { return x; }

int main(void)
{
    use(x + x + x + x + x + x + x + x + next());          //: no approximation
    use(get() + get() + get() + get() + get() + get());   //: no approximation
    use(next() + next() + next() + next());               //: no approximation
    use(next() + next() + next() + next() + next());      //: approximation construct
    use((any() ? next() + x : 0) + 1 + any());            //: no approximation
    use((any() ? (next(), next()) : 0) + x);              //: approximation construct
}
