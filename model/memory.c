/* The tree of locations. Recursion here follows the nesting of types. */
#include "model/memory.h"

enum { MOST_CONSTANT_INDICES = 64, INDEX_BITS = 28, MOST_BYTES = 1 << 20 };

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

static location_id root_of(const struct memory *memory, location_id location)
{
    return location_base(memory->program, location)->root;
}

static location_id somewhere_in(struct memory *memory, location_id location)
{
    const struct location *at = location_at(memory, location);
    if (at->kind == AT_SOMEWHERE ||
        (at->kind == AT_ROOT && location_type(memory, location)->kind == TYPE_VOID))
        return location;
    return location_child(memory, at->kind >= AT_BYTE ? at->parent : location, AT_SOMEWHERE, 0);
}

static int64_t field_offset(const struct memory *memory, uint32_t field)
{
    return (int64_t)(memory->flow->fields.at[field].bit_offset / 8);
}

/* Whether a location may have its parent's address. */
static bool is_first(const struct memory *memory, const struct location *at)
{
    return at->kind == AT_FIELD ? field_offset(memory, at->index) == 0
                                : location_is_element(at) && at->index == 0;
}

/* The part that begins a location, or NO_LOCATION. */
static location_id first_part(struct memory *memory, location_id location)
{
    const struct type *type = location_type(memory, location);
    if (!type_has_parts(type))
        return NO_LOCATION;
    return type->kind == TYPE_ARRAY ? location_child(memory, location, AT_INDEX, 0)
                                    : location_child(memory, location, AT_FIELD, type->first);
}

static bool same_type(struct memory *memory, type_id a, type_id b)
{
    const struct type *left = flow_type(memory->flow, a), *right = flow_type(memory->flow, b);
    if (a == b || left->kind != right->kind)
        return a == b;
    if (left->kind == TYPE_ARRAY)
        return (left->length == right->length || !left->length || !right->length) &&
               same_type(memory, left->target, right->target);
    return left->kind <= TYPE_POINTER && left->size == right->size;
}

location_id location_of_type(struct memory *memory, location_id location, type_id type)
{
    uint32_t depth = 0;
    for (type_id inner = location_at(memory, location)->type;; depth++) {
        const struct type *at = flow_type(memory->flow, inner);
        if (same_type(memory, inner, type)) {
            while (depth-- > 0)
                location = first_part(memory, location);
            return location;
        }
        if (!type_has_parts(at))
            break;
        inner = at->kind == TYPE_ARRAY ? at->target : memory->flow->fields.at[at->first].type;
    }
    while (is_first(memory, location_at(memory, location))) {
        location = location_at(memory, location)->parent;
        if (same_type(memory, location_at(memory, location)->type, type))
            return location;
    }
    return NO_LOCATION;
}

static location_id element_at(struct memory *memory, location_id array, int64_t index)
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
                       : somewhere_in(memory, location);
        if (type->kind == TYPE_ARRAY) {
            const int64_t size = (int64_t)flow_type(memory->flow, type->target)->size;
            if (size == 0)
                return somewhere_in(memory, location);
            location = element_at(memory, location,
                                  is_exact || (offset > 0 && offset < size) ? offset / size : -1);
            offset = (offset % size + size) % size;
            continue;
        }
        uint32_t field = type->first;
        while (field + 1 < type->first + type->count && field_offset(memory, field + 1) <= offset)
            field++;
        offset -= field_offset(memory, field);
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

/* Moves by bytes. An address outside the base is kept, since container_of can come back from it. */
static location_id shift(struct memory *memory, location_id location, int64_t offset, bool is_exact)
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
        offset += at.kind == AT_FIELD   ? field_offset(memory, at.index)
                  : at.kind == AT_INDEX ? at.index * (int64_t)type->size
                                        : (int32_t)at.index;
    }
    if (location_is_outside(memory, location))
        return memory->unknown;
    if (location_type(memory, location)->size == 0 || offset <= -MOST_BYTES || offset >= MOST_BYTES)
        return somewhere_in(memory, location);
    return location_child(memory, location, AT_BEYOND, (uint32_t)offset);
}

/* Outside memory has whatever type the program uses it as. */
static location_id retype(struct memory *memory, location_id location, type_id id)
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
        is_shared = same_type(memory, flow->fields.at[type->first + i].type,
                              flow->fields.at[other->first + i].type);
    return is_shared;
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

static location_id move_to_field(struct memory *memory, location_id from, field_id id)
{
    const struct field *field = &memory->flow->fields.at[id];
    from = retype(memory, from, field->owner);
    const location_id owner = location_of_type(memory, from, field->owner);
    if (owner != NO_LOCATION && flow_type(memory->flow, field->owner)->kind == TYPE_STRUCT)
        return location_child(memory, owner, AT_FIELD, id);
    const location_id to =
        shift(memory, owner == NO_LOCATION ? from : owner, field_offset(memory, id), false);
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
        PUSH(memory->pool, *found, somewhere_in(memory, location));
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

/* A pointer to somewhere in an object that is used as a struct points to one of those in it. */
static void find_fields(struct memory *memory, location_id somewhere, field_id id, ids *found)
{
    const struct field *field = &memory->flow->fields.at[id];
    const uint32_t first = found->count;
    find_holders(memory, location_at(memory, somewhere)->parent, field->owner, found);
    for (uint32_t i = first; i < found->count; i++)
        found->at[i] = move_to_field(memory, found->at[i], id);
    if (found->count == first &&
        (is_loosely_typed(memory, somewhere) ||
         !type_has_pointers(memory->flow, flow_type(memory->flow, field->owner))))
        PUSH(memory->pool, *found, somewhere);
}

/* The array element of that size at the same address, or NO_LOCATION. */
static location_id element_sized(struct memory *memory, location_id location, uint64_t size)
{
    for (location_id inner = location; location_type(memory, inner)->kind == TYPE_ARRAY;) {
        inner = first_part(memory, inner);
        if (location_type(memory, inner)->size == size)
            return inner;
    }
    for (;; location = location_at(memory, location)->parent) {
        const struct location *at = location_at(memory, location);
        if (location_is_element(at) && location_type(memory, location)->size == size)
            return location;
        if (!is_first(memory, at))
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
        return shift(memory, element, move.amount * (int64_t)type->size, false);
    /* Only moves from the first element give constant indices, so a loop makes finitely many. */
    if (is_constant && at.index == 0 && (!length || (uint64_t)move.amount < length) &&
        (move.kind == MOVE_SUBSCRIPT || (move.kind == MOVE_INDEX && !type_is_character(type))))
        return element_at(memory, at.parent, move.amount);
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
    location = size > 1 ? retype(memory, location, move.operand) : location;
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
        return somewhere_in(memory, leaf);
    if (move.amount == ANY_AMOUNT || at.kind == AT_SOMEWHERE)
        return somewhere_in(memory,
                            in_union && move.amount >= 0 ? leaf : root_of(memory, location));
    const location_id moved = shift(memory, location, move.amount * (int64_t)size, false);
    const enum location_kind kind = location_at(memory, moved)->kind;
    if (kind == AT_BEYOND && at.kind == AT_BEYOND)
        return NO_LOCATION;
    return kind == AT_BYTE ? somewhere_in(memory, root_of(memory, location)) : moved;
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
        return first_part(memory, found);
    return retype(memory, location, element);
}

static bool fits(struct memory *memory, location_id location, type_id id)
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

location_id location_move(struct memory *memory, location_id location, struct move move)
{
    const struct location at = *location_at(memory, location);
    const enum base_kind base = memory->program->bases.at[at.base].kind;
    if (move.kind == MOVE_IF_FITTING)
        return fits(memory, location, move.operand) ? location : NO_LOCATION;
    if (base != BASE_OUTSIDE && at.kind == AT_ROOT &&
        location_type(memory, location)->kind == TYPE_VOID)
        return (base == BASE_FUNCTION || base == BASE_HANDLE || base == BASE_STRINGS) &&
                       move.kind == MOVE_FIELD
                   ? NO_LOCATION
                   : location;
    switch (move.kind) {
    case MOVE_FIELD:
        return move_to_field(memory, location, move.operand);
    case MOVE_DECAY:
        return move_to_first(memory, location, move.operand);
    case MOVE_AS:
        return retype(memory, location, move.operand);
    case MOVE_WITHIN:
        if (location_type(memory, location)->kind == TYPE_ARRAY)
            return any_element(memory, first_part(memory, location), true);
        return location_is_element(&at) ? any_element(memory, location, true) : location;
    case MOVE_INSIDE:
        return somewhere_in(memory, whole_array(memory, location));
    case MOVE_ANYWHERE:
        return somewhere_in(memory, root_of(memory, location));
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
            find_fields(memory, location, how->operand, &memory->found);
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
        const location_id part = first_part(memory, location);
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
        const uint64_t offset = at->kind == AT_FIELD ? (uint64_t)field_offset(memory, at->index)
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
        return extent == EXTENT_BASE ? root_of(memory, location) : location;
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
        location = first_part(memory, location);
    while (location_type(memory, location)->size < bytes &&
           location_at(memory, location)->kind == AT_INDEX &&
           location_at(memory, location)->index == 0)
        location = location_at(memory, location)->parent;
    const struct location at = *location_at(memory, location);
    if (at.kind != AT_FIELD || location_type(memory, location)->size >= bytes)
        return EMPTY;
    const struct type *owner = location_type(memory, at.parent);
    const uint64_t end = (uint64_t)field_offset(memory, at.index) + bytes;
    set_id fields = EMPTY;
    for (field_id id = at.index;
         id < owner->first + owner->count && (uint64_t)field_offset(memory, id) < end; id++) {
        const uint64_t size = flow_type(flow, flow->fields.at[id].type)->size;
        if (flow->fields.at[id].bit_width || size == 0 ||
            (uint64_t)field_offset(memory, id) + size > end)
            return EMPTY;
        fields =
            set_add(memory->program->sets, fields, location_child(memory, at.parent, AT_FIELD, id));
    }
    return end <= owner->size ? fields : EMPTY;
}
