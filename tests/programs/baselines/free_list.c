/* Races in a block that comes from a free list, which slabs fill. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct job {
    long done, failed, spare;
};
struct link {
    struct link *next;
};
static struct link *spares;

static void release(void *block)
{
    struct link *link = block;
    link->next = spares;
    spares = link;
}

static void *allocate(void)
{
    if (!spares) {
        char *slab = malloc(8 * sizeof(struct job));
        for (size_t i = 0; i < 8; i++)
            release(slab + i * sizeof(struct job));
    }
    struct link *link = spares;
    spares = link->next;
    return link;
}

static void *worker(void *argument)
{
    struct job *job = argument;
    job->done = 1;
    job->failed = 1;
    job->spare = 1;
    return NULL;
}

int main(void)
{
    pthread_t thread;
    struct job *job = allocate();
    job->done = job->failed = job->spare = 0;
    pthread_create(&thread, NULL, worker, job);
    int seen = job->done > 0;
    seen += job->failed > 0;
#ifdef ADDED
    seen += job->spare > 0;
#endif
    pthread_join(thread, NULL);
    return seen;
}
