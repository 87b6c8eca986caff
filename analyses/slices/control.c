/* Control dependence, from post-dominators.
 *
 * Halts, endless loops and calls that may not return all get an edge to one end, so what follows
 * them depends on them. The graph is the source's, so a branch that an instance's constant
 * arguments decide still controls its arms. */
#include "analyses/slices/control.h"

#include "core/ir/dominators.h"

struct control {
    bool *may_stop; /* by instance */
    const struct units **units;
    ids answer;
};

/* Nodes are the units, then one after each unit that may stop, then the end. */
struct drawing {
    lf_program *program;
    struct pool *scratch;
    const struct instance *instance;
    uint32_t unit_count, node_count;
    pairs edges;
    bool *is_guard;
};

static bool stops_by_itself(const struct resolved *program, op_id id)
{
    const struct op *op = &program->ops.at[id];
    if (op->action == DO_THROW)
        return !(op->flags & IS_CANCEL);
    if (op->action == DO_GUARD && op->address != NO_EXPR) /* an assumption */
        return true;
    return block_halts(program, op->block) &&
           block_op(program, op->block, program->blocks.at[op->block].count - 1) == id;
}

/* By the contract, nothing depends on whether outside code exits. */
static bool is_outside_exit(const struct op *op)
{
    return op->action == DO_CALL && op->flags & IS_OUTSIDE;
}

static bool *find_stopping(lf_program *owner, struct pool *scratch)
{
    const struct resolved *program = &owner->resolved;
    bool *may_stop = NEW(owner->pool, bool, program->instances.count),
         *returns = NEW(scratch, bool, program->blocks.count);
    const struct rows predecessors = rows_reversed(scratch, &program->successors);
    pairs upward = {0};
    for (instance_id id = 0; id < program->instances.count; id++)
        returns[program->ops.at[program->instances.at[id].exit].block] = true;
    graph_spread(scratch, &predecessors, returns);
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        if (!op_is_reached(owner->paths, id) || is_outside_exit(op))
            continue;
        may_stop[op->instance] |=
            stops_by_itself(program, id) || (!returns[op->block] && op->action != DO_THROW);
        if (op->action == DO_CALL)
            PUSH(scratch, upward, (struct pair){op->target, op->instance});
    }
    const struct rows callers = rows_from(scratch, program->instances.count, &upward, false);
    graph_spread(scratch, &callers, may_stop);
    return may_stop;
}

static struct control *control_of(lf_program *program)
{
    if (program->control)
        return program->control;
    struct pool *scratch = pool_new(&program->task);
    struct control *control = NEW(program->pool, struct control, 1);
    control->may_stop = find_stopping(program, scratch);
    control->units = NEW(program->pool, const struct units *, program->resolved.instances.count);
    pool_free(scratch);
    return program->control = control;
}

bool op_may_stop(lf_program *program, op_id id)
{
    const struct op *op = &program->resolved.ops.at[id];
    return op->action == DO_CALL ? !is_outside_exit(op) && control_of(program)->may_stop[op->target]
                                 : stops_by_itself(&program->resolved, id);
}

bool op_decides(lf_program *program, const struct units *units, uint32_t unit, op_id op)
{
    return row_size(&units->ops, unit) == 1 || op_may_stop(program, op);
}

static void add_edge(struct drawing *drawing, uint32_t from, uint32_t to)
{
    PUSH(drawing->scratch, drawing->edges, (struct pair){from, to});
}

/* The position in resolved.order at which a block's operations start, within its instance. */
static uint32_t block_offset(const struct drawing *drawing, block_id block)
{
    const struct resolved *program = &drawing->program->resolved;
    return program->blocks.at[block].first -
           program->blocks.at[drawing->instance->first_block].first;
}

static void draw_steps(struct drawing *drawing, const struct function *function)
{
    const struct flow *flow = &drawing->program->flow;
    drawing->unit_count = function->step_count;
    for (uint32_t unit = 0; unit < function->reached_count; unit++) {
        const struct step *step = flow_step(flow, function->entry + unit);
        for (uint32_t i = 0; i < step->successor_count; i++)
            add_edge(drawing, unit, flow_successor(flow, step, i) - function->entry);
    }
}

static void draw_operations(struct drawing *drawing)
{
    const struct resolved *program = &drawing->program->resolved;
    for (uint32_t i = 0; i < drawing->instance->block_count; i++) {
        const block_id block = drawing->instance->first_block + i;
        for (uint32_t j = 1; j < program->blocks.at[block].count; j++, drawing->unit_count++)
            add_edge(drawing, drawing->unit_count, drawing->unit_count + 1);
        FOR_ROW (next, &program->successors, block)
            add_edge(drawing, drawing->unit_count, block_offset(drawing, next));
        drawing->unit_count++;
    }
}

/* Draws the units' graph, and sorts the operations into them. */
static void draw(struct drawing *drawing, struct units *units)
{
    lf_program *owner = drawing->program;
    const struct resolved *program = &owner->resolved;
    const struct instance *instance = drawing->instance;
    const struct function *function =
        instance->function == NO_FUNCTION ? NULL : &owner->flow.functions.at[instance->function];
    const bool has_steps = function && function->entry != NO_STEP;
    pairs members = {0};
    if (has_steps)
        draw_steps(drawing, function);
    else if (function)
        draw_operations(drawing);
    else
        drawing->unit_count = 1;
    drawing->is_guard = NEW(drawing->scratch, bool, 2 * (size_t)drawing->unit_count + 1);
    for (uint32_t unit = 0; has_steps && unit < drawing->unit_count; unit++)
        drawing->is_guard[unit] =
            flow_step(&owner->flow, function->entry + unit)->kind == STEP_GUARD;
    for (block_id block = instance->first_block;
         block < instance->first_block + instance->block_count; block++) {
        for (uint32_t i = 0; i < program->blocks.at[block].count; i++) {
            const op_id op = block_op(program, block, i);
            const uint32_t unit = has_steps  ? program->ops.at[op].step - function->entry
                                  : function ? block_offset(drawing, block) + i
                                             : 0;
            if (op == instance->exit)
                units->exit = unit;
            drawing->is_guard[unit] |= !has_steps && program->ops.at[op].action == DO_GUARD;
            if (op_is_reached(owner->paths, op))
                PUSH(drawing->scratch, members, (struct pair){unit, op});
        }
    }
    units->ops = rows_from(owner->pool, drawing->unit_count, &members, false);
    for (uint32_t unit = 0; unit < drawing->unit_count; unit++)
        sort_unique(units->ops.at + units->ops.start[unit], row_size(&units->ops, unit));
}

/* Gives each unit that may stop a node of its own for going on, and leads every way out, and the
 * head of every endless loop, to the end. */
static void add_end(struct drawing *drawing, const struct units *units)
{
    uint32_t *onward = new_nones(drawing->scratch, drawing->unit_count), end = drawing->unit_count;
    for (uint32_t unit = 0; unit < drawing->unit_count; unit++)
        FOR_ROW (op, &units->ops, unit)
            if (onward[unit] == NONE && op_may_stop(drawing->program, op))
                onward[unit] = end++;
    for (uint32_t i = 0; i < drawing->edges.count; i++)
        if (onward[drawing->edges.at[i].from] != NONE)
            drawing->edges.at[i].from = onward[drawing->edges.at[i].from];
    for (uint32_t unit = 0; unit < drawing->unit_count; unit++) {
        if (onward[unit] != NONE) {
            add_edge(drawing, unit, onward[unit]);
            add_edge(drawing, unit, end);
        }
    }
    drawing->node_count = end + 1;
    const struct rows graph = rows_from(drawing->scratch, end + 1, &drawing->edges, false);
    const struct components components = graph_components(drawing->scratch, &graph);
    bool *is_left = NEW(drawing->scratch, bool, components.count);
    for (uint32_t i = 0; i < drawing->edges.count; i++) {
        const struct pair edge = drawing->edges.at[i];
        is_left[components.of[edge.from]] |= components.of[edge.from] != components.of[edge.to];
    }
    for (uint32_t node = 0; node < end; node++) {
        if (!is_left[components.of[node]])
            add_edge(drawing, node, end);
        is_left[components.of[node]] = true;
    }
}

/* A guard stands for the way that it opens, so it has the controllers of its branch. */
static void find_controllers(struct drawing *drawing, struct units *units)
{
    struct pool *pool = drawing->scratch;
    const struct rows reversed = rows_from(pool, drawing->node_count, &drawing->edges, true);
    const uint32_t *parent = dominators_find(pool, &reversed, drawing->node_count - 1).parent;
    ids *found = NEW(pool, ids, drawing->node_count);
    pairs all = {0};
    for (uint32_t i = 0; i < drawing->edges.count; i++) {
        const struct pair edge = drawing->edges.at[i];
        const uint32_t decider = drawing->is_guard[edge.to] ? edge.to : edge.from;
        for (uint32_t node = edge.to; node != parent[edge.from]; node = parent[node])
            if (node != decider && decider < drawing->unit_count)
                PUSH(pool, found[node], decider);
    }
    for (uint32_t i = 0; i < drawing->edges.count; i++) {
        const struct pair edge = drawing->edges.at[i];
        for (uint32_t j = 0, count = found[edge.from].count;
             drawing->is_guard[edge.to] && j < count; j++)
            PUSH(pool, found[edge.to], found[edge.from].at[j]);
    }
    for (uint32_t unit = 0; unit < drawing->unit_count; unit++)
        for (uint32_t i = 0, count = sort_unique(found[unit].at, found[unit].count); i < count; i++)
            PUSH(pool, all, (struct pair){unit, found[unit].at[i]});
    units->controllers = rows_from(drawing->program->pool, drawing->unit_count, &all, false);
}

const struct units *units_of(lf_program *program, instance_id instance)
{
    struct control *control = control_of(program);
    if (control->units[instance])
        return control->units[instance];
    struct units *units = NEW(program->pool, struct units, 1);
    struct drawing drawing = {.program = program,
                              .scratch = pool_new(&program->task),
                              .instance = &program->resolved.instances.at[instance]};
    draw(&drawing, units);
    add_end(&drawing, units);
    find_controllers(&drawing, units);
    pool_free(drawing.scratch);
    return control->units[instance] = units;
}

static uint32_t unit_with(const struct units *units, op_id wanted)
{
    for (uint32_t unit = 0; unit < units->ops.count; unit++)
        FOR_ROW (op, &units->ops, unit)
            if (op == wanted)
                return unit;
    return NONE;
}

lf_list lf_controllers(lf_program *program, lf_step step)
{
    GUARD_QUERY(program, ((lf_list){NULL, 0}));
    ids *answer = &control_of(program)->answer;
    answer->count = 0;
    if (step >= program->resolved.ops.count || !op_is_reached(program->paths, step))
        return list_from(answer);
    const struct units *units = units_of(program, program->resolved.ops.at[step].instance);
    const uint32_t unit = unit_with(units, step);
    FOR_ROW (controller, &units->controllers, unit)
        FOR_ROW (op, &units->ops, controller)
            if (op_decides(program, units, controller, op))
                PUSH(program->pool, *answer, op);
    answer->count = sort_unique(answer->at, answer->count);
    return list_from(answer);
}
