/* Makes the pure expressions of flow graphs, folding constants as it goes. */
#include "frontend/clang/build.h"

/* The linker may wrap a leaf in one more cast. */
enum { DEEPEST_OPERAND = MAX_EXPR_DEPTH - 2 };

static expr_id shallow(struct builder *builder, expr_id operand)
{
    if (operand == NO_EXPR || builder->depths.at[operand] <= DEEPEST_OPERAND)
        return operand;
    return emit_copy(builder, operand);
}

static uint8_t depth(const struct builder *builder, expr_id expr)
{
    return expr == NO_EXPR ? 0 : builder->depths.at[expr];
}

static struct expr node(enum expr_kind kind, type_id type, expr_id left, expr_id right)
{
    return (struct expr){kind, type, left, right, .value = 0, .measured = NO_TYPE};
}

static expr_id add(struct builder *builder, struct expr expr)
{
    expr.left = shallow(builder, expr.left);
    expr.right = shallow(builder, expr.right);
    PUSH(builder->scratch, builder->depths,
         (uint8_t)(1 + MAX(depth(builder, expr.left), depth(builder, expr.right))));
    return PUSH(builder->flow->pool, builder->flow->exprs, expr);
}

static bool is_foldable(const struct type *type)
{
    return type->kind == TYPE_POINTER || (type->kind == TYPE_INTEGER && type->bits <= 64);
}

static bool is_constant(const struct builder *builder, expr_id id)
{
    const struct expr *expr = flow_expr(builder->flow, id);
    return expr->kind == EXPR_CONSTANT && is_foldable(flow_type(builder->flow, expr->type));
}

static int64_t wrapped(const struct type *type, uint64_t value)
{
    const uint64_t bits = type->kind == TYPE_POINTER ? type->size * 8 : type->bits;
    if (bits == 1 && !type->is_signed)
        return value != 0;
    if (bits == 0 || bits >= 64)
        return (int64_t)value;
    const uint64_t sign = (uint64_t)type->is_signed << (bits - 1);
    return (int64_t)(((value & ((UINT64_C(1) << bits) - 1)) ^ sign) - sign);
}

static expr_id measuring(struct builder *builder, type_id type, uint64_t value, type_id measured,
                         bool is_sum)
{
    if (value && !is_foldable(flow_type(builder->flow, type)))
        return make_unknown(builder, type);
    struct expr expr = node(EXPR_CONSTANT, type, NO_EXPR, NO_EXPR);
    expr.value = wrapped(flow_type(builder->flow, type), value);
    expr.measured = measured;
    expr.is_sum = is_sum;
    return add(builder, expr);
}

expr_id make_constant(struct builder *builder, type_id type, int64_t value)
{
    return measuring(builder, type, (uint64_t)value, NO_TYPE, false);
}

expr_id make_int(struct builder *builder, int64_t value)
{
    return make_constant(builder, builder->flow->int_type, value);
}

expr_id make_unknown(struct builder *builder, type_id type)
{
    return add(builder, node(EXPR_UNKNOWN, type, NO_EXPR, NO_EXPR));
}

expr_id make_temp(struct builder *builder, temp_id temp)
{
    struct expr expr = node(EXPR_TEMP, builder->graph.temps.at[temp].type, NO_EXPR, NO_EXPR);
    expr.temp = temp;
    return add(builder, expr);
}

expr_id make_variable(struct builder *builder, variable_id variable, type_id type)
{
    const bool is_const = builder->flow->variables.at[variable].is_const;
    struct expr expr =
        node(EXPR_VARIABLE, type_pointer(&builder->types, type, is_const), NO_EXPR, NO_EXPR);
    expr.variable = variable;
    return add(builder, expr);
}

expr_id make_function(struct builder *builder, function_id function, type_id type)
{
    struct expr expr =
        node(EXPR_FUNCTION, type_pointer(&builder->types, type, false), NO_EXPR, NO_EXPR);
    expr.function = function;
    return add(builder, expr);
}

/* The type of a pointer to `target` that is derived from `address`, and so is as const. */
static type_id pointer_like(struct builder *builder, expr_id address, type_id target)
{
    return type_pointer(&builder->types, target,
                        flow_type(builder->flow, type_of(builder, address))->target_const);
}

expr_id make_field(struct builder *builder, expr_id record, field_id field)
{
    const type_id type = pointer_like(builder, record, builder->flow->fields.at[field].type);
    struct expr expr = node(EXPR_FIELD, type, record, NO_EXPR);
    expr.field = field;
    return add(builder, expr);
}

expr_id make_decay(struct builder *builder, expr_id array)
{
    const type_id element = flow_type(builder->flow, flow_pointee(builder->flow, array))->target;
    return add(builder, node(EXPR_DECAY, pointer_like(builder, array, element), array, NO_EXPR));
}

expr_id make_index(struct builder *builder, expr_id pointer, expr_id index)
{
    return add(builder, node(EXPR_INDEX, type_of(builder, pointer), pointer, index));
}

expr_id make_offset(struct builder *builder, expr_id pointer, expr_id count, bool is_backward)
{
    if (is_backward)
        count = make_unary(builder, OP_NEGATE, builder->offset_type,
                           make_cast(builder, count, builder->offset_type));
    return add(builder, node(EXPR_OFFSET, type_of(builder, pointer), pointer, count));
}

expr_id make_pointer_to(struct builder *builder, expr_id address, type_id target)
{
    return make_cast(builder, address, pointer_like(builder, address, target));
}

/* Whether an address is a constant with members and subscripts, as in a home-made offsetof. */
static bool fold_address(const struct builder *builder, expr_id id, uint64_t *address)
{
    const struct flow *flow = builder->flow;
    for (*address = 0;; id = flow_expr(flow, id)->left) {
        const struct expr *expr = flow_expr(flow, id);
        if (expr->kind == EXPR_FIELD) {
            *address += flow->fields.at[expr->field].bit_offset / 8;
        } else if (expr->kind == EXPR_INDEX || expr->kind == EXPR_OFFSET) {
            const uint64_t size = flow_type(flow, flow_pointee(flow, id))->size;
            if (!size || !is_constant(builder, expr->right))
                return false;
            *address += size * (uint64_t)flow_expr(flow, expr->right)->value;
        } else if (expr->kind != EXPR_DECAY &&
                   (expr->kind != EXPR_CAST || value_kind(builder, expr->left) != TYPE_POINTER)) {
            *address += (uint64_t)expr->value;
            return expr->kind == EXPR_CONSTANT;
        }
    }
}

expr_id make_cast(struct builder *builder, expr_id value, type_id type)
{
    const struct expr operand = *flow_expr(builder->flow, value);
    const struct type *to = flow_type(builder->flow, type);
    uint64_t address;
    if (operand.type == type)
        return value;
    if (is_constant(builder, value) && is_foldable(to))
        return measuring(builder, type, (uint64_t)operand.value, operand.measured, operand.is_sum);
    if (to->kind == TYPE_INTEGER && kind_of(builder, operand.type) == TYPE_POINTER &&
        fold_address(builder, value, &address))
        return measuring(builder, type, address, NO_TYPE, false);
    return add(builder, node(EXPR_CAST, type, value, NO_EXPR));
}

expr_id make_promoted(struct builder *builder, expr_id value)
{
    const struct flow *flow = builder->flow;
    const struct type *type = flow_type(flow, type_of(builder, value));
    const bool is_narrow =
        type->kind == TYPE_INTEGER && type->size < flow_type(flow, flow->int_type)->size;
    return is_narrow ? make_cast(builder, value, flow->int_type) : value;
}

expr_id make_unary(struct builder *builder, enum operator_kind op, type_id type, expr_id operand)
{
    if (is_constant(builder, operand)) {
        const uint64_t value = (uint64_t)flow_expr(builder->flow, operand)->value;
        const uint64_t folded[] = {
            [OP_NEGATE] = -value, [OP_COMPLEMENT] = ~value, [OP_NOT] = !value};
        return measuring(builder, type, folded[op], NO_TYPE, false);
    }
    struct expr expr = node(EXPR_UNARY, type, operand, NO_EXPR);
    expr.op = op;
    return add(builder, expr);
}

/* Whether C gives the operation a result; if not, it is left for the analyses to see. */
static bool is_defined(enum operator_kind op, const struct type *type, int64_t left, int64_t right)
{
    if (op == OP_DIVIDE || op == OP_REMAINDER)
        return right != 0 && !(type->is_signed && left == INT64_MIN && right == -1);
    return (op != OP_SHIFT_LEFT && op != OP_SHIFT_RIGHT) || (right >= 0 && right < type->bits);
}

static uint64_t fold(enum operator_kind op, bool is_signed, int64_t left, int64_t right)
{
    const uint64_t a = (uint64_t)left, b = (uint64_t)right;
    const bool is_less = is_signed ? left < right : a < b;
    switch (op) {
    case OP_DIVIDE:
        return is_signed ? (uint64_t)(left / right) : a / b;
    case OP_REMAINDER:
        return is_signed ? (uint64_t)(left % right) : a % b;
    case OP_SHIFT_LEFT:
        return a << b;
    case OP_SHIFT_RIGHT:
        return is_signed && left < 0 ? ~(~a >> b) : a >> b;
    default:
        return (const uint64_t[]){
            [OP_ADD] = a + b,
            [OP_SUBTRACT] = a - b,
            [OP_MULTIPLY] = a * b,
            [OP_AND] = a & b,
            [OP_OR] = a | b,
            [OP_XOR] = a ^ b,
            [OP_EQUAL] = a == b,
            [OP_NOT_EQUAL] = a != b,
            [OP_LESS] = is_less,
            [OP_LESS_EQUAL] = is_less || a == b,
            [OP_GREATER] = !is_less && a != b,
            [OP_GREATER_EQUAL] = !is_less,
        }[op];
    }
}

/* Of two measured types, a record's says more about what is being allocated. */
static type_id measure_of(const struct flow *flow, const struct expr *a, const struct expr *b)
{
    if (a->measured == NO_TYPE)
        return b->measured;
    const bool is_better = b->measured != NO_TYPE && is_record(flow_type(flow, b->measured)) &&
                           !is_record(flow_type(flow, a->measured));
    return is_better ? b->measured : a->measured;
}

expr_id make_binary(struct builder *builder, enum operator_kind op, type_id type, expr_id left,
                    expr_id right)
{
    const struct flow *flow = builder->flow;
    const struct expr *a = flow_expr(flow, left), *b = flow_expr(flow, right);
    const struct type *operand = flow_type(flow, a->type);
    if (op == OP_SUBTRACT && operand->kind == TYPE_POINTER) {
        const int64_t size = (int64_t)flow_type(flow, operand->target)->size;
        uint64_t high, low;
        if (size && fold_address(builder, left, &high) && fold_address(builder, right, &low))
            return make_constant(builder, type, (int64_t)(high - low) / size);
    } else if (is_constant(builder, left) && is_constant(builder, right) &&
               is_defined(op, operand, a->value, b->value)) {
        return measuring(builder, type, fold(op, operand->is_signed, a->value, b->value),
                         op == OP_ADD || op == OP_MULTIPLY ? measure_of(flow, a, b) : NO_TYPE,
                         op == OP_ADD || (a->is_sum && a->measured != NO_TYPE) ||
                             (b->is_sum && b->measured != NO_TYPE));
    }
    struct expr expr = node(EXPR_BINARY, type, left, right);
    expr.op = op;
    return add(builder, expr);
}
