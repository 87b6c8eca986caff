/* One finding of every kind. Tests of the reports name its lines, so add only at the end. */
#include <assert.h>
#include <pthread.h>

static pthread_mutex_t a = PTHREAD_MUTEX_INITIALIZER, b = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t c = PTHREAD_MUTEX_INITIALIZER, d = PTHREAD_MUTEX_INITIALIZER;
static int hits, total, mode = 1;

static void count(void)
{
    hits = 1;
}

static void *worker(void *unused)
{
    count();
    pthread_mutex_lock(&a);
    pthread_mutex_lock(&b);
    total = 5;
    pthread_mutex_unlock(&b);
    pthread_mutex_unlock(&a);
    return unused;
}

static void *careless(void *unused)
{
    pthread_mutex_lock(&c);
    pthread_mutex_unlock(&c);
    pthread_mutex_lock(&d);
    return unused;
}

int main(int argc, char **argv)
{
    pthread_t first, second;
    int never, seen = 7;
    pthread_create(&first, 0, worker, argv);
    seen = hits;
    pthread_mutex_lock(&b);
    pthread_mutex_lock(&a);
    int copy = total;
    pthread_mutex_unlock(&a);
    pthread_mutex_unlock(&b);
    pthread_mutex_lock(&a);
    total = copy + argc;
    pthread_mutex_unlock(&a);
    pthread_join(first, 0);
    assert(mode == 1);
    assert(seen == 0);
    pthread_create(&second, 0, careless, 0);
    pthread_mutex_lock(&c);
    pthread_join(second, 0);
    pthread_mutex_unlock(&c);
    return never + total + (copy + argc);
}
