/* Finds operations that some run surely reaches, by following two schedules for as long as every
 * test has only one outcome: in one no new thread runs, and in the other each runs at once. */
#include "analyses/values/analysis.h"

enum { MAX_WALKED_BLOCKS = 20000, MAX_WALK_DEPTH = 64 };

struct walk {
    struct analysis *analysis;
    struct state *state;
    bool *is_certain;
    bool runs_children;
    uint32_t blocks_left, depth;
    set_id held;     /* by any thread */
    set_id finished; /* threads */
};

static bool walk_instance(struct walk *walk, instance_id id);

static bool surely_passes(struct walk *walk, const struct op *guard)
{
    struct analysis *analysis = walk->analysis;
    const expr_id condition = op_operand(analysis->program, guard);
    if (condition == NO_EXPR)
        return false;
    const struct evaluator evaluator = state_evaluator(analysis, walk->state);
    const struct range value = expr_value(&evaluator, condition).range;
    if (flow_step(analysis->program->flow, guard->step)->flags & STEP_NEGATED)
        return range_is_constant(&value) && !range_low(&value);
    return value.count && !range_has(&value, 0);
}

static bool walk_call(struct walk *walk, const struct op *call)
{
    struct analysis *analysis = walk->analysis;
    const struct instance *callee = &analysis->program->instances.at[call->target];
    if (callee->is_recursive)
        return false;
    step_enter(analysis, walk->state, call, false);
    if (!walk_instance(walk, call->target))
        return false;
    state_drop_dead(analysis, walk->state, callee->function, EMPTY);
    step_return(analysis, walk->state, call);
    return true;
}

static bool is_unshared(const void *context, var_id var)
{
    const struct slice *slice = context;
    return !slice->vars.at[var].is_shared;
}

/* A child that cannot be followed to its end just stops, which is fine unless it holds a lock. */
static bool walk_child(struct walk *walk, const struct op *create)
{
    struct analysis *analysis = walk->analysis;
    const struct thread *child = &analysis->program->threads.at[create->target];
    if (!walk->runs_children || walk->held || !child->is_once)
        return true;
    struct state *own = state_copy(analysis, walk->state);
    octagon_keep(&analysis->universe, &own->numbers,
                 (struct selection){is_unshared, analysis->slice});
    step_spawn(analysis, walk->state, create);
    if (walk_instance(walk, child->instance))
        walk->finished = set_add(analysis->program->sets, walk->finished, create->target);
    octagon_forget(&analysis->universe, &walk->state->numbers, CARRIER);
    state_keep_shared(analysis, walk->state);
    octagon_meet(&analysis->universe, &walk->state->numbers, &own->numbers);
    state_free(analysis, own);
    return !walk->held;
}

static bool walk_lock(struct walk *walk, const struct op *op)
{
    struct sets *sets = walk->analysis->program->sets;
    const bool is_held = set_meets(sets, walk->held, op->objects);
    if (!(op->flags & IS_SURE) || op->flags & IS_SEMAPHORE || is_held != (op->action == DO_RELEASE))
        return false;
    walk->held = (is_held ? set_minus : set_union)(sets, walk->held, op->objects);
    return true;
}

static bool goes_through_null(struct walk *walk, const struct op *op)
{
    const struct evaluator evaluator = state_evaluator(walk->analysis, walk->state);
    const struct range address = expr_value(&evaluator, op->address).range;
    return op->address != NO_EXPR &&
           (!op->where || (range_is_constant(&address) && !range_low(&address)));
}

/* False if the op may not complete. */
static bool walk_op(struct walk *walk, const struct op *op)
{
    if (op->flags & MAY_HALT)
        return false;
    switch (op->action) {
    case DO_GUARD:
        return surely_passes(walk, op);
    case DO_READ:
    case DO_WRITE:
        return !goes_through_null(walk, op);
    case DO_CALL:
        return walk_call(walk, op);
    case DO_ACQUIRE:
    case DO_RELEASE:
        return walk_lock(walk, op);
    case DO_CREATE:
        return walk_child(walk, op);
    case DO_JOIN:
        return op->target != EMPTY && op->target != NONE &&
               set_within(walk->analysis->program->sets, op->target, walk->finished);
    default:
        return op->action < DO_CALL;
    }
}

/* The one way on, or NO_BLOCK. */
static block_id next_block(struct walk *walk, block_id block)
{
    const struct resolved *program = walk->analysis->program;
    block_id chosen = NO_BLOCK;
    uint32_t ways = 0;
    FOR_ROW (next, &program->successors, block) {
        const struct op *head = block_head(program, next);
        if (head->action == DO_GUARD && surely_passes(walk, head) &&
            flow_step(program->flow, head->step)->kind == STEP_GUARD)
            return next;
        if (head->action != DO_CATCH && !(head->flags & (IS_CANCEL | IS_FAILURE)) &&
            !(head->flags & IS_OUTSIDE && !op_is_access(head))) {
            chosen = next;
            ways++;
        }
    }
    return ways == 1 ? chosen : NO_BLOCK;
}

/* True if the instance has returned. */
static bool walk_instance(struct walk *walk, instance_id id)
{
    const struct resolved *program = walk->analysis->program;
    const struct instance *instance = &program->instances.at[id];
    block_id block = walk->depth++ < MAX_WALK_DEPTH ? instance->first_block : NO_BLOCK;
    bool goes_on = true, has_returned = false;
    while (goes_on && block != NO_BLOCK && walk->blocks_left && !has_returned) {
        walk->blocks_left--;
        task_tick(pool_task(walk->analysis->pool));
        for (uint32_t i = 0; goes_on && i < program->blocks.at[block].count; i++) {
            const op_id op = block_op(program, block, i);
            walk->is_certain[op] = true;
            goes_on = walk_op(walk, &program->ops.at[op]);
            if (goes_on && program->ops.at[op].action != DO_CALL)
                step_apply(walk->analysis, walk->state, op, NULL);
            goes_on &= !walk->state->numbers.is_empty;
        }
        has_returned = goes_on && block == program->ops.at[instance->exit].block;
        block = next_block(walk, block);
    }
    walk->depth--;
    return has_returned;
}

void find_certain(struct analysis *analysis, bool *is_certain)
{
    for (uint32_t runs_children = 0; runs_children < 2; runs_children++) {
        struct walk walk = {.analysis = analysis,
                            .state = state_new(analysis),
                            .is_certain = is_certain,
                            .runs_children = runs_children,
                            .blocks_left = MAX_WALKED_BLOCKS};
        walk_instance(&walk, analysis->program->threads.at[0].instance);
    }
}
