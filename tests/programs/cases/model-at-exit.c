/* Exit handlers run at exit and when main returns, beside other threads, and in outside
 * code. Not at _exit. */
#include "prelude.h"

static int x, y;
static void report(void)
{
    use(x); //: sees x: early, exited, returned
    use(y); //: sees y: initial, work
}
static void *work(void *unused) { y = 1; return 0; } //: label work
int main(void)
{
    pthread_t handle;
    atexit(report);
    pthread_create(&handle, 0, work, 0);
    x = 1; //: label early
    if (any()) {
        x = 4; //: dead-store
        _exit(1);
    }
    x = 2; //: label exited; no dead-store
    if (any())
        exit(1);
    x = 3; //: label returned; no dead-store
    return 0;
}
