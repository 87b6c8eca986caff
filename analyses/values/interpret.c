/* The equations: an unknown for each node in each calling context, and how it feeds the others. */
#include "analyses/values/analysis.h"

INDEX_TYPE(frame_id, NO_FRAME);

enum { MAX_INLINE_DEPTH = 32, MAX_DEPTH = 255 };

/* A calling context. One that a single call owns is as if inlined: the caller's variables pass
 * through it, so relations with them survive. Calls past the budget, and recursive ones, share. */
struct frame {
    uint32_t context;
    stance_id listed;    /* the caller's, if the context is plain */
    uint32_t phase;      /* the caller's, if the instance cannot change it; else NONE */
    set_id continuation; /* as in a position */
    thread_id thread;
    uint32_t depth;
    bool is_shared;
    uint32_t *unknowns; /* two for each node: before it, and after it if it is an exit */
};

/* What an unknown stands for: a node's start, or with no node a thread's. */
struct point {
    frame_id frame;
    uint32_t node;
};

struct interpreter {
    struct analysis *analysis;
    VEC(struct frame) frames;
    VEC(struct point) points; /* by unknown; messages have NO_FRAME */
    struct map callees;
    struct interner shared_keys;
    ids shared_frames;
    uint32_t *starts; /* unknowns, by thread */
    uint32_t inlined_nodes;
    /* For the last pass over the solution. */
    bool *is_reached, *is_skipped, *is_watched;
    struct value_facts *facts;
};

static const struct unfolded_node *node_at(const struct interpreter *self, uint32_t node)
{
    return &self->analysis->unfolded->nodes.at[node];
}

static const struct unfolded_context *context_of(const struct interpreter *self, frame_id frame)
{
    return &self->analysis->unfolded->contexts.at[self->frames.at[frame].context];
}

/* ---- Frames and their unknowns --------------------------------------------------------------- */

static frame_id add_frame(struct interpreter *self, struct frame frame)
{
    const uint32_t count = self->analysis->unfolded->contexts.at[frame.context].count;
    frame.unknowns = new_nones(self->analysis->pool, 2 * (size_t)count);
    self->analysis->universe.work += count;
    return PUSH(self->analysis->pool, self->frames, frame);
}

static unknown_id add_unknown(struct interpreter *self, struct point point, uint64_t rank,
                              bool is_global)
{
    struct analysis *analysis = self->analysis;
    const uint32_t parts = analysis->precision.splits ? MAX_PARTS : 1;
    const unknown_id id =
        system_add(analysis->system, (struct unknown_traits){rank, parts, is_global});
    while (self->points.count < id)
        PUSH(analysis->pool, self->points, (struct point){NO_FRAME, NONE});
    analysis->universe.work += 32;
    return PUSH(analysis->pool, self->points, point);
}

/* Threads go one at a time, callees before their callers, and nodes in order. */
static unknown_id unknown_at(struct interpreter *self, frame_id id, uint32_t node, bool is_after)
{
    const struct frame *frame = &self->frames.at[id];
    uint32_t *unknown = &frame->unknowns[2 * (node - context_of(self, id)->entry) + is_after];
    if (*unknown == NONE)
        *unknown = add_unknown(
            self, (struct point){is_after ? NO_FRAME : id, node},
            pair_key(frame->thread * (MAX_DEPTH + 1) + MAX_DEPTH - frame->depth, node), false);
    return *unknown;
}

static struct position position_at(struct interpreter *self, frame_id id, uint32_t index,
                                   bool is_after)
{
    struct analysis *analysis = self->analysis;
    const struct frame *frame = &self->frames.at[id];
    const struct unfolded_node *node = node_at(self, index);
    struct position position = {frame->listed, NO_STANCE, node->block, 0, frame->continuation};
    if (frame->listed == NO_STANCE)
        position.listed = stance_for(
            analysis, is_after && node->after.locks != NONE ? node->after : node->before);
    const uint32_t locks = analysis->stances.at[position.listed].standing.locks;
    position.actual = frame->phase == NONE
                          ? position.listed
                          : stance_for(analysis, (struct standing){frame->phase, locks});
    return position;
}

static frame_id shared_frame(struct interpreter *self, struct frame frame)
{
    const uint32_t key[] = {frame.context, frame.listed, frame.phase};
    const uint32_t index = intern(self->analysis->pool, &self->shared_keys, key, sizeof key);
    frame.is_shared = true;
    frame.continuation = NO_SET;
    if (index == self->shared_frames.count)
        PUSH(self->analysis->pool, self->shared_frames, add_frame(self, frame));
    return self->shared_frames.at[index];
}

static frame_id callee_frame(struct interpreter *self, struct point call, const struct position *at)
{
    struct analysis *analysis = self->analysis;
    const uint64_t key = pair_key(call.frame, call.node);
    if (map_get(&self->callees, key) != NONE)
        return map_get(&self->callees, key);
    const struct frame caller = self->frames.at[call.frame];
    const uint32_t index = node_at(self, call.node)->callee;
    const struct unfolded_context *context = &analysis->unfolded->contexts.at[index];
    const struct frame frame = {
        .context = index,
        .listed = context->is_plain ? at->listed : NO_STANCE,
        .phase = analysis->slice->atlas->changes_phase[context->instance]
                     ? NONE
                     : stance_at(analysis, at)->standing.phase,
        .continuation = future_after(analysis, at->block, caller.continuation),
        .thread = caller.thread,
        .depth = MIN(caller.depth + 1, MAX_DEPTH),
    };
    const bool is_inlined =
        !analysis->program->instances.at[context->instance].is_recursive &&
        frame.depth <= MAX_INLINE_DEPTH &&
        self->inlined_nodes + context->count <= analysis->precision.inline_nodes;
    self->inlined_nodes += is_inlined ? context->count : 0;
    const frame_id id = is_inlined ? add_frame(self, frame) : shared_frame(self, frame);
    map_put(analysis->pool, &self->callees, key, id);
    return id;
}

static void start_thread(struct interpreter *self, thread_id thread, struct state *state)
{
    if (self->starts[thread] == NONE) {
        const uint32_t root = self->analysis->unfolded->roots[thread];
        const frame_id frame =
            add_frame(self, (struct frame){root, NO_STANCE, NONE, EMPTY, thread, 0, false, NULL});
        self->starts[thread] = add_unknown(self, (struct point){frame, NONE}, 0, true);
    }
    system_give(self->analysis->system, self->starts[thread],
                state_key(self->analysis, state, thread), state, true);
}

/* ---- Edges ----------------------------------------------------------------------------------- */

static function_id function_of(const struct interpreter *self, frame_id frame)
{
    return self->analysis->program->instances.at[context_of(self, frame)->instance].function;
}

/* Takes the state over. */
static void flow_to(struct interpreter *self, struct state *state, const struct position *from,
                    struct point to, bool closes_cycle)
{
    struct analysis *analysis = self->analysis;
    const struct position position = position_at(self, to.frame, to.node, false);
    const set_id live = slice_live(analysis->slice, block_op(analysis->program, position.block, 0));
    struct bundle arrived = {0};
    state_drop_dead(analysis, state, function_of(self, to.frame), live);
    locks_move(analysis, state, from, &position, &arrived);
    for (uint32_t i = 0; i < arrived.count; i++)
        system_give(analysis->system, unknown_at(self, to.frame, to.node, false), arrived.keys[i],
                    arrived.states[i], closes_cycle);
}

static void end_thread(struct analysis *analysis, const struct state *state, thread_id thread)
{
    struct state *message = state_copy(analysis, state);
    octagon_forget(&analysis->universe, &message->numbers, CARRIER);
    state_keep_shared(analysis, message);
    message->past = set_union(analysis->sets, message->past, analysis->thread_writes[thread]);
    system_give(analysis->system, analysis->exits[thread], state_key(analysis, message, thread),
                message, true);
}

/* Passes the state after a node on to all that follows, and frees it. */
static void leave(struct interpreter *self, struct point point, struct state *state,
                  const struct position *from)
{
    struct analysis *analysis = self->analysis;
    const struct unfolded *unfolded = analysis->unfolded;
    const struct frame frame = self->frames.at[point.frame];
    FOR_ROW (index, unfolded->out, point.node) {
        const uint32_t to = unfolded->links.at[index].to;
        flow_to(self, state_copy(analysis, state), from, (struct point){point.frame, to},
                to <= point.node);
    }
    if (node_at(self, point.node)->ends_thread && frame.thread &&
        thread_is_unique(analysis, frame.thread))
        end_thread(analysis, state, frame.thread);
    if (!node_at(self, point.node)->is_exit) {
        state_free(analysis, state);
        return;
    }
    state_drop_dead(analysis, state, function_of(self, point.frame), EMPTY);
    system_give(analysis->system, unknown_at(self, point.frame, point.node, true),
                state_key(analysis, state, frame.thread), state, frame.is_shared);
}

/* ---- Calls ----------------------------------------------------------------------------------- */

/* Copies of the state: one, or one for each outcome of a condition whose value is about to be kept.
 */
static uint32_t split_on(struct analysis *analysis, const struct state *state, expr_id expr,
                         struct state *copies[2])
{
    const bool splits = analysis->precision.splits && is_condition(analysis->program->flow, expr);
    uint32_t count = 0;
    for (uint32_t truth = 0; truth <= splits; truth++) {
        struct state *copy = state_copy(analysis, state);
        const struct evaluator evaluator = state_evaluator(analysis, copy);
        if (splits)
            expr_assume(&evaluator, expr, truth);
        if (copy->numbers.is_empty)
            state_free(analysis, copy);
        else
            copies[count++] = copy;
    }
    return count;
}

static void take_returns(struct interpreter *self, struct point point, frame_id callee,
                         struct unfolded_link link, const struct state *locals)
{
    struct analysis *analysis = self->analysis;
    const struct op *call = block_head(analysis->program, node_at(self, point.node)->block);
    const struct position from = position_at(self, callee, link.exit, true);
    const unknown_id unknown = unknown_at(self, callee, link.exit, true);
    const struct state *returned;
    for (uint32_t i = 0; (returned = system_read(analysis->system, unknown, &i));) {
        struct state *state = state_copy(analysis, returned);
        if (locals)
            octagon_meet(&analysis->universe, &state->numbers, &locals->numbers);
        step_return(analysis, state, call);
        flow_to(self, state, &from, (struct point){point.frame, link.to}, link.to <= point.node);
    }
}

/* A callee that touches no variable of the slice and cannot synchronise is not entered. */
static void skip_call(struct interpreter *self, struct point point, const struct state *before,
                      const struct position *at)
{
    struct analysis *analysis = self->analysis;
    const struct op *call = block_head(analysis->program, at->block);
    struct state *state = state_copy(analysis, before);
    octagon_forget(&analysis->universe, &state->numbers, CARRIER);
    step_return(analysis, state, call);
    if (self->is_skipped)
        self->is_skipped[call->target] = true;
    leave(self, point, state, at);
}

static void run_call(struct interpreter *self, struct point point, const struct state *before,
                     const struct position *at)
{
    struct analysis *analysis = self->analysis;
    const struct unfolded *unfolded = analysis->unfolded;
    const struct op *call = block_head(analysis->program, at->block);
    if (unfolded->contexts.at[node_at(self, point.node)->callee].is_plain &&
        !analysis->slice->is_needed[call->target]) {
        skip_call(self, point, before, at);
        return;
    }
    const frame_id callee = callee_frame(self, point, at);
    const bool is_shared = self->frames.at[callee].is_shared;
    struct state *entries[2], *locals = NULL;
    const uint32_t count =
        split_on(analysis, before, op_argument(analysis->program, call, 0), entries);
    for (uint32_t i = 0; i < count; i++) {
        step_enter(analysis, entries[i], call, is_shared);
        flow_to(self, entries[i], at, (struct point){callee, context_of(self, callee)->entry},
                is_shared);
    }
    if (is_shared) {
        locals = state_copy(analysis, before);
        state_keep_locals(analysis, locals, true);
    }
    FOR_ROW (index, unfolded->out, point.node)
        take_returns(self, point, callee, unfolded->links.at[index], locals);
    if (locals)
        state_free(analysis, locals);
}

/* ---- Threads --------------------------------------------------------------------------------- */

static void run_create(struct interpreter *self, struct state *state, const struct op *op,
                       const struct position *at)
{
    struct analysis *analysis = self->analysis;
    if (analysis->unfolded->roots[op->target] == NONE)
        return;
    const set_id held = locks_before_create(analysis, state, at);
    struct state *child = state_copy(analysis, state);
    step_spawn(analysis, child, op);
    add_own_past(analysis, child, at);
    child->dirty = EMPTY;
    child->owed = set_union(analysis->sets, child->owed, held);
    if (child->numbers.is_empty)
        state_free(analysis, child);
    else
        start_thread(self, op->target, child);
}

/* Locks come first, since they keep relations that the thread's last view may lack. */
static void run_join(struct analysis *analysis, struct state *state, thread_id joined,
                     const struct position ends[2], struct bundle *out)
{
    const struct state *message;
    for (uint32_t i = 0; (message = system_read(analysis->system, analysis->exits[joined], &i));) {
        if (!message_is_possible(analysis, state, message))
            continue;
        struct state *branch = state_copy(analysis, state);
        struct bundle moved = {0};
        branch->seen = set_union(analysis->sets, branch->seen, message->seen);
        locks_move(analysis, branch, &ends[0], &ends[1], &moved);
        for (uint32_t j = 0; j < moved.count; j++) {
            view_learn(analysis, moved.states[j], message, EMPTY);
            add_interference(analysis, moved.states[j], ends[1].actual);
            bundle_add(analysis, out, moved.states[j], stance_at(analysis, ends)->thread);
        }
    }
    state_free(analysis, state);
}

/* ---- Blocks ---------------------------------------------------------------------------------- */

static void observe(struct interpreter *self, op_id op, struct observation seen)
{
    struct value_facts *facts = self->facts;
    uint32_t *index = map_at(facts->pool, &facts->observed, op);
    if (*index == NONE)
        *index = PUSH(facts->pool, facts->observations, seen);
    struct range *range = &facts->observations.at[*index].range;
    *range = range_join(range, &seen.range);
}

static void watch(struct interpreter *self, struct state *state, op_id id, bool is_after)
{
    struct analysis *analysis = self->analysis;
    const struct op *op = &analysis->program->ops.at[id];
    if (!self->facts || !self->is_watched[id] || state->numbers.is_empty ||
        is_after == (analysis->goal == GOAL_FINDINGS))
        return;
    const struct evaluator evaluator = state_evaluator(analysis, state);
    const var_id result = temp_var(analysis->slice, op_result(analysis->program, op));
    if (!is_after)
        observe(self, id, (struct observation){evaluate_extent(&evaluator, op->address), {0}});
    else if (result != NO_VAR)
        observe(self, id,
                (struct observation){operand_of(&evaluator, result).range,
                                     analysis->universe.widths.at[result]});
}

/* Takes the state over. */
static void run_op(struct interpreter *self, struct state *state, op_id id,
                   const struct position *at, struct bundle *out)
{
    struct analysis *analysis = self->analysis;
    const struct resolved *program = analysis->program;
    const struct op *op = &program->ops.at[id];
    const expr_id operand = op_operand(program, op);
    struct bundle ready;
    ready.count = 0;
    watch(self, state, id, false);
    if (op->action == DO_READ && temp_var(analysis->slice, op_result(program, op)) != NO_VAR &&
        state->pending && access_is_whole(analysis->slice->atlas, op)) {
        view_refresh(analysis, state, id, at, &ready);
    } else if (analysis->precision.splits && op->action != DO_GUARD && operand != NO_EXPR) {
        ready.count = split_on(analysis, state, operand, ready.states);
        state_free(analysis, state);
    } else {
        ready.states[ready.count++] = state;
    }
    for (uint32_t i = 0; i < ready.count; i++) {
        if (op->action == DO_POINT)
            state_drop_dead(analysis, ready.states[i], program->instances.at[op->instance].function,
                            slice_live(analysis->slice, id));
        step_apply(analysis, ready.states[i], id, at);
        watch(self, ready.states[i], id, true);
        if (op->action == DO_CREATE && !ready.states[i]->numbers.is_empty)
            run_create(self, ready.states[i], op, at);
        bundle_add(analysis, out, ready.states[i], stance_at(analysis, at)->thread);
    }
}

static void run_block(struct interpreter *self, struct point point, const struct state *before,
                      struct position at)
{
    struct analysis *analysis = self->analysis;
    const struct resolved *program = analysis->program;
    struct bundle bundles[2], *states = &bundles[0], *next = &bundles[1];
    states->count = 1;
    states->states[0] = state_copy(analysis, before);
    for (; at.index < program->blocks.at[at.block].count && states->count; at.index++) {
        const op_id op = block_op(program, at.block, at.index);
        if (self->is_reached)
            self->is_reached[op] = true;
        next->count = 0;
        for (uint32_t i = 0; i < states->count; i++)
            run_op(self, states->states[i], op, &at, next);
        struct bundle *spent = states;
        states = next;
        next = spent;
    }
    const struct position ends[2] = {at, position_at(self, point.frame, point.node, true)};
    const thread_id joined = node_at(self, point.node)->awaited;
    next->count = 0;
    for (uint32_t i = 0; i < states->count; i++) {
        if (joined != NO_THREAD)
            run_join(analysis, states->states[i], joined, ends, next);
        else
            locks_move(analysis, states->states[i], &ends[0], &ends[1], next);
    }
    for (uint32_t i = 0; i < next->count; i++)
        leave(self, point, next->states[i], &ends[1]);
}

static bool evaluate_point(void *context, unknown_id unknown, const void *value)
{
    struct interpreter *self = context;
    struct analysis *analysis = self->analysis;
    if (unknown >= self->points.count || self->points.at[unknown].frame == NO_FRAME)
        return true;
    struct point point = self->points.at[unknown];
    const bool is_start = point.node == NONE;
    point.node = is_start ? context_of(self, point.frame)->entry : point.node;
    const struct position at = position_at(self, point.frame, point.node, false);
    if (is_start) {
        struct state *state = state_copy(analysis, value);
        add_interference(analysis, state, at.actual);
        flow_to(self, state, &at, point, false);
    } else if (node_at(self, point.node)->callee != NONE) {
        if (self->is_reached)
            self->is_reached[block_op(analysis->program, at.block, 0)] = true;
        run_call(self, point, value, &at);
    } else {
        run_block(self, point, value, at);
    }
    return analysis->universe.work <= analysis->precision.budget;
}

/* ---- Reading the solution -------------------------------------------------------------------- */

static bool *choose_watched(const struct analysis *analysis, const ids *targets)
{
    const struct resolved *program = analysis->program;
    bool *is_watched = NEW(analysis->pool, bool, program->ops.count);
    bool *has_target = NEW(analysis->pool, bool, program->instances.count);
    for (uint32_t i = 0; i < targets->count; i++) {
        const struct op *op = &program->ops.at[targets->at[i]];
        const struct step *step = op->step == NO_STEP ? NULL : flow_step(program->flow, op->step);
        has_target[op->instance] = analysis->goal != GOAL_FINDINGS;
        is_watched[targets->at[i]] = analysis->goal == GOAL_FINDINGS && op_is_access(op) && step &&
                                     (step->kind == STEP_LOAD || step->kind == STEP_STORE) &&
                                     op->address == step->address &&
                                     address_root(program->flow, op->address) != NO_VARIABLE;
    }
    for (op_id id = 0; id < program->ops.count; id++)
        is_watched[id] |=
            program->ops.at[id].action == DO_READ && has_target[program->ops.at[id].instance];
    return is_watched;
}

/* All of a skipped callee may be reached, and all that it calls. */
static void reach_skipped(struct interpreter *self)
{
    const struct resolved *program = self->analysis->program;
    ids stack = {0};
    for (instance_id id = 0; id < program->instances.count; id++)
        if (self->is_skipped[id])
            PUSH(self->analysis->pool, stack, id);
    while (stack.count) {
        const instance_id caller = POP(stack);
        FOR_ROW (call, &program->calls, caller) {
            const instance_id callee = program->ops.at[call].target;
            if (!self->is_skipped[callee])
                PUSH(self->analysis->pool, stack, callee);
            self->is_skipped[callee] = true;
        }
    }
    for (op_id id = 0; id < program->ops.count; id++)
        self->is_reached[id] |= self->is_skipped[program->ops.at[id].instance];
}

bool interpret(struct analysis *analysis, const ids *targets, bool *is_reached,
               struct value_facts *facts)
{
    struct interpreter *self = NEW(analysis->pool, struct interpreter, 1);
    self->analysis = analysis;
    struct equations equations = state_equations(analysis);
    equations.evaluate = evaluate_point;
    equations.evaluator = self;
    analysis->system = system_new(analysis->pool, &equations);
    self->starts = new_nones(analysis->pool, analysis->program->threads.count);
    sharing_find(analysis);
    if (analysis->universe.work > analysis->precision.budget)
        return false;
    start_thread(self, 0, state_new(analysis));
    if (!system_run(analysis->system))
        return false;
    self->is_reached = is_reached;
    self->is_skipped = NEW(analysis->pool, bool, analysis->program->instances.count);
    self->is_watched = choose_watched(analysis, targets);
    self->facts = facts;
    system_replay(analysis->system);
    reach_skipped(self);
    return true;
}
