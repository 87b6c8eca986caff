/* Copies the flows of units into one, in which each type, variable and function appears once. */
#include "core/ir/flow_edit.h"
#include "frontend/clang/part.h"
#include "frontend/clang/types.h"

#include <string.h>

struct linker {
    struct flow *flow;
    struct pool *pool;
    struct part *parts; /* by unit */
    uint32_t count;
    struct type_table types;
    struct map records;
    struct interner tags, paths;
    VEC(type_id) tagged;
    uint32_t first_temp; /* of the function being copied */
};

static const char *keep(const struct linker *linker, const char *text)
{
    return text ? pool_copy(linker->flow->pool, text, strlen(text) + 1, 1) : NULL;
}

static file_id link_file(struct linker *linker, struct file file)
{
    const file_id id = intern(linker->pool, &linker->paths, file.path, strlen(file.path));
    if (id == linker->flow->files.count)
        PUSH(linker->flow->pool, linker->flow->files,
             (struct file){keep(linker, file.name), keep(linker, file.path),
                           keep(linker, file.text), file.is_system});
    return id;
}

static struct place link_place(const struct part *part, struct place place)
{
    place.file = part->files[place.file];
    return place;
}

/* The record that has this one's tag, which is this one if it is the first. */
static type_id by_tag(struct linker *linker, const struct type *record, type_id id)
{
    const uint32_t tag = intern(linker->pool, &linker->tags, record->name, strlen(record->name));
    if (tag == linker->tagged.count)
        PUSH(linker->pool, linker->tagged,
             id != NO_TYPE ? id : type_record(&linker->types, *record));
    return linker->tagged.at[tag];
}

static void link_complete_records(struct linker *linker, const struct part *part)
{
    for (type_id id = 0; id < part->from->types.count; id++) {
        const struct type *type = flow_type(part->from, id);
        if (!is_record(type) || !(type->count || strchr(type->name, '{')))
            continue;
        uint32_t *linked = map_at(linker->pool, &linker->records, part->unit->fingerprints[id]);
        if (*linked == NONE)
            *linked = type_record(&linker->types, *type);
        part->types[id] = *linked;
        by_tag(linker, type, *linked);
    }
}

static type_id link_type(struct linker *linker, const struct part *part, const struct type *type)
{
    const type_id target = type->target == NO_TYPE ? NO_TYPE : part->types[type->target];
    if (is_record(type))
        return by_tag(linker, type, NO_TYPE);
    if (type->kind == TYPE_POINTER)
        return type_pointer(&linker->types, target, type->target_const);
    if (type->kind == TYPE_ARRAY)
        return type_array(&linker->types, target, type->length);
    if (type->kind != TYPE_FUNCTION)
        return type_scalar(&linker->types, *type);
    type_id *parameters = NEW(linker->pool, type_id, type->count);
    for (uint32_t i = 0; i < type->count; i++)
        parameters[i] = part->types[part->from->fields.at[type->first + i].type];
    return type_function(&linker->types, target, parameters, type->count, type->is_variadic);
}

static field_id link_field(const struct linker *linker, const struct part *part, field_id id)
{
    const type_id owner = part->from->fields.at[id].owner;
    return flow_type(linker->flow, part->types[owner])->first + id -
           flow_type(part->from, owner)->first;
}

static void link_other_types(struct linker *linker, const struct part *part)
{
    for (type_id id = 0; id < part->from->types.count; id++)
        if (part->types[id] == NONE)
            part->types[id] = link_type(linker, part, flow_type(part->from, id));
    if (!flow_type(part->from, part->from->char_type)->is_signed) /* else it may be a guess */
        linker->flow->char_type = part->types[part->from->char_type];
    for (field_id id = 0; id < part->from->fields.count; id++) {
        const struct field *field = &part->from->fields.at[id];
        struct field *linked = &linker->flow->fields.at[link_field(linker, part, id)];
        if (linked->type == NO_TYPE)
            *linked = (struct field){keep(linker, field->name),
                                     part->types[field->type],
                                     linked->owner,
                                     field->bit_offset,
                                     field->bit_width,
                                     link_field(linker, part, field->unit)};
    }
}

static bool is_dropped(const struct part *part, variable_id id)
{
    const function_id function = part->from->variables.at[id].function;
    return part->is_variable_replaced[id] ||
           (function != NO_FUNCTION && part->is_function_replaced[function]);
}

static variable_id link_variable(struct linker *linker, const struct part *part, variable_id id)
{
    if (part->variables[id] != NONE)
        return part->variables[id];
    struct variable variable = part->from->variables.at[id];
    variable.name = keep(linker, variable.name);
    variable.section = keep(linker, variable.section);
    variable.type = part->types[variable.type];
    variable.place = link_place(part, variable.place);
    variable.declared_in = part->files[variable.declared_in];
    if (variable.function != NO_FUNCTION)
        variable.function = part->functions[variable.function];
    part->variables[id] = PUSH(linker->flow->pool, linker->flow->variables, variable);
    return part->variables[id];
}

/* Adds the functions and variables for which this unit's symbols stand. */
static void link_definitions(struct linker *linker, const struct part *part)
{
    struct flow *flow = linker->flow;
    for (uint32_t i = 0; i < part->unit->symbols.count; i++) {
        const struct symbol *symbol = &part->unit->symbols.at[i];
        if (&linker->parts[part->bindings[i].unit] != part || part->bindings[i].symbol != i) {
            (symbol->is_function ? part->is_function_replaced
                                 : part->is_variable_replaced)[symbol->entity] = true;
        } else if (symbol->is_function) {
            struct function function = part->from->functions.at[symbol->entity];
            function.name = keep(linker, function.name);
            function.type = part->types[function.type];
            function.place = link_place(part, function.place);
            function.declared_in = part->files[function.declared_in];
            function.is_external = symbol->is_external;
            function.is_offered = false; /* until the copies in all units are known */
            part->functions[symbol->entity] = PUSH(flow->pool, flow->functions, function);
        } else {
            const variable_id variable = link_variable(linker, part, symbol->entity);
            flow->variables.at[variable].is_external = symbol->is_external;
        }
    }
}

static void link_references(struct linker *linker, const struct part *part)
{
    struct flow *flow = linker->flow;
    for (uint32_t i = 0; i < part->unit->symbols.count; i++) {
        const struct symbol *symbol = &part->unit->symbols.at[i];
        const struct part *home = &linker->parts[part->bindings[i].unit];
        const uint32_t entity = home->unit->symbols.at[part->bindings[i].symbol].entity;
        /* An external alias exposes even a static definition. */
        if (symbol->is_function) {
            part->functions[symbol->entity] = home->functions[entity];
            flow->functions.at[home->functions[entity]].is_external |= symbol->is_external;
        } else {
            part->variables[symbol->entity] = home->variables[entity];
            flow->variables.at[home->variables[entity]].is_external |= symbol->is_external;
        }
    }
    part->functions[part->from->initializer] = flow->initializer;
    for (variable_id id = 0; id < part->from->variables.count; id++)
        if (!is_dropped(part, id) && part->from->variables.at[id].storage != STORAGE_STRING)
            link_variable(linker, part, id);
}

/* An address has the type of its definition; if it was declared otherwise here, it is then cast. */
static expr_id add_address(struct linker *linker, struct expr expr, type_id defined)
{
    struct flow *flow = linker->flow;
    const type_id declared = expr.type;
    const struct type pointer = *flow_type(flow, declared);
    const struct type seen = *flow_type(flow, pointer.target), real = *flow_type(flow, defined);
    const bool is_same_array = seen.kind == TYPE_ARRAY && real.kind == TYPE_ARRAY &&
                               seen.target == real.target && !seen.length;
    expr.type = type_pointer(&linker->types, defined, pointer.target_const);
    const expr_id address = PUSH(flow->pool, flow->exprs, expr);
    if (expr.type == declared || is_same_array)
        return address;
    return PUSH(flow->pool, flow->exprs,
                (struct expr){EXPR_CAST, declared, address, NO_EXPR, .measured = NO_TYPE});
}

static expr_id add_variable_address(struct linker *linker, struct expr expr)
{
    struct flow *flow = linker->flow;
    const struct variable *variable = &flow->variables.at[expr.variable];
    const expr_id bound = section_bound(&linker->types, variable);
    if (bound == NO_EXPR)
        return add_address(linker, expr, variable->type);
    return PUSH(flow->pool, flow->exprs,
                (struct expr){EXPR_CAST, expr.type, bound, NO_EXPR, .measured = NO_TYPE});
}

static expr_id link_expr(struct linker *linker, const struct part *part, expr_id id)
{
    struct flow *flow = linker->flow;
    if (id == NO_EXPR || part->exprs[id] != NONE)
        return id == NO_EXPR ? NO_EXPR : part->exprs[id];
    struct expr expr = *flow_expr(part->from, id);
    expr.type = part->types[expr.type];
    expr.left = link_expr(linker, part, expr.left);
    expr.right = link_expr(linker, part, expr.right);
    if (expr.measured != NO_TYPE)
        expr.measured = part->types[expr.measured];
    if (expr.kind == EXPR_TEMP)
        expr.temp += linker->first_temp;
    if (expr.kind == EXPR_FIELD)
        expr.field = link_field(linker, part, expr.field);
    if (expr.kind == EXPR_VARIABLE) {
        expr.variable = link_variable(linker, part, expr.variable);
        part->exprs[id] = add_variable_address(linker, expr);
    } else if (expr.kind == EXPR_FUNCTION) {
        expr.function = part->functions[expr.function];
        part->exprs[id] = add_address(linker, expr, flow->functions.at[expr.function].type);
    } else {
        part->exprs[id] = PUSH(flow->pool, flow->exprs, expr);
    }
    return part->exprs[id];
}

static void link_step(struct linker *linker, const struct part *part, struct step step,
                      uint32_t shift)
{
    struct flow *flow = linker->flow;
    const struct step original = step;
    task_tick(pool_task(flow->pool));
    step.function = part->functions[step.function];
    step.place = link_place(part, step.place);
    step.address = link_expr(linker, part, step.address);
    step.value = link_expr(linker, part, step.value);
    if (step.result != NO_TEMP)
        step.result += linker->first_temp;
    step.first_argument = flow->arguments.count;
    for (uint32_t i = 0; i < step.argument_count; i++)
        PUSH(flow->pool, flow->arguments,
             link_expr(linker, part, flow_argument(part->from, &original, i)));
    step.first_successor = flow->successors.count;
    for (uint32_t i = 0; i < step.successor_count; i++)
        PUSH(flow->pool, flow->successors, flow_successor(part->from, &original, i) + shift);
    PUSH(flow->pool, flow->steps, step);
}

static void link_temps(struct linker *linker, const struct part *part, const struct function *from)
{
    struct flow *flow = linker->flow;
    linker->first_temp = flow->temps.count;
    for (uint32_t i = 0; i < from->temp_count; i++)
        PUSH(flow->pool, flow->temps,
             (struct temp){part->types[part->from->temps.at[from->first_temp + i].type], NO_STEP});
}

static void link_bodies(struct linker *linker, const struct part *part)
{
    struct flow *flow = linker->flow;
    for (function_id id = 0; id < part->from->functions.count; id++) {
        const struct function *from = &part->from->functions.at[id];
        if (from->entry == NO_STEP || part->is_function_replaced[id] ||
            id == part->from->initializer)
            continue;
        struct function *function = &flow->functions.at[part->functions[id]];
        const uint32_t shift = flow->steps.count - from->entry;
        link_temps(linker, part, from);
        function->entry += shift;
        function->exit += shift;
        function->first_temp = linker->first_temp;
        for (uint32_t i = 0; i < from->step_count; i++)
            link_step(linker, part, *flow_step(part->from, from->entry + i), shift);
    }
}

static void link_operands(struct linker *linker, const struct part *part)
{
    struct flow *flow = linker->flow;
    for (uint32_t i = 0; i < part->from->operands.count; i++) {
        const struct operand_span span = part->from->operands.at[i];
        const function_id id = flow_step(part->from, span.first)->function;
        if (part->is_function_replaced[id] || id == part->from->initializer)
            continue;
        const uint32_t shift =
            flow->functions.at[part->functions[id]].entry - part->from->functions.at[id].entry;
        PUSH(flow->pool, flow->operands,
             (struct operand_span){span.first + shift, span.end + shift, span.is_first});
    }
}

static bool initializes_dropped(const struct part *part, const struct step *step)
{
    if (step->kind != STEP_STORE)
        return false;
    const variable_id root = flow_leftmost_variable(part->from, step->address);
    return root != NO_VARIABLE && is_dropped(part, root);
}

/* Appends a unit's initialisers to the program's. Each unit's exit is its last live step. */
static void link_initializer(struct linker *linker, const struct part *part)
{
    struct flow *flow = linker->flow;
    const struct function *from = &part->from->functions.at[part->from->initializer];
    struct function *function = &flow->functions.at[flow->initializer];
    if (flow->steps.count > function->entry) {
        LAST(flow->steps).successor_count = 1;
        PUSH(flow->pool, flow->successors, flow->steps.count);
    }
    link_temps(linker, part, from);
    const uint32_t shift = flow->steps.count - from->entry;
    for (uint32_t i = 0; i < from->reached_count; i++) {
        struct step step = *flow_step(part->from, from->entry + i);
        if (initializes_dropped(part, &step)) {
            step.kind = STEP_SKIP;
            step.flags = 0;
            step.address = step.value = NO_EXPR;
        }
        link_step(linker, part, step, shift);
    }
    function->exit = flow->steps.count - 1;
    function->place = flow_step(flow, function->entry)->place;
    function->step_count = function->reached_count = flow->steps.count - function->entry;
    function->temp_count = flow->temps.count - function->first_temp;
}

static void link_remarks(struct linker *linker, const struct part *part)
{
    struct flow *flow = linker->flow;
    for (uint32_t i = 0; i < part->from->notes.count; i++)
        add_note(flow, "%s", part->from->notes.at[i]);
    for (uint32_t i = 0; i < part->from->approximations.count; i++) {
        struct approximation remark = part->from->approximations.at[i];
        if (remark.function != NO_FUNCTION && part->is_function_replaced[remark.function])
            continue;
        remark.message = keep(linker, remark.message);
        remark.place = link_place(part, remark.place);
        if (remark.function != NO_FUNCTION)
            remark.function = part->functions[remark.function];
        PUSH(flow->pool, flow->approximations, remark);
    }
}

static void link_assembly(struct linker *linker, const struct part *part)
{
    const struct interner *words = &part->unit->assembly_words;
    for (function_id id = 0; words->items.count && id < linker->flow->functions.count; id++) {
        struct function *function = &linker->flow->functions.at[id];
        function->is_named_in_assembly |=
            intern_find(words, function->name, strlen(function->name)) != NONE;
    }
}

static void record_failure(struct linker *linker, const struct unit *unit)
{
    struct flow *flow = linker->flow;
    const struct file file = {.name = unit->command->name,
                              .path = path_resolve(linker->pool, NULL, unit->command->path)};
    const char *message = pool_format(flow->pool, "a whole file is lost: %s", unit->task.message);
    PUSH(flow->pool, flow->approximations,
         (struct approximation){
             APPROXIMATE_PARSE, message, {link_file(linker, file), 0, 0}, NO_FUNCTION});
}

static void begin_part(struct linker *linker, struct part *part)
{
    struct pool *pool = linker->pool;
    struct flow *flow = linker->flow;
    const struct flow *from = part->from;
    part->files = new_nones(pool, from->files.count);
    part->types = new_nones(pool, from->types.count);
    part->variables = new_nones(pool, from->variables.count);
    part->functions = new_nones(pool, from->functions.count);
    part->exprs = new_nones(pool, from->exprs.count);
    part->is_variable_replaced = NEW(pool, bool, from->variables.count);
    part->is_function_replaced = NEW(pool, bool, from->functions.count);
    if (!flow->pointer_size) {
        flow->pointer_size = from->pointer_size;
        flow->triple = pool_format(flow->pool, "%s", from->triple);
        types_begin(&linker->types, flow_type(from, from->char_type)->is_signed,
                    flow_type(from, from->int_type)->size);
    }
    if (from->pointer_size != flow->pointer_size)
        task_fail(
            pool_task(pool), FAULT_INPUT,
            "%s: has %u-bit pointers, unlike earlier files; name only the files of one program",
            part->unit->command->name, from->pointer_size * 8);
    for (file_id id = 0; id < from->files.count; id++)
        part->files[id] = link_file(linker, from->files.at[id]);
}

/* Growing the long arrays by doubling would copy them, and touch twice the memory. */
static void reserve_room(const struct linker *linker)
{
    struct flow *flow = linker->flow;
    size_t steps = 0, exprs = 0, temps = 0, successors = 0;
    for (uint32_t i = 0; i < linker->count; i++) {
        const struct flow *from = linker->parts[i].from;
        if (!from)
            continue;
        steps += from->steps.count;
        exprs += from->exprs.count;
        temps += from->temps.count;
        successors += from->successors.count + 1;
    }
    RESERVE(flow->pool, flow->steps, steps);
    RESERVE(flow->pool, flow->exprs, exprs + exprs / 8);
    RESERVE(flow->pool, flow->temps, temps);
    RESERVE(flow->pool, flow->successors, successors);
}

static void each_part(struct linker *linker, void (*pass)(struct linker *, const struct part *))
{
    for (uint32_t i = 0; i < linker->count; i++)
        if (linker->parts[i].from)
            pass(linker, &linker->parts[i]);
}

void link_units(struct flow *flow, struct unit *units, uint32_t count,
                const struct frontend_request *request)
{
    struct pool *pool = pool_new(pool_task(flow->pool));
    struct binding *const *bindings = resolve_symbols(flow, pool, units, count, request);
    struct linker linker = {.flow = flow,
                            .pool = pool,
                            .parts = NEW(pool, struct part, count),
                            .count = count,
                            .types = {.flow = flow, .scratch = pool}};
    for (uint32_t i = 0; i < count; i++) {
        if (units[i].task.fault != FAULT_NONE)
            record_failure(&linker, &units[i]);
        if (!bindings[i])
            continue;
        linker.parts[i] =
            (struct part){.unit = &units[i], .from = &units[i].flow, .bindings = bindings[i]};
        begin_part(&linker, &linker.parts[i]);
    }
    reserve_room(&linker);
    each_part(&linker, link_complete_records);
    each_part(&linker, link_other_types);
    const type_id type = type_function(&linker.types, flow->void_type, NULL, 0, false);
    flow->initializer = PUSH(flow->pool, flow->functions,
                             (struct function){.name = "", .type = type, .declared_in = NO_FILE});
    each_part(&linker, link_definitions);
    each_part(&linker, link_references);
    each_part(&linker, link_initializer);
    each_part(&linker, link_bodies);
    each_part(&linker, link_operands);
    each_part(&linker, link_remarks);
    each_part(&linker, link_assembly);
    flow_find_definitions(flow, pool);
    settle_loader_lists(flow);
    settle_visibility(flow, pool, linker.parts, count, request);
    pool_free(pool);
}
