/* A function that returns its argument's field serves each caller apart. */
#include "prelude.h"

struct queue { pthread_mutex_t guard; int length; };
static struct queue inbox, outbox;
static pthread_mutex_t *lock_of(struct queue *queue) { return &queue->guard; }
static void update(struct queue *queue)
{
    pthread_mutex_lock(lock_of(queue));
    queue->length = 1;
    queue->length = 2; //: label last
    pthread_mutex_unlock(lock_of(queue));
}
static void *work(void *unused)
{
    update(&inbox);
    update(&outbox);
    return 0;
}
int main(void)
{
    pthread_t handle;
    pthread_create(&handle, 0, work, 0);
    pthread_mutex_lock(lock_of(&inbox));
    use(inbox.length); //: sees inbox: initial, last
}
