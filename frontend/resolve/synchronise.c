/* Lowers the effects of a modelled call on threads and control. */
#include "frontend/resolve/resolver.h"

op_id emit_failure(struct lowering *lowering, const struct invocation *invocation,
                   const struct effect *effect, op_id fork)
{
    const uint32_t success = effect->flags & EFFECT_TRUE_ON_SUCCESS ? GIVES_NONZERO : GIVES_ZERO;
    const uint32_t results = invocation->call->is_callback ? 0 : GIVES_ZERO | GIVES_NONZERO;
    op_at(lowering->resolver, lowering->cursor)->flags |= success & results;
    lowering->cursor = fork;
    const op_id failure = emit_op(lowering, DO_NOTHING);
    op_at(lowering->resolver, failure)->flags = (~success & results) | IS_FAILURE;
    return failure;
}

op_id emit_read(struct lowering *lowering, const struct invocation *invocation, struct term term,
                set_id where, uint32_t flags, uint64_t part)
{
    struct pointers *pointers = &lowering->resolver->pointers;
    const struct access access = {
        effect_extent(pointers, invocation, &(struct effect){.first = term}), where, 0};
    const op_id op = emit_access(lowering, DO_READ, access, flags | IS_IMPLICIT, part);
    op_at(lowering->resolver, op)->address = term_expr(pointers, invocation, term);
    return op;
}

op_id emit_write(struct lowering *lowering, const struct invocation *invocation, struct term term,
                 uint32_t flags, uint64_t part)
{
    struct pointers *pointers = &lowering->resolver->pointers;
    const set_id where =
        term.kind == TERM_RESULT ? EMPTY : term_locations(lowering, invocation, term);
    if (!where)
        return NO_OP;
    const struct access access = {
        effect_extent(pointers, invocation, &(struct effect){.first = term}), where, 0};
    const op_id op = emit_access(lowering, DO_WRITE, access, flags | IS_IMPLICIT, part);
    op_at(lowering->resolver, op)->address = term_expr(pointers, invocation, term);
    return op;
}

static void emit_create(struct lowering *lowering, const struct invocation *invocation,
                        const struct effect *effect, function_id function, op_id handle,
                        set_id libraries)
{
    struct resolver *resolver = lowering->resolver;
    struct call call = callback_of(lowering, invocation, effect);
    const bool has_body = function != NO_FUNCTION && survey_has_body(&resolver->survey, function);
    const op_id op = emit_op(lowering, DO_CREATE);
    const thread_id thread = add_thread(
        resolver, function == NO_FUNCTION ? "unknown" : resolver->flow->functions.at[function].name,
        op, has_body ? instance_for(resolver, lowering, function, &call, op) : NO_INSTANCE);
    op_at(resolver, op)->target = thread;
    if (effect->argument_count > 0)
        resolver->program->threads.at[thread].argument =
            term_expr(&resolver->pointers, invocation, effect->arguments[0]);
    PUSH(resolver->pool, resolver->creates,
         (struct handle_use){.op = op, .access = handle, .loop.first = NO_OP});
    call.libraries =
        function == NO_FUNCTION
            ? libraries
            : set_of(resolver->sets,
                     outside_of_file(&resolver->pointers,
                                     resolver->flow->functions.at[function].declared_in));
    if (!has_body)
        lower_callee(lowering, &call, NO_FUNCTION);
}

static void lower_spawn(struct lowering *lowering, const struct invocation *invocation,
                        const struct effect *effect, uint64_t part)
{
    struct resolver *resolver = lowering->resolver;
    set_id libraries;
    const set_id routines =
        pointers_targets(&resolver->pointers, term_locations(lowering, invocation, effect->first),
                         lowering->step, true, &libraries);
    const op_id start = lowering->cursor,
                handle = emit_write(lowering, invocation, effect->second, IS_SURE, part),
                fork = lowering->cursor;
    op_id met = NO_OP;
    struct set_cursor cursor = set_start(resolver->sets, routines);
    for (uint32_t left = set_count(resolver->sets, routines) + (libraries != EMPTY); left > 0;
         left--) {
        lowering->cursor = fork;
        const function_id routine = set_next(resolver->sets, &cursor);
        if (routine == NO_FUNCTION)
            emit_async(lowering, NO_FUNCTION);
        emit_create(lowering, invocation, effect, routine, handle, libraries);
        emit_meeting(lowering, met);
        met = lowering->cursor;
    }
    if (set_count(resolver->sets, routines) > 1)
        resolved_doubt(resolver->program, APPROXIMATE_CALL, fork,
                       "this thread may run any of several functions");
    if (!(effect->flags & EFFECT_TRY) || invocation->call->is_callback ||
        !result_is_tested(lowering))
        return;
    /* Both paths hold the same locks, so only their own copies of the test keep them apart. */
    const op_id success = emit_op(lowering, DO_NOTHING);
    emit_failure(lowering, invocation, effect, start);
    lower_landing(lowering);
    lowering->cursor = success;
}

static void lower_async(struct lowering *lowering, const struct invocation *invocation,
                        const struct effect *effect)
{
    struct resolver *resolver = lowering->resolver;
    const op_id first = lowering->cursor;
    set_id libraries;
    FOR_SET (function, resolver->sets,
             pointers_targets(&resolver->pointers,
                              term_locations(lowering, invocation, effect->first), lowering->step,
                              true, &libraries)) {
        if (survey_has_body(&resolver->survey, function))
            emit_async(lowering, function);
        if (effect->flags & EFFECT_SIGNAL)
            resolver->signal_handlers =
                set_add(resolver->sets, resolver->signal_handlers, function);
    }
    if (libraries)
        emit_async(lowering, NO_FUNCTION);
    if (lowering->cursor != first)
        resolved_doubt(resolver->program, APPROXIMATE_ORDER, first,
                       "the handler set here is taken to run in any number of threads");
}

/* The operation that reads the handle of a join, or NO_OP. */
static op_id handle_read(struct lowering *lowering, const struct invocation *invocation,
                         struct term term, uint64_t part)
{
    struct pointers *pointers = &lowering->resolver->pointers;
    if (term.loads == 1) {
        term.loads = 0;
        return emit_read(lowering, invocation, term, term_locations(lowering, invocation, term),
                         IS_SURE, part);
    }
    const expr_id expr = term_expr(pointers, invocation, term);
    const struct step *load = expr == NO_EXPR ? NULL : survey_definition(pointers->flow, expr);
    return load && load->kind == STEP_LOAD
               ? lowering->first[load - flow_step(pointers->flow, lowering->entry)]
               : NO_OP;
}

static void lower_join(struct lowering *lowering, const struct invocation *invocation,
                       const struct effect *effect, uint64_t part)
{
    struct resolver *resolver = lowering->resolver;
    const op_id read = handle_read(lowering, invocation, effect->first, part),
                fork = lowering->cursor;
    const op_id op = emit_op(lowering, DO_JOIN);
    const set_id handles =
        value_set(&resolver->pointers, term_value(&resolver->pointers, invocation, effect->first));
    op_at(resolver, op)->flags = effect->flags & EFFECT_TRY ? IS_TRY : 0;
    PUSH(resolver->pool, resolver->joins, (struct handle_use){op, read, handles, {.first = NO_OP}});
    emit_write(lowering, invocation, effect->second, IS_SURE, part);
    const op_id success = lowering->cursor;
    if (effect->flags & EFFECT_TRY) {
        emit_failure(lowering, invocation, effect, fork);
        emit_meeting(lowering, success);
    }
}

static void lower_setjmp(struct lowering *lowering, const struct invocation *invocation,
                         const struct effect *effect)
{
    struct resolver *resolver = lowering->resolver;
    const expr_id buffer = term_expr(&resolver->pointers, invocation, effect->first);
    const op_id direct = emit_op(lowering, DO_NOTHING);
    lowering->cursor = NO_OP;
    const op_id landing = emit_op(lowering, DO_CATCH);
    op_at(resolver, direct)->flags = GIVES_ZERO;
    op_at(resolver, landing)->flags = GIVES_NONZERO;
    op_at(resolver, landing)->target = UNWIND_JUMP;
    PUSH(resolver->pool, lowering->catches,
         (struct pair){
             landing, buffer == NO_EXPR
                          ? NO_VARIABLE
                          : survey_root(resolver->flow, flow_strip_casts(resolver->flow, buffer))});
    lower_landing(lowering);
    lowering->cursor = direct;
}

static void lower_cancel_state(struct lowering *lowering, const struct invocation *invocation,
                               const struct effect *effect)
{
    struct resolver *resolver = lowering->resolver;
    int64_t state;
    set_id *ops = term_constant(&resolver->pointers, invocation, effect->first, &state) && state
                      ? &resolver->disablers
                      : &resolver->enablers;
    *ops = set_add(resolver->sets, *ops, emit_op(lowering, DO_NOTHING));
}

static void lower_control(struct lowering *lowering, const struct invocation *invocation,
                          const struct effect *effect)
{
    struct resolver *resolver = lowering->resolver;
    switch (effect->kind) {
    case EFFECT_THREAD_EXIT:
        emit_throw(lowering, UNWIND_THREAD, 0);
        break;
    case EFFECT_LONGJMP:
        emit_throw(lowering, UNWIND_JUMP, 0);
        break;
    case EFFECT_CANCEL: {
        const set_id handles = value_set(
            &resolver->pointers, term_value(&resolver->pointers, invocation, effect->first));
        resolver->cancelled = set_union(
            resolver->sets, resolver->cancelled,
            handles ? handles
                    : set_of(resolver->sets, resolver->pointers.libraries.at[CALLERS].bytes));
        op_at(resolver, lowering->cursor)->flags |= CANCELS;
        resolved_doubt(resolver->program, APPROXIMATE_JUMP, lowering->cursor,
                       "the thread may end at any of its cancellation points");
        break;
    }
    case EFFECT_SELF:
        PUSH(resolver->pool, resolver->self_askers, lowering->instance);
        break;
    case EFFECT_CANCEL_POINT:
        if (resolver->pointers.has_cancel)
            emit_possible_throw(lowering, UNWIND_THREAD);
        break;
    case EFFECT_CANCEL_STATE:
        lower_cancel_state(lowering, invocation, effect);
        break;
    case EFFECT_MAY_HALT:
        op_at(resolver, emit_op(lowering, DO_NOTHING))->flags = MAY_HALT;
        break;
    case EFFECT_EXIT:
        emit_exit(lowering);
        break;
    case EFFECT_HALT:
        lowering->cursor = NO_OP;
        break;
    case EFFECT_ASSUME:
        if (term_expr(&resolver->pointers, invocation, effect->first) != NO_EXPR)
            op_at(resolver, emit_op(lowering, DO_GUARD))->address =
                term_expr(&resolver->pointers, invocation, effect->first);
        break;
    case EFFECT_SETJMP:
        lower_setjmp(lowering, invocation, effect);
        break;
    default:
        break;
    }
}

void lower_sync_effect(struct lowering *lowering, const struct invocation *invocation,
                       const struct effect *effect, uint64_t part)
{
    switch (effect->kind) {
    case EFFECT_SPAWN:
        lower_spawn(lowering, invocation, effect, part);
        break;
    case EFFECT_ASYNC:
        lower_async(lowering, invocation, effect);
        break;
    case EFFECT_JOIN:
        lower_join(lowering, invocation, effect, part);
        break;
    case EFFECT_RAISE:
        emit_throw(lowering, UNWIND_ERROR, 0);
        break;
    case EFFECT_MAY_RAISE:
        if (effect->first.kind == TERM_NONE || term_locations(lowering, invocation, effect->first))
            emit_possible_throw(lowering, UNWIND_ERROR);
        break;
    default:
        if (effect->kind == EFFECT_ONCE || effect->kind >= EFFECT_LOCK)
            lower_lock_effect(lowering, invocation, effect, part);
        else
            lower_control(lowering, invocation, effect);
    }
}
