/* Readers exclude writers and not each other; a spin lock excludes all. */
#include "prelude.h"

static pthread_rwlock_t shared = PTHREAD_RWLOCK_INITIALIZER;
static pthread_spinlock_t spin;
static int x, y, z;
static void *work(void *unused)
{
    pthread_rwlock_wrlock(&shared);
    x = 1; //: label inside
    x = 2; //: label last
    pthread_rwlock_unlock(&shared);
    pthread_rwlock_rdlock(&shared);
    pthread_rwlock_rdlock(&shared);
    y = 1; //: label inside
    pthread_rwlock_unlock(&shared);
    y = 2; //: label last
    pthread_rwlock_unlock(&shared);
    pthread_spin_lock(&spin);
    z = 1;
    z = 2; //: label last
    pthread_spin_unlock(&spin);
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_spin_init(&spin, PTHREAD_PROCESS_PRIVATE);
    pthread_create(&handle, 0, work, 0);
    if (pthread_rwlock_tryrdlock(&shared) == 0) {
        use(x); //: sees x: initial, last
        use(y); //: sees y: initial, inside, last
        pthread_rwlock_unlock(&shared);
    }
    pthread_rwlock_wrlock(&shared);
    use(y); //: sees y: initial, last
    pthread_rwlock_unlock(&shared);
    if (pthread_spin_trylock(&spin) == 0)
        use(z); //: sees z: initial, last
}
