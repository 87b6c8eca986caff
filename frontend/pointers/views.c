/* What a pointer becomes when it is used as one to a record. It stays if there is such a record at
 * its address, lays a view if it points to storage, and goes on as a pun if there is evidence that
 * the two types share fields. Otherwise it only met this use in a `void *`, and is dropped. */
#include "frontend/pointers/memory.h"

enum { MOST_LINK_FIELDS = 2 };

bool location_is_storage(const struct memory *memory, location_id location)
{
    const location_id whole = location_whole_array(memory, location);
    const struct type *type = location_type(memory, whole);
    const struct type *element =
        flow_type(memory->flow, type_element(memory->flow, location_at(memory, whole)->type));
    if (element->kind == TYPE_UNION || element->kind == TYPE_VOID)
        return location_base(memory->program, location)->kind <= BASE_OUTSIDE;
    return type->kind == TYPE_ARRAY &&
           (type_is_number(element) ||
            (element->kind == TYPE_POINTER && location_is_tail(memory, whole)));
}

location_id location_host(struct memory *memory, location_id location)
{
    const struct base *base = location_base(memory->program, location);
    if (base_is_view(base))
        return base->host;
    const location_id root = base->root;
    location = location_is_storage(memory, location)
                   ? location_general(memory, location_proper(memory, location))
                   : root;
    for (const struct type *type; type_has_parts(type = location_type(memory, location));)
        location = type->kind == TYPE_ARRAY
                       ? location_child(memory, location, AT_ANY, 0)
                       : location_child(memory, location, AT_FIELD, type->first + type->count - 1);
    return location_is_storage(memory, location) ? location : root;
}

location_id location_in_host(struct memory *memory, location_id host)
{
    return location_is_element(location_at(memory, host)) &&
                   !type_is_record(location_type(memory, host))
               ? host
               : location_somewhere(memory, location_whole_array(memory, host));
}

location_id location_view(struct memory *memory, location_id host, type_id type)
{
    type = type_kin(&memory->relations, type);
    location_id root = map_get(&memory->views, pair_key(host, type));
    if (root != NO_LOCATION)
        return root;
    const struct base under = *location_base(memory->program, host);
    const bool is_outside = under.kind == BASE_OUTSIDE;
    root = memory_add_base(memory,
                           (struct base){.kind = is_outside ? BASE_OUTSIDE : BASE_VIEW,
                                         .origin = under.origin,
                                         .storage = under.storage,
                                         .is_shared = is_outside,
                                         .is_exposed = is_outside,
                                         .is_many = true},
                           type);
    LAST(memory->program->bases).host = host;
    map_put(memory->pool, &memory->views, pair_key(host, type), root);
    return root;
}

void location_overlay(struct memory *memory, location_id storage, location_id root)
{
    storage = location_is_storage(memory, storage) ? location_whole_array(memory, storage)
                                                   : location_somewhere(memory, storage);
    storage = location_general(memory, storage);
    uint32_t *index = map_at(memory->pool, &memory->overlay_index, pair_key(storage, root));
    if (*index == NONE)
        *index = PUSH(memory->pool, memory->overlays, (struct pair){storage, root});
}

static void lay_view(struct memory *memory, location_id storage, type_id type, ids *found)
{
    const location_id view = location_view(memory, location_host(memory, storage), type);
    location_overlay(memory, storage, view);
    PUSH(memory->pool, *found, view);
}

static bool has_room(const struct memory *memory, location_id storage, type_id type)
{
    const struct type *record = flow_type(memory->flow, type),
                      *last = type_last_array(memory->flow, record);
    const struct type *whole = location_type(memory, location_whole_array(memory, storage));
    const uint64_t room = whole->size;
    if (whole->kind == TYPE_UNION && type_is_system(memory->flow, whole))
        return false; /* a lock, say */
    return room == 0 || location_is_tail(memory, storage) ||
           record->size - (last ? last->size : 0) <= room;
}

/* Whether a record fits the array of pointers at a location, and is meant to lie there. */
static bool lies_over_pointers(struct memory *memory, location_id location, type_id id,
                               enum evidence evidence)
{
    const struct flow *flow = memory->flow;
    const struct type *array = location_type(memory, location_whole_array(memory, location));
    while (array->kind == TYPE_STRUCT && array->count > 0)
        array = flow_type(flow, flow->fields.at[array->first].type);
    if (array->kind != TYPE_ARRAY || (array->size > 0 && array->size < flow_type(flow, id)->size))
        return false;
    const type_id element = type_element(flow, array->target);
    return flow_type(flow, element)->kind == TYPE_POINTER &&
           (evidence == FROM_TYPE || flow_type(flow, element)->target == flow->void_type ||
            type_contains(&memory->relations, id, element));
}

/* For how many bytes a record at a location shares the fields of what is there. C forbids it, but
 * programs do it: by a cast, with like beginnings, with records of plain numbers, and with a link
 * in a free block. */
static uint64_t shared_bytes(struct memory *memory, location_id location, type_id id,
                             enum evidence evidence)
{
    const struct flow *flow = memory->flow;
    const struct type *type = flow_type(flow, id);
    const location_id outermost = location_outermost(memory, location);
    uint64_t bytes = 0;
    if (type->kind == TYPE_UNION || lies_over_pointers(memory, location, id, evidence))
        return UINT64_MAX;
    if (type->count <= MOST_LINK_FIELDS && location_at(memory, outermost)->kind == AT_ROOT &&
        location_base(memory->program, location)->kind == BASE_HEAP)
        for (uint32_t i = 0; i < type->count; i++)
            if (flow_type(flow, flow->fields.at[type->first + i].type)->target == id)
                return UINT64_MAX;
    for (type_id there = location_at(memory, outermost)->type;;) {
        const struct type *other = flow_type(flow, there = type_element(flow, there));
        if (type_is_link(flow, there) && location_at(memory, outermost)->kind == AT_FIELD)
            return types_punned(&memory->relations, there, id)
                       ? other->size
                       : types_prefix(&memory->relations, there, id, false); /* a list's head */
        if (types_punned(&memory->relations, there, id) ||
            (evidence == FROM_TYPE && other->size >= type->size && !type_has_pointers(flow, type) &&
             !type_has_pointers(flow, other)))
            return UINT64_MAX;
        if (!type_contains(&memory->relations, there, id))
            bytes = MAX(bytes, types_prefix(&memory->relations, there, id, false));
        if (!type_has_parts(other))
            return bytes;
        there = flow->fields.at[other->first].type;
    }
}

/* Appends the parts of a location that have the type, and views of its storage. */
static void find_holders(struct memory *memory, location_id location, type_id wanted, ids *found)
{
    const struct type *type = location_type(memory, location);
    if (location_at(memory, location)->type == wanted) {
        PUSH(memory->pool, *found, location);
        if (!type_last_array(memory->flow, type))
            return;
    } else if (location_is_storage(memory, location) && has_room(memory, location, wanted) &&
               !type_contains(&memory->relations, location_at(memory, location)->type, wanted)) {
        lay_view(memory, location, wanted, found);
        return;
    }
    if (type->kind == TYPE_ARRAY)
        find_holders(memory, location_child(memory, location, AT_ANY, 0), wanted, found);
    for (uint32_t i = 0; type_is_record(type) && i < type->count; i++) {
        const type_id member = memory->flow->fields.at[type->first + i].type;
        if (type->kind == TYPE_STRUCT ? flow_type(memory->flow, member)->kind > TYPE_POINTER
                                      : type_contains(&memory->relations, member, wanted))
            find_holders(memory, location_child(memory, location, AT_FIELD, type->first + i),
                         wanted, found);
    }
}

static void convert_cursor(struct memory *memory, location_id cursor, type_id type, ids *found)
{
    const location_id whole = location_at(memory, cursor)->parent;
    const type_id there = location_at(memory, whole)->type;
    const uint32_t before = found->count;
    find_holders(memory, whole, type, found);
    if (location_type(memory, whole)->kind == TYPE_UNION && has_room(memory, whole, type) &&
        location_type(memory, whole)->size >= 2 * flow_type(memory->flow, type)->size)
        lay_view(memory, whole, type, found); /* it may lie behind the member of its type */
    if (found->count > before)
        return;
    if (location_is_outside(memory, cursor) && type_contains(&memory->relations, type, there))
        PUSH(memory->pool, *found, location_view(memory, location_host(memory, cursor), type));
    else if (location_is_outside(memory, cursor))
        lay_view(memory, cursor, type, found);
    else if (shared_bytes(memory, whole, type, FROM_TYPE) == UINT64_MAX)
        PUSH(memory->pool, *found, cursor);
}

/* A cursor in an array gets out of it by a cast to a struct that holds the array. */
static void find_enclosing(struct memory *memory, location_id element, type_id type, ids *found)
{
    location_id at = location_whole_array(memory, element);
    while (location_at(memory, at)->kind != AT_ROOT) {
        at = location_at(memory, at)->parent;
        const location_id holder = location_of_type(memory, at, type);
        if (holder != NO_LOCATION) {
            PUSH(memory->pool, *found, holder);
            return;
        }
    }
}

/* At the start of a view, a longer record is a view too. */
static void convert_pun(struct memory *memory, location_id location, type_id type,
                        enum evidence evidence, ids *found)
{
    const uint64_t bytes = shared_bytes(memory, location, type, evidence),
                   size = flow_type(memory->flow, type)->size;
    const struct base base = *location_base(memory->program, location);
    const uint64_t known = location_type(memory, base.root)->size;
    if (bytes == 0)
        return;
    if (!base_is_view(&base) || location_outermost(memory, location) != base.root ||
        (size <= bytes && size <= known) ||
        (bytes < known &&
         !type_contains(&memory->relations, type, location_at(memory, base.root)->type))) {
        PUSH(memory->pool, *found, location);
        return;
    }
    const location_id view = location_view(memory, base.host, type);
    if (base.kind == BASE_VIEW)
        location_overlay(memory, base.host, view);
    PUSH(memory->pool, *found, view);
}

/* Whether a view was laid over storage in a block of that type. */
static bool lies_in(const struct memory *memory, location_id view, type_id type)
{
    for (uint32_t i = 0; i < memory->overlays.count; i++)
        if (memory->overlays.at[i].to == view &&
            location_at(memory, location_root(memory, memory->overlays.at[i].from))->type == type)
            return true;
    return false;
}

static void convert_to_record(struct memory *memory, location_id location, type_id type,
                              enum evidence evidence, ids *found)
{
    const struct location at = *location_at(memory, location);
    const bool is_outside = location_is_outside(memory, location);
    if (evidence == FROM_BYTES && !(is_outside && at.type == memory->flow->void_type)) {
        if (location_of_type(memory, location, type) != NO_LOCATION)
            PUSH(memory->pool, *found, location_of_type(memory, location, type));
        return;
    }
    if (at.kind == AT_SOMEWHERE) {
        convert_cursor(memory, location, type, found);
        return;
    }
    if (at.kind == AT_BEYOND) {
        if (is_outside &&
            (type_contains(&memory->relations, type, location_at(memory, at.parent)->type) ||
             lies_in(memory, at.parent, type)))
            PUSH(memory->pool, *found,
                 location_view(memory, location_host(memory, location), type));
        return;
    }
    const location_id typed = location_of_type(memory, location, type);
    if (typed != NO_LOCATION) {
        PUSH(memory->pool, *found, typed);
        return;
    }
    if (at.kind == AT_ANY && evidence == FROM_TYPE)
        find_enclosing(memory, location, type, found);
    const bool is_storage = location_is_storage(memory, location);
    const bool is_whole =
        location_at(memory, location_whole_array(memory, location))->kind == AT_ROOT;
    if (is_outside && at.kind == AT_ROOT && at.type == memory->flow->void_type &&
        evidence != FROM_TYPE)
        PUSH(memory->pool, *found, location_view(memory, location, type));
    else if (is_storage &&
             (has_room(memory, location, type) || (evidence == FROM_TYPE && is_whole)))
        lay_view(memory, location, type, found);
    else if (!is_storage || at.kind != AT_ANY)
        convert_pun(memory, location, type, evidence, found);
}

void location_convert(struct memory *memory, location_id location, type_id id,
                      enum evidence evidence, ids *found)
{
    const struct type *type = flow_type(memory->flow, id = type_element(memory->flow, id));
    const struct base base = *location_base(memory->program, location);
    bool is_kept = !type_is_record(type) || base.kind == BASE_ARGUMENTS;
    if (base.kind == BASE_INTEGER)
        is_kept = false;
    else if (type->kind == TYPE_FUNCTION)
        is_kept = base.kind == BASE_FUNCTION || (base.kind == BASE_OUTSIDE && !base_is_view(&base));
    else if (base.kind == BASE_FUNCTION)
        is_kept = type_is_bytes(type);
    else if (base.kind == BASE_STRINGS)
        is_kept |= evidence == FROM_TYPE;
    else if (!is_kept && base.kind <= BASE_OUTSIDE)
        convert_to_record(memory, location, id, evidence, found);
    if (is_kept)
        PUSH(memory->pool, *found, location);
}

/* The field of a pun is whatever lies at its offset. */
static void find_punned_field(struct memory *memory, location_id from, field_id id, ids *found)
{
    const struct field *field = &memory->flow->fields.at[id];
    const int64_t offset = field_offset(memory->flow, id);
    const location_id to = offset ? location_shift(memory, from, offset, true) : from;
    const struct location at = *location_at(memory, to);
    if (at.kind == AT_BEYOND)
        return;
    const bool is_padding =
        location_is_storage(memory, to) &&
        location_type(memory, location_proper(memory, to))->kind != TYPE_UNION &&
        location_is_within(memory, to, location_outermost(memory, from)) &&
        !type_has_pointers(memory->flow, location_type(memory, location_outermost(memory, from)));
    const uint64_t shared = shared_bytes(memory, from, field->owner, FROM_TYPE);
    /* A longer record that begins with a block's own goes on in its tail. */
    const bool is_extension = location_base(memory->program, from)->is_loose &&
                              location_outermost(memory, from) == location_root(memory, from) &&
                              shared >= location_type(memory, location_root(memory, from))->size;
    if (location_at(memory, from)->kind != AT_SOMEWHERE && !is_padding && !is_extension &&
        (uint64_t)offset >= shared)
        return;
    const location_id typed = location_of_type(memory, to, field->type);
    PUSH(memory->pool, *found, typed == NO_LOCATION ? to : typed);
}

static void find_member(struct memory *memory, location_id record, field_id id, ids *found)
{
    const struct flow *flow = memory->flow;
    const struct field *field = &flow->fields.at[id];
    const bool is_union = flow_type(flow, field->owner)->kind == TYPE_UNION;
    if (location_base(memory->program, record)->kind > BASE_OUTSIDE ||
        (is_union && !type_is_record(flow_type(flow, type_element(flow, field->type)))))
        PUSH(memory->pool, *found, record);
    else if (location_at(memory, record)->type == field->owner)
        PUSH(memory->pool, *found, location_child(memory, record, AT_FIELD, id));
    else if (is_union)
        location_convert(memory, record, field->type, FROM_TYPE, found);
    else
        find_punned_field(memory, record, id, found);
}

void location_field(struct memory *memory, location_id location, field_id field, ids *found)
{
    const uint32_t first = found->count;
    location_convert(memory, location, memory->flow->fields.at[field].owner, FROM_TYPE, found);
    const uint32_t end = found->count;
    for (uint32_t i = first; i < end; i++)
        find_member(memory, found->at[i], field, found);
    for (uint32_t i = end; i < found->count; i++)
        found->at[first + i - end] = found->at[i];
    found->count -= end - first;
}
