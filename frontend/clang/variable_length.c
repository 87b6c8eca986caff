/* Makes sizes and strides of variable-length arrays depend on the bounds that they were declared
 * with. The flow has no sizes for such types, so a size is any number computed from those bounds.
 */
#include "frontend/clang/lower.h"

/* Each declarator makes its own type. The low bits are qualifiers. */
static uint64_t array_key(CXType canonical)
{
    return (uintptr_t)canonical.data[0] >> 4;
}

static bool is_array(CXType type)
{
    return type.kind == CXType_VariableArray || type.kind == CXType_ConstantArray ||
           type.kind == CXType_IncompleteArray;
}

/* The element or pointee; invalid if there is none. */
static CXType inner_type(CXType type)
{
    return clang_getCanonicalType(is_array(type) ? clang_getArrayElementType(type)
                                                 : clang_getPointeeType(type));
}

/* Either may be NO_EXPR. A difference can be any number, and takes no address from its right. */
static expr_id depending_on(struct builder *builder, expr_id value, expr_id other)
{
    const type_id type = builder->offset_type;
    if (other == NO_EXPR || truth_of(builder, other) != TRUTH_UNKNOWN)
        return value;
    return make_binary(builder, OP_SUBTRACT, type,
                       value == NO_EXPR ? make_unknown(builder, type) : value,
                       make_cast(builder, other, type));
}

/* Adds what the size of a type depends on. Qualifying an array copies its type, and such a copy
 * gets all bounds so far. */
static expr_id with_bounds(struct lowering *lowering, expr_id value, CXType type)
{
    const struct body *body = &lowering->body;
    for (type = clang_getCanonicalType(type); is_array(type); type = inner_type(type)) {
        if (type.kind != CXType_VariableArray)
            continue;
        const uint32_t number = map_get(&body->bound_numbers, array_key(type));
        for (uint32_t i = 0; i < body->bounds.count; i++)
            if (number == i || number == NONE)
                value = depending_on(&lowering->builder, value, body->bounds.at[i]);
    }
    return value;
}

expr_id lower_bounds(struct lowering *lowering, CXCursor parent, CXCursor except)
{
    const struct cursors parts = children(lowering, parent);
    struct map seen = {0};
    expr_id value = NO_EXPR;
    map_put(lowering->body.pool, &seen, cursor_key(except), 0);
    /* Bounds come innermost first, and some come twice. */
    for (uint32_t i = parts.count; i-- > 0;) {
        const CXCursor part = parts.at[i];
        const bool is_expression = clang_isExpression(part.kind);
        if (is_expression && map_get(&seen, cursor_key(part)) != NONE)
            continue;
        if (is_expression) {
            map_put(lowering->body.pool, &seen, cursor_key(part), 0);
            const expr_id bound = lower_value(lowering, part);
            if (value_kind(&lowering->builder, bound) == TYPE_INTEGER)
                value = depending_on(&lowering->builder, value, bound);
        }
        if (parent.kind == CXCursor_UnaryExpr && (is_expression || part.kind == CXCursor_TypeRef))
            value = with_bounds(lowering, value, clang_getCursorType(part));
    }
    return value;
}

void declare_bounds(struct lowering *lowering, CXCursor parent, CXCursor except)
{
    struct body *body = &lowering->body;
    CXType type = clang_getCanonicalType(clang_getCursorType(parent));
    if (!c_type(lowering, type).is_variable)
        return;
    const expr_id value = lower_bounds(lowering, parent, except);
    if (value == NO_EXPR)
        return;
    const uint32_t number = PUSH(body->pool, body->bounds, value);
    for (; type.kind != CXType_Invalid; type = inner_type(type))
        if (type.kind == CXType_VariableArray &&
            map_get(&body->bound_numbers, array_key(type)) == NONE)
            map_put(body->pool, &body->bound_numbers, array_key(type), number);
}

expr_id with_stride(struct lowering *lowering, expr_id count, CXCursor pointer)
{
    struct builder *builder = &lowering->builder;
    if (!lowering->body.bounds.count || truth_of(builder, count) == TRUTH_FALSE)
        return count;
    const CXType element = inner_type(clang_getCanonicalType(clang_getCursorType(pointer)));
    const expr_id bounds = with_bounds(lowering, NO_EXPR, element);
    if (bounds == NO_EXPR)
        return count;
    const type_id type = type_of(builder, count);
    const expr_id zero = make_binary(builder, OP_AND, type, make_cast(builder, bounds, type),
                                     make_constant(builder, type, 0));
    return make_binary(builder, OP_ADD, type, count, zero);
}
