/* Scopes, labels and the jumps among them, with the cleanup calls that leaving a scope makes. */
#include "frontend/clang/lower.h"

static uint32_t depth_of(const struct body *body, scope_id scope)
{
    return scope == NO_SCOPE ? 0 : body->scopes.at[scope].depth;
}

void enter_scope(struct lowering *lowering, variable_id variable, function_id cleanup)
{
    struct body *body = &lowering->body;
    body->scope = PUSH(
        body->pool, body->scopes,
        (struct scope){body->scope, depth_of(body, body->scope) + 1, variable, cleanup, false});
}

static void call_cleanup(struct lowering *lowering, struct scope scope)
{
    struct builder *builder = &lowering->builder;
    const struct flow *flow = lowering->flow;
    const struct variable *variable = &flow->variables.at[scope.variable];
    const type_id type = flow->functions.at[scope.cleanup].type;
    expr_id argument = make_variable(builder, scope.variable, variable->type);
    if (flow_type(flow, type)->count == 1)
        argument = make_cast(builder, argument, flow->fields.at[flow_type(flow, type)->first].type);
    emit_call(lowering, make_function(builder, scope.cleanup, type), &argument, 1,
              new_step(STEP_CALL, 0, variable->place));
}

void cross_scopes(struct lowering *lowering, scope_id from, scope_id to)
{
    struct body *body = &lowering->body;
    while (from != to) {
        task_tick(&lowering->unit->task);
        if (depth_of(body, from) < depth_of(body, to)) {
            body->scopes.at[to].is_bypassed = true;
            to = body->scopes.at[to].outer;
            continue;
        }
        if (body->scopes.at[from].cleanup != NO_FUNCTION &&
            lowering->builder.graph.current != NO_STEP)
            call_cleanup(lowering, body->scopes.at[from]);
        from = body->scopes.at[from].outer;
    }
}

void leave_scopes(struct lowering *lowering, scope_id outer)
{
    cross_scopes(lowering, lowering->body.scope, outer);
    lowering->body.scope = outer;
}

void jump_out(struct lowering *lowering, struct target target)
{
    if (target.step == NO_STEP)
        return;
    cross_scopes(lowering, lowering->body.scope, target.scope);
    jump_to(&lowering->builder, target.step);
}

uint32_t label_number(struct lowering *lowering, CXCursor statement)
{
    struct body *body = &lowering->body;
    uint32_t *number = map_at(body->pool, &body->label_numbers, cursor_key(statement));
    if (*number == NONE)
        *number =
            PUSH(body->pool, body->labels, (struct label){{NO_STEP, NO_SCOPE}, statement, false});
    return *number;
}

void defer_jump(struct lowering *lowering, uint32_t label)
{
    struct builder *builder = &lowering->builder;
    const step_id from = new_label(builder);
    enter_label(builder, from);
    PUSH(lowering->body.pool, lowering->body.jumps,
         (struct jump){{from, lowering->body.scope}, label});
    builder->graph.current = NO_STEP;
}

static void complete_jump(struct lowering *lowering, struct target from, struct target to)
{
    struct builder *builder = &lowering->builder;
    const step_id first = builder->graph.steps.count;
    if (to.step == NO_STEP)
        return;
    builder->graph.current = from.step;
    cross_scopes(lowering, from.scope, to.scope);
    jump_to(builder, to.step);
    backdate(builder, first, from.step);
}

/* A variable that a jump can bypass is also declared at the entry. On the jump itself would be
 * wrong: it may have a value from an earlier pass through its block. */
static void declare_bypassed(struct lowering *lowering, step_id start)
{
    struct builder *builder = &lowering->builder;
    const struct body *body = &lowering->body;
    builder->graph.current = 0;
    for (scope_id scope = 0; scope < body->scopes.count; scope++) {
        const variable_id id = body->scopes.at[scope].variable;
        const struct variable *variable = &lowering->flow->variables.at[id];
        if (body->scopes.at[scope].is_bypassed)
            emit_declare(builder, make_variable(builder, id, variable->type), variable->place);
    }
    jump_to(builder, start);
}

void finish_jumps(struct lowering *lowering, step_id start)
{
    const struct body *body = &lowering->body;
    for (uint32_t i = 0; i < body->jumps.count; i++) {
        const struct jump jump = body->jumps.at[i];
        if (jump.label != NONE)
            complete_jump(lowering, jump.from, body->labels.at[jump.label].target);
        for (uint32_t label = 0; jump.label == NONE && label < body->labels.count; label++)
            if (body->labels.at[label].is_address_taken)
                complete_jump(lowering, jump.from, body->labels.at[label].target);
    }
    declare_bypassed(lowering, start);
}
