/* Growing arrays. */
#include "core/vec.h"

#include <stdlib.h>

void *vec_grow(struct pool *pool, void *at, uint32_t *capacity, size_t wanted, size_t size)
{
    if (wanted >= NONE)
        task_fail(pool_task(pool), FAULT_LIMIT, "a table has outgrown %u entries", NONE);
    const size_t doubled = MAX((size_t)*capacity * 2, 4), grown = MAX(wanted, MIN(doubled, NONE));
    at = pool_resize(pool, at, grown * size);
    *capacity = (uint32_t)grown;
    return at;
}

uint32_t *new_nones(struct pool *pool, size_t count)
{
    uint32_t *array = pool_resize(pool, NULL, count * sizeof *array);
    for (size_t i = 0; i < count; i++)
        array[i] = NONE;
    return array;
}

static int compare_ids(const void *left, const void *right)
{
    const uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

uint32_t sort_unique(uint32_t *at, uint32_t count)
{
    uint32_t sorted = 1, kept = count > 0;
    while (sorted < count && at[sorted - 1] <= at[sorted])
        sorted++;
    if (sorted < count)
        qsort(at, count, sizeof *at, compare_ids);
    for (uint32_t i = 1; i < count; i++)
        if (at[i] != at[kept - 1])
            at[kept++] = at[i];
    return kept;
}
