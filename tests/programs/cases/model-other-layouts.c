/* Memory that is used through an unrelated struct is still the same memory. */
#include "prelude.h"

struct raw { long word; void *pointer; };
struct typed { int low, high; int *target; };
struct vector { float x, y, z; };
static struct typed typed;
static struct vector vector;
static int x;
int main(void)
{
    struct raw *raw = (struct raw *)&typed;
    raw->word = 1;   //: label word
    use(typed.high); //: sees typed: word, (initial)
    raw->pointer = &x;
    *typed.target = 1; //: label through
    use(x);            //: sees x: through, (initial)
    (&vector.x)[any()] = 1; //: label walked
    use(vector.z);          //: sees vector: initial, walked
    for (char *byte = (char *)&typed; byte < (char *)(&typed + 1); byte++)
        *byte = 0;  //: label bytes
    use(typed.low); //: sees typed: bytes, (word), (initial)
    *(int *)((char *)&typed + any()) = 1; //: label offset
    use(typed.high);                      //: sees typed: offset, (bytes), (word), (initial)
}
