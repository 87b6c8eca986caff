/* Each worker takes from its own queue, so the items of the two queues never meet. */
#include "prelude.h"

struct queue { pthread_mutex_t lock; void **slots; unsigned head, tail; };
struct job { int result; };
static struct job upload, download;
static struct queue *uploads, *downloads;
static struct queue *queue_new(void)
{
    struct queue *queue = calloc(1, sizeof *queue);
    pthread_mutex_init(&queue->lock, NULL);
    queue->slots = calloc(8, sizeof *queue->slots);
    return queue;
}
static void queue_put(struct queue *queue, void *item)
{
    pthread_mutex_lock(&queue->lock);
    queue->slots[queue->tail++ % 8] = item;
    pthread_mutex_unlock(&queue->lock);
}
static void queue_take(struct queue *queue, void **item)
{
    pthread_mutex_lock(&queue->lock);
    *item = queue->slots[queue->head++ % 8];
    pthread_mutex_unlock(&queue->lock);
}
static void *uploader(void *argument)
{
    void *item;
    queue_take(uploads, &item);
    ((struct job *)item)->result = 1; //: label uploaded; race upload
    return argument;
}
static void *downloader(void *argument)
{
    void *item;
    queue_take(downloads, &item);
    ((struct job *)item)->result = 2; //: label downloaded; no race
    return argument;
}
int main(void)
{
    pthread_t first, second;
    uploads = queue_new();
    downloads = queue_new();
    queue_put(uploads, &upload);
    queue_put(downloads, &download);
    pthread_create(&first, NULL, uploader, NULL);
    pthread_create(&second, NULL, downloader, NULL);
    use(upload.result); //: sees upload: initial, uploaded; race upload
    pthread_join(first, NULL);
    pthread_join(second, NULL);
    use(download.result); //: sees download: downloaded, (initial)
}
