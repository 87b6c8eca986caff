/* Evaluates small functions that only derive a pointer, such as `return &queue->lock`, at each
 * call, so that one caller's arguments do not reach another's result. */
#include "frontend/pointers/pointers.h"

enum { MOST_STEPS = 32, MOST_TEMPS = 32 };

/* Whether a step's effect on the result follows from the steps before it. */
static bool is_direct(const struct pointers *pointers, const struct step *step)
{
    const struct flow *flow = pointers->flow;
    if (step->kind == STEP_CALL || step->kind == STEP_VA_ARG || step->flags & STEP_LOOP_HEAD)
        return false;
    if (step->result == NO_TEMP || !carries_pointers(pointers, flow->temps.at[step->result].type))
        return true;
    return flow->temps.at[step->result].definition != NO_STEP &&
           (survey_register(pointers->survey, step) == NO_VARIABLE ||
            pointers->survey->sources[step->result] != NO_STEP);
}

bool calls_accessor(struct pointers *pointers, const struct step *call)
{
    const struct flow *flow = pointers->flow;
    const function_id callee = flow_callee(flow, call);
    if (callee == NO_FUNCTION || call->result == NO_TEMP ||
        flow_type(flow, flow->temps.at[call->result].type)->kind != TYPE_POINTER ||
        !survey_has_body(pointers->survey, callee))
        return false;
    const struct function *function = &flow->functions.at[callee];
    bool is_accessor = function->reached_count <= MOST_STEPS &&
                       function->temp_count <= MOST_TEMPS && function->parameter_count > 0 &&
                       function->parameter_count == call->argument_count;
    for (uint32_t i = 0; is_accessor && i < function->reached_count; i++)
        is_accessor = is_direct(pointers, flow_step(flow, function->entry + i));
    return is_accessor;
}

struct value accessor_result(struct pointers *pointers, const struct frame *caller,
                             const struct step *call)
{
    const struct flow *flow = pointers->flow;
    const struct function *function = &flow->functions.at[flow_callee(flow, call)];
    struct value temps[MOST_TEMPS], result = NO_VALUE;
    const struct frame frame = {{NULL}, NO_COPY, function->first_temp, temps};
    for (uint32_t i = 0; i < function->temp_count; i++)
        temps[i] = i < function->parameter_count
                       ? value_of(pointers, caller, flow_argument(flow, call, i))
                       : NO_VALUE;
    for (uint32_t i = 0; i < function->reached_count; i++) {
        const struct step *step = flow_step(flow, function->entry + i);
        if (step->kind == STEP_RETURN)
            result = value_union(pointers, result, value_of(pointers, &frame, step->value));
        else if (step->result != NO_TEMP &&
                 carries_pointers(pointers, flow->temps.at[step->result].type))
            temps[step->result - function->first_temp] =
                step->kind == STEP_LOAD ? value_loaded(pointers, &frame, step)
                                        : value_of(pointers, &frame, step->value);
    }
    return result;
}
