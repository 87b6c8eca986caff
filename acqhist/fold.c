/* Folds the transfers of operations into those of nodes.
 *
 * An access that misses the focus generates nothing about its objects, and one that surely replaces
 * it kills. An instance is allocated before any thread has a pointer to it. So what an allocation
 * generates does not interfere with accesses inside it; it arrives where a path finds the focus.
 */
#include "acqhist/solution.h"

struct transfer block_transfer(const struct resolved *program, struct sets *sets, block_id block,
                               bool is_backward, struct transfer *transfers)
{
    const uint32_t count = program->blocks.at[block].count;
    struct transfer so_far = {EMPTY, EMPTY};
    for (uint32_t i = 0; i < count; i++) {
        const op_id op = block_op(program, block, is_backward ? count - 1 - i : i);
        const struct transfer next = transfers[op];
        transfers[op] = so_far;
        if (next.gen || next.kill)
            so_far = transfer_then(sets, so_far, next);
    }
    return so_far;
}

static struct transfer focused_transfer(const struct engine *engine,
                                        const struct focused_access *access)
{
    const struct engine_problem *problem = &engine->problem;
    struct transfer transfer = problem->transfers[access->op];
    if (access->side == OFF_FOCUS && transfer.gen)
        transfer.gen = set_minus(
            engine->sets, transfer.gen,
            problem->about(problem->context, engine->program->ops.at[access->op].objects));
    if (access->replaced && problem->kills_replaced[access->op])
        transfer.kill = set_union(engine->sets, transfer.kill,
                                  problem->only_about(problem->context, access->replaced));
    return transfer;
}

/* Keeps the transfer before each operation, and gives the whole. */
static struct transfer fold_variant(struct engine *engine, variant_id id)
{
    const struct resolved *program = engine->program;
    const struct variant *variant = focus_variant(engine->paths->focus, program, id);
    const uint32_t count = program->blocks.at[variant->block].count;
    struct transfer *before = engine->focused[id - program->blocks.count] =
        NEW(engine->pool, struct transfer, count);
    struct transfer so_far = {EMPTY, EMPTY};
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t position = engine->problem.is_backward ? count - 1 - i : i;
        const op_id op = block_op(program, variant->block, position);
        const struct focused_access *access =
            engine->problem.about ? variant_access(variant, op) : NULL;
        const struct transfer next =
            access ? focused_transfer(engine, access) : engine->problem.transfers[op];
        before[position] = so_far;
        if (next.gen || next.kill)
            so_far = transfer_then(engine->sets, so_far, next);
        if (next.gen)
            engine->generated[id] = set_union(engine->sets, engine->generated[id], next.gen);
    }
    return so_far;
}

static struct transfer fold_block(struct engine *engine, block_id block)
{
    const struct resolved *program = engine->program;
    struct transfer *transfers = engine->problem.transfers;
    for (uint32_t i = 0; i < program->blocks.at[block].count; i++)
        if (transfers[block_op(program, block, i)].gen)
            engine->generated[block] = set_union(engine->sets, engine->generated[block],
                                                 transfers[block_op(program, block, i)].gen);
    return block_transfer(program, engine->sets, block, engine->problem.is_backward, transfers);
}

static set_id find_newborn(const struct engine *engine)
{
    const struct engine_problem *problem = &engine->problem;
    const struct op *ops = engine->program->ops.at;
    set_id newborn = EMPTY;
    for (op_id op = 0; op < engine->program->ops.count; op++)
        if (ops[op].flags & IS_ALLOCATION && problem->transfers[op].gen)
            newborn = set_union(engine->sets, newborn,
                                set_intersect(engine->sets, problem->transfers[op].gen,
                                              problem->about(problem->context, ops[op].objects)));
    for (op_id op = 0; op < engine->program->ops.count; op++) {
        const set_id gen = problem->transfers[op].gen;
        if (gen && set_meets(engine->sets, newborn, gen))
            newborn = set_minus(engine->sets, newborn,
                                ops[op].flags & IS_ALLOCATION
                                    ? set_minus(engine->sets, gen,
                                                problem->about(problem->context, ops[op].objects))
                                    : gen);
    }
    return set_intersect(engine->sets, newborn, problem->shared);
}

void engine_fold(struct engine *engine)
{
    const struct paths *paths = engine->paths;
    const uint32_t blocks = engine->program->blocks.count;
    struct pool *scratch = pool_new(pool_task(engine->pool));
    struct transfer *whole = NEW(scratch, struct transfer, variant_count(paths));
    engine->focused = NEW(engine->pool, struct transfer *, variant_count(paths) - blocks);
    if (paths->focus && engine->problem.about && !engine->problem.is_backward &&
        !engine->problem.is_sequential)
        engine->newborn = find_newborn(engine);
    for (block_id block = 0; block < blocks; block++) {
        if (row_size(&paths->variants, block) == 0)
            continue;
        FOR_ROW (variant, &paths->variants, block)
            if (variant >= blocks)
                whole[variant] = fold_variant(engine, variant);
        whole[block] = fold_block(engine, block); /* last, since it overwrites the transfers */
    }
    for (variant_id variant = 0; variant < variant_count(paths); variant++)
        if (engine->generated[variant])
            engine->generated[variant] =
                set_intersect(engine->sets, engine->generated[variant], engine->problem.shared);
    for (node_id node = 0; node < paths->nodes.count; node++)
        engine->flow.transfers[node] = whole[paths->nodes.at[node].variant];
    pool_free(scratch);
}

struct transfer transfer_before(const struct engine *engine, variant_id variant, op_id op)
{
    const struct resolved *program = engine->program;
    uint32_t position = 0;
    if (variant < program->blocks.count)
        return engine->problem.transfers[op];
    while (block_op(program, program->ops.at[op].block, position) != op)
        position++;
    return engine->focused[variant - program->blocks.count][position];
}

static set_id newborn_beside(struct engine *engine, phase_id phase)
{
    if (!engine->newborn_beside)
        engine->newborn_beside = new_nones(engine->pool, engine->order->phases.count);
    set_id *facts = &engine->newborn_beside[phase];
    if (*facts != NO_SET)
        return *facts;
    *facts = EMPTY;
    for (uint32_t i = 0; i < engine->active_phases.count; i++)
        if (phases_parallel(engine->order, phase, engine->active_phases.at[i]))
            *facts = set_union(engine->sets, *facts,
                               set_intersect(engine->sets, engine->newborn,
                                             engine->in_phase[engine->active_phases.at[i]]));
    return *facts;
}

set_id newborn_at(struct engine *engine, node_id node)
{
    const struct variant *variant = node_variant(engine->paths, node);
    set_id facts = EMPTY;
    if (!engine->newborn || !variant || !variant->found)
        return EMPTY;
    FOR_SET (situation, engine->program->sets, node_situations(engine->order, node))
        facts = set_union(engine->sets, facts,
                          newborn_beside(engine, engine->order->situations.at[situation].phase));
    return facts ? set_intersect(engine->sets, facts,
                                 engine->problem.about(engine->problem.context, variant->found))
                 : EMPTY;
}
