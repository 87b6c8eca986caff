/* A barrier separates phases if all the threads that wait at it take part in each round. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

//: no race elsewhere
extern int choice(void);
extern void sink(long);

enum { WORKERS = 3 };
static pthread_barrier_t barrier, small;
static int input, current[WORKERS], next[WORKERS], same_phase, unequal, outsider;

static void meet(void)
{
    pthread_barrier_wait(&barrier);
}

static void *work(void *argument)
{
    const long id = (long)argument;
    meet();
    sink(input);
    sink(same_phase); //: race
    sink(outsider);   //: race
    pthread_barrier_wait(&small);
    sink(unequal); //: race
    while (choice()) {
        next[id] = current[(id + 1) % WORKERS];
        meet();
        current[id] = next[(id + 1) % WORKERS];
        meet();
    }
    return NULL;
}

static void *watch(void *unused)
{
    return outsider = 1, unused; //: race
}

int main(void)
{
    pthread_t threads[WORKERS], watcher;
    pthread_barrier_init(&barrier, NULL, WORKERS + 1);
    pthread_barrier_init(&small, NULL, 2);
    pthread_create(&watcher, NULL, watch, NULL);
    for (long i = 0; i < WORKERS; i++)
        pthread_create(&threads[i], NULL, work, (void *)i);
    input = 1;
    meet();
    same_phase = 1; //: race
    unequal = 1;    //: race
    pthread_barrier_wait(&small);
    while (choice())
        meet();
}
