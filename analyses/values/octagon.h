/* What is known of many integer variables: a range for each, bounds on sums and differences of two,
 * and a few longer linear inequalities.
 *
 * Octagons are sparse. A variable with no entry has any value of its type, and a bound is stored
 * only if the two ranges do not imply it. Stored bounds are kept closed under transitivity as they
 * are added, which helps precision; soundness never depends on it. */
#ifndef ANALYSES_VALUES_OCTAGON_H
#define ANALYSES_VALUES_OCTAGON_H

#include "analyses/values/range.h"
#include "core/set.h"

INDEX_TYPE(var_id, NO_VAR);

enum { MAX_TERMS = 5, MAX_FACTOR = 1 << 10 };

/* What all the octagons of one analysis share. */
struct universe {
    struct pool *pool;
    VEC(struct width) widths; /* by variable */
    struct interner ranges;
    uint32_t max_bounds, max_inequalities; /* in one octagon; with 0, there are none */
    uint64_t work;                         /* a count of elementary steps, for budgets */
};

/* The sum of a constant and of multiples of distinct variables, which are in ascending order. */
struct linear {
    wide constant;
    uint32_t count;
    struct summand {
        var_id var;
        int32_t factor;
    } terms[MAX_TERMS];
};

struct entry {
    var_id var;
    uint32_t range; /* in universe.ranges */
};

/* first + second <= limit, where 2v stands for variable v and 2v + 1 for its negation. */
struct bound {
    uint32_t first, second;
    int64_t limit;
};

/* Zero knows nothing. */
struct octagon {
    bool is_empty;
    VEC(struct entry) entries;       /* by variable */
    VEC(struct bound) bounds;        /* by `first`, which is the lesser, and then `second` */
    VEC(struct linear) inequalities; /* each is at most zero */
};

/* Chooses variables. */
struct selection {
    bool (*has)(const void *context, var_id var);
    const void *context;
};

void octagon_copy(struct universe *universe, struct octagon *to, const struct octagon *from);
void octagon_clear(struct octagon *octagon);

struct range octagon_range(const struct universe *universe, const struct octagon *octagon,
                           var_id var);
/* An upper bound on one literal, and on the sum of two of different variables. */
wide octagon_upper(const struct universe *universe, const struct octagon *octagon,
                   uint32_t literal);
wide octagon_limit(const struct universe *universe, const struct octagon *octagon, uint32_t first,
                   uint32_t second);

/* These three keep only the states that satisfy something more. */
void octagon_restrict(struct universe *universe, struct octagon *octagon, var_id var,
                      const struct range *range);
void octagon_bound(struct universe *universe, struct octagon *octagon, uint32_t first,
                   uint32_t second, wide limit);
void octagon_meet(struct universe *universe, struct octagon *octagon, const struct octagon *other);

void octagon_forget(struct universe *universe, struct octagon *octagon, var_id var);
void octagon_keep(struct universe *universe, struct octagon *octagon, struct selection kept);
/* Gives the variable any value in the range, whatever the others hold. */
void octagon_set(struct universe *universe, struct octagon *octagon, var_id var,
                 const struct range *range);

bool octagon_within(struct universe *universe, const struct octagon *part,
                    const struct octagon *whole);
/* `result` is neither operand. For widening, `next` includes `old`; repeated widening with no
 * thresholds comes to an end. */
void octagon_join(struct universe *universe, struct octagon *result, const struct octagon *a,
                  const struct octagon *b);
void octagon_widen(struct universe *universe, struct octagon *result, const struct octagon *old,
                   const struct octagon *next, struct thresholds thresholds);

/* ---- Linear forms, in linear.c --------------------------------------------------------------- */

static inline struct linear linear_of(var_id var)
{
    return (struct linear){0, 1, {{var, 1}}};
}

/* The form that the bound says is at most zero. */
struct linear linear_of_bound(const struct bound *bound);

/* sum += factor * form. False, with `sum` unchanged, if the result is too long or too large. */
bool linear_add(struct linear *sum, const struct linear *form, wide factor);

/* The values that the form may have. */
struct span linear_span(struct universe *universe, const struct octagon *octagon,
                        const struct linear *form);
bool linear_holds(struct universe *universe, const struct octagon *octagon,
                  const struct linear *form); /* form <= 0 */
/* Keeps the states in which `form relation 0`. */
void linear_assume(struct universe *universe, struct octagon *octagon, const struct linear *form,
                   enum operator_kind relation);
/* var = form, where the result is known to lie in `range`. */
void linear_assign(struct universe *universe, struct octagon *octagon, var_id var,
                   const struct linear *form, const struct range *range);
/* Rewrites the inequalities so that none names the variable. */
void linear_eliminate(struct universe *universe, struct octagon *octagon, var_id var);
/* Records the inequalities of `from` that hold in `other` too, or slightly weaker ones that do. */
void linear_join(struct universe *universe, struct octagon *result, const struct octagon *from,
                 const struct octagon *other);
/* Adds form <= 0 to the list, if there is room, and derives nothing from it. */
void linear_record(struct universe *universe, struct octagon *octagon, const struct linear *form);

#endif
