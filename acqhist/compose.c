/* The composer. */
#include "acqhist/compose.h"

struct offer {
    phase_id phase;
    struct run run;
    set_id facts;
};

struct composer {
    struct pool *pool;
    const struct order *order;
    struct sets *sets;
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

static uint32_t number_of(struct composer *composer, struct run run)
{
    return intern(composer->pool, &composer->runs, &run, sizeof run);
}

void composer_offer(struct composer *composer, phase_id phase, struct run run, set_id facts)
{
    if (!facts)
        return;
    const uint64_t key = pair_key(phase, number_of(composer, run));
    uint32_t *index = map_at(composer->pool, &composer->offer_index, key);
    if (*index == NONE)
        *index = PUSH(composer->pool, composer->offers, (struct offer){phase, run, EMPTY});
    struct offer *offer = &composer->offers.at[*index];
    offer->facts = set_union(composer->sets, offer->facts, facts);
}

static void seal(struct composer *composer)
{
    struct pool *pool = composer->pool;
    const uint32_t count = composer->order->phases.count;
    pairs offers = {0};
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
            task_tick(pool_task(composer->pool));
        }
    }
    map_put(composer->pool, &composer->of_tree, pair_key(node, number), facts);
    return facts;
}

set_id composer_interference(struct composer *composer, phase_id phase, struct run run)
{
    if (composer->width == 0)
        seal(composer);
    const uint32_t number = number_of(composer, run);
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
