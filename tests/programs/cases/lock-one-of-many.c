/* Locks that share a name may differ, and then exclude nobody. */
#include "prelude.h"

static pthread_mutex_t left, right, row[4], *made[2];
static _Thread_local pthread_mutex_t own;
static int x[5];
static void section(pthread_mutex_t *lock, int *cell)
{
    pthread_mutex_lock(lock);
    use(*cell); //: sees x[0]: initial, inside, last; sees x[1]: initial, inside, last; sees x[2]: initial, inside, last; sees x[3]: initial, inside, last; sees x[4]: initial, inside, last
    *cell = 1;  //: label inside
    *cell = 2;  //: label last
    pthread_mutex_unlock(lock);
}
static void *work(void *unused)
{
    pthread_mutex_t local = PTHREAD_MUTEX_INITIALIZER;
    section(any() ? &left : &right, &x[0]);
    section(&row[any()], &x[1]);
    section(made[any()], &x[2]);
    section(&own, &x[3]);
    section(&local, &x[4]);
    return 0;
}
int main(void)
{
    pthread_t handle;
    for (int i = 0; i < 2; i++)
        made[i] = calloc(1, sizeof *made[i]);
    pthread_create(&handle, 0, work, 0);
    work(0);
}
