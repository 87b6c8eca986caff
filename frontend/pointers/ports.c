/* The cells for the pointers that memory holds.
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
                location_leaves(pointers, location_child(memory, location, AT_FIELD, field),
                                leaves);
    }
    task_tick(pool_task(pointers->pool));
}

type_id location_slot(const struct pointers *pointers, location_id leaf)
{
    const struct memory *memory = &pointers->memory;
    const struct type *type = location_type(memory, leaf);
    const bool is_lone = location_at(memory, location_whole_array(memory, leaf))->kind == AT_ROOT;
    return location_is_storage(memory, leaf) || (is_lone && type->kind == TYPE_POINTER &&
                                                 type->target == pointers->flow->void_type)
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
    cell_link(pointers, cell_unmixed(pointers, copied, holder_in_record(pointers, leaf)),
              ports.at[PORT_COPY_IN]);
    if (!is_storage)
        cell_mix(pointers, cell, holder_in_record(pointers, leaf));
    cell_link(pointers, cell, host_port(pointers, base.host, PORT_COPY_OUT));
    if (field != NO_FIELD && !is_storage) {
        const cell_id seen = cell_new(pointers);
        cell_link(pointers, cell, seen);
        cell_link(pointers, cell_unmixed(pointers, seen, holder_in_record(pointers, leaf)), cell);
        link_field(pointers, base.host, field, seen, true);
    } else if (field == NO_FIELD && memory->allocators[base.allocator].kind == ADVANCES &&
               !type_is_character(location_type(memory, leaf))) { /* a slot of a vector */
        cell_link(pointers,
                  cell_converted(pointers, host_port(pointers, base.host, PORT_STORE),
                                 pointers->flow->char_type, type),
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
    const struct type *view =
        location_type(&pointers->memory, location_root(&pointers->memory, leaf));
    /* What a library makes is one piece of memory for a whole linked structure. */
    const bool is_linked = owner->kind == BASE_STATE || owner->is_linked;
    const bool is_converted = (is_linked && type_is_system(pointers->flow, view)) ||
                              location_type(&pointers->memory, host)->kind == TYPE_UNION;
    const struct holder holder = {type, field_of(&pointers->memory, leaf)};
    const cell_id loaded =
        is_converted
            ? cell_converted(pointers, cell, is_linked ? pointers->flow->void_type : type, type)
            : cell_unmixed(pointers, cell, holder);
    const cell_id stored = cell_new(pointers);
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
    const bool is_typed = flow_type(flow, type)->kind == TYPE_POINTER &&
                          !type_is_bytes(flow_type(flow, flow_type(flow, type)->target)) &&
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
    struct location_ports ports = shared_ports(
        pointers, leaf, pointers->libraries.at[library].bytes, slot_of_field(pointers, leaf));
    const cell_id loaded = cell_new(pointers), stored = cell_new(pointers);
    cell_link(pointers, ports.at[PORT_LOAD], loaded);
    value_flow(pointers, value_outside(pointers, library, type), loaded);
    cell_link(pointers, stored, ports.at[PORT_STORE]);
    cell_link(
        pointers, stored,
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
    const uint32_t slot = location_type(memory, host)->kind == TYPE_UNION
                              ? (uint32_t)field_offset(pointers->flow, field)
                              : slot_of_field(pointers, leaf);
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
    if (to - from == pointers->flow->pointer_size &&
        location_type(memory, leaf)->kind <= TYPE_POINTER)
        return shared_ports(pointers, leaf, above, (uint32_t)from);
    struct location_ports ports;
    for (enum port port = 0; port < PORTS; port++) {
        ports.at[port] = location_port(pointers, above, port);
        if (port >= PORT_LOAD && !location_is_storage(memory, leaf))
            ports.at[port] = cell_converted(pointers, ports.at[port], pointers->flow->char_type,
                                            location_at(memory, leaf)->type);
    }
    return ports;
}

/* Mixed pointers land only in the leaves that can hold them. */
static cell_id port_for_all(struct pointers *pointers, location_id whole, enum port port)
{
    ids leaves = {0};
    location_leaves(pointers, whole, &leaves);
    const bool is_one = leaves.count == 1 &&
                        (port == PORT_LOAD || location_is_storage(&pointers->memory, leaves.at[0]));
    const cell_id all = is_one ? location_port(pointers, leaves.at[0], port) : cell_new(pointers);
    for (uint32_t i = 0; !is_one && i < leaves.count; i++) {
        const location_id leaf = leaves.at[i];
        const bool is_storage = location_is_storage(&pointers->memory, leaf);
        if (port >= PORT_LOAD)
            cell_link(pointers, location_port(pointers, leaf, port), all);
        else if (is_storage)
            cell_link(pointers, all, location_port(pointers, leaf, port));
        else
            cell_link(pointers,
                      cell_unmixed(pointers, all,
                                   (struct holder){location_at(&pointers->memory, leaf)->type,
                                                   field_of(&pointers->memory, leaf)}),
                      location_port(pointers, leaf, PORT_STORE));
        if (port == PORT_COPY_OUT && !is_storage)
            cell_mix(pointers, location_port(pointers, leaf, port),
                     holder_in_record(pointers, leaf));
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
