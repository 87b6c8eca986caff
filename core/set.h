/* Immutable sets of indices, hash-consed so that equal sets have equal ids.
 *
 * A set is a path-compressed radix tree over 256-bit leaves. Similar sets share subtrees, so an
 * operation costs in proportion to where its operands differ, and a set per node costs four bytes.
 */
#ifndef CORE_SET_H
#define CORE_SET_H

#include "core/table.h"

typedef enum set_id { EMPTY, NO_SET = NONE } set_id;

struct sets;

struct sets *sets_new(struct pool *pool);

set_id set_of(struct sets *sets, uint32_t member);
set_id set_range(struct sets *sets, uint32_t first, uint32_t count);
/* Sorts `members` in place; they may repeat. */
set_id set_from(struct sets *sets, uint32_t *members, uint32_t count);

set_id set_union(struct sets *sets, set_id a, set_id b);
set_id set_intersect(struct sets *sets, set_id a, set_id b);
set_id set_minus(struct sets *sets, set_id a, set_id b);

static inline set_id set_add(struct sets *sets, set_id set, uint32_t member)
{
    return set_union(sets, set, set_of(sets, member));
}

/* These build no new set. */
bool set_has(const struct sets *sets, set_id set, uint32_t member);
bool set_meets(const struct sets *sets, set_id a, set_id b);
bool set_within(const struct sets *sets, set_id part, set_id whole);
uint32_t set_count(const struct sets *sets, set_id set); /* constant time */
uint32_t set_count_common(const struct sets *sets, set_id a, set_id b);
uint32_t set_first(const struct sets *sets, set_id set); /* NONE if empty */

static inline uint32_t set_only(const struct sets *sets, set_id set)
{
    return set_count(sets, set) == 1 ? set_first(sets, set) : NONE;
}

/* Appends the members in ascending order. */
void set_list(const struct sets *sets, set_id set, struct pool *pool, ids *list);

struct set_cursor {
    set_id set;
    uint32_t base, left; /* where `word` starts; members not yet given */
    uint64_t word;
};

static inline struct set_cursor set_start(const struct sets *sets, set_id set)
{
    return (struct set_cursor){set, (uint32_t)-64, set_count(sets, set), 0};
}

void set_refill(const struct sets *sets, struct set_cursor *cursor);

static inline uint32_t set_next(const struct sets *sets, struct set_cursor *cursor)
{
    if (!cursor->left)
        return NONE;
    if (!cursor->word)
        set_refill(sets, cursor);
    const uint32_t bit = (uint32_t)__builtin_ctzll(cursor->word);
    cursor->word &= cursor->word - 1;
    cursor->left--;
    return cursor->base + bit;
}

/* Visits members in ascending order. The body may build sets, and may `break`. */
#define FOR_SET(member, sets, from)                                                                \
    for (struct set_cursor member##_cursor = set_start(sets, from); member##_cursor.set;           \
         member##_cursor.set = EMPTY)                                                              \
        for (uint32_t member; ((member) = set_next(sets, &member##_cursor)) != NONE;)

#endif
