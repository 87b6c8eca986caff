/* Follows data and control back from the targets, nearest first, to choose the variables.
 * Any choice is sound: whatever is left out is taken to have any value. */
#include "analyses/values/slice.h"

#include "analyses/values/address.h"

#include <stdlib.h>

enum { MAX_THRESHOLDS = 256, MAX_WRITERS = 400 };

enum need_kind { NEED_VAR, NEED_BLOCK, NEED_INSTANCE, NEED_RESULT };

struct need {
    enum need_kind kind;
    uint32_t id; /* a variable, a block or an instance */
    temp_id temp;
};

struct slicer {
    struct slice *slice;
    const struct resolved *program;
    struct slice_limits limits;
    VEC(struct need) queue;
    bool *has_block, *has_result;
};

static void need_once(struct slicer *slicer, bool *marks, enum need_kind kind, uint32_t id)
{
    if (!marks[id])
        PUSH(slicer->slice->pool, slicer->queue, (struct need){kind, id, NO_TEMP});
    marks[id] = true;
}

static var_id add_var(struct slicer *slicer, struct var var, struct width width, temp_id temp)
{
    struct slice *slice = slicer->slice;
    if (slice->vars.count >= slicer->limits.max_vars ||
        (var.is_shared && slice->shared.count >= slicer->limits.max_shared)) {
        slice->is_cut = true;
        return NO_VAR;
    }
    const var_id id = PUSH(slice->pool, slice->vars, var);
    PUSH(slice->pool, slice->widths, width);
    if (var.is_shared)
        PUSH(slice->pool, slice->shared, id);
    PUSH(slice->pool, slicer->queue, (struct need){NEED_VAR, id, temp});
    return id;
}

static void need_object(struct slicer *slicer, object_id id)
{
    struct slice *slice = slicer->slice;
    const struct resolved *program = slicer->program;
    const struct object *object = &program->objects.at[id];
    const struct base *base = object_base(program, id);
    if (!slice->atlas->widths[id].bits || object_var(slice, id) != NO_VAR)
        return;
    struct var var = {id, NO_FUNCTION, base->is_shared, !object->is_many};
    if (base->is_private) {
        var.function = program->flow->variables.at[base->origin].function;

    } else if (base->kind == BASE_VARIABLE && base->storage == STORAGE_STATIC) {
        var.is_shared = true;
    } else if (base->storage == STORAGE_THREAD && base->is_shared) {
        return;
    }
    if (var.is_shared && row_size(&slice->atlas->writers, id) > MAX_WRITERS)
        slice->is_cut = true;
    else
        map_put(slice->pool, &slice->of_object, id,
                add_var(slicer, var, slice->atlas->widths[id], NO_TEMP));
}

static void add_thresholds(struct slice *slice, int64_t value)
{
    if (value == INT64_MIN || value == INT64_MAX || slice->thresholds.count > MAX_THRESHOLDS)
        return;
    for (int64_t offset = -1; offset <= 1; offset++) {
        uint32_t i = 0;
        while (i < slice->thresholds.count && slice->thresholds.at[i] != value + offset)
            i++;
        if (i == slice->thresholds.count)
            PUSH(slice->pool, slice->thresholds, value + offset);
    }
}

static void need_expr(struct slicer *slicer, expr_id id, const struct op *user)
{
    if (id == NO_EXPR)
        return;
    struct slice *slice = slicer->slice;
    const struct flow *flow = slicer->program->flow;
    const struct expr *expr = flow_expr(flow, id);
    const struct width width = type_width(flow, expr->type);
    if (expr->kind == EXPR_TEMP && width.bits && temp_var(slice, expr->temp) == NO_VAR) {
        const struct var var = {NO_OBJECT, flow_step(flow, user->step)->function, false, true};
        map_put(slice->pool, &slice->of_temp, expr->temp, add_var(slicer, var, width, expr->temp));
    } else if (expr->kind == EXPR_CONSTANT && user->action == DO_GUARD) {
        add_thresholds(slice, expr->value);
    } else if (expr->kind >= EXPR_FIELD) {
        need_expr(slicer, expr->left, user);
        need_expr(slicer, expr->right, user);
    }
}

static void need_op(struct slicer *slicer, const struct op *op)
{
    need_once(slicer, slicer->slice->is_needed, NEED_INSTANCE, op->instance);
    if (slicer->limits.follows_control && op->block != NO_BLOCK)
        need_once(slicer, slicer->has_block, NEED_BLOCK, op->block);
}

static void need_argument(struct slicer *slicer, const struct op *call, temp_id parameter)
{
    const struct resolved *program = slicer->program;
    const function_id callee = program->instances.at[call->target].function;
    const uint32_t index = parameter - program->flow->functions.at[callee].first_temp;
    need_expr(slicer, op_argument(program, call, index), call);
    FOR_ROW (id, &slicer->slice->atlas->creators, call->instance)
        need_expr(slicer, op_operand(program, &program->ops.at[id]), &program->ops.at[id]);
}

static void follow_var(struct slicer *slicer, struct need need)
{
    const struct resolved *program = slicer->program;
    const struct atlas *atlas = slicer->slice->atlas;
    const object_id object = slicer->slice->vars.at[need.id].object;
    const struct rows *rows = object == NO_OBJECT ? &atlas->setters : &atlas->writers;
    const uint32_t row = object == NO_OBJECT ? (uint32_t)need.temp : (uint32_t)object;
    FOR_ROW (id, rows, row) {
        const struct op *op = &program->ops.at[id];
        need_op(slicer, op);
        need_expr(slicer, op_operand(program, op), op);
        if (slicer->limits.follows_control && address_matters(atlas, op))
            need_expr(slicer, op->address, op);
        if (op->action == DO_READ && access_is_whole(atlas, op))
            FOR_SET (read, program->sets, op->objects)
                need_object(slicer, read);
        else if (op->action == DO_CALL && op_result(program, op) == need.temp)
            need_once(slicer, slicer->has_result, NEED_RESULT, op->target);
        else if (op->action == DO_CALL)
            need_argument(slicer, op, need.temp);
    }
}

/* Whatever decides that a block runs: the tests before it, and those that let a callee return. */
static void follow_block(struct slicer *slicer, block_id block)
{
    const struct resolved *program = slicer->program;
    for (uint32_t i = 0; i < program->blocks.at[block].count; i++) {
        const struct op *op = &program->ops.at[block_op(program, block, i)];
        if (op->action == DO_GUARD)
            need_expr(slicer, op_operand(program, op), op);
        if (op->action == DO_CALL && slicer->limits.follows_control)
            need_op(slicer, &program->ops.at[program->instances.at[op->target].exit]);
    }
    FOR_ROW (before, &slicer->slice->atlas->predecessors, block)
        need_once(slicer, slicer->has_block, NEED_BLOCK, before);
}

static void follow_result(struct slicer *slicer, instance_id id)
{
    const struct resolved *program = slicer->program;
    const struct instance *instance = &program->instances.at[id];
    for (uint32_t b = 0; b < instance->block_count; b++) {
        const block_id block = instance->first_block + b;
        for (uint32_t i = 0; i < program->blocks.at[block].count; i++) {
            const struct op *op = &program->ops.at[block_op(program, block, i)];
            if (op->action == DO_RETURN) {
                need_op(slicer, op);
                need_expr(slicer, op_operand(program, op), op);
            }
        }
    }
}

static void follow(struct slicer *slicer, struct need need)
{
    const struct resolved *program = slicer->program;
    task_tick(pool_task(slicer->slice->pool));
    if (need.kind == NEED_VAR) {
        follow_var(slicer, need);
    } else if (need.kind == NEED_BLOCK) {
        follow_block(slicer, need.id);
    } else if (need.kind == NEED_RESULT) {
        follow_result(slicer, need.id);
    } else {
        FOR_ROW (call, &program->callers, need.id)
            need_op(slicer, &program->ops.at[call]);
        FOR_ROW (create, &slicer->slice->atlas->creators, need.id)
            need_op(slicer, &program->ops.at[create]);
    }
}

static int compare_thresholds(const void *left, const void *right)
{
    const int64_t a = *(const int64_t *)left, b = *(const int64_t *)right;
    return (a > b) - (a < b);
}

struct slice *slice_new(struct pool *pool, const struct atlas *atlas, struct slice_limits limits,
                        const ids *targets, const ids *objects)
{
    const struct resolved *program = atlas->program;
    struct slice *slice = NEW(pool, struct slice, 1);
    *slice = (struct slice){.pool = pool, .atlas = atlas, .sets = sets_new(pool)};
    slice->is_needed = NEW(pool, bool, program->instances.count);
    struct slicer slicer = {.slice = slice, .program = program, .limits = limits};
    slicer.has_block = NEW(pool, bool, program->blocks.count);
    slicer.has_result = NEW(pool, bool, program->instances.count);
    PUSH(pool, slice->vars, (struct var){NO_OBJECT, NO_FUNCTION, false, true});
    PUSH(pool, slice->widths, CARRIER_WIDTH);
    add_thresholds(slice, 0);

    for (uint32_t i = 0; i < targets->count; i++) {
        const struct op *op = &program->ops.at[targets->at[i]];
        if (op->block == NO_BLOCK)
            continue;
        need_once(&slicer, slicer.has_block, NEED_BLOCK, op->block);
        need_op(&slicer, op);
        if (op_is_access(op) && op->step != NO_STEP && op->address != NO_EXPR &&
            address_root(program->flow, op->address) != NO_VARIABLE)
            need_expr(&slicer, op->address, op);
    }
    for (uint32_t i = 0; i < objects->count; i++)
        need_object(&slicer, objects->at[i]);
    for (uint32_t i = 0; i < slicer.queue.count; i++)
        follow(&slicer, slicer.queue.at[i]);
    DROP(pool, slicer.queue);
    qsort(slice->thresholds.at, slice->thresholds.count, sizeof(int64_t), compare_thresholds);
    return slice;
}

/* ---- Liveness, which only keeps states small ------------------------------------------------- */

static set_id with_var(struct slice *slice, set_id live, var_id var, bool is_live)
{
    if (var == NO_VAR || slice->vars.at[var].function == NO_FUNCTION ||
        set_has(slice->sets, live, var) == is_live)
        return live;
    return is_live ? set_add(slice->sets, live, var)
                   : set_minus(slice->sets, live, set_of(slice->sets, var));
}

static set_id with_uses(struct slice *slice, set_id live, expr_id id)
{
    const struct expr *expr = id == NO_EXPR ? NULL : flow_expr(slice->atlas->program->flow, id);
    if (expr && expr->kind == EXPR_TEMP)
        return with_var(slice, live, temp_var(slice, expr->temp), true);
    if (expr && expr->kind >= EXPR_FIELD)
        return with_uses(slice, with_uses(slice, live, expr->left), expr->right);
    return live;
}

static set_id live_before(struct slice *slice, const struct op *op, set_id live)
{
    const struct resolved *program = slice->atlas->program;
    live = with_var(slice, live, temp_var(slice, op_result(program, op)), false);
    live = with_uses(slice, live, op_operand(program, op));
    for (uint32_t i = 0; op->action == DO_CALL && op_argument(program, op, i) != NO_EXPR; i++)
        live = with_uses(slice, live, op_argument(program, op, i));
    if (op_is_access(op))
        live = with_uses(slice, live, op->address);
    const bool replaces =
        op->action == DO_DECLARE || (op->action == DO_WRITE && op->flags & IS_SURE);
    if ((replaces || op->action == DO_READ) && op->objects &&
        object_base(program, set_first(program->sets, op->objects))->is_private)
        FOR_SET (object, program->sets, op->objects)
            live = with_var(slice, live, object_var(slice, object), !replaces);
    return live;
}

/* True if the block's start has changed. */
static bool update_liveness(struct slice *slice, block_id block)
{
    const struct resolved *program = slice->atlas->program;
    const set_id old = map_get(&slice->live, block_op(program, block, 0));
    set_id live = EMPTY;
    task_tick(pool_task(slice->pool));
    FOR_ROW (next, &program->successors, block) {
        const set_id later = map_get(&slice->live, block_op(program, next, 0));
        live = later == NO_SET ? live : set_union(slice->sets, live, later);
    }
    for (uint32_t i = program->blocks.at[block].count; i-- > 0;) {
        const op_id id = block_op(program, block, i);
        live = live_before(slice, &program->ops.at[id], live);
        if (!i || program->ops.at[id].action == DO_POINT)
            map_put(slice->pool, &slice->live, id, live);
    }
    return live != (old == NO_SET ? EMPTY : old);
}

set_id slice_live(struct slice *slice, op_id op)
{
    const struct resolved *program = slice->atlas->program;
    const struct instance *instance = &program->instances.at[program->ops.at[op].instance];
    for (bool has_changed = map_get(&slice->live, op) == NONE; has_changed;) {
        has_changed = false;
        for (uint32_t i = instance->block_count; i-- > 0;)
            has_changed |= update_liveness(slice, instance->first_block + i);
    }
    return map_get(&slice->live, op);
}
