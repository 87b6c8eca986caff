/* Races in a block that is carved from an arena on the heap. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct job {
    long done, failed, spare;
};
static char *arena;
static size_t used;

static void *allocate(size_t size)
{
    if (!arena)
        arena = malloc(4096);
    void *block = arena + used;
    used += size;
    return block;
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
