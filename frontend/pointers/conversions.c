/* Finds the casts along an explanation. Derivations do not place them, since equal conversions of a
 * cell are shared, so they are read from the expression that carries the address in each step. */
#include "frontend/pointers/explain.h"

struct tracer {
    struct pointers *pointers;
    struct pool *pool;
    set_id family;
    variable_id origin; /* whose address is explained, or NO_VARIABLE */
    step_id step;
    hops hops;
    expr_id source;
};

/* Whether an expression of the step's function may lead into the family, in any copy. */
static bool carries(const struct tracer *tracer, expr_id expr)
{
    struct pointers *pointers = tracer->pointers;
    const function_id function = flow_step(pointers->flow, tracer->step)->function;
    for (copy_id copy = 0; copy < pointers->copies.count; copy++) {
        if (pointers->copies.at[copy].function != function)
            continue;
        const struct frame frame = pointers_frame(pointers, copy);
        if (set_meets(pointers->sets, value_set(pointers, value_of(pointers, &frame, expr)),
                      tracer->family))
            return true;
    }
    return false;
}

/* What is assigned to a temporary, as the arms of `?:` are; else NO_EXPR. */
static expr_id assigned_value(const struct tracer *tracer, temp_id temp)
{
    const struct flow *flow = tracer->pointers->flow;
    const struct function *function = &flow->functions.at[flow_step(flow, tracer->step)->function];
    for (step_id id = function->entry; id < function->entry + function->reached_count; id++) {
        const struct step *step = flow_step(flow, id);
        if (step->kind == STEP_ASSIGN && step->result == temp && carries(tracer, step->value))
            return step->value;
    }
    return NO_EXPR;
}

/* To become a `void *`, or an integer of another width, changes nothing that matters. */
static bool is_telling(const struct flow *flow, expr_id cast)
{
    const expr_id operand = flow_expr(flow, cast)->left;
    const bool is_pointer = flow_type(flow, flow_expr(flow, cast)->type)->kind == TYPE_POINTER;
    if (is_pointer != (flow_type(flow, flow_expr(flow, operand)->type)->kind == TYPE_POINTER))
        return true;
    return flow_pointee(flow, cast) != flow->void_type &&
           flow_pointee(flow, cast) != flow_pointee(flow, operand);
}

/* Adds the casts in the order in which they apply. */
static void trace(struct tracer *tracer, expr_id id, uint32_t depth)
{
    const struct flow *flow = tracer->pointers->flow;
    if (id == NO_EXPR || depth == 4 * MAX_EXPR_DEPTH)
        return;
    const struct expr *expr = flow_expr(flow, id);
    if (expr->kind != EXPR_CAST && expr->kind != EXPR_DECAY && tracer->source == NO_EXPR &&
        survey_root(flow, id) != NO_VARIABLE)
        tracer->source = id;
    if (expr->kind == EXPR_TEMP)
        trace(tracer, assigned_value(tracer, expr->temp), depth + 1);
    else if (expr->kind == EXPR_BINARY && !carries(tracer, expr->left))
        trace(tracer, expr->right, depth + 1);
    else if (expr->kind > EXPR_FUNCTION)
        trace(tracer, expr->left, depth + 1);
    if (expr->kind == EXPR_CAST && is_telling(flow, id))
        PUSH(tracer->pool, tracer->hops,
             (struct hop){HOP_CAST, tracer->step, NO_FUNCTION, NONE, id});
}

/* The argument that names the variable, or else the first that may lead into the family. */
static expr_id carrying_argument(const struct tracer *tracer, const struct step *call)
{
    const struct flow *flow = tracer->pointers->flow;
    expr_id found = NO_EXPR;
    for (uint32_t i = 0; i < call->argument_count; i++) {
        const expr_id argument = flow_argument(flow, call, i);
        if (tracer->origin != NO_VARIABLE &&
            survey_root(flow, flow_strip_casts(flow, argument)) == tracer->origin)
            return argument;
        if (found == NO_EXPR && carries(tracer, argument))
            found = argument;
    }
    return found;
}

static expr_id carrier_of(const struct tracer *tracer, const struct hop *hop)
{
    struct pointers *pointers = tracer->pointers;
    const struct flow *flow = pointers->flow;
    const struct step *step = flow_step(flow, hop->step);
    if (step->kind == STEP_STORE || step->kind == STEP_RETURN)
        return flow_type(flow, flow_expr(flow, step->value)->type)->kind <= TYPE_POINTER
                   ? step->value
                   : NO_EXPR;
    if (step->kind != STEP_CALL)
        return NO_EXPR;
    const function_id callee = flow_callee(flow, step);
    const bool is_modelled = callee != NO_FUNCTION && pointers->survey->functions[callee].model;
    if (hop->kind == HOP_ARGUMENT && !is_modelled)
        return flow_argument(flow, step, hop->parameter);
    return is_modelled || hop->kind != HOP_RESULT ? carrying_argument(tracer, step) : NO_EXPR;
}

void explain_conversions(struct pointers *pointers, struct explanation *explanation, set_id family,
                         step_id access, struct pool *pool)
{
    const struct base *base =
        base_named(pointers->program, location_base(pointers->program, explanation->origin));
    struct tracer tracer = {.pointers = pointers,
                            .pool = pool,
                            .family = family,
                            .origin = base->kind == BASE_VARIABLE ? base->origin : NO_VARIABLE,
                            .source = NO_EXPR};
    for (uint32_t i = 0; i < explanation->hops.count; i++) {
        struct hop hop = explanation->hops.at[i];
        tracer.step = hop.step;
        if (hop.kind <= HOP_RESULT && (i > 0 || base->kind != BASE_HEAP))
            trace(&tracer, hop.expr = carrier_of(&tracer, &hop), 0);
        if (i == 0)
            explanation->source = tracer.source;
        PUSH(pool, tracer.hops, hop);
    }
    tracer.step = access;
    trace(&tracer, explanation->pointer, 0);
    if (explanation->hops.count == 0)
        explanation->source = tracer.source;
    explanation->hops = tracer.hops;
}
