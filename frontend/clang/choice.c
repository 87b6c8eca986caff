/* Lowers the expressions that branch: conditions, &&, || and ?:. */
#include "frontend/clang/lower.h"

static enum truth opposite(enum truth truth)
{
    if (truth == TRUTH_UNKNOWN)
        return truth;
    return truth == TRUTH_TRUE ? TRUTH_FALSE : TRUTH_TRUE;
}

static enum truth lower_short_circuit(struct lowering *lowering, struct cursors parts, bool is_and,
                                      step_id yes, step_id no)
{
    const step_id rest = new_label(&lowering->builder);
    const enum truth deciding = is_and ? TRUTH_FALSE : TRUTH_TRUE;
    const enum truth first =
        lower_condition(lowering, parts.at[0], is_and ? rest : yes, is_and ? no : rest);
    enter_label(&lowering->builder, rest);
    const enum truth second = lower_condition(lowering, parts.at[1], yes, no);
    if (first == deciding || second == deciding)
        return deciding;
    return first == second ? first : TRUTH_UNKNOWN;
}

static enum truth lower_branching_test(struct lowering *lowering, struct cursors parts, step_id yes,
                                       step_id no)
{
    struct builder *builder = &lowering->builder;
    const step_id first = new_label(builder), second = new_label(builder);
    const enum truth test = lower_condition(lowering, parts.at[0], first, second);
    enter_label(builder, first);
    const enum truth if_true = lower_condition(lowering, parts.at[1], yes, no);
    enter_label(builder, second);
    const enum truth if_false = lower_condition(lowering, parts.at[2], yes, no);
    if (test == TRUTH_UNKNOWN)
        return if_true == if_false ? if_true : TRUTH_UNKNOWN;
    return test == TRUTH_TRUE ? if_true : if_false;
}

enum truth lower_condition(struct lowering *lowering, CXCursor cursor, step_id yes, step_id no)
{
    descend(lowering);
    while (cursor.kind == CXCursor_ParenExpr)
        cursor = last_child(cursor);
    if (cursor.kind == CXCursor_UnaryOperator &&
        clang_getCursorUnaryOperatorKind(cursor) == CXUnaryOperator_LNot)
        return opposite(lower_condition(lowering, last_child(cursor), no, yes));
    if (cursor.kind == CXCursor_ConditionalOperator)
        return lower_branching_test(lowering, children(lowering, cursor), yes, no);
    const enum CXBinaryOperatorKind op = clang_getCursorBinaryOperatorKind(cursor);
    if (op == CXBinaryOperator_LAnd || op == CXBinaryOperator_LOr)
        return lower_short_circuit(lowering, children(lowering, cursor),
                                   op == CXBinaryOperator_LAnd, yes, no);
    const expr_id value = lower_value(lowering, cursor);
    return emit_branch(&lowering->builder, value, place_of(lowering, cursor), yes, no);
}

expr_id lower_logical(struct lowering *lowering, CXCursor cursor, bool is_used)
{
    struct builder *builder = &lowering->builder;
    const type_id type = value_type(lowering, cursor);
    if (kind_of(builder, type) == TYPE_OPAQUE)
        return lower_unknown(lowering, cursor); /* on vectors, both sides are evaluated */
    const step_id yes = new_label(builder), no = new_label(builder);
    const enum truth truth = lower_condition(lowering, cursor, yes, no);
    if (is_used && truth == TRUTH_UNKNOWN)
        return emit_flag(builder, type, yes, no);
    enter_label(builder, yes);
    enter_label(builder, no);
    return make_constant(builder, type, truth == TRUTH_TRUE);
}

/* `operands` are three, or the four that libclang gives for `a ?: b`. */
expr_id lower_conditional(struct lowering *lowering, CXCursor cursor, struct cursors operands,
                          bool is_used)
{
    struct builder *builder = &lowering->builder;
    const type_id type = value_type(lowering, cursor);
    const step_id arms[] = {new_label(builder), new_label(builder)}, after = new_label(builder);
    expr_id values[] = {NO_EXPR, NO_EXPR};
    enum truth truth;
    if (operands.count == 4) {
        values[0] = lower_value(lowering, operands.at[0]);
        builder->graph.flag.temp = NO_TEMP; /* the test is not this value's only use */
        truth =
            emit_branch(builder, values[0], place_of(lowering, operands.at[0]), arms[0], arms[1]);
    } else {
        truth = lower_condition(lowering, operands.at[0], arms[0], arms[1]);
    }
    is_used &= type != lowering->flow->void_type;
    const temp_id result = is_used && truth == TRUTH_UNKNOWN ? new_temp(builder, type) : NO_TEMP;
    for (uint32_t i = 0; i < 2; i++) {
        const CXCursor arm = operands.at[operands.count - 2 + i];
        enter_label(builder, arms[i]);
        if (values[i] == NO_EXPR && is_used)
            values[i] = lower_value(lowering, arm);
        else if (values[i] == NO_EXPR)
            lower_effects(lowering, arm);
        if (result != NO_TEMP)
            emit_assign(builder, result, values[i]);
        jump_to(builder, after);
    }
    enter_label(builder, after);
    if (!is_used)
        return make_unknown(builder, type);
    return result != NO_TEMP ? make_temp(builder, result)
                             : make_cast(builder, values[truth == TRUTH_FALSE], type);
}
