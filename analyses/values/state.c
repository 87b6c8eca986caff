/* The lattice of states, their projections, and bundles of them. */
#include "analyses/values/analysis.h"

enum { WIDENING_DELAY = 2 };

struct state *state_new(struct analysis *analysis)
{
    struct state *state = analysis->free_states;
    if (!state)
        return NEW(analysis->pool, struct state, 1);
    analysis->free_states = state->next_free;
    *state = (struct state){.numbers = state->numbers};
    octagon_clear(&state->numbers);
    return state;
}

/* A new state with the same sets, and no knowledge of numbers. */
static struct state *state_like(struct analysis *analysis, const struct state *resolver)
{
    struct state *state = state_new(analysis);
    const struct octagon buffers = state->numbers;
    analysis->universe.work += 16;
    *state = *resolver;
    state->numbers = buffers;
    return state;
}

struct state *state_copy(struct analysis *analysis, const struct state *state)
{
    struct state *copy = state_like(analysis, state);
    octagon_copy(&analysis->universe, &copy->numbers, &state->numbers);
    return copy;
}

void state_free(struct analysis *analysis, struct state *state)
{
    state->next_free = analysis->free_states;
    analysis->free_states = state;
}

/* ---- For the solver -------------------------------------------------------------------------- */

static void *copy_state(void *context, const void *state)
{
    return state_copy(context, state);
}

static void release_state(void *context, void *state)
{
    state_free(context, state);
}

static bool is_within(void *context, const void *first, const void *second)
{
    struct analysis *analysis = context;
    const struct state *a = first, *b = second;
    const struct sets *sets = analysis->sets;
    return set_within(sets, a->pending, b->pending) && set_within(sets, a->done, b->done) &&
           set_within(sets, a->heard, b->heard) && set_within(sets, a->dirty, b->dirty) &&
           set_within(sets, b->seen, a->seen) && set_within(sets, b->past, a->past) &&
           set_within(sets, b->owed, a->owed) &&
           octagon_within(&analysis->universe, &a->numbers, &b->numbers);
}

static void *join_states(void *context, const void *first, const void *second)
{
    struct analysis *analysis = context;
    const struct state *a = first, *b = second;
    struct sets *sets = analysis->sets;
    struct state *sum = state_like(analysis, a);
    octagon_join(&analysis->universe, &sum->numbers, &a->numbers, &b->numbers);
    sum->pending = set_union(sets, a->pending, b->pending);
    sum->done = set_union(sets, a->done, b->done);
    sum->heard = set_union(sets, a->heard, b->heard);
    sum->dirty = set_union(sets, a->dirty, b->dirty);
    sum->seen = set_intersect(sets, a->seen, b->seen);
    sum->past = set_intersect(sets, a->past, b->past);
    sum->owed = set_intersect(sets, a->owed, b->owed);
    return sum;
}

static void *widen_state(void *context, const void *first, const void *second, uint32_t times)
{
    struct analysis *analysis = context;
    const struct state *old = first, *next = second;
    struct state *widened = state_like(analysis, next);
    struct thresholds thresholds = {analysis->slice->thresholds.at, 0};
    if (times < analysis->precision.threshold_steps)
        thresholds.count = analysis->slice->thresholds.count;
    octagon_widen(&analysis->universe, &widened->numbers, &old->numbers, &next->numbers,
                  thresholds);
    return widened;
}

struct equations state_equations(struct analysis *analysis)
{
    return (struct equations){
        .context = analysis,
        .copy = copy_state,
        .release = release_state,
        .within = is_within,
        .join = join_states,
        .widen = widen_state,
        .delay = analysis->precision.splits ? 3 * WIDENING_DELAY : WIDENING_DELAY,
        .narrowings = 2 + analysis->precision.threshold_steps / 4,
    };
}

void state_absorb(struct analysis *analysis, struct state **sum, struct state *other)
{
    if (other->numbers.is_empty) {
        state_free(analysis, other);
    } else if (!*sum) {
        *sum = other;
    } else {
        struct state *old = *sum;
        *sum = join_states(analysis, old, other);
        state_free(analysis, old);
        state_free(analysis, other);
    }
}

/* ---- Projections ----------------------------------------------------------------------------- */

struct filter {
    const struct slice *slice;
    set_id vars;
    function_id function;
    bool wants_locals;
};

static bool is_shared(const void *context, var_id var)
{
    const struct filter *filter = context;
    return var == CARRIER || filter->slice->vars.at[var].is_shared;
}

static bool is_member(const void *context, var_id var)
{
    const struct filter *filter = context;
    return set_has(filter->slice->sets, filter->vars, var);
}

static bool is_of_kind(const void *context, var_id var)
{
    const struct filter *filter = context;
    return (filter->slice->vars.at[var].function != NO_FUNCTION) == filter->wants_locals;
}

static bool is_alive(const void *context, var_id var)
{
    const struct filter *filter = context;
    return filter->slice->vars.at[var].function != filter->function || is_member(context, var);
}

static void keep(struct analysis *analysis, struct state *state,
                 bool (*has)(const void *context, var_id var), struct filter filter)
{
    filter.slice = analysis->slice;
    octagon_keep(&analysis->universe, &state->numbers, (struct selection){has, &filter});
}

void state_keep_shared(struct analysis *analysis, struct state *state)
{
    keep(analysis, state, is_shared, (struct filter){0});
}

void state_keep_only(struct analysis *analysis, struct state *state, set_id vars)
{
    keep(analysis, state, is_member, (struct filter){.vars = vars});
}

void state_keep_locals(struct analysis *analysis, struct state *state, bool wants_locals)
{
    keep(analysis, state, is_of_kind, (struct filter){.wants_locals = wants_locals});
}

void state_drop_dead(struct analysis *analysis, struct state *state, function_id function,
                     set_id live)
{
    if (function != NO_FUNCTION)
        keep(analysis, state, is_alive, (struct filter){.vars = live, .function = function});
}

/* ---- Bundles --------------------------------------------------------------------------------- */

/* The other threads' writes that it knows of, and the locals that are surely 0 or surely 1. */
uint32_t state_key(struct analysis *analysis, const struct state *state, thread_id thread)
{
    if (!analysis->precision.splits)
        return 0;
    ids *words = &analysis->key_words;
    words->count = 0;
    PUSH(analysis->pool, *words,
         set_minus(analysis->sets, state->seen, analysis->thread_writes[thread]));
    analysis->universe.work += state->numbers.entries.count;
    for (uint32_t i = 0; i < state->numbers.entries.count; i++) {
        const var_id var = state->numbers.entries.at[i].var;
        if (analysis->slice->vars.at[var].function == NO_FUNCTION && var != CARRIER)
            continue;
        const struct range range = octagon_range(&analysis->universe, &state->numbers, var);
        if (range_is_constant(&range) && (range_low(&range) == 0 || range_low(&range) == 1))
            PUSH(analysis->pool, *words, 2 * var + (uint32_t)range_low(&range));
    }
    return intern(analysis->pool, &analysis->keys, words->at, words->count * sizeof *words->at);
}

void bundle_add(struct analysis *analysis, struct bundle *bundle, struct state *state,
                thread_id thread)
{
    if (state->numbers.is_empty) {
        state_free(analysis, state);
        return;
    }
    const uint32_t key = state_key(analysis, state, thread);
    uint32_t i = 0;
    while (i < bundle->count && i < MAX_PARTS - 1 && bundle->keys[i] != key)
        i++;
    if (i == bundle->count) {
        bundle->keys[bundle->count] = key;
        bundle->states[bundle->count++] = NULL;
    }
    state_absorb(analysis, &bundle->states[i], state);
}
