/* The tree of locations. Recursion here follows the nesting of types. */
#include "frontend/pointers/memory.h"

enum { MOST_CONSTANT_INDICES = 64, INDEX_BITS = 28 };

void memory_init(struct memory *memory, struct resolved *program, struct survey *survey,
                 struct pool *pool)
{
    *memory = (struct memory){.program = program,
                              .flow = program->flow,
                              .pool = pool,
                              .allocators = allocators_find(survey, pool)};
    type_relations_init(&memory->relations, program->flow, survey, pool);
}

location_id memory_add_base(struct memory *memory, struct base base, type_id type)
{
    const location_id root = resolved_add_base(memory->program, base, type);
    if (base.kind == BASE_OUTSIDE || base.kind == BASE_INTEGER)
        memory->outside = set_add(memory->program->sets, memory->outside, root);
    return root;
}

static bool may_add_constant(struct memory *memory, location_id array)
{
    uint32_t *count = map_at(memory->pool, &memory->constants, array);
    *count = *count == NONE ? 1 : *count + 1;
    return *count <= MOST_CONSTANT_INDICES;
}

location_id location_child(struct memory *memory, location_id parent, enum location_kind kind,
                           uint32_t index)
{
    struct resolved *program = memory->program;
    const uint64_t key = pair_key(parent, kind << INDEX_BITS | (index & ((1U << INDEX_BITS) - 1)));
    location_id child = map_get(&memory->children, key);
    if (child != NO_LOCATION)
        return child;
    if (kind == AT_INDEX && index > 0 && !may_add_constant(memory, parent)) {
        child = location_child(memory, parent, AT_ANY, 0);
    } else {
        const struct location above = *location_at(memory, parent);
        struct location location = {kind,        above.base,        parent,
                                    NO_LOCATION, above.first_child, memory->flow->void_type,
                                    index};
        if (kind == AT_FIELD)
            location.type = memory->flow->fields.at[index].type;
        else if (location_is_element(&location))
            location.type = flow_type(memory->flow, above.type)->target;
        child = PUSH(program->pool, program->locations, location);
        program->locations.at[parent].first_child = child;
        if (location_is_outside(memory, child))
            memory->outside = set_add(program->sets, memory->outside, child);
    }
    map_put(memory->pool, &memory->children, key, child);
    return child;
}

location_id location_element(struct memory *memory, location_id array, int64_t index)
{
    const uint64_t length = location_type(memory, array)->length;
    const bool is_known = index >= 0 && index < MOST_BYTES && (!length || (uint64_t)index < length);
    return location_child(memory, array, is_known ? AT_INDEX : AT_ANY,
                          is_known ? (uint32_t)index : 0);
}

location_id location_somewhere(struct memory *memory, location_id location)
{
    location = location_proper(memory, location);
    if (location_type(memory, location)->kind == TYPE_VOID)
        return location;
    return location_child(memory, location, AT_SOMEWHERE, 0);
}

location_id location_general(struct memory *memory, location_id location)
{
    const struct location at = *location_at(memory, location);
    if (at.kind == AT_ROOT)
        return location;
    const location_id parent = location_general(memory, at.parent);
    if (parent == at.parent && at.kind != AT_INDEX)
        return location;
    return at.kind == AT_INDEX ? location_child(memory, parent, AT_ANY, 0)
                               : location_child(memory, parent, at.kind, at.index);
}

location_id location_whole_array(const struct memory *memory, location_id location)
{
    location = location_proper(memory, location);
    while (location_is_element(location_at(memory, location)))
        location = location_at(memory, location)->parent;
    return location;
}

location_id location_first_part(struct memory *memory, location_id location)
{
    const struct type *type = location_type(memory, location);
    if (!type_has_parts(type))
        return NO_LOCATION;
    return type->kind == TYPE_ARRAY ? location_child(memory, location, AT_INDEX, 0)
                                    : location_child(memory, location, AT_FIELD, type->first);
}

bool location_is_first(const struct memory *memory, const struct location *at)
{
    return at->kind == AT_FIELD ? field_offset(memory->flow, at->index) == 0
                                : location_is_element(at) && at->index == 0;
}

location_id location_outermost(const struct memory *memory, location_id location)
{
    while (location_is_first(memory, location_at(memory, location)))
        location = location_at(memory, location)->parent;
    return location;
}

bool location_is_within(const struct memory *memory, location_id part, location_id whole)
{
    while (part != NO_LOCATION && part > whole) /* a parent is older than its children */
        part = location_at(memory, part)->parent;
    return part == whole;
}

/* Whether a base may run past the size of its type. */
static bool is_open_ended(const struct memory *memory, const struct base *base)
{
    const struct type *array = type_last_array(memory->flow, location_type(memory, base->root));
    return array &&
           (array->length == 0 || base->is_loose || (base_is_view(base) && array->length == 1));
}

bool location_is_tail(const struct memory *memory, location_id location)
{
    location = location_whole_array(memory, location);
    if (location_type(memory, location)->kind != TYPE_ARRAY)
        return false;
    for (const struct location *at; (at = location_at(memory, location))->kind != AT_ROOT;
         location = at->parent) {
        const struct type *owner = location_type(memory, at->parent);
        if (owner->kind != TYPE_STRUCT || at->index + 1 != owner->first + owner->count)
            return false;
    }
    return is_open_ended(memory, location_base(memory->program, location));
}

/* The member of a union that begins with the type, or a struct's first; else NO_FIELD. */
static field_id member_towards(struct memory *memory, const struct type *record, type_id wanted);

static bool begins_with(struct memory *memory, type_id id, type_id wanted)
{
    const struct type *type = flow_type(memory->flow, id);
    if (types_alike(&memory->relations, id, wanted))
        return true;
    if (type->kind == TYPE_ARRAY)
        return begins_with(memory, type->target, wanted);
    return member_towards(memory, type, wanted) != NO_FIELD;
}

/* Of a union's members, only records have locations of their own. */
static field_id member_towards(struct memory *memory, const struct type *record, type_id wanted)
{
    const struct flow *flow = memory->flow;
    const bool is_union = record->kind == TYPE_UNION;
    if (!type_is_record(record) ||
        (is_union && !type_is_record(flow_type(flow, type_element(flow, wanted)))))
        return NO_FIELD;
    for (uint32_t i = 0; i < (is_union ? record->count : 1); i++)
        if (begins_with(memory, flow->fields.at[record->first + i].type, wanted))
            return record->first + i;
    return NO_FIELD;
}

location_id location_of_type(struct memory *memory, location_id location, type_id type)
{
    while (!begins_with(memory, location_at(memory, location)->type, type)) {
        if (!location_is_first(memory, location_at(memory, location)))
            return NO_LOCATION;
        location = location_at(memory, location)->parent;
    }
    while (!types_alike(&memory->relations, location_at(memory, location)->type, type)) {
        const struct type *outer = location_type(memory, location);
        location = outer->kind == TYPE_ARRAY ? location_child(memory, location, AT_INDEX, 0)
                                             : location_child(memory, location, AT_FIELD,
                                                              member_towards(memory, outer, type));
    }
    return location;
}

/* The outermost location that starts `offset` bytes into another. */
static location_id descend(struct memory *memory, location_id location, int64_t offset,
                           bool is_exact)
{
    while (offset != 0) {
        const struct type *type = location_type(memory, location);
        if (!type_has_parts(type))
            return offset < MOST_BYTES && type->size
                       ? location_child(memory, location, AT_BYTE, (uint32_t)offset)
                       : location_somewhere(memory, location);
        if (type->kind == TYPE_ARRAY) {
            const int64_t size = (int64_t)flow_type(memory->flow, type->target)->size;
            if (size == 0)
                return location_somewhere(memory, location);
            location = location_element(
                memory, location, is_exact || (offset > 0 && offset < size) ? offset / size : -1);
            offset = (offset % size + size) % size;
            continue;
        }
        uint32_t field = type->first;
        while (field + 1 < type->first + type->count &&
               field_offset(memory->flow, field + 1) <= offset)
            field++;
        offset -= field_offset(memory->flow, field);
        location = location_child(memory, location, AT_FIELD, field);
    }
    return location;
}

/* What lies around a view or a block that was cut is its host. Outside memory goes on, as far as
 * anyone knows. */
static location_id leave_base(struct memory *memory, location_id root, int64_t offset)
{
    const struct base base = *location_base(memory->program, root);
    if (base.kind == BASE_OUTSIDE && base.host != NO_LOCATION)
        return offset < 0 ? location_child(memory, root, AT_BEYOND, (uint32_t)-1)
                          : location_somewhere(memory, root);
    if (base_is_view(&base) || (base.host != NO_LOCATION && offset < 0))
        return location_in_host(memory, base.host);
    if (location_type(memory, root)->size == 0 || offset <= -MOST_BYTES || offset >= MOST_BYTES)
        return location_somewhere(memory, root);
    return location_child(memory, root, AT_BEYOND, (uint32_t)offset);
}

location_id location_shift(struct memory *memory, location_id location, int64_t offset,
                           bool is_exact)
{
    for (;; location = location_at(memory, location)->parent) {
        const struct location at = *location_at(memory, location);
        const struct type *type = location_type(memory, location);
        if (at.kind == AT_SOMEWHERE ||
            (at.kind == AT_BEYOND && location_is_outside(memory, location)))
            return location;
        if (offset >= 0 && ((uint64_t)offset < type->size ||
                            (at.kind == AT_ROOT &&
                             is_open_ended(memory, location_base(memory->program, location)))))
            return descend(memory, location, offset, is_exact);
        if (at.kind == AT_ANY && type->size > 0) {
            const int64_t size = (int64_t)type->size;
            return descend(memory, location, (offset % size + size) % size, false);
        }
        if (at.kind == AT_ROOT)
            return leave_base(memory, location, offset);
        offset += at.kind == AT_FIELD   ? field_offset(memory->flow, at.index)
                  : at.kind == AT_INDEX ? at.index * (int64_t)type->size
                                        : (int32_t)at.index;
    }
}
