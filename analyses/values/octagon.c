/* Sparse octagons over ranges. */
#include "analyses/values/octagon.h"

#include <string.h>

/* How many literals a join or a closure relates at once. */
enum { MAX_RELATED = 24 };

#define COPY(pool, to, from)                                                                       \
    do {                                                                                           \
        RESERVE(pool, to, (from).count);                                                           \
        (to).count = (from).count;                                                                 \
        if ((from).count)                                                                          \
            memcpy((to).at, (from).at, (from).count * sizeof *(from).at);                          \
    } while (0)

#define INSERT(pool, vec, index, ...)                                                              \
    do {                                                                                           \
        RESERVE(pool, vec, (size_t)(vec).count + 1);                                               \
        memmove((vec).at + (index) + 1, (vec).at + (index),                                        \
                ((vec).count++ - (index)) * sizeof *(vec).at);                                     \
        (vec).at[index] = (__VA_ARGS__);                                                           \
    } while (0)

static uint32_t size_of(const struct octagon *octagon)
{
    return 1 + octagon->entries.count + 2 * octagon->bounds.count + 8 * octagon->inequalities.count;
}

void octagon_copy(struct universe *universe, struct octagon *to, const struct octagon *from)
{
    universe->work += size_of(from);
    to->is_empty = from->is_empty;
    COPY(universe->pool, to->entries, from->entries);
    COPY(universe->pool, to->bounds, from->bounds);
    COPY(universe->pool, to->inequalities, from->inequalities);
}

void octagon_clear(struct octagon *octagon)
{
    octagon->is_empty = false;
    octagon->entries.count = octagon->bounds.count = octagon->inequalities.count = 0;
}

/* ---- Ranges ---------------------------------------------------------------------------------- */

/* Where the variable's entry is, or belongs. */
static uint32_t entry_index(const struct octagon *octagon, var_id var)
{
    uint32_t low = 0, high = octagon->entries.count;
    while (low < high) {
        const uint32_t middle = (low + high) / 2;
        if (octagon->entries.at[middle].var < var)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static uint32_t range_number(const struct octagon *octagon, var_id var)
{
    const uint32_t i = entry_index(octagon, var);
    const bool is_there = i < octagon->entries.count && octagon->entries.at[i].var == var;
    return is_there ? octagon->entries.at[i].range : NONE;
}

static struct range numbered_range(const struct universe *universe, uint32_t number, var_id var)
{
    if (number == NONE)
        return range_of_width(universe->widths.at[var]);
    const uint32_t size = interned_size(&universe->ranges, number);
    struct range range = {.count = size / (uint32_t)sizeof(struct span)};
    memcpy(range.spans, interned_bytes(&universe->ranges, number), size);
    return range;
}

struct range octagon_range(const struct universe *universe, const struct octagon *octagon,
                           var_id var)
{
    return numbered_range(universe, range_number(octagon, var), var);
}

/* `range` is not empty, and within the variable's type. */
static void put_range(struct universe *universe, struct octagon *octagon, var_id var,
                      const struct range *range)
{
    const struct range all = range_of_width(universe->widths.at[var]);
    const uint32_t i = entry_index(octagon, var);
    const bool is_there = i < octagon->entries.count && octagon->entries.at[i].var == var;
    universe->work += 8;
    if (!is_there && range_within(&all, range))
        return;
    const uint32_t number =
        intern(universe->pool, &universe->ranges, range->spans, range->count * sizeof(struct span));
    if (is_there)
        octagon->entries.at[i].range = number;
    else
        INSERT(universe->pool, octagon->entries, i, (struct entry){var, number});
}

wide octagon_upper(const struct universe *universe, const struct octagon *octagon, uint32_t literal)
{
    const uint32_t number = range_number(octagon, literal / 2);
    if (number == NONE) {
        const struct span all = width_span(universe->widths.at[literal / 2]);
        return literal & 1 ? -all.low : all.high;
    }
    const char *ends = interned_bytes(&universe->ranges, number);
    wide end;
    if (!(literal & 1))
        ends += interned_size(&universe->ranges, number) - sizeof end;
    memcpy(&end, ends, sizeof end);
    return literal & 1 ? -end : end;
}

/* Meets one variable's range alone. True if that changed it. */
static bool narrow(struct universe *universe, struct octagon *octagon, var_id var,
                   const struct range *range)
{
    const struct range old = octagon_range(universe, octagon, var);
    if (range_within(&old, range))
        return false;
    const struct range met = range_meet(&old, range);
    if (met.count)
        put_range(universe, octagon, var, &met);
    else
        octagon->is_empty = true;
    return met.count;
}

static struct range at_most(uint32_t literal, wide limit)
{
    return literal & 1 ? range_between(-limit, UNBOUNDED) : range_between(-UNBOUNDED, limit);
}

/* ---- Bounds ---------------------------------------------------------------------------------- */

static uint32_t bound_index(const struct octagon *octagon, uint32_t first, uint32_t second)
{
    const uint64_t key = pair_key(MIN(first, second), MAX(first, second));
    uint32_t low = 0, high = octagon->bounds.count;
    while (low < high) {
        const uint32_t middle = (low + high) / 2;
        const struct bound *bound = &octagon->bounds.at[middle];
        if (pair_key(bound->first, bound->second) < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct bound *find_bound(const struct octagon *octagon, uint32_t first, uint32_t second)
{
    const uint32_t i = bound_index(octagon, first, second);
    if (i == octagon->bounds.count)
        return NULL;
    struct bound *bound = &octagon->bounds.at[i];
    return bound->first == MIN(first, second) && bound->second == MAX(first, second) ? bound : NULL;
}

wide octagon_limit(const struct universe *universe, const struct octagon *octagon, uint32_t first,
                   uint32_t second)
{
    const struct bound *bound = find_bound(octagon, first, second);
    const wide implied =
        octagon_upper(universe, octagon, first) + octagon_upper(universe, octagon, second);
    return bound ? MIN(implied, bound->limit) : implied;
}

/* Stores one bound, if it is news and there is room. */
static void put_bound(struct universe *universe, struct octagon *octagon, uint32_t first,
                      uint32_t second, wide limit)
{
    universe->work += 6;
    if (limit > INT64_MAX || limit < INT64_MIN ||
        limit >= octagon_limit(universe, octagon, first, second))
        return;
    struct bound *old = find_bound(octagon, first, second);
    if (old) {
        old->limit = (int64_t)limit;
    } else if (octagon->bounds.count < universe->max_bounds) {
        const uint32_t i = bound_index(octagon, first, second);
        INSERT(universe->pool, octagon->bounds, i,
               (struct bound){MIN(first, second), MAX(first, second), (int64_t)limit});
    }
}

/* Passes a variable's range on to its partner in a bound: all of it, if the two sum to a constant.
 */
static void pass_range(struct universe *universe, struct octagon *octagon, uint32_t own,
                       uint32_t other, wide limit)
{
    const struct bound *opposite = find_bound(octagon, own ^ 1, other ^ 1);
    struct range allowed = at_most(other, limit + octagon_upper(universe, octagon, own ^ 1));
    if (opposite && opposite->limit == -limit) {
        const struct range range = octagon_range(universe, octagon, own / 2);
        const struct range offset = range_of(other & 1 ? -limit : limit);
        allowed = range_apply((own ^ other) & 1 ? OP_ADD : OP_SUBTRACT, &offset, &range,
                              universe->widths.at[other / 2]);
    }
    narrow(universe, octagon, other / 2, &allowed);
}

void octagon_restrict(struct universe *universe, struct octagon *octagon, var_id var,
                      const struct range *range)
{
    if (octagon->is_empty || !narrow(universe, octagon, var, range))
        return;
    universe->work += octagon->bounds.count;
    for (uint32_t i = 0; i < octagon->bounds.count; i++) {
        const struct bound bound = octagon->bounds.at[i];
        if (bound.first / 2 == var)
            pass_range(universe, octagon, bound.first, bound.second, bound.limit);
        else if (bound.second / 2 == var)
            pass_range(universe, octagon, bound.second, bound.first, bound.limit);
    }
}

/* A literal that exceeds another by at most `slack`. */
struct follower {
    uint32_t literal;
    wide slack;
};

static uint32_t followers(const struct octagon *octagon, uint32_t literal, struct follower *list)
{
    uint32_t count = 0;
    list[count++] = (struct follower){literal, 0};
    for (uint32_t i = 0; i < octagon->bounds.count && count < MAX_RELATED; i++) {
        const struct bound *bound = &octagon->bounds.at[i];
        if (bound->first == (literal ^ 1))
            list[count++] = (struct follower){bound->second, bound->limit};
        else if (bound->second == (literal ^ 1))
            list[count++] = (struct follower){bound->first, bound->limit};
    }
    return count;
}

static void cap(struct universe *universe, struct octagon *octagon, uint32_t literal, wide limit)
{
    if (limit >= octagon_upper(universe, octagon, literal))
        return;
    const struct range allowed = at_most(literal, limit);
    octagon_restrict(universe, octagon, literal / 2, &allowed);
}

void octagon_bound(struct universe *universe, struct octagon *octagon, uint32_t first,
                   uint32_t second, wide limit)
{
    if (octagon->is_empty || limit >= octagon_limit(universe, octagon, first, second))
        return;
    if (limit + octagon_limit(universe, octagon, first ^ 1, second ^ 1) < 0) {
        octagon->is_empty = true;
        return;
    }
    struct follower left[MAX_RELATED], right[MAX_RELATED];
    const uint32_t left_count = followers(octagon, first, left);
    const uint32_t right_count = followers(octagon, second, right);
    universe->work += octagon->bounds.count;
    for (uint32_t i = 0; i < left_count; i++) {
        for (uint32_t j = 0; j < right_count; j++) {
            const wide sum = limit + left[i].slack + right[j].slack;
            if (left[i].literal == right[j].literal)
                cap(universe, octagon, left[i].literal, sum >> 1);
            else if (left[i].literal != (right[j].literal ^ 1))
                put_bound(universe, octagon, left[i].literal, right[j].literal, sum);
            else if (sum < 0)
                octagon->is_empty = true;
        }
    }
    cap(universe, octagon, first, limit + octagon_upper(universe, octagon, second ^ 1));
    cap(universe, octagon, second, limit + octagon_upper(universe, octagon, first ^ 1));
}

void octagon_meet(struct universe *universe, struct octagon *octagon, const struct octagon *other)
{
    octagon->is_empty |= other->is_empty;
    universe->work += size_of(other);
    for (uint32_t i = 0; i < other->entries.count; i++) {
        const struct entry entry = other->entries.at[i];
        const struct range range = numbered_range(universe, entry.range, entry.var);
        octagon_restrict(universe, octagon, entry.var, &range);
    }
    for (uint32_t i = 0; i < other->bounds.count; i++) {
        const struct bound *bound = &other->bounds.at[i];
        octagon_bound(universe, octagon, bound->first, bound->second, bound->limit);
    }
    for (uint32_t i = 0; i < other->inequalities.count; i++)
        linear_assume(universe, octagon, &other->inequalities.at[i], OP_LESS_EQUAL);
}

/* ---- Projection ------------------------------------------------------------------------------ */

static var_id unwanted_term(const struct octagon *octagon, struct selection kept)
{
    for (uint32_t i = 0; i < octagon->inequalities.count; i++) {
        const struct linear *form = &octagon->inequalities.at[i];
        for (uint32_t j = 0; j < form->count; j++)
            if (!kept.has(kept.context, form->terms[j].var))
                return form->terms[j].var;
    }
    return NO_VAR;
}

static void drop_unwanted(struct universe *universe, struct octagon *octagon, struct selection kept)
{
    uint32_t count = 0;
    universe->work += size_of(octagon);
    for (uint32_t i = 0; i < octagon->entries.count; i++)
        if (kept.has(kept.context, octagon->entries.at[i].var))
            octagon->entries.at[count++] = octagon->entries.at[i];
    octagon->entries.count = count;
    count = 0;
    for (uint32_t i = 0; i < octagon->bounds.count; i++) {
        const struct bound bound = octagon->bounds.at[i];
        if (kept.has(kept.context, bound.first / 2) && kept.has(kept.context, bound.second / 2))
            octagon->bounds.at[count++] = bound;
    }
    octagon->bounds.count = count;
}

static bool differs(const void *context, var_id var)
{
    return var != *(const var_id *)context;
}

void octagon_forget(struct universe *universe, struct octagon *octagon, var_id var)
{
    linear_eliminate(universe, octagon, var);
    if (octagon->bounds.count || range_number(octagon, var) != NONE)
        drop_unwanted(universe, octagon, (struct selection){differs, &var});
}

void octagon_keep(struct universe *universe, struct octagon *octagon, struct selection kept)
{
    for (var_id var; (var = unwanted_term(octagon, kept)) != NO_VAR;)
        octagon_forget(universe, octagon, var);
    drop_unwanted(universe, octagon, kept);
}

void octagon_set(struct universe *universe, struct octagon *octagon, var_id var,
                 const struct range *range)
{
    octagon_forget(universe, octagon, var);
    narrow(universe, octagon, var, range);
}

/* ---- The lattice ----------------------------------------------------------------------------- */

bool octagon_within(struct universe *universe, const struct octagon *part,
                    const struct octagon *whole)
{
    if (part->is_empty || whole->is_empty)
        return part->is_empty;
    universe->work += size_of(whole);
    for (uint32_t i = 0; i < whole->entries.count; i++) {
        const struct entry entry = whole->entries.at[i];
        const uint32_t number = range_number(part, entry.var);
        if (number == entry.range)
            continue;
        const struct range inner = numbered_range(universe, number, entry.var);
        const struct range outer = numbered_range(universe, entry.range, entry.var);
        if (!range_within(&inner, &outer))
            return false;
    }
    for (uint32_t i = 0; i < whole->bounds.count; i++) {
        const struct bound *bound = &whole->bounds.at[i];
        if (octagon_limit(universe, part, bound->first, bound->second) > bound->limit)
            return false;
    }
    for (uint32_t i = 0; i < whole->inequalities.count; i++)
        if (!linear_holds(universe, part, &whole->inequalities.at[i]))
            return false;
    return true;
}

static void join_bound(struct universe *universe, struct octagon *result, const struct octagon *a,
                       const struct octagon *b, uint32_t first, uint32_t second)
{
    const wide in_a = octagon_limit(universe, a, first, second);
    const wide in_b = octagon_limit(universe, b, first, second);
    put_bound(universe, result, first, second, MAX(in_a, in_b));
}

/* Keeps the bounds of `from`, as far as they hold in `other` too. */
static void join_bounds(struct universe *universe, struct octagon *result,
                        const struct octagon *from, const struct octagon *other)
{
    for (uint32_t i = 0; i < from->bounds.count; i++)
        join_bound(universe, result, from, other, from->bounds.at[i].first,
                   from->bounds.at[i].second);
}

void octagon_join(struct universe *universe, struct octagon *result, const struct octagon *a,
                  const struct octagon *b)
{
    if (a->is_empty || b->is_empty) {
        octagon_copy(universe, result, a->is_empty ? b : a);
        return;
    }
    /* A new relation appears where one literal reaches further in `a` and another in `b`. */
    uint32_t further[2][MAX_RELATED], counts[2] = {0, 0};
    octagon_clear(result);
    universe->work += size_of(a);
    for (uint32_t i = 0; i < a->entries.count; i++) {
        const struct entry entry = a->entries.at[i];
        const uint32_t number = range_number(b, entry.var);
        if (number == entry.range)
            PUSH(universe->pool, result->entries, entry);
        if (number == entry.range || number == NONE)
            continue;
        const struct range in_a = numbered_range(universe, entry.range, entry.var);
        const struct range in_b = numbered_range(universe, number, entry.var);
        const struct range both = range_join(&in_a, &in_b);
        put_range(universe, result, entry.var, &both);
        const wide leads[2] = {range_high(&in_a) - range_high(&in_b),
                               range_low(&in_b) - range_low(&in_a)};
        for (uint32_t sign = 0; sign < 2 && universe->max_bounds; sign++) {
            const bool side = leads[sign] < 0;
            if (leads[sign] && counts[side] < MAX_RELATED / 2)
                further[side][counts[side]++] = 2 * entry.var + sign;
        }
    }
    join_bounds(universe, result, a, b);
    join_bounds(universe, result, b, a);
    for (uint32_t i = 0; i < counts[0]; i++)
        for (uint32_t j = 0; j < counts[1]; j++)
            if (further[0][i] / 2 != further[1][j] / 2)
                join_bound(universe, result, a, b, further[0][i], further[1][j]);
    linear_join(universe, result, a, b);
    linear_join(universe, result, b, a);
}

static void widen_bounds(struct universe *universe, struct octagon *result,
                         const struct octagon *old, const struct octagon *next,
                         const struct octagon *listed, struct thresholds thresholds)
{
    for (uint32_t i = 0; i < listed->bounds.count; i++) {
        const struct bound *bound = &listed->bounds.at[i];
        const wide before = octagon_limit(universe, old, bound->first, bound->second);
        const wide after = octagon_limit(universe, next, bound->first, bound->second);
        put_bound(universe, result, bound->first, bound->second,
                  after <= before ? before : threshold_above(thresholds, after));
    }
}

void octagon_widen(struct universe *universe, struct octagon *result, const struct octagon *old,
                   const struct octagon *next, struct thresholds thresholds)
{
    if (old->is_empty || next->is_empty) {
        octagon_copy(universe, result, next);
        return;
    }
    octagon_clear(result);
    for (uint32_t i = 0; i < next->entries.count; i++) {
        const struct entry entry = next->entries.at[i];
        const struct range before = octagon_range(universe, old, entry.var);
        const struct range after = numbered_range(universe, entry.range, entry.var);
        const struct range both = range_join(&before, &after);
        const struct range widened =
            range_widen(&before, &both, universe->widths.at[entry.var], thresholds);
        put_range(universe, result, entry.var, &widened);
    }
    /* Of a relation, only the sign is worth waiting for. */
    static const int64_t signs[] = {-1, 0, 1};
    const struct thresholds stops = {signs, thresholds.count ? LENGTH(signs) : 0};
    widen_bounds(universe, result, old, next, old, stops);
    widen_bounds(universe, result, old, next, next, stops);
    const struct octagon *listed = thresholds.count ? next : old;
    for (uint32_t i = 0; i < listed->inequalities.count; i++)
        if (linear_holds(universe, next, &listed->inequalities.at[i]))
            linear_record(universe, result, &listed->inequalities.at[i]);
}
