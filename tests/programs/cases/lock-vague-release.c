/* An unlock whose target is in doubt may release any lock that it could be. */
#include "prelude.h"

pthread_mutex_t *lookup(int);
static pthread_mutex_t left, right, row[4];
static int x, y, z;
static void *work(void *unused)
{
    pthread_mutex_lock(&left);
    pthread_mutex_lock(&right);
    x = 1; //: label inside
    pthread_mutex_unlock(any() ? &left : &right);
    x = 2; //: label last
    return 0;
}
static void *indexed(void *unused)
{
    pthread_mutex_lock(&row[1]);
    y = 1; //: label inside
    pthread_mutex_unlock(&row[any()]);
    y = 2; //: label last
    return 0;
}
static void *unknown(void *unused)
{
    pthread_mutex_lock(&left);
    z = 1; //: label inside
    pthread_mutex_unlock(lookup(0));
    z = 2; //: label last
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    pthread_create(&handle, 0, indexed, 0);
    pthread_create(&handle, 0, unknown, 0);
    pthread_mutex_lock(&left);
    use(x); //: sees x: initial, inside, last
    use(z); //: sees z: initial, inside, last
    pthread_mutex_lock(&row[1]);
    use(y); //: sees y: initial, inside, last
}
