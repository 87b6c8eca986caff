/* Updates that look like stale writes and are not. */
#include <pthread.h>

//: no atomicity elsewhere
static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER, gate = PTHREAD_MUTEX_INITIALIZER,
                       inner = PTHREAD_MUTEX_INITIALIZER;
static int whole, reread, gated, nested, source, target, tested, matched, solo, broken;

static int next(int value)
{
    return value + 1;
}

static void *work(void *unused)
{
    pthread_mutex_lock(&guard);
    whole = whole + 1;
    int seen = reread, copied = source, was = tested, old = next(matched), lost = broken;
    int kept = nested;
    pthread_mutex_lock(&inner);
    pthread_mutex_unlock(&inner);
    nested = kept + 1;
    pthread_mutex_unlock(&guard);

    pthread_mutex_lock(&guard);
    seen = reread;
    reread = seen + 1;
    target = copied;
    source = 0;
    if (was)
        tested = 0;
    matched = next(0);
    broken = lost; //: atomicity broken
    pthread_mutex_unlock(&guard);

    pthread_mutex_lock(&gate);
    pthread_mutex_lock(&guard);
    seen = gated;
    pthread_mutex_unlock(&guard);
    pthread_mutex_lock(&guard);
    gated = seen + 1;
    pthread_mutex_unlock(&guard);
    pthread_mutex_unlock(&gate);
    return old && solo ? unused : 0;
}

int main(void)
{
    pthread_t first, second;
    pthread_create(&first, 0, work, 0);
    pthread_create(&second, 0, work, 0);
    pthread_mutex_lock(&guard);
    int mine = solo;
    pthread_mutex_unlock(&guard);
    solo = mine + 1;
    pthread_join(first, 0);
    pthread_join(second, 0);
    pthread_mutex_lock(&guard);
    mine = whole;
    pthread_mutex_unlock(&guard);
    whole = mine + 1;
    return 0;
}
