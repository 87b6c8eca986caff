/* A cycle may pass through several joins, and through threads that wait for other locks. */
#include "prelude.h"

static pthread_mutex_t first, second, apart;

static void *bystander(void *unused)
{
    pthread_mutex_lock(&second);
    pthread_mutex_lock(&first);
    pthread_mutex_unlock(&first);
    pthread_mutex_unlock(&second);
    return NULL;
}

static void *leaf(void *unused)
{
    pthread_mutex_lock(&apart);
    pthread_mutex_unlock(&apart);
    pthread_mutex_lock(&second);
    pthread_mutex_unlock(&second);
    return NULL;
}

static void *branch(void *unused)
{
    pthread_t thread;
    pthread_create(&thread, NULL, leaf, NULL);
    pthread_join(thread, NULL);
    return NULL;
}

int main(void)
{
    pthread_t one, other;
    pthread_create(&one, NULL, bystander, NULL);
    pthread_create(&other, NULL, branch, NULL);
    pthread_mutex_lock(&first);
    pthread_join(other, NULL); //: join-deadlock
    pthread_mutex_unlock(&first);
}
