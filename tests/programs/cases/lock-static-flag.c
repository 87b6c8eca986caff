/* A flag that is set before the threads start decides the lock and the unlock alike. */
#include <pthread.h>

extern int choice(void);

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER, other = PTHREAD_MUTEX_INITIALIZER;
static int locking, changing;

static void enter(void)
{
    if (locking)
        pthread_mutex_lock(&guard); //: no deadlock
}

static void leave(void)
{
    if (locking)
        pthread_mutex_unlock(&guard);
}

static void *work(void *unused)
{
    while (choice()) {
        enter();
        leave();
        if (changing)
            pthread_mutex_lock(&other); //: deadlock
        if (changing)
            pthread_mutex_unlock(&other);
    }
    return unused;
}

int main(void)
{
    pthread_t thread;
    locking = choice();
    pthread_create(&thread, NULL, work, NULL);
    changing = choice();
    return 0;
}
