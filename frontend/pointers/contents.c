/* Loads and stores of the pointers that memory holds. */
#include "frontend/pointers/pointers.h"

/* The leaf that an access of that type starts at, or for void a position in all that it may. */
static location_id accessed(struct pointers *pointers, location_id location, type_id type)
{
    struct memory *memory = &pointers->memory;
    if (type == pointers->flow->void_type)
        return location_somewhere(memory, location_whole_array(memory, location));
    while (type_has_parts(location_type(memory, location)))
        location = location_first_part(memory, location);
    return location;
}

/* A handle's cell holds what its thread returns, which only a join may see. */
static bool is_memory(const struct pointers *pointers, location_id location)
{
    return location_base(pointers->program, location)->kind != BASE_HANDLE;
}

static cell_id loaded_cell(struct pointers *pointers, location_id location, type_id type);

/* Through a cursor that may be anywhere in a record, a typed pointer comes from a slot of its type.
 */
static cell_id loaded_from_anywhere(struct pointers *pointers, location_id cursor, type_id type)
{
    struct memory *memory = &pointers->memory;
    const uint64_t key = pair_key(cursor, type_kin(&memory->relations, type));
    cell_id cell = map_get(&pointers->cursor_cells, key);
    if (cell != NO_CELL)
        return cell;
    const uint32_t cause = pointers->cause;
    ids leaves = {0};
    pointers->cause = 0;
    map_put(pointers->pool, &pointers->cursor_cells, key, cell = cell_new(pointers));
    location_leaves(pointers, location_general(memory, location_proper(memory, cursor)), &leaves);
    for (uint32_t i = 0; i < leaves.count; i++) {
        const type_id slot = location_slot(pointers, leaves.at[i]);
        if (slot == pointers->flow->void_type ||
            type_kin(&memory->relations, slot) == type_kin(&memory->relations, type))
            cell_link(pointers, loaded_cell(pointers, leaves.at[i], type), cell);
    }
    DROP(pointers->pool, leaves);
    pointers->cause = cause;
    PUSH(pointers->pool, pointers->suspects, cell);
    return cell;
}

/* Whether a union has a `void *` for a member. */
static bool holds_untyped(const struct flow *flow, type_id id)
{
    const struct type *type = flow_type(flow, id);
    for (uint32_t i = 0; type->kind == TYPE_UNION && i < type->count; i++)
        if (flow_type(flow, flow->fields.at[type->first + i].type)->target == flow->void_type)
            return true;
    return false;
}

/* An integer that is read over a pointer, or from a union, is meant to be that pointer. */
static cell_id loaded_cell(struct pointers *pointers, location_id location, type_id type)
{
    struct memory *memory = &pointers->memory;
    if (!is_memory(pointers, location))
        return NO_CELL;
    location = accessed(pointers, location, type);
    if (location_at(memory, location)->kind == AT_SOMEWHERE &&
        flow_type(pointers->flow, type)->kind == TYPE_POINTER &&
        flow_type(pointers->flow, type)->target != pointers->flow->void_type)
        return loaded_from_anywhere(pointers, location, type);
    const cell_id cell = location_port(pointers, location, PORT_LOAD);
    const type_id there = location_at(memory, location)->type;
    const bool is_integer = flow_type(pointers->flow, type)->kind == TYPE_INTEGER;
    if (cell == NO_CELL || type == pointers->flow->void_type)
        return cell;
    if (is_integer && location_is_outside(memory, location) &&
        location_is_storage(memory, location))
        value_flow(
            pointers,
            value_outside(pointers, location_base(pointers->program, location)->origin, type),
            cell);
    if (is_integer &&
        (flow_type(pointers->flow, there)->kind == TYPE_POINTER ||
         location_type(memory, location_proper(memory, location))->kind == TYPE_UNION))
        return cell;
    if (type_kin(&memory->relations, there) == type_kin(&memory->relations, type) &&
        !location_is_storage(memory, location))
        return cell;
    const bool is_bytes =
        location_is_storage(memory, location) &&
        location_type(memory, location_proper(memory, location))->kind != TYPE_UNION;
    return is_bytes && flow_type(pointers->flow, type)->target != pointers->flow->void_type
               ? cell_unmixed(pointers, cell, lone_holder(type))
               : cell_converted(pointers, cell,
                                holds_untyped(pointers->flow, there) ? pointers->flow->void_type
                                                                     : there,
                                type);
}

static void store_in(struct pointers *pointers, cell_id value, location_id location, type_id type,
                     enum port port)
{
    struct memory *memory = &pointers->memory;
    if (!is_memory(pointers, location))
        return;
    location = accessed(pointers, location, type);
    const type_id there = location_at(memory, location)->type;
    if (flow_type(pointers->flow, there)->kind == TYPE_POINTER &&
        type_kin(&memory->relations, there) != type_kin(&memory->relations, type))
        value = cell_converted(pointers, value, type, there);
    else if (location_is_storage(memory, location) ||
             location_at(memory, location)->kind >= AT_BYTE)
        cell_mix(pointers, value,
                 lone_holder(flow_type(pointers->flow, type)->target == pointers->flow->void_type
                                 ? pointers->flow->void_type
                                 : type));
    cell_link(pointers, value, location_port(pointers, location, port));
}

static set_id load_settled(struct pointers *pointers, set_id addresses, type_id type)
{
    set_id loaded = map_get(&pointers->loaded_sets, pair_key(addresses, type));
    if (loaded != NO_SET)
        return loaded;
    loaded = EMPTY;
    FOR_SET (location, pointers->sets, addresses) {
        pointers->is_settled = false; /* the port may be new */
        const cell_id cell = loaded_cell(pointers, location, type);
        inclusion_solve(&pointers->system);
        pointers->is_settled = true;
        if (cell != NO_CELL)
            loaded = set_union(pointers->sets, loaded, inclusion_members(&pointers->system, cell));
    }
    map_put(pointers->pool, &pointers->loaded_sets, pair_key(addresses, type), loaded);
    return loaded;
}

struct value value_load(struct pointers *pointers, struct value address, type_id type)
{
    if (value_is_empty(address))
        return NO_VALUE;
    if (pointers->is_settled)
        return known_value(load_settled(pointers, value_set(pointers, address), type));
    const uint32_t trail = pointers->cause;
    if (set_count(pointers->sets, address.set) == 1)
        return (struct value){loaded_cell(pointers, set_first(pointers->sets, address.set), type),
                              EMPTY, trail};
    cell_id cell =
        address.set ? NO_CELL : map_get(&pointers->loaded_cells, pair_key(address.cell, type));
    if (cell != NO_CELL)
        return (struct value){cell, EMPTY, trail};
    cell = cell_new(pointers);
    pointers->cause = 0;
    value_watch(pointers, address, WATCH_LOAD, type, cell);
    pointers->cause = trail;
    if (!address.set) {
        map_put(pointers->pool, &pointers->loaded_cells, pair_key(address.cell, type), cell);
        derive(pointers, address, cell, BY_ADDRESS);
    }
    return (struct value){cell, EMPTY, trail};
}

void value_store(struct pointers *pointers, struct value address, type_id type, struct value value)
{
    if (!value_is_empty(value))
        value_watch(pointers, address, WATCH_STORE, type, value_cell(pointers, value));
}

static void link_ports(struct pointers *pointers, struct watch watch, set_id locations)
{
    FOR_SET (location, pointers->sets, locations) {
        if (watch.kind == WATCH_LOAD)
            cell_link(pointers, loaded_cell(pointers, location, watch.operand), watch.other);
        else
            store_in(pointers, watch.other, location, watch.operand,
                     watch.kind == WATCH_STORE ? PORT_STORE : PORT_COPY_IN);
    }
}

/* The same large sets arrive at many loads and stores, which then share one cell for each. */
static cell_id port_for_set(struct pointers *pointers, struct watch watch, set_id locations)
{
    const uint64_t key = pair_key(locations, PORTS * watch.operand + watch.kind - WATCH_LOAD);
    watch.other = map_get(&pointers->set_ports, key);
    if (watch.other == NO_CELL) {
        const uint32_t cause = pointers->cause;
        watch.other = cell_new(pointers);
        map_put(pointers->pool, &pointers->set_ports, key, watch.other);
        pointers->cause = 0;
        link_ports(pointers, watch, locations);
        pointers->cause = cause;
    }
    return watch.other;
}

void contents_notify(struct pointers *pointers, struct watch watch, set_id arrived)
{
    enum { MOST_UNSHARED = 8 };
    if (watch.kind == WATCH_OVERWRITE) {
        FOR_SET (location, pointers->sets, arrived)
            PUSH(pointers->pool, pointers->overwritten, location);
    } else if (set_count(pointers->sets, arrived) <= MOST_UNSHARED) {
        link_ports(pointers, watch, arrived);
    } else if (watch.kind == WATCH_LOAD) {
        cell_link(pointers, port_for_set(pointers, watch, arrived), watch.other);
    } else {
        cell_link(pointers, watch.other, port_for_set(pointers, watch, arrived));
    }
}
