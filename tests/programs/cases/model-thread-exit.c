/* A thread ends in a callee, and its result reaches the join either way. */
#include "prelude.h"

static int x, returned, thrown, other;
static void leave(void) { pthread_exit(&thrown); }
static void *work(void *unused)
{
    x = 1; //: label early
    if (any())
        leave();
    x = 2; //: label late
    return &returned;
}
static void *unrelated(void *unused) { return &other; }
int main(void)
{
    pthread_t first, second;
    void *result;
    pthread_create(&first, 0, work, 0);
    pthread_create(&second, 0, unrelated, 0);
    pthread_join(first, &result); //: label joined
    use(x);                       //: sees x: early, late
    *(int *)result = 1;           //: label through; sees result: joined
    use(returned);                //: sees returned: initial, through
    use(thrown);                  //: sees thrown: initial, through
    use(other);                   //: sees other: initial
}
