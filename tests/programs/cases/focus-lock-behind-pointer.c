/* A lock behind a field excludes only if that field never changes once the object is published. */
#include "prelude.h"

struct cell {
    pthread_mutex_t *fixed, *swapped;
    int safe, unsafe;
};

static pthread_mutex_t *new_lock(void)
{
    pthread_mutex_t *lock = malloc(sizeof *lock);
    pthread_mutex_init(lock, NULL);
    return lock;
}

static void set_up(struct cell *cell)
{
    cell->fixed = new_lock();
    cell->swapped = new_lock();
}

static void *work(void *argument)
{
    struct cell *cell = argument;
    pthread_mutex_lock(cell->fixed);
    cell->safe = 1;  //: label one; no race
    use(cell->safe); //: sees heap: one
    cell->safe = 2;
    pthread_mutex_unlock(cell->fixed);

    pthread_mutex_t *lock = cell->swapped;
    pthread_mutex_lock(lock);
    cell->unsafe = 1;  //: label three; race
    use(cell->unsafe); //: sees heap: three, four
    cell->unsafe = 2;  //: label four
    pthread_mutex_unlock(lock);
    return NULL;
}

int main(void)
{
    while (any()) {
        pthread_t thread;
        struct cell *cell = malloc(sizeof *cell);
        set_up(cell);
        pthread_create(&thread, NULL, work, cell);
        cell->swapped = new_lock();
        pthread_create(&thread, NULL, work, cell);
    }
}
