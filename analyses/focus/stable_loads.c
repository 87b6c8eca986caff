/* Finds the loads that give the same value for as long as it is in use.
 *
 * An object is stable if each write of it goes to a block that is not yet published, or comes while
 * no other thread that loads it is alive. A thread's own writes are left: a load whose value may be
 * used after one is not stable, and a path forgets what it knew through the object when it passes
 * one.
 */
#include "analyses/focus/focuser.h"

struct finder {
    struct focuser *focuser;
    const struct order *order;
    const struct resolved *program;
    struct sets *sets;
    struct pool *scratch;
    set_id candidates, changing, not_owning;
    set_id *loaded;  /* by thread */
    set_id *written; /* by phase */
    ids loads;
    uint8_t *transparency; /* by function */
};

/* What the loads of one field or variable have in common, or NONE for any other operation. */
static uint32_t cell_name(const struct focuser *focuser, const struct op *op)
{
    const struct flow *flow = focuser->flow;
    if (op->action != DO_READ || !op->objects || op->flags & IS_ATOMIC || op->step == NO_STEP ||
        flow_step(flow, op->step)->kind != STEP_LOAD ||
        object_base(focuser->program, set_first(focuser->sets, op->objects))->is_private)
        return NONE;
    const enum type_kind kind = flow_type(flow, flow_pointee(flow, op->address))->kind;
    const struct expr *address = flow_expr(flow, op->address);
    while (address->kind == EXPR_INDEX || address->kind == EXPR_DECAY)
        address = flow_expr(flow, address->left);
    if (kind != TYPE_INTEGER && kind != TYPE_POINTER)
        return NONE;
    return address->kind == EXPR_VARIABLE ? 2 * address->variable
           : address->kind == EXPR_FIELD  ? 2 * address->field + 1
                                          : NONE;
}

static void list_loads(struct finder *finder)
{
    const struct resolved *program = finder->program;
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        if (!op_is_reached(finder->order->paths, id) || cell_name(finder->focuser, op) == NONE)
            continue;
        PUSH(finder->scratch, finder->loads, id);
        if (program->instances.at[op->instance].is_synchronising &&
            !set_within(finder->sets, op->objects, finder->candidates))
            finder->candidates = set_union(finder->sets, finder->candidates, op->objects);
    }
}

static void note_loads(struct finder *finder)
{
    const struct order *order = finder->order;
    struct map seen = {0};
    for (uint32_t i = 0; i < finder->loads.count; i++) {
        const struct op *op = &finder->program->ops.at[finder->loads.at[i]];
        if (!set_within(finder->sets, op->objects, finder->candidates))
            continue;
        const set_id situations = block_situations(order, op->block);
        uint32_t *is_seen = map_at(finder->scratch, &seen, pair_key(situations, op->objects));
        thread_id last = NO_THREAD;
        FOR_SET (situation, finder->sets, *is_seen == NONE ? situations : EMPTY) {
            const thread_id thread = order->phases.at[order->situations.at[situation].phase].thread;
            if (thread != last)
                finder->loaded[thread] =
                    set_union(finder->sets, finder->loaded[thread], op->objects);
            last = thread;
        }
        *is_seen = true;
    }
}

static void note_write(struct finder *finder, op_id id)
{
    struct sets *sets = finder->sets;
    const struct op *op = &finder->program->ops.at[id];
    const set_id objects = set_intersect(sets, op->objects, finder->candidates);
    const enum privacy privacy = access_privacy(finder->focuser->publication, id);
    set_id *written = &finder->focuser->plans[op->instance].written;
    FOR_SET (situation, sets,
             privacy == MAY_BE_PUBLISHED ? block_situations(finder->order, op->block) : EMPTY) {
        const phase_id phase = finder->order->situations.at[situation].phase;
        finder->written[phase] = set_union(sets, finder->written[phase], objects);
    }
    if (privacy != NEW_HERE)
        *written = set_union(sets, *written, objects);
    if (!set_within(sets, objects, finder->not_owning) &&
        !stores_sole_pointer(finder->focuser->publication, id))
        finder->not_owning = set_union(sets, finder->not_owning, objects);
}

static void find_changing(struct finder *finder)
{
    const struct order *order = finder->order;
    struct sets *sets = finder->sets;
    for (op_id id = 0; id < finder->program->ops.count; id++) {
        if (op_changes_value(&finder->program->ops.at[id]) && op_is_reached(order->paths, id) &&
            set_meets(sets, finder->program->ops.at[id].objects, finder->candidates))
            note_write(finder, id);
        task_tick(pool_task(finder->scratch));
    }
    for (phase_id writer = 0; writer < order->phases.count; writer++) {
        set_id loaded = EMPTY;
        thread_id last = NO_THREAD;
        for (phase_id other = 0; finder->written[writer] && other < order->phases.count; other++)
            if (order->phases.at[other].thread != last && phases_parallel(order, writer, other))
                loaded =
                    set_union(sets, loaded, finder->loaded[last = order->phases.at[other].thread]);
        finder->changing =
            set_union(sets, finder->changing, set_intersect(sets, finder->written[writer], loaded));
    }
}

static void spread_writes(struct finder *finder, const ids *callees_first)
{
    const struct resolved *program = finder->program;
    struct plan *plans = finder->focuser->plans;
    for (instance_id id = 0; id < program->instances.count; id++)
        plans[id].written = set_intersect(finder->sets, plans[id].written, finder->focuser->stable);
    for (bool is_changed = true; is_changed;) {
        is_changed = false;
        for (uint32_t i = 0; i < callees_first->count; i++) {
            struct plan *plan = &plans[callees_first->at[i]];
            const set_id before = plan->written;
            FOR_ROW (call, &program->calls, callees_first->at[i])
                plan->written = set_union(finder->sets, plan->written,
                                          plans[program->ops.at[call].target].written);
            is_changed |= plan->written != before;
        }
    }
}

static void extend_life(const struct flow *flow, expr_id id, step_id until, step_id *ends)
{
    if (id == NO_EXPR)
        return;
    const struct expr *expr = flow_expr(flow, id);
    if (expr->kind == EXPR_TEMP) {
        ends[expr->temp] = MAX(ends[expr->temp], until);
    } else if (expr->kind >= EXPR_FIELD) {
        extend_life(flow, expr->left, until, ends);
        extend_life(flow, expr->right, until, ends);
    }
}

/* For each temporary of a function, the last step whose symbols may be built from its value. */
static void find_lives(const struct focuser *focuser, const struct function *function,
                       step_id *ends)
{
    const struct flow *flow = focuser->flow;
    for (step_id id = function->entry + function->reached_count; id-- > function->entry;) {
        const struct step *step = flow_step(flow, id);
        step_id until = id;
        if (step->kind == STEP_STORE && ssa_register(focuser->symbols.ssa, step) != NO_VARIABLE)
            until = NO_STEP;
        else if (step->result != NO_TEMP)
            until = MAX(id, ends[step->result]);
        extend_life(flow, step->address, until, ends);
        extend_life(flow, step->value, until, ends);
        for (uint32_t i = 0; step->kind == STEP_CALL && i < step->argument_count; i++)
            extend_life(flow, flow_argument(flow, step, i), until, ends);
    }
}

/* Marks the loads of an instance whose values may outlive a write by the same thread. */
static void find_overtaken(struct finder *finder, instance_id instance, step_id *ends,
                           bool *is_unstable)
{
    struct focuser *focuser = finder->focuser;
    const struct resolved *program = finder->program;
    const struct ops ops = instance_ops(program, instance);
    ids writers = {0};
    set_id written = EMPTY;
    for (uint32_t i = 0; i < ops.count; i++) {
        const set_id objects = stable_written(focuser, &program->ops.at[ops.at[i]]);
        if (objects)
            PUSH(finder->scratch, writers, ops.at[i]);
        written = set_union(finder->sets, written, objects);
    }
    finder->transparency[program->instances.at[instance].function] |=
        IS_TRANSPARENT | (written ? CHANGES_LOADED : 0);
    if (written)
        find_lives(focuser, &focuser->flow->functions.at[program->instances.at[instance].function],
                   ends);
    for (uint32_t i = 0; written && i < ops.count; i++) {
        const struct op *load = &program->ops.at[ops.at[i]];
        if (!set_meets(finder->sets, load->objects, written) || cell_name(focuser, load) == NONE)
            continue;
        const step_id end = ends[flow_step(focuser->flow, load->step)->result];
        for (uint32_t j = 0; j < writers.count && !is_unstable[load->step]; j++) {
            const struct op *writer = &program->ops.at[writers.at[j]];
            is_unstable[load->step] =
                writer->step > load->step && writer->step <= end &&
                set_meets(finder->sets, load->objects, stable_written(focuser, writer));
        }
        task_tick(pool_task(finder->scratch));
    }
    DROP(finder->scratch, writers);
}

/* Whether an initialiser or outside code may set one of the objects, or another cell may lie over
 * one. */
static bool has_other_names(const struct resolved *program, set_id objects)
{
    FOR_SET (object, program->sets, objects) {
        const struct location *at = &program->locations.at[program->objects.at[object].location];
        const struct base *base = object_base(program, object);
        int64_t initial;
        if (base->kind == BASE_VIEW || base_outermost(program, base)->kind == BASE_OUTSIDE ||
            (base->kind == BASE_VARIABLE && base->storage != STORAGE_AUTOMATIC &&
             (!resolved_initial_value(program, object, &initial) || initial != 0)))
            return true;
        for (; at->kind != AT_ROOT; at = &program->locations.at[at->parent])
            if (flow_type(program->flow, program->locations.at[at->parent].type)->kind ==
                TYPE_UNION)
                return true;
    }
    return false;
}

static void name_cells(struct finder *finder, bool *is_unstable)
{
    struct focuser *focuser = finder->focuser;
    uint32_t *cells = new_nones(focuser->pool, focuser->flow->steps.count);
    struct map index = {0};
    for (uint32_t i = 0; i < finder->loads.count; i++) {
        const struct op *op = &finder->program->ops.at[finder->loads.at[i]];
        is_unstable[op->step] |= !set_within(finder->sets, op->objects, focuser->stable);
    }
    for (uint32_t i = 0; i < finder->loads.count; i++) {
        const struct op *op = &finder->program->ops.at[finder->loads.at[i]];
        if (is_unstable[op->step])
            continue;
        uint32_t *cell = map_at(finder->scratch, &index, cell_name(focuser, op));
        if (*cell == NONE)
            *cell = PUSH(focuser->pool, focuser->cells, (struct stable_cell){EMPTY, false});
        focuser->cells.at[*cell].objects =
            set_union(finder->sets, focuser->cells.at[*cell].objects, op->objects);
        cells[op->step] = *cell;
    }
    set_id in_cells = EMPTY;
    for (uint32_t i = 0; i < focuser->cells.count; i++) {
        const set_id objects = focuser->cells.at[i].objects;
        finder->not_owning = set_union(finder->sets, finder->not_owning,
                                       set_intersect(finder->sets, in_cells, objects));
        in_cells = set_union(finder->sets, in_cells, objects);
    }
    for (uint32_t i = 0; i < focuser->cells.count; i++) {
        struct stable_cell *cell = &focuser->cells.at[i];
        cell->is_owning = !set_meets(finder->sets, cell->objects, finder->not_owning) &&
                          !has_other_names(finder->program, cell->objects);
    }
    focuser->symbols.loads = cells;
    focuser->symbols.transparency = finder->transparency;
}

set_id stable_written(const struct focuser *focuser, const struct op *op)
{
    if (op->action == DO_CALL)
        return focuser->plans[op->target].written;
    return op_changes_value(op) && set_meets(focuser->sets, op->objects, focuser->stable)
               ? set_intersect(focuser->sets, op->objects, focuser->stable)
               : EMPTY;
}

void find_stable_loads(struct focuser *focuser, const struct order *plain, const ids *callees_first)
{
    const struct resolved *program = focuser->program;
    struct pool *scratch = pool_new(pool_task(focuser->pool));
    struct finder finder = {.focuser = focuser,
                            .order = plain,
                            .program = program,
                            .sets = program->sets,
                            .scratch = scratch,
                            .transparency =
                                NEW(focuser->pool, uint8_t, program->flow->functions.count),
                            .loaded = NEW(scratch, set_id, program->threads.count),
                            .written = NEW(scratch, set_id, plain->phases.count)};
    bool *is_unstable = NEW(scratch, bool, focuser->flow->steps.count);
    step_id *ends = NEW(scratch, step_id, focuser->flow->temps.count);
    list_loads(&finder);
    note_loads(&finder);
    find_changing(&finder);
    focuser->stable = set_minus(finder.sets, finder.candidates, finder.changing);
    spread_writes(&finder, callees_first);
    for (instance_id id = 0; id < program->instances.count; id++)
        if (program->instances.at[id].function != NO_FUNCTION)
            find_overtaken(&finder, id, ends, is_unstable);
    name_cells(&finder, is_unstable);
    pool_free(scratch);
}
