/* Address arithmetic, and the extent of an access. */
#include "frontend/pointers/addresses.h"

/* The array element of that size at the same address, or NO_LOCATION. */
static location_id element_sized(struct memory *memory, location_id location, uint64_t size)
{
    for (location_id inner = location; location_type(memory, inner)->kind == TYPE_ARRAY;) {
        inner = location_first_part(memory, inner);
        if (location_type(memory, inner)->size == size)
            return inner;
    }
    for (;; location = location_at(memory, location)->parent) {
        const struct location *at = location_at(memory, location);
        if (location_is_element(at) && location_type(memory, location)->size == size)
            return location;
        if (!location_is_first(memory, at))
            return NO_LOCATION;
    }
}

/* Any element. A plain pointer may also walk on through the rows of a matrix. */
static location_id any_element(struct memory *memory, location_id element, bool crosses_rows)
{
    location_id array = location_at(memory, element)->parent;
    if (crosses_rows && location_is_element(location_at(memory, array)))
        array = any_element(memory, array, true);
    return location_child(memory, array, AT_ANY, 0);
}

static location_id move_in_array(struct memory *memory, location_id element, struct move move)
{
    const struct location at = *location_at(memory, element);
    const struct type *type = location_type(memory, element);
    const bool is_constant = at.kind == AT_INDEX && move.amount != ANY_AMOUNT;
    const uint64_t length = location_type(memory, at.parent)->length;
    if (is_constant && move.amount + at.index < 0)
        return location_shift(memory, element, move.amount * (int64_t)type->size, false);
    /* Only moves from the first element give constant indices, so a loop makes finitely many. */
    if (is_constant && at.index == 0 && (!length || (uint64_t)move.amount < length) &&
        (move.kind == MOVE_SUBSCRIPT || (move.kind == MOVE_INDEX && !type_is_character(type))))
        return location_element(memory, at.parent, move.amount);
    return any_element(memory, element, move.kind != MOVE_SUBSCRIPT);
}

/* Whether a location is one of several fields that all have one type, which programs walk like an
 * array. */
static bool has_like_siblings(const struct memory *memory, const struct location *at)
{
    if (at->kind != AT_FIELD)
        return false;
    const struct type *owner = location_type(memory, at->parent);
    for (field_id field = owner->first; field < owner->first + owner->count; field++)
        if (memory->flow->fields.at[field].type != at->type)
            return false;
    return owner->count > 1;
}

static location_id move_by(struct memory *memory, location_id location, struct move move)
{
    const struct type *type = flow_type(memory->flow, move.operand);
    const uint64_t size = type->kind == TYPE_VOID ? 1 : type->size;
    if (move.amount == 0)
        return location;
    if (move.amount <= -MOST_BYTES || move.amount >= MOST_BYTES || size == 0 || size >= MOST_BYTES)
        move.amount = ANY_AMOUNT;
    location = size > 1 ? location_retype(memory, location, move.operand) : location;
    const location_id element = element_sized(memory, location, size);
    if (element != NO_LOCATION)
        return move_in_array(memory, element, move);
    const struct location at = *location_at(memory, location);
    const bool is_whole = location_type(memory, location)->size == size;
    if (is_whole && move.amount == ANY_AMOUNT && has_like_siblings(memory, &at))
        return location_move(memory, at.parent, (struct move){MOVE_INSIDE, 0, 0});
    if (is_whole && (move.amount == ANY_AMOUNT ||
                     (at.kind == AT_ROOT && location_is_outside(memory, location))))
        return location; /* it is no array, so the index must be zero */
    const location_id leaf = at.kind >= AT_BYTE ? at.parent : location;
    const bool in_union = location_type(memory, leaf)->kind == TYPE_UNION;
    if (in_union && move.kind == MOVE_SUBSCRIPT)
        return location_somewhere(memory, leaf);
    if (move.amount == ANY_AMOUNT || at.kind == AT_SOMEWHERE)
        return location_somewhere(
            memory, in_union && move.amount >= 0 ? leaf : location_root(memory, location));
    const location_id moved = location_shift(memory, location, move.amount * (int64_t)size, false);
    const enum location_kind kind = location_at(memory, moved)->kind;
    if (kind == AT_BEYOND && at.kind == AT_BEYOND)
        return NO_LOCATION;
    return kind == AT_BYTE ? location_somewhere(memory, location_root(memory, location)) : moved;
}

/* Out through the arrays that a location is an element of. */
static location_id whole_array(const struct memory *memory, location_id location)
{
    if (location_at(memory, location)->kind >= AT_BYTE)
        location = location_at(memory, location)->parent;
    while (location_is_element(location_at(memory, location)))
        location = location_at(memory, location)->parent;
    return location;
}

static location_id move_to_first(struct memory *memory, location_id location, type_id array)
{
    const type_id element = flow_type(memory->flow, array)->target;
    const location_id found = location_of_type(memory, location, array);
    if (found != NO_LOCATION)
        return location_first_part(memory, found);
    return location_retype(memory, location, element);
}

location_id location_move(struct memory *memory, location_id location, struct move move)
{
    const struct location at = *location_at(memory, location);
    const enum base_kind base = memory->program->bases.at[at.base].kind;
    if (move.kind == MOVE_IF_FITTING)
        return location_fits(memory, location, move.operand) ? location : NO_LOCATION;
    if (base != BASE_OUTSIDE && at.kind == AT_ROOT &&
        location_type(memory, location)->kind == TYPE_VOID)
        return (base == BASE_FUNCTION || base == BASE_HANDLE || base == BASE_STRINGS) &&
                       move.kind == MOVE_FIELD
                   ? NO_LOCATION
                   : location;
    switch (move.kind) {
    case MOVE_FIELD:
        return location_field(memory, location, move.operand);
    case MOVE_DECAY:
        return move_to_first(memory, location, move.operand);
    case MOVE_AS:
        return location_retype(memory, location, move.operand);
    case MOVE_WITHIN:
        if (location_type(memory, location)->kind == TYPE_ARRAY)
            return any_element(memory, location_first_part(memory, location), true);
        return location_is_element(&at) ? any_element(memory, location, true) : location;
    case MOVE_INSIDE:
        return location_somewhere(memory, whole_array(memory, location));
    case MOVE_ANYWHERE:
        return location_somewhere(memory, location_root(memory, location));
    default:
        return move_by(memory, location, move);
    }
}

uint32_t move_number(struct memory *memory, struct move move)
{
    return intern(memory->pool, &memory->moves, &move, sizeof move);
}

set_id locations_move(struct memory *memory, set_id locations, uint32_t move)
{
    struct sets *sets = memory->program->sets;
    set_id moved = locations ? map_get(&memory->moved_sets, pair_key(move, locations)) : EMPTY;
    if (moved != NO_SET)
        return moved;
    const struct move *how = interned_bytes(&memory->moves, move);
    memory->found.count = 0;
    FOR_SET (location, sets, locations) {
        const bool is_spread = how->kind == MOVE_FIELD &&
                               location_at(memory, location)->kind == AT_SOMEWHERE &&
                               !location_is_outside(memory, location);
        const location_id to = is_spread ? NO_LOCATION : location_move(memory, location, *how);
        if (is_spread)
            location_find_fields(memory, location, how->operand, &memory->found);
        else if (to != NO_LOCATION)
            PUSH(memory->pool, memory->found, to);
    }
    moved = set_from(sets, memory->found.at, memory->found.count);
    map_put(memory->pool, &memory->moved_sets, pair_key(move, locations), moved);
    return moved;
}

static bool is_bit_field(const struct memory *memory, const struct location *at)
{
    return at->kind == AT_FIELD && memory->flow->fields.at[at->index].bit_width > 0;
}

static location_id cover_bytes(struct memory *memory, location_id location, uint64_t bytes,
                               bool *is_exact)
{
    while (type_has_parts(location_type(memory, location)) &&
           location_type(memory, location)->size != bytes) {
        const location_id part = location_first_part(memory, location);
        const struct type *type = location_type(memory, part);
        if (type->size < bytes || is_bit_field(memory, location_at(memory, part)))
            break;
        location = part;
    }
    /* Climbs while the access overruns, counting the bytes from the location's start to its end. */
    bool is_aligned = true;
    for (;; location = location_at(memory, location)->parent) {
        const struct location *at = location_at(memory, location);
        const struct type *type = location_type(memory, location);
        if (!is_bit_field(memory, at) && at->kind < AT_BYTE &&
            (bytes <= type->size || type->size == 0 || at->kind == AT_ROOT)) {
            *is_exact = is_aligned && bytes == type->size;
            return location;
        }
        if (at->kind == AT_ANY && bytes <= location_type(memory, at->parent)->size && !is_aligned)
            return at->parent;
        const uint64_t offset = at->kind == AT_FIELD
                                    ? (uint64_t)field_byte_offset(memory, at->index)
                                    : at->index * MAX(type->size, 1);
        is_aligned &= offset == 0 && at->kind != AT_ANY;
        bytes += offset;
    }
}

location_id location_cover(struct memory *memory, location_id location, uint64_t extent,
                           bool *is_exact)
{
    const struct location at = *location_at(memory, location);
    *is_exact = false;
    if (at.kind == AT_BEYOND && extent != EXTENT_BASE)
        return NO_LOCATION;
    if (extent == EXTENT_BASE || (extent == EXTENT_BIT_FIELD && is_bit_field(memory, &at))) {
        *is_exact = true;
        return extent == EXTENT_BASE ? location_root(memory, location) : location;
    }
    if (at.kind == AT_SOMEWHERE)
        return at.parent;
    if (extent == EXTENT_UNBOUNDED && at.kind == AT_FIELD &&
        location_type(memory, location)->kind <= TYPE_POINTER)
        return at.parent; /* as when a run of fields is cleared from its first */
    if (extent == EXTENT_NATURAL || extent >= EXTENT_BIT_FIELD)
        return whole_array(memory, location);
    return cover_bytes(memory, location, extent, is_exact);
}

set_id location_fields_covered(struct memory *memory, location_id location, uint64_t bytes)
{
    const struct flow *flow = memory->flow;
    while (location_type(memory, location)->kind == TYPE_STRUCT &&
           location_type(memory, location)->count > 0 &&
           location_type(memory, location)->size > bytes)
        location = location_first_part(memory, location);
    while (location_type(memory, location)->size < bytes &&
           location_at(memory, location)->kind == AT_INDEX &&
           location_at(memory, location)->index == 0)
        location = location_at(memory, location)->parent;
    const struct location at = *location_at(memory, location);
    if (at.kind != AT_FIELD || location_type(memory, location)->size >= bytes)
        return EMPTY;
    const struct type *owner = location_type(memory, at.parent);
    const uint64_t end = (uint64_t)field_byte_offset(memory, at.index) + bytes;
    set_id fields = EMPTY;
    for (field_id id = at.index;
         id < owner->first + owner->count && (uint64_t)field_byte_offset(memory, id) < end; id++) {
        const uint64_t size = flow_type(flow, flow->fields.at[id].type)->size;
        if (flow->fields.at[id].bit_width || size == 0 ||
            (uint64_t)field_byte_offset(memory, id) + size > end)
            return EMPTY;
        fields =
            set_add(memory->program->sets, fields, location_child(memory, at.parent, AT_FIELD, id));
    }
    return end <= owner->size ? fields : EMPTY;
}
