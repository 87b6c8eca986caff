/* A write that is overwritten before its lock is released is never seen under that lock. */
#include <pthread.h>

//: no race elsewhere; no deadlock elsewhere
static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static int state;

static void *update(void *unused)
{
    pthread_mutex_lock(&guard);
    state = -1; //: label draft; race state; no dead-store
    state = 2;  //: label final; race state
    pthread_mutex_unlock(&guard);
    return unused;
}

int main(void)
{
    pthread_t thread;
    pthread_create(&thread, 0, update, 0);
    pthread_mutex_lock(&guard);
    int locked = state; //: sees state: initial, final; remote state: final; live: state
    pthread_mutex_unlock(&guard);
    int bare = state; //: sees state: initial, draft, final; race state; schedule state: draft
    pthread_join(thread, 0);
    return locked + bare + state; //: sees state: final; no schedule state: draft
}
