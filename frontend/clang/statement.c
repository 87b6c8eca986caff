/* Lowers function bodies and statements. */
#include "frontend/clang/lower.h"

#include <string.h>

/* A switch statement whose body is being lowered. */
struct selection {
    expr_id value;
    struct place place;
    struct target fork;
    step_id otherwise;
    VEC(expr_id) tests;
};

struct loop {
    CXCursor start, test, step, body; /* all but the body may be null */
    bool is_tested_last;
};

static void emit_point(struct lowering *lowering, CXCursor statement)
{
    emit(&lowering->builder, new_step(STEP_POINT, 0, place_of(lowering, statement)));
}

static void lower_each(struct lowering *lowering, struct cursors statements)
{
    for (uint32_t i = 0; i < statements.count; i++)
        lower_statement(lowering, statements.at[i]);
}

static void lower_block(struct lowering *lowering, CXCursor block)
{
    const scope_id outer = lowering->body.scope;
    lower_each(lowering, children(lowering, block));
    leave_scopes(lowering, outer);
}

/* libclang reports a copy of an array parameter, made with typeof, as an array too. */
static type_id automatic_type(struct lowering *lowering, CXCursor declaration, CXCursor initializer)
{
    const CXType written = clang_getCursorType(declaration);
    const type_id type = c_type(lowering, written).id;
    const enum type_kind kind = kind_of(&lowering->builder, type);
    if (kind != TYPE_ARRAY && kind != TYPE_FUNCTION)
        return type;
    const bool is_pointer = kind == TYPE_FUNCTION || written.kind == CXType_IncompleteArray ||
                            initializer.kind == CXCursor_UnexposedExpr;
    return is_pointer ? adjusted_type(lowering, written) : type;
}

static void lower_automatic(struct lowering *lowering, CXCursor declaration, CXCursor initializer)
{
    struct builder *builder = &lowering->builder;
    const type_id type = automatic_type(lowering, declaration, initializer);
    const expr_id address = new_local(lowering, declaration, type);
    const variable_id variable = flow_expr(lowering->flow, address)->variable;
    const struct place place = lowering->flow->variables.at[variable].place;
    emit_declare(builder, address, place);
    if (!clang_Cursor_isNull(initializer))
        lower_initializer(lowering, address, initializer, place);
    enter_scope(lowering, variable, cleanup_function(lowering, declaration));
}

static void lower_declarations(struct lowering *lowering, CXCursor statement)
{
    const struct cursors all = children(lowering, statement);
    for (uint32_t i = 0; i < all.count; i++) {
        const CXCursor declaration = all.at[i];
        if (declaration.kind == CXCursor_FunctionDecl && !clang_isInvalidDeclaration(declaration))
            declared_address(lowering, declaration); /* a cleanup attribute may name it */
        if (declaration.kind != CXCursor_VarDecl && declaration.kind != CXCursor_TypedefDecl)
            continue;
        const CXCursor initializer = clang_Cursor_getVarDeclInitializer(declaration);
        declare_bounds(lowering, declaration, initializer);
        if (declaration.kind == CXCursor_TypedefDecl)
            continue;
        if (clang_Cursor_hasVarDeclGlobalStorage(declaration) == 1)
            lower_static_local(lowering, declaration);
        else
            lower_automatic(lowering, declaration, initializer);
    }
}

static void lower_if(struct lowering *lowering, struct cursors parts)
{
    struct builder *builder = &lowering->builder;
    const step_id yes = new_label(builder), no = new_label(builder), after = new_label(builder);
    lower_condition(lowering, parts.at[0], yes, no);
    enter_label(builder, yes);
    lower_statement(lowering, parts.at[1]);
    jump_to(builder, after);
    enter_label(builder, no);
    if (parts.count > 2)
        lower_statement(lowering, parts.at[2]);
    enter_label(builder, after);
}

static void lower_loop_test(struct lowering *lowering, CXCursor point, CXCursor test, step_id yes,
                            step_id no)
{
    emit_point(lowering, point);
    if (clang_Cursor_isNull(test))
        jump_to(&lowering->builder, yes);
    else
        lower_condition(lowering, test, yes, no);
}

static void lower_loop(struct lowering *lowering, CXCursor statement, const struct loop *loop)
{
    struct builder *builder = &lowering->builder;
    struct body *body = &lowering->body;
    const struct target breaks = body->breaks, continues = body->continues;
    const scope_id outer = body->scope;
    const step_id head = new_label(builder), inside = new_label(builder);
    const step_id next = new_label(builder), after = new_label(builder);
    if (loop->start.kind == CXCursor_DeclStmt)
        lower_declarations(lowering, loop->start);
    else if (!clang_Cursor_isNull(loop->start))
        lower_effects(lowering, loop->start);
    body->breaks = (struct target){after, body->scope};
    body->continues = (struct target){next, body->scope};
    enter_label(builder, head);
    if (!loop->is_tested_last)
        lower_loop_test(lowering, statement, loop->test, inside, after);
    enter_label(builder, inside);
    lower_statement(lowering, loop->body);
    enter_label(builder, next);
    if (!clang_Cursor_isNull(loop->step))
        lower_effects(lowering, loop->step);
    if (loop->is_tested_last)
        lower_loop_test(lowering, loop->test, loop->test, head, after);
    jump_to(builder, head);
    enter_label(builder, after);
    body->breaks = breaks;
    body->continues = continues;
    leave_scopes(lowering, outer);
}

/* Which of its three clauses a `for` has, one bit each, since libclang just skips the others. */
static uint32_t clauses_given(struct lowering *lowering, CXCursor statement, uint32_t count)
{
    if (count == 0 || count == 3)
        return (1U << count) - 1;
    const char *at = printed_form(lowering, statement);
    uint32_t given = 0;
    for (uint32_t clause = 0; at && *at && clause < 3; clause++) {
        at += 1 + strspn(at + 1, " ");
        given |= (uint32_t)(*at != ';' && *at != ')') << clause;
        at = printed_find(at, ";");
    }
    if ((uint32_t)__builtin_popcount(given) != count) {
        const struct place place = place_of(lowering, statement);
        task_fail(&lowering->unit->task, FAULT_LIMIT,
                  "%s:%u: cannot tell which clauses this `for` leaves out; write all three",
                  lowering->flow->files.at[place.file].name, place.line);
    }
    return given;
}

static void lower_for(struct lowering *lowering, CXCursor statement, struct cursors parts)
{
    const uint32_t given = clauses_given(lowering, statement, parts.count - 1);
    CXCursor clauses[3];
    for (uint32_t i = 0, used = 0; i < 3; i++)
        clauses[i] = given >> i & 1 ? parts.at[used++] : clang_getNullCursor();
    const struct loop loop = {clauses[0], clauses[1], clauses[2], parts.at[parts.count - 1], false};
    lower_loop(lowering, statement, &loop);
}

static void lower_switch(struct lowering *lowering, struct cursors parts)
{
    struct builder *builder = &lowering->builder;
    struct body *body = &lowering->body;
    struct selection *const outer = body->selection;
    const struct target breaks = body->breaks;
    const step_id after = new_label(builder);
    struct selection selection = {.value = lower_value(lowering, parts.at[0]),
                                  .place = place_of(lowering, parts.at[0]),
                                  .fork = {new_label(builder), body->scope},
                                  .otherwise = after};
    if (builder->depths.at[selection.value] > MAX_EXPR_DEPTH / 2)
        selection.value = emit_copy(builder, selection.value);
    enter_label(builder, selection.fork.step);
    builder->graph.current = NO_STEP;
    body->selection = &selection;
    body->breaks = (struct target){after, body->scope};
    lower_statement(lowering, parts.at[1]);
    body->selection = outer;
    body->breaks = breaks;
    jump_to(builder, after);

    const step_id first = builder->graph.steps.count;
    builder->graph.current = selection.fork.step;
    for (uint32_t i = 0; i < selection.tests.count && builder->graph.current != NO_STEP; i++)
        emit_guard(builder, selection.tests.at[i], STEP_NEGATED, selection.place);
    jump_to(builder, selection.otherwise);
    backdate(builder, first, selection.fork.step);
    enter_label(builder, after);
}

static expr_id case_test(struct lowering *lowering, enum operator_kind op, CXCursor bound)
{
    struct builder *builder = &lowering->builder;
    const expr_id value = lowering->body.selection->value;
    const type_id type = type_of(builder, value);
    int64_t constant;
    const bool is_known = flow_type(lowering->flow, type)->bits <= 64 && evaluate(bound, &constant);
    return make_binary(builder, op, lowering->flow->int_type, value,
                       is_known ? make_constant(builder, type, constant)
                                : make_unknown(builder, type));
}

/* `parts` has no bounds for `default`, one for a plain case and two for a range. */
static void enter_case(struct lowering *lowering, struct cursors parts)
{
    struct builder *builder = &lowering->builder;
    struct selection *selection = lowering->body.selection;
    const step_id label = new_label(builder);
    jump_to(builder, label);
    cross_scopes(lowering, selection->fork.scope, lowering->body.scope);
    if (parts.count == 1) {
        selection->otherwise = label;
    } else {
        expr_id test =
            case_test(lowering, parts.count == 2 ? OP_EQUAL : OP_GREATER_EQUAL, parts.at[0]);
        if (parts.count > 2)
            test = make_binary(builder, OP_AND, lowering->flow->int_type, test,
                               case_test(lowering, OP_LESS_EQUAL, parts.at[1]));
        PUSH(lowering->body.pool, selection->tests, test);
        builder->graph.current = selection->fork.step;
        emit_guard(builder, test, 0, selection->place);
    }
    enter_label(builder, label);
}

/* Enters the labels before a statement, and gives what is left of it. */
static CXCursor enter_labels(struct lowering *lowering, CXCursor statement)
{
    for (;; statement = last_child(statement)) {
        if (statement.kind == CXCursor_LabelStmt) {
            const uint32_t number = label_number(lowering, statement);
            const step_id label = new_label(&lowering->builder);
            lowering->body.labels.at[number].target = (struct target){label, lowering->body.scope};
            enter_label(&lowering->builder, label);
        } else if (statement.kind == CXCursor_CaseStmt || statement.kind == CXCursor_DefaultStmt) {
            if (lowering->body.selection)
                enter_case(lowering, children(lowering, statement));
        } else if (statement.kind != CXCursor_UnexposedStmt) { /* which has attributes */
            return statement;
        }
    }
}

static void emit_return(struct lowering *lowering, expr_id value, struct place place)
{
    struct builder *builder = &lowering->builder;
    struct step step = new_step(STEP_RETURN, 0, place);
    step.value = value;
    cross_scopes(lowering, lowering->body.scope, NO_SCOPE);
    emit(builder, step);
    jump_to(builder, builder->graph.exit);
}

static void lower_return(struct lowering *lowering, CXCursor statement, struct cursors parts)
{
    const struct flow *flow = lowering->flow;
    const type_id type = flow_type(flow, flow->functions.at[lowering->body.function].type)->target;
    expr_id value = NO_EXPR;
    if (parts.count && (type == flow->void_type || type == NO_TYPE))
        lower_effects(lowering, parts.at[0]);
    else if (parts.count)
        value = make_cast(&lowering->builder, lower_value(lowering, parts.at[0]), type);
    emit_return(lowering, value, place_of(lowering, statement));
}

/* A statement that runs from one point at its start. */
static void lower_plain(struct lowering *lowering, CXCursor statement)
{
    switch (statement.kind) {
    case CXCursor_NullStmt:
        break;
    case CXCursor_DeclStmt:
        lower_declarations(lowering, statement);
        break;
    case CXCursor_IfStmt:
        lower_if(lowering, children(lowering, statement));
        break;
    case CXCursor_SwitchStmt:
        lower_switch(lowering, children(lowering, statement));
        break;
    case CXCursor_BreakStmt:
        jump_out(lowering, lowering->body.breaks);
        break;
    case CXCursor_ContinueStmt:
        jump_out(lowering, lowering->body.continues);
        break;
    case CXCursor_ReturnStmt:
        lower_return(lowering, statement, children(lowering, statement));
        break;
    case CXCursor_GotoStmt:
        defer_jump(lowering,
                   label_number(lowering, clang_getCursorReferenced(last_child(statement))));
        break;
    case CXCursor_IndirectGotoStmt:
        lower_effects(lowering, last_child(statement));
        defer_jump(lowering, NONE);
        break;
    case CXCursor_GCCAsmStmt:
        lower_assembly(lowering, statement);
        break;
    default:
        lower_effects(lowering, statement);
    }
}

static void lower_while(struct lowering *lowering, CXCursor statement, struct cursors parts)
{
    const bool is_do = statement.kind == CXCursor_DoStmt;
    const CXCursor none = clang_getNullCursor();
    const struct loop loop = {none, parts.at[is_do], none, parts.at[!is_do], is_do};
    lower_loop(lowering, statement, &loop);
}

void lower_statement(struct lowering *lowering, CXCursor statement)
{
    descend(lowering);
    statement = enter_labels(lowering, statement);
    if (statement.kind == CXCursor_CompoundStmt) {
        lower_block(lowering, statement);
    } else if (statement.kind == CXCursor_ForStmt) {
        lower_for(lowering, statement, children(lowering, statement));
    } else if (statement.kind == CXCursor_WhileStmt || statement.kind == CXCursor_DoStmt) {
        lower_while(lowering, statement, children(lowering, statement));
    } else if (!clang_isInvalid(statement.kind)) {
        emit_point(lowering, statement);
        lower_plain(lowering, statement);
    }
}

expr_id lower_block_value(struct lowering *lowering, CXCursor block)
{
    const scope_id outer = lowering->body.scope;
    struct cursors parts = children(lowering, block);
    while (parts.count && parts.at[parts.count - 1].kind == CXCursor_NullStmt)
        parts.count--;
    if (!parts.count)
        return NO_EXPR;
    CXCursor last = parts.at[--parts.count];
    if (lowering->is_static)
        return clang_isExpression(last.kind) ? lower_value(lowering, last) : NO_EXPR;
    lower_each(lowering, parts);
    last = enter_labels(lowering, last);
    expr_id value = NO_EXPR;
    if (clang_isExpression(last.kind)) {
        emit_point(lowering, last);
        value = lower_value(lowering, last);
    } else {
        lower_statement(lowering, last);
    }
    leave_scopes(lowering, outer);
    return value;
}

static void lower_parameters(struct lowering *lowering, CXCursor definition, function_id id)
{
    struct builder *builder = &lowering->builder;
    struct flow *flow = lowering->flow;
    const struct type signature = *flow_type(flow, flow->functions.at[id].type);
    const uint32_t count = (uint32_t)MAX(clang_Cursor_getNumArguments(definition), 0);
    flow->functions.at[id].parameter_count = count;
    for (uint32_t i = 0; i < count; i++) {
        const CXCursor parameter = clang_Cursor_getArgument(definition, i);
        const type_id type = adjusted_type(lowering, clang_getCursorType(parameter));
        const expr_id address = new_local(lowering, parameter, type);
        /* An old-style definition is passed the promoted type. */
        const type_id passed =
            i < signature.count ? flow->fields.at[signature.first + i].type : type;
        emit_store(builder, address, make_temp(builder, new_temp(builder, passed)), STEP_IMPLICIT,
                   place_of(lowering, parameter));
    }
    for (uint32_t i = 0; i < count; i++)
        declare_bounds(lowering, clang_Cursor_getArgument(definition, i), clang_getNullCursor());
}

void lower_function(struct lowering *lowering, CXCursor definition, function_id function)
{
    struct builder *builder = &lowering->builder;
    struct body *body = &lowering->body;
    const CXCursor block = last_child(definition);
    body->function = function;
    body->scope = NO_SCOPE;
    body->breaks = body->continues = (struct target){NO_STEP, NO_SCOPE};
    graph_begin(builder, lowering->flow->functions.at[function].place);
    const step_id start = new_label(builder);
    builder->graph.current = start;
    lower_parameters(lowering, definition, function);
    if (block.kind == CXCursor_CompoundStmt)
        lower_block(lowering, block);

    struct place end = place_at(lowering, clang_getRangeEnd(clang_getCursorExtent(block)));
    end.column -= end.column > 1;
    builder->graph.steps.at[builder->graph.exit].step.place = end;
    if (builder->graph.current != NO_STEP)
        emit_return(lowering, NO_EXPR, end);
    finish_jumps(lowering, start);
    graph_finish(builder, function);
}
