/* Turns the steps of each reachable function into constraints, and solves them. */
#include "frontend/pointers/pointers.h"

/* Code for 32-bit machines keeps addresses in an int, and gets them back from there. To pass a
 * number as a `void *` is not that. */
static uint32_t least_carrier(const struct flow *flow)
{
    const uint64_t size = flow_type(flow, flow->int_type)->size;
    bool goes_in = false, comes_out = false;
    for (expr_id id = 0; size < flow->pointer_size && id < flow->exprs.count; id++) {
        if (flow_expr(flow, id)->kind != EXPR_CAST)
            continue;
        const expr_id operand = flow_strip_casts(flow, id);
        const struct type *to = flow_type(flow, flow_expr(flow, id)->type),
                          *from = flow_type(flow, flow_expr(flow, operand)->type);
        goes_in |= to->kind == TYPE_INTEGER && to->size == size && from->kind == TYPE_POINTER;
        comes_out |= flow_pointee(flow, id) != flow->void_type &&
                     flow_expr(flow, operand)->kind != EXPR_CONSTANT &&
                     from->kind == TYPE_INTEGER && from->size == size;
    }
    return goes_in && comes_out ? (uint32_t)size : flow->pointer_size;
}

/* A handle holds what its thread's routine returns. */
static void take_results(struct pointers *pointers, set_id handles, cell_id to)
{
    FOR_SET (handle, pointers->sets, handles) {
        const struct base *base = location_base(pointers->program, handle);
        const bool is_known = base->kind == BASE_HANDLE && base->origin != NO_STEP;
        cell_link(pointers,
                  is_known ? location_port(pointers, handle, PORT_LOAD) : pointers->results, to);
    }
}

static void notify(void *context, struct watch watch, set_id arrived)
{
    struct pointers *pointers = context;
    pointers->cause = watch.cause;
    if (watch.kind <= WATCH_MEET)
        cells_notify(pointers, watch, arrived);
    else if (watch.kind <= WATCH_OVERWRITE)
        contents_notify(pointers, watch, arrived);
    else if (watch.kind <= WATCH_COPY_TO)
        copy_notify(pointers, watch, arrived);
    else if (watch.kind == WATCH_CALL)
        pointers_connect_all(pointers, watch.operand, arrived, watch.other);
    else if (watch.kind == WATCH_JOIN)
        take_results(pointers, arrived, watch.other);
    else if (watch.kind == WATCH_CUT)
        cut_notify(pointers, watch, arrived);
    else if (watch.kind <= WATCH_FROM_INTEGER)
        outside_notify(pointers, watch, arrived);
    else
        closure_notify(pointers, watch, arrived);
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
        .function_roots = new_nones(pool, flow->functions.count)};
    ids bodies = {0};
    for (function_id id = 0; id < flow->functions.count; id++)
        if (flow->functions.at[id].entry != NO_STEP && survey_has_body(survey, id))
            PUSH(pool, bodies, id);
    pointers->bodies = set_from(pointers->sets, bodies.at, bodies.count);
    memory_init(&pointers->memory, program, survey, pool);
    cause_add(pointers, CAUSE_STEP, NO_STEP, 0);
    pointers->strings =
        memory_add_base(&pointers->memory, (struct base){.kind = BASE_STRINGS, .name = "a literal"},
                        flow->void_type);
    pointers->numbered = cell_new(pointers);
    pointers->published = cell_new(pointers);
    pointers->results = cell_new(pointers);
    pointers->exit_results = cell_new(pointers);
    pointers->async_handlers = cell_new(pointers);
    pointers->exit_handlers = cell_new(pointers);
    pointers->thread_exit_handlers = cell_new(pointers);
    cell_link(pointers, pointers->exit_results, pointers->results);
    cell_link(pointers, pointers->results, pointers->published);
    outside_init(pointers);
    find_generic_functions(pointers);
    find_closures(pointers);
    find_offset_tables(pointers);
}

struct frame pointers_frame(const struct pointers *pointers, copy_id id)
{
    const struct copy *copy = &pointers->copies.at[id];
    return (struct frame){
        {NULL}, id, pointers->flow->functions.at[copy->function].first_temp, copy->temps};
}

static bool is_aggregate(const struct flow *flow, type_id type)
{
    return flow_type(flow, type)->kind >= TYPE_ARRAY && flow_type(flow, type)->kind <= TYPE_UNION;
}

/* The cell of a temporary that several steps set, or that a call does; NO_CELL if it needs none. */
static cell_id result_cell(struct pointers *pointers, const struct frame *frame, temp_id temp)
{
    if (temp == NO_TEMP || !carries_pointers(pointers, pointers->flow->temps.at[temp].type))
        return NO_CELL;
    struct value *value = &frame->temps[temp - frame->first_temp];
    if (value->cell == NO_CELL)
        *value = value_in(cell_new(pointers));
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

static cell_id phi_cell(const struct pointers *pointers, const struct frame *frame, phi_id phi)
{
    const struct copy *copy = &pointers->copies.at[frame->copy];
    return copy->cells + 1 + pointers->flow->functions.at[copy->function].parameter_count + phi;
}

/* What a store puts in a register. */
static struct value value_assigned(struct pointers *pointers, const struct frame *frame, step_id id)
{
    const struct step *store = flow_step(pointers->flow, id);
    struct value value = value_of(pointers, frame, store->value);
    if (!pointers->is_settled && !value_is_empty(value) && !(store->flags & STEP_IMPLICIT))
        value.trail = cause_add(pointers, CAUSE_STEP, id, value.trail);
    return value;
}

struct value value_loaded(struct pointers *pointers, const struct frame *frame,
                          const struct step *load)
{
    const type_id type = flow_pointee(pointers->flow, load->address);
    const step_id source = pointers->survey->sources[load->result];
    if (survey_register(pointers->survey, load) != NO_VARIABLE)
        return source == NO_STEP ? NO_VALUE : value_assigned(pointers, frame, source);
    const struct value address = value_of(pointers, frame, load->address);
    return is_aggregate(pointers->flow, type) ? address : value_load(pointers, address, type);
}

static void constrain_load(struct pointers *pointers, const struct frame *frame,
                           const struct step *step)
{
    if (!carries_pointers(pointers, flow_pointee(pointers->flow, step->address)))
        return;
    const phi_id phi = survey_register(pointers->survey, step) == NO_VARIABLE
                           ? NO_PHI
                           : ssa_loaded_phi(pointers->survey->ssa, step);
    set_result(pointers, frame, step->result,
               phi != NO_PHI ? value_in(phi_cell(pointers, frame, phi))
                             : value_loaded(pointers, frame, step));
}

static void constrain_phis(struct pointers *pointers, const struct frame *frame, function_id id)
{
    const struct ssa_function *function = &pointers->survey->ssa->functions[id];
    pointers->cause = 0;
    for (phi_id phi = 0; phi < function->phi_count; phi++) {
        const struct phi *join = &function->phis[phi];
        if (!carries_pointers(pointers, pointers->flow->variables.at[join->variable].type))
            continue;
        for (uint32_t i = 0; i < join->operand_count; i++)
            value_flow(pointers,
                       join->operands[i].store != NO_STEP
                           ? value_assigned(pointers, frame, join->operands[i].store)
                           : value_in(phi_cell(pointers, frame, join->operands[i].phi)),
                       phi_cell(pointers, frame, phi));
    }
}

static bool is_through_cursor(const struct flow *flow, expr_id address)
{
    const struct type *type = flow_type(flow, flow_pointee(flow, address));
    return flow_expr(flow, address)->kind != EXPR_FIELD &&
           flow_expr(flow, address)->kind != EXPR_VARIABLE && type_is_number(type) &&
           (type->size == 1 || type->size >= flow->pointer_size);
}

static bool is_in_loop(const struct pointers *pointers, const struct step *step)
{
    const struct loops *loops = &pointers->survey->ssa->functions[step->function].loops;
    const size_t node =
        (size_t)(step -
                 flow_step(pointers->flow, pointers->flow->functions.at[step->function].entry));
    return loops->innermost[node] != NONE || loops->is_irreducible[node];
}

expr_id copied_bytes(const struct pointers *pointers, const struct step *store)
{
    const struct flow *flow = pointers->flow;
    if (!is_through_cursor(flow, store->address) || !is_in_loop(pointers, store))
        return NO_EXPR;
    const struct step *load =
        survey_definition(flow, survey_origin(pointers->survey, store->value));
    return load && load->kind == STEP_LOAD && is_through_cursor(flow, load->address) &&
                   flow_type(flow, flow_pointee(flow, load->address))->size ==
                       flow_type(flow, flow_pointee(flow, store->address))->size
               ? load->address
               : NO_EXPR;
}

static void constrain_store(struct pointers *pointers, const struct frame *frame, step_id id)
{
    const struct flow *flow = pointers->flow;
    const struct step *step = flow_step(flow, id);
    const type_id type = flow_pointee(flow, step->address);
    if (survey_register(pointers->survey, step) != NO_VARIABLE ||
        closure_store(pointers, frame, id))
        return;
    const expr_id copied = copied_bytes(pointers, step);
    const struct value value = value_of(pointers, frame, copied == NO_EXPR ? step->value : copied);
    if (value_is_empty(value))
        return;
    const struct value address = value_of(pointers, frame, step->address);
    if (copied != NO_EXPR)
        value_copy(pointers, address, value, flow->void_type, EXTENT_UNBOUNDED);
    else if (is_aggregate(flow, type) && is_aggregate(flow, flow_expr(flow, step->value)->type))
        value_copy(pointers, address, value, type, flow_type(flow, type)->size);
    else
        value_store(pointers, address, is_aggregate(flow, type) ? flow->void_type : type, value);
}

static void constrain_call(struct pointers *pointers, const struct frame *frame, step_id id)
{
    const struct step *step = flow_step(pointers->flow, id);
    struct value *arguments = NEW(pointers->pool, struct value, step->argument_count);
    for (uint32_t i = 0; i < step->argument_count; i++)
        arguments[i] = value_of(pointers, frame, flow_argument(pointers->flow, step, i));
    const struct call call = {.copy = frame->copy,
                              .step = id,
                              .arguments = arguments,
                              .argument_count = step->argument_count,
                              .result = result_cell(pointers, frame, step->result)};
    const function_id callee = flow_callee(pointers->flow, step);
    if (callee != NO_FUNCTION) {
        pointers_connect(pointers, PUSH(pointers->pool, pointers->calls, call), callee);
        return;
    }
    closure_call(pointers, frame, id);
    pointers_call(pointers, value_of(pointers, frame, step->value), call);
}

static void constrain_variable_argument(struct pointers *pointers, const struct frame *frame,
                                        const struct step *step)
{
    const type_id any = pointers->flow->void_type;
    const cell_id result = result_cell(pointers, frame, step->result);
    if (result == NO_CELL)
        return;
    const struct value list = value_load(pointers, value_of(pointers, frame, step->address), any);
    value_flow(pointers,
               value_convert(pointers, value_load(pointers, list, any),
                             pointers->flow->temps.at[step->result].type),
               result);
}

/* An access makes the views and bases that it needs now, while they can still be exposed. */
static void note_address(struct pointers *pointers, const struct frame *frame,
                         const struct step *step)
{
    if (step->address != NO_EXPR && survey_root(pointers->flow, step->address) != NO_VARIABLE)
        variable_root(pointers, survey_root(pointers->flow, step->address));
    else if (step->address != NO_EXPR)
        value_of(pointers, frame, step->address);
}

static void constrain_step(struct pointers *pointers, const struct frame *frame, step_id id)
{
    const struct step *step = flow_step(pointers->flow, id);
    if (step->kind < STEP_ASSIGN || step->kind == STEP_GUARD) {
        note_address(pointers, frame, step);
        return;
    }
    const bool is_silent =
        step->kind == STEP_ASSIGN || survey_register(pointers->survey, step) != NO_VARIABLE;
    pointers->cause = is_silent ? 0 : cause_add(pointers, CAUSE_STEP, id, 0);
    if (step->kind == STEP_ASSIGN)
        set_result(pointers, frame, step->result, value_of(pointers, frame, step->value));
    else if (step->kind == STEP_LOAD)
        constrain_load(pointers, frame, step);
    else if (step->kind == STEP_STORE)
        constrain_store(pointers, frame, id);
    else if (step->kind == STEP_CALL)
        constrain_call(pointers, frame, id);
    else if (step->kind == STEP_VA_ARG)
        constrain_variable_argument(pointers, frame, step);
    else
        value_flow(pointers, value_of(pointers, frame, step->value),
                   pointers->copies.at[frame->copy].cells);
    note_address(pointers, frame, step);
}

void pointers_solve(struct pointers *pointers)
{
    do {
        for (; pointers->constrained < pointers->copies.count; pointers->constrained++) {
            const struct frame frame = pointers_frame(pointers, pointers->constrained);
            const function_id id = pointers->copies.at[frame.copy].function;
            const struct function *function = &pointers->flow->functions.at[id];
            for (step_id step = function->entry; step < function->entry + function->reached_count;
                 step++)
                constrain_step(pointers, &frame, step);
            constrain_phis(pointers, &frame, id);
        }
        inclusion_solve(&pointers->system);
    } while (pointers->constrained < pointers->copies.count || outside_make_missing(pointers) ||
             admit_unwalked(pointers));
    pointers->is_settled = true;
    pointers->cause = 0;
}
