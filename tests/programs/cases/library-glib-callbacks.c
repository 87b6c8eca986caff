/* GLib keeps what a once-routine returns, and a queue's last reference destroys its items at once. */
#include "prelude.h"

typedef struct {
    int status;
    void *retval;
} GOnce;
void *g_once_impl(GOnce *, void *(*)(void *), void *), *g_async_queue_new_full(void (*)(void *));
void g_async_queue_unref(void *);

static pthread_mutex_t guard;
static int value;

static void *make(void *unused)
{
    return &value;
}

static void destroy(void *item)
{
    pthread_mutex_lock(&guard); //: deadlock
    pthread_mutex_unlock(&guard);
}

int main(void)
{
    static GOnce once;
    *(int *)g_once_impl(&once, make, NULL) = 1; //: label made
    use(value);                                 //: sees value: made, (initial)
    void *queue = g_async_queue_new_full(destroy);
    pthread_mutex_lock(&guard);
    g_async_queue_unref(queue);
}
