/* What unknown code can see, change and call, and what other threads can reach.
 *
 * Memory that is *given* may be read and written, and may come to hold any outside pointer. Memory
 * that is *shown* may only be read. A base is *listed* if an outside pointer may lead into it: some
 * part of it was given or shown, or it has external linkage. */
#include "frontend/pointers/pointers.h"

struct value value_outside(struct pointers *pointers, type_id id)
{
    const struct type *type = flow_type(pointers->flow, id);
    if (type->kind == TYPE_POINTER)
        id = type->target;
    else if (type->kind != TYPE_STRUCT)
        id = pointers->flow->void_type;
    return value_at(pointers, location_outside(&pointers->memory, id));
}

/* A value of a record type is the place that it lies in. */
static struct value outside_argument(struct pointers *pointers, type_id type)
{
    pointers->has_outside_results |= flow_type(pointers->flow, type)->kind >= TYPE_POINTER;
    if (flow_type(pointers->flow, type)->kind == TYPE_UNION)
        return value_at(pointers, location_outside(&pointers->memory, type));
    return carries_pointers(pointers, type) ? value_outside(pointers, type) : NO_VALUE;
}

static cell_id sink_for(const struct pointers *pointers, type_id type)
{
    return flow_type(pointers->flow, type)->target_const ? pointers->shown : pointers->given;
}

void outside_list(struct pointers *pointers, location_id root)
{
    if (location_facts(pointers, root)->exposure & LISTED)
        return;
    location_facts(pointers, root)->exposure |= LISTED;
    PUSH(pointers->pool, pointers->listed, root);
    for (uint32_t i = 0; i < pointers->touched.count; i++)
        if (type_contains(&pointers->memory, location_at(&pointers->memory, root)->type,
                          pointers->touched.at[i]))
            inclusion_add(&pointers->system, pointers->given, set_of(pointers->sets, root));
}

/* Once the program moves pointers through outside memory of some type, every listed base that has a
 * part of that type may gain and leak pointers in the same way. */
void outside_touch(struct pointers *pointers, location_id location)
{
    const location_id root = location_base(pointers->program, location)->root;
    const type_id type = location_at(&pointers->memory, root)->type;
    if (location_facts(pointers, root)->exposure & LISTED)
        return;
    location_facts(pointers, root)->exposure |= LISTED;
    pointers->has_outside_results = true;
    PUSH(pointers->pool, pointers->touched, type);
    for (uint32_t i = 0; i < pointers->listed.count; i++)
        if (type_contains(&pointers->memory,
                          location_at(&pointers->memory, pointers->listed.at[i])->type, type))
            inclusion_add(&pointers->system, pointers->given,
                          set_of(pointers->sets, pointers->listed.at[i]));
}

void expose_function(struct pointers *pointers, function_id id)
{
    const struct function *function = &pointers->flow->functions.at[id];
    if (pointers->survey->functions[id].is_exposed)
        return;
    pointers->survey->functions[id].is_exposed = true;
    PUSH(pointers->pool, pointers->exposed_functions, id);
    if (!survey_has_body(pointers->survey, id))
        return;
    const copy_id plain = pointers_plain_copy(pointers, id);
    const struct copy copy = pointers->copies.at[plain];
    for (uint32_t i = 0; i < function->parameter_count; i++)
        value_flow(pointers, outside_parameter(pointers, id, i), copy.cells + 1 + i);
    if (copy.rest != NO_LOCATION)
        value_flow(pointers, value_at(pointers, pointers->memory.unknown),
                   contents_cell(pointers, copy.rest));
    inclusion_edge(&pointers->system, copy.cells,
                   sink_for(pointers, flow_type(pointers->flow, function->type)->target));
}

struct value outside_parameter(struct pointers *pointers, function_id function, uint32_t index)
{
    const struct flow *flow = pointers->flow;
    return outside_argument(pointers,
                            flow->temps.at[flow->functions.at[function].first_temp + index].type);
}

static bool is_constant(const struct pointers *pointers, const struct base *base)
{
    return base->kind == BASE_VARIABLE && pointers->flow->variables.at[base->origin].is_const;
}

/* All that code can get at from a pointer without knowing where it lies. */
static location_id visible_from(struct pointers *pointers, location_id location)
{
    bool is_exact;
    const location_id cover =
        location_cover(&pointers->memory, location, EXTENT_NATURAL, &is_exact);
    return cover == NO_LOCATION ? location_base(pointers->program, location)->root : cover;
}

void expose(struct pointers *pointers, location_id location, enum exposure how)
{
    const struct base base = *location_base(pointers->program, location);
    if (base.kind == BASE_FUNCTION)
        expose_function(pointers, base.origin);
    if (base.kind >= BASE_OUTSIDE && base.kind != BASE_ARGUMENTS)
        return;
    location = location_general(pointers, visible_from(pointers, location));
    how = is_constant(pointers, &base) ? SHOWN : how;
    if (location_facts(pointers, location)->exposure & (how | GIVEN))
        return;
    location_facts(pointers, location)->exposure |= how;
    outside_list(pointers, base.root);
    ids leaves = {0};
    location_leaves(pointers, location, &leaves);
    for (uint32_t i = 0; i < leaves.count; i++) {
        const type_id type = location_at(&pointers->memory, leaves.at[i])->type;
        const cell_id cell = contents_cell(pointers, leaves.at[i]);
        inclusion_edge(&pointers->system, cell, sink_for(pointers, type));
        if (how == GIVEN)
            value_flow(pointers, value_outside(pointers, type), cell);
    }
    DROP(pointers->pool, leaves);
}

bool argument_is_writable(const struct pointers *pointers, const struct call *call, uint32_t index)
{
    if (call->is_callback)
        return true;
    const struct step *step = flow_step(pointers->flow, call->step);
    const struct type *type =
        flow_type(pointers->flow,
                  flow_expr(pointers->flow, flow_argument(pointers->flow, step, index))->type);
    return type->kind <= TYPE_POINTER && !type->target_const;
}

void expose_arguments(struct pointers *pointers, const struct call *call)
{
    const struct step *step = flow_step(pointers->flow, call->step);
    for (uint32_t i = 0; i < call->argument_count; i++)
        value_flow(pointers, call->arguments[i],
                   argument_is_writable(pointers, call, i) ? pointers->given : pointers->shown);
    if (call->result != NO_CELL)
        value_flow(pointers,
                   outside_argument(pointers, call->is_callback
                                                  ? pointers->flow->void_type
                                                  : pointers->flow->temps.at[step->result].type),
                   call->result);
}

/* What the pointers stored in a location lead to, apart by whether they may be written through. */
static struct pair pointees(struct pointers *pointers, location_id location, ids *leaves)
{
    struct sets *sets = pointers->sets;
    const uint32_t known = map_get(&pointers->pointees, location);
    if (known != NONE)
        return pointers->pointee_sets.at[known];
    struct pair found = {EMPTY, EMPTY};
    leaves->count = 0;
    location_leaves(pointers, location_general(pointers, location), leaves);
    for (uint32_t i = 0; i < leaves->count; i++) {
        const struct type *type = location_type(&pointers->memory, leaves->at[i]);
        const bool is_untyped = type->kind == TYPE_VOID &&
                                location_base(pointers->program, location)->kind != BASE_STATE;
        set_id set = inclusion_members(&pointers->system, contents_cell(pointers, leaves->at[i]));
        if (type->kind == TYPE_POINTER)
            set = locations_move(
                &pointers->memory, set,
                move_number(&pointers->memory, (struct move){MOVE_AS, type->target, 0}));
        else if (!is_untyped && !type_has_pointers(pointers->flow, type))
            set = without_outside(pointers, set);
        uint32_t *sum = type->target_const ? &found.to : &found.from;
        *sum = set_union(sets, *sum, set);
    }
    map_put(pointers->pool, &pointers->pointees, location,
            PUSH(pointers->pool, pointers->pointee_sets, found));
    return found;
}

set_id without_outside(struct pointers *pointers, set_id locations)
{
    FOR_SET (location, pointers->sets, locations)
        if (location_is_outside(&pointers->memory, location))
            locations = set_minus(pointers->sets, locations, set_of(pointers->sets, location));
    return locations;
}

struct walk {
    set_id writable, readable; /* the pointers met so far */
    ids read, written, functions, leaves;
    bool has_callbacks;
};

static void walk_from(struct pointers *pointers, struct walk *walk, location_id location,
                      bool is_writable)
{
    const struct base base = *location_base(pointers->program, location);
    if (base.kind == BASE_FUNCTION)
        PUSH(pointers->pool, walk->functions, location);
    if (base.kind == BASE_FUNCTION || base.kind == BASE_HANDLE || base.kind == BASE_STRINGS)
        return;
    if (location_type(&pointers->memory, location)->kind == TYPE_FUNCTION) {
        walk->has_callbacks = true;
        return;
    }
    location = visible_from(pointers, location);
    PUSH(pointers->pool, walk->read, location);
    if (is_writable && !is_constant(pointers, &base))
        PUSH(pointers->pool, walk->written, location);
    const struct pair next = pointees(pointers, location, &walk->leaves);
    walk->writable = set_union(pointers->sets, walk->writable, next.from);
    walk->readable = set_union(pointers->sets, walk->readable, next.to);
}

struct reach reach_from(struct pointers *pointers, set_id locations, bool is_writable,
                        bool is_exposed)
{
    struct sets *sets = pointers->sets;
    const location_id unknown = pointers->memory.unknown;
    const uint64_t key = pair_key(locations, (uint32_t)is_writable << 1 | is_exposed);
    const uint32_t known = map_get(&pointers->reach_index, key);
    if (known != NONE)
        return pointers->reaches.at[known];
    struct walk walk = {.writable = is_writable ? locations : EMPTY,
                        .readable = is_writable ? EMPTY : locations};
    bool is_all = false;
    for (set_id written = EMPTY, read = EMPTY;
         !is_all && (written != walk.writable || read != walk.readable);) {
        const set_id to_write = set_minus(sets, walk.writable, written),
                     to_read = set_minus(sets, walk.readable, read);
        written = walk.writable;
        read = walk.readable;
        FOR_SET (location, sets, to_write)
            walk_from(pointers, &walk, location, true);
        FOR_SET (location, sets, to_read)
            walk_from(pointers, &walk, location, false);
        is_all = is_exposed && set_has(sets, written, unknown); /* which includes the rest */
    }
    const set_id all = set_of(sets, unknown);
    const struct reach reach = {is_all ? all : set_from(sets, walk.read.at, walk.read.count),
                                is_all ? all : set_from(sets, walk.written.at, walk.written.count),
                                set_from(sets, walk.functions.at, walk.functions.count),
                                walk.has_callbacks || is_all};
    DROP(pointers->pool, walk.read);
    DROP(pointers->pool, walk.written);
    DROP(pointers->pool, walk.functions);
    DROP(pointers->pool, walk.leaves);
    map_put(pointers->pool, &pointers->reach_index, key,
            PUSH(pointers->pool, pointers->reaches, reach));
    return reach;
}

static void share(struct pointers *pointers, base_id base, ids *pending)
{
    if (!pointers->program->bases.at[base].is_shared)
        PUSH(pointers->pool, *pending, base);
    pointers->program->bases.at[base].is_shared = true;
}

void find_shared(struct pointers *pointers)
{
    struct resolved *program = pointers->program;
    set_id *held = NEW(pointers->pool, set_id, program->bases.count);
    set_id seen = EMPTY, met = inclusion_members(&pointers->system, pointers->published);
    ids pending = {0};
    for (location_id location = 0; location < pointers->locations.count; location++) {
        const struct location_facts *facts = &pointers->locations.at[location];
        const base_id base = program->locations.at[location].base;
        if (facts->contents != NO_CELL)
            held[base] = set_union(pointers->sets, held[base],
                                   inclusion_members(&pointers->system, facts->contents));
        if (facts->exposure & (SHOWN | GIVEN)) {
            program->bases.at[base].is_exposed = true;
            share(pointers, base, &pending);
        }
    }
    for (base_id id = 0; id < program->bases.count; id++) {
        const struct base *base = &program->bases.at[id];
        if ((base->kind == BASE_VARIABLE || base->kind == BASE_STATE) &&
            base->storage == STORAGE_STATIC)
            share(pointers, id, &pending);
    }
    while (pending.count > 0 || met != seen) {
        while (pending.count > 0)
            met = set_union(pointers->sets, met, held[POP(pending)]);
        FOR_SET (location, pointers->sets, set_minus(pointers->sets, met, seen))
            share(pointers, program->locations.at[location].base, &pending);
        seen = met;
    }
}
