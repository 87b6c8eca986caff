/* Races of a library, in its callers' memory and in the handles that it gives them. */
#include <stdlib.h>

struct counter {
    long hits, limit;
};

struct counter *counter_new(void)
{
    return calloc(1, sizeof(struct counter));
}

void counter_hit(struct counter *counter)
{
    counter->hits++;
}

void counter_reset(void *counter)
{
    ((struct counter *)counter)->hits = 0;
}

void counter_report(const struct counter *counter, long *total, void *flag)
{
    *total += counter->limit;
    *(char *)flag = 1;
}

#ifdef ADDED
void counter_limit(struct counter *counter, long limit)
{
    counter->limit = limit;
}
#endif
