/* A node that hangs from another's second link is published with it. */
#include "prelude.h"

struct link {
    struct link *next;
};

struct job {
    struct link queue, helper;
    int progress;
};

static pthread_mutex_t guard;
static struct link *jobs;

static void *work(void *unused)
{
    pthread_mutex_lock(&guard);
    if (jobs)
        ((struct job *)((struct job *)jobs)->helper.next)->progress++; //: race
    pthread_mutex_unlock(&guard);
    return NULL;
}

int main(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, work, NULL);
    while (any()) {
        struct job *job = calloc(1, sizeof *job), *helper = calloc(1, sizeof *helper);
        job->helper.next = &helper->queue;
        pthread_mutex_lock(&guard);
        job->queue.next = jobs;
        jobs = &job->queue;
        pthread_mutex_unlock(&guard);
        helper->progress = 0; //: race
    }
}
