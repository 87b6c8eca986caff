/* Finds the static variables that tell a caller whether a function kept a lock, and that one lock
 * guards. Between two accesses to such a variable with no release or call in between, no other
 * thread writes it, so paths can remember what they have tested of it. */
#include "acqhist/races.h"
#include "analyses/focus/focus.h"
#include "frontend/pointers/survey.h"

static bool exits_differ(const struct paths *paths, const struct instance *instance)
{
    const block_id exit = paths->program->ops.at[instance->exit].block;
    const struct path_node *last = NULL;
    FOR_ROW (id, &paths->of_block, exit) {
        const struct path_node *node = &paths->nodes.at[id];
        if (node->unwinding != UNWIND_NONE)
            continue;
        if (last && last->context == node->context)
            return true;
        last = node;
    }
    return false;
}

static variable_id returned_variable(const struct survey *survey, const struct op *op)
{
    const struct flow *flow = survey->flow;
    const expr_id value = op->action == DO_RETURN ? flow_step(flow, op->step)->value : NO_EXPR;
    const struct step *load =
        value == NO_EXPR ? NULL : survey_definition(flow, survey_origin(survey, value));
    if (!load || load->kind != STEP_LOAD || flow_expr(flow, load->address)->kind != EXPR_VARIABLE)
        return NO_VARIABLE;
    const variable_id id = flow_expr(flow, load->address)->variable;
    const struct variable *variable = &flow->variables.at[id];
    const enum type_kind kind = flow_type(flow, variable->type)->kind;
    return variable->storage == STORAGE_STATIC && variable->is_defined &&
                   !survey->variables[id].is_addressed &&
                   (kind == TYPE_INTEGER || kind == TYPE_POINTER)
               ? id
               : NO_VARIABLE;
}

static bool is_guarded(const struct order *order, variable_id variable, base_id base)
{
    const struct resolved *program = order->paths->program;
    set_id objects = EMPTY, guards = NO_SET;
    for (object_id id = 0; id < program->objects.count; id++)
        if (program->locations.at[program->objects.at[id].location].base == base)
            objects = set_add(program->sets, objects, id);
    for (op_id id = 0; guards && id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        if (!op_is_access(op) || op->block == NO_BLOCK ||
            !set_meets(program->sets, op->objects, objects))
            continue;
        if (op->address == NO_EXPR || survey_root(program->flow, op->address) != variable)
            return false;
        FOR_SET (situation, program->sets,
                 situations_in_company(order, block_situations(order, op->block))) {
            const set_id held =
                lock_state(&order->paths->histories, order->situations.at[situation].state)
                    ->exclusive;
            guards = guards == NO_SET ? held : set_intersect(program->sets, guards, held);
        }
    }
    return guards != EMPTY;
}

bool track_guarded_results(struct resolver *resolver, struct conditions *conditions,
                           const struct order *plain)
{
    const struct resolved *program = plain->paths->program;
    set_id returned = EMPTY;
    bool has_any = false;
    for (instance_id id = 0; id < program->instances.count; id++) {
        const struct instance *instance = &program->instances.at[id];
        if (!instance->is_synchronising || !exits_differ(plain->paths, instance))
            continue;
        const struct ops ops = instance_ops(program, id);
        for (uint32_t i = 0; i < ops.count; i++) {
            const variable_id variable =
                returned_variable(resolver_survey(resolver), &program->ops.at[ops.at[i]]);
            returned =
                variable == NO_VARIABLE ? returned : set_add(program->sets, returned, variable);
        }
    }
    FOR_SET (variable, program->sets, returned)
        if (is_guarded(plain, variable, resolver_variable_base(resolver, variable)))
            has_any |= conditions_track_guarded(conditions, variable);
    return has_any;
}
