/* Adds to the resolved program, and names its parts. */
#include "core/ir/resolved.h"

location_id resolved_add_base(struct resolved *program, struct base base, type_id type)
{
    base.root = program->locations.count;
    base.host = NO_LOCATION;
    base.allocator = NO_FUNCTION;
    const base_id id = PUSH(program->pool, program->bases, base);
    return PUSH(program->pool, program->locations,
                (struct location){AT_ROOT, id, NO_LOCATION, NO_LOCATION, NO_LOCATION, type, 0});
}

op_id resolved_add_op(struct resolved *program, instance_id instance, step_id step,
                      enum action action)
{
    return PUSH(program->pool, program->ops,
                (struct op){.action = action,
                            .instance = instance,
                            .block = NO_BLOCK,
                            .step = step,
                            .site = NONE,
                            .target = NONE,
                            .address = NO_EXPR,
                            .slot = NONE});
}

void resolved_doubt(struct resolved *program, enum approximation_kind kind, op_id op,
                    const char *text)
{
    PUSH(program->pool, program->doubts, (struct doubt){kind, op, text});
}

struct place base_place(const struct resolved *program, const struct base *base,
                        function_id *function)
{
    const struct flow *flow = program->flow;
    *function = NO_FUNCTION;
    base = base_named(program, base);
    if (base->kind == BASE_VARIABLE) {
        *function = flow->variables.at[base->origin].function;
        return flow->variables.at[base->origin].place;
    }
    if (base->kind == BASE_HEAP) {
        *function = flow_step(flow, base->origin)->function;
        return flow_step(flow, base->origin)->place;
    }
    return (struct place){NO_FILE, 0, 0};
}

static const char *type_name(const struct flow *flow, type_id id, struct pool *pool)
{
    const char *suffix = "";
    const struct type *type = flow_type(flow, id);
    for (; !*type->name && type->target != NO_TYPE && type->kind > TYPE_OPAQUE &&
           type->kind != TYPE_STRUCT && type->kind != TYPE_UNION;
         type = flow_type(flow, type->target))
        suffix = pool_format(pool, "%s%s",
                             type->kind == TYPE_POINTER ? "*"
                             : type->kind == TYPE_ARRAY ? "[]"
                                                        : "()",
                             suffix);
    return pool_format(pool, "%s%s", *type->name ? type->name : "unnamed", suffix);
}

static const char *base_name(const struct resolved *program, const struct base *base,
                             struct pool *pool)
{
    const struct flow *flow = program->flow;
    function_id function;
    const struct place place = base_place(program, base, &function);
    if (base->kind == BASE_HEAP)
        return pool_format(pool, "heap@%s:%u:%u", flow->files.at[place.file].name, place.line,
                           place.column);
    if (base->kind == BASE_VIEW) {
        location_id host = base->host;
        while (program->locations.at[host].kind == AT_ANY)
            host = program->locations.at[host].parent;
        return location_name(program, host, pool);
    }
    if (base->kind == BASE_OUTSIDE)
        return pool_format(pool, "outside(%s)",
                           type_name(flow, program->locations.at[base->root].type, pool));
    if (base->kind == BASE_FUNCTION)
        return flow->functions.at[base->origin].name;
    if (base->kind != BASE_VARIABLE)
        return base->name;
    const char *name = flow->variables.at[base->origin].name;
    if (!*name)
        name = pool_format(pool, "literal@%u:%u", place.line, place.column);
    if (function == NO_FUNCTION)
        return name;
    return pool_format(pool, "%s::%s", flow->functions.at[function].name, name);
}

/* Whether this begins a heap block that may be an array only because its size is unknown. */
static bool begins_open_block(const struct resolved *program, const struct location *element)
{
    const struct location *array = &program->locations.at[element->parent];
    const struct base *base = &program->bases.at[array->base];
    return element->index == 0 && array->kind == AT_ROOT && base->kind != BASE_VARIABLE &&
           flow_type(program->flow, array->type)->length == 0;
}

/* The members and elements that lead down to a location from one that encloses it. */
static const char *path_within(const struct resolved *program, const struct location *at,
                               const struct location *outer, struct pool *pool)
{
    const char *path = "";
    for (; at != outer; at = &program->locations.at[at->parent]) {
        if (at->kind == AT_FIELD && *program->flow->fields.at[at->index].name)
            path = pool_format(pool, ".%s%s", program->flow->fields.at[at->index].name, path);
        else if (at->kind == AT_INDEX && !begins_open_block(program, at))
            path = pool_format(pool, "[%u]%s", at->index, path);
        else if (at->kind == AT_ANY)
            path = pool_format(pool, "[]%s", path);
    }
    return path;
}

const char *location_spelling(const struct resolved *program, location_id location,
                              struct pool *pool)
{
    const struct location *part = &program->locations.at[location], *record = NULL;
    const enum base_kind kind = base_outermost(program, location_base(program, location))->kind;
    for (const struct location *at = part; at->kind != AT_ROOT;) {
        const bool is_field = at->kind == AT_FIELD;
        at = &program->locations.at[at->parent];
        record = is_field && *flow_type(program->flow, at->type)->name ? at : record;
    }
    if (!record || (kind != BASE_HEAP && kind != BASE_OUTSIDE))
        return NULL;
    return pool_format(pool, "%s%s", flow_type(program->flow, record->type)->name,
                       path_within(program, part, record, pool));
}

const char *location_name(const struct resolved *program, location_id location, struct pool *pool)
{
    const struct location *at = &program->locations.at[location];
    const char *path =
        path_within(program, at, &program->locations.at[program->bases.at[at->base].root], pool);
    const char *name = base_name(program, &program->bases.at[at->base], pool);
    return *path ? pool_format(pool, "%s%s", name, path) : name;
}
