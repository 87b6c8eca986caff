/* Folds expressions whose operands are constants, bound parameters or variables that never change.
 */
#include "frontend/pointers/survey.h"

enum { MOST_WORK = 48 };

int64_t constant_convert(const struct type *type, int64_t value)
{
    if (type->kind != TYPE_INTEGER || type->bits >= 64)
        return value;
    if (type->bits == 1)
        return value != 0;
    const uint64_t mask = (UINT64_C(1) << type->bits) - 1, bits = (uint64_t)value & mask;
    return (int64_t)(type->is_signed && bits >> (type->bits - 1) ? bits | ~mask : bits);
}

static bool compare(enum operator_kind op, int order)
{
    switch (op) {
    case OP_EQUAL:
        return order == 0;
    case OP_NOT_EQUAL:
        return order != 0;
    case OP_LESS:
        return order < 0;
    case OP_LESS_EQUAL:
        return order <= 0;
    case OP_GREATER:
        return order > 0;
    default:
        return order >= 0;
    }
}

static bool calculate(enum operator_kind op, uint64_t a, uint64_t b, uint64_t *result)
{
    const bool is_small = a <= INT64_MAX && b <= INT64_MAX; /* so that signs do not matter */
    switch (op) {
    case OP_NEGATE:
        return *result = -a, true;
    case OP_COMPLEMENT:
        return *result = ~a, true;
    case OP_NOT:
        return *result = !a, true;
    case OP_ADD:
        return *result = a + b, true;
    case OP_SUBTRACT:
        return *result = a - b, true;
    case OP_MULTIPLY:
        return *result = a * b, true;
    case OP_DIVIDE:
        return is_small && b && (*result = a / b, true);
    case OP_REMAINDER:
        return is_small && b && (*result = a % b, true);
    case OP_SHIFT_LEFT:
        return b < 32 && (*result = a << b, true);
    case OP_SHIFT_RIGHT:
        return is_small && b < 32 && (*result = a >> b, true);
    case OP_AND:
        return *result = a & b, true;
    case OP_OR:
        return *result = a | b, true;
    default:
        return *result = a ^ b, true;
    }
}

bool constant_apply(const struct flow *flow, const struct expr *expr, int64_t left, int64_t right,
                    int64_t *value)
{
    const struct type *operand = flow_type(flow, flow_expr(flow, expr->left)->type);
    const uint64_t a = (uint64_t)left, b = (uint64_t)right;
    uint64_t result;
    if (operand->size > sizeof result)
        return false;
    if (expr->op >= OP_EQUAL)
        result = compare(expr->op,
                         operand->is_signed ? (left > right) - (left < right) : (a > b) - (a < b));
    else if ((operand->kind != TYPE_INTEGER && expr->op != OP_NOT) ||
             !calculate(expr->op, a, b, &result))
        return false;
    *value = constant_convert(flow_type(flow, expr->type), (int64_t)result);
    return true;
}

struct folder {
    const struct survey *survey;
    const struct known_parameters *parameters;
    uint32_t work;
};

static bool fold(struct folder *folder, expr_id id, int64_t *value);

static bool fold_static(struct folder *folder, variable_id id, int64_t *value)
{
    const struct survey *survey = folder->survey;
    const struct variable *variable = &survey->flow->variables.at[id];
    const struct variable_facts *facts = &survey->variables[id];
    if (variable->storage == STORAGE_AUTOMATIC || !variable->is_defined || facts->store_count > 0 ||
        (!variable->is_const &&
         (facts->is_addressed || (variable->is_external && !survey->trusts_externals))))
        return false;
    *value = 0;
    return facts->initializer == NO_STEP ||
           fold(folder, flow_step(survey->flow, facts->initializer)->value, value);
}

static bool fold_temp(struct folder *folder, temp_id temp, int64_t *value)
{
    const struct flow *flow = folder->survey->flow;
    if (flow->temps.at[temp].definition == NO_STEP)
        return folder->parameters && folder->parameters->get(folder->parameters, temp, value);
    const struct step *step = flow_step(flow, flow->temps.at[temp].definition);
    if (step->kind != STEP_LOAD)
        return false;
    const struct expr *address = flow_expr(flow, step->address);
    return address->kind == EXPR_VARIABLE && fold_static(folder, address->variable, value);
}

static bool fold(struct folder *folder, expr_id id, int64_t *value)
{
    const struct flow *flow = folder->survey->flow;
    const struct expr *expr = flow_expr(flow, id);
    const struct type *type = flow_type(flow, expr->type);
    const expr_id copied = ssa_copied(folder->survey->ssa, id);
    int64_t left, right = 0;
    if (++folder->work > MOST_WORK || (type->kind != TYPE_INTEGER && type->kind != TYPE_POINTER) ||
        type->size > sizeof *value)
        return false;
    switch (expr->kind) {
    case EXPR_CONSTANT:
        *value = expr->value;
        return true;
    case EXPR_TEMP:
        return copied != NO_EXPR ? fold(folder, copied, value)
                                 : fold_temp(folder, expr->temp, value);
    case EXPR_CAST:
        return fold(folder, expr->left, &left) && (*value = constant_convert(type, left), true);
    case EXPR_UNARY:
    case EXPR_BINARY:
        return fold(folder, expr->left, &left) &&
               (expr->kind == EXPR_UNARY || fold(folder, expr->right, &right)) &&
               constant_apply(flow, expr, left, right, value);
    default:
        return false;
    }
}

bool survey_constant(const struct survey *survey, const struct known_parameters *parameters,
                     expr_id expr, int64_t *value)
{
    struct folder folder = {survey, parameters, 0};
    return expr != NO_EXPR && fold(&folder, expr, value);
}
