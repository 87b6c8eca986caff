/* Control that the flow graphs do not show: landing at a setjmp, catching a library's error, and
 * being interrupted by a signal handler or an asynchronous cancellation. */
#include "frontend/resolve/resolver.h"

enum { MOST_LANDING_STEPS = 12 };

void find_interrupts(struct resolver *resolver)
{
    struct pointers *pointers = &resolver->pointers;
    const uint32_t count = resolver->flow->functions.count;
    const struct rows callees = rows_from(resolver->pool, count, &pointers->call_graph, false);
    resolver->in_handler = NEW(resolver->pool, bool, count);
    resolver->under_setjmp = NEW(resolver->pool, bool, count);
    FOR_SET (handler, resolver->sets,
             inclusion_members(&pointers->system, pointers->async_handlers))
        if (location_base(resolver->program, handler)->kind == BASE_FUNCTION)
            resolver->in_handler[location_base(resolver->program, handler)->origin] = true;
    graph_spread(resolver->pool, &callees, resolver->in_handler);
    for (uint32_t i = 0; i < pointers->call_graph.count; i++) {
        const struct pair call = pointers->call_graph.at[i];
        const struct function_model *effects = survey_model(&resolver->survey, call.to);
        resolver->under_setjmp[call.from] |= model_has(effects, EFFECT_SETJMP);
        resolver->handler_jumps |=
            resolver->in_handler[call.from] && model_has(effects, EFFECT_LONGJMP);
    }
    graph_spread(resolver->pool, &callees, resolver->under_setjmp);
}

void emit_throw(struct lowering *lowering, enum unwinding kind, uint32_t flags)
{
    const op_id op = emit_op(lowering, DO_THROW);
    op_at(lowering->resolver, op)->target = kind;
    op_at(lowering->resolver, op)->flags = flags;
    lowering->cursor = NO_OP;
}

void emit_possible_throw(struct lowering *lowering, enum unwinding kind)
{
    const op_id before = lowering->cursor;
    emit_throw(lowering, kind, kind == UNWIND_THREAD ? IS_CANCEL : 0);
    lowering->cursor = before;
}

void emit_interrupts(struct lowering *lowering)
{
    const struct resolver *resolver = lowering->resolver;
    const struct step *step = flow_step(resolver->flow, lowering->step);
    if (!resolver->under_setjmp[step->function] || lowering->cursor == NO_OP ||
        (step->kind != STEP_STORE && step->kind != STEP_CALL))
        return;
    if (resolver->handler_jumps)
        emit_possible_throw(lowering, UNWIND_JUMP);
    if (resolver->pointers.has_cancel && resolver->pointers.cancels_anywhere)
        emit_possible_throw(lowering, UNWIND_THREAD);
}

/* Lowers a second copy of the steps from a setjmp to the branch on its result, so that the path of
 * a jump and that of the direct return never meet. */
void lower_landing(struct lowering *lowering)
{
    struct resolver *resolver = lowering->resolver;
    const step_id call = lowering->step;
    const struct step *step = flow_step(resolver->flow, call);
    for (uint32_t i = 0; i < MOST_LANDING_STEPS && step->successor_count == 1; i++) {
        const step_id next = flow_successor(resolver->flow, step, 0);
        if (flow_step(resolver->flow, next)->kind >= STEP_GUARD || next <= lowering->step ||
            flow_step(resolver->flow, next)->successor_count == 0)
            break;
        step = flow_step(resolver->flow, lowering->step = next);
        lower_step(lowering, step);
    }
    const op_id fork = lowering->cursor;
    for (uint32_t i = 0; i < step->successor_count; i++) {
        lowering->step = flow_successor(resolver->flow, step, i);
        lowering->cursor = fork;
        const struct step *next = flow_step(resolver->flow, lowering->step);
        if (next->kind != STEP_GUARD) {
            PUSH(resolver->pool, lowering->landings, (struct pair){fork, lowering->step});
            continue;
        }
        emit_op(lowering, DO_GUARD);
        for (uint32_t j = 0; j < next->successor_count; j++)
            PUSH(resolver->pool, lowering->landings,
                 (struct pair){lowering->cursor, flow_successor(resolver->flow, next, j)});
    }
    lowering->step = call;
}

void lower_catch(struct lowering *lowering, op_id head)
{
    struct resolver *resolver = lowering->resolver;
    const op_id before = lowering->cursor, end = resolver->program->ops.count;
    op_id landing = NO_OP;
    for (op_id id = head; id < end; id++) {
        const struct op op = *op_at(resolver, id);
        if (op.instance != lowering->instance ||
            !(op.action == DO_CALL || (op.action == DO_THROW && op.target == UNWIND_ERROR)))
            continue;
        if (landing == NO_OP) {
            lowering->cursor = NO_OP;
            landing = emit_op(lowering, DO_CATCH);
            op_at(resolver, landing)->target = UNWIND_ERROR;
            emit_edge(resolver, landing, head);
        }
        emit_edge(resolver, id, landing);
    }
    lowering->cursor = before;
}

void share_with_handlers(struct resolver *resolver)
{
    const struct resolved *program = resolver->program;
    for (uint32_t i = 0; i < resolver->accessors.count; i++) {
        const struct op *op = op_at(resolver, resolver->accessors.at[i].from);
        const function_id function = program->instances.at[op->instance].function;
        if (function == NO_FUNCTION || !resolver->in_handler[function])
            continue;
        FOR_SET (location, resolver->sets, op->where)
            if (location_base(program, location)->kind == BASE_VARIABLE &&
                location_base(program, location)->storage == STORAGE_THREAD)
                inclusion_add(&resolver->pointers.system, resolver->pointers.published,
                              set_of(resolver->sets, location));
    }
}

void mark_handler_instances(struct resolver *resolver)
{
    struct resolved *program = resolver->program;
    ids pending = {0};
    for (instance_id id = 0; resolver->signal_handlers && id < program->instances.count; id++)
        if (program->instances.at[id].function != NO_FUNCTION &&
            set_has(resolver->sets, resolver->signal_handlers, program->instances.at[id].function))
            PUSH(resolver->pool, pending, id);
    while (pending.count > 0) {
        const instance_id id = POP(pending);
        if (program->instances.at[id].is_in_handler)
            continue;
        program->instances.at[id].is_in_handler = true;
        FOR_ROW (call, &program->calls, id)
            PUSH(resolver->pool, pending, program->ops.at[call].target);
    }
    DROP(resolver->pool, pending);
}
