/* Address arithmetic. What fits the type follows elements and fields; anything else falls back to
 * byte offsets, and then to "somewhere in the block". A cursor in an array stays in it. */
#include "frontend/pointers/memory.h"

enum { LEAST_HEADER = 4 }; /* a shorter step back from an arena's block is a cursor's */

static bool is_constant(int64_t amount)
{
    return amount != ANY_AMOUNT && amount != ANY_DECREMENT;
}

static void reach(struct memory *memory, location_id location)
{
    PUSH(memory->pool, memory->found, location);
}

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

static void move_in_array(struct memory *memory, location_id element, struct move move)
{
    const struct location at = *location_at(memory, element);
    const struct type *type = location_type(memory, element);
    const bool is_known = at.kind == AT_INDEX && is_constant(move.amount);
    const uint64_t length = location_type(memory, at.parent)->length;
    /* What lies before the tail of a block is its header. */
    if (is_known && move.amount + at.index < 0 && location_at(memory, at.parent)->kind != AT_ROOT &&
        (move.kind == MOVE_INDEX || !type_is_character(type)) && location_is_tail(memory, element))
        reach(memory, location_shift(memory, element, move.amount * (int64_t)type->size, false));
    /* Only moves from the first element give constant indices, so a loop makes finitely many. */
    if (is_known && at.index == 0 && move.amount > 0 &&
        (!length || (uint64_t)move.amount < length) &&
        (move.kind == MOVE_SUBSCRIPT || (move.kind == MOVE_INDEX && !type_is_character(type))))
        reach(memory, location_element(memory, at.parent, move.amount));
    else
        reach(memory, any_element(memory, element, move.kind != MOVE_SUBSCRIPT));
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

/* Any byte of the block that a location is in. */
static location_id anywhere(struct memory *memory, location_id location)
{
    const struct base *base = location_base(memory->program, location);
    return base->kind == BASE_VIEW ? location_in_host(memory, base->host)
                                   : location_somewhere(memory, base->root);
}

/* A pointer to one whole object that is no array element, with an index that is not known. */
static void move_from_single(struct memory *memory, location_id location)
{
    const struct location at = *location_at(memory, location);
    const struct base base = *location_base(memory->program, location);
    reach(memory, location);
    if (has_like_siblings(memory, &at) ||
        (at.kind == AT_FIELD && location_type(memory, at.parent)->kind == TYPE_UNION &&
         location_type(memory, at.parent)->size >= 2 * location_type(memory, location)->size))
        reach(memory, location_somewhere(memory, location_whole_array(memory, at.parent)));
    else if (at.kind == AT_ROOT && base_is_view(&base))
        reach(memory, anywhere(memory, location));
    else if (base.is_loose && (at.kind == AT_ROOT || at.parent == base.root) &&
             location_outermost(memory, location) == base.root)
        reach(memory, location_in_host(memory, location_host(memory, base.root)));
}

/* Whether a step back from the start of a block leads to what its allocator put in front. */
static bool finds_header(const struct memory *memory, location_id location, int64_t bytes)
{
    const struct base *base = location_base(memory->program, location);
    if (base->allocator == NO_FUNCTION || bytes >= 0 || bytes == ANY_AMOUNT ||
        location_at(memory, location)->kind == AT_ANY ||
        location_outermost(memory, location) != base->root)
        return false;
    return memory->allocators[base->allocator].kind == ADDS_HEADER ||
           (is_constant(bytes) && bytes <= -LEAST_HEADER);
}

/* A struct within another, which an offset stays in unless bytes follow that it may be a header of.
 */
static bool is_inner_record(const struct memory *memory, location_id location)
{
    const struct location *at = location_at(memory, location);
    if (at->kind != AT_FIELD || location_type(memory, location)->kind != TYPE_STRUCT ||
        location_is_first(memory, at))
        return false;
    const struct type *owner = location_type(memory, at->parent);
    return at->index + 1 < owner->first + owner->count &&
           flow_type(memory->flow, memory->flow->fields.at[at->index + 1].type)->kind != TYPE_ARRAY;
}

/* A number in a struct, whose bytes serve as a key or a value. */
static bool is_inner_number(const struct memory *memory, location_id location)
{
    const struct location *at = location_at(memory, location);
    return at->kind == AT_FIELD && !location_is_first(memory, at) &&
           type_is_number(location_type(memory, location));
}

static void move_by_bytes(struct memory *memory, location_id location, struct move move,
                          int64_t bytes)
{
    const struct location at = *location_at(memory, location);
    const location_id proper = location_proper(memory, location);
    const bool in_union = location_type(memory, proper)->kind == TYPE_UNION;
    if (location_is_storage(memory, location) && (!in_union || move.kind == MOVE_SUBSCRIPT) &&
        (!is_constant(bytes) || bytes > 0 || !location_is_tail(memory, location))) {
        reach(memory, location_somewhere(
                          memory, in_union ? proper : location_whole_array(memory, location)));
    } else if ((bytes == ANY_AMOUNT || (at.kind == AT_SOMEWHERE && bytes > 0)) &&
               (is_inner_record(memory, proper) ||
                ((move.kind == MOVE_OFFSET || at.kind == AT_SOMEWHERE) &&
                 is_inner_number(memory, proper)))) {
        reach(memory, location_somewhere(memory, proper));
    } else if (!is_constant(bytes) || at.kind == AT_SOMEWHERE) {
        reach(memory, in_union && bytes != ANY_DECREMENT && (!is_constant(bytes) || bytes > 0)
                          ? location_somewhere(memory, location_whole_array(memory, location))
                          : anywhere(memory, location));
    } else {
        const location_id moved = location_shift(memory, location, bytes, false);
        const enum location_kind kind = location_at(memory, moved)->kind;
        const struct base base = *location_base(memory->program, location);
        /* A container_of may also leave a view for the record that holds its host. */
        if (bytes < 0 && base.kind == BASE_VIEW && location == base.root &&
            location_at(memory, location_whole_array(memory, base.host))->kind == AT_FIELD)
            reach(memory,
                  location_shift(memory, location_whole_array(memory, base.host), bytes, false));
        /* No container_of ends in the midst of a buffer. */
        const bool is_stray = bytes < 0 && at.kind < AT_BYTE &&
                              location_root(memory, moved) == location_root(memory, location) &&
                              location_at(memory, moved)->kind != AT_ROOT &&
                              location_is_storage(memory, moved) &&
                              !location_is_storage(memory, location) && !in_union;
        if (!is_stray && (kind != AT_BEYOND || at.kind != AT_BEYOND || moved == location))
            reach(memory, kind == AT_BYTE && (at.kind == AT_BYTE || bytes == 1)
                              ? anywhere(memory, location)
                              : moved);
    }
}

static void move_by(struct memory *memory, location_id location, struct move move)
{
    const struct type *type = flow_type(memory->flow, move.operand);
    const uint64_t size = type->kind == TYPE_VOID ? 1 : type->size;
    if (is_constant(move.amount) && (move.amount <= -MOST_BYTES || move.amount >= MOST_BYTES ||
                                     size == 0 || size >= MOST_BYTES))
        move.amount = ANY_AMOUNT;
    const int64_t bytes = is_constant(move.amount) ? move.amount * (int64_t)size : move.amount;
    const struct base base = *location_base(memory->program, location);
    if (finds_header(memory, location, bytes))
        reach(memory, location_in_host(memory, base.host));
    if (location_type(memory, base.root)->kind == TYPE_VOID) {
        reach(memory, location);
        return;
    }
    const location_id element = element_sized(memory, location, size);
    if (element != NO_LOCATION) {
        move_in_array(memory, element, move);
        if (size == 1 && bytes <= -LEAST_HEADER && is_constant(bytes) &&
            location_at(memory, element)->kind == AT_INDEX && location_is_tail(memory, element) &&
            location_at(memory, location_at(memory, element)->parent)->kind != AT_ROOT)
            reach(memory, location_shift(memory, element, bytes, false));
    } else if (location_type(memory, location)->size == size && size > 1 && !is_constant(bytes)) {
        move_from_single(memory, location);
    } else {
        move_by_bytes(memory, location, move, bytes);
    }
}

static void move_by_table(struct memory *memory, location_id location, set_id offsets)
{
    const uint64_t size = location_type(memory, location)->size;
    if (location_type(memory, location)->kind != TYPE_STRUCT ||
        location_at(memory, location)->kind >= AT_BYTE || location_is_outside(memory, location) ||
        location_base(memory->program, location)->is_loose ||
        base_is_view(location_base(memory->program, location))) {
        move_by(memory, location, (struct move){MOVE_OFFSET, memory->flow->char_type, ANY_AMOUNT});
        return;
    }
    FOR_SET (offset, memory->program->sets, offsets)
        if (offset < size || location_outermost(memory, location) != location)
            reach(memory, offset ? location_shift(memory, location, offset, false) : location);
}

static void move_to_page(struct memory *memory, location_id location)
{
    const struct base *base = base_named(memory->program, location_base(memory->program, location));
    if (base->allocator != NO_FUNCTION)
        reach(memory, location_somewhere(memory, location_root(memory, base->host)));
    else if (location_base(memory->program, location)->kind == BASE_VIEW)
        reach(memory, location_somewhere(memory, base->root));
    if (base->allocator == NO_FUNCTION || memory->allocators[base->allocator].kind != RECYCLES)
        move_by(memory, location, (struct move){MOVE_OFFSET, memory->flow->char_type, ANY_AMOUNT});
}

static location_id within_array(struct memory *memory, location_id location)
{
    if (location_type(memory, location)->kind == TYPE_ARRAY)
        return any_element(memory, location_first_part(memory, location), true);
    return location_is_element(location_at(memory, location)) ? any_element(memory, location, true)
                                                              : location;
}

bool location_is_foreign(const struct memory *memory, location_id location, function_id id)
{
    const struct allocator *allocator = &memory->allocators[id];
    const struct base *base = base_named(memory->program, location_base(memory->program, location));
    return allocator->kind == RECYCLES && allocator->refills && base->kind == BASE_HEAP &&
           base->allocator != allocator->leader &&
           !memory->allocators[flow_step(memory->flow, base->origin)->function].is_supplier;
}

/* An allocator that takes a size finds its own header in front of a block, so no other is its. */
static void give_back(struct memory *memory, location_id location, function_id allocator)
{
    const struct base *base = base_named(memory->program, location_base(memory->program, location));
    if (base->allocator == memory->allocators[allocator].leader)
        reach(memory, location_in_host(memory, base->host));
    else if (memory->allocators[allocator].size == NONE ||
             !location_is_foreign(memory, location, allocator))
        reach(memory, location);
}

static void location_move(struct memory *memory, location_id location, struct move move)
{
    location_id array;
    switch (move.kind) {
    case MOVE_FIELD:
        location_field(memory, location, move.operand, &memory->found);
        break;
    case MOVE_AS:
        location_convert(memory, location, move.operand, (enum evidence)move.amount,
                         &memory->found);
        break;
    case MOVE_DECAY:
        array = location_of_type(memory, location, move.operand);
        reach(memory, array == NO_LOCATION ? location : location_first_part(memory, array));
        break;
    case MOVE_WITHIN:
        reach(memory, within_array(memory, location));
        break;
    case MOVE_INSIDE:
        reach(memory, location_somewhere(memory, location_whole_array(memory, location)));
        break;
    case MOVE_BY_TABLE:
        move_by_table(memory, location, move.operand);
        break;
    case MOVE_TO_PAGE:
        move_to_page(memory, location);
        break;
    case MOVE_TYPED:
        if (!location_is_storage(memory, location) && location_at(memory, location)->kind < AT_BYTE)
            reach(memory, location);
        break;
    case MOVE_TO_HOST:
        give_back(memory, location, move.operand);
        break;
    default:
        move_by(memory, location, move);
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
    FOR_SET (location, sets, locations)
        location_move(memory, location, *how);
    moved = set_from(sets, memory->found.at, memory->found.count);
    map_put(memory->pool, &memory->moved_sets, pair_key(move, locations), moved);
    return moved;
}
