/* Summarises, for each situation and context, the releases in it and the writes that can intrude.
 */
#include "analyses/faults/interference_points.h"

#include "analyses/faults/value_flow.h"

struct windows {
    struct pool *pool;
    const struct order *order;
    const struct paths *paths;
    const struct resolved *program;
    ids writes, writing;  /* operations that store in shared objects; their situations */
    set_id *written;      /* by situation */
    set_id *exposed;      /* by situation; NO_SET until asked for */
    struct window *whole; /* by context */
};

set_id windows_held(const struct windows *windows, situation_id situation)
{
    const struct lock_state *state =
        lock_state(&windows->paths->histories, windows->order->situations.at[situation].state);
    for (uint32_t i = 0; i < state->count; i++)
        if (!state->holds[i].locks)
            return set_add(windows->program->sets, state->maybe, windows->program->objects.count);
    return state->maybe;
}

struct window window_at(struct windows *windows, situation_id situation)
{
    struct sets *sets = windows->program->sets;
    set_id *exposed = &windows->exposed[situation];
    if (*exposed == NO_SET) {
        *exposed = EMPTY;
        for (uint32_t i = 0; i < windows->writing.count; i++) {
            if (situations_compatible(windows->order, situation, windows->writing.at[i]))
                *exposed = set_union(sets, *exposed, windows->written[windows->writing.at[i]]);
            task_tick(pool_task(windows->pool));
        }
    }
    return (struct window){EMPTY, set_of(sets, situation), *exposed};
}

/* A recursive lock is released by its last unlock; a lock that is one of many, by any. */
static set_id released_at(const struct windows *windows, node_id id)
{
    struct sets *sets = windows->program->sets;
    const struct path_node *node = &windows->paths->nodes.at[id];
    const struct op *op = node_head(windows->paths, id);
    if (op->action != DO_RELEASE || (op->flags & (IS_SEMAPHORE | IS_SURE)) == IS_SEMAPHORE)
        return EMPTY;
    if (!op->objects)
        return windows_held(windows, windows->order->situation[id]);
    if (op->flags & IS_SURE &&
        set_meets(sets, op->objects, lock_state(&windows->paths->histories, node->after)->held))
        return EMPTY;
    return set_add(sets, op->objects, windows->program->objects.count);
}

static struct window window_union(struct sets *sets, struct window a, struct window b)
{
    return (struct window){set_union(sets, a.released, b.released),
                           set_union(sets, a.situations, b.situations),
                           set_union(sets, a.exposed, b.exposed)};
}

struct window window_over(struct windows *windows, node_id node)
{
    const situation_id situation = windows->order->situation[node];
    const context_id callee = windows->paths->nodes.at[node].callee;
    if (situation == NO_SITUATION)
        return (struct window){EMPTY, EMPTY, EMPTY};
    struct window window = window_at(windows, situation);
    window.released = released_at(windows, node);
    return callee == NO_CONTEXT
               ? window
               : window_union(windows->program->sets, window, windows->whole[callee]);
}

static void find_writes(struct windows *windows, set_id shared)
{
    const struct resolved *program = windows->program;
    struct sets *sets = program->sets;
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        if (op->action != DO_WRITE || op->flags & IS_ALLOCATION ||
            !op_is_reached(windows->paths, id) || !set_meets(sets, op->objects, shared))
            continue;
        PUSH(windows->pool, windows->writes, id);
        FOR_SET (situation, sets, access_situations(windows->order, id)) {
            if (!windows->written[situation])
                PUSH(windows->pool, windows->writing, situation);
            windows->written[situation] = set_union(sets, windows->written[situation], op->objects);
        }
    }
}

struct windows *windows_new(lf_program *program, set_id shared, struct pool *pool)
{
    const struct paths *paths = program->paths;
    struct windows *windows = NEW(pool, struct windows, 1);
    *windows = (struct windows){.pool = pool,
                                .order = program->order,
                                .paths = paths,
                                .program = &program->resolved,
                                .written = NEW(pool, set_id, program->order->situations.count),
                                .exposed = new_nones(pool, program->order->situations.count),
                                .whole = NEW(pool, struct window, paths->contexts.count)};
    find_writes(windows, shared);
    for (context_id first = 0, end = 0; first < paths->contexts.count; first = end) {
        end = group_end(paths, first);
        const struct context *last = &paths->contexts.at[end - 1];
        struct window sum = {EMPTY, EMPTY, EMPTY};
        for (node_id node = paths->contexts.at[first].entry; node < last->entry + last->count;
             node++)
            sum = window_union(program->resolved.sets, sum, window_over(windows, node));
        for (context_id id = first; id < end; id++)
            windows->whole[id] = sum;
    }
    return windows;
}

/* Prefers an assignment to a write that a library call makes. */
struct site window_writer(const struct windows *windows, set_id situations, object_id object)
{
    const struct resolved *program = windows->program;
    struct site found = {.op = NO_OP, .step = NO_STEP, .object = object, .situation = NO_SITUATION};
    for (uint32_t i = 0; i < windows->writes.count; i++) {
        const struct op *op = &program->ops.at[windows->writes.at[i]];
        if (!set_has(program->sets, op->objects, object) ||
            (found.op != NO_OP && op->flags & IS_IMPLICIT))
            continue;
        FOR_SET (theirs, program->sets, access_situations(windows->order, windows->writes.at[i])) {
            FOR_SET (ours, program->sets, situations) {
                if (!situations_compatible(windows->order, ours, theirs))
                    continue;
                found = (struct site){.op = windows->writes.at[i],
                                      .step = op->step,
                                      .object = object,
                                      .situation = theirs};
                if (!(op->flags & IS_IMPLICIT))
                    return found;
            }
        }
    }
    return found;
}
