/* The pointers that memory holds: loads, stores and block copies.
 *
 * Contents are kept for each leaf of a base, with all the elements of an array in one. */
#include "frontend/pointers/pointers.h"

/* One side of a copy, for one type: a cell for each of the type's leaves, and one for them all.
 * Sides of equal type are joined leaf by leaf, so a copy costs its sides' sum and not their
 * product. */
struct channel {
    type_id type;
    bool is_target;
    bool is_single; /* the copy covers at most one of the type */
    cell_id cells, mixed;
    uint32_t count, next;
    uint32_t *offsets; /* of the leaves, if each is one word at a fixed place */
};

struct location_facts *location_facts(struct pointers *pointers, location_id location)
{
    while (pointers->locations.count <= location)
        PUSH(pointers->pool, pointers->locations,
             (struct location_facts){NO_CELL, NO_CELL, NO_CELL, 0});
    return &pointers->locations.at[location];
}

location_id location_general(struct pointers *pointers, location_id location)
{
    const struct location at = *location_at(&pointers->memory, location);
    if (at.kind == AT_ROOT)
        return location;
    const location_id parent = location_general(pointers, at.parent);
    if (parent == at.parent && at.kind != AT_INDEX)
        return location;
    return at.kind == AT_INDEX ? location_child(&pointers->memory, parent, AT_ANY, 0)
                               : location_child(&pointers->memory, parent, at.kind, at.index);
}

static bool holds_pointers(struct pointers *pointers, type_id id)
{
    const struct flow *flow = pointers->flow;
    const struct type *type = flow_type(flow, id);
    if (type->kind == TYPE_ARRAY)
        return holds_pointers(pointers, type->target) ||
               (type_is_character(flow_type(flow, type->target)) &&
                (!type->size || type->size >= flow->pointer_size));
    if (type->kind != TYPE_STRUCT || type->count == 0)
        return type->kind == TYPE_VOID || carries_pointers(pointers, id);
    if (!pointers->holds_pointers[id]) {
        bool holds = false;
        for (uint32_t i = 0; i < type->count && !holds; i++)
            holds = holds_pointers(pointers, flow->fields.at[type->first + i].type);
        pointers->holds_pointers[id] = 1 + holds;
    }
    return pointers->holds_pointers[id] > 1;
}

void location_leaves(struct pointers *pointers, location_id location, ids *leaves)
{
    const struct type *type = location_type(&pointers->memory, location);
    if (!type_has_parts(type)) {
        PUSH(pointers->pool, *leaves, location);
    } else if (type->kind == TYPE_ARRAY) {
        location_leaves(pointers, location_child(&pointers->memory, location, AT_ANY, 0), leaves);
    } else {
        for (field_id field = type->first, end = field + type->count; field < end; field++)
            if (holds_pointers(pointers, pointers->flow->fields.at[field].type))
                location_leaves(
                    pointers, location_child(&pointers->memory, location, AT_FIELD, field), leaves);
    }
    task_tick(pool_task(pointers->pool));
}

cell_id contents_cell(struct pointers *pointers, location_id leaf)
{
    if (location_facts(pointers, leaf)->contents != NO_CELL)
        return location_facts(pointers, leaf)->contents;
    const cell_id cell = location_facts(pointers, leaf)->contents =
        inclusion_cells(&pointers->system, 1);
    if (location_is_outside(&pointers->memory, leaf))
        value_flow(pointers, value_outside(pointers, location_at(&pointers->memory, leaf)->type),
                   cell);
    return cell;
}

static cell_id find_port(struct pointers *pointers, location_id location, bool is_store);

/* The cell that a load from a location reads, or a store writes; NO_CELL if there is none. */
static cell_id port(struct pointers *pointers, location_id location, bool is_store)
{
    const struct location_facts *facts = location_facts(pointers, location);
    cell_id cell = is_store ? facts->writer : facts->reader;
    if (cell != NO_CELL)
        return cell;
    cell = find_port(pointers, location, is_store);
    struct location_facts *changed = location_facts(pointers, location);
    return *(is_store ? &changed->writer : &changed->reader) = cell;
}

/* Mixed pointers land only in fields that can point to them. */
static void unmix(struct pointers *pointers, cell_id mixed, location_id leaf, cell_id cell)
{
    const struct type *type = location_type(&pointers->memory, leaf);
    if (type->kind == TYPE_POINTER && type->target != pointers->flow->void_type)
        value_flow(
            pointers,
            value_move(pointers, value_in(mixed), (struct move){MOVE_IF_FITTING, type->target, 0}),
            cell);
    else
        inclusion_edge(&pointers->system, mixed, cell);
}

static cell_id port_for_all(struct pointers *pointers, location_id whole, bool is_store)
{
    ids leaves = {0};
    location_leaves(pointers, whole, &leaves);
    const cell_id all = leaves.count == 1 ? contents_cell(pointers, leaves.at[0])
                                          : inclusion_cells(&pointers->system, 1);
    for (uint32_t i = 0; i < leaves.count; i++) {
        const cell_id leaf = contents_cell(pointers, leaves.at[i]);
        if (is_store && leaf != all)
            unmix(pointers, all, leaves.at[i], leaf);
        else
            inclusion_edge(&pointers->system, leaf, all);
    }
    DROP(pointers->pool, leaves);
    return all;
}

static cell_id find_port(struct pointers *pointers, location_id location, bool is_store)
{
    struct memory *memory = &pointers->memory;
    const struct base *base = location_base(pointers->program, location);
    const struct location at = *location_at(memory, location);
    if (at.kind == AT_BEYOND || base->kind == BASE_FUNCTION || base->kind == BASE_HANDLE ||
        base->kind == BASE_STRINGS)
        return NO_CELL;
    if (base->kind == BASE_OUTSIDE) {
        outside_touch(pointers, location);
        if (is_store)
            return pointers->given;
    }
    const location_id general = location_general(pointers, location);
    const struct type *type = location_type(memory, location);
    if (general != location || at.kind == AT_BYTE)
        return port(pointers, general != location ? general : at.parent, is_store);
    if (at.kind == AT_SOMEWHERE)
        return port_for_all(pointers, at.parent, is_store);
    if (!type_has_parts(type))
        return contents_cell(pointers, location);
    return port(pointers,
                type->kind == TYPE_ARRAY ? location_child(memory, location, AT_ANY, 0)
                                         : location_child(memory, location, AT_FIELD, type->first),
                is_store);
}

/* The part of a location that an access of that type uses. */
static location_id accessed(struct pointers *pointers, location_id location, type_id type)
{
    if (type == pointers->flow->void_type)
        return location_move(&pointers->memory, location, (struct move){MOVE_INSIDE, 0, 0});
    if (!location_is_outside(&pointers->memory, location))
        return location;
    return location_move(&pointers->memory, location, (struct move){MOVE_AS, type, 0});
}

static set_id load_settled(struct pointers *pointers, set_id addresses, type_id type)
{
    set_id loaded = map_get(&pointers->loaded_sets, pair_key(addresses, type));
    if (loaded != NO_SET)
        return loaded;
    loaded = EMPTY;
    FOR_SET (location, pointers->sets, addresses) {
        const cell_id cell = port(pointers, accessed(pointers, location, type), false);
        inclusion_solve(&pointers->system); /* the port may be new */
        if (cell != NO_CELL)
            loaded = set_union(pointers->sets, loaded, inclusion_members(&pointers->system, cell));
    }
    map_put(pointers->pool, &pointers->loaded_sets, pair_key(addresses, type), loaded);
    return loaded;
}

struct value value_load(struct pointers *pointers, struct value address, type_id type)
{
    if (address.cell == NO_CELL && !address.set)
        return NO_VALUE;
    if (pointers->is_settled)
        return known_value(load_settled(pointers, value_set(pointers, address), type));
    if (set_count(pointers->sets, address.set) == 1)
        return value_in(port(
            pointers, accessed(pointers, set_first(pointers->sets, address.set), type), false));
    cell_id cell =
        address.set ? NO_CELL : map_get(&pointers->loaded_cells, pair_key(address.cell, type));
    if (cell != NO_CELL)
        return value_in(cell);
    cell = inclusion_cells(&pointers->system, 1);
    value_watch(pointers, address, (struct watch){WATCH_LOAD, type, cell});
    if (!address.set)
        map_put(pointers->pool, &pointers->loaded_cells, pair_key(address.cell, type), cell);
    return value_in(cell);
}

void value_store(struct pointers *pointers, struct value address, type_id type, struct value value)
{
    if (value.cell == NO_CELL && !value.set)
        return;
    if (value.cell == NO_CELL) {
        const set_id set = value.set;
        value = value_in(inclusion_cells(&pointers->system, 1));
        inclusion_add(&pointers->system, value.cell, set);
    }
    value_watch(pointers, address, (struct watch){WATCH_STORE, type, value.cell});
}

void value_copy(struct pointers *pointers, struct value to, struct value from, type_id type,
                uint64_t extent)
{
    if (from.cell == NO_CELL &&
        (!from.set || set_only(pointers->sets, from.set) == pointers->strings))
        return;
    const struct move as = {MOVE_AS, type, 0};
    const uint32_t site = PUSH(pointers->pool, pointers->channel_heads, NONE);
    const uint32_t bytes = extent < NONE ? (uint32_t)extent : NONE;
    const bool is_typed = type != pointers->flow->void_type;
    value_watch(pointers, is_typed ? value_move(pointers, from, as) : from,
                (struct watch){WATCH_COPY_FROM, site, bytes});
    value_watch(pointers, is_typed ? value_move(pointers, to, as) : to,
                (struct watch){WATCH_COPY_TO, site, bytes});
}

/* Where a leaf lies in its record; NONE under an array, or if it is the whole. */
static uint32_t leaf_offset(const struct pointers *pointers, location_id leaf, location_id whole)
{
    uint64_t bits = 0;
    for (const struct location *at; leaf != whole; leaf = at->parent) {
        at = location_at(&pointers->memory, leaf);
        if (at->kind != AT_FIELD)
            return NONE;
        bits += pointers->flow->fields.at[at->index].bit_offset;
    }
    return location_type(&pointers->memory, whole)->kind == TYPE_STRUCT && bits / 8 < NONE
               ? (uint32_t)(bits / 8)
               : NONE;
}

/* Records of different types line up by offset. Whatever has no fixed offset is mixed. */
static void join_channels(struct pointers *pointers, const struct channel *from,
                          const struct channel *to)
{
    struct inclusion *system = &pointers->system;
    if (from->type == to->type) {
        for (uint32_t i = 0; i < from->count; i++)
            inclusion_edge(system, from->cells + i, to->cells + i);
        return;
    }
    if (!from->offsets || !to->offsets) {
        inclusion_edge(system, from->mixed, to->mixed);
        return;
    }
    for (uint32_t i = 0, j = 0; i < from->count && j < to->count;) {
        const uint32_t source = from->offsets[i], target = to->offsets[j];
        if (source == target)
            inclusion_edge(system, from->cells + i, to->cells + j);
        i += source <= target;
        j += target <= source;
    }
}

static cell_id channel_cells(struct pointers *pointers, uint32_t site, location_id whole,
                             bool is_target, bool is_single, const ids *leaves)
{
    const uint32_t first = pointers->channel_heads.at[site], count = leaves->count;
    const type_id type = location_at(&pointers->memory, whole)->type;
    for (uint32_t at = first; at != NONE; at = pointers->channels.at[at].next) {
        const struct channel *known = &pointers->channels.at[at];
        if (known->type == type && known->is_target == is_target && known->is_single == is_single)
            return known->cells;
    }
    const cell_id cells = inclusion_cells(&pointers->system, count + 1);
    struct channel channel = {
        type,          is_target,
        is_single,     cells,
        cells + count, count,
        first,         is_single ? NEW(pointers->pool, uint32_t, count) : NULL};
    for (uint32_t i = 0; i < count; i++) {
        const struct type *leaf = location_type(&pointers->memory, leaves->at[i]);
        if (is_target)
            unmix(pointers, channel.mixed, leaves->at[i], cells + i);
        else
            inclusion_edge(&pointers->system, cells + i, channel.mixed);
        if (channel.offsets &&
            ((channel.offsets[i] = leaf_offset(pointers, leaves->at[i], whole)) == NONE ||
             leaf->size != pointers->flow->pointer_size))
            channel.offsets = NULL;
    }
    for (uint32_t at = first; at != NONE; at = pointers->channels.at[at].next) {
        const struct channel *other = &pointers->channels.at[at];
        if (other->is_target != is_target)
            join_channels(pointers, is_target ? other : &channel, is_target ? &channel : other);
    }
    pointers->channel_heads.at[site] = PUSH(pointers->pool, pointers->channels, channel);
    return cells;
}

/* What one side of a copy covers: a location whose type lines up with it, or else somewhere in one.
 */
static location_id copied_part(struct pointers *pointers, location_id location, uint32_t bytes)
{
    struct memory *memory = &pointers->memory;
    const struct location at = *location_at(memory, location);
    const uint64_t size = location_type(memory, location)->size;
    bool is_exact;
    if (at.kind == AT_SOMEWHERE || (location_is_element(&at) && (bytes == NONE || bytes >= size)))
        return location;
    const location_id cover =
        location_cover(memory, location, bytes == NONE ? EXTENT_UNBOUNDED : bytes, &is_exact);
    if (cover == NO_LOCATION || is_exact || cover == location)
        return cover;
    return type_has_parts(location_type(memory, cover))
               ? location_child(memory, cover, AT_SOMEWHERE, 0)
               : cover;
}

static void attach_to_copy(struct pointers *pointers, struct watch watch, location_id location,
                           ids *leaves)
{
    struct memory *memory = &pointers->memory;
    const bool is_target = watch.kind == WATCH_COPY_TO;
    location = copied_part(pointers, location, watch.other);
    if (location == NO_LOCATION || port(pointers, location, is_target) == NO_CELL)
        return;
    const bool is_single = location_type(memory, location)->kind == TYPE_STRUCT &&
                           (watch.other <= location_type(memory, location)->size ||
                            !location_is_element(location_at(memory, location)));
    location = location_general(pointers, location);
    while (location_type(memory, location)->kind == TYPE_ARRAY)
        location = location_child(memory, location, AT_ANY, 0);
    leaves->count = 0;
    location_leaves(pointers, location, leaves);
    const cell_id cells =
        channel_cells(pointers, watch.operand, location, is_target, is_single, leaves);
    for (uint32_t i = 0; i < leaves->count; i++) {
        const cell_id leaf = port(pointers, leaves->at[i], is_target);
        inclusion_edge(&pointers->system, is_target ? cells + i : leaf,
                       is_target ? leaf : cells + i);
    }
}

static void link_ports(struct pointers *pointers, cell_id cell, set_id locations, type_id type,
                       bool is_store)
{
    FOR_SET (location, pointers->sets, locations) {
        const cell_id other = port(pointers, accessed(pointers, location, type), is_store);
        if (other != NO_CELL)
            inclusion_edge(&pointers->system, is_store ? cell : other, is_store ? other : cell);
    }
}

/* The same large sets arrive at many loads and stores, which then share one cell for each. */
static cell_id port_for_set(struct pointers *pointers, set_id locations, type_id type,
                            bool is_store)
{
    const uint64_t key = pair_key(locations, 2 * type + is_store);
    cell_id cell = map_get(&pointers->set_ports, key);
    if (cell == NO_CELL) {
        cell = inclusion_cells(&pointers->system, 1);
        map_put(pointers->pool, &pointers->set_ports, key, cell);
        link_ports(pointers, cell, locations, type, is_store);
    }
    return cell;
}

void contents_notify(struct pointers *pointers, struct watch watch, set_id arrived)
{
    enum { MOST_UNSHARED = 8 };
    const bool is_store = watch.kind == WATCH_STORE;
    if (watch.kind >= WATCH_COPY_FROM) {
        ids leaves = {0};
        FOR_SET (location, pointers->sets, arrived)
            attach_to_copy(pointers, watch, location, &leaves);
        DROP(pointers->pool, leaves);
    } else if (set_count(pointers->sets, arrived) <= MOST_UNSHARED) {
        link_ports(pointers, watch.other, arrived, watch.operand, is_store);
    } else {
        const cell_id shared = port_for_set(pointers, arrived, watch.operand, is_store);
        inclusion_edge(&pointers->system, is_store ? watch.other : shared,
                       is_store ? shared : watch.other);
    }
}
