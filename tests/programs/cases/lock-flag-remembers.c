/* A flag remembers whether the lock was taken. */
#include "prelude.h"
#include <stdbool.h>

static pthread_mutex_t guard;
static int x;
static void *work(void *unused)
{
    bool is_held = false;
    while (any()) {
        if (!is_held) {
            pthread_mutex_lock(&guard);
            is_held = true;
        }
        x = 1;
        x = 2; //: label last
        if (any()) {
            pthread_mutex_unlock(&guard);
            is_held = false;
        }
    }
    if (is_held)
        pthread_mutex_unlock(&guard);
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    pthread_mutex_lock(&guard);
    use(x); //: sees x: initial, last
}
