/* The pointers that a struct assignment or memcpy moves. */
#include "frontend/pointers/pointers.h"

struct channel_leaf {
    type_id type;     /* as a slot */
    bool is_storage;  /* or any byte of a record */
    field_id field;   /* or NO_FIELD */
    int64_t from, to; /* its bytes */
};

/* One side of a copy, for one type: a cell for each of the type's leaves, and one for them all.
 * Sides are joined leaf by leaf, so a copy costs its sides' sum and not their product. */
struct channel {
    type_id type;
    bool is_target;
    bool is_aligned; /* the copy starts with the type, and covers at most one of it */
    cell_id cells, mixed;
    uint32_t count, next;
    struct channel_leaf *leaves;
};

void value_copy(struct pointers *pointers, struct value to, struct value from, type_id type,
                uint64_t extent)
{
    if (value_is_empty(to) || value_is_empty(from) ||
        (from.set && set_only(pointers->sets, from.set) == pointers->strings))
        return;
    const struct move as = {MOVE_AS, type, FROM_TYPE};
    const uint32_t site = PUSH(pointers->pool, pointers->channel_heads, NONE);
    const uint32_t bytes = extent < NONE ? (uint32_t)extent : NONE;
    const bool is_typed = type != pointers->flow->void_type;
    value_watch(pointers, is_typed ? value_move(pointers, from, as) : from, WATCH_COPY_FROM, site,
                bytes);
    value_watch(pointers, is_typed ? value_move(pointers, to, as) : to, WATCH_COPY_TO, site, bytes);
}

static struct holder holder_at(const struct channel *channel, uint32_t index)
{
    return (struct holder){channel->leaves[index].type,
                           channel->count > 1 ? channel->leaves[index].field : NO_FIELD};
}

static void join_leaves(struct pointers *pointers, const struct channel *from, uint32_t source,
                        const struct channel *to, uint32_t target)
{
    const struct channel_leaf given = from->leaves[source], leaf = to->leaves[target];
    cell_id cell = from->cells + source;
    if (!given.is_storage &&
        (leaf.is_storage || flow_type(pointers->flow, leaf.type)->kind == TYPE_INTEGER))
        cell_mix(pointers, cell,
                 leaf.is_storage ? holder_at(from, source) : lone_holder(leaf.type));
    cell =
        given.is_storage
            ? cell_unmixed(pointers, cell, holder_at(to, target))
            : cell_converted(pointers, cell,
                             from->count > 1 ? pointers->flow->char_type : given.type, leaf.type);
    cell_link(pointers, cell, to->cells + target);
    if (leaf.field != NO_FIELD)
        cell_link(pointers, cell, closure_strays(pointers, leaf.field));
}

/* Records of different types line up by offset. Whatever has no fixed offset is mixed. */
static void join_channels(struct pointers *pointers, const struct channel *from,
                          const struct channel *to)
{
    if (from->type == to->type) {
        for (uint32_t i = 0; i < from->count; i++)
            cell_link(pointers, from->cells + i, to->cells + i);
        return;
    }
    if (!from->is_aligned || !to->is_aligned) {
        for (uint32_t i = 0; i < from->count; i++)
            if (!from->leaves[i].is_storage)
                cell_mix(pointers, from->cells + i, holder_at(from, i));
        cell_link(pointers, from->mixed, to->mixed);
        return;
    }
    for (uint32_t i = 0, first = 0; i < from->count; i++) {
        while (first < to->count && to->leaves[first].to <= from->leaves[i].from)
            first++;
        for (uint32_t j = first; j < to->count && to->leaves[j].from < from->leaves[i].to; j++)
            join_leaves(pointers, from, i, to, j);
    }
}

static struct channel channel_new(struct pointers *pointers, location_id whole, const ids *leaves)
{
    struct memory *memory = &pointers->memory;
    const cell_id cells = inclusion_cells(&pointers->system, leaves->count + 1);
    struct channel channel = {.type = location_at(memory, whole)->type,
                              .cells = cells,
                              .mixed = cells + leaves->count,
                              .count = leaves->count,
                              .leaves = NEW(pointers->pool, struct channel_leaf, leaves->count)};
    for (uint32_t i = 0; i < leaves->count; i++) {
        const struct location at = *location_at(memory, leaves->at[i]);
        struct channel_leaf *leaf = &channel.leaves[i];
        leaf->type = location_slot(pointers, leaves->at[i]);
        leaf->is_storage = at.kind >= AT_BYTE || location_is_storage(memory, leaves->at[i]);
        leaf->field = at.kind == AT_FIELD ? at.index : NO_FIELD;
        location_span(memory, leaves->at[i], whole, &leaf->from, &leaf->to);
    }
    return channel;
}

static cell_id channel_cells(struct pointers *pointers, uint32_t site, location_id whole,
                             bool is_target, bool is_aligned, const ids *leaves)
{
    const uint32_t first = pointers->channel_heads.at[site];
    for (uint32_t at = first; at != NONE; at = pointers->channels.at[at].next) {
        const struct channel *known = &pointers->channels.at[at];
        if (known->type == location_at(&pointers->memory, whole)->type &&
            known->is_target == is_target && known->is_aligned == is_aligned)
            return known->cells;
    }
    struct channel channel = channel_new(pointers, whole, leaves);
    channel.is_target = is_target;
    channel.is_aligned = is_aligned;
    channel.next = first;
    for (uint32_t i = 0; i < channel.count; i++) {
        if (is_target)
            cell_link(pointers, cell_unmixed(pointers, channel.mixed, holder_at(&channel, i)),
                      channel.cells + i);
        else
            cell_link(pointers, channel.cells + i, channel.mixed);
    }
    for (uint32_t at = first; at != NONE; at = pointers->channels.at[at].next) {
        const struct channel *other = &pointers->channels.at[at];
        if (other->is_target != is_target)
            join_channels(pointers, is_target ? other : &channel, is_target ? &channel : other);
    }
    pointers->channel_heads.at[site] = PUSH(pointers->pool, pointers->channels, channel);
    return channel.cells;
}

/* What one side of a copy covers: a location that it starts with, or else somewhere in one. */
static location_id copied_part(struct memory *memory, location_id location, uint32_t bytes)
{
    const struct location at = *location_at(memory, location);
    const uint64_t size = location_type(memory, location)->size;
    if (at.kind == AT_SOMEWHERE || (location_is_element(&at) && (bytes == NONE || bytes >= size)))
        return location;
    const location_id whole =
        location_enclosing(memory, location, bytes == NONE ? EXTENT_UNBOUNDED : bytes);
    if (whole == NO_LOCATION ||
        location_outermost(memory, whole) == location_outermost(memory, location) ||
        !type_has_parts(location_type(memory, whole)))
        return whole;
    return location_somewhere(memory, whole);
}

static void attach_to_copy(struct pointers *pointers, struct watch watch, location_id location,
                           ids *leaves)
{
    struct memory *memory = &pointers->memory;
    const bool is_target = watch.kind == WATCH_COPY_TO;
    const enum port port = is_target ? PORT_COPY_IN : PORT_COPY_OUT;
    const enum base_kind kind = location_base(pointers->program, location)->kind;
    if (kind > BASE_OUTSIDE && kind != BASE_ARGUMENTS)
        return;
    location = copied_part(memory, location, watch.other);
    if (location == NO_LOCATION)
        return;
    location = location_general(memory, location);
    while (location_type(memory, location)->kind == TYPE_ARRAY)
        location = location_child(memory, location, AT_ANY, 0);
    /* All storage is one type, whatever its elements are. */
    if (location_is_storage(memory, location))
        location = location_somewhere(memory, location);
    const uint64_t size = location_type(memory, location)->size;
    const bool is_aligned =
        size > 0 && (watch.other <= size || !location_is_element(location_at(memory, location)));
    leaves->count = 0;
    location_leaves(pointers, location, leaves);
    const cell_id cells =
        channel_cells(pointers, watch.operand, location, is_target, is_aligned, leaves);
    for (uint32_t i = 0; i < leaves->count; i++) {
        const cell_id leaf = location_port(pointers, leaves->at[i], port);
        cell_link(pointers, is_target ? cells + i : leaf, is_target ? leaf : cells + i);
    }
}

void copy_notify(struct pointers *pointers, struct watch watch, set_id arrived)
{
    ids leaves = {0};
    FOR_SET (location, pointers->sets, arrived)
        attach_to_copy(pointers, watch, location, &leaves);
    DROP(pointers->pool, leaves);
}
