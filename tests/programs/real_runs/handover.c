/* Main reads what a worker wrote, while the worker is still alive. */
#include <pthread.h>
#include <stdatomic.h>

static int result;
static atomic_int is_ready;

static void *worker(void *unused)
{
    result = 1;
    atomic_store(&is_ready, 1);
    return unused;
}

int main(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, worker, NULL);
    while (!atomic_load(&is_ready))
        continue;
    const int seen = result;
    pthread_join(thread, NULL);
    return seen != 1;
}
