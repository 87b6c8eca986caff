/* The sign of a result tells whether a function kept its lock. */
#include "prelude.h"

static pthread_mutex_t first, second, third;
static int guarded = -1, unguarded = -1;

static int open_local(void)
{
    pthread_mutex_lock(&first); //: no deadlock
    const int descriptor = any();
    if (descriptor < 0) {
        pthread_mutex_unlock(&first);
        return any() ? -1 : -2;
    }
    return descriptor;
}

static int open_guarded(void)
{
    pthread_mutex_lock(&second); //: no deadlock
    if (guarded < 0)
        guarded = any();
    if (guarded < 0) {
        pthread_mutex_unlock(&second);
        return -1;
    }
    return guarded;
}

static int open_unguarded(void)
{
    pthread_mutex_lock(&third); //: deadlock
    if (unguarded < 0) {
        pthread_mutex_unlock(&third);
        return -1;
    }
    return unguarded;
}

static void *work(void *unused)
{
    while (any()) {
        if (open_local() > -1)
            pthread_mutex_unlock(&first);
        if (open_guarded() >= 0)
            pthread_mutex_unlock(&second);
        unguarded = any();
    }
    while (any())
        if (open_unguarded() >= 0)
            pthread_mutex_unlock(&third);
    return unused;
}

int main(void)
{
    for (pthread_t thread; any();)
        pthread_create(&thread, NULL, work, NULL);
}
