/* Arithmetic and lattice operations on sets of integers. */
#include "analyses/values/range.h"

#include <inttypes.h>

struct span width_span(struct width width)
{
    const wide size = (wide)1 << width.bits;
    return width.is_signed ? (struct span){-size / 2, size / 2 - 1} : (struct span){0, size - 1};
}

struct range range_between(wide low, wide high)
{
    return (struct range){low <= high, {{low, high}}};
}

struct range range_of_width(struct width width)
{
    return (struct range){1, {width_span(width)}};
}

/* The gap after this span is the one to close: the narrowest, sparing one that excludes zero. */
static uint32_t cheapest_gap(const struct span *spans, uint32_t count)
{
    uint32_t best = 0;
    wide least = 0;
    for (uint32_t i = 0; i + 1 < count; i++) {
        const bool excludes_zero = spans[i].high < 0 && spans[i + 1].low > 0;
        const wide size = spans[i + 1].low - spans[i].high;
        if (!excludes_zero && (!least || size < least)) {
            best = i;
            least = size;
        }
    }
    return best;
}

static void include(struct range *range, wide low, wide high)
{
    if (low > high)
        return;
    struct span spans[MAX_SPANS + 1];
    uint32_t count = 0, i = 0;
    for (; i < range->count && range->spans[i].high < low - 1; i++)
        spans[count++] = range->spans[i];
    for (; i < range->count && range->spans[i].low <= high + 1; i++) {
        low = MIN(low, range->spans[i].low);
        high = MAX(high, range->spans[i].high);
    }
    spans[count++] = (struct span){low, high};
    for (; i < range->count; i++)
        spans[count++] = range->spans[i];

    const uint32_t closed = count > MAX_SPANS ? cheapest_gap(spans, count) : NONE;
    range->count = 0;
    for (i = 0; i < count; i++) {
        if (i == closed)
            spans[i + 1].low = spans[i].low;
        else
            range->spans[range->count++] = spans[i];
    }
}

static bool covers(const struct range *range, struct span span)
{
    for (uint32_t i = 0; i < range->count; i++)
        if (range->spans[i].low <= span.low && span.high <= range->spans[i].high)
            return true;
    return false;
}

bool range_has(const struct range *range, wide value)
{
    return covers(range, (struct span){value, value});
}

bool range_within(const struct range *part, const struct range *whole)
{
    for (uint32_t i = 0; i < part->count; i++)
        if (!covers(whole, part->spans[i]))
            return false;
    return true;
}

bool range_fits(const struct range *range, struct width width)
{
    const struct span all = width_span(width);
    return !range->count || (all.low <= range_low(range) && range_high(range) <= all.high);
}

struct range range_join(const struct range *a, const struct range *b)
{
    if (range_within(a, b))
        return *b;
    struct range result = *a;
    for (uint32_t i = 0; i < b->count; i++)
        include(&result, b->spans[i].low, b->spans[i].high);
    return result;
}

struct range range_meet(const struct range *a, const struct range *b)
{
    struct range result = {0};
    for (uint32_t i = 0; i < a->count; i++)
        for (uint32_t j = 0; j < b->count; j++)
            include(&result, MAX(a->spans[i].low, b->spans[j].low),
                    MIN(a->spans[i].high, b->spans[j].high));
    return result;
}

struct range range_without(const struct range *range, wide value)
{
    const struct range others = {2, {{-UNBOUNDED, value - 1}, {value + 1, UNBOUNDED}}};
    return range_meet(range, &others);
}

wide threshold_above(struct thresholds thresholds, wide value)
{
    for (uint32_t i = 0; i < thresholds.count; i++)
        if (thresholds.at[i] >= value)
            return thresholds.at[i];
    return UNBOUNDED;
}

static wide threshold_below(struct thresholds thresholds, wide value)
{
    for (uint32_t i = thresholds.count; i-- > 0;)
        if (thresholds.at[i] <= value)
            return thresholds.at[i];
    return -UNBOUNDED;
}

static bool has_gap(const struct range *range, wide after, wide before)
{
    for (uint32_t i = 0; i + 1 < range->count; i++)
        if (range->spans[i].high == after && range->spans[i + 1].low == before)
            return true;
    return false;
}

struct range range_widen(const struct range *old, const struct range *next, struct width width,
                         struct thresholds thresholds)
{
    const struct span all = width_span(width);
    struct range result = *next;
    if (range_low(next) < range_low(old))
        include(&result, MAX(all.low, threshold_below(thresholds, range_low(next))),
                range_low(next));
    if (range_high(next) > range_high(old))
        include(&result, range_high(next),
                MIN(all.high, threshold_above(thresholds, range_high(next))));
    for (uint32_t i = 0; i + 1 < next->count; i++)
        if (!has_gap(old, next->spans[i].high, next->spans[i + 1].low))
            include(&result, next->spans[i].high, next->spans[i + 1].low);
    return result;
}

struct range range_convert(const struct range *range, struct width width)
{
    if (range_fits(range, width))
        return *range;
    if (width.bits == 1 && !width.is_signed)
        return range_between(!range_has(range, 0), 1);
    const struct span all = width_span(width);
    const wide mask = all.high - all.low;
    struct range result = {0};
    for (uint32_t i = 0; i < range->count; i++) {
        const wide length = range->spans[i].high - range->spans[i].low;
        if (length >= mask)
            return range_of_width(width);
        const wide low = ((range->spans[i].low - all.low) & mask) + all.low;
        include(&result, low, MIN(low + length, all.high));
        include(&result, all.low, low + length - mask - 1);
    }
    return result;
}

static wide magnitude(struct span span)
{
    return MAX(-span.low, span.high);
}

static struct span hull(wide a, wide b, wide c, wide d)
{
    return (struct span){MIN(MIN(a, b), MIN(c, d)), MAX(MAX(a, b), MAX(c, d))};
}

static struct span product(struct span a, struct span b)
{
    if (magnitude(a) > UNBOUNDED / (magnitude(b) + 1))
        return (struct span){-UNBOUNDED, UNBOUNDED};
    return hull(a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high);
}

/* `b` has one sign. */
static struct span remainder_of(struct span a, struct span b)
{
    if (b.low == b.high && a.low / b.low == a.high / b.low)
        return (struct span){a.low % b.low, a.high % b.low};
    const wide most = magnitude(b) - 1;
    return (struct span){MIN(0, MAX(a.low, -most)), MAX(0, MIN(a.high, most))};
}

static struct span bitwise(enum operator_kind op, struct span a, struct span b)
{
    if (a.low == a.high && b.low == b.high) {
        const wide value = op == OP_AND  ? a.low & b.low
                           : op == OP_OR ? a.low | b.low
                                         : a.low ^ b.low;
        return (struct span){value, value};
    }
    if (op == OP_AND && (a.low >= 0 || b.low >= 0))
        return (struct span){0, MIN(a.low >= 0 ? a.high : b.high, b.low >= 0 ? b.high : a.high)};
    wide ones = 0;
    while (ones < MAX(a.high, b.high) || ~ones > MIN(a.low, b.low))
        ones = 2 * ones + 1;
    if (a.low < 0 || b.low < 0)
        return (struct span){~ones, ones};
    return (struct span){op == OP_OR ? MAX(a.low, b.low) : 0, ones};
}

static struct span apply(enum operator_kind op, struct span a, struct span b)
{
    switch (op) {
    case OP_ADD:
        return (struct span){a.low + b.low, a.high + b.high};
    case OP_SUBTRACT:
        return (struct span){a.low - b.high, a.high - b.low};
    case OP_MULTIPLY:
        return product(a, b);
    case OP_DIVIDE:
        return hull(a.low / b.low, a.low / b.high, a.high / b.low, a.high / b.high);
    case OP_REMAINDER:
        return remainder_of(a, b);
    case OP_SHIFT_LEFT:
        return product(a, (struct span){(wide)1 << b.low, (wide)1 << b.high});
    case OP_SHIFT_RIGHT:
        return hull(a.low >> b.low, a.low >> b.high, a.high >> b.low, a.high >> b.high);
    default:
        return bitwise(op, a, b);
    }
}

struct range range_apply(enum operator_kind op, const struct range *a, const struct range *b,
                         struct width width)
{
    struct range right = *b, result = {0};
    if (!a->count || !b->count)
        return result;
    if (op == OP_SHIFT_LEFT || op == OP_SHIFT_RIGHT) {
        if (range_low(b) < 0 || range_high(b) >= width.bits)
            return range_of_width(width);
    } else if (op == OP_DIVIDE || op == OP_REMAINDER) {
        right = range_without(b, 0);
        if (!right.count)
            return range_of_width(width);
    }
    for (uint32_t i = 0; i < a->count; i++) {
        for (uint32_t j = 0; j < right.count; j++) {
            const struct span span = apply(op, a->spans[i], right.spans[j]);
            include(&result, span.low, span.high);
        }
    }
    return result;
}

struct range range_satisfying(enum operator_kind relation, const struct range *a,
                              const struct range *b)
{
    if (!b->count || relation == OP_EQUAL)
        return range_meet(a, b);
    if (relation == OP_NOT_EQUAL)
        return range_is_constant(b) ? range_without(a, range_low(b)) : *a;
    const struct range allowed =
        relation == OP_LESS || relation == OP_LESS_EQUAL
            ? range_between(-UNBOUNDED, range_high(b) - (relation == OP_LESS))
            : range_between(range_low(b) + (relation == OP_GREATER), UNBOUNDED);
    return range_meet(a, &allowed);
}

const char *wide_text(struct pool *pool, wide value)
{
    return pool_format(pool, "%s%" PRIu64, value < 0 ? "-" : "",
                       (uint64_t)(value < 0 ? -value : value));
}

static const char *span_text(struct pool *pool, struct span span, struct width width)
{
    const struct span all = width_span(width);
    if (span.low == span.high)
        return wide_text(pool, span.low);
    const char *low = span.low == all.low && span.low ? "min" : wide_text(pool, span.low);
    const char *high = span.high == all.high && span.high > 1 ? "max" : wide_text(pool, span.high);
    return pool_format(pool, "%s%s%s", low, span.low + 1 == span.high ? ", " : "..", high);
}

const char *range_text(struct pool *pool, const struct range *range, struct width width)
{
    if (range_is_constant(range))
        return wide_text(pool, range_low(range));
    const char *text = "";
    for (uint32_t i = 0; i < range->count; i++)
        text = pool_format(pool, "%s%s%s", text, i ? ", " : "",
                           span_text(pool, range->spans[i], width));
    return pool_format(pool, "{%s}", text);
}
