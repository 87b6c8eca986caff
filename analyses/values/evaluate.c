/* Evaluates expressions forward, and refines variables backward from a condition. */
#include "analyses/values/evaluate.h"

#include "analyses/values/address.h"

static const struct {
    enum operator_kind negation, converse;
} relations[] = {
    [OP_EQUAL] = {OP_NOT_EQUAL, OP_EQUAL},      [OP_NOT_EQUAL] = {OP_EQUAL, OP_NOT_EQUAL},
    [OP_LESS] = {OP_GREATER_EQUAL, OP_GREATER}, [OP_LESS_EQUAL] = {OP_GREATER, OP_GREATER_EQUAL},
    [OP_GREATER] = {OP_LESS_EQUAL, OP_LESS},    [OP_GREATER_EQUAL] = {OP_LESS, OP_LESS_EQUAL},
};

static const struct flow *flow_of(const struct evaluator *evaluator)
{
    return evaluator->slice->atlas->program->flow;
}

static struct width width_of(const struct evaluator *evaluator, expr_id expr)
{
    return type_width(flow_of(evaluator), flow_expr(flow_of(evaluator), expr)->type);
}

static struct operand operand_in(struct range range)
{
    struct operand operand = {.range = range, .is_linear = range_is_constant(&range)};
    operand.form.constant = operand.is_linear ? range_low(&range) : 0;
    return operand;
}

struct operand operand_any(void)
{
    return operand_in(range_of_width(CARRIER_WIDTH));
}

struct operand operand_of(const struct evaluator *evaluator, var_id var)
{
    return (struct operand){octagon_range(evaluator->universe, evaluator->numbers, var),
                            linear_of(var), true};
}

struct operand operand_converted(const struct operand *operand, struct width width)
{
    if (!width_is_pointer(width))
        return range_fits(&operand->range, width)
                   ? *operand
                   : operand_in(range_convert(&operand->range, width));
    const struct range address = address_from(&operand->range);
    const bool is_same =
        range_within(&address, &operand->range) && range_within(&operand->range, &address);
    return is_same ? *operand : operand_in(address);
}

static bool linear_result(enum operator_kind op, const struct operand *a, const struct operand *b,
                          struct linear *form)
{
    if (!a->is_linear || !b->is_linear)
        return false;
    if (op == OP_ADD || op == OP_SUBTRACT) {
        *form = a->form;
        return linear_add(form, &b->form, op == OP_ADD ? 1 : -1);
    }
    *form = (struct linear){0};
    if (op == OP_MULTIPLY && range_is_constant(&b->range))
        return linear_add(form, &a->form, range_low(&b->range));
    return op == OP_MULTIPLY && range_is_constant(&a->range) &&
           linear_add(form, &b->form, range_low(&a->range));
}

/* Over the integers, with no thought of a type's limits. */
static struct operand combine(const struct evaluator *evaluator, enum operator_kind op,
                              const struct operand *a, const struct operand *b, struct width width)
{
    struct operand result = operand_in(range_apply(op, &a->range, &b->range, width));
    struct linear form;
    if (!linear_result(op, a, b, &form))
        return result;
    const struct span span = linear_span(evaluator->universe, evaluator->numbers, &form);
    const struct range implied = range_between(span.low, span.high);
    return (struct operand){range_meet(&result.range, &implied), form, true};
}

/* Runs that overflow a signed type are left out, unless all do: then the result is anything. */
static struct operand arithmetic(const struct evaluator *evaluator, enum operator_kind op,
                                 const struct operand *a, const struct operand *b,
                                 struct width width)
{
    struct operand result = combine(evaluator, op, a, b, width);
    const struct flow *flow = flow_of(evaluator);
    if (!width.is_signed || evaluator->wraps || op == OP_SHIFT_LEFT ||
        width.bits < flow_type(flow, flow->int_type)->bits || range_fits(&result.range, width))
        return operand_converted(&result, width);
    const struct range all = range_of_width(width);
    result.range = range_meet(&result.range, &all);
    return result.range.count ? result : operand_in(all);
}

static bool may_hold(enum operator_kind relation, const struct range *difference)
{
    const struct range zero = range_of(0);
    return range_satisfying(relation, difference, &zero).count;
}

static struct operand compare(const struct evaluator *evaluator, enum operator_kind relation,
                              const struct operand *a, const struct operand *b)
{
    const struct range difference = combine(evaluator, OP_SUBTRACT, a, b, CARRIER_WIDTH).range;
    return operand_in(range_between(!may_hold(relations[relation].negation, &difference),
                                    may_hold(relation, &difference)));
}

static struct operand unary(const struct evaluator *evaluator, const struct expr *expr,
                            struct width width)
{
    const struct operand value = expr_value(evaluator, expr->left);
    const struct operand base = operand_in(range_of(expr->op == OP_COMPLEMENT ? -1 : 0));
    return expr->op == OP_NOT ? compare(evaluator, OP_EQUAL, &value, &base)
                              : arithmetic(evaluator, OP_SUBTRACT, &base, &value, width);
}

/* Whether the values of both operands say anything about the result. */
static bool is_meaningful(const struct evaluator *evaluator, const struct expr *expr)
{
    const struct width left = width_of(evaluator, expr->left),
                       right = width_of(evaluator, expr->right);
    if (width_is_pointer(left) || width_is_pointer(right))
        return left.bits == right.bits && (expr->op == OP_EQUAL || expr->op == OP_NOT_EQUAL);
    return left.bits && right.bits;
}

static struct operand binary(const struct evaluator *evaluator, const struct expr *expr,
                             struct width width)
{
    const bool is_comparison = expr->op >= OP_EQUAL;
    if (!is_meaningful(evaluator, expr))
        return operand_in(is_comparison ? range_between(0, 1) : range_of_width(width));

    const struct operand a = expr_value(evaluator, expr->left),
                         b = expr_value(evaluator, expr->right);
    return is_comparison ? compare(evaluator, expr->op, &a, &b)
                         : arithmetic(evaluator, expr->op, &a, &b, width);
}

variable_id address_root(const struct flow *flow, expr_id address)
{
    const struct expr *expr = flow_expr(flow, address);
    while (expr->kind >= EXPR_FIELD && expr->kind <= EXPR_OFFSET)
        expr = flow_expr(flow, expr->left);
    return expr->kind == EXPR_VARIABLE ? expr->variable : NO_VARIABLE;
}

static struct range address_value(const struct evaluator *evaluator, const struct expr *expr)
{
    const struct atlas *atlas = evaluator->slice->atlas;
    const struct flow *flow = flow_of(evaluator);
    if (expr->kind == EXPR_VARIABLE)
        return address_of_variable(atlas, expr->variable);
    if (expr->kind == EXPR_FUNCTION) /* without a body, it may be a weak symbol */
        return range_between(flow->functions.at[expr->function].entry != NO_STEP,
                             width_span(POINTER_WIDTH).high);
    const struct range whole = expr_value(evaluator, expr->left).range;
    if (expr->kind == EXPR_FIELD || expr->kind == EXPR_DECAY)
        return address_of_member(
            &whole, expr->kind == EXPR_FIELD ? flow->fields.at[expr->field].bit_offset / 8 : 0);
    const struct range steps = expr_value(evaluator, expr->right).range;
    return address_moved(atlas, &whole, &steps,
                         flow_type(flow, flow_pointee(flow, expr->left))->size);
}

static struct operand cast_operand(const struct evaluator *evaluator, const struct expr *cast,
                                   struct width width)
{
    const struct operand value = expr_value(evaluator, cast->left);
    const bool exposes_address =
        width.bits > 1 && !width_is_pointer(width) && !address_is_plain(&value.range);
    return exposes_address ? operand_any() : value;
}

struct operand expr_value(const struct evaluator *evaluator, expr_id id)
{
    if (id == NO_EXPR || !width_of(evaluator, id).bits)
        return operand_any();
    const struct expr *expr = flow_expr(flow_of(evaluator), id);
    const struct width width = width_of(evaluator, id);
    struct operand value = operand_in(range_of_width(width));
    evaluator->universe->work += 4;
    switch (expr->kind) {
    case EXPR_CONSTANT:
        value = operand_in(range_of(expr->value));
        break;
    case EXPR_TEMP:
        if (temp_var(evaluator->slice, expr->temp) != NO_VAR)
            value = operand_of(evaluator, temp_var(evaluator->slice, expr->temp));
        break;
    case EXPR_CAST:
        value = cast_operand(evaluator, expr, width);
        break;
    case EXPR_UNARY:
        return unary(evaluator, expr, width);
    case EXPR_BINARY:
        return binary(evaluator, expr, width);
    case EXPR_UNKNOWN:
        break;
    default:
        value = operand_in(address_value(evaluator, expr));
    }
    return operand_converted(&value, width);
}

void var_assign(const struct evaluator *evaluator, var_id var, const struct operand *value)
{
    if (var == NO_VAR)
        return;
    const struct operand fitted = operand_converted(value, evaluator->universe->widths.at[var]);
    if (fitted.is_linear)
        linear_assign(evaluator->universe, evaluator->numbers, var, &fitted.form, &fitted.range);
    else
        octagon_set(evaluator->universe, evaluator->numbers, var, &fitted.range);
}

/* Passes what is known of a value back to the one variable that it comes from. */
static void confine(const struct evaluator *evaluator, const struct operand *operand,
                    struct range range)
{
    const struct linear *form = &operand->form;
    evaluator->numbers->is_empty |= !range.count;
    if (!operand->is_linear || form->count != 1 ||
        form->terms[0].factor * form->terms[0].factor > 1)
        return;
    const struct range constant = range_of(form->constant);
    const bool is_positive = form->terms[0].factor > 0;
    range = range_apply(OP_SUBTRACT, is_positive ? &range : &constant,
                        is_positive ? &constant : &range, CARRIER_WIDTH);
    octagon_restrict(evaluator->universe, evaluator->numbers, form->terms[0].var, &range);
}

static void assume_relation(const struct evaluator *evaluator, enum operator_kind relation,
                            const struct operand *a, const struct operand *b)
{
    struct linear difference;
    confine(evaluator, a, range_satisfying(relation, &a->range, &b->range));
    confine(evaluator, b, range_satisfying(relations[relation].converse, &b->range, &a->range));
    if (linear_result(OP_SUBTRACT, a, b, &difference))
        linear_assume(evaluator->universe, evaluator->numbers, &difference, relation);
}

static void assume_comparison(const struct evaluator *evaluator, const struct expr *expr,
                              bool is_true)
{
    if (!is_meaningful(evaluator, expr))
        return;
    const enum operator_kind relation = is_true ? expr->op : relations[expr->op].negation;
    const struct operand a = expr_value(evaluator, expr->left),
                         b = expr_value(evaluator, expr->right);
    if (relation <= OP_NOT_EQUAL && range_is_constant(&b.range) && !range_low(&b.range))
        expr_assume(evaluator, expr->left, relation == OP_NOT_EQUAL);
    else
        assume_relation(evaluator, relation, &a, &b);
}

/* Whether a conversion gives zero for zero alone. */
static bool keeps_truth(const struct evaluator *evaluator, expr_id cast, expr_id operand)
{
    const struct width to = width_of(evaluator, cast), from = width_of(evaluator, operand);
    return from.bits && ((to.bits == 1 && !to.is_signed) || to.bits >= from.bits);
}

void expr_assume(const struct evaluator *evaluator, expr_id id, bool is_true)
{
    if (id == NO_EXPR || !width_of(evaluator, id).bits || evaluator->numbers->is_empty)
        return;
    const struct expr *expr = flow_expr(flow_of(evaluator), id);
    if (expr->kind == EXPR_UNARY && expr->op == OP_NOT) {
        expr_assume(evaluator, expr->left, !is_true);
    } else if (expr->kind == EXPR_CAST && keeps_truth(evaluator, id, expr->left)) {
        expr_assume(evaluator, expr->left, is_true);
    } else if (expr->kind == EXPR_BINARY && expr->op >= OP_EQUAL) {
        assume_comparison(evaluator, expr, is_true);
    } else {
        const struct operand value = expr_value(evaluator, id), zero = operand_in(range_of(0));
        assume_relation(evaluator, is_true ? OP_NOT_EQUAL : OP_EQUAL, &value, &zero);
        if (expr->kind == EXPR_BINARY && expr->op == (is_true ? OP_AND : OP_OR)) {
            expr_assume(evaluator, expr->left, is_true);
            expr_assume(evaluator, expr->right, is_true);
        }
    }
}

bool is_condition(const struct flow *flow, expr_id id)
{
    const struct expr *expr = id == NO_EXPR ? NULL : flow_expr(flow, flow_strip_casts(flow, id));
    return expr && ((expr->kind == EXPR_UNARY && expr->op == OP_NOT) ||
                    (expr->kind == EXPR_BINARY && expr->op >= OP_EQUAL));
}

set_id access_targets(const struct evaluator *evaluator, const struct op *op)
{
    if (!address_matters(evaluator->slice->atlas, op))
        return op->objects;
    const struct range pointer = expr_value(evaluator, op->address).range;
    const set_id targets = address_targets(evaluator->slice->atlas, &pointer, op->objects);
    evaluator->universe->work += 32;
    return targets ? targets : op->objects;
}

/* From zero up to `size` - 1, or anything if the size is not known. */
static struct range bytes_of(const struct flow *flow, expr_id address)
{
    const uint64_t size = flow_type(flow, flow_pointee(flow, address))->size;
    return size ? range_between(0, size - 1) : range_of_width(CARRIER_WIDTH);
}

struct range evaluate_extent(const struct evaluator *evaluator, expr_id address)
{
    const struct flow *flow = flow_of(evaluator);
    struct range extent = bytes_of(flow, address);
    for (const struct expr *expr = flow_expr(flow, address); expr->kind != EXPR_VARIABLE;
         expr = flow_expr(flow, expr->left)) {
        struct range offset = range_of(0);
        if (expr->kind == EXPR_FIELD && flow->fields.at[expr->field].bit_width) {
            extent = bytes_of(flow, expr->left);
        } else if (expr->kind == EXPR_FIELD) {
            offset = range_of(flow->fields.at[expr->field].bit_offset / 8);
        } else if (expr->kind != EXPR_DECAY) {
            const struct range index = expr_value(evaluator, expr->right).range;
            const struct range size =
                range_of(flow_type(flow, flow_pointee(flow, expr->left))->size);
            offset = range_low(&size) ? range_apply(OP_MULTIPLY, &index, &size, CARRIER_WIDTH)
                                      : range_of_width(CARRIER_WIDTH);
        }
        extent = range_apply(OP_ADD, &extent, &offset, CARRIER_WIDTH);
    }
    return range_convert(&extent, (struct width){(uint8_t)(8 * flow->pointer_size), true});
}
