/* The tree of locations. Recursion here follows the nesting of types. */
#include "frontend/pointers/addresses.h"

enum { MOST_CONSTANT_INDICES = 64, INDEX_BITS = 28 };

void memory_init(struct memory *memory, struct resolved *program, struct pool *pool)
{
    *memory = (struct memory){.program = program, .flow = program->flow, .pool = pool};
    memory->unknown = location_outside(memory, program->flow->void_type);
}

type_id type_kin(struct memory *memory, type_id id)
{
    const struct type *type = flow_type(memory->flow, id);
    uint32_t detail = (uint32_t)type->size;
    if (type->kind == TYPE_POINTER) {
        const bool is_code = flow_type(memory->flow, type->target)->kind == TYPE_FUNCTION;
        detail = is_code ? type->target : type_kin(memory, type->target);
    } else if (type->kind != TYPE_INTEGER) {
        return id;
    }
    uint32_t *kin = map_at(memory->pool, &memory->kin, pair_key(type->kind, detail));
    return *kin = *kin != NONE ? *kin : type_is_character(type) ? memory->flow->char_type : id;
}

type_id array_type_of(struct memory *memory, type_id element, uint64_t length)
{
    length = length < NONE ? length : 0;
    uint32_t *array = map_at(memory->pool, &memory->arrays, pair_key(element, (uint32_t)length));
    if (*array == NONE)
        *array = PUSH(memory->flow->pool, memory->flow->types,
                      (struct type){.kind = TYPE_ARRAY,
                                    .name = "",
                                    .size = flow_type(memory->flow, element)->size * length,
                                    .target = element,
                                    .length = length});
    return *array;
}

bool type_contains(struct memory *memory, type_id whole, type_id part)
{
    const struct type *type = flow_type(memory->flow, whole);
    if (type_kin(memory, whole) == part || type->kind == TYPE_VOID)
        return true;
    if (type->kind == TYPE_ARRAY)
        return type_contains(memory, type->target, part);
    if (type->kind != TYPE_STRUCT && type->kind != TYPE_UNION)
        return false;
    uint32_t found = map_get(&memory->containment, pair_key(whole, part));
    if (found == NONE) {
        found = false;
        for (uint32_t i = 0; i < type->count && !found; i++)
            found = type_contains(memory, memory->flow->fields.at[type->first + i].type, part);
        map_put(memory->pool, &memory->containment, pair_key(whole, part), found);
    }
    return found;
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
    }
    map_put(memory->pool, &memory->children, key, child);
    return child;
}

location_id location_outside(struct memory *memory, type_id type)
{
    while (flow_type(memory->flow, type)->kind == TYPE_ARRAY)
        type = flow_type(memory->flow, type)->target;
    type = type_kin(memory, type);
    uint32_t *root = map_at(memory->pool, &memory->outside, type);
    if (*root == NONE)
        *root = resolved_add_base(
            memory->program,
            (struct base){
                .kind = BASE_OUTSIDE, .is_shared = true, .is_exposed = true, .is_many = true},
            type);
    return *root;
}

location_id location_root(const struct memory *memory, location_id location)
{
    return location_base(memory->program, location)->root;
}

location_id location_somewhere(struct memory *memory, location_id location)
{
    const struct location *at = location_at(memory, location);
    if (at->kind == AT_SOMEWHERE ||
        (at->kind == AT_ROOT && location_type(memory, location)->kind == TYPE_VOID))
        return location;
    return location_child(memory, at->kind >= AT_BYTE ? at->parent : location, AT_SOMEWHERE, 0);
}

int64_t field_byte_offset(const struct memory *memory, uint32_t field)
{
    return (int64_t)(memory->flow->fields.at[field].bit_offset / 8);
}

bool location_is_first(const struct memory *memory, const struct location *at)
{
    return at->kind == AT_FIELD ? field_byte_offset(memory, at->index) == 0
                                : location_is_element(at) && at->index == 0;
}

location_id location_first_part(struct memory *memory, location_id location)
{
    const struct type *type = location_type(memory, location);
    if (!type_has_parts(type))
        return NO_LOCATION;
    return type->kind == TYPE_ARRAY ? location_child(memory, location, AT_INDEX, 0)
                                    : location_child(memory, location, AT_FIELD, type->first);
}

bool types_alike(struct memory *memory, type_id a, type_id b)
{
    const struct type *left = flow_type(memory->flow, a), *right = flow_type(memory->flow, b);
    if (a == b || left->kind != right->kind)
        return a == b;
    if (left->kind == TYPE_ARRAY)
        return (left->length == right->length || !left->length || !right->length) &&
               types_alike(memory, left->target, right->target);
    return left->kind <= TYPE_POINTER && left->size == right->size;
}

location_id location_of_type(struct memory *memory, location_id location, type_id type)
{
    uint32_t depth = 0;
    for (type_id inner = location_at(memory, location)->type;; depth++) {
        const struct type *at = flow_type(memory->flow, inner);
        if (types_alike(memory, inner, type)) {
            while (depth-- > 0)
                location = location_first_part(memory, location);
            return location;
        }
        if (!type_has_parts(at))
            break;
        inner = at->kind == TYPE_ARRAY ? at->target : memory->flow->fields.at[at->first].type;
    }
    while (location_is_first(memory, location_at(memory, location))) {
        location = location_at(memory, location)->parent;
        if (types_alike(memory, location_at(memory, location)->type, type))
            return location;
    }
    return NO_LOCATION;
}

location_id location_element(struct memory *memory, location_id array, int64_t index)
{
    const uint64_t length = location_type(memory, array)->length;
    const bool is_known = index >= 0 && index < MOST_BYTES && (!length || (uint64_t)index < length);
    return location_child(memory, array, is_known ? AT_INDEX : AT_ANY,
                          is_known ? (uint32_t)index : 0);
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
               field_byte_offset(memory, field + 1) <= offset)
            field++;
        offset -= field_byte_offset(memory, field);
        location = location_child(memory, location, AT_FIELD, field);
    }
    return location;
}

/* Whether a type ends in an array that may run past its size. */
static bool is_open_ended(const struct flow *flow, const struct type *type)
{
    while (type->kind == TYPE_STRUCT && type->count > 0)
        type = flow_type(flow, flow->fields.at[type->first + type->count - 1].type);
    return type->kind == TYPE_ARRAY && type->length == 0;
}

location_id location_shift(struct memory *memory, location_id location, int64_t offset,
                           bool is_exact)
{
    for (;; location = location_at(memory, location)->parent) {
        const struct location at = *location_at(memory, location);
        const struct type *type = location_type(memory, location);
        if (at.kind == AT_SOMEWHERE)
            return location;
        if (offset >= 0 && ((uint64_t)offset < type->size ||
                            (at.kind == AT_ROOT && is_open_ended(memory->flow, type))))
            return descend(memory, location, offset, is_exact);
        if (at.kind == AT_ANY && type->size > 0) {
            const int64_t size = (int64_t)type->size;
            return descend(memory, location, (offset % size + size) % size, false);
        }
        if (at.kind == AT_ROOT)
            break;
        offset += at.kind == AT_FIELD   ? field_byte_offset(memory, at.index)
                  : at.kind == AT_INDEX ? at.index * (int64_t)type->size
                                        : (int32_t)at.index;
    }
    if (location_is_outside(memory, location))
        return memory->unknown;
    if (location_type(memory, location)->size == 0 || offset <= -MOST_BYTES || offset >= MOST_BYTES)
        return location_somewhere(memory, location);
    return location_child(memory, location, AT_BEYOND, (uint32_t)offset);
}

location_id location_retype(struct memory *memory, location_id location, type_id id)
{
    const struct type *type = flow_type(memory->flow, id);
    if (!location_is_outside(memory, location) || type->kind == TYPE_VOID ||
        (location != memory->unknown && type_is_character(type)))
        return location;
    const struct location *at = location_at(memory, location);
    if (location_type(memory, at->kind >= AT_BYTE ? at->parent : location)->kind == TYPE_UNION)
        return location;
    const location_id found = location_of_type(memory, location, id);
    return found == NO_LOCATION ? location_outside(memory, id) : found;
}

bool type_has_pointers(const struct flow *flow, const struct type *type)
{
    if (type->kind == TYPE_ARRAY)
        return type_has_pointers(flow, flow_type(flow, type->target));
    for (uint32_t i = 0; (type->kind == TYPE_STRUCT || type->kind == TYPE_UNION) && i < type->count;
         i++)
        if (type_has_pointers(flow, flow_type(flow, flow->fields.at[type->first + i].type)))
            return true;
    return type->kind == TYPE_POINTER;
}
