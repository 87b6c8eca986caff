/* Lists the temporaries of expressions, and the objects that calls touch. */
#include "analyses/program/operands.h"

void expr_temps(const struct flow *flow, expr_id id, struct pool *pool, ids *temps)
{
    if (id == NO_EXPR)
        return;
    const struct expr *expr = flow_expr(flow, id);
    if (expr->kind == EXPR_TEMP)
        PUSH(pool, *temps, expr->temp);
    if (expr->kind >= EXPR_FIELD)
        expr_temps(flow, expr->left, pool, temps);
    if (expr->kind == EXPR_INDEX || expr->kind == EXPR_OFFSET || expr->kind == EXPR_BINARY)
        expr_temps(flow, expr->right, pool, temps);
}

set_id *touched_by_instances(const lf_program *owner, set_id wanted, bool with_reads,
                             struct pool *pool)
{
    const struct resolved *program = &owner->resolved;
    struct sets *sets = program->sets;
    struct pool *scratch = pool_new(pool_task(pool));
    set_id *touched = NEW(pool, set_id, program->instances.count);
    pairs calls = {0};
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        if (!op_is_reached(owner->paths, id))
            continue;
        if (op->action == DO_CALL)
            PUSH(scratch, calls, (struct pair){op->instance, op->target});
        if (op->action == DO_WRITE || op->action == DO_DECLARE ||
            (with_reads && op->action == DO_READ))
            touched[op->instance] =
                set_union(sets, touched[op->instance], set_intersect(sets, op->objects, wanted));
    }
    const struct rows callees = rows_from(scratch, program->instances.count, &calls, false);
    const struct components groups = graph_components(scratch, &callees);
    set_id *of_group = NEW(scratch, set_id, groups.count);
    for (uint32_t i = 0; i < program->instances.count; i++) {
        const instance_id instance = groups.nodes[i];
        set_id *sum = &of_group[groups.of[instance]];
        *sum = set_union(sets, *sum, touched[instance]);
        FOR_ROW (callee, &callees, instance)
            *sum = set_union(sets, *sum, of_group[groups.of[callee]]);
    }
    for (instance_id instance = 0; instance < program->instances.count; instance++)
        touched[instance] = of_group[groups.of[instance]];
    pool_free(scratch);
    return touched;
}
