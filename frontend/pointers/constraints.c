/* Turns the steps of each reachable function into constraints, and connects calls to callees. */
#include "frontend/pointers/pointers.h"

enum { MOST_WRAPPER_NESTING = 5, SPARE_COPIED_STEPS = 30000 };

static void notify(void *context, struct watch watch, set_id arrived);

/* Code for 32-bit machines keeps addresses in an int. To pass a number as a `void *` is not that.
 */
static uint32_t least_carrier(const struct flow *flow)
{
    const uint64_t size = flow_type(flow, flow->int_type)->size;
    for (expr_id id = 0; size < flow->pointer_size && id < flow->exprs.count; id++) {
        if (flow_expr(flow, id)->kind != EXPR_CAST || flow_pointee(flow, id) == flow->void_type)
            continue;
        const struct expr *from = flow_expr(flow, flow_strip_casts(flow, id));
        if (from->kind != EXPR_CONSTANT && flow_type(flow, from->type)->kind == TYPE_INTEGER &&
            flow_type(flow, from->type)->size == size)
            return (uint32_t)size;
    }
    return flow->pointer_size;
}

void pointers_init(struct pointers *pointers, struct resolved *program, struct survey *survey,
                   struct pool *pool)
{
    struct flow *flow = program->flow;
    *pointers = (struct pointers){
        .program = program,
        .flow = flow,
        .pool = pool,
        .sets = program->sets,
        .survey = survey,
        .least_carrier = least_carrier(flow),
        .system = {.pool = pool, .sets = program->sets, .notify = notify, .context = pointers},
        .plain_copies = new_nones(pool, flow->functions.count),
        .variable_roots = new_nones(pool, flow->variables.count),
        .function_roots = new_nones(pool, flow->functions.count),
        .holds_pointers = NEW(pool, uint8_t, flow->types.count)};
    ids bodies = {0};
    for (function_id id = 0; id < flow->functions.count; id++)
        if (flow->functions.at[id].entry != NO_STEP && survey_has_body(survey, id))
            PUSH(pool, bodies, id);
    pointers->bodies = set_from(pointers->sets, bodies.at, bodies.count);
    memory_init(&pointers->memory, program, pool);
    pointers->memory.puns = &survey->puns;
    pointers->strings =
        resolved_add_base(program, (struct base){.kind = BASE_STRINGS}, flow->void_type);
    pointers->given = inclusion_cells(&pointers->system, 1);
    pointers->shown = inclusion_cells(&pointers->system, 1);
    pointers->published = inclusion_cells(&pointers->system, 1);
    pointers->results = inclusion_cells(&pointers->system, 1);
    pointers->exit_results = inclusion_cells(&pointers->system, 1);
    pointers->async_handlers = inclusion_cells(&pointers->system, 1);
    pointers->exit_handlers = inclusion_cells(&pointers->system, 1);
    pointers->thread_exit_handlers = inclusion_cells(&pointers->system, 1);
    inclusion_watch(&pointers->system, pointers->given,
                    (struct watch){WATCH_EXPOSE, GIVEN, NO_CELL});
    inclusion_watch(&pointers->system, pointers->shown,
                    (struct watch){WATCH_EXPOSE, SHOWN, NO_CELL});
    inclusion_edge(&pointers->system, pointers->exit_results, pointers->results);
    inclusion_edge(&pointers->system, pointers->results, pointers->published);
}

static copy_id add_copy(struct pointers *pointers, function_id id, copy_id caller, step_id call)
{
    const struct function *function = &pointers->flow->functions.at[id];
    const uint32_t count =
        1 + function->parameter_count + pointers->survey->functions[id].register_count;
    struct copy copy = {id,
                        caller,
                        call,
                        inclusion_cells(&pointers->system, count),
                        NEW(pointers->pool, struct value, function->temp_count),
                        NO_LOCATION};
    for (uint32_t i = 0; i < function->temp_count; i++)
        copy.temps[i] = i < function->parameter_count ? value_in(copy.cells + 1 + i) : NO_VALUE;
    if (flow_type(pointers->flow, function->type)->is_variadic)
        copy.rest = resolved_add_base(pointers->program, (struct base){.kind = BASE_ARGUMENTS},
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
    return depth < MOST_WRAPPER_NESTING &&
           pointers->copied_steps + function->reached_count <= budget;
}

copy_id pointers_callee(struct pointers *pointers, copy_id caller, step_id call,
                        function_id function)
{
    if (call == NO_STEP || !survey_is_wrapper(pointers->survey, function))
        return pointers_plain_copy(pointers, function);
    /* A block that the caller does not return is named here, however the caller was reached. */
    const copy_id context = pointers->survey->steps[call] & RESULT_RETURNED ? caller : NO_COPY;
    const uint32_t words[] = {context, call, function};
    const uint32_t key = intern(pointers->pool, &pointers->keys, words, sizeof words);
    copy_id copy = map_get(&pointers->wrapper_copies, key);
    if (copy != NO_COPY)
        return copy;
    if (!pointers->is_settled && deserves_copy(pointers, context, function)) {
        pointers->copied_steps += pointers->flow->functions.at[function].reached_count;
        copy = add_copy(pointers, function, context, call);
    } else {
        copy = pointers_plain_copy(pointers, function);
    }
    map_put(pointers->pool, &pointers->wrapper_copies, key, copy);
    return copy;
}

static bool is_record(const struct flow *flow, type_id type)
{
    return flow_type(flow, type)->kind >= TYPE_ARRAY && flow_type(flow, type)->kind <= TYPE_UNION;
}

static bool passed_alike(const struct flow *flow, type_id a, type_id b)
{
    const struct type *left = flow_type(flow, a), *right = flow_type(flow, b);
    return left->kind == right->kind ||
           (left->size == right->size && left->kind != TYPE_OPAQUE && right->kind != TYPE_OPAQUE);
}

/* Whether a call through a pointer can mean this function. One whose address is cast may be called
 * in ways that C leaves undefined but that work. */
static bool suits(struct pointers *pointers, const struct step *call, function_id id, bool is_guess)
{
    const struct flow *flow = pointers->flow;
    const type_id expected = flow_pointee(flow, call->value), actual = flow->functions.at[id].type;
    const struct type *type = flow_type(flow, actual);
    const bool is_cast = pointers->survey->functions[id].is_cast;
    if (expected == actual || (!is_guess && (is_cast || type->is_variadic)))
        return true;
    if ((is_guess && !is_cast) || type->count != call->argument_count)
        return false;
    for (uint32_t i = 0; i < type->count; i++)
        if (!passed_alike(flow, flow->fields.at[type->first + i].type,
                          flow_expr(flow, flow_argument(flow, call, i))->type))
            return false;
    return true;
}

static set_id find_targets(struct pointers *pointers, set_id locations, const struct step *step,
                           bool is_callback)
{
    const bool is_direct = is_callback || flow_callee(pointers->flow, step) != NO_FUNCTION;
    bool is_unknown = false;
    ids found = {0};
    FOR_SET (location, pointers->sets, locations) {
        const struct base *base = location_base(pointers->program, location);
        is_unknown |= base->kind == BASE_OUTSIDE;
        if (base->kind == BASE_FUNCTION &&
            (is_direct || suits(pointers, step, base->origin, false)))
            PUSH(pointers->pool, found, base->origin);
    }
    for (uint32_t i = 0; is_unknown && !is_callback && i < pointers->exposed_functions.count; i++)
        if (suits(pointers, step, pointers->exposed_functions.at[i], true))
            PUSH(pointers->pool, found, pointers->exposed_functions.at[i]);
    if (is_unknown)
        PUSH(pointers->pool, found, pointers->flow->functions.count);
    const set_id targets = set_from(pointers->sets, found.at, found.count);
    DROP(pointers->pool, found);
    return targets;
}

set_id pointers_targets(struct pointers *pointers, set_id locations, step_id call, bool is_callback,
                        bool *is_unknown)
{
    const struct step *step = flow_step(pointers->flow, call);
    const uint32_t unknown = pointers->flow->functions.count;
    const type_id type = flow_pointee(pointers->flow, step->value);
    /* With a prototype, calls of one type pass their arguments alike. */
    const uint32_t words[] = {locations, type,
                              flow_type(pointers->flow, type)->is_variadic ? call : NO_STEP,
                              is_callback, pointers->exposed_functions.count};
    const uint32_t key = intern(pointers->pool, &pointers->keys, words, sizeof words);
    set_id targets = map_get(&pointers->targets, key);
    if (targets == NO_SET) {
        targets = find_targets(pointers, locations, step, is_callback);
        map_put(pointers->pool, &pointers->targets, key, targets);
    }
    *is_unknown = set_has(pointers->sets, targets, unknown);
    return *is_unknown ? set_minus(pointers->sets, targets, set_of(pointers->sets, unknown))
                       : targets;
}

static struct frame frame_of(const struct pointers *pointers, copy_id id)
{
    const struct copy *copy = &pointers->copies.at[id];
    return (struct frame){
        {NULL}, id, pointers->flow->functions.at[copy->function].first_temp, copy->temps};
}

static void enter_body(struct pointers *pointers, const struct call *call, function_id function)
{
    const copy_id id =
        pointers_callee(pointers, call->copy, call->is_callback ? NO_STEP : call->step, function);
    const struct copy copy = pointers->copies.at[id];
    const uint32_t parameters = pointers->flow->functions.at[function].parameter_count;
    for (uint32_t i = 0; i < call->argument_count; i++) {
        if (i < parameters)
            value_flow(pointers, call->arguments[i], copy.cells + 1 + i);
        else if (copy.rest != NO_LOCATION)
            value_flow(pointers, call->arguments[i], contents_cell(pointers, copy.rest));
    }
    value_flow(pointers, value_in(copy.cells), call->result);
}

void pointers_connect(struct pointers *pointers, uint32_t index, function_id function)
{
    const struct call call = pointers->calls.at[index];
    const struct function_model *model =
        function == NO_FUNCTION ? NULL : survey_model(pointers->survey, function);
    if (function != NO_FUNCTION)
        PUSH(pointers->pool, pointers->call_graph,
             (struct pair){pointers->copies.at[call.copy].function, function});
    else
        PUSH(pointers->pool, pointers->outside_calls, index);
    if (model) {
        const struct frame frame = frame_of(pointers, call.copy);
        constrain_effects(pointers, &(struct invocation){&frame, &call, model});
    } else if (function != NO_FUNCTION && survey_has_body(pointers->survey, function)) {
        enter_body(pointers, &call, function);
    } else {
        expose_arguments(pointers, &call);
    }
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
            arguments[i] = value_in(inclusion_cells(&pointers->system, 1));
        *funnel = PUSH(pointers->pool, pointers->calls,
                       (struct call){call.copy, call.step, arguments, call.argument_count,
                                     inclusion_cells(&pointers->system, 1), true, EMPTY});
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

static void connect_all(struct pointers *pointers, uint32_t index, set_id locations)
{
    struct call *call = &pointers->calls.at[index];
    bool is_unknown;
    set_id targets =
        pointers_targets(pointers, locations, call->step, call->is_callback, &is_unknown);
    const set_id all = set_union(pointers->sets, call->targets, targets);
    if (!call->is_callback && all != call->targets && call_is_wide(pointers, all)) {
        const set_id bodies = set_intersect(pointers->sets, all, pointers->bodies);
        call->targets = set_union(pointers->sets, call->targets, bodies);
        connect_new(pointers, funnel_for(pointers, index), bodies);
    }
    connect_new(pointers, index, targets);
    if (is_unknown && map_get(&pointers->connected, index) == NONE) {
        map_put(pointers->pool, &pointers->connected, index, true);
        pointers_connect(pointers, index, NO_FUNCTION);
    }
}

void pointers_call(struct pointers *pointers, struct value callee, struct call call)
{
    value_watch(pointers, callee,
                (struct watch){WATCH_CALL, PUSH(pointers->pool, pointers->calls, call), NO_CELL});
}

/* A handle holds what its thread's routine returns. */
static void take_results(struct pointers *pointers, set_id handles, cell_id to)
{
    FOR_SET (handle, pointers->sets, handles) {
        const struct base *base = location_base(pointers->program, handle);
        const bool is_known = base->kind == BASE_HANDLE && base->origin != NO_STEP;
        inclusion_edge(&pointers->system,
                       is_known ? contents_cell(pointers, handle) : pointers->results, to);
    }
}

static void notify(void *context, struct watch watch, set_id arrived)
{
    struct pointers *pointers = context;
    if (watch.kind == WATCH_MOVE)
        inclusion_add(&pointers->system, watch.other,
                      locations_move(&pointers->memory, arrived, watch.operand));
    else if (watch.kind == WATCH_CALL)
        connect_all(pointers, watch.operand, arrived);
    else if (watch.kind == WATCH_JOIN)
        take_results(pointers, arrived, watch.other);
    else if (watch.kind != WATCH_EXPOSE)
        contents_notify(pointers, watch, arrived);
    else
        FOR_SET (location, pointers->sets, arrived)
            expose(pointers, location, watch.operand);
}

/* The cell of a temporary that several steps set, or that a call does; NO_CELL if it needs none. */
static cell_id result_cell(struct pointers *pointers, const struct frame *frame, temp_id temp)
{
    if (temp == NO_TEMP || !carries_pointers(pointers, pointers->flow->temps.at[temp].type))
        return NO_CELL;
    struct value *value = &frame->temps[temp - frame->first_temp];
    if (value->cell == NO_CELL)
        *value = value_in(inclusion_cells(&pointers->system, 1));
    return value->cell;
}

static void set_result(struct pointers *pointers, const struct frame *frame, temp_id temp,
                       struct value value)
{
    if (pointers->flow->temps.at[temp].definition == NO_STEP)
        value_flow(pointers, value, result_cell(pointers, frame, temp));
    else
        frame->temps[temp - frame->first_temp] = value;
}

static cell_id register_cell(const struct pointers *pointers, const struct frame *frame,
                             variable_id variable)
{
    const struct copy *copy = &pointers->copies.at[frame->copy];
    return copy->cells + 1 + pointers->flow->functions.at[copy->function].parameter_count +
           pointers->survey->variables[variable].number;
}

struct value value_loaded(struct pointers *pointers, const struct frame *frame,
                          const struct step *load)
{
    const type_id type = flow_pointee(pointers->flow, load->address);
    const step_id source = pointers->survey->sources[load->result];
    if (source != NO_STEP)
        return value_of(pointers, frame, flow_step(pointers->flow, source)->value);
    const struct value address = value_of(pointers, frame, load->address);
    return is_record(pointers->flow, type) ? address : value_load(pointers, address, type);
}

static void constrain_load(struct pointers *pointers, const struct frame *frame,
                           const struct step *step)
{
    const variable_id variable = survey_register(pointers->survey, step);
    if (!carries_pointers(pointers, flow_pointee(pointers->flow, step->address)))
        return;
    const bool is_merged =
        variable != NO_VARIABLE && pointers->survey->sources[step->result] == NO_STEP;
    set_result(pointers, frame, step->result,
               is_merged ? value_in(register_cell(pointers, frame, variable))
                         : value_loaded(pointers, frame, step));
}

static void constrain_store(struct pointers *pointers, const struct frame *frame,
                            const struct step *step)
{
    const struct flow *flow = pointers->flow;
    const type_id type = flow_pointee(flow, step->address);
    const variable_id variable = survey_register(pointers->survey, step);
    const struct value value = value_of(pointers, frame, step->value);
    if (variable != NO_VARIABLE) {
        value_flow(pointers, value, register_cell(pointers, frame, variable));
    } else if (is_record(flow, type) && is_record(flow, flow_expr(flow, step->value)->type)) {
        value_copy(pointers, value_of(pointers, frame, step->address), value, type,
                   flow_type(flow, type)->size);
    } else if (value.cell != NO_CELL || value.set) {
        value_store(pointers, value_of(pointers, frame, step->address),
                    is_record(flow, type) ? flow->void_type : type, value);
    } else if (type_is_character(flow_type(flow, type))) { /* as in a home-made memcpy */
        const struct step *load =
            survey_definition(flow, survey_origin(pointers->survey, step->value));
        if (load && load->kind == STEP_LOAD && survey_root(flow, load->address) == NO_VARIABLE &&
            type_is_character(flow_type(flow, flow_pointee(flow, load->address))))
            value_copy(pointers, value_of(pointers, frame, step->address),
                       value_of(pointers, frame, load->address), flow->void_type, 1);
    }
}

static void constrain_call(struct pointers *pointers, const struct frame *frame, step_id id)
{
    const struct step *step = flow_step(pointers->flow, id);
    struct value *arguments = NEW(pointers->pool, struct value, step->argument_count);
    for (uint32_t i = 0; i < step->argument_count; i++)
        arguments[i] = value_of(pointers, frame, flow_argument(pointers->flow, step, i));
    cell_id result = result_cell(pointers, frame, step->result);
    if (calls_accessor(pointers, step)) {
        value_flow(pointers, accessor_result(pointers, frame, step), result);
        result = NO_CELL;
    }
    const struct call call = {frame->copy, id,    arguments, step->argument_count,
                              result,      false, EMPTY};
    const function_id callee = flow_callee(pointers->flow, step);
    if (callee == NO_FUNCTION)
        pointers_call(pointers, value_of(pointers, frame, step->value), call);
    else
        pointers_connect(pointers, PUSH(pointers->pool, pointers->calls, call), callee);
}

static void constrain_step(struct pointers *pointers, const struct frame *frame, step_id id)
{
    const struct step *step = flow_step(pointers->flow, id);
    const type_id any = pointers->flow->void_type;
    switch (step->kind) {
    case STEP_ASSIGN:
        set_result(pointers, frame, step->result, value_of(pointers, frame, step->value));
        break;
    case STEP_LOAD:
        constrain_load(pointers, frame, step);
        break;
    case STEP_STORE:
        constrain_store(pointers, frame, step);
        break;
    case STEP_CALL:
        constrain_call(pointers, frame, id);
        break;
    case STEP_VA_ARG:
        value_flow(pointers,
                   value_load(pointers,
                              value_load(pointers, value_of(pointers, frame, step->address), any),
                              any),
                   result_cell(pointers, frame, step->result));
        break;
    case STEP_RETURN:
        value_flow(pointers, value_of(pointers, frame, step->value),
                   pointers->copies.at[frame->copy].cells);
        break;
    default:
        break;
    }
    /* Variables get their bases now, while they can still be exposed. */
    if (step->address != NO_EXPR && survey_root(pointers->flow, step->address) != NO_VARIABLE)
        variable_root(pointers, survey_root(pointers->flow, step->address));
}

void pointers_solve(struct pointers *pointers)
{
    for (uint32_t exposed = 0; pointers->constrained < pointers->copies.count ||
                               exposed < pointers->exposed_functions.count;) {
        for (; pointers->constrained < pointers->copies.count; pointers->constrained++) {
            const struct frame frame = frame_of(pointers, pointers->constrained);
            const struct function *function =
                &pointers->flow->functions.at[pointers->copies.at[frame.copy].function];
            for (step_id step = function->entry; step < function->entry + function->reached_count;
                 step++)
                constrain_step(pointers, &frame, step);
        }
        exposed = pointers->exposed_functions.count;
        for (uint32_t i = 0; i < pointers->outside_calls.count; i++)
            connect_all(pointers, pointers->outside_calls.at[i],
                        set_of(pointers->sets, pointers->memory.unknown));
        inclusion_solve(&pointers->system);
    }
    pointers->is_settled = true;
}
