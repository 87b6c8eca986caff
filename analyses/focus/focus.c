/* The stages before a focus can be followed, in order. Callees come before their callers, so a
 * recursive call passes on only what the earlier instances of its cycle use. */
#include "analyses/focus/focuser.h"

static uint8_t *find_locking(struct pool *pool, const struct resolved *program)
{
    uint8_t *locking = NEW(pool, uint8_t, program->instances.count);
    for (uint32_t kind = ACQUIRES; kind <= RELEASES; kind++) {
        bool *does = NEW(pool, bool, program->instances.count);
        for (block_id block = 0; block < program->blocks.count; block++)
            does[program->blocks.at[block].instance] |=
                op_locking(block_head(program, block)) == kind;
        spread_to_callers(program, pool, does);
        for (instance_id id = 0; id < program->instances.count; id++)
            locking[id] |= (uint8_t)(does[id] ? kind : 0);
    }
    return locking;
}

static bool has_unnamed_locks(const struct resolved *program, const struct paths *plain)
{
    for (block_id block = 0; block < program->blocks.count; block++)
        if (row_size(&plain->of_block, block) > 0 && op_locks(block_head(program, block)) &&
            !(block_head(program, block)->flags & IS_SURE))
            return true;
    return false;
}

static ids callees_first(struct pool *pool, const struct resolved *program,
                         const struct paths *plain)
{
    pairs edges = {0};
    ids order = {0};
    for (instance_id id = 0; id < program->instances.count; id++)
        FOR_ROW (call, &program->calls, id)
            PUSH(pool, edges, (struct pair){id, program->ops.at[call].target});
    const struct rows graph = rows_from(pool, program->instances.count, &edges, false);
    const struct components cycles = graph_components(pool, &graph);
    for (uint32_t i = 0; i < program->instances.count; i++)
        if (op_is_reached(plain, program->instances.at[cycles.nodes[i]].entry))
            PUSH(pool, order, cycles.nodes[i]);
    return order;
}

static step_id *find_first_assignments(struct pool *pool, const struct flow *flow)
{
    step_id *first = new_nones(pool, flow->temps.count);
    for (step_id id = flow->steps.count; id-- > 0;)
        if (flow_step(flow, id)->result != NO_TEMP)
            first[flow_step(flow, id)->result] = id;
    return first;
}

static void plan_locks(struct focuser *focuser, const struct order *plain, const ids *order,
                       struct pool *scratch)
{
    const bool *has_data = types_with_data(focuser, scratch);
    for (uint32_t i = 0; i < order->count; i++) {
        if (focuser->program->instances.at[order->at[i]].function == NO_FUNCTION ||
            !focuser->locking[order->at[i]])
            continue;
        find_uses(focuser, order->at[i], true);
        find_classes(focuser, plain, has_data, order->at[i]);
        find_exports(focuser, order->at[i]);
    }
}

static bool has_lock_behind_load(struct focuser *focuser, const struct plan *plan)
{
    for (uint32_t i = 0; i < plan->uses.count; i++)
        if (plan->uses.at[i].kind == USE_LOCK && traits_of(focuser, plan->uses.at[i].value).loaded)
            return true;
    return false;
}

/* False if no path would part, and no lock would get a name. */
static bool plan_all(struct focuser *focuser, const ids *order)
{
    bool is_useful = false;
    classes_finish(focuser);
    find_owners(focuser, order);
    focuser->has_all_classes = true;
    for (uint32_t i = 0; i < order->count; i++) {
        const struct instance *instance = &focuser->program->instances.at[order->at[i]];
        const bool only_locks = focuser->classes.count == 0 && !focuser->has_lock_arrays;
        if (instance->function == NO_FUNCTION || (only_locks && !instance->is_synchronising))
            continue;
        find_uses(focuser, order->at[i], only_locks);
        find_splits(focuser, order->at[i]);
        find_exports(focuser, order->at[i]);
        is_useful |= focuser->plans[order->at[i]].splits.count > 0 ||
                     has_lock_behind_load(focuser, &focuser->plans[order->at[i]]);
        task_tick(pool_task(focuser->pool));
    }
    return is_useful;
}

/* False if no lock can gain from a focus. */
static bool prepare(struct focuser *focuser, const struct order *plain, struct pool *scratch)
{
    const struct resolved *program = focuser->program;
    focuser->locking = find_locking(scratch, program);
    if (!has_unnamed_locks(program, plain->paths) && !has_conditional_locks(focuser))
        return false;
    const ids order = callees_first(scratch, program, plain->paths);
    focuser->publication = publication_new(scratch, focuser->resolver, program);
    focuser->first_assigned = find_first_assignments(focuser->pool, program->flow);
    focuser->plans = NEW(focuser->pool, struct plan, program->instances.count);
    symbols_init(&focuser->symbols, focuser->pool, resolver_survey(focuser->resolver)->ssa);
    focuser->symbols.keeps_narrowing = true; /* conditions are no indices */
    follow_init(focuser);
    find_stable_loads(focuser, plain, &order);
    plan_locks(focuser, plain, &order, scratch);
    if (!plan_all(focuser, &order))
        return false;
    find_set_flags(focuser, plain, scratch);
    return true;
}

struct focus *focus_new(struct task *task, struct resolver *resolver, const struct order *plain)
{
    const struct resolved *program = plain->paths->program;
    struct pool *pool = pool_new(task), *scratch = pool_new(task);
    struct focuser *focuser = NEW(pool, struct focuser, 1);
    *focuser = (struct focuser){.pool = pool,
                                .resolver = resolver,
                                .program = program,
                                .flow = program->flow,
                                .sets = program->sets};
    const bool is_useful = prepare(focuser, plain, scratch);
    pool_free(scratch);
    if (!is_useful)
        pool_free(pool);
    return is_useful ? &focuser->focus : NULL;
}
