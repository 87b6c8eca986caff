/* A new block for each thread, and a thread's own stack and thread-locals. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

//: no race elsewhere
extern int choice(void);
extern void sink(long);

struct job {
    int value;
    char *buffer;
};

static _Thread_local int mine, lent;
static int *_Atomic loan;

static void *own(void *argument)
{
    struct job *job = argument;
    job->value++;
    job->buffer[choice()]++;
    free(job->buffer);
    free(job);
    return NULL;
}

static void *listed(void *job)
{
    return ((struct job *)job)->value++, NULL;
}
static void *twice(void *job)
{
    return ((struct job *)job)->value++, NULL; //: race
}
static void *hoisted(void *job)
{
    return ((struct job *)job)->value++, NULL; //: race
}
static void *touched(void *job)
{
    return ((struct job *)job)->value++, NULL; //: race
}
static void *sometimes(void *job)
{
    return ((struct job *)job)->value++, NULL; //: race
}
static void *on_stack(void *id)
{
    return sink(*(int *)id), NULL; //: race
}
static void *one_buffer(void *job)
{
    return ((struct job *)job)->buffer[0]++, NULL; //: race
}
static void fill(char *buffer)
{
    buffer[0] = 1;
}

static void *local(void *unused)
{
    static char *_Atomic last;
    char buffer[8];
    last = buffer;
    fill(buffer);
    buffer[1] = 2;
    mine++;
    lent++; //: race
    loan = &lent;
    ++*loan; //: race
    return unused;
}

int main(void)
{
    static struct job *jobs[8];
    struct job *before = malloc(sizeof *before), *last = NULL;
    char *common = malloc(8);
    pthread_t thread;
    for (int i = 0; i < 8; i++) {
        struct job *job = malloc(sizeof *job);
        job->value = i;
        job->buffer = malloc(8);
        pthread_create(&thread, NULL, own, job);

        jobs[i] = malloc(sizeof *job);
        jobs[i]->value = i;
        pthread_create(&thread, NULL, listed, jobs[i]);

        job = malloc(sizeof *job);
        pthread_create(&thread, NULL, twice, job);
        pthread_create(&thread, NULL, twice, job);

        pthread_create(&thread, NULL, hoisted, before);

        job = malloc(sizeof *job);
        pthread_create(&thread, NULL, touched, job);
        job->value = i; //: race

        if (!last || choice())
            last = malloc(sizeof *job);
        pthread_create(&thread, NULL, sometimes, last);

        int id = i; //: race
        pthread_create(&thread, NULL, on_stack, &id);

        job = malloc(sizeof *job);
        job->buffer = common;
        pthread_create(&thread, NULL, one_buffer, job);
        pthread_create(&thread, NULL, local, NULL);
    }
}
