/* Sets of integers as a few disjoint intervals: one interval with a small set of values included,
 * or excluded. Every operation gives a superset of the exact answer. */
#ifndef ANALYSES_VALUES_RANGE_H
#define ANALYSES_VALUES_RANGE_H

#include "core/ir/flow.h"

/* Holds any value of a C type of up to 64 bits, and sums of small multiples of them. */
__extension__ typedef __int128 wide;

/* Beyond every type's range, and far from overflow. */
#define UNBOUNDED ((wide)1 << 100)

enum { MAX_SPANS = 5 };

struct span {
    wide low, high;
};

/* Ascending, with gaps between. Zero is the empty set. */
struct range {
    uint32_t count;
    struct span spans[MAX_SPANS];
};

/* An integer type. One unsigned bit is _Bool, and no bits a type that is not followed. */
struct width {
    uint8_t bits;
    bool is_signed;
};

/* That of every pointer; address.h says why it is so wide. */
#define POINTER_WIDTH ((struct width){72, false})

static inline bool width_is_pointer(struct width width)
{
    return width.bits == POINTER_WIDTH.bits;
}

/* Where widening may stop, in ascending order. */
struct thresholds {
    const int64_t *at;
    uint32_t count;
};

struct span width_span(struct width width);
struct range range_between(wide low, wide high);
struct range range_of_width(struct width width);

static inline struct range range_of(wide value)
{
    return range_between(value, value);
}

/* These two need a range that is not empty. */
static inline wide range_low(const struct range *range)
{
    return range->spans[0].low;
}

static inline wide range_high(const struct range *range)
{
    return range->spans[range->count - 1].high;
}

static inline bool range_is_constant(const struct range *range)
{
    return range->count == 1 && range_low(range) == range_high(range);
}

bool range_has(const struct range *range, wide value);
bool range_within(const struct range *part, const struct range *whole);
bool range_fits(const struct range *range, struct width width);

struct range range_join(const struct range *a, const struct range *b);
struct range range_meet(const struct range *a, const struct range *b);
struct range range_without(const struct range *range, wide value);

/* `next` includes `old`. A bound that moved goes to a threshold, or to the end of the type. */
struct range range_widen(const struct range *old, const struct range *next, struct width width,
                         struct thresholds thresholds);
/* The least threshold that is at least `value`, or UNBOUNDED. */
wide threshold_above(struct thresholds thresholds, wide value);

/* As C converts: modulo 2^bits, or for _Bool by comparison with zero. */
struct range range_convert(const struct range *range, struct width width);

/* The result of an arithmetic or bitwise operator, before it is fitted to the operation's type. A
 * shift that C leaves undefined, or a certain division by zero, gives any value of the type. */
struct range range_apply(enum operator_kind op, const struct range *a, const struct range *b,
                         struct width width);

/* The members of `a` that stand in the relation to some member of `b`. */
struct range range_satisfying(enum operator_kind relation, const struct range *a,
                              const struct range *b);

/* "3", "{0, 5..9}"; the ends of the type are "min" and "max". */
const char *range_text(struct pool *pool, const struct range *range, struct width width);
const char *wide_text(struct pool *pool, wide value);

#endif
