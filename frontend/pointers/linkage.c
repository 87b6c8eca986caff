/* Connects calls to their callees, and makes the copies of functions that they enter. */
#include "frontend/pointers/pointers.h"

#include "core/ir/symbolic_address.h"

enum { MOST_NESTING = 8, GENERIC_COPIES = 2, SPARE_COPIED_STEPS = 30000 };

static copy_id add_copy(struct pointers *pointers, function_id id, copy_id caller, step_id call)
{
    const struct function *function = &pointers->flow->functions.at[id];
    const uint32_t count =
        1 + function->parameter_count + pointers->survey->ssa->functions[id].phi_count;
    struct copy copy = {id,
                        caller,
                        call,
                        inclusion_cells(&pointers->system, count),
                        NEW(pointers->pool, struct value, function->temp_count),
                        NO_LOCATION};
    for (uint32_t i = 0; i < function->temp_count; i++)
        copy.temps[i] = i < function->parameter_count ? value_in(copy.cells + 1 + i) : NO_VALUE;
    if (flow_type(pointers->flow, function->type)->is_variadic)
        copy.rest =
            memory_add_base(&pointers->memory, (struct base){.kind = BASE_ARGUMENTS, .name = "..."},
                            pointers->flow->void_type);
    return PUSH(pointers->pool, pointers->copies, copy);
}

copy_id pointers_plain_copy(struct pointers *pointers, function_id function)
{
    if (pointers->plain_copies[function] == NO_COPY)
        pointers->plain_copies[function] = add_copy(pointers, function, NO_COPY, NO_STEP);
    return pointers->plain_copies[function];
}

static bool deserves_copy(struct pointers *pointers, copy_id caller, function_id id)
{
    const struct flow *flow = pointers->flow;
    const struct function *function = &flow->functions.at[id];
    uint32_t depth = 0;
    for (; caller != NO_COPY; caller = pointers->copies.at[caller].caller, depth++)
        if (pointers->copies.at[caller].function == id)
            return false;
    /* Without a copy, an untyped allocator would make one object of all that it allocates. */
    const bool is_untyped =
        flow_type(flow, flow_type(flow, function->type)->target)->target == flow->void_type;
    const uint64_t budget =
        ((uint64_t)flow->steps.count / 2 + SPARE_COPIED_STEPS) * (is_untyped ? 4 : 1);
    if (depth == MOST_NESTING)
        return false;
    if (pointers->is_generic[id])
        return (pointers->generic_steps += function->reached_count) <=
               GENERIC_COPIES * ((uint64_t)flow->steps.count + SPARE_COPIED_STEPS);
    return (pointers->copied_steps += function->reached_count) <= budget;
}

/* A variadic function that is passed only literals and numbers, as loggers often are, needs none.
 */
static bool passes_addresses(const struct pointers *pointers, step_id id)
{
    const struct flow *flow = pointers->flow;
    const struct step *call = flow_step(flow, id);
    for (uint32_t i = 0; i < call->argument_count; i++) {
        const expr_id argument = survey_origin(pointers->survey, flow_argument(flow, call, i));
        const variable_id root = survey_root(flow, argument);
        if (flow_type(flow, flow_expr(flow, argument)->type)->kind >= TYPE_POINTER &&
            flow_expr(flow, argument)->kind != EXPR_CONSTANT &&
            (root == NO_VARIABLE || flow->variables.at[root].storage != STORAGE_STRING))
            return true;
    }
    return false;
}

copy_id pointers_callee(struct pointers *pointers, copy_id caller, step_id call,
                        function_id function)
{
    if (call == NO_STEP || !(allocator_wraps(&pointers->memory.allocators[function]) ||
                             (pointers->is_generic[function] && passes_addresses(pointers, call))))
        return pointers_plain_copy(pointers, function);
    const copy_id context =
        pointers->copies.at[caller].call == NO_STEP || !pointers->inherits[call] ? NO_COPY : caller;
    const uint32_t words[] = {context, call, function};
    const uint32_t key = intern(pointers->pool, &pointers->keys, words, sizeof words);
    copy_id copy = map_get(&pointers->call_copies, key);
    if (copy != NO_COPY)
        return copy;
    copy = !pointers->is_settled && deserves_copy(pointers, context, function)
               ? add_copy(pointers, function, context, call)
               : pointers_plain_copy(pointers, function);
    map_put(pointers->pool, &pointers->call_copies, key, copy);
    return copy;
}

static bool passed_alike(const struct flow *flow, type_id a, type_id b)
{
    const struct type *left = flow_type(flow, a), *right = flow_type(flow, b);
    return left->kind == right->kind ||
           (left->size == right->size && left->kind != TYPE_OPAQUE && right->kind != TYPE_OPAQUE);
}

/* Whether a call through a pointer can mean this function. One whose address is cast may be called
 * in ways that C leaves undefined but that work. */
static bool suits(struct pointers *pointers, const struct step *call, function_id id)
{
    const struct flow *flow = pointers->flow;
    const type_id expected = flow_pointee(flow, call->value), actual = flow->functions.at[id].type;
    const struct type *type = flow_type(flow, actual);
    if (expected == actual || pointers->survey->functions[id].is_cast || type->is_variadic)
        return true;
    if (type->count != call->argument_count)
        return false;
    for (uint32_t i = 0; i < type->count; i++)
        if (!passed_alike(flow, flow->fields.at[type->first + i].type,
                          flow_expr(flow, flow_argument(flow, call, i))->type))
            return false;
    return true;
}

/* Whether a call through a pointer is its function's alternative to a call of malloc or free. */
static bool stands_in(const struct pointers *pointers, step_id id)
{
    enum { MOST_WRAPPER_STEPS = 80 };
    const struct flow *flow = pointers->flow;
    const struct step *call = flow_step(flow, id);
    const struct function *function = &flow->functions.at[call->function];
    const struct dominators *tree = &pointers->survey->ssa->functions[call->function].dominators;
    for (uint32_t i = 0;
         function->reached_count <= MOST_WRAPPER_STEPS && i < function->reached_count; i++) {
        const struct step *other = flow_step(flow, function->entry + i);
        const function_id callee =
            other->kind == STEP_CALL ? flow_callee(flow, other) : NO_FUNCTION;
        const struct function_model *model =
            callee == NO_FUNCTION ? NULL : survey_model(pointers->survey, callee);
        if ((!model_has(model, EFFECT_ALLOCATE) && !model_has(model, EFFECT_FREE)) ||
            other->argument_count == 0 || dominates(tree, i, id - function->entry) ||
            dominates(tree, id - function->entry, i) ||
            flow_type(flow, flow_pointee(flow, call->value))->target !=
                flow_type(flow, flow->functions.at[callee].type)->target)
            continue;
        for (uint32_t j = 0; j < call->argument_count * other->argument_count; j++)
            if (symbolic_same(pointers->survey->symbols, call->function,
                              flow_argument(flow, call, j % call->argument_count),
                              flow_argument(flow, other, j / call->argument_count)))
                return true;
    }
    return false;
}

/* Libraries are numbered after the functions. What outside code puts in the place of malloc or free
 * is taken to do as they do. */
static set_id find_targets(struct pointers *pointers, set_id locations, const struct step *step,
                           bool is_callback)
{
    const bool is_direct = is_callback || flow_callee(pointers->flow, step) != NO_FUNCTION;
    const uint32_t count = pointers->flow->functions.count;
    set_id functions = EMPTY, libraries = EMPTY;
    bool is_allocator = false;
    FOR_SET (location, pointers->sets, locations) {
        const struct base *base = location_base(pointers->program, location);
        if (base->kind == BASE_OUTSIDE && !base_is_view(base))
            libraries = set_add(pointers->sets, libraries, count + base->origin);
        if (base->kind != BASE_FUNCTION || !(is_direct || suits(pointers, step, base->origin)))
            continue;
        const struct function_model *model = survey_model(pointers->survey, base->origin);
        is_allocator |= model_has(model, EFFECT_ALLOCATE) || model_has(model, EFFECT_FREE);
        functions = set_add(pointers->sets, functions, base->origin);
    }
    return is_allocator ? functions : set_union(pointers->sets, functions, libraries);
}

set_id pointers_targets(struct pointers *pointers, set_id locations, step_id call, bool is_callback,
                        set_id *libraries)
{
    const struct step *step = flow_step(pointers->flow, call);
    const uint32_t count = pointers->flow->functions.count;
    const type_id type = flow_pointee(pointers->flow, step->value);
    /* With a prototype, calls of one type pass their arguments alike. */
    const uint32_t words[] = {locations, type,
                              flow_type(pointers->flow, type)->is_variadic ? call : NO_STEP,
                              is_callback};
    const uint32_t key = intern(pointers->pool, &pointers->keys, words, sizeof words);
    set_id targets = map_get(&pointers->targets, key);
    if (targets == NO_SET) {
        targets = find_targets(pointers, locations, step, is_callback);
        map_put(pointers->pool, &pointers->targets, key, targets);
    }
    const set_id unknown = set_intersect(
        pointers->sets, targets, set_range(pointers->sets, count, pointers->libraries.count));
    *libraries = EMPTY;
    FOR_SET (library, pointers->sets,
             unknown && !is_callback && stands_in(pointers, call) ? EMPTY : unknown)
        *libraries = set_add(pointers->sets, *libraries, library - count);
    return set_minus(pointers->sets, targets, unknown);
}

struct value call_argument(struct pointers *pointers, const struct call *call, function_id callee,
                           uint32_t index)
{
    const struct flow *flow = pointers->flow;
    const type_id type = flow->temps.at[flow->functions.at[callee].first_temp + index].type;
    if (call->is_callback)
        return value_convert(pointers, call->arguments[index], type);
    const struct value value = closure_argument(pointers, call, callee, index);
    const expr_id argument = flow_argument(flow, flow_step(flow, call->step), index);
    return flow_expr(flow, argument)->type == type ? value : value_convert(pointers, value, type);
}

static void enter_body(struct pointers *pointers, const struct call *call, function_id function)
{
    const struct flow *flow = pointers->flow;
    const copy_id id =
        pointers_callee(pointers, call->copy, call->is_callback ? NO_STEP : call->step, function);
    const struct copy copy = pointers->copies.at[id];
    for (uint32_t i = 0; i < call->argument_count; i++) {
        if (i < flow->functions.at[function].parameter_count)
            value_flow(pointers, call_argument(pointers, call, function, i), copy.cells + 1 + i);
        else if (copy.rest != NO_LOCATION)
            value_flow(pointers, call->arguments[i],
                       location_port(pointers, copy.rest, PORT_STORE));
    }
    if (call->result == NO_CELL)
        return;
    struct value result = value_in(copy.cells);
    pointers->cause = cause_add(pointers, CAUSE_RESULT, call->step, 0);
    if (!call->is_callback && pointers->memory.allocators[function].kind >= ADDS_HEADER)
        result = value_cut(pointers, call, function, result);
    const temp_id temp = call->is_callback ? NO_TEMP : flow_step(flow, call->step)->result;
    if (temp != NO_TEMP &&
        flow->temps.at[temp].type != flow_type(flow, flow->functions.at[function].type)->target)
        result = value_convert(pointers, result, flow->temps.at[temp].type);
    value_flow(pointers, result, call->result);
}

void pointers_connect(struct pointers *pointers, uint32_t index, function_id function)
{
    const struct call call = pointers->calls.at[index];
    const struct function_model *model = survey_model(pointers->survey, function);
    const uint32_t cause = pointers->cause;
    PUSH(pointers->pool, pointers->call_graph,
         (struct pair){pointers->copies.at[call.copy].function, function});
    if (model) {
        const struct frame frame = pointers_frame(pointers, call.copy);
        constrain_effects(pointers, &(struct invocation){&frame, &call, model});
    } else if (survey_has_body(pointers->survey, function)) {
        enter_body(pointers, &call, function);
    } else {
        expose_arguments(
            pointers, outside_of_file(pointers, pointers->flow->functions.at[function].declared_in),
            &call);
    }
    pointers->cause = cause;
}

/* The call that stands for all the wide ones of a type, so that each links to it and not to every
 * target. Its callees get the arguments of them all. */
static uint32_t funnel_for(struct pointers *pointers, uint32_t index)
{
    const struct call call = pointers->calls.at[index];
    const uint64_t key =
        pair_key(flow_pointee(pointers->flow, flow_step(pointers->flow, call.step)->value),
                 call.argument_count);
    uint32_t *funnel = map_at(pointers->pool, &pointers->funnels, key);
    if (*funnel == NONE) {
        struct value *arguments = NEW(pointers->pool, struct value, call.argument_count);
        for (uint32_t i = 0; i < call.argument_count; i++)
            arguments[i] = value_in(cell_new(pointers));
        *funnel = PUSH(pointers->pool, pointers->calls,
                       (struct call){call.copy, call.step, arguments, call.argument_count,
                                     cell_new(pointers), true, EMPTY, EMPTY});
    }
    const struct call *shared = &pointers->calls.at[*funnel];
    for (uint32_t i = 0; i < call.argument_count; i++)
        value_flow(pointers, call.arguments[i], shared->arguments[i].cell);
    value_flow(pointers, value_in(shared->result), call.result);
    PUSH(pointers->pool, pointers->call_graph,
         (struct pair){pointers->copies.at[call.copy].function,
                       pointers->copies.at[shared->copy].function});
    return *funnel;
}

static void connect_new(struct pointers *pointers, uint32_t index, set_id targets)
{
    targets = set_minus(pointers->sets, targets, pointers->calls.at[index].targets);
    pointers->calls.at[index].targets =
        set_union(pointers->sets, pointers->calls.at[index].targets, targets);
    FOR_SET (function, pointers->sets, targets)
        pointers_connect(pointers, index, function);
}

/* `cell` holds all of the callee's locations so far, if they are not all in `locations`. */
void pointers_connect_all(struct pointers *pointers, uint32_t index, set_id locations, cell_id cell)
{
    struct call *call = &pointers->calls.at[index];
    set_id libraries;
    if (cell != NO_CELL && set_meets(pointers->sets, locations, pointers->memory.outside))
        locations = inclusion_members(&pointers->system, cell);
    const set_id targets =
        pointers_targets(pointers, locations, call->step, call->is_callback, &libraries);
    const set_id all = set_union(pointers->sets, call->targets, targets);
    libraries = set_minus(pointers->sets, libraries, call->libraries);
    call->libraries = set_union(pointers->sets, call->libraries, libraries);
    if (!call->is_callback && all != call->targets && call_is_wide(pointers, all)) {
        const set_id bodies = set_intersect(pointers->sets, all, pointers->bodies);
        call->targets = set_union(pointers->sets, call->targets, bodies);
        connect_new(pointers, funnel_for(pointers, index), bodies);
    }
    connect_new(pointers, index, targets);
    const struct call unknown = pointers->calls.at[index];
    FOR_SET (library, pointers->sets, libraries)
        expose_arguments(pointers, library, &unknown);
}

void pointers_call(struct pointers *pointers, struct value callee, struct call call)
{
    value_watch(pointers, callee, WATCH_CALL, PUSH(pointers->pool, pointers->calls, call),
                callee.cell);
}
