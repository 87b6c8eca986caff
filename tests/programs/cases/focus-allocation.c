/* An object is allocated before any thread has it, though others are allocated beside that thread. */
#include "prelude.h"

struct job {
    pthread_mutex_t guard;
    int step;
};

static void *work(void *argument)
{
    struct job *job = argument;
    pthread_mutex_lock(&job->guard);
    use(job->step); //: sees heap: made, stepped
    job->step = 1;  //: label stepped
    use(job->step); //: sees heap: stepped
    pthread_mutex_unlock(&job->guard);
    return NULL;
}

int main(void)
{
    while (any()) {
        struct job *job = calloc(1, sizeof *job); //: label made
        pthread_mutex_init(&job->guard, NULL);
        for (pthread_t thread; any();)
            pthread_create(&thread, NULL, work, job);
    }
}
