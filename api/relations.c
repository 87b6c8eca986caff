/* Questions about steps: what follows one, who runs it, under which locks, and beside what. */
#include "analyses/program/inspection.h"

static const lf_list NOTHING = {NULL, 0};

static bool is_reached(const lf_program *program, lf_step step)
{
    return step < program->resolved.ops.count && op_is_reached(program->paths, step);
}

static set_id situations_at(const lf_program *program, op_id op)
{
    return block_situations(program->order, program->resolved.ops.at[op].block);
}

static lf_list answer_with(lf_program *program, set_id set)
{
    ids *answer = &program->inspection->answer;
    answer->count = 0;
    set_list(program->resolved.sets, set, program->pool, answer);
    return list_from(answer);
}

lf_list lf_successors(lf_program *program, lf_step step)
{
    GUARD_QUERY(program, NOTHING);
    const struct resolved *resolved = &program->resolved;
    const struct paths *paths = program->paths;
    set_id next = EMPTY;
    if (!is_reached(program, step))
        return NOTHING;
    const block_id block = resolved->ops.at[step].block;
    for (uint32_t i = 0; i + 1 < resolved->blocks.at[block].count; i++)
        if (block_op(resolved, block, i) == step)
            return answer_with(program, set_of(resolved->sets, block_op(resolved, block, i + 1)));
    FOR_ROW (node, &paths->of_block, block)
        FOR_ROW (link, &paths->out, node)
            next = set_add(resolved->sets, next,
                           block_op(resolved, paths->nodes.at[paths->links.at[link].to].block, 0));
    return answer_with(program, next);
}

lf_list lf_locks_held(lf_program *program, lf_step step)
{
    GUARD_QUERY(program, NOTHING);
    struct sets *sets = program->resolved.sets;
    const struct histories *histories = &program->paths->histories;
    set_id held = NO_SET;
    if (!is_reached(program, step))
        return NOTHING;
    FOR_SET (situation, sets, access_situations(program->order, step)) {
        const set_id here =
            lock_state(histories, program->order->situations.at[situation].state)->held;
        held = held == NO_SET ? here : set_intersect(sets, held, here);
    }
    return answer_with(program, held == NO_SET ? EMPTY : locks_as_objects(histories, held));
}

lf_list lf_threads_at(lf_program *program, lf_step step)
{
    GUARD_QUERY(program, NOTHING);
    const struct order *order = program->order;
    set_id threads = EMPTY;
    if (!is_reached(program, step))
        return NOTHING;
    FOR_SET (situation, program->resolved.sets, situations_at(program, step))
        threads = set_add(program->resolved.sets, threads,
                          order->phases.at[order->situations.at[situation].phase].thread);
    return answer_with(program, threads);
}

bool lf_may_happen_in_parallel(lf_program *program, lf_step first, lf_step second)
{
    GUARD_QUERY(program, true);
    const struct order *order = program->order;
    if (!is_reached(program, first) || !is_reached(program, second))
        return false;
    const set_id others = situations_at(program, second);
    FOR_SET (a, program->resolved.sets, situations_at(program, first))
        FOR_SET (b, program->resolved.sets, others)
            if (phases_parallel(order, order->situations.at[a].phase,
                                order->situations.at[b].phase))
                return true;
    return false;
}

static bool list_lock_orders(lf_program *program)
{
    GUARD_QUERY(program, false);
    struct inspection *inspection = program->inspection;
    struct map seen = {0};
    for (uint32_t i = 0; i < program->paths->lock_edges.count; i++) {
        const struct lock_edge edge = program->paths->lock_edges.at[i];
        FOR_SET (held, program->resolved.sets, edge.held) {
            FOR_SET (taken, program->resolved.sets, edge.taken) {
                uint32_t *index = map_at(program->pool, &seen, pair_key(held, taken));
                if (*index == NONE)
                    *index = PUSH(program->pool, inspection->lock_orders,
                                  (lf_lock_order){held, taken, edge.op});
            }
        }
    }
    map_drop(program->pool, &seen);
    return true;
}

uint32_t lf_lock_order_count(lf_program *program)
{
    if (!program->inspection->has_lock_orders)
        program->inspection->has_lock_orders = list_lock_orders(program);
    return program->inspection->lock_orders.count;
}

const lf_lock_order *lf_lock_order_at(lf_program *program, uint32_t index)
{
    return index < lf_lock_order_count(program) ? &program->inspection->lock_orders.at[index]
                                                : NULL;
}
