/* Linear forms: their bounds in an octagon, and the inequalities that an octagon cannot express. */
#include "analyses/values/octagon.h"

#include <stdlib.h>
#include <string.h>

/* Constants stay below this, so that their multiples stay below UNBOUNDED. */
#define MAX_CONSTANT ((wide)1 << 80)

enum { MAX_DERIVED = 48 };

bool linear_add(struct linear *sum, const struct linear *form, wide factor)
{
    if (factor > MAX_FACTOR || factor < -MAX_FACTOR)
        return false;
    struct linear result = {.constant = sum->constant + factor * form->constant};
    if (result.constant > MAX_CONSTANT || result.constant < -MAX_CONSTANT)
        return false;
    for (uint32_t i = 0, j = 0; i < sum->count || j < form->count;) {
        const var_id left = i < sum->count ? sum->terms[i].var : NO_VAR;
        const var_id right = j < form->count ? form->terms[j].var : NO_VAR;
        struct summand term = {MIN(left, right), 0};
        if (left == term.var)
            term.factor += sum->terms[i++].factor;
        if (right == term.var)
            term.factor += (int32_t)factor * form->terms[j++].factor;
        if (!term.factor)
            continue;
        if (result.count == MAX_TERMS || abs(term.factor) > MAX_FACTOR)
            return false;
        result.terms[result.count++] = term;
    }
    *sum = result;
    return true;
}

static struct linear negated(const struct linear *form)
{
    struct linear result = *form;
    result.constant = -form->constant;
    for (uint32_t i = 0; i < form->count; i++)
        result.terms[i].factor = -form->terms[i].factor;
    return result;
}

static uint32_t literal_of(struct summand term)
{
    return 2 * term.var + (term.factor < 0);
}

static int32_t factor_of(const struct linear *form, var_id var)
{
    for (uint32_t i = 0; i < form->count; i++)
        if (form->terms[i].var == var)
            return form->terms[i].factor;
    return 0;
}

static struct linear without(const struct linear *form, uint32_t index)
{
    struct linear rest = *form;
    rest.count--;
    for (uint32_t i = index; i < rest.count; i++)
        rest.terms[i] = form->terms[i + 1];
    return rest;
}

struct linear linear_of_bound(const struct bound *bound)
{
    return (struct linear){-(wide)bound->limit,
                           2,
                           {{bound->first / 2, bound->first & 1 ? -1 : 1},
                            {bound->second / 2, bound->second & 1 ? -1 : 1}}};
}

/* ---- Bounds of a form ------------------------------------------------------------------------ */

/* From ranges and pairs alone: the best way to pair the first term, and so on for the rest. */
static wide paired_upper(struct universe *universe, const struct octagon *octagon,
                         const struct linear *form)
{
    if (!form->count)
        return form->constant;
    const struct summand head = form->terms[0];
    const struct linear rest = without(form, 0);
    const wide alone = octagon_upper(universe, octagon, literal_of(head));
    wide best = abs(head.factor) * alone + paired_upper(universe, octagon, &rest);
    universe->work += 2 * form->count;
    for (uint32_t i = 1; i < form->count && octagon->bounds.count; i++) {
        const struct summand other = form->terms[i];
        const wide limit = octagon_limit(universe, octagon, literal_of(head), literal_of(other));
        if (limit >= alone + octagon_upper(universe, octagon, literal_of(other)))
            continue;
        const int32_t common = MIN(abs(head.factor), abs(other.factor));
        struct linear left = *form;
        left.terms[0].factor -= head.factor < 0 ? -common : common;
        left.terms[i].factor -= other.factor < 0 ? -common : common;
        left = without(&left, left.terms[0].factor ? i : 0);
        const wide paired = common * limit + paired_upper(universe, octagon, &left);
        best = MIN(best, paired);
    }
    return best;
}

/* Finds an equation, as a form that is zero, between `var` and a lesser variable or any other. */
static bool find_equation(struct universe *universe, const struct octagon *octagon, var_id var,
                          bool only_lesser, struct linear *equation)
{
    universe->work += octagon->bounds.count / 2;
    for (uint32_t i = 0; i < octagon->bounds.count; i++) {
        const struct bound *bound = &octagon->bounds.at[i];
        if (bound->second / 2 != var && (only_lesser || bound->first / 2 != var))
            continue;
        if (octagon_limit(universe, octagon, bound->first ^ 1, bound->second ^ 1) ==
            -(wide)bound->limit) {
            *equation = linear_of_bound(bound);
            return true;
        }
    }
    return false;
}

static bool substitute(struct linear *form, var_id var, const struct linear *equation)
{
    return linear_add(form, equation, -factor_of(form, var) * factor_of(equation, var));
}

/* The same form over the least variable of each class of equal ones. */
static struct linear canonical(struct universe *universe, const struct octagon *octagon,
                               const struct linear *form)
{
    struct linear result = *form, equation;
    for (uint32_t i = 0; i < form->count; i++)
        if (find_equation(universe, octagon, form->terms[i].var, true, &equation))
            substitute(&result, form->terms[i].var, &equation);
    return result;
}

/* Subtracts up to `depth` of the inequalities, each so that it cancels some term. */
static wide reduced_upper(struct universe *universe, const struct octagon *octagon,
                          const struct linear *form, const struct linear *known, uint32_t count,
                          uint32_t depth)
{
    wide best = paired_upper(universe, octagon, form);
    for (uint32_t i = 0; i < count && depth; i++) {
        int32_t tried = 0;
        for (uint32_t j = 0; j < form->count; j++) {
            const int32_t factor = factor_of(&known[i], form->terms[j].var);
            const int32_t times = factor ? form->terms[j].factor / factor : 0;
            struct linear rest = *form;
            if (times <= 0 || times == tried || !linear_add(&rest, &known[i], -times))
                continue;
            tried = times;
            const wide upper =
                reduced_upper(universe, octagon, &rest, known + i + 1, count - i - 1, depth - 1);
            best = MIN(best, upper);
        }
    }
    return best;
}

static wide upper_bound(struct universe *universe, const struct octagon *octagon,
                        const struct linear *form)
{
    const wide direct = paired_upper(universe, octagon, form);
    const uint32_t count = MIN(octagon->inequalities.count, MAX_DERIVED);
    if (form->count < (count ? 1 : 3))
        return direct;
    struct linear known[MAX_DERIVED];
    for (uint32_t i = 0; i < count; i++)
        known[i] = canonical(universe, octagon, &octagon->inequalities.at[i]);
    const struct linear plain = canonical(universe, octagon, form);
    const wide reduced = reduced_upper(universe, octagon, &plain, known, count, 2);
    return MIN(direct, reduced);
}

struct span linear_span(struct universe *universe, const struct octagon *octagon,
                        const struct linear *form)
{
    const struct linear opposite = negated(form);
    return (struct span){-upper_bound(universe, octagon, &opposite),
                         upper_bound(universe, octagon, form)};
}

static struct linear *same_terms(const struct octagon *octagon, const struct linear *form)
{
    for (uint32_t i = 0; i < octagon->inequalities.count; i++) {
        struct linear *known = &octagon->inequalities.at[i];
        if (known->count == form->count &&
            !memcmp(known->terms, form->terms, form->count * sizeof *form->terms))
            return known;
    }
    return NULL;
}

bool linear_holds(struct universe *universe, const struct octagon *octagon,
                  const struct linear *form)
{
    const struct linear *known = same_terms(octagon, form);
    return (known && known->constant >= form->constant) ||
           upper_bound(universe, octagon, form) <= 0;
}

/* ---- Assumptions ----------------------------------------------------------------------------- */

void linear_record(struct universe *universe, struct octagon *octagon, const struct linear *form)
{
    struct linear *known = same_terms(octagon, form);
    if (known)
        known->constant = MAX(known->constant, form->constant);
    else if (octagon->inequalities.count < universe->max_inequalities)
        PUSH(universe->pool, octagon->inequalities, *form);
}

static wide floor_divide(wide value, wide divisor)
{
    return value / divisor - (value % divisor < 0);
}

/* form <= 0 bounds each term and each pair of terms by the least that the others can be. */
static void assume_at_most_zero(struct universe *universe, struct octagon *octagon,
                                const struct linear *form)
{
    const struct linear opposite = negated(form);
    if (octagon->is_empty || upper_bound(universe, octagon, &opposite) < 0) {
        octagon->is_empty = true;
        return;
    }
    for (uint32_t i = 0; i < form->count; i++) {
        const struct summand term = form->terms[i];
        const struct linear rest = without(&opposite, i);
        const wide most = floor_divide(upper_bound(universe, octagon, &rest), abs(term.factor));
        const struct range allowed =
            term.factor > 0 ? range_between(-UNBOUNDED, most) : range_between(-most, UNBOUNDED);
        octagon_restrict(universe, octagon, term.var, &allowed);
        for (uint32_t j = 0; j < i && universe->max_bounds; j++) {
            if (abs(form->terms[j].factor) != abs(term.factor))
                continue;
            const struct linear others = without(&rest, j);
            octagon_bound(universe, octagon, literal_of(term), literal_of(form->terms[j]),
                          floor_divide(upper_bound(universe, octagon, &others), abs(term.factor)));
        }
    }
    if (form->count > 2 ||
        (form->count == 2 && abs(form->terms[0].factor) != abs(form->terms[1].factor)))
        linear_record(universe, octagon, form);
}

void linear_assume(struct universe *universe, struct octagon *octagon, const struct linear *form,
                   enum operator_kind relation)
{
    if (relation == OP_NOT_EQUAL) {
        const struct span span = linear_span(universe, octagon, form);
        if (span.low && span.high)
            return;
        relation = span.low ? OP_LESS : OP_GREATER;
    }
    struct linear below = *form, above = negated(form);
    below.constant += relation == OP_LESS;
    above.constant += relation == OP_GREATER;
    if (relation != OP_GREATER && relation != OP_GREATER_EQUAL)
        assume_at_most_zero(universe, octagon, &below);
    if (relation != OP_LESS && relation != OP_LESS_EQUAL)
        assume_at_most_zero(universe, octagon, &above);
}

void linear_assign(struct universe *universe, struct octagon *octagon, var_id var,
                   const struct linear *form, const struct range *range)
{
    struct linear difference = *form;
    const struct linear target = linear_of(var);
    octagon_set(universe, octagon, var, range);
    if (universe->max_bounds && form->count && !factor_of(form, var) &&
        linear_add(&difference, &target, -1))
        linear_assume(universe, octagon, &difference, OP_EQUAL);
}

/* ---- Elimination ----------------------------------------------------------------------------- */

struct forms {
    struct linear at[MAX_DERIVED];
    uint32_t count;
};

/* One step of Fourier and Motzkin: adds the sum in which `var` cancels, if there is one. */
static void cancel(struct forms *derived, const struct linear *a, const struct linear *b,
                   var_id var)
{
    const int32_t in_a = factor_of(a, var), in_b = factor_of(b, var);
    const int32_t common = abs(in_a) == abs(in_b) ? abs(in_a) : 1;
    struct linear sum = {0};
    if (in_a * in_b < 0 && derived->count < MAX_DERIVED &&
        linear_add(&sum, a, abs(in_b) / common) && linear_add(&sum, b, abs(in_a) / common))
        derived->at[derived->count++] = sum;
}

/* Adds what follows for other variables from those bounds that merely order them and `var`. */
static void cancel_by_order(const struct octagon *octagon, const struct linear *form, var_id var,
                            struct forms *derived)
{
    for (uint32_t i = 0; i < octagon->bounds.count; i++) {
        const struct bound *bound = &octagon->bounds.at[i];
        const struct linear pair = linear_of_bound(bound);
        if (bound->limit >= -1 && bound->limit <= 1)
            cancel(derived, form, &pair, var);
    }
}

/* An equation that gives `var` a factor of 1 or -1: from the octagon, or else two inequalities. */
static bool find_definition(struct universe *universe, const struct octagon *octagon, var_id var,
                            struct linear *equation)
{
    const struct range range = octagon_range(universe, octagon, var);
    *equation = (struct linear){-range_low(&range), 1, {{var, 1}}};
    if (find_equation(universe, octagon, var, false, equation) || range_is_constant(&range))
        return true;
    for (uint32_t i = 0; i < octagon->inequalities.count; i++) {
        *equation = negated(&octagon->inequalities.at[i]);
        const struct linear *other = same_terms(octagon, equation);
        if (factor_of(equation, var) == 1 && other && other->constant == equation->constant)
            return true;
    }
    return false;
}

void linear_eliminate(struct universe *universe, struct octagon *octagon, var_id var)
{
    struct forms naming, derived;
    struct linear equation;
    naming.count = derived.count = 0;
    for (uint32_t i = 0; i < octagon->inequalities.count && naming.count < MAX_DERIVED; i++)
        if (factor_of(&octagon->inequalities.at[i], var))
            naming.at[naming.count++] = octagon->inequalities.at[i];
    if (!naming.count)
        return;
    const bool is_defined = find_definition(universe, octagon, var, &equation);
    for (uint32_t i = 0; i < naming.count; i++) {
        if (is_defined) {
            derived.at[derived.count] = naming.at[i];
            derived.count += substitute(&derived.at[derived.count], var, &equation);
            continue;
        }
        for (uint32_t j = 0; j < i; j++)
            cancel(&derived, &naming.at[i], &naming.at[j], var);
        cancel_by_order(octagon, &naming.at[i], var, &derived);
    }
    uint32_t count = 0;
    for (uint32_t i = 0; i < octagon->inequalities.count; i++)
        if (!factor_of(&octagon->inequalities.at[i], var))
            octagon->inequalities.at[count++] = octagon->inequalities.at[i];
    octagon->inequalities.count = count;
    for (uint32_t i = 0; i < derived.count; i++)
        if (is_defined || !linear_holds(universe, octagon, &derived.at[i]))
            assume_at_most_zero(universe, octagon, &derived.at[i]);
}

void linear_join(struct universe *universe, struct octagon *result, const struct octagon *from,
                 const struct octagon *other)
{
    for (uint32_t i = 0; i < from->inequalities.count; i++) {
        const struct linear *form = &from->inequalities.at[i];
        if (linear_holds(universe, other, form)) {
            linear_record(universe, result, form);
            continue;
        }
        struct forms weaker;
        weaker.count = 0;
        for (uint32_t j = 0; j < form->count; j++)
            cancel_by_order(from, form, form->terms[j].var, &weaker);
        for (uint32_t j = 0; j < weaker.count; j++)
            if (weaker.at[j].count == form->count &&
                !linear_holds(universe, result, &weaker.at[j]) &&
                linear_holds(universe, other, &weaker.at[j]))
                linear_record(universe, result, &weaker.at[j]);
    }
}
