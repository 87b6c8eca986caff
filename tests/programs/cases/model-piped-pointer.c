/* A pointer crosses to another thread through a pipe or an atomic variable. */
#include "prelude.h"
#include <stdatomic.h>

static int ends[2], x, y;
static _Atomic(int *) mailbox;
static void *work(void *unused)
{
    int *target;
    read(ends[0], &target, sizeof target);
    *target = 1;                       //: label piped
    *atomic_exchange(&mailbox, 0) = 1; //: label mailed
    return 0;
}
int main(void)
{
    pthread_t handle;
    int local = 0, *address = &local, *expected = 0; //: label start
    pipe(ends);
    pthread_create(&handle, 0, work, 0);
    write(ends[1], &address, sizeof address);
    atomic_compare_exchange_strong(&mailbox, &expected, &y);
    use(local); //: sees local: start, piped
    use(x);     //: sees x: initial
    use(y);     //: sees y: initial, mailed
}
