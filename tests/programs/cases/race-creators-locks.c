/* Threads that start, or live, inside their creator's critical section. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

//: no race elsewhere
extern int choice(void);
extern void sink(long);

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t signal_ = PTHREAD_COND_INITIALIZER;
static int inside, outlived, with_creator, waited, before, after, ungated;

static void *rival(void *unused)
{
    pthread_mutex_lock(&guard);
    inside++;
    outlived++; //: race
    waited++;   //: race
    pthread_mutex_unlock(&guard);
    return unused;
}

static void *sheltered(void *unused)
{
    inside++;
    with_creator++; //: race
    return unused;
}

static void *outliving(void *unused)
{
    return outlived++, unused; //: race
}
static void *waiting(void *unused)
{
    return waited++, unused; //: race
}

static void *gated(void *unused)
{
    ungated++; //: race
    pthread_mutex_lock(&guard);
    pthread_mutex_unlock(&guard);
    before++;
    after++; //: race
    return unused;
}

int main(void)
{
    pthread_t first, second;
    pthread_create(&first, NULL, rival, NULL);

    pthread_mutex_lock(&guard);
    pthread_create(&second, NULL, sheltered, NULL);
    with_creator++; //: race
    pthread_join(second, NULL);
    pthread_create(&second, NULL, waiting, NULL);
    pthread_cond_wait(&signal_, &guard);
    pthread_join(second, NULL);
    pthread_create(&second, NULL, outliving, NULL);
    pthread_mutex_unlock(&guard);

    pthread_mutex_lock(&guard);
    pthread_create(&second, NULL, gated, NULL);
    before++;
    ungated++; //: race
    pthread_mutex_unlock(&guard);
    pthread_mutex_lock(&guard);
    after++; //: race
    pthread_mutex_unlock(&guard);
}
