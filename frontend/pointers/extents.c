/* The parts of a block that an access of so many bytes touches. Recursion follows types. */
#include "frontend/pointers/memory.h"

#define OPEN_END (INT64_MAX / 2)

static bool is_bit_field(const struct memory *memory, const struct location *at)
{
    return at->kind == AT_FIELD && memory->flow->fields.at[at->index].bit_width > 0;
}

static int64_t field_end(const struct flow *flow, field_id id)
{
    const struct field *field = &flow->fields.at[id];
    if (field->bit_width)
        return (int64_t)((field->bit_offset + field->bit_width + 7) / 8);
    return field_offset(flow, id) + (int64_t)flow_type(flow, field->type)->size;
}

static bool slice_struct(struct memory *memory, location_id location, int64_t from, int64_t to,
                         ids *found)
{
    const struct flow *flow = memory->flow;
    const struct type *type = location_type(memory, location);
    const uint32_t before = found->count;
    const field_id last = type->first + type->count - 1;
    bool is_exact = true;
    for (field_id id = type->first; id <= last && field_offset(flow, id) < to; id++) {
        const struct field *field = &flow->fields.at[id];
        const int64_t start = field_offset(flow, id), end = field_end(flow, id);
        if (end <= from && !(id == last && type_last_array(flow, flow_type(flow, field->type))))
            continue;
        const location_id part = location_child(memory, location, AT_FIELD, id);
        if (field->bit_width) {
            PUSH(memory->pool, *found, part);
            is_exact &= from <= start && end <= to;
        } else {
            is_exact &= location_slice(memory, part, from - start, to - start, found);
        }
    }
    if (found->count == before) /* padding */
        PUSH(memory->pool, *found, location);
    return is_exact && LAST(*found) != location;
}

/* If some member that the program names spans the bytes, they are parts of such members. */
static bool slice_union(struct memory *memory, location_id location, int64_t from, int64_t to,
                        ids *found)
{
    const uint32_t before = found->count;
    bool is_spanned = false, is_exact = true;
    for (location_id member = location_at(memory, location)->first_child; member != NO_LOCATION;
         member = location_at(memory, member)->next_sibling) {
        const int64_t size = (int64_t)location_type(memory, member)->size;
        if (location_at(memory, member)->kind != AT_FIELD || size <= from)
            continue;
        is_spanned |= size >= to;
        is_exact &= location_slice(memory, member, from, MIN(to, size), found);
    }
    if (is_spanned)
        return is_exact;
    found->count = before;
    PUSH(memory->pool, *found, location);
    return false;
}

/* Whether a location ends its base with an array of one, which stands for a flexible one. */
static bool ends_in_array_of_one(struct memory *memory, location_id location)
{
    const struct type *type = location_type(memory, location);
    const struct type *last = type_last_array(memory->flow, type);
    if (!last || last->length != 1 || location_is_element(location_at(memory, location)))
        return false;
    for (; type->kind == TYPE_STRUCT; type = location_type(memory, location))
        location = location_child(memory, location, AT_FIELD, type->first + type->count - 1);
    return location_at(memory, location)->kind == AT_FIELD && location_is_tail(memory, location);
}

bool location_slice(struct memory *memory, location_id location, int64_t from, int64_t to,
                    ids *found)
{
    const struct type *type = location_type(memory, location);
    const struct type *last = type_last_array(memory->flow, type);
    const int64_t size = (int64_t)type->size;
    const bool is_open = last && (last->length == 0 ||
                                  (location_base(memory->program, location)->is_loose &&
                                   location_at(memory, location)->kind == AT_ROOT) ||
                                  ends_in_array_of_one(memory, location));
    const bool is_whole = from <= 0 && to >= size && size > 0;
    if (type->kind == TYPE_STRUCT && type->count > 0 && (!is_whole || (is_open && to <= size)))
        return slice_struct(memory, location, from, to, found);
    if (type->kind == TYPE_UNION && !is_whole)
        return slice_union(memory, location, MAX(from, 0), to, found);
    if (type->kind == TYPE_ARRAY && (!is_whole || is_open) && to > 0) {
        const int64_t each = (int64_t)flow_type(memory->flow, type->target)->size;
        from = MAX(from, 0);
        if (each > 0 && from / each == (to - 1) / each)
            return location_slice(memory, location_element(memory, location, from / each),
                                  from % each, (to - 1) % each + 1, found);
    }
    PUSH(memory->pool, *found, location);
    return is_whole && !is_open;
}

void location_span(const struct memory *memory, location_id part, location_id whole, int64_t *from,
                   int64_t *to)
{
    const struct flow *flow = memory->flow;
    const struct location *at = location_at(memory, part);
    const int64_t size = is_bit_field(memory, at)
                             ? field_end(flow, at->index) - field_offset(flow, at->index)
                             : (int64_t)location_type(memory, part)->size;
    *from = 0;
    *to = size ? size : OPEN_END;
    for (; part != whole; part = at->parent) {
        at = location_at(memory, part);
        if (at->kind == AT_FIELD) {
            *from += field_offset(flow, at->index);
            *to += field_offset(flow, at->index);
        } else {
            *from = 0;
            *to = location_is_tail(memory, at->parent) || !location_type(memory, at->parent)->size
                      ? OPEN_END
                      : (int64_t)location_type(memory, at->parent)->size;
        }
    }
}

/* An access as bytes of a location. */
struct range {
    location_id location; /* NO_LOCATION if it touches nothing */
    int64_t from, to;     /* both 0 for some unknown part of it */
};

static struct range some_of(location_id location)
{
    return (struct range){location, 0, 0};
}

/* What runs past the end of a view goes on in its host. */
static struct range overrun(const struct memory *memory, location_id root)
{
    const struct base *base = location_base(memory->program, root);
    return some_of(base->kind == BASE_VIEW ? location_whole_array(memory, base->host) : root);
}

/* With no stated length, an access stays in the array or record that it starts at. From a scalar
 * field it reaches the later ones, as when a run of them is cleared. */
static struct range unbounded_range(struct memory *memory, location_id location)
{
    const struct location at = *location_at(memory, location);
    const struct type *type = location_type(memory, location);
    if (location_is_element(&at) || (type->kind == TYPE_ARRAY && at.kind != AT_ROOT))
        return some_of(location_whole_array(memory, location));
    if (location_is_first(memory, &at))
        return unbounded_range(memory, at.parent);
    if (at.kind == AT_ROOT)
        return overrun(memory, location);
    if (at.kind == AT_FIELD && type->kind <= TYPE_POINTER)
        return (struct range){at.parent, field_offset(memory->flow, at.index), OPEN_END};
    return some_of(location_proper(memory, location));
}

/* Climbs while the access overruns. */
static struct range bounded_range(struct memory *memory, location_id location, int64_t bytes)
{
    struct range range = {location, 0, bytes};
    for (;;) {
        const struct location *at = location_at(memory, range.location);
        const int64_t size = (int64_t)location_type(memory, range.location)->size;
        if (at->kind < AT_BYTE && !is_bit_field(memory, at) && (range.to <= size || size == 0))
            return range;
        if (at->kind == AT_ROOT)
            return location_base(memory->program, location)->kind == BASE_VIEW
                       ? overrun(memory, range.location)
                       : range;
        if (at->kind == AT_ANY || location_is_tail(memory, range.location))
            return some_of(location_whole_array(memory, range.location));
        const int64_t offset =
            at->kind == AT_FIELD ? field_offset(memory->flow, at->index) : at->index * MAX(size, 1);
        range = (struct range){at->parent, range.from + offset, range.to + offset};
    }
}

static struct range range_of(struct memory *memory, location_id location, uint64_t extent)
{
    const struct location at = *location_at(memory, location);
    if (extent == EXTENT_BASE)
        return some_of(location_root(memory, location));
    if (at.kind == AT_BEYOND)
        return some_of(location_is_outside(memory, location) ? at.parent : NO_LOCATION);
    if (at.kind == AT_SOMEWHERE || (extent == EXTENT_BIT_FIELD && is_bit_field(memory, &at)))
        return some_of(location_proper(memory, location));
    if (extent == EXTENT_UNBOUNDED)
        return unbounded_range(memory, location);
    if (extent == EXTENT_NATURAL || extent >= NONE)
        return some_of(location_whole_array(memory, location));
    return bounded_range(memory, location, (int64_t)extent);
}

bool location_cover(struct memory *memory, location_id location, uint64_t extent, ids *found)
{
    const struct range range = range_of(memory, location, extent);
    if (range.location == NO_LOCATION)
        return false;
    if (range.to > 0)
        return location_slice(memory, range.location, range.from, range.to, found) &&
               extent != EXTENT_UNBOUNDED;
    PUSH(memory->pool, *found, range.location);
    return extent == EXTENT_BASE ||
           (extent == EXTENT_BIT_FIELD && is_bit_field(memory, location_at(memory, location)));
}

location_id location_enclosing(struct memory *memory, location_id location, uint64_t extent)
{
    const struct range range = range_of(memory, location, extent);
    location = range.location;
    while (range.from == 0 && range.to > 0 && type_has_parts(location_type(memory, location)) &&
           (int64_t)location_type(memory, location)->size != range.to) {
        const location_id part = location_first_part(memory, location);
        if ((int64_t)location_type(memory, part)->size < range.to ||
            is_bit_field(memory, location_at(memory, part)))
            break;
        location = part;
    }
    return location;
}
