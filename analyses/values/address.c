/* The numbering of addresses, and the objects that a numbered address can mean. */
#include "analyses/values/address.h"

#define MACHINE_END ((wide)1 << 64)
#define WINDOW ((wide)1 << 40)

/* No object lies this near zero, on either side. */
enum { NULL_PAGE = 4096, MAX_AIMED_OBJECTS = 8 };

static wide window_of(variable_id variable)
{
    return MACHINE_END + WINDOW * variable;
}

static struct range any_but_null(void)
{
    return range_between(1, width_span(POINTER_WIDTH).high);
}

bool address_is_plain(const struct range *pointer)
{
    return !pointer->count || range_high(pointer) < MACHINE_END;
}

struct range address_from(const struct range *value)
{
    static const struct range harmless = {
        2, {{0, NULL_PAGE}, {MACHINE_END - NULL_PAGE, MACHINE_END - 1}}};
    if (!address_is_plain(value))
        return range_fits(value, POINTER_WIDTH) ? *value : range_of_width(POINTER_WIDTH);
    const struct range machine = range_convert(value, (struct width){64, false});
    return range_within(&machine, &harmless) ? machine : range_of_width(POINTER_WIDTH);
}

static uint64_t size_of(const struct atlas *atlas, variable_id variable)
{
    const struct flow *flow = atlas->program->flow;
    return flow_type(flow, flow->variables.at[variable].type)->size;
}

static bool is_numbered(const struct atlas *atlas, variable_id variable)
{
    return atlas->is_unique[variable] && size_of(atlas, variable) > 0 &&
           size_of(atlas, variable) < WINDOW;
}

/* What is only declared may be a weak symbol, whose address is null. */
struct range address_of_variable(const struct atlas *atlas, variable_id variable)
{
    if (is_numbered(atlas, variable))
        return range_of(window_of(variable));
    return atlas->program->flow->variables.at[variable].is_defined ? any_but_null()
                                                                   : range_of_width(POINTER_WIDTH);
}

struct range address_of_member(const struct range *pointer, uint64_t offset)
{
    const struct range distance = range_of(offset);
    const struct range moved = range_apply(OP_ADD, pointer, &distance, POINTER_WIDTH);
    if (pointer->count && range_low(pointer) >= MACHINE_END && range_fits(&moved, POINTER_WIDTH))
        return moved;
    return range_has(pointer, 0) ? range_of_width(POINTER_WIDTH) : any_but_null();
}

struct range address_moved(const struct atlas *atlas, const struct range *pointer,
                           const struct range *steps, uint64_t size)
{
    if (!pointer->count || range_low(pointer) < MACHINE_END)
        return range_of_width(POINTER_WIDTH);
    const wide variable = (range_low(pointer) - MACHINE_END) / WINDOW;
    if (!size || variable >= atlas->program->flow->variables.count)
        return any_but_null();
    /* One past the end may be the start of something else. */
    const wide start = window_of((variable_id)variable);
    const struct range inside =
        range_between(start, start + size_of(atlas, (variable_id)variable) - 1);
    const struct range stride = range_of(size);
    const struct range distance = range_apply(OP_MULTIPLY, steps, &stride, POINTER_WIDTH);
    const struct range moved = range_apply(OP_ADD, pointer, &distance, POINTER_WIDTH);
    return range_within(pointer, &inside) && range_within(&moved, &inside) ? moved : any_but_null();
}

/* Where a followed object may start. */
static struct range starts_of(const struct atlas *atlas, object_id object)
{
    const struct resolved *program = atlas->program;
    const struct base *base = object_base(program, object);
    if (base->kind != BASE_VARIABLE || !is_numbered(atlas, base->origin))
        return range_between(1, MACHINE_END - 1);
    const wide window = window_of(base->origin);
    wide start = window;
    for (const struct location *at = &program->locations.at[program->objects.at[object].location];
         at->kind != AT_ROOT; at = &program->locations.at[at->parent]) {
        if (at->kind == AT_FIELD)
            start += program->flow->fields.at[at->index].bit_offset / 8;
        else if (at->kind == AT_INDEX)
            start += (wide)at->index * flow_type(program->flow, at->type)->size;
        else
            return range_between(window, window + WINDOW - 1);
    }
    return range_of(start);
}

bool address_matters(const struct atlas *atlas, const struct op *op)
{
    const struct resolved *program = atlas->program;
    const uint32_t count = set_count(program->sets, op->objects);
    bool has_numbered = false;
    if (!op_is_access(op) || count < 2 || count > MAX_AIMED_OBJECTS || !access_is_whole(atlas, op))
        return false;
    FOR_SET (object, program->sets, op->objects) {
        const struct base *base = object_base(program, object);
        has_numbered |= base->kind == BASE_VARIABLE && is_numbered(atlas, base->origin);
    }
    return has_numbered;
}

set_id address_targets(const struct atlas *atlas, const struct range *pointer, set_id objects)
{
    struct sets *sets = atlas->program->sets;
    set_id possible = EMPTY;
    FOR_SET (object, sets, objects) {
        const struct range starts = starts_of(atlas, object);
        if (!range_meet(&starts, pointer).count)
            continue;
        if (range_is_constant(&starts) && range_is_constant(pointer))
            return set_of(sets, object);
        possible = set_add(sets, possible, object);
    }
    return possible;
}
