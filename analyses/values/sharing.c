/* What is known of the threads before any value is: their events, which of these may overlap, the
 * variables that each lock guards, and the writes that lie ahead of each block. */
#include "analyses/values/analysis.h"

/* With more writes than this, no order among a thread's own is worked out. */
enum { MAX_ORDERED_WRITES = 4096, MAX_RELEASE_PARTS = 8 };

static set_id guardians_among(struct analysis *analysis, set_id locks)
{
    set_id guardians = EMPTY;
    FOR_SET (lock, analysis->program->sets, locks)
        if (map_get(&analysis->guardian_index, lock) != NONE)
            guardians =
                set_add(analysis->sets, guardians, map_get(&analysis->guardian_index, lock));
    return guardians;
}

static void list_guardians(struct analysis *analysis, struct stance *stance)
{
    const struct unfolded_locks *locks = &analysis->unfolded->locks.at[stance->standing.locks];
    stance->exclusive = guardians_among(analysis, locks->exclusive);
    stance->held = guardians_among(analysis, locks->held);
}

stance_id stance_for(struct analysis *analysis, struct standing standing)
{
    const uint64_t key = pair_key(standing.phase, standing.locks);
    if (map_get(&analysis->stance_index, key) != NONE)
        return map_get(&analysis->stance_index, key);
    const struct unfolded *unfolded = analysis->unfolded;
    struct stance stance = {
        .standing = standing,
        .thread = unfolded->phases.at[standing.phase].thread,
        .interference = NO_SET,
        .is_alone = unfolded->phases.at[standing.phase].is_alone,
        .is_atomic = unfolded->atomic_lock != NO_OBJECT &&
                     set_has(analysis->program->sets, unfolded->locks.at[standing.locks].exclusive,
                             unfolded->atomic_lock),
    };
    list_guardians(analysis, &stance);
    map_put(analysis->pool, &analysis->stance_index, key, analysis->stances.count);
    return PUSH(analysis->pool, analysis->stances, stance);
}

bool thread_is_unique(const struct analysis *analysis, thread_id thread)
{
    return !thread || analysis->program->threads.at[thread].is_once;
}

static unknown_id add_global(struct analysis *analysis, uint32_t unsplit_parts)
{
    const uint32_t parts = analysis->precision.splits ? MAX_PARTS : unsplit_parts;
    return system_add(analysis->system,
                      (struct unknown_traits){.max_parts = parts, .is_global = true});
}

static event_id add_event(struct analysis *analysis, op_id op, var_id var, stance_id id)
{
    const unknown_id message = add_global(analysis, op == NO_OP ? MAX_RELEASE_PARTS : 1);
    const event_id event =
        PUSH(analysis->pool, analysis->events, (struct event){op, var, id, message});
    struct stance *stance = &analysis->stances.at[id];
    if (!stance->events)
        PUSH(analysis->pool, analysis->active_stances, id);
    stance->events = set_add(analysis->sets, stance->events, event);
    analysis->universe.work += 64;
    return event;
}

static void add_write(struct analysis *analysis, op_id op, var_id var, stance_id stance)
{
    struct sets *sets = analysis->sets;
    const event_id event = add_event(analysis, op, var, stance);
    set_id *of_thread = &analysis->thread_writes[analysis->stances.at[stance].thread];
    uint32_t *of_op = map_at(analysis->pool, &analysis->op_writes, op);
    *of_op = set_add(sets, *of_op == NONE ? EMPTY : *of_op, event);
    *of_thread = set_add(sets, *of_thread, event);
    analysis->sharing[var].writes = set_add(sets, analysis->sharing[var].writes, event);
}

/* Lists the writes of a variable, and gives the locks that all of them hold. */
static set_id find_writes(struct analysis *analysis, var_id var)
{
    const struct unfolded *unfolded = analysis->unfolded;
    const struct resolved *program = analysis->program;
    set_id locks = NO_SET;
    FOR_ROW (op, &analysis->slice->atlas->writers, analysis->slice->vars.at[var].object) {
        const set_id standings =
            unfolded->standings_at(unfolded->engine, program->ops.at[op].block);
        FOR_SET (index, program->sets, standings) {
            const struct standing standing = unfolded->standings.at[index];
            const stance_id stance = stance_for(analysis, standing);
            const set_id held = unfolded->locks.at[standing.locks].exclusive;
            if (analysis->stances.at[stance].is_alone)
                continue;
            add_write(analysis, op, var, stance);
            locks = locks == NO_SET ? held : set_intersect(program->sets, locks, held);
        }
    }
    return locks == NO_SET ? EMPTY : locks;
}

static void add_ward(struct analysis *analysis, object_id lock, var_id var)
{
    struct sets *sets = analysis->sets;
    uint32_t *index = map_at(analysis->pool, &analysis->guardian_index, lock);
    if (*index == NONE)
        *index = PUSH(analysis->pool, analysis->guardians, (struct guardian){.lock = lock});
    struct guardian *guardian = &analysis->guardians.at[*index];
    PUSH(analysis->pool, guardian->vars, var);
    guardian->members = set_add(sets, guardian->members, var);
    guardian->writes = set_union(sets, guardian->writes, analysis->sharing[var].writes);
}

/* A variable that nothing writes beside another thread is guarded by every lock, so that its
 * relations with the others are published too. */
static void number_wards(struct analysis *analysis)
{
    struct sets *sets = analysis->sets;
    const ids *shared = &analysis->slice->shared;
    for (uint32_t g = 0, ward = 0; g < analysis->guardians.count; g++) {
        struct guardian *guardian = &analysis->guardians.at[g];
        for (uint32_t i = 0; i < shared->count; i++)
            if (!analysis->sharing[shared->at[i]].writes && analysis->precision.max_bounds)
                add_ward(analysis, guardian->lock, shared->at[i]);
        guardian->first_ward = ward;
        guardian->wards = set_range(sets, ward, guardian->vars.count);
        guardian->invariant = system_add(
            analysis->system, (struct unknown_traits){.max_parts = 1, .is_global = true});
        for (uint32_t i = 0; i < guardian->vars.count; i++) {
            struct sharing *sharing = &analysis->sharing[guardian->vars.at[i]];
            sharing->wards = set_add(sets, sharing->wards, ward++);
            sharing->guardians = set_add(sets, sharing->guardians, g);
        }
    }
}

static void find_releases(struct analysis *analysis)
{
    const struct unfolded *unfolded = analysis->unfolded;
    for (uint32_t i = 0; i < unfolded->nodes.count; i++) {
        const struct unfolded_node *node = &unfolded->nodes.at[i];
        if (node->before.locks != NONE)
            stance_for(analysis, node->before);
        if (node->after.locks != NONE)
            stance_for(analysis, node->after);
    }
    for (stance_id id = 0; id < analysis->stances.count; id++) {
        list_guardians(analysis, &analysis->stances.at[id]);
        if (analysis->stances.at[id].is_alone)
            continue;
        FOR_SET (index, analysis->sets, analysis->stances.at[id].exclusive) {
            set_id *releases = &analysis->guardians.at[index].releases;
            *releases = set_add(analysis->sets, *releases, add_event(analysis, NO_OP, NO_VAR, id));
        }
    }
}

/* ---- Program order --------------------------------------------------------------------------- */

static set_id writes_from(struct analysis *analysis, block_id block, uint32_t index)
{
    const struct resolved *program = analysis->program;
    set_id writes = EMPTY;
    analysis->universe.work += program->blocks.at[block].count;
    for (; index < program->blocks.at[block].count; index++) {
        const uint32_t of_op = map_get(&analysis->op_writes, block_op(program, block, index));
        writes = of_op == NONE ? writes : set_union(analysis->sets, writes, of_op);
    }
    return writes;
}

set_id future_after(struct analysis *analysis, block_id block, set_id continuation)
{
    if (!analysis->future || continuation == NO_SET)
        return NO_SET;
    FOR_ROW (next, &analysis->program->successors, block)
        continuation = set_union(analysis->sets, continuation, analysis->future[next]);
    return continuation;
}

static void find_future(struct analysis *analysis)
{
    const struct resolved *program = analysis->program;
    const uint32_t last = program->blocks.count - 1;
    struct worklist list = worklist_new(analysis->pool, program->blocks.count);
    analysis->future = NEW(analysis->pool, set_id, program->blocks.count);
    for (event_id id = 0; id < analysis->events.count; id++)
        worklist_add(&list, last - program->ops.at[analysis->events.at[id].op].block);
    for (uint32_t taken; (taken = worklist_take(&list)) != NONE;) {
        const block_id block = last - taken;
        const struct op *head = block_head(program, block);
        set_id writes = future_after(analysis, block, writes_from(analysis, block, 0));
        task_tick(pool_task(analysis->pool));
        if (head->action == DO_CALL)
            writes = set_union(analysis->sets, writes,
                               analysis->future[program->instances.at[head->target].first_block]);
        if (writes == analysis->future[block])
            continue;
        analysis->future[block] = writes;
        FOR_ROW (before, &analysis->slice->atlas->predecessors, block)
            worklist_add(&list, last - before);
        if (block == program->instances.at[head->instance].first_block)
            FOR_ROW (call, &program->callers, head->instance)
                if (program->ops.at[call].block != NO_BLOCK)
                    worklist_add(&list, last - program->ops.at[call].block);
    }
}

void add_own_past(struct analysis *analysis, struct state *state, const struct position *position)
{
    struct sets *sets = analysis->sets;
    const thread_id thread = stance_at(analysis, position)->thread;
    set_id future = future_after(analysis, position->block, position->continuation);
    if (future == NO_SET || !thread_is_unique(analysis, thread))
        return;
    future = set_union(sets, future,
                       block_head(analysis->program, position->block)->action == DO_CALL
                           ? analysis->future[position->block]
                           : writes_from(analysis, position->block, position->index + 1));
    state->past =
        set_union(sets, state->past, set_minus(sets, analysis->thread_writes[thread], future));
}

void sharing_find(struct analysis *analysis)
{
    const struct resolved *program = analysis->program;
    const ids *shared = &analysis->slice->shared;
    analysis->sharing = NEW(analysis->pool, struct sharing, analysis->slice->vars.count);
    analysis->thread_writes = NEW(analysis->pool, set_id, program->threads.count);
    analysis->exits = NEW(analysis->pool, unknown_id, program->threads.count);
    for (thread_id thread = 0; thread < program->threads.count; thread++)
        analysis->exits[thread] = add_global(analysis, 1);
    for (uint32_t i = 0; i < shared->count; i++) {
        if (analysis->universe.work > analysis->precision.budget)
            return;
        const set_id locks = find_writes(analysis, shared->at[i]);
        FOR_SET (lock, program->sets, locks)
            add_ward(analysis, lock, shared->at[i]);
    }
    if (analysis->events.count <= MAX_ORDERED_WRITES && analysis->precision.inline_nodes)
        find_future(analysis);
    number_wards(analysis);
    if (analysis->guardians.count)
        find_releases(analysis);
    analysis->atomic_guardian = map_get(&analysis->guardian_index, analysis->unfolded->atomic_lock);
}

/* ---- Interference ---------------------------------------------------------------------------- */

event_id event_at(struct analysis *analysis, const struct position *position, set_id candidates)
{
    const set_id here = analysis->stances.at[position->listed].events;
    const event_id event =
        set_first(analysis->sets, set_intersect(analysis->sets, here, candidates));
    if (event == NO_EVENT)
        analysis->precision.budget = 0;
    return event;
}

void add_interference(struct analysis *analysis, struct state *state, stance_id id)
{
    struct sets *sets = analysis->sets;
    const struct unfolded *unfolded = analysis->unfolded;
    struct stance *stance = &analysis->stances.at[id];
    if (stance->interference == NO_SET) {
        stance->interference = EMPTY;
        analysis->universe.work += analysis->active_stances.count;
        for (uint32_t i = 0; i < analysis->active_stances.count && !stance->is_atomic; i++) {
            const struct stance *other = &analysis->stances.at[analysis->active_stances.at[i]];
            if (unfolded->may_overlap(unfolded->engine, stance->standing, other->standing))
                stance->interference = set_union(sets, stance->interference, other->events);
        }
    }
    const set_id possible = set_minus(sets, stance->interference, state->past);
    state->pending = set_union(sets, state->pending, possible);
    state->done = set_union(sets, state->done, possible);
}
