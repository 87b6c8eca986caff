/* Answers at one operation. Facts are stored for nodes only; the rest of the block is replayed, on
 * just the facts that are wanted. */
#include "acqhist/solution.h"

static set_id narrow(struct sets *sets, set_id facts, set_id wanted)
{
    return wanted == NO_SET ? facts : set_intersect(sets, facts, wanted);
}

static const struct inflow *inflow_of(struct engine *engine, block_id block)
{
    struct sets *sets = engine->sets;
    struct inflow *inflow = &engine->inflows[block];
    if (inflow->is_known)
        return inflow;
    inflow->is_known = true;
    FOR_ROW (node, &engine->paths->of_block, block) {
        inflow->flowing = set_union(sets, inflow->flowing, engine->total[node]);
        if (!engine->composer)
            continue;
        inflow->ambient = set_union(sets, inflow->ambient, ambient_at(engine, node));
        inflow->preserved = set_union(sets, inflow->preserved, preserved_at(engine, node, false));
    }
    return inflow;
}

static set_id gather(const struct engine *engine, const set_id *by_node, op_id op, set_id wanted)
{
    set_id facts = EMPTY;
    FOR_ROW (node, &engine->paths->of_block, engine->program->ops.at[op].block)
        facts = set_union(engine->sets, facts, narrow(engine->sets, by_node[node], wanted));
    return facts;
}

/* Adds interference to facts that flow into the block, and carries them to the operation. */
static set_id with_interference(struct engine *engine, op_id op, set_id facts, set_id wanted)
{
    struct sets *sets = engine->sets;
    const struct inflow *inflow = inflow_of(engine, engine->program->ops.at[op].block);
    facts = set_union(sets, facts, narrow(sets, inflow->preserved, wanted));
    facts = set_minus(sets, facts, engine->problem.transfers[op].kill);
    return set_union(sets, facts, narrow(sets, inflow->ambient, wanted));
}

set_id engine_facts(struct engine *engine, op_id op, set_id wanted)
{
    struct sets *sets = engine->sets;
    const set_id flowing = inflow_of(engine, engine->program->ops.at[op].block)->flowing;
    return set_union(sets, with_interference(engine, op, narrow(sets, flowing, wanted), wanted),
                     narrow(sets, engine->problem.transfers[op].gen, wanted));
}

set_id engine_foreign_facts(struct engine *engine, op_id op, set_id wanted)
{
    if (!engine->foreign)
        engine->foreign = engine_by_origin(engine, true);
    return with_interference(engine, op, gather(engine, engine->foreign, op, wanted), wanted);
}

set_id engine_own_facts(struct engine *engine, op_id op, set_id wanted)
{
    if (!engine->native)
        engine->native = engine_by_origin(engine, false);
    const set_id facts = gather(engine, engine->native, op, wanted);
    return narrow(engine->sets, transfer_apply(engine->sets, engine->problem.transfers[op], facts),
                  wanted);
}
