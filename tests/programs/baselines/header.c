/* Races in a block that lies behind an allocator's header. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct job {
    long done, failed, spare;
};
struct header {
    size_t size;
};

static void *allocate(size_t size)
{
    struct header *header = malloc(sizeof *header + size);
    header->size = size;
    return header + 1;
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
    struct job *job = allocate(sizeof *job);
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
