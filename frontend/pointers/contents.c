/* The pointers that memory holds, and loads and stores of them.
 *
 * Each leaf of a block has a cell, with all the elements of an array in one. Storage has a chain of
 * cells, one for each port. The fields that lie over one host, in views or as members of a union,
 * share a cell for each offset. Each of these takes what is stored in the host and gives to what is
 * loaded from there, but not to the others. */
#include "frontend/pointers/pointers.h"

#include <string.h>

/* The cells of one field in the blocks that are cut from a host, and in the views of that host. */
struct field_link {
    cell_id viewed; /* or NO_CELL */
    ids cut;
};

static bool holds_pointers(struct pointers *pointers, type_id id)
{
    const struct flow *flow = pointers->flow;
    const struct type *type = flow_type(flow, id);
    if (type->kind == TYPE_ARRAY)
        return holds_pointers(pointers, type->target) ||
               (type_is_number(flow_type(flow, type->target)) &&
                (type->length <= 1 || type->size >= flow->pointer_size));
    if (type->kind != TYPE_STRUCT || type->count == 0)
        return type->kind == TYPE_VOID || carries_pointers(pointers, id);
    uint32_t holds = map_get(&pointers->holds_pointers, id);
    if (holds == NONE) {
        holds = false;
        for (uint32_t i = 0; i < type->count && !holds; i++)
            holds = holds_pointers(pointers, flow->fields.at[type->first + i].type);
        map_put(pointers->pool, &pointers->holds_pointers, id, holds);
    }
    return holds;
}

void location_leaves(struct pointers *pointers, location_id location, ids *leaves)
{
    struct memory *memory = &pointers->memory;
    const struct type *type = location_type(memory, location);
    if (!type_has_parts(type)) {
        PUSH(pointers->pool, *leaves, location);
    } else if (type->kind == TYPE_ARRAY) {
        location_leaves(pointers, location_child(memory, location, AT_ANY, 0), leaves);
    } else {
        for (field_id field = type->first, end = field + type->count; field < end; field++)
            if (holds_pointers(pointers, pointers->flow->fields.at[field].type))
                location_leaves(pointers, location_child(memory, location, AT_FIELD, field), leaves);
    }
    task_tick(pool_task(pointers->pool));
}

type_id location_slot(const struct pointers *pointers, location_id leaf)
{
    const struct memory *memory = &pointers->memory;
    const struct type *type = location_type(memory, leaf);
    const bool is_lone = location_at(memory, location_whole_array(memory, leaf))->kind == AT_ROOT;
    return location_is_storage(memory, leaf) || (is_lone && type->kind == TYPE_POINTER && type->target == pointers->flow->void_type)
               ? pointers->flow->void_type
               : location_at(memory, leaf)->type;
}

static struct location_ports *ports_at(struct pointers *pointers, location_id location)
{
    while (pointers->ports.count <= location)
        PUSH(pointers->pool, pointers->ports,
             (struct location_ports){{NO_CELL, NO_CELL, NO_CELL, NO_CELL}});
    return &pointers->ports.at[location];
}

static cell_id holding_cell(struct pointers *pointers, location_id leaf)
{
    const cell_id cell = cell_new(pointers);
    PUSH(pointers->pool, pointers->holdings,
         (struct pair){location_at(&pointers->memory, leaf)->base, cell});
    return cell;
}

static cell_id host_port(struct pointers *pointers, location_id host, enum port port)
{
    return location_port(pointers, location_in_host(&pointers->memory, host), port);
}

/* The innermost field that a leaf lies in, or NO_FIELD. */
static field_id field_of(const struct memory *memory, location_id leaf)
{
    const struct location *at = location_at(memory, location_whole_array(memory, leaf));
    return at->kind == AT_FIELD ? at->index : NO_FIELD;
}

static struct holder holder_in_record(const struct pointers *pointers, location_id leaf)
{
    return (struct holder){location_slot(pointers, leaf), field_of(&pointers->memory, leaf)};
}

/* A view of a host sees the blocks of its type that were cut from there. Without such a view, which
 * is usual, they stay apart. */
static void link_field(struct pointers *pointers, location_id host, field_id field, cell_id cell,
                       bool is_cut)
{
    uint32_t *index = map_at(pointers->pool, &pointers->field_links, pair_key(host, field));
    if (*index == NONE)
        *index = PUSH(pointers->pool, pointers->links, (struct field_link){.viewed = NO_CELL});
    struct field_link *link = &pointers->links.at[*index];
    if (is_cut)
        PUSH(pointers->pool, link->cut, cell);
    else
        link->viewed = cell;
    for (; link->viewed != NO_CELL && link->cut.count > 0; link->cut.count--) {
        cell_link(pointers, LAST(link->cut), link->viewed);
        cell_link(pointers, link->viewed, LAST(link->cut));
    }
}

static struct location_ports own_ports(struct pointers *pointers, location_id leaf)
{
    struct memory *memory = &pointers->memory;
    const struct base base = *location_base(pointers->program, leaf);
    const type_id type = location_at(memory, leaf)->type;
    const bool is_storage = location_is_storage(memory, leaf);
    const cell_id cell = holding_cell(pointers, leaf);
    struct location_ports ports = {{cell, cell, cell, cell}};
    const field_id field = field_of(memory, leaf);
    const cell_id strays = field == NO_FIELD ? NO_CELL : closure_strays(pointers, field);
    for (enum port port = PORT_COPY_OUT; is_storage && port-- > 0;)
        cell_link(pointers, ports.at[port] = cell_new(pointers), ports.at[port + 1]);
    if (is_storage) {
        PUSH(pointers->pool, pointers->suspects, ports.at[PORT_LOAD]);
    } else if (base.kind < BASE_OUTSIDE && !base.is_private) { /* for what outside code stores */
        ports.at[PORT_LOAD] = ports.at[PORT_COPY_OUT] = cell_new(pointers);
        cell_link(pointers, cell, ports.at[PORT_LOAD]);
    }
    if (strays != NO_CELL && !is_storage) {
        cell_link(pointers, ports.at[PORT_STORE] = cell_new(pointers), cell);
        cell_link(pointers, ports.at[PORT_STORE], strays);
    }
    if (base.host == NO_LOCATION)
        return ports;
    const cell_id copied = host_port(pointers, base.host, PORT_COPY_IN);
    cell_link(pointers, cell_unmixed(pointers, copied, holder_in_record(pointers, leaf)), ports.at[PORT_COPY_IN]);
    if (!is_storage)
        cell_mix(pointers, cell, holder_in_record(pointers, leaf));
    cell_link(pointers, cell, host_port(pointers, base.host, PORT_COPY_OUT));
    if (field != NO_FIELD && !is_storage) {
        link_field(pointers, base.host, field, cell, true);
    } else if (field == NO_FIELD && memory->allocators[base.allocator].kind == ADVANCES &&
               !type_is_character(location_type(memory, leaf))) { /* a slot of a vector */
        cell_link(pointers, cell_converted(pointers, host_port(pointers, base.host, PORT_STORE), pointers->flow->char_type, type),
                  ports.at[PORT_STORE]);
        cell_link(pointers, ports.at[PORT_LOAD], host_port(pointers, base.host, PORT_LOAD));
    }
    return ports;
}

static struct location_ports ports_of_host(struct pointers *pointers, location_id host)
{
    struct location_ports ports;
    for (enum port port = 0; port < PORTS; port++)
        ports.at[port] = host_port(pointers, host, port);
    return ports;
}

/* A field of a view or of a union's member. `slot` tells it from those that it cannot overlap. */
static struct location_ports shared_ports(struct pointers *pointers, location_id leaf,
                                          location_id host, uint32_t slot)
{
    const bool is_outside = location_is_outside(&pointers->memory, host);
    cell_id cell = map_get(&pointers->shared_cells, pair_key(host, slot));
    if (cell == NO_CELL) {
        cell = holding_cell(pointers, host);
        map_put(pointers->pool, &pointers->shared_cells, pair_key(host, slot), cell);
        if (!is_outside) {
            cell_link(pointers, host_port(pointers, host, PORT_STORE), cell);
            cell_link(pointers, cell, host_port(pointers, host, PORT_LOAD));
        }
    }
    const type_id type = location_at(&pointers->memory, leaf)->type;
    const struct base *owner = location_base(pointers->program, host);
    /* What a library makes is one piece of memory for a whole linked structure. */
    const struct type *view = location_type(&pointers->memory, location_root(&pointers->memory, leaf));
    const bool is_linked = ((owner->kind == BASE_STATE || owner->is_linked) && type_is_system(pointers->flow, view)) ||
         location_type(&pointers->memory, host)->kind == TYPE_UNION;
    const cell_id loaded = is_linked ? cell_converted(pointers, cell, owner->kind == BASE_STATE || owner->is_linked ? pointers->flow->void_type : type, type) : cell_unmixed(pointers, cell, (struct holder){type, field_of(&pointers->memory, leaf)}), stored = cell_new(pointers);
    cell_link(pointers, stored, cell);
    if (!location_is_storage(&pointers->memory, leaf))
        cell_mix(pointers, stored, holder_in_record(pointers, leaf));
PUSH(pointers->pool, pointers->suspects, loaded);
    return (struct location_ports){{stored, stored, loaded, loaded}};
}

/* Types that begin alike have their common fields at one offset, with one type of pointer or, where
 * the type says little, under one name. */
static uint32_t slot_of_field(struct pointers *pointers, location_id leaf)
{
    const struct flow *flow = pointers->flow;
    const field_id field = field_of(&pointers->memory, leaf);
    const type_id type = location_at(&pointers->memory, leaf)->type;
    const bool is_typed = flow_type(flow, type)->kind == TYPE_POINTER && !type_is_bytes(flow_type(flow, flow_type(flow, type)->target)) &&
                          !location_is_outside(&pointers->memory, leaf);
    const char *name = field == NO_FIELD || is_typed ? "" : flow->fields.at[field].name;
    const uint32_t words[] = {intern(pointers->pool, &pointers->keys, name, strlen(name)),
                              field == NO_FIELD ? type : (uint32_t)field_offset(flow, field)};
    return MOST_BYTES + intern(pointers->pool, &pointers->keys, words, sizeof words);
}

/* Outside memory holds what the program stored there, and anything else of its library's. */
static struct location_ports outside_ports(struct pointers *pointers, location_id leaf)
{
    struct memory *memory = &pointers->memory;
    const outside_id library = location_base(pointers->program, leaf)->origin;
    const type_id type = location_at(memory, leaf)->type;
    struct location_ports ports = shared_ports(pointers, leaf, pointers->libraries.at[library].bytes, slot_of_field(pointers, leaf));
    const cell_id loaded = cell_new(pointers), stored = cell_new(pointers);
    cell_link(pointers, ports.at[PORT_LOAD], loaded);
    value_flow(pointers, value_outside(pointers, library, type), loaded);
    cell_link(pointers, stored, ports.at[PORT_STORE]);
    cell_link(pointers, stored,
              pointers->libraries.at[library].sinks[!flow_type(pointers->flow, type)->target_const]);
    return (struct location_ports){{stored, stored, loaded, loaded}};
}

static struct location_ports view_ports(struct pointers *pointers, location_id leaf)
{
    struct memory *memory = &pointers->memory;
    const location_id host = location_base(pointers->program, leaf)->host;
    const field_id field = field_of(memory, leaf);
    if (field == NO_FIELD ||
        (location_is_storage(memory, leaf) && location_type(memory, leaf)->kind != TYPE_UNION))
        return ports_of_host(pointers, host);
    const uint32_t slot = location_type(memory, host)->kind == TYPE_UNION ? (uint32_t)field_offset(pointers->flow, field) : slot_of_field(pointers, leaf);
    const struct location_ports ports = shared_ports(pointers, leaf, host, slot);
    const cell_id cell = map_get(&pointers->shared_cells, pair_key(host, slot));
    link_field(pointers, host, field, cell, false);
    if (location_base(pointers->program, host)->host != NO_LOCATION)
        link_field(pointers, location_base(pointers->program, host)->host, field, cell, true);
    return ports;
}

/* The outermost union above a location, or NO_LOCATION. */
static location_id union_above(const struct memory *memory, location_id location)
{
    location_id found = NO_LOCATION;
    while ((location = location_at(memory, location)->parent) != NO_LOCATION)
        if (location_type(memory, location)->kind == TYPE_UNION)
            found = location;
    return found;
}

static struct location_ports leaf_ports(struct pointers *pointers, location_id leaf)
{
    struct memory *memory = &pointers->memory;
    const struct base base = *location_base(pointers->program, leaf);
    const location_id above = union_above(memory, leaf);
    int64_t from, to;
    if (base.kind == BASE_OUTSIDE && above == NO_LOCATION)
        return outside_ports(pointers, leaf);
    if (base.kind == BASE_VIEW && (above == NO_LOCATION || above == base.root))
        return view_ports(pointers, leaf);
    if (above == NO_LOCATION)
        return own_ports(pointers, leaf);
    location_span(memory, leaf, above, &from, &to);
    if (to - from == pointers->flow->pointer_size && location_type(memory, leaf)->kind <= TYPE_POINTER)
        return shared_ports(pointers, leaf, above, (uint32_t)from);
    struct location_ports ports;
    for (enum port port = 0; port < PORTS; port++) {
        ports.at[port] = location_port(pointers, above, port);
        if (port >= PORT_LOAD && !location_is_storage(memory, leaf))
            ports.at[port] = cell_converted(pointers, ports.at[port], pointers->flow->char_type, location_at(memory, leaf)->type);
    }
    return ports;
}

/* Mixed pointers land only in the leaves that can hold them. */
static cell_id port_for_all(struct pointers *pointers, location_id whole, enum port port)
{
    ids leaves = {0};
    location_leaves(pointers, whole, &leaves);
    const bool is_one = leaves.count == 1 && (port == PORT_LOAD || location_is_storage(&pointers->memory, leaves.at[0]));
    const cell_id all = is_one ? location_port(pointers, leaves.at[0], port) : cell_new(pointers);
    for (uint32_t i = 0; !is_one && i < leaves.count; i++) {
        const location_id leaf = leaves.at[i];
        const bool is_storage = location_is_storage(&pointers->memory, leaf);
        if (port >= PORT_LOAD)
            cell_link(pointers, location_port(pointers, leaf, port), all);
        else if (is_storage)
            cell_link(pointers, all, location_port(pointers, leaf, port));
        else
            cell_link(pointers, cell_unmixed(pointers, all, (struct holder){location_at(&pointers->memory, leaf)->type, field_of(&pointers->memory, leaf)}),
                      location_port(pointers, leaf, PORT_STORE));
        if (port == PORT_COPY_OUT && !is_storage)
            cell_mix(pointers, location_port(pointers, leaf, port), holder_in_record(pointers, leaf));
    }
    DROP(pointers->pool, leaves);
    return all;
}

static cell_id find_port(struct pointers *pointers, location_id location, enum port port)
{
    struct memory *memory = &pointers->memory;
    const enum base_kind kind = location_base(pointers->program, location)->kind;
    const struct location at = *location_at(memory, location);
    const struct type *type = location_type(memory, location);
    if ((at.kind == AT_BEYOND && kind != BASE_OUTSIDE) || kind == BASE_FUNCTION ||
        kind == BASE_STRINGS || kind == BASE_INTEGER)
        return NO_CELL;
    const location_id general = location_general(memory, location);
    if (general != location || at.kind == AT_BYTE)
        return location_port(pointers, general != location ? general : at.parent, port);
    if (at.kind >= AT_SOMEWHERE)
        return port_for_all(pointers, at.parent, port);
    if (type_has_parts(type))
        return location_port(pointers,
                             type->kind == TYPE_ARRAY ? location_child(memory, location, AT_ANY, 0)
                                                      : location_first_part(memory, location),
                             port);
    const struct location_ports ports = leaf_ports(pointers, location);
    *ports_at(pointers, location) = ports;
    return ports.at[port];
}

cell_id location_port(struct pointers *pointers, location_id location, enum port port)
{
    cell_id cell = ports_at(pointers, location)->at[port];
    if (cell != NO_CELL)
        return cell;
    const uint32_t cause = pointers->cause;
    pointers->cause = 0;
    cell = find_port(pointers, location, port);
    pointers->cause = cause;
    return ports_at(pointers, location)->at[port] = cell;
}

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
        if (slot == pointers->flow->void_type || type_kin(&memory->relations, slot) == type_kin(&memory->relations, type))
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
    if (location_at(memory, location)->kind == AT_SOMEWHERE && flow_type(pointers->flow, type)->kind == TYPE_POINTER &&
        flow_type(pointers->flow, type)->target != pointers->flow->void_type)
        return loaded_from_anywhere(pointers, location, type);
    const cell_id cell = location_port(pointers, location, PORT_LOAD);
    const type_id there = location_at(memory, location)->type;
    const bool is_integer = flow_type(pointers->flow, type)->kind == TYPE_INTEGER;
    if (cell == NO_CELL || type == pointers->flow->void_type)
        return cell;
    if (is_integer && location_is_outside(memory, location) && location_is_storage(memory, location))
        value_flow(pointers, value_outside(pointers, location_base(pointers->program, location)->origin, type), cell);
    if (is_integer && (flow_type(pointers->flow, there)->kind == TYPE_POINTER ||
                       location_type(memory, location_proper(memory, location))->kind == TYPE_UNION))
        return cell;
    if (type_kin(&memory->relations, there) == type_kin(&memory->relations, type) &&
        !location_is_storage(memory, location))
        return cell;
    const bool is_bytes = location_is_storage(memory, location) && location_type(memory, location_proper(memory, location))->kind != TYPE_UNION;
    return is_bytes && flow_type(pointers->flow, type)->target != pointers->flow->void_type ? cell_unmixed(pointers, cell, lone_holder(type)) : cell_converted(pointers, cell, holds_untyped(pointers->flow, there) ? pointers->flow->void_type : there, type);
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
    else if (location_is_storage(memory, location) || location_at(memory, location)->kind >= AT_BYTE)
        cell_mix(pointers, value, lone_holder(flow_type(pointers->flow, type)->target == pointers->flow->void_type ? pointers->flow->void_type : type));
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
        return (struct value){loaded_cell(pointers, set_first(pointers->sets, address.set), type), EMPTY, trail};
    cell_id cell = address.set ? NO_CELL : map_get(&pointers->loaded_cells, pair_key(address.cell, type));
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
