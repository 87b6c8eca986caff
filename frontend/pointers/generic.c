/* Finds the functions that would mix their callers' pointers, and so get a copy for each call.
 *
 * Types keep most pointers apart. What they leave together is `void *`, pointers to functions, byte
 * pointers and the containers of these. A function is generic if it returns, stores, copies or
 * calls such a pointer that it got through a parameter, or hands one to a generic function. */
#include "frontend/pointers/pointers.h"
#include "frontend/pointers/sources.h"

#include <string.h>

/* Each function has its own budget, so other code never changes what is known of its users. */
enum {
    MOST_GENERIC_STEPS = 400,
    MOST_CONTAINER_STEPS = 120, /* of a function that only moves the nodes of a container */
    MOST_ACCESSOR_STEPS = 40,
    MOST_COPIED_STEPS = 12000, /* with its generic callees, over all its calls */
    MOST_DEPTH = 16,
};

struct search {
    struct pointers *pointers;
    const struct flow *flow;
    struct source_finder finder;
    bool *is_classified;
    uint64_t *mixed;   /* a bit for each parameter that it mixes */
    uint32_t *weights; /* the steps of one copy, with those of its callees' */
};

bool holds_generic_pointers(const struct flow *flow, type_id id, uint32_t depth)
{
    const struct type *type = flow_type(flow, type_element(flow, id));
    if (type->kind == TYPE_POINTER)
        return type->target == flow->void_type ||
               flow_type(flow, type->target)->kind == TYPE_FUNCTION ||
               (depth > 0 && holds_generic_pointers(flow, type->target, depth - 1));
    for (uint32_t i = 0; type_is_record(type) && i < type->count; i++)
        if (holds_generic_pointers(flow, flow->fields.at[type->first + i].type, depth))
            return true;
    return false;
}

bool holds_callers_pointers(const struct pointers *pointers, variable_id id)
{
    const struct variable *variable = &pointers->flow->variables.at[id];
    return (variable->is_va_list && pointers->survey->variables[id].is_addressed) ||
           (flow_type(pointers->flow, variable->type)->kind > TYPE_POINTER &&
            holds_generic_pointers(pointers->flow, variable->type, 1));
}

/* A `va_list` or its address. By the target, it is a record that the compiler defines, an array of
 * one, or a plain pointer. */
static bool is_argument_list(const struct flow *flow, expr_id value)
{
    const struct step *load = survey_definition(flow, value);
    const expr_id address = load && load->kind == STEP_LOAD ? load->address : value;
    if (flow_expr(flow, address)->kind == EXPR_VARIABLE &&
        flow->variables.at[flow_expr(flow, address)->variable].is_va_list)
        return true;
    const struct type *type = flow_type(flow, flow_expr(flow, value)->type);
    if (type->kind == TYPE_POINTER)
        type = flow_type(flow, type->target);
    return type->kind == TYPE_STRUCT && type->count > 0 &&
           (type->file == NO_FILE || !strncmp(type->name, "struct __va_list", 16));
}

static bool is_generic_type(const struct flow *flow, function_id id, expr_id value)
{
    return type_is_link(flow, flow_pointee(flow, value)) ||
           holds_generic_pointers(flow, flow_expr(flow, value)->type,
                                  flow->functions.at[id].reached_count <= MOST_CONTAINER_STEPS);
}

static uint64_t parameters_behind(struct search *search, function_id id, expr_id value)
{
    return flow_type(search->flow, flow_expr(search->flow, value)->type)->kind < TYPE_POINTER
               ? 0
               : sources_of(&search->finder, id, value, FOLLOW_LOADS).parameters;
}

static uint64_t mixed_by_return(struct search *search, function_id id, expr_id value)
{
    const struct flow *flow = search->flow;
    const struct type *target = flow_type(flow, flow_pointee(flow, value));
    const bool is_small = flow->functions.at[id].reached_count <= MOST_ACCESSOR_STEPS;
    return is_small || is_generic_type(flow, id, value) || type_is_character(target) ||
                   target->kind == TYPE_POINTER
               ? parameters_behind(search, id, value)
               : 0;
}

/* Bytes that go from one parameter's memory to another's may be pointers. */
static uint64_t mixed_by_copy(struct search *search, function_id id, expr_id to, expr_id from)
{
    if (to == NO_EXPR || from == NO_EXPR)
        return 0;
    const struct flow *flow = search->flow;
    const uint64_t target = parameters_behind(search, id, to),
                   source = parameters_behind(search, id, from);
    const expr_id origins[] = {survey_origin(search->pointers->survey, to),
                               survey_origin(search->pointers->survey, from)};
    for (uint32_t i = 0; i < LENGTH(origins); i++)
        if (target && source &&
            (flow_pointee(flow, origins[i]) == flow->void_type ||
             holds_generic_pointers(flow, flow_pointee(flow, origins[i]), 0)))
            return target | source;
    return 0;
}

static uint64_t mixed_by_store(struct search *search, function_id id, const struct step *store)
{
    const expr_id copied = copied_bytes(search->pointers, store);
    if (is_argument_list(search->flow, store->address))
        return parameters_behind(search, id, store->value);
    if (copied != NO_EXPR) {
        const uint64_t target = parameters_behind(search, id, store->address),
                       source = parameters_behind(search, id, copied);
        return target && source &&
                       search->flow->functions.at[id].reached_count <= MOST_CONTAINER_STEPS
                   ? target | source
                   : 0;
    }
    const uint64_t stored = is_generic_type(search->flow, id, store->value)
                                ? parameters_behind(search, id, store->value)
                                : 0;
    return stored ? stored | parameters_behind(search, id, store->address) : 0;
}

static uint64_t mixed_by_model(struct search *search, function_id id, const struct step *call,
                               const struct function_model *model)
{
    const struct flow *flow = search->flow;
    uint64_t mixed = 0;
    for (uint32_t i = 0; i < model->effect_count; i++) {
        const struct effect *effect = &model->effects[i];
        const bool is_argument = effect->first.kind == TERM_ARGUMENT;
        if (effect->kind == EFFECT_COPY && is_argument && effect->second.kind == TERM_ARGUMENT)
            mixed |= mixed_by_copy(search, id, flow_argument(flow, call, effect->first.index),
                                   flow_argument(flow, call, effect->second.index));
        for (uint32_t j = 0; effect->kind >= EFFECT_CALL && effect->kind <= EFFECT_SPAWN &&
                             is_argument && effect->first.loads == 0 && j < call->argument_count;
             j++)
            mixed |= parameters_behind(search, id, flow_argument(flow, call, j));
    }
    return mixed;
}

static void classify(struct search *search, function_id id, uint32_t depth);

/* A call belongs to its caller's copy if what the callee mixes may differ between those copies. */
static uint64_t mixed_by_callee(struct search *search, function_id id, step_id at, uint32_t depth)
{
    struct pointers *pointers = search->pointers;
    const struct flow *flow = search->flow;
    const struct step *call = flow_step(flow, at);
    const function_id callee = flow_callee(flow, call);
    classify(search, callee, depth + 1);
    const bool wraps = allocator_wraps(&pointers->memory.allocators[callee]);
    uint64_t mixed = 0;
    bool inherits = wraps;
    for (uint32_t i = 0; pointers->is_generic[callee] && i < call->argument_count; i++) {
        const expr_id argument = flow_argument(flow, call, i);
        if (!(search->mixed[callee] >> MIN(i, 63) & 1) ||
            flow_type(flow, flow_expr(flow, argument)->type)->kind < TYPE_POINTER)
            continue;
        const struct sources sources = sources_of(&search->finder, id, argument, FOLLOW_LOADS);
        const type_id type = flow_expr(flow, survey_origin(pointers->survey, argument))->type;
        inherits |= sources.parameters || is_argument_list(flow, argument) ||
                    allocator_wraps(&pointers->memory.allocators[id]);
        if (is_generic_type(flow, id, survey_origin(pointers->survey, argument)) ||
            is_argument_list(flow, argument) ||
            (flow_type(flow, type)->kind == TYPE_POINTER &&
             flow->functions.at[id].reached_count <= MOST_ACCESSOR_STEPS))
            mixed |= sources.parameters;
    }
    pointers->inherits[at] = inherits;
    if (inherits)
        search->weights[id] += search->weights[callee];
    return mixed;
}

static uint64_t mixed_by_call(struct search *search, function_id id, step_id at, uint32_t depth)
{
    const struct flow *flow = search->flow;
    const struct step *call = flow_step(flow, at);
    const function_id callee = flow_callee(flow, call);
    const struct function_model *model =
        callee == NO_FUNCTION ? NULL : survey_model(search->pointers->survey, callee);
    const uint64_t called =
        callee == NO_FUNCTION
            ? sources_of(&search->finder, id, call->value, FOLLOW_ADDRESS).parameters
            : 0;
    uint64_t mixed = called | (model ? mixed_by_model(search, id, call, model) : 0);
    if (callee != NO_FUNCTION && !model)
        return mixed_by_callee(search, id, at, depth);
    search->pointers->inherits[at] = true;
    for (uint32_t i = 0; i < call->argument_count; i++)
        if (called || is_argument_list(flow, flow_strip_casts(flow, flow_argument(flow, call, i))))
            mixed |= parameters_behind(search, id, flow_argument(flow, call, i));
    return mixed;
}

static uint64_t mixed_by_step(struct search *search, function_id id, step_id at, uint32_t depth)
{
    const struct step *step = flow_step(search->flow, at);
    if (step->kind == STEP_CALL)
        return mixed_by_call(search, id, at, depth);
    if (step->kind == STEP_STORE && survey_register(search->pointers->survey, step) == NO_VARIABLE)
        return mixed_by_store(search, id, step);
    if (step->kind == STEP_VA_ARG)
        return parameters_behind(search, id, step->address);
    return step->kind == STEP_RETURN && step->value != NO_EXPR
               ? mixed_by_return(search, id, step->value)
               : 0;
}

static void classify(struct search *search, function_id id, uint32_t depth)
{
    struct pointers *pointers = search->pointers;
    const struct function *function = &search->flow->functions.at[id];
    const struct allocator *allocator = &pointers->memory.allocators[id];
    if (search->is_classified[id] || depth == MOST_DEPTH)
        return;
    search->is_classified[id] = true;
    if (!survey_has_body(pointers->survey, id) ||
        (function->reached_count > MOST_GENERIC_STEPS && !allocator_wraps(allocator)) ||
        allocator->kind >= ADVANCES || allocator->given_back != NONE)
        return;
    uint64_t mixed = flow_type(search->flow, function->type)->is_variadic
                         ? UINT64_MAX << MIN(function->parameter_count, 63)
                         : 0;
    search->weights[id] = function->reached_count;
    for (step_id at = function->entry; at < function->entry + function->reached_count; at++)
        mixed |= mixed_by_step(search, id, at, depth);
    search->mixed[id] = mixed;
    pointers->is_generic[id] =
        mixed && (search->weights[id] <= MOST_ACCESSOR_STEPS ||
                  (uint64_t)search->weights[id] * pointers->survey->functions[id].call_count <=
                      MOST_COPIED_STEPS);
}

void find_generic_functions(struct pointers *pointers)
{
    const struct flow *flow = pointers->flow;
    struct pool *scratch = pool_new(pool_task(pointers->pool));
    struct search search = {pointers,
                            flow,
                            source_finder_new(pointers->survey, scratch),
                            NEW(scratch, bool, flow->functions.count),
                            NEW(scratch, uint64_t, flow->functions.count),
                            NEW(scratch, uint32_t, flow->functions.count)};
    pointers->inherits = NEW(pointers->pool, bool, flow->steps.count);
    pointers->is_generic = NEW(pointers->pool, bool, flow->functions.count);
    for (function_id id = 0; id < flow->functions.count; id++)
        classify(&search, id, 0);
    pool_free(scratch);
}
