/* Describes places, operations and objects in the terms of the public header. */
#include "analyses/program/inspection.h"

#include <string.h>

lf_place program_place(const lf_program *program, struct place place, function_id function)
{
    const struct flow *flow = &program->flow;
    const bool has_function = function != NO_FUNCTION && function != flow->initializer;
    return (lf_place){place.file == NO_FILE ? "" : flow->files.at[place.file].name,
                      has_function ? flow->functions.at[function].name : "", place.line,
                      place.column};
}

/* Made-up code is placed at the function that it leads to, if there is one. */
lf_place op_place(const lf_program *program, op_id id)
{
    const struct resolved *resolved = &program->resolved;
    const struct op *op = &resolved->ops.at[id];
    if (op->step != NO_STEP)
        return program_place(program, flow_step(&program->flow, op->step)->place,
                             flow_step(&program->flow, op->step)->function);
    for (uint32_t hops = 0; hops < 2 && op->action == DO_CALL; hops++) {
        const function_id function = resolved->instances.at[op->target].function;
        if (function != NO_FUNCTION)
            return program_place(program, program->flow.functions.at[function].place, function);
        if (row_size(&resolved->calls, op->target) > 0)
            op = &resolved->ops.at[*row_at(&resolved->calls, op->target)];
    }
    return (lf_place){"", "", 0, 0};
}

lf_place access_place(const lf_program *program, op_id op, object_id object)
{
    const struct resolved *resolved = &program->resolved;
    function_id function;
    if (resolved->ops.at[op].action != DO_DECLARE || object == NO_OBJECT)
        return op_place(program, op);
    const struct place origin = base_place(resolved, object_base(resolved, object), &function);
    return program_place(program, origin, function);
}

int place_compare(lf_place a, lf_place b)
{
    const int files = a.file == b.file ? 0 : strcmp(a.file, b.file);
    if (files || a.line != b.line)
        return files ? files : a.line < b.line ? -1 : 1;
    return (a.column > b.column) - (a.column < b.column);
}

lf_action op_action(const lf_program *program, op_id op)
{
    static const lf_action ACTIONS[] = {
        [DO_POINT] = LF_STATEMENT, [DO_DECLARE] = LF_DECLARE, [DO_READ] = LF_READ,
        [DO_WRITE] = LF_WRITE,     [DO_GUARD] = LF_BRANCH,    [DO_EXTERNAL] = LF_CALL,
        [DO_RETURN] = LF_RETURN,   [DO_CALL] = LF_CALL,       [DO_ACQUIRE] = LF_LOCK,
        [DO_RELEASE] = LF_UNLOCK,  [DO_CREATE] = LF_CREATE,   [DO_JOIN] = LF_JOIN,
        [DO_ONCE] = LF_OTHER};
    return ACTIONS[program->resolved.ops.at[op].action];
}

lf_list list_of(lf_program *program, set_id set)
{
    struct inspection *inspection = program->inspection;
    const uint32_t only = set ? set_only(program->resolved.sets, set) : 0;
    if (only < program->resolved.objects.count || !set)
        return (lf_list){inspection->identity + only, set != EMPTY};
    uint32_t *index = map_at(program->pool, &inspection->list_index, set);
    if (*index == NONE) {
        ids members = {0};
        set_list(program->resolved.sets, set, program->pool, &members);
        *index = PUSH(program->pool, inspection->lists, list_from(&members));
    }
    return inspection->lists.at[*index];
}

static function_id routine_of(const struct resolved *program, thread_id thread)
{
    const instance_id root = program->threads.at[thread].instance;
    if (program->instances.at[root].function != NO_FUNCTION || row_size(&program->calls, root) == 0)
        return program->instances.at[root].function;
    return program->instances.at[program->ops.at[*row_at(&program->calls, root)].target].function;
}

void step_describe(lf_program *program, op_id id, lf_step_info *info)
{
    const struct resolved *resolved = &program->resolved;
    const struct op *op = &resolved->ops.at[id];
    const bool is_reached = op_is_reached(program->paths, id);
    *info = (lf_step_info){.step = id,
                           .action = is_reached ? op_action(program, id) : LF_OTHER,
                           .place = op_place(program, id),
                           .function = resolved->instances.at[op->instance].function,
                           .callee = LF_NONE,
                           .objects = list_of(program, is_reached ? op->objects : EMPTY),
                           .is_sure = op->flags & IS_SURE &&
                                      (op->action == DO_WRITE || op->action == DO_DECLARE),
                           .is_atomic = op->flags & IS_ATOMIC,
                           .is_implicit = op->flags & IS_IMPLICIT,
                           .is_free = op->flags & IS_FREE,
                           .is_reached = is_reached,
                           .is_outside = op->flags & IS_OUTSIDE,
                           .is_allocation = op->flags & IS_ALLOCATION};
    if (op->action == DO_CALL)
        info->callee = resolved->instances.at[op->target].function;
    else if (op->action == DO_EXTERNAL)
        info->callee = op->target;
    else if (op->action == DO_CREATE)
        info->callee = routine_of(resolved, op->target);
}

static lf_storage storage_of(const struct base *base)
{
    if (base->kind == BASE_HEAP || base->kind == BASE_OUTSIDE)
        return base->kind == BASE_HEAP ? LF_HEAP : LF_OUTSIDE;
    return base->storage == STORAGE_THREAD      ? LF_THREAD_LOCAL
           : base->storage == STORAGE_AUTOMATIC ? LF_AUTOMATIC
                                                : LF_STATIC;
}

const char *object_name(lf_program *program, object_id id)
{
    const struct resolved *resolved = &program->resolved;
    lf_object_info *info = &program->inspection->objects[id];
    if (info->name)
        return info->name;
    const struct object *object = &resolved->objects.at[id];
    const struct base *base = object_base(resolved, id);
    function_id function;
    const struct place place = base_place(resolved, base, &function);
    *info = (lf_object_info){location_name(resolved, object->location, program->pool),
                             program_place(program, place, function),
                             storage_of(base_named(resolved, base)),
                             base->is_shared,
                             object->is_many,
                             object->is_lock,
                             location_spelling(resolved, object->location, program->pool)};
    info->spelling = info->spelling ? info->spelling : info->name;
    return info->name;
}

const char *object_spelling(lf_program *program, object_id id)
{
    object_name(program, id);
    return program->inspection->objects[id].spelling;
}
