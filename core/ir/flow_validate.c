/* Checks that a flow keeps the promises of core/ir/flow.h, and its SSA form those of ssa.h. */
#include "core/ir/flow_dump.h"

struct check {
    const struct flow *flow;
    const char *subject;
    uint32_t number;
    struct place place;
    bool *has_predecessor; /* for each step: a live one before it */
    bool *is_loop_head;
    bool *is_set, *is_declared; /* for each temporary and variable, by some step so far */
};

#define REQUIRE(check, condition) ((condition) ? (void)0 : broken(check, #condition))

static _Noreturn void broken(const struct check *check, const char *condition)
{
    const struct flow *flow = check->flow;
    const struct place place = check->place;
    task_fail(pool_task(flow->pool), FAULT_INPUT, "%s:%u:%u: invalid flow: %s %u breaks `%s`",
              place.file < flow->files.count ? flow->files.at[place.file].name : "", place.line,
              place.column, check->subject, check->number, condition);
}

static void focus(struct check *check, const char *subject, uint32_t number, struct place place)
{
    check->subject = subject;
    check->number = number;
    check->place = place;
    REQUIRE(check, place.file < check->flow->files.count);
}

static enum type_kind kind_of(const struct flow *flow, expr_id expr)
{
    return flow_type(flow, flow_expr(flow, expr)->type)->kind;
}

static void check_type(const struct check *check, type_id id)
{
    const struct flow *flow = check->flow;
    const struct type *type = flow_type(flow, id);
    const bool is_derived =
        type->kind == TYPE_POINTER || type->kind == TYPE_ARRAY || type->kind == TYPE_FUNCTION;
    REQUIRE(check, type->name && (is_derived ? type->target < id : type->target == NO_TYPE));
    REQUIRE(check, type->first + type->count <= flow->fields.count);
    for (field_id at = type->first; at < type->first + type->count; at++) {
        const struct field *field = &flow->fields.at[at];
        REQUIRE(check, field->name && field->owner == id && field->type < flow->types.count);
        REQUIRE(check, field->unit >= type->first && field->unit <= at);
        REQUIRE(check, field->bit_width || field->unit == at);
        REQUIRE(check, at == type->first || field[-1].bit_offset <= field->bit_offset);
    }
}

static void check_address(const struct check *check, expr_id id)
{
    const struct flow *flow = check->flow;
    const struct expr *expr = flow_expr(flow, id);
    const type_id target = flow_pointee(flow, id);
    REQUIRE(check, kind_of(flow, id) == TYPE_POINTER);
    if (expr->kind == EXPR_VARIABLE) {
        REQUIRE(check, expr->variable < flow->variables.count);
        REQUIRE(check, flow->variables.at[expr->variable].type == target);
    } else if (expr->kind == EXPR_FUNCTION) {
        REQUIRE(check, expr->function < flow->functions.count);
        REQUIRE(check, flow->functions.at[expr->function].type == target);
    } else if (expr->kind == EXPR_FIELD) {
        REQUIRE(check, expr->field < flow->fields.count);
        const struct field *field = &flow->fields.at[expr->field];
        REQUIRE(check, field->owner == flow_pointee(flow, expr->left));
        REQUIRE(check, flow_type(flow, field->type)->size == flow_type(flow, target)->size);
    } else if (expr->kind == EXPR_DECAY) {
        const struct type *array = flow_type(flow, flow_pointee(flow, expr->left));
        REQUIRE(check, array->kind == TYPE_ARRAY && array->target == target);
    } else {
        REQUIRE(check, kind_of(flow, expr->left) == TYPE_POINTER);
        REQUIRE(check, kind_of(flow, expr->right) != TYPE_POINTER);
    }
}

/* Checks an expression where a step uses it. */
static void check_expr(const struct check *check, const struct step *step, bool is_live, expr_id id,
                       uint32_t depth)
{
    const struct flow *flow = check->flow;
    REQUIRE(check, id < flow->exprs.count && depth <= MAX_EXPR_DEPTH);
    const struct function *function = &flow->functions.at[step->function];
    const struct expr *expr = flow_expr(flow, id);
    const bool is_binary =
        expr->kind == EXPR_INDEX || expr->kind == EXPR_OFFSET || expr->kind == EXPR_BINARY;
    REQUIRE(check, expr->type < flow->types.count);
    REQUIRE(check, expr->kind >= EXPR_FIELD ? expr->left < id : expr->left == NO_EXPR);
    REQUIRE(check, is_binary ? expr->right < id : expr->right == NO_EXPR);
    REQUIRE(check, expr->measured == NO_TYPE || expr->measured < flow->types.count);
    if (expr->left != NO_EXPR)
        check_expr(check, step, is_live, expr->left, depth + 1);
    if (expr->right != NO_EXPR)
        check_expr(check, step, is_live, expr->right, depth + 1);
    if (expr->kind >= EXPR_VARIABLE && expr->kind <= EXPR_OFFSET)
        check_address(check, id);
    if (expr->kind == EXPR_TEMP) {
        REQUIRE(check, expr->temp - function->first_temp < function->temp_count);
        REQUIRE(check, flow->temps.at[expr->temp].type == expr->type);
        REQUIRE(check, !is_live || check->is_set[expr->temp]);
    } else if (expr->kind == EXPR_VARIABLE) {
        const struct variable *variable = &flow->variables.at[expr->variable];
        const bool is_automatic = variable->storage == STORAGE_AUTOMATIC;
        check->is_declared[expr->variable] |= step->kind == STEP_DECLARE || variable->is_parameter;
        REQUIRE(check, is_automatic || step->kind != STEP_DECLARE);
        REQUIRE(check, !is_automatic || variable->function == step->function);
        REQUIRE(check, !is_automatic || !is_live || check->is_declared[expr->variable]);
    }
}

static void check_operands(const struct check *check, const struct step *step, bool is_live)
{
    const struct flow *flow = check->flow;
    const enum step_kind kind = step->kind;
    const bool has_address =
        kind == STEP_DECLARE || kind == STEP_LOAD || kind == STEP_STORE || kind == STEP_VA_ARG;
    const bool has_value =
        kind == STEP_ASSIGN || kind == STEP_STORE || kind == STEP_GUARD || kind == STEP_CALL;
    REQUIRE(check, has_address == (step->address != NO_EXPR));
    REQUIRE(check, has_value == (step->value != NO_EXPR) || kind == STEP_RETURN);
    REQUIRE(check, kind == STEP_CALL || !step->argument_count);
    REQUIRE(check, step->first_argument + step->argument_count <= flow->arguments.count);
    if (has_address)
        check_expr(check, step, is_live, step->address, 1);
    if (step->value != NO_EXPR)
        check_expr(check, step, is_live, step->value, 1);
    for (uint32_t i = 0; i < step->argument_count; i++)
        check_expr(check, step, is_live, flow_argument(flow, step, i), 1);
    REQUIRE(check, !has_address || kind_of(flow, step->address) == TYPE_POINTER);
    REQUIRE(check, kind != STEP_CALL || kind_of(flow, step->value) == TYPE_POINTER);
    REQUIRE(check, kind != STEP_GUARD || flow_expr(flow, step->value)->kind != EXPR_CONSTANT);
    REQUIRE(check, kind != STEP_STORE ||
                       flow_expr(flow, step->value)->type == flow_pointee(flow, step->address));
}

static void check_result(const struct check *check, step_id id)
{
    const struct flow *flow = check->flow;
    const struct step *step = flow_step(flow, id);
    const struct function *function = &flow->functions.at[step->function];
    const enum step_kind kind = step->kind;
    const bool has_result = kind == STEP_ASSIGN || kind == STEP_LOAD || kind == STEP_VA_ARG;
    REQUIRE(check, has_result == (step->result != NO_TEMP) || kind == STEP_CALL);
    if (step->result == NO_TEMP)
        return;
    REQUIRE(check, step->result - function->first_temp < function->temp_count);
    const struct temp *temp = &flow->temps.at[step->result];
    REQUIRE(check, temp->definition == id || (temp->definition == NO_STEP && kind == STEP_ASSIGN));
    REQUIRE(check, kind != STEP_LOAD || temp->type == flow_pointee(flow, step->address));
    REQUIRE(check, kind != STEP_ASSIGN || temp->type == flow_expr(flow, step->value)->type);
    check->is_set[step->result] = true;
}

static void check_successors(const struct check *check, step_id id, bool is_live)
{
    const struct flow *flow = check->flow;
    const struct step *step = flow_step(flow, id);
    const struct function *function = &flow->functions.at[step->function];
    REQUIRE(check, step->first_successor + step->successor_count <= flow->successors.count);
    REQUIRE(check,
            !step->successor_count || !(step->flags & STEP_NORETURN || id == function->exit));
    REQUIRE(check, step->kind != STEP_RETURN || step->successor_count == 1);
    for (uint32_t i = 0; i < step->successor_count; i++) {
        const step_id next = flow_successor(flow, step, i);
        REQUIRE(check, next > function->entry);
        REQUIRE(check, next - function->entry <
                           (is_live ? function->reached_count : function->step_count));
        REQUIRE(check, step->kind != STEP_RETURN || next == function->exit);
        REQUIRE(check, step->successor_count == 1 || step->kind == STEP_SKIP ||
                           flow_step(flow, next)->kind == STEP_GUARD);
        check->has_predecessor[next] |= is_live && next > id;
        check->is_loop_head[next] |= is_live && next <= id;
    }
}

static void check_body(struct check *check, function_id id)
{
    const struct flow *flow = check->flow;
    const struct function *function = &flow->functions.at[id];
    REQUIRE(check, function->entry + function->step_count <= flow->steps.count);
    REQUIRE(check, function->exit - function->entry < function->step_count);
    REQUIRE(check, function->reached_count && function->reached_count <= function->step_count);
    REQUIRE(check, function->first_temp + function->temp_count <= flow->temps.count);
    REQUIRE(check, function->parameter_count <= function->temp_count);
    for (uint32_t i = 0; i < function->parameter_count; i++)
        check->is_set[function->first_temp + i] = true;
    for (step_id at = function->entry; at < function->entry + function->step_count; at++) {
        const struct step *step = flow_step(flow, at);
        const bool is_live = at - function->entry < function->reached_count;
        focus(check, "step", at - function->entry, step->place);
        REQUIRE(check, step->function == id);
        REQUIRE(check, !is_live || at == function->entry || check->has_predecessor[at]);
        check_operands(check, step, is_live);
        check_result(check, at);
        check_successors(check, at, is_live);
    }
    for (step_id at = function->entry; at < function->entry + function->step_count; at++) {
        focus(check, "step", at - function->entry, flow_step(flow, at)->place);
        REQUIRE(check, check->is_loop_head[at] == !!(flow_step(flow, at)->flags & STEP_LOOP_HEAD));
    }
}

void flow_validate(const struct flow *flow)
{
    struct pool *pool = pool_new(pool_task(flow->pool));
    struct check check = {.flow = flow,
                          .subject = "type",
                          .has_predecessor = NEW(pool, bool, flow->steps.count),
                          .is_loop_head = NEW(pool, bool, flow->steps.count),
                          .is_set = NEW(pool, bool, flow->temps.count),
                          .is_declared = NEW(pool, bool, flow->variables.count)};
    for (; check.number < flow->types.count; check.number++)
        check_type(&check, check.number);
    for (variable_id id = 0; id < flow->variables.count; id++) {
        const struct variable *variable = &flow->variables.at[id];
        focus(&check, "variable", id, variable->place);
        REQUIRE(&check, variable->name && variable->type < flow->types.count);
        REQUIRE(&check,
                variable->function < flow->functions.count ||
                    (variable->function == NO_FUNCTION && variable->storage != STORAGE_AUTOMATIC));
    }
    for (function_id id = 0; id < flow->functions.count; id++) {
        const struct function *function = &flow->functions.at[id];
        focus(&check, "function", id, function->place);
        REQUIRE(&check, function->name && function->type < flow->types.count);
        REQUIRE(&check, flow_type(flow, function->type)->kind == TYPE_FUNCTION);
        REQUIRE(&check, function->entry != NO_STEP || id != flow->initializer);
        if (function->entry != NO_STEP)
            check_body(&check, id);
    }
    pool_free(pool);
}

static void check_definition(const struct check *check, const struct ssa *ssa, variable_id variable,
                             struct ssa_definition definition)
{
    const function_id function = check->flow->variables.at[variable].function;
    if (definition.phi != NO_PHI) {
        REQUIRE(check, definition.store == NO_STEP);
        REQUIRE(check, definition.phi < ssa->functions[function].phi_count);
        REQUIRE(check, ssa_phi(ssa, function, definition.phi)->variable == variable);
    } else {
        REQUIRE(check, definition.store < check->flow->steps.count);
        const struct step *store = flow_step(check->flow, definition.store);
        REQUIRE(check, store->kind == STEP_STORE && ssa_register(ssa, store) == variable);
    }
}

static void check_phi(const struct check *check, const struct ssa *ssa, function_id function,
                      phi_id id)
{
    const struct phi *phi = ssa_phi(ssa, function, id);
    uint32_t others = 0;
    bool has_later = false;
    for (uint32_t i = 0; i < phi->operand_count; i++) {
        check_definition(check, ssa, phi->variable, phi->operands[i]);
        others += phi->operands[i].phi != id;
        has_later |=
            phi->operands[i].phi != id && ssa_step(ssa, function, phi->operands[i]) >= phi->step;
    }
    REQUIRE(check, phi->kind != PHI_JOIN || others > 1 || has_later);
    REQUIRE(check,
            phi->kind != PHI_LANDING || flow_step(check->flow, phi->step)->kind == STEP_CALL);
    REQUIRE(check,
            phi->kind != PHI_PARTIAL || flow_step(check->flow, phi->step)->flags & STEP_PARTIAL);
}

static void check_seen(const struct check *check, const struct ssa *ssa, step_id id)
{
    const struct step *load = flow_step(check->flow, id);
    const struct ssa_definition seen = ssa->seen[load->result];
    if (seen.store == NO_STEP && seen.phi == NO_PHI)
        return;
    REQUIRE(check, ssa_register(ssa, load) != NO_VARIABLE);
    check_definition(check, ssa, ssa_register(ssa, load), seen);
    REQUIRE(check, ssa_step(ssa, load->function, seen) <= id);
    REQUIRE(check,
            seen.store == NO_STEP || !(flow_step(check->flow, seen.store)->flags & STEP_PARTIAL));
}

static void check_nesting(const struct check *check, const struct ssa_function *function,
                          const struct step *step, uint32_t node)
{
    const struct loops *loops = &function->loops;
    const loop_id loop = loops->innermost[node];
    const bool is_head = loop != NO_LOOP && loops->at[loop].head == node;
    REQUIRE(check, node == 0 || function->dominators.parent[node] < node);
    REQUIRE(check, loop == NO_LOOP || dominates(&function->dominators, loops->at[loop].head, node));
    REQUIRE(check,
            step->flags & STEP_LOOP_HEAD ? is_head || loops->is_irreducible[node] : !is_head);
}

void ssa_validate(const struct ssa *ssa)
{
    const struct flow *flow = ssa->flow;
    struct check check = {.flow = flow};
    for (function_id id = 0; id < flow->functions.count; id++) {
        const struct function *function = &flow->functions.at[id];
        for (phi_id phi = 0; phi < ssa->functions[id].phi_count; phi++) {
            focus(&check, "phi", phi, flow_step(flow, ssa_phi(ssa, id, phi)->step)->place);
            check_phi(&check, ssa, id, phi);
        }
        for (uint32_t node = 0; node < function->reached_count; node++) {
            const struct step *step = flow_step(flow, function->entry + node);
            focus(&check, "step", node, step->place);
            check_nesting(&check, &ssa->functions[id], step, node);
            if (step->result != NO_TEMP)
                check_seen(&check, ssa, function->entry + node);
        }
    }
}
