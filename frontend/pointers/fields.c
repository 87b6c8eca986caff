/* Where a field lies in what a pointer points to, also when that has another type. */
#include "frontend/pointers/addresses.h"

/* Whether the type here is no more than a guess, as after the header of a heap block. */
static bool is_loosely_typed(const struct memory *memory, location_id location)
{
    const struct base *base = location_base(memory->program, location);
    const struct location *at = location_at(memory, location);
    while (at->kind != AT_ROOT && at->parent != base->root)
        at = location_at(memory, at->parent);
    return base->typing == TYPED_NOWHERE ||
           (base->typing == TYPED_AT_START && at->kind != AT_ROOT && at->kind != AT_FIELD &&
            !(at->kind == AT_INDEX && at->index == 0));
}

/* Unions and arrays of scalars are storage that programs lay any type over. */
static bool is_storage(const struct memory *memory, location_id location)
{
    const struct location *at = location_at(memory, location);
    if (at->kind >= AT_BYTE)
        at = location_at(memory, at->parent);
    const enum type_kind kind = flow_type(memory->flow, at->type)->kind;
    if (kind == TYPE_ARRAY)
        return flow_type(memory->flow, flow_type(memory->flow, at->type)->target)->kind <=
               TYPE_POINTER;
    return kind == TYPE_UNION || kind == TYPE_VOID ||
           (location_is_element(at) && kind <= TYPE_POINTER);
}

/* Whether two structs begin alike, up to and including a field of the first. */
static bool share_prefix(struct memory *memory, field_id id, location_id location)
{
    const struct flow *flow = memory->flow;
    const struct type *type = flow_type(flow, flow->fields.at[id].owner);
    const struct location *at = location_at(memory, location);
    if (at->kind != AT_FIELD)
        return false;
    const struct type *other = flow_type(flow, flow->fields.at[at->index].owner);
    bool is_shared = at->index - other->first == id - type->first;
    for (uint32_t i = 0; is_shared && i <= id - type->first; i++)
        is_shared = types_alike(memory, flow->fields.at[type->first + i].type,
                                flow->fields.at[other->first + i].type);
    return is_shared;
}

/* Whether the program casts between a location's type and a struct that neither contains. */
static bool is_cast_to(struct memory *memory, location_id location, type_id owner)
{
    const type_id type = location_at(memory, location)->type;
    return map_get(memory->puns, pair_key(MIN(type, owner), MAX(type, owner))) != NONE &&
           !type_contains(memory, owner, type) && !type_contains(memory, type, owner);
}

/* Whether a field of one struct may be what a program means by a part of an object of another type.
 * C forbids it, but programs do it: with like beginnings, like pointers, records of plain numbers,
 * and a link laid over a free block. The rest are pointers that meet in a void * but never in a
 * run. */
static bool may_pun(struct memory *memory, field_id id, location_id from, location_id typed)
{
    enum { MOST_LINK_FIELDS = 2 };
    const struct flow *flow = memory->flow;
    const struct field *field = &flow->fields.at[id];
    const struct type *type = flow_type(flow, field->type), *owner = flow_type(flow, field->owner);
    if (is_cast_to(memory, from, field->owner))
        return true;
    if (typed != NO_LOCATION && (field->bit_offset == 0 || share_prefix(memory, id, typed)))
        return true;
    if (typed != NO_LOCATION && type->kind == TYPE_POINTER &&
        flow_type(flow, type->target)->size > 1 &&
        type_kin(memory, field->type) == type_kin(memory, location_at(memory, typed)->type))
        return true;
    if (owner->kind == TYPE_UNION || (owner->count <= MOST_LINK_FIELDS &&
                                      location_base(memory->program, from)->kind == BASE_HEAP))
        return true;
    return !type_has_pointers(flow, owner) && !type_has_pointers(flow, location_type(memory, from));
}

location_id location_field(struct memory *memory, location_id from, field_id id)
{
    const struct field *field = &memory->flow->fields.at[id];
    from = location_retype(memory, from, field->owner);
    const location_id owner = location_of_type(memory, from, field->owner);
    if (owner != NO_LOCATION && flow_type(memory->flow, field->owner)->kind == TYPE_STRUCT)
        return location_child(memory, owner, AT_FIELD, id);
    const location_id to = location_shift(memory, owner == NO_LOCATION ? from : owner,
                                          field_byte_offset(memory, id), false);
    if (location_at(memory, to)->kind == AT_BEYOND)
        return NO_LOCATION;
    if (owner != NO_LOCATION || location_at(memory, to)->kind == AT_SOMEWHERE)
        return to;
    const location_id typed = location_of_type(memory, to, field->type);
    if (is_storage(memory, from) && !is_storage(memory, to))
        return NO_LOCATION; /* it is too small */
    /* container_of can lead to a made-up struct around a list head, and back from it. */
    const bool is_made_up =
        typed != NO_LOCATION && flow_type(memory->flow, field->type)->kind == TYPE_STRUCT;
    if (!is_made_up && !is_storage(memory, from) && !is_loosely_typed(memory, to) &&
        !may_pun(memory, id, from, typed))
        return NO_LOCATION;
    return typed == NO_LOCATION ? to : typed;
}

/* Appends the parts of a location that have the type, and the storage that is large enough for it.
 */
static void find_holders(struct memory *memory, location_id location, type_id wanted, ids *found)
{
    const struct flow *flow = memory->flow;
    const struct type *type = location_type(memory, location);
    const uint64_t size = flow_type(flow, wanted)->size;
    if (location_at(memory, location)->type == wanted) {
        PUSH(memory->pool, *found, location);
    } else if (type->kind == TYPE_UNION ||
               (type->kind == TYPE_ARRAY && flow_type(flow, type->target)->kind <= TYPE_POINTER)) {
        PUSH(memory->pool, *found, location_somewhere(memory, location));
    } else if (type->kind == TYPE_ARRAY) {
        find_holders(memory, location_child(memory, location, AT_ANY, 0), wanted, found);
    } else if (type->kind == TYPE_STRUCT) {
        for (field_id field = type->first; field < type->first + type->count; field++) {
            const struct type *member = flow_type(flow, flow->fields.at[field].type);
            if (member->kind > TYPE_POINTER && (member->size >= size || member->size == 0))
                find_holders(memory, location_child(memory, location, AT_FIELD, field), wanted,
                             found);
        }
    }
}

void location_find_fields(struct memory *memory, location_id somewhere, field_id id, ids *found)
{
    const struct field *field = &memory->flow->fields.at[id];
    const uint32_t first = found->count;
    find_holders(memory, location_at(memory, somewhere)->parent, field->owner, found);
    for (uint32_t i = first; i < found->count; i++)
        found->at[i] = location_field(memory, found->at[i], id);
    if (found->count == first &&
        (is_loosely_typed(memory, somewhere) ||
         !type_has_pointers(memory->flow, flow_type(memory->flow, field->owner))))
        PUSH(memory->pool, *found, somewhere);
}

bool location_fits(struct memory *memory, location_id location, type_id id)
{
    const struct type *type = flow_type(memory->flow, id);
    const struct location at = *location_at(memory, location);
    const enum base_kind base = memory->program->bases.at[at.base].kind;
    if (type->kind == TYPE_FUNCTION || base == BASE_FUNCTION)
        return base == BASE_OUTSIDE || (type->kind == TYPE_FUNCTION && base == BASE_FUNCTION);
    if (type->size == 0 || base == BASE_OUTSIDE || at.kind >= AT_BYTE ||
        is_storage(memory, location) || is_loosely_typed(memory, location))
        return true;
    return location_of_type(memory, location, id) != NO_LOCATION;
}
