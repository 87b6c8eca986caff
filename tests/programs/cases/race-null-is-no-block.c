/* A slot that is null or holds the one block says nothing of that block when it is null. */
#include "prelude.h"

static pthread_mutex_t guard;
static int *slot;

static void *watch(void *unused)
{
    pthread_mutex_lock(&guard);
    const int *seen = slot;
    pthread_mutex_unlock(&guard);
    return seen && *seen ? NULL : unused; //: race
}

int main(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, watch, NULL);
    int *block = calloc(1, sizeof *block);
    pthread_mutex_lock(&guard);
    if (slot == NULL)
        slot = block;
    pthread_mutex_unlock(&guard);
    *block = 1; //: race
}
