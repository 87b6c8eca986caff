/* The code that the source does not show: how the program and each thread start and end, and the
 * callers outside the program. */
#include "model/resolver.h"

#include <string.h>

enum {
    MOST_CALLBACK_STEPS = 4000, /* each thread unfolds all the code that it runs */
    MOST_CALLBACK_THREADS = 8,  /* further or larger callbacks share one thread */
    MOST_ORDERED = 3,           /* constructors of one priority whose orders are spelled out */
    DEFAULT_PRIORITY = 65535,
};

static function_id find_function(const struct model *model, const char *name)
{
    function_id found = NO_FUNCTION;
    for (function_id id = 0; id < model->flow->functions.count; id++) {
        const struct function *function = &model->flow->functions.at[id];
        if (function->entry != NO_STEP && !strcmp(function->name, name) &&
            (found == NO_FUNCTION || function->is_external))
            found = id;
    }
    return found;
}

static void constrain_main(struct model *model)
{
    struct pointers *pointers = &model->pointers;
    const function_id main = find_function(model, "main");
    if (main == NO_FUNCTION)
        task_fail(pool_task(model->pool), FAULT_INPUT,
                  "%s: there is no function 'main'; name the files that have it, or analyse this "
                  "as a library with --library or --entry NAME",
                  model->flow->files.count ? model->flow->files.at[0].name : "the input");
    const copy_id copy = pointers_plain_copy(pointers, main);
    const struct value arguments = value_at(pointers, state_root(pointers, "argv", STORAGE_STATIC));
    value_store(pointers, arguments, model->flow->void_type, arguments);
    for (uint32_t i = 1; i < model->flow->functions.at[main].parameter_count; i++)
        value_flow(pointers, arguments, pointers->copies.at[copy].cells + 1 + i);
}

void constrain_start(struct model *model)
{
    const struct model_request *request = model->request;
    const struct flow *flow = model->flow;
    pointers_plain_copy(&model->pointers, flow->initializer);
    if (!request->is_library)
        constrain_main(model);
    for (uint32_t i = 0; i < request->entry_count; i++) {
        const function_id entry = find_function(model, request->entries[i]);
        if (entry == NO_FUNCTION)
            task_fail(pool_task(model->pool), FAULT_USAGE,
                      "--entry %s: no function of that name has a body in these files",
                      request->entries[i]);
        expose_function(&model->pointers, entry);
    }
    for (function_id id = 0; id < flow->functions.count; id++) {
        const struct function *function = &flow->functions.at[id];
        if (function->entry == NO_STEP || id == flow->initializer)
            continue;
        if (function->is_constructor || function->is_destructor)
            pointers_plain_copy(&model->pointers, id);
        else if (request->is_library && request->entry_count == 0 && function->is_external &&
                 !function->is_system)
            expose_function(&model->pointers, id);
    }
}

static const struct instance *instance_at(const struct model *model, instance_id instance)
{
    return &model->program->instances.at[instance];
}

static void hub_add(struct model *model, struct hub *hub, instance_id callee)
{
    if (hub->instance == NO_INSTANCE) {
        hub->instance = instance_made_up(model);
        struct lowering start =
            lowering_at(model, hub->instance, instance_at(model, hub->instance)->entry);
        hub->head = emit_op(&start, DO_NOTHING);
        emit_edge(model, hub->head, instance_at(model, hub->instance)->exit);
    }
    if (callee == NO_INSTANCE)
        return;
    struct lowering arm = lowering_at(model, hub->instance, hub->head);
    const op_id call =
        emit_call_op(&arm, callee, IS_CALLBACK | (hub->calls_one ? 0U : IS_REPEATED));
    emit_edge(model, call, hub->calls_one ? instance_at(model, hub->instance)->exit : hub->head);
}

/* Whether main itself registers the one exit handler, by a call that is in no loop. */
static bool is_registered_once(struct model *model)
{
    const struct flow *flow = model->flow;
    const struct pointers *pointers = &model->pointers;
    const function_id main =
        model->request->is_library ? NO_FUNCTION : find_function(model, "main");
    if (pointers->exit_registrations != 1 || main == NO_FUNCTION ||
        model->survey.functions[main].call_count > 0 ||
        pointers->function_roots[main] != NO_LOCATION ||
        flow_step(flow, pointers->exit_registration)->function != main)
        return false;
    for (step_id step = pointers->exit_registration;
         step < flow->functions.at[main].entry + flow->functions.at[main].reached_count; step++)
        for (uint32_t i = 0; i < flow_step(flow, step)->successor_count; i++)
            if (flow_successor(flow, flow_step(flow, step), i) <= pointers->exit_registration)
                return false;
    return true;
}

static void add_handlers(struct model *model, struct hub *hub, cell_id handlers)
{
    hub->instance = NO_INSTANCE;
    FOR_SET (location, model->sets, inclusion_members(&model->pointers.system, handlers)) {
        const struct base *base = location_base(model->program, location);
        if (base->kind == BASE_FUNCTION && survey_has_body(&model->survey, base->origin))
            hub_add(model, hub, instance_unbound(model, base->origin));
    }
}

static void emit_handlers(struct lowering *lowering, const struct hub *hub)
{
    if (hub->instance != NO_INSTANCE)
        resolved_doubt(
            lowering->model->program, APPROXIMATE_CALL,
            emit_call_op(lowering, hub->instance, IS_CALLBACK),
            "exit handlers and destructors are taken to run in any order, registered or not");
}

/* Calls each function once, in every order. Recursion is as deep as their number. */
static void emit_orders(struct lowering *lowering, set_id functions)
{
    struct model *model = lowering->model;
    const op_id fork = lowering->cursor;
    op_id met = NO_OP;
    FOR_SET (function, model->sets, functions) {
        lowering->cursor = fork;
        emit_call_op(lowering, instance_unbound(model, function), IS_CALLBACK | IS_ONCE_CALL);
        emit_orders(lowering, set_minus(model->sets, functions, set_of(model->sets, function)));
        emit_meeting(lowering, met);
        met = lowering->cursor;
    }
}

static void emit_in_any_order(struct lowering *lowering, set_id functions)
{
    struct model *model = lowering->model;
    struct hub hub = {NO_INSTANCE, NO_OP, false};
    if (set_count(model->sets, functions) <= MOST_ORDERED) {
        emit_orders(lowering, functions);
        return;
    }
    FOR_SET (function, model->sets, functions)
        hub_add(model, &hub, instance_unbound(model, function));
    resolved_doubt(model->program, APPROXIMATE_CALL,
                   emit_call_op(lowering, hub.instance, IS_CALLBACK),
                   "constructors or destructors are taken to run any number of times");
}

static uint32_t priority_of(const struct model *model, function_id function)
{
    const uint32_t priority = model->flow->functions.at[function].priority;
    return priority ? priority : DEFAULT_PRIORITY;
}

/* Constructors run from the lowest priority up, and destructors from the highest down. */
static void emit_by_priority(struct lowering *lowering, const ids *functions, bool is_reversed)
{
    struct model *model = lowering->model;
    uint32_t *priorities = NEW(model->pool, uint32_t, functions->count);
    for (uint32_t i = 0; i < functions->count; i++)
        priorities[i] = priority_of(model, functions->at[i]);
    const uint32_t count = sort_unique(priorities, functions->count);
    for (uint32_t i = 0; i < count; i++) {
        set_id group = EMPTY;
        for (uint32_t j = 0; j < functions->count; j++)
            if (priority_of(model, functions->at[j]) == priorities[is_reversed ? count - 1 - i : i])
                group = set_add(model->sets, group, functions->at[j]);
        emit_in_any_order(lowering, group);
    }
}

static bool has_exit_code(const struct model *model)
{
    return model->at_exit.instance != NO_INSTANCE || model->destructors.count > 0;
}

void emit_exit(struct lowering *lowering)
{
    emit_handlers(lowering, &lowering->model->at_exit);
    emit_by_priority(lowering, &lowering->model->destructors, true);
    emit_op(lowering, DO_NOTHING);
    lowering->cursor = NO_OP;
}

static op_id emit_declarations(struct lowering *lowering, enum storage storage)
{
    const op_id op = emit_access(lowering, DO_DECLARE,
                                 (struct access){EXTENT_BASE, EMPTY, ACCESS_DECLARES}, 0, storage);
    if (storage == STORAGE_THREAD)
        PUSH(lowering->model->pool, lowering->model->thread_locals, op);
    return op;
}

/* Calls a thread's routine, and leaves the cursor where the thread ends by unwinding. */
static op_id emit_routine(struct lowering *lowering, instance_id routine)
{
    const op_id call = emit_call_op(lowering, routine, IS_CALLBACK);
    op_at(lowering->model, emit_op(lowering, DO_CATCH))->target = UNWIND_THREAD;
    return call;
}

thread_id add_thread(struct model *model, const char *name, op_id create, instance_id routine)
{
    const instance_id instance = instance_made_up(model);
    struct lowering lowering = lowering_at(model, instance, instance_at(model, instance)->entry);
    emit_declarations(&lowering, STORAGE_THREAD);
    if (routine != NO_INSTANCE)
        emit_meeting(&lowering, emit_routine(&lowering, routine));
    emit_handlers(&lowering, &model->at_thread_exit);
    emit_edge(model, lowering.cursor, instance_at(model, instance)->exit);
    return PUSH(
        model->program->pool, model->program->threads,
        (struct thread){.name = name, .instance = instance, .create = create, .argument = NO_EXPR});
}

static thread_id outside_thread(struct model *model, op_id create)
{
    if (model->outside_thread == NO_THREAD) {
        hub_add(model, &model->outside, NO_INSTANCE);
        model->outside_thread =
            add_thread(model, model->request->is_library ? "caller" : "callbacks", create,
                       model->outside.instance);
    }
    return model->outside_thread;
}

static instance_id callback_instance(struct model *model, function_id function)
{
    return model->survey.functions[function].is_exposed && model->request->is_library
               ? instance_for_outside(model, function)
               : instance_unbound(model, function);
}

static void join_outside_thread(struct model *model, function_id function)
{
    if (model->callback_threads[function] == model->outside_thread ||
        !survey_has_body(&model->survey, function))
        return;
    model->callback_threads[function] = model->outside_thread;
    hub_add(model, &model->outside, callback_instance(model, function));
}

static bool deserves_thread(struct model *model, function_id function)
{
    const struct flow *flow = model->flow;
    if (model->callback_thread_count++ >= MOST_CALLBACK_THREADS)
        return false;
    struct pool *scratch = pool_new(pool_task(model->pool));
    const struct rows callees =
        rows_from(scratch, flow->functions.count, &model->pointers.call_graph, false);
    bool *is_run = NEW(scratch, bool, flow->functions.count);
    uint64_t steps = 0;
    is_run[function] = true;
    graph_spread(scratch, &callees, is_run);
    for (function_id id = 0; id < flow->functions.count; id++)
        steps += is_run[id] ? flow->functions.at[id].reached_count : 0;
    pool_free(scratch);
    return steps <= MOST_CALLBACK_STEPS;
}

/* The thread that runs a function from outside, or with NO_FUNCTION every exposed one. */
static thread_id callback_thread(struct model *model, function_id function, op_id create)
{
    if (function != NO_FUNCTION && model->callback_threads[function] != NO_THREAD)
        return model->callback_threads[function];
    if (function != NO_FUNCTION && deserves_thread(model, function))
        return model->callback_threads[function] =
                   add_thread(model, model->flow->functions.at[function].name, create,
                              callback_instance(model, function));
    const thread_id thread = outside_thread(model, create);
    if (function != NO_FUNCTION)
        join_outside_thread(model, function);
    for (uint32_t i = 0; function == NO_FUNCTION && !model->outside_calls_all &&
                         i < model->pointers.exposed_functions.count;
         i++)
        join_outside_thread(model, model->pointers.exposed_functions.at[i]);
    model->outside_calls_all |= function == NO_FUNCTION;
    return thread;
}

void emit_async(struct lowering *lowering, function_id function)
{
    struct model *model = lowering->model;
    const bool is_running = function == NO_FUNCTION ? model->outside_calls_all
                                                    : model->survey.functions[function].is_exposed;
    if (model->request->is_library
            ? is_running
            : function == NO_FUNCTION && model->pointers.exposed_functions.count == 0)
        return;
    const op_id op = emit_op(lowering, DO_CREATE);
    const thread_id thread = callback_thread(model, function, op);
    op_at(model, op)->target = thread;
    op_at(model, op)->flags = IS_REPEATED | IS_CALLBACK;
    emit_edge(model, op, op);
}

static void lower_start(struct model *model, instance_id instance)
{
    struct lowering lowering = lowering_at(model, instance, instance_at(model, instance)->entry);
    model->statics = emit_declarations(&lowering, STORAGE_STATIC);
    emit_declarations(&lowering, STORAGE_THREAD);
    emit_by_priority(&lowering, &model->constructors, false);
    if (model->request->is_library) {
        emit_async(&lowering, NO_FUNCTION);
        emit_edge(model, lowering.cursor, instance_at(model, instance)->exit);
        if (has_exit_code(model))
            emit_exit(&lowering);
        return;
    }
    const op_id returned =
        emit_routine(&lowering, instance_unbound(model, find_function(model, "main")));
    emit_handlers(&lowering, &model->at_thread_exit);
    emit_edge(model, lowering.cursor, instance_at(model, instance)->exit);
    if (has_exit_code(model)) /* which the last thread to end runs */
        emit_meeting(&lowering, returned);
    else
        lowering.cursor = returned;
    emit_exit(&lowering);
}

void lower_program(struct model *model)
{
    const instance_id start = instance_made_up(model);
    PUSH(model->program->pool, model->program->threads,
         (struct thread){.name = model->request->is_library ? "start" : "main",
                         .instance = start,
                         .create = NO_OP,
                         .argument = NO_EXPR});
    model->callback_threads = new_nones(model->pool, model->flow->functions.count);
    model->variable_access = new_nones(model->pool, model->flow->variables.count);
    model->outside_thread = NO_THREAD;
    model->outside.instance = NO_INSTANCE;
    model->at_exit.calls_one = is_registered_once(model);
    add_handlers(model, &model->at_exit, model->pointers.exit_handlers);
    add_handlers(model, &model->at_thread_exit, model->pointers.thread_exit_handlers);
    for (function_id id = 0; id < model->flow->functions.count; id++) {
        const struct function *function = &model->flow->functions.at[id];
        if (function->is_constructor && survey_has_body(&model->survey, id))
            PUSH(model->pool, model->constructors, id);
        if (function->is_destructor && survey_has_body(&model->survey, id))
            PUSH(model->pool, model->destructors, id);
    }
    lower_start(model, start);
    for (uint32_t i = 0; i < model->unlowered.count; i++) {
        lower_instance(model, model->unlowered.at[i]);
        task_tick(pool_task(model->pool));
    }
    model->program->site_count = model->flow->steps.count + model->site_keys.items.count;
}
