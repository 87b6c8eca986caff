/* Every constructor has run, once, before main. */
#include "prelude.h"

static int x, y, z;
static void *work(void *unused) { z = 1; use(z); z = 2; return 0; } //: label work; remote z:
__attribute__((constructor(102))) static void second(void) { use(x); x = 2; } //: label second; sees x: first
__attribute__((constructor(101))) static void first(void) { use(x); x = 1; } //: label first; sees x: initial
__attribute__((constructor)) static void third(void)
{
    pthread_t handle;
    y = 1; //: label third
    pthread_create(&handle, 0, work, 0);
}
int main(void)
{
    use(x); //: sees x: second
    use(y); //: sees y: third
    use(z); //: sees z: initial, work
}
