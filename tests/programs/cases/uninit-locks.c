/* A lock does not order a write before a read; a create does. */
#include "prelude.h"

static pthread_mutex_t guard;
struct job { int early, late; };
static void *work(void *argument)
{
    struct job *job = argument;
    pthread_mutex_lock(&guard);
    use(job->early); //: no uninit
    use(job->late);  //: uninit
    pthread_mutex_unlock(&guard);
    return 0;
}
int main(void)
{
    pthread_t handle;
    struct job *job = malloc(sizeof *job);
    job->early = 1;
    pthread_create(&handle, 0, work, job);
    pthread_mutex_lock(&guard);
    job->late = 1;
    pthread_mutex_unlock(&guard);
    pthread_join(handle, 0); //: no uninit
}
