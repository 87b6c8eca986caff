/* Each stream has a lock, which flockfile keeps and which any output takes. */
#include "prelude.h"

static pthread_mutex_t guard;
static int lines, mixed, opened;

static void *report(void *file)
{
    flockfile(stdout);
    lines++; //: no race
    mixed++; //: race
    puts("the lock is recursive"); //: no deadlock
    pthread_mutex_lock(&guard);    //: deadlock
    pthread_mutex_unlock(&guard);
    funlockfile(stdout);
    flockfile(stderr);
    mixed++;
    funlockfile(stderr);
    flockfile(file);
    opened++; //: race
    funlockfile(file);
    return NULL;
}

int main(void)
{
    for (pthread_t thread; any();)
        pthread_create(&thread, NULL, report, tmpfile());
    pthread_mutex_lock(&guard);
    printf("%d", 1); //: deadlock
    pthread_mutex_unlock(&guard);
}
