/* A key's destructor runs at the end of the thread, before the join, with that key's value. */
#include "prelude.h"

static pthread_key_t key, plain;
static int x, cell, other;
static void destroy(void *value)
{
    use(x);            //: sees x: last
    *(int *)value = 2; //: label destroyed
}
static void *work(void *unused)
{
    pthread_setspecific(key, &cell);
    pthread_setspecific(plain, &other);
    *(int *)pthread_getspecific(key) = 1; //: label set
    x = 1;
    x = 2; //: label last
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_key_create(&key, destroy);
    pthread_key_create(&plain, 0);
    pthread_create(&handle, 0, work, 0);
    pthread_join(handle, 0);
    use(cell);  //: sees cell: destroyed, (set), (initial)
    use(other); //: sees other: initial, (set), (destroyed)
    cell = 3;   //: label own
    use(cell);  //: sees cell: own
}
