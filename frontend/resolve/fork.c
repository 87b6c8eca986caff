/* Lowers the handlers that run around a fork, in the thread that forks. */
#include "frontend/resolve/resolver.h"

enum { MOST_ORDERED = 3, MOST_CALLERS = 8 };
enum stage { PREPARE, PARENT, CHILD, STAGES };

struct handler {
    set_id functions;
    bool may_be_null;
};

/* What one call registers. */
struct registration {
    struct handler handlers[STAGES];
};

struct registrations {
    VEC(struct registration) all;
    bool may_repeat;
};

/* Each cycle through a step has an edge that leads back to it or over it. */
bool may_be_in_loop(const struct flow *flow, step_id id)
{
    const struct function *function = &flow->functions.at[flow_step(flow, id)->function];
    for (step_id at = id; at < function->entry + function->reached_count; at++)
        for (uint32_t i = 0; i < flow_step(flow, at)->successor_count; i++)
            if (flow_successor(flow, flow_step(flow, at), i) <= id)
                return true;
    return false;
}

static set_id callees_of(struct resolver *resolver, const struct call *call)
{
    const function_id named =
        call->is_callback ? NO_FUNCTION
                          : flow_callee(resolver->flow, flow_step(resolver->flow, call->step));
    return named == NO_FUNCTION ? call->targets : set_of(resolver->sets, named);
}

/* The static variable that a call of pthread_once or its kin is controlled by, or NO_VARIABLE. */
static variable_id once_control(struct resolver *resolver, const struct call *call)
{
    const struct flow *flow = resolver->flow;
    const struct step *step = flow_step(flow, call->step);
    const function_id callee = flow_callee(flow, step);
    const struct function_model *model =
        callee == NO_FUNCTION ? NULL : survey_model(&resolver->survey, callee);
    for (uint32_t i = 0; model && !resolver->pointers.has_cancel && i < model->effect_count; i++) {
        const struct term control = model->effects[i].second;
        if (model->effects[i].kind != EFFECT_ONCE || control.kind != TERM_ARGUMENT ||
            control.index >= step->argument_count)
            continue;
        const struct expr *address =
            flow_expr(flow, flow_strip_casts(flow, flow_argument(flow, step, control.index)));
        if (address->kind == EXPR_VARIABLE &&
            flow->variables.at[address->variable].storage == STORAGE_STATIC &&
            resolver->survey.variables[address->variable].store_count == 0)
            return address->variable;
    }
    return NO_VARIABLE;
}

/* Whether a step runs at most once in a process. Each level of callers costs a walk over all calls.
 */
static bool runs_once(struct resolver *resolver, step_id id, uint32_t depth)
{
    const function_id function = flow_step(resolver->flow, id)->function;
    const struct call *caller = NULL;
    if (depth == MOST_CALLERS || resolver->survey.functions[function].is_exposed ||
        may_be_in_loop(resolver->flow, id))
        return false;
    for (uint32_t i = 0; i < resolver->pointers.calls.count; i++) {
        const struct call *call = &resolver->pointers.calls.at[i];
        if (!set_has(resolver->sets, callees_of(resolver, call), function))
            continue;
        if (caller && (once_control(resolver, call) == NO_VARIABLE ||
                       once_control(resolver, call) != once_control(resolver, caller)))
            return false;
        caller = call;
    }
    if (!caller) /* main, or a constructor */
        return true;
    if (resolver->flow->functions.at[function].is_constructor)
        return false;
    return caller->is_callback ? once_control(resolver, caller) != NO_VARIABLE
                               : runs_once(resolver, caller->step, depth + 1);
}

static void add_registrations(struct resolver *resolver, const struct call *call,
                              const struct function_model *model, struct registrations *found)
{
    struct pointers *pointers = &resolver->pointers;
    for (uint32_t i = 0; model && i < model->effect_count; i++) {
        const struct effect *effect = &model->effects[i];
        if (effect->kind != EFFECT_AT_FORK)
            continue;
        const struct frame frame = pointers_frame(pointers, call->copy);
        const struct invocation invocation = {&frame, call, model};
        struct registration registration = {0};
        for (uint32_t stage = 0; stage < MIN(effect->argument_count, STAGES); stage++) {
            const expr_id expr = term_expr(pointers, &invocation, effect->arguments[stage]);
            registration.handlers[stage] = (struct handler){
                value_set(pointers, term_value(pointers, &invocation, effect->arguments[stage])),
                expr == NO_EXPR ||
                    flow_expr(resolver->flow, survey_origin(&resolver->survey, expr))->kind !=
                        EXPR_FUNCTION};
        }
        PUSH(resolver->pool, found->all, registration);
        found->may_repeat |= call->is_callback || !runs_once(resolver, call->step, 0);
    }
}

static struct registrations find_fork_handlers(struct resolver *resolver)
{
    struct registrations found = {0};
    for (uint32_t i = 0; i < resolver->pointers.calls.count; i++) {
        const struct call call = resolver->pointers.calls.at[i];
        FOR_SET (function, resolver->sets, callees_of(resolver, &call))
            add_registrations(resolver, &call, survey_model(&resolver->survey, function), &found);
    }
    return found;
}

static void call_handler(struct lowering *lowering, const struct call *call, struct handler handler)
{
    const op_id start = lowering->cursor;
    if (!handler.functions)
        return;
    lower_callbacks(lowering, call, handler.functions);
    if (handler.may_be_null)
        emit_meeting(lowering, start);
}

/* Any of the registrations outside the bits of `done` may have been made, in any order. The later
 * of two prepares first, and goes on last. Recursion is as deep as their number. */
static void emit_nested(struct lowering *lowering, const struct call *call,
                        const struct registrations *found, enum stage after, uint32_t done)
{
    const op_id start = lowering->cursor;
    op_id met = start;
    for (uint32_t i = 0; start != NO_OP && i < found->all.count; i++) {
        if (done >> i & 1)
            continue;
        lowering->cursor = start;
        call_handler(lowering, call, found->all.at[i].handlers[PREPARE]);
        emit_nested(lowering, call, found, after, done | 1U << i);
        call_handler(lowering, call, found->all.at[i].handlers[after]);
        emit_meeting(lowering, met);
        met = lowering->cursor;
    }
}

static void emit_repeated(struct lowering *lowering, const struct call *call,
                          const struct registrations *found, enum stage stage)
{
    const op_id head = emit_op(lowering, DO_NOTHING);
    for (uint32_t i = 0; i < found->all.count; i++) {
        call_handler(lowering, call, found->all.at[i].handlers[stage]);
        if (lowering->cursor != head)
            emit_edge(lowering->resolver, lowering->cursor, head);
        lowering->cursor = head;
    }
}

void lower_fork(struct lowering *lowering, const struct invocation *invocation,
                const struct effect *effect)
{
    struct resolver *resolver = lowering->resolver;
    struct registrations found = find_fork_handlers(resolver);
    if (found.all.count == 0)
        return;
    const struct call call = callback_of(lowering, invocation, effect);
    const op_id start = lowering->cursor;
    op_id met = NO_OP;
    for (enum stage after = PARENT; after <= CHILD; after++) {
        lowering->cursor = start;
        if (found.may_repeat || found.all.count > MOST_ORDERED) {
            emit_repeated(lowering, &call, &found, PREPARE);
            emit_repeated(lowering, &call, &found, after);
        } else {
            emit_nested(lowering, &call, &found, after, 0);
        }
        const op_id end = emit_op(lowering, DO_NOTHING);
        if (!invocation->call->is_callback && !(effect->flags & EFFECT_TRY))
            op_at(resolver, end)->flags = after == PARENT ? GIVES_NONZERO : GIVES_ZERO;
        emit_meeting(lowering, met);
        met = lowering->cursor;
    }
    resolved_doubt(resolver->program, APPROXIMATE_CALL, start,
                   "fork handlers are taken to run in any order, registered or not");
    DROP(resolver->pool, found.all);
}
