/* Creates and joins order writes, and a run that surely breaks an assertion is a failure. */
#include <assert.h>
#include <pthread.h>

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static int locked, bare, gate;

static void *count(void *step)
{
    pthread_mutex_lock(&guard);
    locked += (int)(long)step;
    pthread_mutex_unlock(&guard);
    bare++;
    return 0;
}

static void *enter(void *unused)
{
    pthread_mutex_lock(&guard);
    assert(gate == 2); //: proved
    pthread_mutex_unlock(&guard);
    return unused;
}

int main(void)
{
    pthread_t first, second, third;
    pthread_create(&first, 0, count, (void *)1);
    pthread_create(&second, 0, count, (void *)10);
    pthread_join(first, 0);
    pthread_join(second, 0);
    assert(locked == 11);           //: proved
    assert(bare >= 1 && bare <= 2); //: proved
    assert(bare == 2);              //: unknown

    pthread_mutex_lock(&guard);
    gate = 1;
    pthread_create(&third, 0, enter, 0);
    gate = 2;
    pthread_mutex_unlock(&guard);
    assert(locked == 1); //: fails
    return 0;
}
