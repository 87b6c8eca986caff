/* The composer. */
#include "acqhist/compose.h"

/* Each kind of run that is asked about is tested against each that is offered. Past these numbers
 * of kinds, runs lose their histories, and then the difference between their two ends. */
enum { MOST_WITH_HISTORIES = 1500, MOST_WITH_BOTH_ENDS = 8000 };

enum detail { IN_FULL, WITHOUT_HISTORIES, WITH_ONE_END };

struct offer {
    phase_id phase;
    struct run run;
    set_id facts;
};

struct composer {
    struct pool *pool;
    const struct order *order;
    struct sets *sets;
    enum detail detail;
    struct map plain_states;
    struct interner runs;
    struct map offer_index; /* by phase and run */
    VEC(struct offer) offers;
    /* The tree is a heap: node 1 is the root, and node `width` + i is phases[i]. */
    struct rows by_phase;
    ids phases;
    uint32_t width;
    bool *is_whole; /* scratch, by tree node */
    ids *covers;    /* by phase: the tree nodes that hold exactly its parallel phases */
    bool *has_cover;
    struct map of_tree, of_phase; /* answers, by tree node or phase, and run */
};

struct composer *composer_new(struct pool *pool, const struct order *order, struct sets *sets)
{
    struct composer *composer = NEW(pool, struct composer, 1);
    *composer = (struct composer){.pool = pool, .order = order, .sets = sets};
    return composer;
}

static state_id plain_state(struct composer *composer, state_id state)
{
    uint32_t *plain = map_at(composer->pool, &composer->plain_states, state);
    return *plain =
               *plain == NONE ? state_plain(&composer->order->paths->histories, state) : *plain;
}

/* Drops from a run what does not matter, or what there is no budget for. */
static uint32_t number_of(struct composer *composer, struct run *run)
{
    struct histories *histories = &composer->order->paths->histories;
    if (composer->detail == WITH_ONE_END)
        run->start = run->end = state_widen(histories, run->start, run->end);
    if (composer->detail == IN_FULL && histories->rivals)
        *run = (struct run){lock_state(histories, run->start)->sure,
                            lock_state(histories, run->end)->sure, run->segment};
    else
        *run = (struct run){plain_state(composer, run->start), plain_state(composer, run->end),
                            NO_SEGMENT};
    return intern(composer->pool, &composer->runs, run, sizeof *run);
}

void composer_offer(struct composer *composer, phase_id phase, struct run run, set_id facts)
{
    if (!facts)
        return;
    const uint64_t key = pair_key(phase, number_of(composer, &run));
    uint32_t *index = map_at(composer->pool, &composer->offer_index, key);
    if (*index == NONE)
        *index = PUSH(composer->pool, composer->offers, (struct offer){phase, run, EMPTY});
    struct offer *offer = &composer->offers.at[*index];
    offer->facts = set_union(composer->sets, offer->facts, facts);
}

static void coarsen(struct composer *composer, enum detail detail)
{
    const struct paths *paths = composer->order->paths;
    const uint32_t count = composer->offers.count;
    composer->detail = detail;
    composer->runs = (struct interner){0};
    composer->offers.count = 0;
    map_drop(composer->pool, &composer->offer_index);
    for (uint32_t i = 0; i < count; i++) /* which refills the offers behind this one */
        composer_offer(composer, composer->offers.at[i].phase, composer->offers.at[i].run,
                       composer->offers.at[i].facts);
    resolved_doubt(paths->program, APPROXIMATE_BUDGET,
                   paths->lock_edges.count ? paths->lock_edges.at[0].op : NO_OP,
                   detail == WITH_ONE_END
                       ? "there are too many kinds of critical section; only locks held throughout "
                         "one are used"
                       : "critical sections have too many histories; only lock sets are used");
}

static void seal(struct composer *composer)
{
    struct pool *pool = composer->pool;
    const uint32_t count = composer->order->phases.count;
    pairs offers = {0};
    if (composer->order->paths->histories.rivals &&
        composer->runs.items.count > MOST_WITH_HISTORIES)
        coarsen(composer, WITHOUT_HISTORIES);
    if (composer->runs.items.count > MOST_WITH_BOTH_ENDS)
        coarsen(composer, WITH_ONE_END);
    for (uint32_t i = 0; i < composer->offers.count; i++)
        PUSH(pool, offers, (struct pair){composer->offers.at[i].phase, i});
    composer->by_phase = rows_from(pool, count, &offers, false);
    DROP(pool, offers);
    for (phase_id phase = 0; phase < count; phase++)
        if (row_size(&composer->by_phase, phase) > 0)
            PUSH(pool, composer->phases, phase);
    for (composer->width = 1; composer->width < composer->phases.count;)
        composer->width *= 2;
    composer->is_whole = NEW(pool, bool, 2 * (size_t)composer->width);
    composer->covers = NEW(pool, ids, count);
    composer->has_cover = NEW(pool, bool, count);
}

static const ids *cover_of(struct composer *composer, phase_id phase)
{
    ids *cover = &composer->covers[phase];
    bool *is_whole = composer->is_whole;
    if (composer->has_cover[phase])
        return cover;
    composer->has_cover[phase] = true;
    phases_beside(composer->order, phase, &composer->phases, is_whole + composer->width);
    for (size_t node = composer->width - 1; node > 0; node--) {
        const bool left = is_whole[2 * node], right = is_whole[2 * node + 1];
        is_whole[node] = left && right;
        if (left != right)
            PUSH(composer->pool, *cover, (uint32_t)(2 * node + right));
    }
    if (is_whole[1])
        PUSH(composer->pool, *cover, 1);
    return cover;
}

/* Recursion is as deep as the tree. */
static set_id from_tree(struct composer *composer, uint32_t node, uint32_t number, struct run run)
{
    struct sets *sets = composer->sets;
    set_id facts = map_get(&composer->of_tree, pair_key(node, number));
    if (facts != NO_SET)
        return facts;
    if (node < composer->width) {
        const set_id left = from_tree(composer, 2 * node, number, run);
        facts = set_union(sets, left, from_tree(composer, 2 * node + 1, number, run));
    } else {
        facts = EMPTY;
        FOR_ROW (index, &composer->by_phase, composer->phases.at[node - composer->width]) {
            const struct offer *offer = &composer->offers.at[index];
            if (runs_compatible(&composer->order->paths->histories, run, offer->run))
                facts = set_union(sets, facts, offer->facts);
        }
        task_tick(pool_task(composer->pool));
    }
    map_put(composer->pool, &composer->of_tree, pair_key(node, number), facts);
    return facts;
}

set_id composer_interference(struct composer *composer, phase_id phase, struct run run)
{
    if (composer->width == 0)
        seal(composer);
    const uint32_t number = number_of(composer, &run);
    set_id facts = map_get(&composer->of_phase, pair_key(phase, number));
    if (facts != NO_SET)
        return facts;
    const ids *cover = cover_of(composer, phase);
    facts = EMPTY;
    for (uint32_t i = 0; i < cover->count; i++)
        facts = set_union(composer->sets, facts, from_tree(composer, cover->at[i], number, run));
    map_put(composer->pool, &composer->of_phase, pair_key(phase, number), facts);
    return facts;
}
