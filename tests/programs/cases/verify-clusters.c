/* A lock keeps relations among what it guards, and a thread never sees its own stale values. */
#include <pthread.h>

int choice(void);
void reach_error(void);

#define CHECK(condition) (choice() && !(condition) ? reach_error() : (void)0)

static pthread_mutex_t ledger = PTHREAD_MUTEX_INITIALIZER, pair = PTHREAD_MUTEX_INITIALIZER;
static int total, savings, current;
static int left, right, copy;

static void *transfer(void *unused)
{
    int amount = choice();
    pthread_mutex_lock(&ledger);
    if (amount >= 0 && amount <= savings) {
        savings -= amount;
        current += amount;
    }
    pthread_mutex_unlock(&ledger);
    return unused;
}

static void *mirror(void *unused)
{
    pthread_mutex_lock(&pair);
    copy = right;
    pthread_mutex_unlock(&pair);
    return unused;
}

static void *spoil(void *unused)
{
    pthread_mutex_lock(&pair);
    left = choice();
    pthread_mutex_unlock(&pair);
    return unused;
}

int main(void)
{
    pthread_t thread;
    total = choice() & 1023;
    savings = total;
    while (choice())
        pthread_create(&thread, 0, transfer, 0);
    pthread_mutex_lock(&ledger);
    CHECK(savings + current == total); //: proved
    CHECK(savings >= 0);               //: proved
    CHECK(current == 0);               //: no holds
    pthread_mutex_unlock(&ledger);
    CHECK(savings + current == total); //: no holds

    pthread_create(&thread, 0, mirror, 0);
    pthread_mutex_lock(&pair);
    left = 1;
    right = 2;
    pthread_mutex_unlock(&pair);
    pthread_mutex_lock(&pair);
    left = right = copy = choice();
    pthread_mutex_unlock(&pair);
    pthread_mutex_lock(&pair);
    CHECK(left == right && right == copy); //: proved
    pthread_mutex_unlock(&pair);

    pthread_create(&thread, 0, spoil, 0);
    pthread_mutex_lock(&pair);
    CHECK(right == copy); //: proved
    CHECK(left == right); //: no holds
    pthread_mutex_unlock(&pair);
    return 0;
}
