/* Reads and writes of memory, and what a thread learns from the write that it reads.
 *
 * The order among writes follows Kusano and Wang, "Flow-Sensitive Composition of Thread-Modular
 * Abstract Interpretation". Their combinations of reads-from choices are the parts of a state here,
 * and their must-happen-before relation travels with the messages as `seen` and `past`. */
#include "analyses/values/analysis.h"

#include <string.h>

static bool is_stale(const struct analysis *analysis, const struct state *state, var_id var)
{
    return set_meets(analysis->sets, state->pending, analysis->sharing[var].writes);
}

static set_id writes_among(struct analysis *analysis, set_id events, var_id var)
{
    return set_intersect(analysis->sets, events, analysis->sharing[var].writes);
}

static void clear_pending(struct analysis *analysis, struct state *state, var_id var)
{
    state->pending = set_minus(analysis->sets, state->pending, analysis->sharing[var].writes);
}

static struct range view_of(const struct analysis *analysis, const struct state *state, var_id var)
{
    return octagon_range(&analysis->universe, &state->numbers, var);
}

/* The variable may now also hold one of these values, whatever the others hold. */
static void add_values(struct analysis *analysis, struct state *state, var_id var,
                       const struct range *values)
{
    if (!values->count)
        return;
    const struct range view = view_of(analysis, state, var);
    const struct range both = range_join(&view, values);
    octagon_set(&analysis->universe, &state->numbers, var, &both);
}

bool message_is_possible(const struct analysis *analysis, const struct state *state,
                         const struct state *message)
{
    return set_within(analysis->sets, message->seen, state->done);
}

/* What these writes can have written by now. */
static struct range written_by(struct analysis *analysis, const struct state *state, set_id writes)
{
    struct range values = {0};
    FOR_SET (event, analysis->sets, writes) {
        const unknown_id unknown = analysis->events.at[event].message;
        const struct state *message;
        analysis->universe.work += 16;
        for (uint32_t i = 0; (message = system_read(analysis->system, unknown, &i));) {
            const struct range value = view_of(analysis, message, CARRIER);
            if (message_is_possible(analysis, state, message))
                values = range_join(&values, &value);
        }
    }
    return values;
}

void view_settle(struct analysis *analysis, struct state *state, var_id var)
{
    const struct range values =
        written_by(analysis, state, writes_among(analysis, state->pending, var));
    add_values(analysis, state, var, &values);
    clear_pending(analysis, state, var);
}

/* ---- Writes ---------------------------------------------------------------------------------- */

/* Library functions that leave zeros, if the argument with this index is zero or NONE. */
static const struct {
    const char *name;
    uint32_t filler;
} clearers[] = {
    {"memset", 1},
    {"__builtin_memset", 1},
    {"bzero", NONE},
    {"calloc", NONE},
};

static bool is_zero(const struct flow *flow, expr_id id)
{
    const struct expr *expr = id == NO_EXPR ? NULL : flow_expr(flow, flow_strip_casts(flow, id));
    return expr && expr->kind == EXPR_CONSTANT && !expr->value;
}

/* Whether the op sets every byte of its objects to zero. */
static bool clears(const struct flow *flow, const struct op *op)
{
    const struct step *step = op->step == NO_STEP ? NULL : flow_step(flow, op->step);
    if (!step || (op->action == DO_WRITE && !(op->flags & IS_SURE)))
        return false;
    if (step->kind == STEP_STORE)
        return is_zero(flow, step->value) && !(step->flags & STEP_PARTIAL);
    const function_id callee = step->kind == STEP_CALL ? flow_callee(flow, step) : NO_FUNCTION;
    if (callee == NO_FUNCTION || flow->functions.at[callee].entry != NO_STEP)
        return false;
    for (uint32_t i = 0; i < LENGTH(clearers); i++)
        if (!strcmp(clearers[i].name, flow->functions.at[callee].name))
            return clearers[i].filler == NONE ||
                   is_zero(flow, flow_argument(flow, step, clearers[i].filler));
    return false;
}

static struct operand value_written(const struct evaluator *evaluator, const struct op *op,
                                    object_id object)
{
    const struct resolved *program = evaluator->slice->atlas->program;
    const struct base *base = object_base(program, object);
    struct operand value = operand_any();
    int64_t initial;
    if (op->action == DO_WRITE && access_is_whole(evaluator->slice->atlas, op))
        return expr_value(evaluator, op_operand(program, op));
    if (clears(program->flow, op))
        value.range = range_of(0);
    else if (op->action == DO_DECLARE && base->kind == BASE_VARIABLE &&
             base->storage != STORAGE_AUTOMATIC &&
             resolved_initial_value(program, object, &initial))
        value.range = range_of(initial);
    return value;
}

static void publish(struct analysis *analysis, struct state *state, event_id event,
                    const struct range *value, const struct position *position)
{
    struct sets *sets = analysis->sets;
    const var_id var = analysis->events.at[event].var;
    state->done = set_add(sets, state->done, event);
    state->seen = set_add(sets, state->seen, event);
    state->heard = set_add(sets, state->heard, event);
    state->dirty = set_union(sets, state->dirty, analysis->sharing[var].wards);
    if (state->numbers.is_empty)
        return;
    struct state *message;
    if (analysis->precision.splits) {
        message = state_copy(analysis, state);
        state_keep_shared(analysis, message);
        add_own_past(analysis, message, position);
    } else {
        message = state_new(analysis);
        message->seen = state->seen;
    }
    octagon_set(&analysis->universe, &message->numbers, CARRIER, value);
    system_give(analysis->system, analysis->events.at[event].message,
                state_key(analysis, message, stance_at(analysis, position)->thread), message, true);
}

static unknown_id lone_write(struct analysis *analysis, op_id op, var_id var)
{
    uint32_t *unknown = map_at(analysis->pool, &analysis->lone_writes, pair_key(op, var));
    if (*unknown == NONE)
        *unknown = system_add(analysis->system, (struct unknown_traits){0, 1, true});
    return *unknown;
}

static void publish_alone(struct analysis *analysis, op_id op, var_id var,
                          const struct range *value)
{
    if (!analysis->precision.splits || !analysis->sharing[var].writes || !value->count)
        return;
    struct state *message = state_new(analysis);
    octagon_set(&analysis->universe, &message->numbers, CARRIER, value);
    system_give(analysis->system, lone_write(analysis, op, var), 0, message, true);
}

/* `is_aimed` if the pointer's value leaves only this variable. */
static void write_var(struct analysis *analysis, struct state *state, op_id id, var_id var,
                      bool is_aimed, const struct position *position)
{
    const struct op *op = &analysis->program->ops.at[id];
    const struct var *about = &analysis->slice->vars.at[var];
    struct evaluator evaluator = state_evaluator(analysis, state);
    evaluator.wraps = op->flags & IS_ATOMIC;
    const struct operand value = value_written(&evaluator, op, about->object);
    const struct range range = operand_converted(&value, analysis->universe.widths.at[var]).range;
    const bool replaces = op->flags & IS_SURE || (is_aimed && about->is_single) ||
                          (op->action == DO_DECLARE && op->step == NO_STEP);
    if (!replaces)
        add_values(analysis, state, var, &range);
    else if (about->is_single)
        var_assign(&evaluator, var, &value);
    else
        octagon_set(&analysis->universe, &state->numbers, var, &range);
    if (!about->is_shared || !position)
        return;
    if (replaces)
        clear_pending(analysis, state, var);
    if (stance_at(analysis, position)->is_alone) {
        publish_alone(analysis, id, var, &range);
        return;
    }
    add_interference(analysis, state, position->actual);
    const uint32_t of_op = map_get(&analysis->op_writes, id);
    const event_id event =
        event_at(analysis, position, writes_among(analysis, of_op == NONE ? EMPTY : of_op, var));
    if (event != NO_EVENT)
        publish(analysis, state, event, &range, position);
}

void view_write(struct analysis *analysis, struct state *state, op_id id,
                const struct position *position)
{
    const struct resolved *program = analysis->program;
    const struct op *op = &program->ops.at[id];
    if (op->action == DO_WRITE && set_count(program->sets, op->objects) > MAX_ACCESS_OBJECTS)
        return;
    const struct evaluator evaluator = state_evaluator(analysis, state);
    const set_id objects = access_targets(&evaluator, op);
    const bool is_aimed = objects != op->objects && set_count(program->sets, objects) == 1;
    analysis->universe.work += set_count(program->sets, objects);
    FOR_SET (object, program->sets, objects)
        if (object_var(analysis->slice, object) != NO_VAR)
            write_var(analysis, state, id, object_var(analysis->slice, object), is_aimed, position);
}

/* ---- Learning from a message ----------------------------------------------------------------- */

/* The variable was last written either before the message, and so holds what it held then, or by a
 * write that can come later. Pending writes of the first kind move into the view. True if there
 * are no others, and the sender's view was up to date. */
static bool learn_var(struct analysis *analysis, struct state *state, const struct state *message,
                      var_id var)
{
    struct sets *sets = analysis->sets;
    const set_id done = writes_among(analysis, state->done, var);
    const set_id later = set_minus(sets, done, message->past);
    const set_id unseen = set_intersect(sets, done, message->pending);
    if (!later && !unseen && analysis->slice->vars.at[var].is_single)
        return true;
    const set_id pending = writes_among(analysis, state->pending, var);
    const set_id earlier = set_intersect(sets, pending, message->past);
    const struct range view = view_of(analysis, state, var), sent = view_of(analysis, message, var);
    const struct range missed = written_by(analysis, state, unseen);
    const struct range then = range_join(&sent, &missed);
    const struct range since = written_by(analysis, state, later);
    const struct range possible = range_join(&then, &since);
    const struct range kept = range_meet(&view, &possible);
    if (!pending) {
        octagon_restrict(&analysis->universe, &state->numbers, var, &kept);
        return false;
    }
    /* Taking the lock tells more of a guarded variable, unless the view is known to be outdated. */
    if (range_within(&view, &kept) && (!earlier || analysis->sharing[var].guardians))
        return false;
    const struct range written = written_by(analysis, state, earlier);
    const struct range surviving = range_meet(&written, &then);
    const struct range values = range_join(&kept, &surviving);
    if (!values.count && pending != earlier && !analysis->slice->vars.at[var].is_single)
        return false;
    if (values.count || pending == earlier)
        octagon_set(&analysis->universe, &state->numbers, var, &values);
    state->pending = set_minus(sets, state->pending, earlier);
    return false;
}

void view_learn(struct analysis *analysis, struct state *state, const struct state *message,
                set_id current)
{
    struct sets *sets = analysis->sets;
    const ids *shared = &analysis->slice->shared;
    analysis->universe.work += 4 * shared->count;
    for (uint32_t i = 0; i < shared->count; i++) {
        const var_id var = shared->at[i];
        if (!set_has(sets, current, var) &&
            (!analysis->sharing[var].writes || !learn_var(analysis, state, message, var)))
            continue;
        if (is_stale(analysis, state, var))
            octagon_forget(&analysis->universe, &state->numbers, var);
        clear_pending(analysis, state, var);
        current = set_add(sets, current, var);
    }
    for (uint32_t i = 0; i < shared->count && current; i++)
        if (!analysis->sharing[shared->at[i]].writes)
            current = set_add(sets, current, shared->at[i]);
    struct state *known = state_copy(analysis, message);
    state_keep_only(analysis, known, current);
    octagon_meet(&analysis->universe, &state->numbers, &known->numbers);
    state_free(analysis, known);
    state->seen = set_union(sets, state->seen, message->seen);
    state->past = set_union(sets, state->past, message->past);
}

/* ---- Reads ----------------------------------------------------------------------------------- */

/* The engine does not follow declarations and allocations into threads that are running already. */
static bool may_reach(const struct analysis *analysis, op_id write, op_id read, var_id var)
{
    const struct unfolded *unfolded = analysis->unfolded;
    const struct op *op = &analysis->program->ops.at[write];
    return !unfolded->reaches || op->action != DO_WRITE || op->flags & IS_ALLOCATION ||
           unfolded->reaches(unfolded->engine, write, read, analysis->slice->vars.at[var].object);
}

/* Those of the events that write the variable and can reach the read. */
static set_id visible_writes(struct analysis *analysis, set_id events, op_id read, var_id var)
{
    const set_id writes = writes_among(analysis, events, var);
    set_id visible = writes;
    analysis->universe.work += 4 * set_count(analysis->sets, writes);
    FOR_SET (event, analysis->sets, writes)
        if (!may_reach(analysis, analysis->events.at[event].op, read, var))
            visible = set_minus(analysis->sets, visible, set_of(analysis->sets, event));
    return visible;
}

/* The view, too, may come from a write that cannot reach this read. It is up to date. */
static void keep_visible(struct analysis *analysis, struct state *state, op_id read, var_id var)
{
    const set_id visible = visible_writes(analysis, state->done, read, var);
    const set_id hidden =
        set_minus(analysis->sets, writes_among(analysis, state->done, var), visible);
    if (set_within(analysis->sets, hidden, state->heard))
        return;
    struct range values = written_by(analysis, state, visible);
    FOR_ROW (write, &analysis->slice->atlas->writers, analysis->slice->vars.at[var].object) {
        uint32_t cursor = 0;
        const struct state *message =
            may_reach(analysis, write, read, var)
                ? system_read(analysis->system, lone_write(analysis, write, var), &cursor)
                : NULL;
        const struct range value = message ? view_of(analysis, message, CARRIER) : values;
        values = range_join(&values, &value);
        analysis->universe.work += 16;
    }
    octagon_restrict(&analysis->universe, &state->numbers, var, &values);
}

/* Adds the states in which the read sees this write. */
static void read_from(struct analysis *analysis, const struct state *state, event_id id,
                      const struct position *position, struct bundle *out)
{
    const struct event event = analysis->events.at[id];
    const struct state *message;
    for (uint32_t i = 0; (message = system_read(analysis->system, event.message, &i));) {
        if (!message_is_possible(analysis, state, message))
            continue;
        struct state *branch = state_copy(analysis, state);
        const struct range value = view_of(analysis, message, CARRIER);
        view_learn(analysis, branch, message, set_of(analysis->sets, event.var));
        octagon_restrict(&analysis->universe, &branch->numbers, event.var, &value);
        add_interference(analysis, branch, position->actual);
        bundle_add(analysis, out, branch, stance_at(analysis, position)->thread);
    }
}

/* Splits off the writes that are sure and whose thread is unique, and gives the rest. */
static set_id split_read(struct analysis *analysis, const struct state *state, set_id writes,
                         const struct position *position, struct bundle *out)
{
    set_id rest = EMPTY;
    FOR_SET (id, analysis->sets, writes) {
        const struct event event = analysis->events.at[id];
        const struct op *write = &analysis->program->ops.at[event.op];
        if (write->flags & IS_SURE && set_count(analysis->program->sets, write->objects) == 1 &&
            thread_is_unique(analysis, analysis->stances.at[event.stance].thread))
            read_from(analysis, state, id, position, out);
        else
            rest = set_add(analysis->sets, rest, id);
    }
    return rest;
}

void view_refresh(struct analysis *analysis, struct state *state, op_id id,
                  const struct position *position, struct bundle *out)
{
    const struct resolved *program = analysis->program;
    const struct evaluator evaluator = state_evaluator(analysis, state);
    const set_id objects = access_targets(&evaluator, &program->ops.at[id]);
    const bool is_sure = set_count(program->sets, objects) == 1;
    FOR_SET (object, program->sets, objects) {
        const var_id var = object_var(analysis->slice, object);
        if (var == NO_VAR || !is_stale(analysis, state, var))
            continue;
        if (analysis->atomic_guardian != NONE &&
            set_has(analysis->sets, analysis->sharing[var].guardians, analysis->atomic_guardian))
            locks_observe(analysis, &state, analysis->atomic_guardian);
        if (!is_sure || !analysis->slice->vars.at[var].is_single) {
            view_settle(analysis, state, var);
            continue;
        }
        set_id writes = visible_writes(analysis, state->pending, id, var);
        if (analysis->precision.splits)
            writes = split_read(analysis, state, writes, position, out);
        const struct range values = written_by(analysis, state, writes);
        add_values(analysis, state, var, &values);
        clear_pending(analysis, state, var);
        if (analysis->precision.splits && object_base(program, object)->kind == BASE_VARIABLE &&
            object_base(program, object)->storage == STORAGE_STATIC)
            keep_visible(analysis, state, id, var);
    }
    add_interference(analysis, state, position->actual);
    bundle_add(analysis, out, state, stance_at(analysis, position)->thread);
}

void view_load(struct analysis *analysis, struct state *state, const struct op *op)
{
    const struct resolved *program = analysis->program;
    const struct evaluator evaluator = state_evaluator(analysis, state);
    const var_id result = temp_var(analysis->slice, op_result(program, op));
    struct operand value = operand_any();
    if (result != NO_VAR && access_is_whole(analysis->slice->atlas, op)) {
        const set_id objects = access_targets(&evaluator, op);
        value.range.count = 0;
        FOR_SET (object, program->sets, objects) {
            const var_id var = object_var(analysis->slice, object);
            const struct range view =
                var == NO_VAR ? operand_any().range : view_of(analysis, state, var);
            value.range = range_join(&value.range, &view);
            if (var != NO_VAR && set_count(program->sets, objects) == 1 &&
                analysis->slice->vars.at[var].is_single)
                value = operand_of(&evaluator, var);
        }
    }
    var_assign(&evaluator, result, &value);
}
