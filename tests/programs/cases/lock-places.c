/* One lock excludes wherever it lies: in a field, an element, on the heap or on the stack. */
#include "prelude.h"

struct account { pthread_mutex_t guard; int balance; };
static struct { struct account inner; } nested;
static struct account several[4], *allocated;
static void update(struct account *account)
{
    pthread_mutex_lock(&account->guard);
    account->balance = 1;
    account->balance = 2; //: label last
    pthread_mutex_unlock(&account->guard);
}
static void *work(void *on_stack)
{
    update(&nested.inner);
    update(&several[2]);
    update(allocated);
    update(on_stack);
    return 0;
}
static void inspect(struct account *account)
{
    pthread_mutex_lock(&account->guard);
    use(account->balance); //: sees nested: initial, last; sees several: initial, last; sees heap: made, last; sees local: made, last
    pthread_mutex_unlock(&account->guard);
}
int main(void)
{
    pthread_t handle;
    struct account local = {PTHREAD_MUTEX_INITIALIZER, 0}; //: label made
    allocated = calloc(1, sizeof *allocated);              //: label made
    pthread_create(&handle, 0, work, &local);
    inspect(&nested.inner);
    inspect(several + 2);
    inspect(allocated);
    inspect(&local);
    pthread_join(handle, 0);
}
