/* What outside code can see, change, hand back and call.
 *
 * Each outside library has its own memory, and remembers what it got: memory that is *given* may be
 * written, and may come to hold any of that library's pointers; memory that is *shown* may only be
 * read. A pointer from the library leads to its own memory or to a *candidate*: a part, of the
 * pointer's type, of what it got or of a variable that is declared in its file. */
#include "frontend/pointers/pointers.h"

struct outside_library *library_at(const struct pointers *pointers, outside_id library)
{
    while (pointers->libraries.at[library].leader != library)
        library = pointers->libraries.at[library].leader;
    return &pointers->libraries.at[library];
}

static outside_id add_library(struct pointers *pointers, file_id file)
{
    const outside_id id = pointers->libraries.count;
    const type_id untyped = pointers->flow->void_type;
    const struct outside_library library = {
        .file = file,
        .leader = id,
        .bytes = memory_add_base(&pointers->memory,
                                 (struct base){.kind = BASE_OUTSIDE,
                                               .origin = id,
                                               .is_shared = true,
                                               .is_exposed = true,
                                               .is_many = true},
                                 untyped),
        .integer = memory_add_base(
            &pointers->memory,
            (struct base){.kind = BASE_INTEGER, .origin = id, .name = "a number from outside"},
            untyped),
        .sinks = {cell_new(pointers), cell_new(pointers)}};
    PUSH(pointers->pool, pointers->libraries, library);
    LAST(pointers->libraries).integers = set_of(pointers->sets, library.integer);
    value_flow(pointers, value_at(pointers, library.integer), pointers->numbered);
    cell_mix(pointers, value_cell(pointers, value_at(pointers, library.bytes)),
             lone_holder(untyped));
    for (enum exposure how = SHOWN; id != NOBODY && how <= GIVEN; how++)
        value_watch(pointers, value_in(library.sinks[how]), WATCH_EXPOSE, id, (cell_id)how);
    return id;
}

void outside_init(struct pointers *pointers)
{
    add_library(pointers, NO_FILE);
    add_library(pointers, NO_FILE);
}

outside_id outside_of_file(struct pointers *pointers, file_id file)
{
    outside_id library = map_get(&pointers->library_of_file, file);
    if (library == NO_OUTSIDE)
        map_put(pointers->pool, &pointers->library_of_file, file,
                library = add_library(pointers, file));
    return library;
}

bool location_is_opaque(const struct pointers *pointers, location_id location)
{
    const struct memory *memory = &pointers->memory;
    if (location_is_outside(memory, location))
        return false;
    for (; location != NO_LOCATION; location = location_at(memory, location)->parent)
        if (flow_type(pointers->flow,
                      type_element(pointers->flow, location_at(memory, location)->type))
                ->is_opaque)
            return true;
    return false;
}

/* ---- Candidates ---- */

/* Whether outside code can pass a record of one type as another, which it does by a like beginning.
 */
static bool passes_as(struct type_relations *relations, type_id there, type_id wanted)
{
    const struct type *type = flow_type(relations->flow, wanted),
                      *other = flow_type(relations->flow, there);
    if (type_kin(relations, there) == wanted)
        return true;
    return type->kind == TYPE_STRUCT && other->kind == TYPE_STRUCT && type->size > 0 &&
           !type_contains(relations, there, wanted) && !type_contains(relations, wanted, there) &&
           (types_punned(relations, there, wanted) ||
            types_prefix(relations, there, wanted, true) >= type->size) &&
           type->size <= other->size;
}

void outside_parts(struct memory *memory, outside_id library, location_id location, type_id demand,
                   ids *found)
{
    const struct flow *flow = memory->flow;
    const type_id wanted = type_element(flow, demand), id = location_at(memory, location)->type;
    const struct type *type = flow_type(flow, id);
    const bool wants_record = type_is_record(flow_type(flow, wanted));
    if (passes_as(&memory->relations, id, wanted) || (type->kind == TYPE_VOID && !wants_record)) {
        PUSH(memory->pool, *found, location);
    } else if (type->kind == TYPE_ARRAY) {
        outside_parts(memory, library, location_child(memory, location, AT_ANY, 0), demand, found);
    } else if (type->kind == TYPE_UNION && !wants_record) {
        if (demand == wanted && type_contains(&memory->relations, id, wanted) &&
            !type_is_system(flow, type))
            PUSH(memory->pool, *found, location);
    } else if (type_is_record(type) && (!type->is_opaque || library != CALLERS || !*type->name)) {
        for (field_id field = type->first; field < type->first + type->count; field++) {
            const struct field member = flow->fields.at[field];
            const bool is_scalar = flow_type(flow, member.type)->kind <= TYPE_POINTER;
            if (wants_record ? type_is_record(flow_type(flow, type_element(flow, member.type)))
                             : !member.bit_width && (!is_scalar || demand == wanted) &&
                                   type_contains(&memory->relations, member.type, wanted))
                outside_parts(memory, library, location_child(memory, location, AT_FIELD, field),
                              demand, found);
        }
    }
}

/* Only records and functions are listed. A pointer to a scalar or to void stays one to the
 * library's own memory, which overlaps what it may be. */
static void offer_as(struct pointers *pointers, outside_id library, location_id location,
                     type_id wanted)
{
    struct memory *memory = &pointers->memory;
    const struct base base = *location_base(pointers->program, location);
    const struct type *type = flow_type(pointers->flow, wanted);
    ids found = {0};
    if (base.kind == BASE_FUNCTION) {
        if (type->kind == TYPE_FUNCTION &&
            (pointers->flow->functions.at[base.origin].type == wanted ||
             pointers->survey->functions[base.origin].is_cast))
            PUSH(pointers->pool, found, location);
    } else if (type_is_record(type)) {
        outside_parts(memory, library, location, wanted, &found);
        for (location_id at = location; (at = location_at(memory, at)->parent) != NO_LOCATION;)
            if (location_at(memory, at)->type == wanted)
                PUSH(pointers->pool, found, at);
    }
    if (found.count > 0)
        inclusion_add(&pointers->system, map_get(&pointers->candidates, pair_key(library, wanted)),
                      set_from(pointers->sets, found.at, found.count));
    DROP(pointers->pool, found);
}

static void offer(struct pointers *pointers, outside_id library, location_id location)
{
    library = library_at(pointers, library)->leader;
    PUSH(pointers->pool, library_at(pointers, library)->offered, location);
    for (uint32_t i = 0; i < library_at(pointers, library)->demanded.count; i++)
        offer_as(pointers, library, location, library_at(pointers, library)->demanded.at[i]);
}

static bool has_own(const struct pointers *pointers, outside_id library, type_id type)
{
    return library != CALLERS || !flow_type(pointers->flow, type)->is_opaque ||
           set_has(pointers->sets, pointers->unmade, type);
}

static location_id own_memory(struct pointers *pointers, outside_id library, type_id id)
{
    const location_id bytes = library_at(pointers, library)->bytes;
    const struct type *element = flow_type(pointers->flow, type_element(pointers->flow, id));
    if (type_is_bytes(element) || element->size == 0)
        return bytes;
    return location_view(&pointers->memory, bytes, id);
}

static cell_id candidates_for(struct pointers *pointers, outside_id library, type_id type)
{
    library = library_at(pointers, library)->leader;
    cell_id cell = map_get(&pointers->candidates, pair_key(library, type));
    if (cell != NO_CELL)
        return cell;
    const uint32_t cause = pointers->cause;
    cell = cell_new(pointers);
    map_put(pointers->pool, &pointers->candidates, pair_key(library, type), cell);
    PUSH(pointers->pool, library_at(pointers, library)->demanded, type);
    pointers->cause = cause_add(pointers, CAUSE_OUTSIDE, NO_STEP, 0);
    if (has_own(pointers, library, type))
        value_flow(pointers, value_at(pointers, own_memory(pointers, library, type)), cell);
    for (enum exposure how = SHOWN; how <= GIVEN; how++)
        derive(pointers, value_in(library_at(pointers, library)->sinks[how]), cell, BY_FLOW);
    pointers->cause = cause;
    for (uint32_t i = 0; i < library_at(pointers, library)->offered.count; i++)
        offer_as(pointers, library, library_at(pointers, library)->offered.at[i], type);
    return cell;
}

/* All that a library's pointer to the type may lead to. */
static cell_id candidates_of(struct pointers *pointers, outside_id library, type_id type,
                             bool has_fields)
{
    type = type_kin(&pointers->memory.relations, type_element(pointers->flow, type));
    if (!has_fields && flow_type(pointers->flow, type)->kind <= TYPE_POINTER)
        type = type_array_of(&pointers->memory.relations, type, 0);
    return candidates_for(pointers, library, type);
}

bool outside_make_missing(struct pointers *pointers)
{
    const set_id before = pointers->unmade;
    for (uint32_t i = 0; i < library_at(pointers, CALLERS)->demanded.count; i++) {
        const type_id type = library_at(pointers, CALLERS)->demanded.at[i];
        const cell_id cell = map_get(&pointers->candidates, pair_key(CALLERS, type));
        if (inclusion_members(&pointers->system, cell))
            continue;
        pointers->unmade = set_add(pointers->sets, pointers->unmade, type);
        value_flow(pointers, value_at(pointers, own_memory(pointers, CALLERS, type)), cell);
    }
    return pointers->unmade != before;
}

/* A value of a record type is the place that it lies in. */
static struct value value_from(struct pointers *pointers, outside_id library, type_id id,
                               bool has_fields)
{
    const struct type *type = flow_type(pointers->flow, id);
    if (type->kind == TYPE_INTEGER && !type_is_character(type))
        return carries_pointers(pointers, id)
                   ? value_at(pointers, library_at(pointers, library)->integer)
                   : NO_VALUE;
    if (type->kind == TYPE_OPAQUE)
        return NO_VALUE;
    const cell_id cell = candidates_of(pointers, library,
                                       type->kind == TYPE_POINTER  ? type->target
                                       : type->kind == TYPE_STRUCT ? id
                                                                   : pointers->flow->void_type,
                                       has_fields);
    if (pointers->is_settled)
        inclusion_solve(&pointers->system);
    return value_in(cell);
}

/* A pointer to numbers that it leaves in memory is to an array or a variable, not into a struct. */
struct value value_outside(struct pointers *pointers, outside_id library, type_id type)
{
    const struct type *pointer = flow_type(pointers->flow, type);
    return value_from(pointers, library, type,
                      pointer->kind == TYPE_POINTER &&
                          flow_type(pointers->flow, pointer->target)->kind == TYPE_POINTER);
}

set_id outside_convert(struct pointers *pointers, set_id sources, set_id converted, type_id type,
                       cell_id to)
{
    struct sets *sets = pointers->sets;
    const set_id outside = pointers->memory.outside;
    set_id libraries = EMPTY;
    const struct type *target = flow_type(pointers->flow, type_element(pointers->flow, type));
    if (type_is_bytes(target))
        return converted;
    FOR_SET (location, sets, set_intersect(sets, sources, outside)) {
        const struct base *base = location_base(pointers->program, location);
        if (base->kind == BASE_OUTSIDE && !base_is_view(base))
            libraries = set_add(sets, libraries, base->origin);
    }
    FOR_SET (location, sets, set_minus(sets, set_intersect(sets, converted, outside), sources)) {
        const struct base base = *location_base(pointers->program, location);
        if (location != base.root)
            continue;
        libraries = set_add(sets, libraries, base.origin);
        if (!has_own(pointers, base.origin, location_at(&pointers->memory, location)->type))
            converted = set_minus(sets, converted, set_of(sets, location));
    }
    FOR_SET (library, sets, libraries) {
        const cell_id candidates = candidates_of(pointers, library, type, false);
        if (to == NO_CELL)
            converted =
                set_union(sets, converted, inclusion_members(&pointers->system, candidates));
        else
            cell_link(pointers, candidates, to);
    }
    return converted;
}

/* ---- Exposure ---- */

static cell_id sink_for(const struct pointers *pointers, outside_id library, type_id type)
{
    return library_at(pointers, library)->sinks[!flow_type(pointers->flow, type)->target_const];
}

static struct value received(struct pointers *pointers, outside_id library, type_id type)
{
    pointers->has_outside_results |= flow_type(pointers->flow, type)->kind >= TYPE_POINTER;
    if (flow_type(pointers->flow, type)->kind == TYPE_UNION)
        return value_in(candidates_of(pointers, library, type, true));
    return carries_pointers(pointers, type) ? value_from(pointers, library, type, true) : NO_VALUE;
}

void expose_function(struct pointers *pointers, outside_id library, function_id id)
{
    const struct function *function = &pointers->flow->functions.at[id];
    if (set_has(pointers->sets, library_at(pointers, library)->functions, id))
        return;
    library_at(pointers, library)->functions =
        set_add(pointers->sets, library_at(pointers, library)->functions, id);
    pointers->survey->functions[id].is_exposed = true;

    if (!survey_has_body(pointers->survey, id))
        return;
    const copy_id plain = pointers_plain_copy(pointers, id);
    const struct copy copy = pointers->copies.at[plain];
    const uint32_t cause = pointers->cause;
    pointers->cause = cause_add(pointers, CAUSE_OUTSIDE, function->entry, 0);
    for (uint32_t i = 0; i < function->parameter_count; i++)
        value_flow(
            pointers,
            received(pointers, library, pointers->flow->temps.at[function->first_temp + i].type),
            copy.cells + 1 + i);
    if (copy.rest != NO_LOCATION)
        value_flow(pointers, value_outside(pointers, library, pointers->flow->void_type),
                   location_port(pointers, copy.rest, PORT_STORE));
    pointers->cause = 0;
    cell_link(pointers, copy.cells,
              sink_for(pointers, library, flow_type(pointers->flow, function->type)->target));
    pointers->cause = cause;
}

struct value outside_parameter(struct pointers *pointers, function_id function, uint32_t index)
{
    const struct flow *flow = pointers->flow;
    const type_id type = flow->temps.at[flow->functions.at[function].first_temp + index].type;
    struct value value = NO_VALUE;
    for (outside_id library = 0; library < pointers->libraries.count; library++)
        if (set_has(pointers->sets, library_at(pointers, library)->functions, function))
            value = value_union(pointers, value, received(pointers, library, type));
    return value;
}

/* Two files are one library if a pointer passes between them. Callers stay apart: they only share
 * with a library what passes. */
static void merge_libraries(struct pointers *pointers, outside_id a, outside_id b)
{
    const outside_id leader = MIN(library_at(pointers, a)->leader, library_at(pointers, b)->leader),
                     id = MAX(library_at(pointers, a)->leader, library_at(pointers, b)->leader);
    if (id == leader)
        return;
    const struct outside_library merged = *library_at(pointers, id);
    struct outside_library *into = library_at(pointers, leader);
    pointers->libraries.at[id].leader = leader;
    into->functions = set_union(pointers->sets, into->functions, merged.functions);
    into->integers = set_union(pointers->sets, into->integers, merged.integers);
    for (enum exposure how = SHOWN; how <= GIVEN; how++) {
        cell_link(pointers, merged.sinks[how], into->sinks[how]);
        cell_link(pointers, into->sinks[how], merged.sinks[how]);
    }
    value_flow(pointers, value_at(pointers, merged.bytes), into->sinks[GIVEN]);
    for (uint32_t i = 0; i < merged.offered.count; i++)
        offer(pointers, leader, merged.offered.at[i]);
    for (uint32_t i = 0; i < merged.demanded.count; i++) {
        const cell_id own = map_get(&pointers->candidates, pair_key(id, merged.demanded.at[i])),
                      joint = candidates_for(pointers, leader, merged.demanded.at[i]);
        cell_link(pointers, own, joint);
        cell_link(pointers, joint, own);
    }
}

static void note_sharing(struct pointers *pointers, outside_id library, location_id location)
{
    const struct base base = *location_base(pointers->program, location);
    outside_id other = base.kind == BASE_OUTSIDE ? base.origin : NO_OUTSIDE;
    if (library == CALLERS)
        return;
    if (other == NO_OUTSIDE && type_is_record(location_type(&pointers->memory, location))) {
        uint32_t *first = map_at(pointers->pool, &pointers->first_library, location);
        other = *first = *first == NONE ? library : *first;
    }
    if (other != NO_OUTSIDE && other > CALLERS && other != library)
        merge_libraries(pointers, library, other);
}

/* Callers cannot follow the pointers in an opaque struct, and no code that lacks its definition
 * stores one there. */
static void expose_contents(struct pointers *pointers, outside_id library, location_id location,
                            enum exposure how)
{
    struct memory *memory = &pointers->memory;
    const struct type whole = *flow_type(
        pointers->flow, type_element(pointers->flow, location_at(memory, location)->type));
    if (whole.is_opaque && library == CALLERS)
        return;
    const bool is_seen = !whole.is_opaque || whole.file == pointers->libraries.at[library].file;
    if (how == GIVEN && !is_seen)
        PUSH(pointers->pool, pointers->overwritten, location);
    ids leaves = {0};
    location_leaves(pointers, location, &leaves);
    for (uint32_t i = 0; i < leaves.count; i++) {
        const location_id leaf = leaves.at[i];
        const type_id type = location_at(memory, leaf)->type;
        const bool is_storage = location_is_storage(memory, leaf);
        cell_link(pointers,
                  location_port(pointers, leaf, is_storage ? PORT_COPY_OUT : PORT_COPY_IN),
                  sink_for(pointers, library, type));
        if (how == SHOWN || !is_seen)
            continue;
        if (!is_storage) {
            value_flow(pointers, value_outside(pointers, library, type),
                       location_port(pointers, leaf, PORT_LOAD));
            continue;
        }
        const struct outside_library *owner = library_at(pointers, library);
        value_flow(pointers,
                   value_union(pointers, value_at(pointers, owner->bytes),
                               value_at(pointers, owner->integer)),
                   location_port(pointers, leaf, PORT_STORE));
    }
    DROP(pointers->pool, leaves);
}

static void expose(struct pointers *pointers, outside_id library, location_id location,
                   enum exposure how)
{
    struct memory *memory = &pointers->memory;
    const struct base base = *location_base(pointers->program, location);
    const bool leads = pointers->libraries.at[library].leader == library;
    if (base.kind == BASE_FUNCTION && leads &&
        map_get(&pointers->exposures, pair_key(library, location)) == NONE) {
        map_put(pointers->pool, &pointers->exposures, pair_key(library, location), GIVEN);
        offer(pointers, library, location);
        expose_function(pointers, library, base.origin);
    }
    if (base.kind == BASE_OUTSIDE ? base.origin == library
                                  : base.kind > BASE_OUTSIDE && base.kind != BASE_ARGUMENTS)
        return;
    location = location_enclosing(memory, location, EXTENT_NATURAL);
    location = location_general(memory, location == NO_LOCATION ? base.root : location);
    /* A merged library adds only the pointers in the opaque structs that its own file defines. */
    const struct type *type = flow_type(
        pointers->flow, type_element(pointers->flow, location_at(memory, location)->type));
    if (!leads && !(type->is_opaque && type->file == pointers->libraries.at[library].file))
        return;
    if (base.kind == BASE_VARIABLE && pointers->flow->variables.at[base.origin].is_const)
        how = SHOWN;
    const uint32_t before = map_get(&pointers->exposures, pair_key(library, location));
    if (before != NONE && before >= how)
        return;
    map_put(pointers->pool, &pointers->exposures, pair_key(library, location), how);
    pointers->program->bases.at[location_at(memory, location)->base].is_exposed = true;
    note_sharing(pointers, library, location);
    set_id *touched = library_at(pointers, library)->touched;
    for (enum exposure each = SHOWN; each <= how && !location_is_opaque(pointers, location); each++)
        touched[each] = set_add(pointers->sets, touched[each], location);
    if (before == NONE && base.kind != BASE_ARGUMENTS)
        offer(pointers, library, location);
    expose_contents(pointers, library, location, how);
}

void outside_notify(struct pointers *pointers, struct watch watch, set_id arrived)
{
    if (watch.kind == WATCH_FROM_INTEGER) {
        FOR_SET (location, pointers->sets,
                 set_intersect(pointers->sets, arrived, pointers->memory.outside))
            if (location_base(pointers->program, location)->kind == BASE_INTEGER)
                value_flow(pointers,
                           value_at(pointers,
                                    library_at(pointers,
                                               location_base(pointers->program, location)->origin)
                                        ->bytes),
                           watch.other);
        return;
    }
    pointers->cause = 0;
    FOR_SET (location, pointers->sets, arrived)
        expose(pointers, watch.operand, location, (enum exposure)watch.other);
}

/* A variable that the program does not define is its library's. One that it does is a candidate. */
void outside_variable(struct pointers *pointers, variable_id id, location_id root)
{
    const struct variable *variable = &pointers->flow->variables.at[id];
    const outside_id library = outside_of_file(pointers, variable->declared_in);
    if (!variable->is_defined)
        value_flow(pointers, value_at(pointers, root), library_at(pointers, library)->sinks[GIVEN]);
    else
        offer(pointers, library, root);
    if (variable->is_offered)
        offer(pointers, CALLERS, root);
}

void expose_variables(struct pointers *pointers)
{
    for (variable_id id = 0; id < pointers->flow->variables.count; id++)
        if (pointers->flow->variables.at[id].is_offered &&
            pointers->flow->variables.at[id].is_defined)
            expose_contents(pointers, CALLERS, variable_root(pointers, id), SHOWN);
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

void expose_arguments(struct pointers *pointers, outside_id library, const struct call *call)
{
    const struct step *step = flow_step(pointers->flow, call->step);
    for (uint32_t i = 0; i < call->argument_count; i++) {
        value_flow(pointers, call->arguments[i],
                   library_at(pointers, library)->sinks[argument_is_writable(pointers, call, i)]);
        /* What it takes as `void *`, it may hand back as such. Its own memory stands for buffers.
         */
        if (library != CALLERS &&
            (call->is_callback ||
             flow_type(pointers->flow,
                       flow_expr(pointers->flow, flow_argument(pointers->flow, step, i))->type)
                     ->target == pointers->flow->void_type))
            value_flow(pointers,
                       value_move(pointers, call->arguments[i], (struct move){MOVE_TYPED, 0, 0}),
                       candidates_of(pointers, library, pointers->flow->void_type, true));
    }
    if (call->result == NO_CELL)
        return;
    const uint32_t cause = pointers->cause;
    pointers->cause = cause_add(pointers, CAUSE_RESULT, call->step, 0);
    value_flow(pointers,
               received(pointers, library,
                        call->is_callback ? pointers->flow->void_type
                                          : pointers->flow->temps.at[step->result].type),
               call->result);
    pointers->cause = cause;
}
