/* Any thread may run the exit handlers, under the locks that it holds. */
#include "prelude.h"

static pthread_mutex_t guard;
static int x;
static void finish(int status, void *cell) { use(*(int *)cell); } //: sees x: initial, inside, last
static void *work(void *unused)
{
    pthread_mutex_lock(&guard);
    x = 1; //: label inside
    if (any())
        exit(1);
    x = 2; //: label last
    pthread_mutex_unlock(&guard);
    return 0;
}
int main(void)
{
    pthread_t handle;
    on_exit(finish, &x);
    pthread_create(&handle, 0, work, 0);
}
