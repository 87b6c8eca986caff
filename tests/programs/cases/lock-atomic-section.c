/* No thread runs during another's atomic section, whether it has one or not. */
#include "prelude.h"

void __VERIFIER_atomic_begin(void), __VERIFIER_atomic_end(void);
static int x, y;
static void __VERIFIER_atomic_update(void)
{
    y = 1;
    y = 2; //: label last
}
static void *work(void *unused)
{
    __VERIFIER_atomic_begin();
    x = 1; //: label inside
    x = 2; //: label last
    __VERIFIER_atomic_end();
    __VERIFIER_atomic_update();
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    __VERIFIER_atomic_begin();
    use(x); //: sees x: initial, last
    use(y); //: sees y: initial, last
    __VERIFIER_atomic_end();
    use(x); //: sees x: initial, last, (inside)
}
