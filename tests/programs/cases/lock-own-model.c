/* A user's models replace bodies and describe functions that have none. */
#include "prelude.h"

static int spin; //: options --models tests/programs/cases/lock-own-model.models
void task_start(void (*)(int *), int *), observe(int *), *pool_get(size_t);
static void spin_acquire(int *lock) { while (__sync_lock_test_and_set(lock, 1)); }
static int spin_try(int *lock) { return !__sync_lock_test_and_set(lock, 1); }
static void spin_release(int *lock) { __sync_lock_release(lock); }
static void work(int *cell)
{
    spin_acquire(&spin);
    *cell = 1; //: label inside
    *cell = 2; //: label last
    spin_release(&spin);
}
int main(void)
{
    int *cell = pool_get(sizeof *cell);
    *cell = 0; //: label start
    observe(cell);
    task_start(work, cell);
    if (spin_try(&spin))
        use(*cell); //: sees heap: start, last
    else
        use(*cell); //: sees heap: start, inside, last
}
