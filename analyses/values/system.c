/* The worklist, the contributions, and the choice between widening and narrowing. */
#include "analyses/values/system.h"

struct unknown {
    struct unknown_traits traits;
    ids parts, readers;
};

/* The latest that one part has given to another. */
struct contribution {
    void *value;
    void *fresh; /* so far in the evaluation under way */
    uint32_t target;
    uint32_t next_in, next_out;
    bool closes_cycle, has_given;
};

struct part {
    void *value;
    unknown_id unknown;
    uint32_t key;
    uint32_t first_in, first_out;
    uint32_t growths, narrowings;
    bool is_cyclic; /* some contribution closes a cycle */
    bool has_news;  /* from outside the cycle, so that growth is no sign of divergence */
    bool needs_update, needs_evaluation, is_queued;
};

struct system {
    struct pool *pool;
    struct equations equations;
    VEC(struct unknown) unknowns;
    VEC(struct part) parts; /* part 0 is the origin of what is given from outside */
    VEC(struct contribution) contributions;
    struct map contribution_index, reads;
    ids heap, globals; /* of parts that have work to do */
    uint32_t current;
    bool is_replaying;
};

static uint32_t add_part(struct system *system, unknown_id unknown, uint32_t key)
{
    return PUSH(system->pool, system->parts,
                (struct part){.unknown = unknown, .key = key, .first_in = NONE, .first_out = NONE});
}

struct system *system_new(struct pool *pool, const struct equations *equations)
{
    struct system *system = NEW(pool, struct system, 1);
    system->pool = pool;
    system->equations = *equations;
    add_part(system, NO_UNKNOWN, 0);
    return system;
}

unknown_id system_add(struct system *system, struct unknown_traits traits)
{
    return PUSH(system->pool, system->unknowns, (struct unknown){.traits = traits});
}

/* ---- The queue ------------------------------------------------------------------------------- */

static const struct unknown_traits *traits_of(const struct system *system, uint32_t part)
{
    return &system->unknowns.at[system->parts.at[part].unknown].traits;
}

static bool precedes(const struct system *system, uint32_t a, uint32_t b)
{
    const uint64_t first = traits_of(system, a)->rank, second = traits_of(system, b)->rank;
    return first != second ? first < second : a < b;
}

static void enqueue(struct system *system, uint32_t part)
{
    if (system->parts.at[part].is_queued)
        return;
    system->parts.at[part].is_queued = true;
    uint32_t i = PUSH(system->pool, system->heap, part);
    for (; i && precedes(system, part, system->heap.at[(i - 1) / 2]); i = (i - 1) / 2)
        system->heap.at[i] = system->heap.at[(i - 1) / 2];
    system->heap.at[i] = part;
}

static uint32_t dequeue(struct system *system)
{
    uint32_t *heap = system->heap.at;
    const uint32_t first = heap[0], moved = POP(system->heap);
    uint32_t i = 0;
    for (uint32_t child; (child = 2 * i + 1) < system->heap.count; i = child) {
        child += child + 1 < system->heap.count && precedes(system, heap[child + 1], heap[child]);
        if (!precedes(system, heap[child], moved))
            break;
        heap[i] = heap[child];
    }
    heap[i] = moved;
    system->parts.at[first].is_queued = false;
    return first;
}

static void schedule(struct system *system, uint32_t part)
{
    system->parts.at[part].needs_evaluation = true;
    enqueue(system, part);
}

/* ---- Contributions --------------------------------------------------------------------------- */

static void release(const struct system *system, void *value)
{
    if (value)
        system->equations.release(system->equations.context, value);
}

static bool within(const struct system *system, const void *part, const void *whole)
{
    return !part || (whole && system->equations.within(system->equations.context, part, whole));
}

/* Replaces *sum by its join with a value. */
static void accumulate(const struct system *system, void **sum, const void *value)
{
    const struct equations *equations = &system->equations;
    void *old = *sum;
    if (!value)
        return;
    *sum = old ? equations->join(equations->context, old, value)
               : equations->copy(equations->context, value);
    release(system, old);
}

/* Keys that come too late share the last part. */
static uint32_t part_for(struct system *system, unknown_id id, uint32_t key)
{
    struct unknown *unknown = &system->unknowns.at[id];
    for (uint32_t i = 0; i < unknown->parts.count; i++)
        if (system->parts.at[unknown->parts.at[i]].key == key)
            return unknown->parts.at[i];
    if (unknown->parts.count < unknown->traits.max_parts)
        PUSH(system->pool, unknown->parts, add_part(system, id, key));
    return LAST(unknown->parts);
}

void system_give(struct system *system, unknown_id target, uint32_t key, void *value,
                 bool closes_cycle)
{
    if (system->is_replaying) {
        release(system, value);
        return;
    }
    const uint32_t part = part_for(system, target, key);
    uint32_t *index =
        map_at(system->pool, &system->contribution_index, pair_key(system->current, part));
    if (*index == NONE) {
        struct part *from = &system->parts.at[system->current], *to = &system->parts.at[part];
        *index = PUSH(system->pool, system->contributions,
                      (struct contribution){
                          .target = part, .next_in = to->first_in, .next_out = from->first_out});
        from->first_out = to->first_in = *index;
    }
    struct contribution *contribution = &system->contributions.at[*index];
    contribution->closes_cycle |= closes_cycle;
    system->parts.at[part].is_cyclic |= closes_cycle;
    if (contribution->fresh) {
        accumulate(system, &contribution->fresh, value);
        release(system, value);
    } else {
        contribution->fresh = value;
    }
}

/* Replaces what a part gave last time, which withdraws what it did not give again. */
static void commit(struct system *system, uint32_t origin)
{
    for (uint32_t i = system->parts.at[origin].first_out; i != NONE;) {
        struct contribution *given = &system->contributions.at[i];
        struct part *target = &system->parts.at[given->target];
        const bool grew = !within(system, given->fresh, given->value);
        if (grew || !within(system, given->value, given->fresh)) {
            target->has_news |= grew && (!given->closes_cycle || !given->has_given);
            if (!traits_of(system, given->target)->is_global)
                enqueue(system, given->target);
            else if (!target->needs_update)
                PUSH(system->pool, system->globals, given->target);
            target->needs_update = given->has_given = true;
        }
        release(system, given->value);
        given->value = given->fresh;
        given->fresh = NULL;
        i = given->next_out;
    }
}

/* ---- Iteration ------------------------------------------------------------------------------- */

/* The value that follows the part's own, given the join of its contributions; takes `sum` over. */
static void *next_value(const struct system *system, struct part *part, void *sum)
{
    const struct equations *equations = &system->equations;
    if (within(system, sum, part->value)) {
        if (!within(system, part->value, sum) &&
            (!part->is_cyclic || part->narrowings++ < equations->narrowings))
            return sum;
        release(system, sum);
        return part->value;
    }
    if (!part->is_cyclic || !part->value)
        return sum;
    accumulate(system, &sum, part->value);
    if (part->has_news || part->growths++ < equations->delay)
        return sum;
    void *widened = equations->widen(equations->context, part->value, sum,
                                     part->growths - equations->delay - 1);
    release(system, sum);
    return widened;
}

static void update(struct system *system, uint32_t id)
{
    struct part *part = &system->parts.at[id];
    void *sum = NULL;
    for (uint32_t i = part->first_in; i != NONE; i = system->contributions.at[i].next_in)
        accumulate(system, &sum, system->contributions.at[i].value);
    void *next = next_value(system, part, sum);
    part->needs_update = part->has_news = false;
    if (next == part->value)
        return;
    release(system, part->value);
    part->value = next;
    schedule(system, id);
    const ids *readers = &system->unknowns.at[part->unknown].readers;
    for (uint32_t i = 0; i < readers->count; i++)
        schedule(system, readers->at[i]);
}

const void *system_read(struct system *system, unknown_id id, uint32_t *cursor)
{
    struct unknown *unknown = &system->unknowns.at[id];
    if (!*cursor && system->current) {
        uint32_t *known = map_at(system->pool, &system->reads, pair_key(system->current, id));
        if (*known == NONE)
            *known = PUSH(system->pool, unknown->readers, system->current);
    }
    while (*cursor < unknown->parts.count) {
        const void *value = system->parts.at[unknown->parts.at[(*cursor)++]].value;
        if (value)
            return value;
    }
    return NULL;
}

static bool evaluate(struct system *system, uint32_t id)
{
    const struct part part = system->parts.at[id];
    task_tick(pool_task(system->pool));
    return !part.value ||
           system->equations.evaluate(system->equations.evaluator, part.unknown, part.value);
}

bool system_run(struct system *system)
{
    commit(system, 0);
    while (system->heap.count || system->globals.count) {
        if (!system->heap.count) {
            while (system->globals.count)
                update(system, POP(system->globals));
            continue;
        }
        const uint32_t id = dequeue(system);
        if (system->parts.at[id].needs_update && !traits_of(system, id)->is_global)
            update(system, id);
        if (!system->parts.at[id].needs_evaluation)
            continue;
        system->parts.at[id].needs_evaluation = false;
        system->current = id;
        const bool goes_on = evaluate(system, id);
        system->current = 0;
        if (!goes_on)
            return false;
        commit(system, id);
    }
    return true;
}

void system_replay(struct system *system)
{
    system->is_replaying = true;
    for (uint32_t id = 1; id < system->parts.count; id++)
        evaluate(system, id);
    system->is_replaying = false;
}
