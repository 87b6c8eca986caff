/* Lowers expressions: names, literals, members, subscripts and conversions, and routes the rest. */
#include "frontend/clang/lower.h"

#include <string.h>

bool is_atomic_operand(struct lowering *lowering, struct operand operand)
{
    return lowering->has_atomics && c_type(lowering, clang_getCursorType(operand.cursor)).is_atomic;
}

expr_id read_operand(struct lowering *lowering, struct operand operand)
{
    struct builder *builder = &lowering->builder;
    if (!operand.is_lvalue)
        return operand.expr;
    const type_id type = flow_pointee(lowering->flow, operand.expr);
    switch (kind_of(builder, type)) {
    case TYPE_ARRAY:
        return make_decay(builder, operand.expr);
    case TYPE_FUNCTION:
        return operand.expr;
    case TYPE_VOID:
        return make_unknown(builder, type);
    default:
        break;
    }
    const uint32_t flags = is_atomic_operand(lowering, operand) ? STEP_ATOMIC : 0;
    const expr_id value =
        emit_load(builder, operand.expr, flags, place_of(lowering, operand.cursor));
    return operand.lane == NO_TYPE ? value : make_cast(builder, value, operand.lane);
}

expr_id lower_value(struct lowering *lowering, CXCursor cursor)
{
    return read_operand(lowering, lower_operand(lowering, cursor));
}

expr_id operand_address(struct lowering *lowering, struct operand operand)
{
    struct builder *builder = &lowering->builder;
    if (operand.is_lvalue)
        return operand.expr;
    const struct place place = builder->graph.place;
    const expr_id address = unnamed_variable(lowering, type_of(builder, operand.expr), place);
    emit_store(builder, address, operand.expr, STEP_IMPLICIT, place);
    return address;
}

struct operand dereference(struct lowering *lowering, expr_id pointer, CXCursor cursor)
{
    struct builder *builder = &lowering->builder;
    if (value_kind(builder, pointer) != TYPE_POINTER) {
        const type_id type = c_type(lowering, clang_getCursorType(cursor)).id;
        pointer = make_cast(builder, pointer, type_pointer(&builder->types, type, false));
    }
    return lvalue(pointer, cursor);
}

struct operand select_lane(struct lowering *lowering, struct operand whole, CXCursor cursor)
{
    const type_id type = value_type(lowering, cursor);
    if (!whole.is_lvalue)
        return rvalue(make_cast(&lowering->builder, whole.expr, type));
    whole.lane = type;
    return whole;
}

static void lower_parts(struct lowering *lowering, struct cursors parts)
{
    for (uint32_t i = 0; i < parts.count; i++)
        if (clang_isExpression(parts.at[i].kind))
            lower_effects(lowering, parts.at[i]);
}

expr_id lower_unknown(struct lowering *lowering, CXCursor cursor)
{
    const struct cursors parts = children(lowering, cursor);
    const type_id type = value_type(lowering, cursor);
    lower_parts(lowering, parts);
    if (kind_of(&lowering->builder, type) != TYPE_OPAQUE)
        approximate(lowering, APPROXIMATE_CONSTRUCT, place_of(lowering, cursor),
                    "this construct is taken to evaluate its operands and give any value");
    return make_unknown(&lowering->builder, type);
}

static expr_id lower_integer(struct lowering *lowering, CXCursor cursor)
{
    const type_id type = value_type(lowering, cursor);
    int64_t value;
    return evaluate(cursor, &value) ? make_constant(&lowering->builder, type, value)
                                    : make_unknown(&lowering->builder, type);
}

static struct operand lower_name(struct lowering *lowering, CXCursor cursor)
{
    const CXCursor declaration = clang_getCursorReferenced(cursor);
    if (declaration.kind == CXCursor_EnumConstantDecl)
        return rvalue(make_constant(&lowering->builder, value_type(lowering, cursor),
                                    clang_getEnumConstantDeclValue(declaration)));
    if (declaration.kind != CXCursor_VarDecl && declaration.kind != CXCursor_ParmDecl &&
        declaration.kind != CXCursor_FunctionDecl)
        return rvalue(lower_unknown(lowering, cursor));
    return lvalue(declared_address(lowering, declaration), cursor);
}

/* The anonymous member of `record` by which `field` is reached, `field` itself, or NO_FIELD. */
static field_id way_to(const struct flow *flow, type_id record, field_id field)
{
    const struct type *type = flow_type(flow, record);
    if (flow->fields.at[field].owner == record)
        return field;
    for (field_id id = type->first; is_record(type) && id < type->first + type->count; id++)
        if (!*flow->fields.at[id].name && way_to(flow, flow->fields.at[id].type, field) != NO_FIELD)
            return id;
    return NO_FIELD;
}

static struct operand lower_member(struct lowering *lowering, CXCursor cursor)
{
    struct builder *builder = &lowering->builder;
    const struct flow *flow = lowering->flow;
    const field_id field = field_of(lowering, clang_getCursorReferenced(cursor));
    if (field == NO_FIELD)
        return rvalue(lower_unknown(lowering, cursor));
    const struct operand base = lower_operand(lowering, last_child(cursor));
    const type_id type =
        base.is_lvalue ? flow_pointee(flow, base.expr) : type_of(builder, base.expr);
    expr_id address = is_record(flow_type(flow, type)) ? operand_address(lowering, base)
                                                       : read_operand(lowering, base);
    for (field_id next = NO_FIELD; next != field; address = make_field(builder, address, next)) {
        next = way_to(flow, flow_pointee(flow, address), field);
        if (next == NO_FIELD) {
            address = make_pointer_to(builder, address, flow->fields.at[field].owner);
            next = field;
        }
    }
    return lvalue(address, cursor);
}

static struct operand lower_subscript(struct lowering *lowering, CXCursor cursor)
{
    struct builder *builder = &lowering->builder;
    const struct cursors parts = children(lowering, cursor);
    const uint32_t operands = operands_begin(builder);
    const struct operand base = lower_operand(lowering, parts.at[0]);
    const type_id type =
        base.is_lvalue ? flow_pointee(lowering->flow, base.expr) : type_of(builder, base.expr);
    if (kind_of(builder, type) == TYPE_OPAQUE) {
        operands_next(builder);
        lower_effects(lowering, parts.at[1]);
        operands_end(builder, operands);
        return select_lane(lowering, base, cursor);
    }
    const expr_id first = read_operand(lowering, base);
    operands_next(builder);
    const expr_id second = lower_value(lowering, parts.at[1]);
    operands_end(builder, operands);
    const bool is_swapped = value_kind(builder, second) == TYPE_POINTER;
    const expr_id pointer = dereference(lowering, is_swapped ? second : first, cursor).expr;
    const expr_id index = with_stride(lowering, is_swapped ? first : second, parts.at[is_swapped]);
    return lvalue(make_index(builder, pointer, index), cursor);
}

/* GNU C makes a union from a value of one of its members' types. */
static expr_id cast_to_union(struct lowering *lowering, expr_id value, type_id type,
                             CXCursor cursor)
{
    struct builder *builder = &lowering->builder;
    const struct place place = place_of(lowering, cursor);
    const expr_id address = unnamed_variable(lowering, type, place);
    const struct type record = *flow_type(lowering->flow, type);
    field_id field = record.first;
    while (field + 1 < record.first + record.count &&
           lowering->flow->fields.at[field].type != type_of(builder, value))
        field++;
    emit_store(builder, address, make_constant(builder, type, 0), STEP_IMPLICIT, place);
    emit_store(builder, make_field(builder, address, field), value, STEP_IMPLICIT, place);
    return emit_load(builder, address, 0, place);
}

static expr_id lower_cast(struct lowering *lowering, CXCursor cursor)
{
    struct builder *builder = &lowering->builder;
    const CXCursor inner = last_child(cursor);
    const type_id type = value_type(lowering, cursor);
    if (type == lowering->flow->void_type) {
        lower_effects(lowering, inner);
        return make_unknown(builder, type);
    }
    declare_bounds(lowering, cursor, inner);
    const expr_id value = lower_value(lowering, inner);
    const struct type *to = flow_type(lowering->flow, type);
    if (to->kind == TYPE_UNION && to->count && type != type_of(builder, value))
        return cast_to_union(lowering, value, type, cursor);
    return make_cast(builder, value, type);
}

static struct operand lower_compound_literal(struct lowering *lowering, CXCursor cursor)
{
    const struct place place = place_of(lowering, cursor);
    const type_id type = c_type(lowering, clang_getCursorType(cursor)).id;
    declare_bounds(lowering, cursor, last_child(cursor));
    const expr_id address = unnamed_variable(lowering, type, place);
    lower_initializer(lowering, address, last_child(cursor), place);
    return lvalue(address, cursor);
}

expr_id lower_list_address(struct lowering *lowering, CXCursor list)
{
    /* Where va_list is an array, the operand has already become a pointer to it. */
    return lower_operand(lowering, list).expr;
}

static expr_id lower_va_arg(struct lowering *lowering, CXCursor cursor, CXCursor list)
{
    struct builder *builder = &lowering->builder;
    const expr_id address = lower_list_address(lowering, list);
    struct step step = new_step(STEP_VA_ARG, 0, place_of(lowering, cursor));
    step.address = address;
    step.result = new_temp(builder, value_type(lowering, cursor));
    emit(builder, step);
    return make_temp(builder, step.result);
}

static struct operand lower_implicit_cast(struct lowering *lowering, CXCursor cursor,
                                          CXCursor inner)
{
    struct builder *builder = &lowering->builder;
    const struct operand operand = lower_operand(lowering, inner);
    const type_id from = operand.is_lvalue ? flow_pointee(lowering->flow, operand.expr) : NO_TYPE;
    if (from != NO_TYPE && kind_of(builder, from) == TYPE_FUNCTION)
        return rvalue(operand.expr);
    const type_id type = value_type(lowering, cursor);
    /* Selecting from a vector by name, as in v.x, looks just like a conversion. */
    if (from != NO_TYPE && kind_of(builder, from) == TYPE_OPAQUE && from != type &&
        operand.lane == NO_TYPE)
        return select_lane(lowering, operand, cursor);
    return rvalue(make_cast(builder, read_operand(lowering, operand), type));
}

/* Builtins with their own syntax, which libclang tells apart only by their first token. */
static struct operand lower_unexposed(struct lowering *lowering, CXCursor cursor)
{
    const struct cursors parts = children(lowering, cursor);
    if (parts.count == 1 && is_implicit_cast(cursor, parts.at[0]))
        return lower_implicit_cast(lowering, cursor, parts.at[0]);
    if (parts.count == 4 && clang_equalCursors(parts.at[0], parts.at[1]))
        return rvalue(lower_conditional(lowering, cursor, parts, true));
    const char *token = first_token(lowering, cursor);
    const uint32_t atomic = atomic_builtin(token);
    int64_t value;
    if (atomic != NONE) {
        const expr_id result = lower_atomic(lowering, cursor, atomic, parts);
        if (result != NO_EXPR)
            return rvalue(result);
    } else if (parts.count && !strcmp(token, "__builtin_va_arg")) {
        return rvalue(lower_va_arg(lowering, cursor, parts.at[parts.count - 1]));
    } else if (parts.count == 3 && !strcmp(token, "__builtin_choose_expr")) {
        if (evaluate(parts.at[0], &value))
            return lower_operand(lowering, parts.at[value ? 1 : 2]);
    } else if (evaluate(cursor, &value)) {
        return rvalue(make_constant(&lowering->builder, value_type(lowering, cursor), value));
    } else if (!strcmp(token, "__builtin_offsetof")) {
        lower_parts(lowering, parts);
        return rvalue(make_unknown(&lowering->builder, value_type(lowering, cursor)));
    }
    return rvalue(lower_unknown(lowering, cursor));
}

static expr_id lower_statement_expression(struct lowering *lowering, CXCursor cursor)
{
    const expr_id value = lower_block_value(lowering, last_child(cursor));
    const type_id type = value_type(lowering, cursor);
    return value == NO_EXPR ? make_unknown(&lowering->builder, type) : value;
}

static expr_id lower_label_address(struct lowering *lowering, CXCursor cursor)
{
    const uint32_t label = label_number(lowering, clang_getCursorReferenced(last_child(cursor)));
    lowering->body.labels.at[label].is_address_taken = true;
    return make_unknown(&lowering->builder, value_type(lowering, cursor));
}

/* The expressions that are never lvalues. */
static expr_id lower_rvalue(struct lowering *lowering, CXCursor cursor)
{
    switch (cursor.kind) {
    case CXCursor_IntegerLiteral:
    case CXCursor_CharacterLiteral:
    case CXCursor_CXXBoolLiteralExpr:
        return lower_integer(lowering, cursor);
    case CXCursor_CXXNullPtrLiteralExpr:
        return make_constant(&lowering->builder, value_type(lowering, cursor), 0);
    case CXCursor_BinaryOperator:
    case CXCursor_CompoundAssignOperator:
        return lower_binary(lowering, cursor);
    case CXCursor_ConditionalOperator:
        return lower_conditional(lowering, cursor, children(lowering, cursor), true);
    case CXCursor_CallExpr:
        return lower_call(lowering, cursor, true);
    case CXCursor_CStyleCastExpr:
        return lower_cast(lowering, cursor);
    case CXCursor_UnaryExpr:
        return lower_size(lowering, cursor);
    case CXCursor_StmtExpr:
        return lower_statement_expression(lowering, cursor);
    case CXCursor_AddrLabelExpr:
        return lower_label_address(lowering, cursor);
    default: /* floating literals, and whatever else libclang may come up with */
        return lower_unknown(lowering, cursor);
    }
}

struct operand lower_operand(struct lowering *lowering, CXCursor cursor)
{
    descend(lowering);
    while (cursor.kind == CXCursor_ParenExpr)
        cursor = last_child(cursor);
    switch (cursor.kind) {
    case CXCursor_UnexposedExpr:
        return lower_unexposed(lowering, cursor);
    case CXCursor_DeclRefExpr:
        return lower_name(lowering, cursor);
    case CXCursor_MemberRefExpr:
        return lower_member(lowering, cursor);
    case CXCursor_ArraySubscriptExpr:
        return lower_subscript(lowering, cursor);
    case CXCursor_UnaryOperator:
        return lower_unary(lowering, cursor);
    case CXCursor_StringLiteral:
        return lvalue(string_address(lowering, cursor), cursor);
    case CXCursor_CompoundLiteralExpr:
        return lower_compound_literal(lowering, cursor);
    case CXCursor_GenericSelectionExpr:
        return lower_generic(lowering, cursor);
    default:
        return rvalue(lower_rvalue(lowering, cursor));
    }
}

void lower_effects(struct lowering *lowering, CXCursor cursor)
{
    descend(lowering);
    while (cursor.kind == CXCursor_ParenExpr ||
           (cursor.kind == CXCursor_UnaryOperator &&
            clang_getCursorUnaryOperatorKind(cursor) == CXUnaryOperator_Extension))
        cursor = last_child(cursor);
    const enum CXBinaryOperatorKind op = cursor.kind == CXCursor_BinaryOperator
                                             ? clang_getCursorBinaryOperatorKind(cursor)
                                             : CXBinaryOperator_Invalid;
    if (cursor.kind == CXCursor_CallExpr) {
        lower_call(lowering, cursor, false);
    } else if (cursor.kind == CXCursor_ConditionalOperator) {
        lower_conditional(lowering, cursor, children(lowering, cursor), false);
    } else if (cursor.kind == CXCursor_StmtExpr && !lowering->is_static) {
        lower_statement(lowering, last_child(cursor));
    } else if (op == CXBinaryOperator_Comma) {
        lower_parts(lowering, children(lowering, cursor));
    } else if (op == CXBinaryOperator_LAnd || op == CXBinaryOperator_LOr) {
        lower_logical(lowering, cursor, false);
    } else {
        lower_value(lowering, cursor);
    }
}
