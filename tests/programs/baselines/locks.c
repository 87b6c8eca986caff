/* A deadlock between locks in blocks that lie behind an allocator's header. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct account {
    pthread_mutex_t guard;
    int balance;
};
static struct account *from, *to;

static void *allocate(size_t size)
{
    size_t *header = calloc(1, 2 * sizeof *header + size);
    *header = size;
    return header + 2;
}

static void *worker(void *argument)
{
    pthread_mutex_lock(&from->guard);
    pthread_mutex_lock(&to->guard);
    to->balance = argument != NULL;
    pthread_mutex_unlock(&to->guard);
    pthread_mutex_unlock(&from->guard);
    return NULL;
}

int main(void)
{
    pthread_t thread;
    from = allocate(sizeof *from);
    to = allocate(sizeof *to);
    pthread_mutex_init(&from->guard, NULL);
    pthread_mutex_init(&to->guard, NULL);
    pthread_create(&thread, NULL, worker, NULL);
    pthread_mutex_lock(&to->guard);
    pthread_mutex_lock(&from->guard);
    int seen = to->balance;
    pthread_mutex_unlock(&from->guard);
    pthread_mutex_unlock(&to->guard);
#ifdef ADDED
    seen += to->balance;
#endif
    pthread_join(thread, NULL);
    return seen;
}
