/* Two locks that are taken through parameters, in either order. */
#include "prelude.h"

struct account { pthread_mutex_t guard; int balance; };
static struct account left, right;
static void transfer(struct account *from, struct account *to)
{
    pthread_mutex_lock(&from->guard);
    pthread_mutex_lock(&to->guard);
    from->balance = 1;
    from->balance = 2; //: label last
    pthread_mutex_unlock(&from->guard);
    pthread_mutex_unlock(&to->guard);
}
static void *work(void *unused)
{
    transfer(&left, &right);
    transfer(&right, &left);
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    pthread_mutex_lock(&right.guard);
    use(left.balance + right.balance); //: sees left: initial, last; sees right: initial, last
}
