/* Which objects hold one integer, and which operations set each object and temporary. */
#include "analyses/values/slice.h"

struct width type_width(const struct flow *flow, type_id id)
{
    const struct type *type = id == NO_TYPE ? NULL : flow_type(flow, id);
    if (type && type->kind == TYPE_POINTER)
        return POINTER_WIDTH;
    if (type && type->kind == TYPE_INTEGER && type->bits <= 64)
        return (struct width){(uint8_t)type->bits, type->is_signed};
    return (struct width){0};
}

/* Whether the place is one that the program owns, and that its type describes. */
static bool is_well_typed(const struct resolved *program, location_id id)
{
    const struct base *base = location_base(program, id);
    if (base->kind != BASE_HEAP &&
        (base->kind != BASE_VARIABLE || !program->flow->variables.at[base->origin].is_defined))
        return false;
    for (; id != NO_LOCATION; id = program->locations.at[id].parent) {
        const struct location *at = &program->locations.at[id];
        if (at->kind == AT_BYTE || at->kind == AT_SOMEWHERE || at->kind == AT_BEYOND ||
            (at->kind == AT_FIELD && program->flow->fields.at[at->index].bit_width))
            return false;
    }
    return true;
}

bool access_is_whole(const struct atlas *atlas, const struct op *op)
{
    const struct resolved *program = atlas->program;
    const struct flow *flow = program->flow;
    const struct step *step = op->step == NO_STEP ? NULL : flow_step(flow, op->step);
    if (!step || step->kind != (op->action == DO_READ ? STEP_LOAD : STEP_STORE) ||
        step->flags & STEP_PARTIAL || !op->objects ||
        set_count(program->sets, op->objects) > MAX_ACCESS_OBJECTS)
        return false;
    const struct expr *address = flow_expr(flow, step->address);
    const struct width width = type_width(flow, flow_pointee(flow, step->address));
    if (!width.bits || (address->kind == EXPR_FIELD && flow->fields.at[address->field].bit_width))
        return false;
    FOR_SET (object, program->sets, op->objects)
        if (atlas->widths[object].bits != width.bits)
            return false;
    FOR_SET (location, program->sets, op->where)
        if (!is_well_typed(program, location))
            return false;
    return true;
}

temp_id op_result(const struct resolved *program, const struct op *op)
{
    if (op->step == NO_STEP)
        return NO_TEMP;
    const struct step *step = flow_step(program->flow, op->step);
    switch (step->kind) {
    case STEP_ASSIGN:
    case STEP_LOAD:
    case STEP_VA_ARG:
        return step->result;
    case STEP_CALL:
        return op->action == DO_EXTERNAL || op->flags & (GIVES_ZERO | GIVES_NONZERO) ||
                       (op->action == DO_CALL && !(op->flags & IS_CALLBACK))
                   ? step->result
                   : NO_TEMP;
    default:
        return NO_TEMP;
    }
}

expr_id op_operand(const struct resolved *program, const struct op *op)
{
    if (op->step == NO_STEP)
        return NO_EXPR;
    const struct step *step = flow_step(program->flow, op->step);
    switch (op->action) {
    case DO_NOTHING:
        return step->kind == STEP_ASSIGN ? step->value : NO_EXPR;
    case DO_WRITE:
        return step->kind == STEP_STORE ? step->value : NO_EXPR;
    case DO_RETURN:
        return step->kind == STEP_RETURN ? step->value : NO_EXPR;
    case DO_GUARD:
        return step->kind == STEP_GUARD ? step->value : op->address;
    case DO_CREATE:
        return program->ops.at[program->threads.at[op->target].create].step == op->step
                   ? program->threads.at[op->target].argument
                   : NO_EXPR;
    default:
        return NO_EXPR;
    }
}

expr_id op_argument(const struct resolved *program, const struct op *call, uint32_t index)
{
    if (call->step == NO_STEP || call->flags & IS_CALLBACK)
        return NO_EXPR;
    return flow_argument(program->flow, flow_step(program->flow, call->step), index);
}

static void find_widths(struct pool *pool, struct atlas *atlas)
{
    const struct resolved *program = atlas->program;
    set_id blurred = EMPTY;
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        if (op->action == DO_WRITE && op->block != NO_BLOCK &&
            set_count(program->sets, op->objects) > MAX_ACCESS_OBJECTS)
            blurred = set_union(program->sets, blurred, op->objects);
    }
    atlas->widths = NEW(pool, struct width, program->objects.count);
    for (object_id id = 0; id < program->objects.count; id++) {
        const location_id location = program->objects.at[id].location;
        if (!set_has(program->sets, blurred, id) && is_well_typed(program, location))
            atlas->widths[id] = type_width(program->flow, program->locations.at[location].type);
    }
}

static void list_parameters(struct pool *pool, const struct resolved *program, op_id call,
                            pairs *setters)
{
    const function_id callee = program->instances.at[program->ops.at[call].target].function;
    if (callee == NO_FUNCTION)
        return;
    const struct function *function = &program->flow->functions.at[callee];
    for (uint32_t i = 0; i < function->parameter_count; i++)
        PUSH(pool, *setters, (struct pair){function->first_temp + i, call});
}

static void find_setters(struct pool *pool, struct atlas *atlas)
{
    const struct resolved *program = atlas->program;
    pairs setters = {0}, writers = {0}, creators = {0};
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        const temp_id result = op_result(program, op);
        if (op->block == NO_BLOCK)
            continue;
        if (result != NO_TEMP)
            PUSH(pool, setters, (struct pair){result, id});
        if (op->action == DO_CALL)
            list_parameters(pool, program, id, &setters);
        if (op->action == DO_CREATE)
            PUSH(pool, creators, (struct pair){program->threads.at[op->target].instance, id});
        if (op->action != DO_WRITE && op->action != DO_DECLARE)
            continue;
        if (op->action == DO_DECLARE || set_count(program->sets, op->objects) <= MAX_ACCESS_OBJECTS)
            FOR_SET (object, program->sets, op->objects)
                if (atlas->widths[object].bits)
                    PUSH(pool, writers, (struct pair){object, id});
    }
    atlas->setters = rows_from(pool, program->flow->temps.count, &setters, false);
    atlas->writers = rows_from(pool, program->objects.count, &writers, false);
    atlas->creators = rows_from(pool, program->instances.count, &creators, false);
    DROP(pool, setters);
    DROP(pool, writers);
}

static void find_phase_changes(struct pool *pool, struct atlas *atlas)
{
    const struct resolved *program = atlas->program;
    pairs callers = {0};
    atlas->changes_phase = NEW(pool, bool, program->instances.count);
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        if (op->action == DO_CALL)
            PUSH(pool, callers, (struct pair){op->target, op->instance});
        if (op->action == DO_CREATE || op->action == DO_JOIN || op->action == DO_BARRIER ||
            op->action == DO_ONCE)
            atlas->changes_phase[op->instance] = true;
    }
    const struct rows graph = rows_from(pool, program->instances.count, &callers, false);
    graph_spread(pool, &graph, atlas->changes_phase);
    DROP(pool, callers);
}

static void find_unique_variables(struct pool *pool, struct atlas *atlas)
{
    const struct resolved *program = atlas->program;
    atlas->is_unique = NEW(pool, bool, program->flow->variables.count);
    for (base_id id = 0; id < program->bases.count; id++) {
        const struct base *base = &program->bases.at[id];
        if (base->kind == BASE_VARIABLE && !base->is_many &&
            (base->storage == STORAGE_STATIC || base->storage == STORAGE_AUTOMATIC))
            atlas->is_unique[base->origin] = program->flow->variables.at[base->origin].is_defined;
    }
}

struct atlas *atlas_new(struct pool *pool, const struct resolved *program)
{
    struct atlas *atlas = NEW(pool, struct atlas, 1);
    atlas->program = program;
    atlas->predecessors = rows_reversed(pool, &program->successors);
    find_widths(pool, atlas);
    find_unique_variables(pool, atlas);
    find_setters(pool, atlas);
    find_phase_changes(pool, atlas);
    return atlas;
}
