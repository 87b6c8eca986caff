/* Lowers calls: direct, through pointers, and to code that is unknown. */
#include "frontend/resolve/resolver.h"

#include <string.h>

enum { MOST_MODEL_DEPTH = 2 };

static void doubt(struct lowering *lowering, enum approximation_kind kind, op_id op,
                  const char *text)
{
    resolved_doubt(lowering->resolver->program, kind, op, text);
}

/* The verification competition's convention. */
static bool is_atomic_function(const struct function *function)
{
    static const char PREFIX[] = "__VERIFIER_atomic_";
    return !strncmp(function->name, PREFIX, sizeof PREFIX - 1);
}

/* The blocks that an allocator cuts are counted at its call. */
static void note_cut(struct lowering *lowering, const struct call *call, function_id function,
                     op_id op)
{
    struct resolver *resolver = lowering->resolver;
    const enum allocator_kind kind = resolver->pointers.memory.allocators[function].kind;
    const set_id blocks =
        kind >= ADDS_HEADER ? cut_blocks(&resolver->pointers, call, function) : EMPTY;
    FOR_SET (root, resolver->sets, blocks)
        PUSH(resolver->pool, resolver->allocations,
             (struct pair){op, resolver->program->locations.at[root].base});
    if (blocks && kind != ADDS_HEADER)
        doubt(
            lowering, APPROXIMATE_MANY, op,
            "%s is taken for an allocator; what it does to its memory may reach any of its blocks");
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
        note_cut(lowering, call, function, op);
        if (is_atomic)
            emit_atomic_section(lowering, DO_RELEASE);
        return;
    }
    const op_id head = emit_op(lowering, DO_EXTERNAL);
    op_at(resolver, head)->target = function;
    op_at(resolver, head)->flags = call->is_callback ? IS_CALLBACK : 0;
    if (function == NO_FUNCTION || !survey_model(&resolver->survey, function) ||
        lowering->depth == MOST_MODEL_DEPTH) {
        lower_outside_call(
            lowering, call, head,
            function == NO_FUNCTION
                ? call->libraries
                : set_of(resolver->sets,
                         outside_of_file(&resolver->pointers,
                                         resolver->flow->functions.at[function].declared_in)));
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

void lower_callbacks(struct lowering *lowering, const struct call *made, set_id callees)
{
    struct resolver *resolver = lowering->resolver;
    struct call resolved = *made;
    const struct call *call = &resolved;
    set_id targets = pointers_targets(&resolver->pointers, callees, call->step, call->is_callback,
                                      &resolved.libraries);
    const bool is_unknown = resolved.libraries != EMPTY;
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
                              EMPTY,
                              EMPTY};
    const function_id callee = flow_callee(resolver->flow, step);
    if (callee != NO_FUNCTION)
        lower_callee(lowering, &call, callee);
    else
        lower_callbacks(lowering, &call,
                        value_set(pointers, value_of(pointers, &lowering->frame, step->value)));
}

static void note_jump_buffer(struct resolver *resolver, function_id function, expr_id buffer)
{
    struct pointers *pointers = &resolver->pointers;
    for (copy_id copy = 0; copy < pointers->copies.count; copy++) {
        if (pointers->copies.at[copy].function != function)
            continue;
        const struct frame frame = pointers_frame(pointers, copy);
        FOR_SET (location, resolver->sets, value_set(pointers, value_of(pointers, &frame, buffer)))
            resolver->jump_buffers = set_add(resolver->sets, resolver->jump_buffers,
                                             resolver->program->locations.at[location].base);
    }
}

static void survey_effect(struct resolver *resolver, const struct step *call,
                          const struct effect *effect)
{
    const expr_id argument = effect->first.kind == TERM_ARGUMENT
                                 ? flow_argument(resolver->flow, call, effect->first.index)
                                 : NO_EXPR;
    if (effect->kind == EFFECT_LOCK && effect->flags & EFFECT_OF_STREAM)
        resolver->locks_streams = true;
    else if (argument != NO_EXPR && effect->kind == EFFECT_LOCK &&
             !(effect->flags & EFFECT_SEMAPHORE))
        resolver->lock_types =
            set_add(resolver->sets, resolver->lock_types, flow_pointee(resolver->flow, argument));
    else if (argument != NO_EXPR && effect->kind == EFFECT_SETJMP &&
             !(effect->flags & EFFECT_CLEANUP))
        note_jump_buffer(resolver, call->function, argument);
}

void survey_calls(struct resolver *resolver)
{
    const struct flow *flow = resolver->flow;
    resolver->outside_exit = NO_INSTANCE;
    for (step_id id = 0; id < flow->steps.count; id++) {
        const struct step *step = flow_step(flow, id);
        const function_id callee = step->kind == STEP_CALL ? flow_callee(flow, step) : NO_FUNCTION;
        const struct function_model *model =
            callee == NO_FUNCTION ? NULL : survey_model(&resolver->survey, callee);
        for (uint32_t i = 0; model && i < model->effect_count; i++)
            survey_effect(resolver, step, &model->effects[i]);
    }
}

static bool keeps_function(const struct function_model *model)
{
    return model_has(model, EFFECT_AT_EXIT) || model_has(model, EFFECT_AT_THREAD_EXIT) ||
           model_has(model, EFFECT_CALLBACK) || model_has(model, EFFECT_AT_FORK);
}

void list_registrations(struct resolver *resolver)
{
    struct pool *pool = resolver->pool;
    struct map kept = {0}; /* functions, by step */
    for (uint32_t i = 0; i < resolver->pointers.calls.count; i++) {
        const struct call *call = &resolver->pointers.calls.at[i];
        set_id *functions = call->is_callback ? map_at(pool, &kept, call->step) : NULL;
        if (functions)
            *functions =
                set_union(resolver->sets, *functions == NONE ? EMPTY : *functions, call->targets);
    }
    for (op_id id = 0; id < resolver->program->ops.count; id++) {
        const struct op *op = op_at(resolver, id);
        if (op->action == DO_EXTERNAL && op->target != NONE && map_get(&kept, op->step) != NONE &&
            keeps_function(survey_model(&resolver->survey, op->target)))
            FOR_SET (function, resolver->sets, map_get(&kept, op->step))
                PUSH(resolver->program->pool, resolver->program->registrations,
                     (struct pair){id, function});
    }
    map_drop(pool, &kept);
}
