/* Each thread has its own copy, unless it hands out the address. */
#include "prelude.h"

static _Thread_local int own = 5, lent;
static __thread int *aimed;
static int x;
static void *work(void *borrowed)
{
    use(own); //: sees own: initial
    own = 1;  //: label work
    use(own); //: sees own: work; remote own:
    *(int *)borrowed = 1; //: label borrowed
    lent = 2;             //: label theirs
    aimed = &x;
    *aimed = 1; //: label aimed
    return 0;
}
int main(void)
{
    pthread_t first, second;
    own = 2;  //: label main
    lent = 3; //: label mine
    pthread_create(&first, 0, work, &lent);
    pthread_create(&second, 0, work, &lent);
    pthread_join(first, 0);
    pthread_join(second, 0);
    use(own);  //: sees own: main
    use(lent); //: sees lent: borrowed, (mine), (theirs), (initial)
    use(x);    //: sees x: aimed
}
