/* The classes of instance, and the objects in which each can have the focus. */
#include "analyses/focus/focuser.h"

class_id class_find(const struct focuser *focuser, type_id type, bool is_index)
{
    return map_get(&focuser->class_index, pair_key(type, is_index));
}

static base_id block_around(const struct resolved *program, location_id location)
{
    return (base_id)(base_outermost(program, location_base(program, location)) - program->bases.at);
}

static set_id objects_in_blocks(const struct focuser *focuser, const bool *is_marked)
{
    const struct resolved *program = focuser->program;
    ids found = {0};
    for (object_id id = 0; id < program->objects.count; id++)
        if (is_marked[block_around(program, program->objects.at[id].location)])
            PUSH(focuser->pool, found, id);
    const set_id objects = set_from(focuser->sets, found.at, found.count);
    DROP(focuser->pool, found);
    return objects;
}

static bool is_in_class(const struct class *class, const struct location *location)
{
    return class->type == NO_TYPE ? location->kind == AT_ANY || location->kind == AT_INDEX
                                  : location->type == class->type;
}

class_id class_add(struct focuser *focuser, type_id type, bool is_index)
{
    const struct resolved *program = focuser->program;
    class_id id = class_find(focuser, type, is_index);
    if (id != NO_CLASS)
        return id;
    id = focuser->classes.count;
    struct class class = {type, is_index, EMPTY, EMPTY, set_of(focuser->sets, start_of(id, false))};
    struct pool *scratch = pool_new(pool_task(focuser->pool));
    bool *is_marked = NEW(scratch, bool, program->bases.count);
    for (location_id at = 0; at < program->locations.count; at++)
        if (is_in_class(&class, &program->locations.at[at]))
            is_marked[block_around(program, at)] = true;
    class.objects = objects_in_blocks(focuser, is_marked);
    pool_free(scratch);
    map_put(focuser->pool, &focuser->class_index, pair_key(type, is_index), id);
    return PUSH(focuser->pool, focuser->classes, class);
}

/* Counted up to 2. Recursion follows the nesting of types. */
static uint32_t count_parts(const struct flow *flow, type_id outer, type_id inner)
{
    const struct type *type = flow_type(flow, outer);
    uint32_t count = 0;
    if (outer == inner)
        return 1;
    if (type->kind == TYPE_ARRAY)
        return count_parts(flow, type->target, inner) ? 2 : 0;
    for (uint32_t i = 0;
         (type->kind == TYPE_STRUCT || type->kind == TYPE_UNION) && i < type->count && count < 2;
         i++)
        count += count_parts(flow, flow->fields.at[type->first + i].type, inner);
    return count;
}

bool type_embeds(const struct flow *flow, type_id outer, type_id inner)
{
    return count_parts(flow, outer, inner) > 0;
}

set_id block_objects(struct focuser *focuser, location_id location)
{
    const struct resolved *program = focuser->program;
    if (!focuser->block_objects) {
        focuser->block_objects = NEW(focuser->pool, set_id, program->bases.count);
        focuser->block_count = program->bases.count;
        for (object_id first = 0, end; first < program->objects.count; first = end) {
            const base_id base = program->locations.at[program->objects.at[first].location].base;
            for (end = first; end < program->objects.count &&
                              object_base(program, end) == &program->bases.at[base];)
                end++;
            focuser->block_objects[base] = set_union(focuser->sets, focuser->block_objects[base],
                                                     set_range(focuser->sets, first, end - first));
        }
    }
    const base_id base = program->locations.at[location].base;
    return base < focuser->block_count ? focuser->block_objects[base] : EMPTY;
}

void classes_finish(struct focuser *focuser)
{
    for (class_id id = 0; id < focuser->classes.count; id++) {
        struct class *class = &focuser->classes.at[id];
        for (class_id inner = 0; inner < focuser->classes.count; inner++)
            if (count_parts(focuser->flow, class->type, focuser->classes.at[inner].type) == 1)
                class->starts = set_add(focuser->sets, class->starts, start_of(inner, false));
    }
}

bool *types_with_data(const struct focuser *focuser, struct pool *pool)
{
    const struct resolved *program = focuser->program;
    bool *has_data = NEW(pool, bool, focuser->flow->types.count);
    for (object_id id = 0; id < program->objects.count; id++) {
        const struct location *at = &program->locations.at[program->objects.at[id].location];
        if (program->objects.at[id].is_lock || at->kind == AT_ROOT)
            continue;
        while (at->parent != NO_LOCATION) {
            at = &program->locations.at[at->parent];
            has_data[at->type] = true;
        }
    }
    return has_data;
}
