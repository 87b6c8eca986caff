/* Two locks of one class are safe in the strict order of an address or a stable key, if it is the
 * same order everywhere. */
#include "prelude.h"

struct account {
    int serial, branch, balance;
    pthread_mutex_t by_address, by_serial, by_branch, both_ways, by_balance;
};

static struct account *accounts[8];

#define BOTH(first, second, lock)                                                                  \
    (pthread_mutex_lock(&first->lock), pthread_mutex_lock(&second->lock),                          \
     pthread_mutex_unlock(&second->lock), pthread_mutex_unlock(&first->lock))

static void in_order(struct account *low, struct account *high)
{
    BOTH(low, high, by_serial); //: no deadlock
}

static void *teller(void *unused)
{
    struct account *a = accounts[any() & 7], *b = accounts[any() & 7];
    if (a == b)
        return unused;
    struct account *low = a < b ? a : b, *high = a < b ? b : a;
    BOTH(low, high, by_address); //: no deadlock
    if (any())
        BOTH(low, high, both_ways); //: deadlock
    else
        BOTH(high, low, both_ways); //: deadlock
    if (a->serial < b->serial)
        in_order(a, b);
    else if (b->serial < a->serial)
        in_order(b, a);
    if (a->branch <= b->branch)
        BOTH(a, b, by_branch); //: deadlock
    if (a->balance++ < b->balance)
        BOTH(a, b, by_balance); //: deadlock
    return unused;
}

int main(void)
{
    for (int i = 0; i < 8; i++) {
        accounts[i] = calloc(1, sizeof **accounts);
        accounts[i]->serial = i;
        accounts[i]->branch = i / 2;
    }
    for (pthread_t thread; any();)
        pthread_create(&thread, NULL, teller, NULL);
}
