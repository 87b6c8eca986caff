/* Lowers unary and binary operators, assignments among them. */
#include "frontend/clang/lower.h"

static const enum operator_kind operators[] = {
    [CXBinaryOperator_Mul] = OP_MULTIPLY,
    [CXBinaryOperator_Div] = OP_DIVIDE,
    [CXBinaryOperator_Rem] = OP_REMAINDER,
    [CXBinaryOperator_Add] = OP_ADD,
    [CXBinaryOperator_Sub] = OP_SUBTRACT,
    [CXBinaryOperator_Shl] = OP_SHIFT_LEFT,
    [CXBinaryOperator_Shr] = OP_SHIFT_RIGHT,
    [CXBinaryOperator_LT] = OP_LESS,
    [CXBinaryOperator_GT] = OP_GREATER,
    [CXBinaryOperator_LE] = OP_LESS_EQUAL,
    [CXBinaryOperator_GE] = OP_GREATER_EQUAL,
    [CXBinaryOperator_EQ] = OP_EQUAL,
    [CXBinaryOperator_NE] = OP_NOT_EQUAL,
    [CXBinaryOperator_And] = OP_AND,
    [CXBinaryOperator_Xor] = OP_XOR,
    [CXBinaryOperator_Or] = OP_OR,
    [CXBinaryOperator_MulAssign] = OP_MULTIPLY,
    [CXBinaryOperator_DivAssign] = OP_DIVIDE,
    [CXBinaryOperator_RemAssign] = OP_REMAINDER,
    [CXBinaryOperator_AddAssign] = OP_ADD,
    [CXBinaryOperator_SubAssign] = OP_SUBTRACT,
    [CXBinaryOperator_ShlAssign] = OP_SHIFT_LEFT,
    [CXBinaryOperator_ShrAssign] = OP_SHIFT_RIGHT,
    [CXBinaryOperator_AndAssign] = OP_AND,
    [CXBinaryOperator_XorAssign] = OP_XOR,
    [CXBinaryOperator_OrAssign] = OP_OR,
};

/* What a bit-field at `address` holds once `value` is stored there. */
static expr_id as_stored(struct builder *builder, expr_id address, expr_id value)
{
    const struct flow *flow = builder->flow;
    const struct expr *expr = flow_expr(flow, address);
    const type_id id = type_of(builder, value);
    const struct type type = *flow_type(flow, id);
    const uint32_t width = expr->kind == EXPR_FIELD ? flow->fields.at[expr->field].bit_width : 0;
    if (!width || width >= type.bits || width >= 64)
        return value;
    const uint64_t sign = UINT64_C(1) << (width - 1);
    value = make_binary(builder, OP_AND, id, value,
                        make_constant(builder, id, (int64_t)(sign * 2 - 1)));
    if (!type.is_signed)
        return value;
    const expr_id bias = make_constant(builder, id, (int64_t)sign);
    return make_binary(builder, OP_SUBTRACT, id, make_binary(builder, OP_XOR, id, value, bias),
                       bias);
}

/* Gives the value of the assignment. */
static expr_id assign(struct lowering *lowering, struct operand target, expr_id value)
{
    struct builder *builder = &lowering->builder;
    const uint32_t flags = (is_atomic_operand(lowering, target) ? STEP_ATOMIC : 0) |
                           (target.lane != NO_TYPE ? STEP_PARTIAL : 0);
    const type_id type =
        target.lane != NO_TYPE ? target.lane : flow_pointee(lowering->flow, target.expr);
    value = make_cast(builder, value, type);
    emit_store(builder, target.expr, value, flags, place_of(lowering, target.cursor));
    return as_stored(builder, target.expr, value);
}

static struct operand lower_target(struct lowering *lowering, CXCursor cursor)
{
    const struct operand target = lower_operand(lowering, cursor);
    if (!target.is_lvalue)
        return lvalue(operand_address(lowering, target), cursor);
    /* An array here is really a pointer: a copy of an array parameter, declared with typeof. */
    if (kind_of(&lowering->builder, flow_pointee(lowering->flow, target.expr)) == TYPE_ARRAY)
        return lvalue(
            make_pointer_to(&lowering->builder, target.expr, value_type(lowering, cursor)), cursor);
    return target;
}

/* target op= operand. The operand already has the type in which to compute, but for a shift's. */
static expr_id update(struct lowering *lowering, struct operand target, enum operator_kind op,
                      expr_id operand, bool gives_old)
{
    struct builder *builder = &lowering->builder;
    const expr_id old = read_operand(lowering, target);
    if (is_atomic_operand(lowering, target))
        builder->graph.steps.at[builder->graph.current].step.flags |= STEP_INDIVISIBLE;
    expr_id value;
    if (value_kind(builder, old) == TYPE_POINTER) {
        value = make_offset(builder, old, with_stride(lowering, operand, target.cursor),
                            op == OP_SUBTRACT);
    } else {
        const bool is_shift = op == OP_SHIFT_LEFT || op == OP_SHIFT_RIGHT;
        const expr_id left = is_shift ? make_promoted(builder, old)
                                      : make_cast(builder, old, type_of(builder, operand));
        value = make_binary(builder, op, type_of(builder, left), left, operand);
    }
    value = assign(lowering, target, value);
    return gives_old ? old : value;
}

static expr_id lower_increment(struct lowering *lowering, CXCursor inner, enum operator_kind op,
                               bool gives_old)
{
    struct builder *builder = &lowering->builder;
    const struct operand target = lower_target(lowering, inner);
    const type_id type = flow_pointee(lowering->flow, target.expr);
    const expr_id one = kind_of(builder, type) == TYPE_POINTER
                            ? make_int(builder, 1)
                            : make_promoted(builder, make_constant(builder, type, 1));
    return update(lowering, target, op, one, gives_old);
}

static expr_id lower_arithmetic(struct lowering *lowering, CXCursor cursor, CXCursor inner,
                                enum operator_kind op)
{
    const expr_id value = lower_value(lowering, inner);
    return make_unary(&lowering->builder, op, value_type(lowering, cursor), value);
}

static expr_id lower_address(struct lowering *lowering, CXCursor cursor, CXCursor inner)
{
    const expr_id address = operand_address(lowering, lower_operand(lowering, inner));
    return make_cast(&lowering->builder, address, value_type(lowering, cursor));
}

struct operand lower_unary(struct lowering *lowering, CXCursor cursor)
{
    const enum CXUnaryOperatorKind kind = clang_getCursorUnaryOperatorKind(cursor);
    const CXCursor inner = last_child(cursor);
    switch (kind) {
    case CXUnaryOperator_PostInc:
    case CXUnaryOperator_PreInc:
        return rvalue(lower_increment(lowering, inner, OP_ADD, kind == CXUnaryOperator_PostInc));
    case CXUnaryOperator_PostDec:
    case CXUnaryOperator_PreDec:
        return rvalue(
            lower_increment(lowering, inner, OP_SUBTRACT, kind == CXUnaryOperator_PostDec));
    case CXUnaryOperator_AddrOf:
        return rvalue(lower_address(lowering, cursor, inner));
    case CXUnaryOperator_Deref:
        return dereference(lowering, lower_value(lowering, inner), cursor);
    case CXUnaryOperator_Minus:
        return rvalue(lower_arithmetic(lowering, cursor, inner, OP_NEGATE));
    case CXUnaryOperator_Not:
        return rvalue(lower_arithmetic(lowering, cursor, inner, OP_COMPLEMENT));
    case CXUnaryOperator_LNot:
        return rvalue(lower_arithmetic(lowering, cursor, inner, OP_NOT));
    case CXUnaryOperator_Real:
    case CXUnaryOperator_Imag:
        if (kind_of(&lowering->builder, value_type(lowering, inner)) == TYPE_OPAQUE)
            return select_lane(lowering, lower_operand(lowering, inner), cursor);
        if (kind == CXUnaryOperator_Real)
            return lower_operand(lowering, inner);
        lower_effects(lowering, inner);
        return rvalue(make_constant(&lowering->builder, value_type(lowering, cursor), 0));
    default: /* + and __extension__ */
        return lower_operand(lowering, inner);
    }
}

static expr_id combine(struct lowering *lowering, enum operator_kind op, type_id type,
                       struct cursors parts, const expr_id *values)
{
    struct builder *builder = &lowering->builder;
    const bool is_left_pointer = value_kind(builder, values[0]) == TYPE_POINTER;
    const bool is_right_pointer = value_kind(builder, values[1]) == TYPE_POINTER;
    if ((op == OP_ADD || op == OP_SUBTRACT) && is_left_pointer != is_right_pointer)
        return make_offset(
            builder, values[is_right_pointer],
            with_stride(lowering, values[is_left_pointer], parts.at[is_right_pointer]),
            op == OP_SUBTRACT && is_left_pointer);
    const expr_id value = make_binary(builder, op, type, values[0], values[1]);
    return op == OP_SUBTRACT && is_left_pointer ? with_stride(lowering, value, parts.at[0]) : value;
}

expr_id lower_binary(struct lowering *lowering, CXCursor cursor)
{
    const enum CXBinaryOperatorKind kind = clang_getCursorBinaryOperatorKind(cursor);
    if (kind == CXBinaryOperator_LAnd || kind == CXBinaryOperator_LOr)
        return lower_logical(lowering, cursor, true);
    const struct cursors parts = children(lowering, cursor);
    if (kind == CXBinaryOperator_Comma) {
        lower_effects(lowering, parts.at[0]);
        return lower_value(lowering, parts.at[1]);
    }
    const uint32_t operands = operands_begin(&lowering->builder);
    if (kind == CXBinaryOperator_Assign || cursor.kind == CXCursor_CompoundAssignOperator) {
        const expr_id value = lower_value(lowering, parts.at[1]);
        operands_next(&lowering->builder);
        const struct operand target = lower_target(lowering, parts.at[0]);
        operands_end(&lowering->builder, operands);
        return kind == CXBinaryOperator_Assign
                   ? assign(lowering, target, value)
                   : update(lowering, target, operators[kind], value, false);
    }
    const expr_id left = lower_value(lowering, parts.at[0]);
    operands_next(&lowering->builder);
    const expr_id right = lower_value(lowering, parts.at[1]);
    operands_end(&lowering->builder, operands);
    return combine(lowering, operators[kind], value_type(lowering, cursor), parts,
                   (const expr_id[]){left, right});
}
