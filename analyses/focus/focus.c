/* The stages before a focus can be followed, in order. Callees come before their callers, so a
 * recursive call passes on only what the earlier instances of its cycle use. */
#include "analyses/focus/focuser.h"

static bool may_gain(const struct resolved *program, const struct paths *plain)
{
    for (block_id block = 0; block < program->blocks.count; block++) {
        const struct op *op = block_head(program, block);
        if (row_size(&plain->of_block, block) > 0 &&
            ((op_locks(op) && !(op->flags & IS_SURE)) ||
             (op->action == DO_GUARD && leads_to_lock(program, block))))
            return true;
    }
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

/* False if no lock can gain from a focus. */
static bool plan_locks(struct focuser *focuser, const struct order *plain, const ids *order,
                       struct pool *scratch)
{
    const bool *has_data = types_with_data(focuser, scratch);
    bool is_useful = false;
    for (uint32_t i = 0; i < order->count; i++) {
        const struct instance *instance = &focuser->program->instances.at[order->at[i]];
        if (instance->function == NO_FUNCTION || !instance->is_synchronising)
            continue;
        find_uses(focuser, order->at[i], true);
        is_useful |= find_classes(focuser, plain, has_data, order->at[i]);
        find_exports(focuser, order->at[i]);
    }
    return is_useful;
}

static void plan_all(struct focuser *focuser, const ids *order)
{
    classes_finish(focuser);
    find_owners(focuser, order);
    for (uint32_t i = 0; i < order->count; i++) {
        const struct instance *instance = &focuser->program->instances.at[order->at[i]];
        const bool only_locks = focuser->classes.count == 0 && !focuser->has_lock_arrays;
        if (instance->function == NO_FUNCTION || (only_locks && !instance->is_synchronising))
            continue;
        find_uses(focuser, order->at[i], only_locks);
        find_splits(focuser, order->at[i]);
        find_exports(focuser, order->at[i]);
        task_tick(pool_task(focuser->pool));
    }
}

struct focus *focus_new(struct task *task, struct resolver *resolver, const struct order *plain)
{
    const struct resolved *program = plain->paths->program;
    if (!may_gain(program, plain->paths))
        return NULL;
    struct pool *pool = pool_new(task), *scratch = pool_new(task);
    struct focuser *focuser = NEW(pool, struct focuser, 1);
    *focuser = (struct focuser){.pool = pool,
                                .resolver = resolver,
                                .program = program,
                                .flow = program->flow,
                                .sets = program->sets,
                                .publication = publication_new(scratch, resolver, program),
                                .first_assigned = find_first_assignments(pool, program->flow),
                                .plans = NEW(pool, struct plan, program->instances.count)};
    const ids order = callees_first(scratch, program, plain->paths);
    symbols_init(&focuser->symbols, pool, resolver_survey(resolver)->ssa);
    follow_init(focuser);
    find_stable_loads(focuser, plain, &order);
    const bool is_useful = plan_locks(focuser, plain, &order, scratch);
    if (is_useful)
        plan_all(focuser, &order);
    pool_free(scratch);
    if (!is_useful)
        pool_free(pool);
    return is_useful ? &focuser->focus : NULL;
}
