/* The threads, mutexes and waits of <threads.h>. */
#include "prelude.h"
#include <threads.h>

static mtx_t plain, nesting;
static cnd_t changed;
static int x, y, z;
static int work(void *unused)
{
    mtx_lock(&plain);
    x = 1; //: label inside
    x = 2; //: label waiting
    cnd_wait(&changed, &plain);
    x = 3; //: label last
    mtx_unlock(&plain);
    mtx_lock(&nesting);
    mtx_lock(&nesting);
    y = 1;
    mtx_unlock(&nesting);
    y = 2; //: label last
    mtx_unlock(&nesting);
    z = 1; //: label early
    if (any())
        thrd_exit(1);
    z = 2; //: label late
    return 0;
}
int main(void)
{
    thrd_t handle;
    int result;
    mtx_init(&plain, mtx_timed);
    mtx_init(&nesting, mtx_plain | mtx_recursive);
    if (thrd_create(&handle, work, 0) != thrd_success)
        return 1;
    if (mtx_trylock(&plain) == thrd_success) {
        use(x); //: sees x: initial, waiting, last
        mtx_unlock(&plain);
    } else {
        use(x); //: sees x: initial, inside, waiting, last
    }
    mtx_lock(&nesting);
    use(y); //: sees y: initial, last
    mtx_unlock(&nesting);
    thrd_join(handle, &result);
    use(z);      //: sees z: early, late
    use(result); //: no uninit
}
