/* Lowers calls: direct, through pointers, and to code that is unknown. */
#include "frontend/resolve/resolver.h"

#include <string.h>

enum { MOST_MODEL_DEPTH = 2, MOST_DIRECT_CALLBACKS = 24 };

static void doubt(struct lowering *lowering, enum approximation_kind kind, op_id op,
                  const char *text)
{
    resolved_doubt(lowering->resolver->program, kind, op, text);
}

static bool is_arithmetic(const struct flow *flow, type_id type)
{
    return flow_type(flow, type)->kind < TYPE_POINTER;
}

/* What an argument lets unknown code at. */
static set_id handed_over(struct lowering *lowering, const struct call *call, uint32_t index)
{
    struct pointers *pointers = &lowering->resolver->pointers;
    const struct invocation invocation = {&lowering->frame, call, NULL};
    const struct term term = {.kind = TERM_ARGUMENT, .index = index};
    const expr_id expr = term_expr(pointers, &invocation, term);
    if (expr != NO_EXPR &&
        flow_type(pointers->flow, flow_expr(pointers->flow, expr)->type)->kind > TYPE_POINTER)
        return value_set(pointers, call->arguments[index]); /* where a record lies */
    const set_id set = term_locations(lowering, &invocation, term);
    return expr != NO_EXPR && is_arithmetic(pointers->flow, flow_expr(pointers->flow, expr)->type)
               ? without_outside(pointers, set)
               : set;
}

/* It may call what it reaches now, between its accesses, or at any later time from other threads.
 */
static void call_reached(struct lowering *lowering, op_id head, set_id locations, bool has_others)
{
    struct resolver *resolver = lowering->resolver;
    const bool calls_now = set_count(resolver->sets, locations) <= MOST_DIRECT_CALLBACKS;
    FOR_SET (location, resolver->sets, locations) {
        const function_id function = location_base(resolver->program, location)->origin;
        if (survey_has_body(&resolver->survey, function))
            emit_async(lowering, function);
    }
    if (has_others)
        emit_async(lowering, NO_FUNCTION);
    const op_id fork = lowering->cursor;
    FOR_SET (location, resolver->sets, calls_now ? locations : EMPTY) {
        const function_id function = location_base(resolver->program, location)->origin;
        if (survey_has_body(&resolver->survey, function))
            emit_edge(resolver,
                      emit_call_op(lowering, instance_for_outside(resolver, function), IS_CALLBACK),
                      head);
        lowering->cursor = fork;
    }
}

static void lower_unknown(struct lowering *lowering, const struct call *call, op_id head)
{
    struct resolver *resolver = lowering->resolver;
    struct pointers *pointers = &resolver->pointers;
    const temp_id result = flow_step(resolver->flow, call->step)->result;
    set_id given[2] = {EMPTY, EMPTY}; /* to read; to write too */
    for (uint32_t i = 0; i < call->argument_count; i++) {
        set_id *sum = &given[argument_is_writable(pointers, call, i)];
        *sum = set_union(resolver->sets, *sum, handed_over(lowering, call, i));
    }
    const struct reach shown = reach_from(pointers, given[false], false, true),
                       reach = reach_from(pointers, given[true], true, true);
    const set_id read = set_union(resolver->sets, shown.read, reach.read),
                 written = set_union(resolver->sets, shown.written, reach.written);
    const set_id functions = set_union(resolver->sets, shown.functions, reach.functions);
    const bool writes_externals = set_has(resolver->sets, given[true], pointers->memory.unknown);
    const bool reads_externals =
        writes_externals || set_has(resolver->sets, given[false], pointers->memory.unknown);
    if (read)
        emit_access(lowering, DO_READ,
                    (struct access){EXTENT_NATURAL, read, reads_externals ? 0 : ACCESS_REACHED},
                    IS_IMPLICIT | IS_OUTSIDE, UINT64_MAX);
    if (written)
        emit_access(lowering, DO_WRITE,
                    (struct access){EXTENT_NATURAL, written, writes_externals ? 0 : ACCESS_REACHED},
                    IS_IMPLICIT | IS_OUTSIDE, UINT64_MAX);
    call_reached(lowering, head, functions, shown.has_callbacks || reach.has_callbacks);
    if (read || functions ||
        (result != NO_TEMP &&
         !is_arithmetic(resolver->flow, resolver->flow->temps.at[result].type)))
        doubt(lowering, APPROXIMATE_FUNCTION, head,
              op_at(resolver, head)->target == NONE ? "this call may lead to unknown code"
                                                    : "%s has no body and no model");
}

/* The verification competition's convention. */
static bool is_atomic_function(const struct function *function)
{
    static const char PREFIX[] = "__VERIFIER_atomic_";
    return !strncmp(function->name, PREFIX, sizeof PREFIX - 1);
}

void lower_callee(struct lowering *lowering, const struct call *call, function_id function)
{
    struct resolver *resolver = lowering->resolver;
    if (function != NO_FUNCTION && survey_has_body(&resolver->survey, function)) {
        const bool is_atomic = is_atomic_function(&resolver->flow->functions.at[function]);
        if (is_atomic)
            emit_atomic_section(lowering, DO_ACQUIRE);
        const op_id op = emit_call_op(lowering, NO_INSTANCE, call->is_callback ? IS_CALLBACK : 0);
        const instance_id callee = instance_for(resolver, lowering, function, call, op);
        op_at(resolver, op)->target = callee;
        if (is_atomic)
            emit_atomic_section(lowering, DO_RELEASE);
        return;
    }
    const op_id head = emit_op(lowering, DO_EXTERNAL);
    op_at(resolver, head)->target = function;
    op_at(resolver, head)->flags = call->is_callback ? IS_CALLBACK : 0;
    if (function == NO_FUNCTION || !survey_model(&resolver->survey, function) ||
        lowering->depth == MOST_MODEL_DEPTH) {
        lower_unknown(lowering, call, head);
        return;
    }
    lowering->depth++;
    lower_modelled(lowering, call, function);
    lowering->depth--;
}

/* A made-up instance that calls one of the functions, shared by all the calls that may reach them.
 */
static instance_id dispatcher_for(struct resolver *resolver, set_id functions)
{
    instance_id id = map_get(&resolver->dispatchers, functions);
    if (id != NO_INSTANCE)
        return id;
    id = instance_made_up(resolver);
    map_put(resolver->pool, &resolver->dispatchers, functions, id);
    FOR_SET (function, resolver->sets, functions) {
        struct lowering arm = lowering_at(resolver, id, resolver->program->instances.at[id].entry);
        const op_id call =
            emit_call_op(&arm, instance_unbound(resolver, function), IS_CALLBACK | IS_DISPATCH);
        emit_edge(resolver, call, resolver->program->instances.at[id].exit);
    }
    return id;
}

void lower_callbacks(struct lowering *lowering, const struct call *call, set_id callees)
{
    struct resolver *resolver = lowering->resolver;
    bool is_unknown;
    set_id targets =
        pointers_targets(&resolver->pointers, callees, call->step, call->is_callback, &is_unknown);
    const uint32_t count = set_count(resolver->sets, targets) + is_unknown;
    if (count == 1) {
        lower_callee(lowering, call, set_first(resolver->sets, targets));
        return;
    }
    const op_id fork = emit_op(lowering, count ? DO_NOTHING : DO_EXTERNAL);
    if (count == 0) {
        if (!call->is_callback)
            doubt(lowering, APPROXIMATE_CALL, fork, "no function is known to be called here");
        return;
    }
    doubt(lowering, APPROXIMATE_CALL, fork, "this call may reach any of several functions");
    ids ends = {0};
    resolver->branched_calls += count;
    if (call_is_wide(&resolver->pointers, targets) &&
        resolver->branched_calls > resolver->flow->steps.count / 2) {
        const set_id bodies = set_intersect(resolver->sets, targets, resolver->pointers.bodies);
        PUSH(resolver->pool, ends,
             emit_call_op(lowering, dispatcher_for(resolver, bodies), IS_CALLBACK | IS_DISPATCH));
        targets = set_minus(resolver->sets, targets, bodies);
    }
    struct set_cursor cursor = set_start(resolver->sets, targets);
    for (uint32_t left = set_count(resolver->sets, targets) + is_unknown; left > 0; left--) {
        lowering->cursor = fork;
        lower_callee(lowering, call, set_next(resolver->sets, &cursor));
        PUSH(resolver->pool, ends, lowering->cursor);
    }
    lowering->cursor = NO_OP;
    const op_id meeting = emit_op(lowering, DO_NOTHING);
    for (uint32_t i = 0; i < ends.count; i++)
        emit_edge(resolver, ends.at[i], meeting);
    DROP(resolver->pool, ends);
}

void lower_call_step(struct lowering *lowering)
{
    enum { FEW = 12 };
    struct resolver *resolver = lowering->resolver;
    struct pointers *pointers = &resolver->pointers;
    const struct step *step = flow_step(resolver->flow, lowering->step);
    struct value few[FEW],
        *arguments = step->argument_count <= FEW
                         ? few
                         : NEW(resolver->pool, struct value, step->argument_count);
    for (uint32_t i = 0; i < step->argument_count; i++)
        arguments[i] = value_of(pointers, &lowering->frame, flow_argument(resolver->flow, step, i));
    const cell_id result = step->result == NO_TEMP
                               ? NO_CELL
                               : pointers->copies.at[lowering->frame.copy]
                                     .temps[step->result - lowering->frame.first_temp]
                                     .cell;
    const struct call call = {lowering->frame.copy,
                              lowering->step,
                              arguments,
                              step->argument_count,
                              result,
                              false,
                              EMPTY};
    const function_id callee = flow_callee(resolver->flow, step);
    if (callee != NO_FUNCTION)
        lower_callee(lowering, &call, callee);
    else
        lower_callbacks(lowering, &call,
                        value_set(pointers, value_of(pointers, &lowering->frame, step->value)));
}
