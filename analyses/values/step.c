/* What one operation does to the thread's own state. */
#include "analyses/values/analysis.h"

static void set_call_result(const struct evaluator *evaluator, const struct op *op, var_id result)
{
    if (result == NO_VAR)
        return;
    struct range range = range_of_width(evaluator->universe->widths.at[result]);
    if (op->flags & GIVES_ZERO)
        range = range_of(0);
    else if (op->flags & GIVES_NONZERO)
        range = range_without(&range, 0);
    octagon_set(evaluator->universe, evaluator->numbers, result, &range);
}

void step_apply(struct analysis *analysis, struct state *state, op_id id,
                const struct position *position)
{
    const struct resolved *program = analysis->program;
    const struct op *op = &program->ops.at[id];
    const struct evaluator evaluator = state_evaluator(analysis, state);
    const expr_id operand = op_operand(program, op);
    const var_id result = temp_var(analysis->slice, op_result(program, op));
    analysis->universe.work += 2;
    if (op->action == DO_WRITE || op->action == DO_DECLARE) {
        view_write(analysis, state, id, position);
    } else if (op->action == DO_GUARD && operand != NO_EXPR) {
        expr_assume(&evaluator, operand,
                    !(flow_step(program->flow, op->step)->flags & STEP_NEGATED));
    } else if (op->action == DO_RETURN) {
        const struct operand value = expr_value(&evaluator, operand);
        var_assign(&evaluator, CARRIER, &value);
    }
    if (result == NO_VAR)
        return;
    if (op->flags & (GIVES_ZERO | GIVES_NONZERO) || op->action == DO_EXTERNAL) {
        set_call_result(&evaluator, op, result);
    } else if (op->action == DO_READ) {
        view_load(analysis, state, op);
    } else {
        const struct operand value =
            expr_value(&evaluator, op->action == DO_NOTHING ? operand : NO_EXPR);
        var_assign(&evaluator, result, &value);
    }
}

/* A caller and a callee that disagree on a type may pass any value that does not fit. */
static void pass(const struct evaluator *evaluator, var_id var, const struct operand *value)
{
    const struct operand any = operand_any();
    if (var != NO_VAR)
        var_assign(evaluator, var,
                   range_fits(&value->range, evaluator->universe->widths.at[var]) ? value : &any);
}

/* Whether a call in a thread's made-up instance is that of its routine. */
static bool calls_routine(const struct analysis *analysis, const struct op *call)
{
    return row_size(&analysis->slice->atlas->creators, call->instance) &&
           !(call->flags & IS_REPEATED);
}

void step_enter(struct analysis *analysis, struct state *state, const struct op *call,
                bool is_apart)
{
    const struct resolved *program = analysis->program;
    const function_id callee = program->instances.at[call->target].function;
    const struct function *function =
        callee == NO_FUNCTION ? NULL : &program->flow->functions.at[callee];
    struct state *caller = is_apart ? state_copy(analysis, state) : state;
    const struct evaluator outer = state_evaluator(analysis, caller);
    const struct evaluator inner = state_evaluator(analysis, state);
    if (is_apart)
        state_keep_locals(analysis, state, false);
    for (uint32_t i = 0; function && i < function->parameter_count; i++) {
        const var_id parameter = temp_var(analysis->slice, function->first_temp + i);
        if (parameter == NO_VAR)
            continue;
        struct operand value = !i && calls_routine(analysis, call)
                                   ? operand_of(&outer, CARRIER)
                                   : expr_value(&outer, op_argument(program, call, i));
        value.is_linear &= !is_apart;
        pass(&inner, parameter, &value);
    }
    octagon_forget(&analysis->universe, &state->numbers, CARRIER);
    if (is_apart)
        state_free(analysis, caller);
}

void step_return(struct analysis *analysis, struct state *state, const struct op *call)
{
    const struct evaluator evaluator = state_evaluator(analysis, state);
    const struct operand value = operand_of(&evaluator, CARRIER);
    pass(&evaluator, temp_var(analysis->slice, op_result(analysis->program, call)), &value);
    octagon_forget(&analysis->universe, &state->numbers, CARRIER);
}

void step_spawn(struct analysis *analysis, struct state *state, const struct op *create)
{
    const struct evaluator evaluator = state_evaluator(analysis, state);
    const struct operand argument = expr_value(&evaluator, op_operand(analysis->program, create));
    var_assign(&evaluator, CARRIER, &argument);
    state_keep_shared(analysis, state);
}
