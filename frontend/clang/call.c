/* Lowers calls, and the builtins that look like calls but are not. */
#include "frontend/clang/lower.h"

#include <string.h>

enum builtin {
    BUILTIN_NONE,
    BUILTIN_IDENTITY, /* gives its first argument */
    BUILTIN_QUERY,    /* gives a number without evaluating its arguments */
    BUILTIN_HINT,     /* evaluates its arguments and does nothing, as far as interleavings go */
    BUILTIN_UNREACHABLE,
    BUILTIN_VA_START, /* as the next, but it only names its second argument */
    BUILTIN_VA_LISTS, /* a call that is passed the addresses of its arguments */
    BUILTIN_ATOMIC,   /* plus the number from atomic_builtin */
};

static const struct {
    const char *name;
    enum builtin builtin;
} builtins[] = {
    {"__atomic_always_lock_free", BUILTIN_QUERY},
    {"__atomic_is_lock_free", BUILTIN_QUERY},
    {"__atomic_signal_fence", BUILTIN_HINT},
    {"__atomic_thread_fence", BUILTIN_HINT},
    {"__builtin_assume", BUILTIN_QUERY},
    {"__builtin_assume_aligned", BUILTIN_IDENTITY},
    {"__builtin_classify_type", BUILTIN_QUERY},
    {"__builtin_constant_p", BUILTIN_QUERY},
    {"__builtin_dynamic_object_size", BUILTIN_QUERY},
    {"__builtin_expect", BUILTIN_IDENTITY},
    {"__builtin_expect_with_probability", BUILTIN_IDENTITY},
    {"__builtin_ms_va_copy", BUILTIN_VA_LISTS},
    {"__builtin_ms_va_end", BUILTIN_VA_LISTS},
    {"__builtin_ms_va_start", BUILTIN_VA_START},
    {"__builtin_object_size", BUILTIN_QUERY},
    {"__builtin_prefetch", BUILTIN_HINT},
    {"__builtin_stdarg_start", BUILTIN_VA_START},
    {"__builtin_unpredictable", BUILTIN_IDENTITY},
    {"__builtin_unreachable", BUILTIN_UNREACHABLE},
    {"__builtin_va_copy", BUILTIN_VA_LISTS},
    {"__builtin_va_end", BUILTIN_VA_LISTS},
    {"__builtin_va_start", BUILTIN_VA_START},
    {"__c11_atomic_is_lock_free", BUILTIN_QUERY},
    {"__c11_atomic_signal_fence", BUILTIN_HINT},
    {"__c11_atomic_thread_fence", BUILTIN_HINT},
    {"__sync_synchronize", BUILTIN_HINT},
};

static uint32_t builtin_named(const char *name)
{
    if (strncmp(name, "__", 2) != 0)
        return BUILTIN_NONE;
    for (uint32_t i = 0; i < LENGTH(builtins); i++)
        if (!strcmp(name, builtins[i].name))
            return builtins[i].builtin;
    const uint32_t atomic = atomic_builtin(name);
    return atomic == NONE ? BUILTIN_NONE : BUILTIN_ATOMIC + atomic;
}

static uint32_t builtin_of(struct lowering *lowering, CXCursor declaration)
{
    uint32_t builtin = map_get(&lowering->builtins, cursor_key(declaration));
    if (builtin == NONE) {
        builtin = builtin_named(take_string(lowering, clang_getCursorSpelling(declaration)));
        map_put(lowering->pool, &lowering->builtins, cursor_key(declaration), builtin);
    }
    return builtin;
}

static expr_id lower_builtin(struct lowering *lowering, CXCursor cursor, uint32_t builtin,
                             struct cursors arguments)
{
    struct builder *builder = &lowering->builder;
    const type_id type = value_type(lowering, cursor);
    expr_id value = NO_EXPR;
    int64_t constant;
    if (builtin >= BUILTIN_ATOMIC) {
        value = lower_atomic(lowering, cursor, builtin - BUILTIN_ATOMIC, arguments);
        return value != NO_EXPR ? value : lower_unknown(lowering, cursor);
    }
    if (builtin == BUILTIN_QUERY && evaluate(cursor, &constant))
        return make_constant(builder, type, constant);
    for (uint32_t i = 0; builtin != BUILTIN_QUERY && i < arguments.count; i++) {
        const expr_id argument = lower_value(lowering, arguments.at[i]);
        value = i == 0 && builtin == BUILTIN_IDENTITY ? make_cast(builder, argument, type) : value;
    }
    if (builtin == BUILTIN_UNREACHABLE)
        builder->graph.current = NO_STEP;
    return value != NO_EXPR ? value : make_unknown(builder, type);
}

void emit_call(struct lowering *lowering, expr_id callee, const expr_id *arguments, uint32_t count,
               struct step call)
{
    struct flow *flow = lowering->flow;
    call.value = callee;
    if (value_kind(&lowering->builder, callee) != TYPE_POINTER) /* only after a parse error */
        call.value = make_pointer_to(&lowering->builder, callee, flow->void_type);
    call.first_argument = flow->arguments.count;
    call.argument_count = count;
    for (uint32_t i = 0; i < count; i++)
        PUSH(flow->pool, flow->arguments, arguments[i]);
    const function_id function = flow_callee(flow, &call);
    if (function != NO_FUNCTION && flow->functions.at[function].is_noreturn)
        call.flags |= STEP_NORETURN;
    emit(&lowering->builder, call);
    if (call.flags & STEP_NORETURN)
        lowering->builder.graph.current = NO_STEP;
}

/* glibc declares socket addresses as transparent unions. Clang wraps the pointer in a made-up
 * compound literal, whereas a model of the function expects the pointer. */
static CXCursor without_transparent_union(struct lowering *lowering, CXCursor argument)
{
    if (kind_of(&lowering->builder, value_type(lowering, argument)) != TYPE_UNION)
        return argument;
    const CXCursor literal = skip_wrappers(lowering, argument);
    if (literal.kind != CXCursor_CompoundLiteralExpr)
        return argument;
    const CXCursor member = last_child(last_child(literal));
    const bool is_pointer =
        clang_isExpression(member.kind) &&
        kind_of(&lowering->builder, value_type(lowering, member)) == TYPE_POINTER;
    const bool is_made_up =
        clang_equalLocations(clang_getRangeStart(clang_getCursorExtent(literal)),
                             clang_getRangeStart(clang_getCursorExtent(member)));
    return is_pointer && is_made_up ? member : argument;
}

static bool calls_noreturn_pointer(struct lowering *lowering, CXCursor callee)
{
    const CXType type = clang_getCanonicalType(clang_getCursorType(callee));
    return is_noreturn_type(lowering,
                            type.kind == CXType_Pointer ? clang_getPointeeType(type) : type);
}

expr_id lower_call(struct lowering *lowering, CXCursor cursor, bool is_used)
{
    struct builder *builder = &lowering->builder;
    const struct cursors parts = children(lowering, cursor);
    struct cursors arguments = {parts.at + 1, parts.count - 1};
    const CXCursor name = skip_wrappers(lowering, parts.at[0]);
    const CXCursor declaration =
        name.kind == CXCursor_DeclRefExpr ? clang_getCursorReferenced(name) : name;
    const bool is_direct = declaration.kind == CXCursor_FunctionDecl;
    const uint32_t builtin = is_direct ? builtin_of(lowering, declaration) : BUILTIN_NONE;
    const bool takes_lists = builtin == BUILTIN_VA_START || builtin == BUILTIN_VA_LISTS;
    if (builtin == BUILTIN_VA_START)
        arguments.count = MIN(arguments.count, 1);
    else if (builtin != BUILTIN_NONE && !takes_lists)
        return lower_builtin(lowering, cursor, builtin, arguments);
    const type_id type = value_type(lowering, cursor);
    if (lowering->is_static) /* a builtin that clang folds, such as __builtin_inf() */
        return make_unknown(builder, type);

    const uint32_t operands = operands_begin(builder);
    const expr_id callee =
        is_direct ? declared_address(lowering, declaration) : lower_value(lowering, parts.at[0]);
    const bool is_system =
        is_direct &&
        lowering->flow->functions.at[flow_expr(lowering->flow, callee)->function].is_system;
    expr_id *values = NEW(lowering->body.pool, expr_id, arguments.count);
    for (uint32_t i = 0; i < arguments.count; i++) {
        operands_next(builder);
        const CXCursor argument =
            is_system ? without_transparent_union(lowering, arguments.at[i]) : arguments.at[i];
        values[i] =
            takes_lists ? lower_list_address(lowering, argument) : lower_value(lowering, argument);
    }
    operands_end(builder, operands);
    struct step call = new_step(STEP_CALL, 0, place_of(lowering, cursor));
    if (!is_direct && calls_noreturn_pointer(lowering, parts.at[0]))
        call.flags = STEP_NORETURN;
    if (is_used && type != lowering->flow->void_type)
        call.result = new_temp(builder, type);
    emit_call(lowering, callee, values, arguments.count, call);
    return call.result != NO_TEMP ? make_temp(builder, call.result) : make_unknown(builder, type);
}
