/* Restates the path graph and its phases in the terms of analyses/values/values.h. */
#include "analyses/faults/unfolded.h"

struct adapter {
    struct unfolded unfolded;
    const struct order *order;
    struct reach reach;
};

static set_id standings_at(void *engine, block_id block)
{
    const struct adapter *adapter = engine;
    return block_situations(adapter->order, block);
}

static bool may_overlap(void *engine, struct standing first, struct standing second)
{
    const struct order *order = ((const struct adapter *)engine)->order;
    return phases_parallel(order, first.phase, second.phase) &&
           states_compatible(&order->paths->histories, first.locks, second.locks);
}

static bool reaches(void *engine, op_id write, op_id read, object_id object)
{
    const struct reach *reach = &((const struct adapter *)engine)->reach;
    return reach->holds(reach->context, write, read, object);
}

static thread_id awaited_at(const struct order *order, node_id node)
{
    const struct resolved *program = order->paths->program;
    const struct op *op = node_head(order->paths, node);
    const thread_id thread = set_only(program->sets, order->joins[node]);
    if (op->action != DO_JOIN || thread == NO_THREAD || thread == 0 ||
        (op->flags & (IS_SURE | MAY_PASS)) == MAY_PASS)
        return NO_THREAD;
    const struct phase *phase =
        &order->phases.at[order->situations.at[order->situation[node]].phase];
    const struct thread *joined = &program->threads.at[thread];
    return joined->is_once && !joined->ends_anywhere && !set_has(program->sets, phase->gone, thread)
               ? thread
               : NO_THREAD;
}

/* The other hidden locks are once-controls, which the program names. */
static bool begins_atomic_section(const struct resolved *program, const struct op *op)
{
    return op->action == DO_ACQUIRE &&
           (op->flags & (IS_HIDDEN | IS_SURE)) == (IS_HIDDEN | IS_SURE) && op->address == NO_EXPR &&
           object_base(program, set_first(program->sets, op->objects))->kind == BASE_STATE;
}

static bool ends_thread(const struct paths *paths, node_id node)
{
    const thread_id thread = node_thread(paths, node);
    bool is_end = false;
    if (thread != NO_THREAD)
        FOR_ROW (end, &paths->ends, thread)
            is_end |= end == node;
    return is_end;
}

static void add_nodes(struct pool *pool, struct unfolded *unfolded, const struct order *order)
{
    const struct paths *paths = order->paths;

    for (node_id id = 0; id < paths->nodes.count; id++) {
        const struct path_node *node = &paths->nodes.at[id];
        const struct op *head = node_head(paths, id);
        const situation_id situation = order->situation[id];
        const uint32_t phase =
            situation == NO_SITUATION ? NONE : order->situations.at[situation].phase;
        PUSH(pool, unfolded->nodes,
             (struct unfolded_node){.block = node->block,
                                    .callee = node->callee,
                                    .before = {phase, node->before},
                                    .after = {order->phase_after[id], node->after},
                                    .awaited = awaited_at(order, id),
                                    .is_exit = row_size(&paths->returns, id) > 0,
                                    .ends_thread = ends_thread(paths, id)});
        if (begins_atomic_section(paths->program, head))
            unfolded->atomic_lock = set_first(paths->program->sets, head->objects);
    }
    for (uint32_t i = 0; i < paths->links.count; i++)
        PUSH(pool, unfolded->links,
             (struct unfolded_link){paths->links.at[i].to, paths->links.at[i].exit});
    for (context_id id = 0; id < paths->contexts.count; id++) {
        const struct context *context = &paths->contexts.at[id];
        PUSH(pool, unfolded->contexts,
             (struct unfolded_context){context->instance, context->entry, context->count,
                                       context->thread == NO_THREAD});
    }
}

static void find_abandoned(struct unfolded *unfolded, const struct paths *paths)
{
    const struct resolved *program = paths->program;
    for (thread_id thread = 1; thread < program->threads.count; thread++) {
        if (program->threads.at[thread].ends_anywhere)
            unfolded->abandoned = NO_SET;
        FOR_ROW (end, &paths->ends, thread) {
            const set_id held = lock_state(&paths->histories, paths->nodes.at[end].before)->held;
            if (unfolded->abandoned != NO_SET)
                unfolded->abandoned = set_union(program->sets, unfolded->abandoned, held);
        }
    }
}

static void add_standings(struct pool *pool, struct unfolded *unfolded, const struct order *order)
{
    const struct histories *histories = &order->paths->histories;
    for (phase_id id = 0; id < order->phases.count; id++) {
        const struct phase *phase = &order->phases.at[id];
        const bool is_alone =
            phase->thread == 0 && set_within(histories->sets, phase->others, phase->gone);
        PUSH(pool, unfolded->phases, (struct unfolded_phase){phase->thread, is_alone});
    }
    for (state_id id = 0; id < histories->states.count; id++) {
        const struct lock_state *state = lock_state(histories, id);
        PUSH(pool, unfolded->locks, (struct unfolded_locks){state->exclusive, state->held});
    }
    for (situation_id id = 0; id < order->situations.count; id++)
        PUSH(pool, unfolded->standings,
             (struct standing){order->situations.at[id].phase, order->situations.at[id].state});
}

const struct unfolded *unfolded_new(struct pool *pool, const struct order *order,
                                    struct reach reach)
{
    const struct paths *paths = order->paths;
    struct adapter *adapter = NEW(pool, struct adapter, 1);
    *adapter = (struct adapter){.order = order, .reach = reach};
    struct unfolded *unfolded = &adapter->unfolded;
    *unfolded = (struct unfolded){.program = paths->program,
                                  .out = &paths->out,
                                  .roots = paths->roots,
                                  .atomic_lock = NO_OBJECT,
                                  .engine = adapter,
                                  .standings_at = standings_at,
                                  .may_overlap = may_overlap,
                                  .reaches = reach.holds ? reaches : NULL};
    add_nodes(pool, unfolded, order);
    find_abandoned(unfolded, paths);
    add_standings(pool, unfolded, order);
    return unfolded;
}
