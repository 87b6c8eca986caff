/* Finds what overlaps a location. Of two accesses that may meet, the one that knows less lists the
 * other's locations: bytes list the records over them, and a view the structs that embed its type.
 */
#include "frontend/pointers/overlaps.h"

struct overlaps overlaps_new(struct pointers *pointers, struct pool *pool)
{
    struct memory *memory = &pointers->memory;
    const struct resolved *program = memory->program;
    const uint32_t count = program->bases.count;
    pairs above = {0}, below = {0}, hosted = {0};
    for (uint32_t i = 0; i < memory->overlays.count; i++) {
        PUSH(pool, above, (struct pair){location_at(memory, memory->overlays.at[i].from)->base, i});
        PUSH(pool, below, (struct pair){location_at(memory, memory->overlays.at[i].to)->base, i});
    }
    for (base_id id = 0; id < count; id++)
        if (program->bases.at[id].host != NO_LOCATION)
            PUSH(pool, hosted,
                 (struct pair){location_at(memory, program->bases.at[id].host)->base,
                               program->bases.at[id].root});
    return (struct overlaps){.pointers = pointers,
                             .memory = memory,
                             .pool = pool,
                             .above = rows_from(pool, count, &above, false),
                             .below = rows_from(pool, count, &below, false),
                             .hosted = rows_from(pool, count, &hosted, false)};
}

static uint32_t *memo(struct overlaps *overlaps, location_id cover, uint32_t flags, bool is_beside)
{
    return map_at(overlaps->pool, &overlaps->known, pair_key(cover, 2 * flags + is_beside));
}

static bool lies_under(const struct memory *memory, location_id cover, location_id storage,
                       uint32_t flags)
{
    if (location_at(memory, storage)->kind == AT_SOMEWHERE)
        return !(flags & OVERLAP_EXACT) && location_is_within(memory, storage, cover);
    return location_is_within(memory, storage, cover) ||
           (location_is_within(memory, cover, storage) &&
            (location_is_storage(memory, cover) ||
             location_type(memory, storage)->kind == TYPE_UNION));
}

static set_id add_above(struct overlaps *overlaps, set_id found, location_id cover, uint32_t flags)
{
    struct memory *memory = overlaps->memory;
    struct sets *sets = memory->program->sets;
    ids pending = {0};
    for (;; cover = POP(pending), flags = 0) {
        FOR_ROW (index, &overlaps->above, location_at(memory, cover)->base) {
            const struct pair overlay = memory->overlays.at[index];
            const struct base *base = location_base(memory->program, overlay.to);
            const bool is_slot =
                base->allocator != NO_FUNCTION &&
                memory->allocators[base->allocator].kind == ADVANCES &&
                !type_is_record(
                    flow_type(memory->flow,
                              type_element(memory->flow, location_at(memory, overlay.to)->type)));
            if (set_has(sets, found, overlay.to) ||
                !lies_under(memory, cover, overlay.from, flags) ||
                (flags & OVERLAP_BOOKKEEPING && base->kind == BASE_HEAP && !is_slot))
                continue;
            found = set_add(sets, found, overlay.to);
            PUSH(overlaps->pool, pending, overlay.to);
        }
        if (pending.count == 0)
            break;
    }
    DROP(overlaps->pool, pending);
    return found;
}

/* Whether a record with an open end of its own is among those over a view's end, as a page within a
 * node is. Another record of the view's type may then lie there too. */
static bool may_nest(const struct overlaps *overlaps, set_id above)
{
    const struct memory *memory = overlaps->memory;
    FOR_SET (root, memory->program->sets, above)
        for (location_id part = location_at(memory, root)->first_child; part != NO_LOCATION;
             part = location_at(memory, part)->next_sibling)
            if (location_is_tail(memory, part))
                return true;
    return false;
}

set_id overlaps_above(struct overlaps *overlaps, location_id cover, uint32_t flags)
{
    struct memory *memory = overlaps->memory;
    const struct base base = *location_base(memory->program, cover);
    const bool runs_on =
        base.kind == BASE_VIEW && location_is_tail(memory, cover) &&
        type_is_character(
            flow_type(memory->flow, type_element(memory->flow, location_at(memory, cover)->type)));
    if (!runs_on && row_size(&overlaps->above, location_at(memory, cover)->base) == 0)
        return EMPTY;
    flags &= ~(uint32_t)OVERLAP_WRITES;
    set_id found = *memo(overlaps, cover, flags, false);
    if (found != NO_SET)
        return found;
    struct sets *sets = memory->program->sets;
    found = add_above(overlaps, EMPTY, location_general(memory, cover), flags);
    if (runs_on) { /* the bytes at the open end of a view are its host's, but not its own fields */
        const set_id own = may_nest(overlaps, found) ? EMPTY : set_of(sets, base.root);
        found = set_union(sets, found,
                          set_minus(sets, add_above(overlaps, own, base.host, flags), own));
    }
    return *memo(overlaps, cover, flags, false) = found;
}

/* What an access through one type looks for in a base of another. */
struct likeness {
    location_id cover, root;
    type_id type;
    bool has_same_names; /* anything else that begins alike is chance */
    ids found;
};

/* The location that lies in `part` as the cover does in its root. */
static location_id same_path(struct memory *memory, location_id cover, location_id part)
{
    const struct location at = *location_at(memory, cover);
    return at.kind == AT_ROOT
               ? part
               : location_child(memory, same_path(memory, at.parent, part), at.kind, at.index);
}

/* For how many bytes two records that one host may have are the same memory. */
static uint64_t common_bytes(struct type_relations *relations, const struct likeness *likeness,
                             type_id other)
{
    if (flow_type(relations->flow, likeness->type)->kind != TYPE_STRUCT ||
        flow_type(relations->flow, other)->kind != TYPE_STRUCT ||
        type_contains(relations, other, likeness->type) ||
        type_contains(relations, likeness->type, other))
        return 0;
    return types_punned(relations, likeness->type, other)
               ? flow_type(relations->flow, other)->size
               : types_prefix(relations, likeness->type, other, likeness->has_same_names);
}

static bool has_likeness(struct overlaps *overlaps, const struct likeness *likeness, type_id id)
{
    const struct flow *flow = overlaps->memory->flow;
    struct type_relations *relations = &overlaps->memory->relations;
    const struct type *type = flow_type(flow, id = type_element(flow, id));
    const uint64_t key = pair_key(2 * likeness->type + likeness->has_same_names, id);
    uint32_t has = map_get(&overlaps->parts, key);
    if (has != NONE)
        return has;
    has = type_contains(relations, id, likeness->type) || common_bytes(relations, likeness, id) > 0;
    for (uint32_t i = 0; !has && type_is_record(type) && i < type->count; i++)
        has = has_likeness(overlaps, likeness, flow->fields.at[type->first + i].type);
    map_put(overlaps->pool, &overlaps->parts, key, has);
    return has;
}

static void find_like(struct overlaps *overlaps, struct likeness *likeness, location_id location)
{
    struct memory *memory = overlaps->memory;
    const type_id id = location_at(memory, location)->type;
    const struct type *type = flow_type(memory->flow, id);
    if (type_kin(&memory->relations, id) == likeness->type) {
        PUSH(memory->pool, likeness->found, same_path(memory, likeness->cover, location));
        return;
    }
    if (type->kind == TYPE_ARRAY) {
        find_like(overlaps, likeness, location_child(memory, location, AT_ANY, 0));
        return;
    }
    const int64_t common = (int64_t)common_bytes(&memory->relations, likeness, id);
    int64_t from, to;
    location_span(memory, likeness->cover, likeness->root, &from, &to);
    if (from < common)
        location_slice(memory, location, from, MIN(to, common), &likeness->found);
    for (uint32_t i = 0; type_is_record(type) && i < type->count; i++) {
        const struct field field = memory->flow->fields.at[type->first + i];
        if (field.bit_width || !has_likeness(overlaps, likeness, field.type))
            continue;
        if (type->kind == TYPE_UNION &&
            !type_is_record(flow_type(memory->flow, type_element(memory->flow, field.type))))
            PUSH(memory->pool, likeness->found, location);
        else
            find_like(overlaps, likeness,
                      location_child(memory, location, AT_FIELD, type->first + i));
    }
}

/* Blocks that one allocator cut are apart from each other, but not from the views of their host. */
static void find_in_family(struct overlaps *overlaps, struct likeness *likeness, location_id host)
{
    struct memory *memory = overlaps->memory;
    const bool is_cut = location_base(memory->program, likeness->root)->kind == BASE_HEAP;
    FOR_ROW (root, &overlaps->hosted, location_at(memory, host)->base) {
        const struct base base = *location_base(memory->program, root);
        if (root == likeness->root || (base.host != host && host != location_root(memory, host)) ||
            (is_cut && base.kind == BASE_HEAP))
            continue;
        if (has_likeness(overlaps, likeness, location_at(memory, root)->type) &&
            !(is_cut && location_at(memory, root)->type == likeness->type))
            find_like(overlaps, likeness, root);
        if (base.kind == BASE_HEAP)
            find_in_family(overlaps, likeness, root);
    }
}

/* A library's pointer to a scalar may lead to what it was offered. */
static void find_offered(struct overlaps *overlaps, struct likeness *likeness, outside_id id,
                         type_id demand)
{
    const struct outside_library *library = library_at(overlaps->pointers, id);
    for (uint32_t i = 0; i < library->offered.count; i++)
        if (location_base(overlaps->memory->program, library->offered.at[i])->kind <= BASE_OUTSIDE)
            outside_parts(overlaps->memory, id, library->offered.at[i], demand, &likeness->found);
}

/* A pointer that the analysis has lost may lead to anything of its type. */
static void find_anywhere(struct overlaps *overlaps, struct likeness *likeness)
{
    const struct resolved *program = overlaps->memory->program;
    for (base_id id = 0; id < overlaps->hosted.count; id++) {
        const struct base base = program->bases.at[id];
        if (base.kind <= BASE_OUTSIDE && !base.is_private && base.root != likeness->root &&
            has_likeness(overlaps, likeness, program->locations.at[base.root].type))
            find_like(overlaps, likeness, base.root);
    }
}

/* Adds the records over the storage among some locations that a library's pointer may lead to. A
 * caller's does not lead from a buffer in one opaque struct into another. */
static set_id add_over_storage(struct overlaps *overlaps, set_id locations, outside_id library)
{
    struct sets *sets = overlaps->memory->program->sets;
    set_id found = locations;
    FOR_SET (storage, sets, locations) {
        if (!location_is_storage(overlaps->memory, storage))
            continue;
        const bool is_hidden =
            library == CALLERS && location_is_opaque(overlaps->pointers, storage);
        FOR_SET (root, sets, overlaps_above(overlaps, storage, 0))
            if (!is_hidden || !location_is_opaque(overlaps->pointers, root))
                found = set_add(sets, found, root);
    }
    return found;
}

/* Only the members that the program names have locations. */
static void find_in_unions(struct memory *memory, location_id cover, ids *found)
{
    for (location_id member = cover, above;
         (above = location_at(memory, member)->parent) != NO_LOCATION; member = above) {
        int64_t from, to;
        if (location_type(memory, above)->kind != TYPE_UNION)
            continue;
        location_span(memory, cover, above, &from, &to);
        const location_id general = location_general(memory, above);
        for (uint32_t turn = 0; turn <= (general != above); turn++)
            for (location_id other = location_at(memory, turn ? general : above)->first_child;
                 other != NO_LOCATION; other = location_at(memory, other)->next_sibling) {
                const struct location at = *location_at(memory, other);
                if (at.kind == AT_FIELD && at.index != location_at(memory, member)->index &&
                    from < (int64_t)MAX(location_type(memory, other)->size, 1))
                    location_slice(memory, location_child(memory, above, AT_FIELD, at.index), from,
                                   to, found);
            }
    }
}

set_id overlaps_beside(struct overlaps *overlaps, location_id cover, uint32_t flags)
{
    struct memory *memory = overlaps->memory;
    const struct base base = *location_base(memory->program, cover);
    flags &= OVERLAP_WRITES;
    set_id found = *memo(overlaps, cover, flags, true);
    if (found != NO_SET)
        return found;
    const type_id type = location_at(memory, base.root)->type;
    struct likeness likeness = {cover,
                                base.root,
                                type_kin(&memory->relations, type == memory->flow->void_type
                                                                 ? memory->flow->char_type
                                                                 : type),
                                base.kind == BASE_OUTSIDE,
                                {0}};
    if (base.kind == BASE_OUTSIDE && base.origin == NOBODY)
        find_anywhere(overlaps, &likeness);
    else if ((base.kind == BASE_OUTSIDE && flow_type(memory->flow, type)->kind != TYPE_ARRAY) ||
             (base.host != NO_LOCATION && type_is_record(flow_type(memory->flow, type))))
        find_in_family(overlaps, &likeness, base.host == NO_LOCATION ? base.root : base.host);
    if (base.kind == BASE_OUTSIDE && !type_is_record(flow_type(memory->flow, type)))
        find_offered(overlaps, &likeness, base.origin,
                     type == memory->flow->void_type
                         ? type_array_of(&memory->relations, memory->flow->char_type, 0)
                         : type);
    if (flags & OVERLAP_WRITES)
        find_in_unions(memory, cover, &likeness.found);
    /* A view over a union may be any of its members. */
    FOR_ROW (index, &overlaps->below, location_at(memory, cover)->base) {
        const location_id storage = memory->overlays.at[index].from;
        if (base.kind == BASE_VIEW && flags & OVERLAP_WRITES &&
            flow_type(memory->flow, type_element(memory->flow, location_at(memory, storage)->type))
                    ->kind == TYPE_UNION)
            PUSH(memory->pool, likeness.found, storage);
    }
    found = set_from(memory->program->sets, likeness.found.at, likeness.found.count);
    if (base.kind == BASE_OUTSIDE && !type_is_record(flow_type(memory->flow, type)))
        found = add_over_storage(overlaps, found, base.origin);
    DROP(memory->pool, likeness.found);
    return *memo(overlaps, cover, flags, true) = found;
}
