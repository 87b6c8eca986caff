/* A bounded queue of print jobs. */
#include "queue.h"

#include <pthread.h>

enum { CAPACITY = 8 };

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int jobs[CAPACITY];
static int head, pending, closed;

void queue_put(int pages)
{
    pthread_mutex_lock(&guard);
    while (pending == CAPACITY)
        pthread_cond_wait(&changed, &guard);
    jobs[(head + pending) % CAPACITY] = pages;
    pending++;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&guard);
}

int queue_take(void)
{
    int pages = 0;
    pthread_mutex_lock(&guard);
    while (pending == 0 && !closed)
        pthread_cond_wait(&changed, &guard);
    if (pending > 0) {
        pages = jobs[head];
        head = (head + 1) % CAPACITY;
        pending--;
        pthread_cond_broadcast(&changed);
    }
    pthread_mutex_unlock(&guard);
    return pages;
}

void queue_close(void)
{
    pthread_mutex_lock(&guard);
    closed = 1;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&guard);
}

int queue_backlog(void)
{
    return pending; /* a fault: the lock is not taken */
}
