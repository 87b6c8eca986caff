/* The code that the source does not show: how the program and each thread start and end, and the
 * callers outside the program. */
#include "frontend/resolve/resolver.h"

#include <string.h>

enum {
    MOST_CALLBACK_STEPS = 4000, /* each thread unfolds all the code that it runs */
    MOST_CALLBACK_THREADS = 8,  /* further or larger callbacks share one thread */
    MOST_ORDERED = 3,           /* constructors of one priority whose orders are spelled out */
    DEFAULT_PRIORITY = 65535,
};

static function_id find_function(const struct resolver *resolver, const char *name)
{
    function_id found = NO_FUNCTION;
    for (function_id id = 0; id < resolver->flow->functions.count; id++) {
        const struct function *function = &resolver->flow->functions.at[id];
        if (function->entry != NO_STEP && !strcmp(function->name, name) &&
            (found == NO_FUNCTION || function->is_external))
            found = id;
    }
    return found;
}

/* The loader passes constructors what it passes `main`. */
static void constrain_arguments(struct resolver *resolver, function_id function)
{
    struct pointers *pointers = &resolver->pointers;
    const copy_id copy = pointers_plain_copy(pointers, function);
    const struct value arguments = value_at(pointers, state_root(pointers, "argv", STORAGE_STATIC));
    value_store(pointers, arguments, resolver->flow->void_type, arguments);
    for (uint32_t i = 1; i < resolver->flow->functions.at[function].parameter_count; i++)
        value_flow(pointers, arguments, pointers->copies.at[copy].cells + 1 + i);
}

static function_id constrain_main(struct resolver *resolver)
{
    const function_id main = find_function(resolver, "main");
    if (main == NO_FUNCTION)
        task_fail(pool_task(resolver->pool), FAULT_INPUT,
                  "%s: there is no function 'main'; name the files that have it, or analyse this "
                  "as a library with --library or --entry NAME",
                  resolver->flow->files.count ? resolver->flow->files.at[0].name : "the input");
    constrain_arguments(resolver, main);
    return main;
}

void constrain_start(struct resolver *resolver)
{
    const struct resolve_request *request = resolver->request;
    const struct flow *flow = resolver->flow;
    pointers_plain_copy(&resolver->pointers, flow->initializer);
    const function_id main = request->is_library ? NO_FUNCTION : constrain_main(resolver);
    if (request->is_library)
        expose_variables(&resolver->pointers);
    resolver->start = find_entry_points(&resolver->pointers, main);
    for (uint32_t i = 0; i < request->entry_count; i++) {
        const function_id entry = find_function(resolver, request->entries[i]);
        if (entry == NO_FUNCTION)
            task_fail(pool_task(resolver->pool), FAULT_USAGE,
                      "--entry %s: no function of that name has a body in these files",
                      request->entries[i]);
        expose_function(&resolver->pointers, CALLERS, entry);
    }
    for (function_id id = 0; id < flow->functions.count; id++) {
        const struct function *function = &flow->functions.at[id];
        if (function->entry == NO_STEP || id == flow->initializer)
            continue;
        if (function->is_constructor && function->parameter_count > 1)
            constrain_arguments(resolver, id);
        else if (function->is_constructor || function->is_destructor)
            pointers_plain_copy(&resolver->pointers, id);
        else if (request->is_library && function->is_offered &&
                 (flow->has_api || (request->entry_count == 0 && !function->is_system)))
            expose_function(&resolver->pointers, CALLERS, id);
    }
}

static const struct instance *instance_at(const struct resolver *resolver, instance_id instance)
{
    return &resolver->program->instances.at[instance];
}

static void hub_add(struct resolver *resolver, struct hub *hub, instance_id callee)
{
    if (hub->instance == NO_INSTANCE) {
        hub->instance = instance_made_up(resolver);
        struct lowering start =
            lowering_at(resolver, hub->instance, instance_at(resolver, hub->instance)->entry);
        hub->head = emit_op(&start, DO_NOTHING);
        emit_edge(resolver, hub->head, instance_at(resolver, hub->instance)->exit);
    }
    if (callee == NO_INSTANCE)
        return;
    struct lowering arm = lowering_at(resolver, hub->instance, hub->head);
    const op_id call =
        emit_call_op(&arm, callee, IS_CALLBACK | (hub->calls_one ? 0U : IS_REPEATED));
    emit_edge(resolver, call,
              hub->calls_one ? instance_at(resolver, hub->instance)->exit : hub->head);
}

/* Whether main itself registers the one exit handler, by a call that is in no loop. */
static bool is_registered_once(struct resolver *resolver)
{
    const struct flow *flow = resolver->flow;
    const struct pointers *pointers = &resolver->pointers;
    const function_id main =
        resolver->request->is_library ? NO_FUNCTION : find_function(resolver, "main");
    if (pointers->exit_registrations != 1 || main == NO_FUNCTION ||
        resolver->survey.functions[main].call_count > 0 ||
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

static void add_handlers(struct resolver *resolver, struct hub *hub, cell_id handlers)
{
    hub->instance = NO_INSTANCE;
    FOR_SET (location, resolver->sets, inclusion_members(&resolver->pointers.system, handlers)) {
        const struct base *base = location_base(resolver->program, location);
        if (base->kind == BASE_FUNCTION && survey_has_body(&resolver->survey, base->origin))
            hub_add(resolver, hub, instance_unbound(resolver, base->origin));
    }
}

static void emit_handlers(struct lowering *lowering, const struct hub *hub)
{
    if (hub->instance != NO_INSTANCE)
        resolved_doubt(
            lowering->resolver->program, APPROXIMATE_CALL,
            emit_call_op(lowering, hub->instance, IS_CALLBACK),
            "exit handlers and destructors are taken to run in any order, registered or not");
}

/* Calls each function once, in every order. Recursion is as deep as their number. */
static void emit_orders(struct lowering *lowering, set_id functions)
{
    struct resolver *resolver = lowering->resolver;
    const op_id fork = lowering->cursor;
    op_id met = NO_OP;
    FOR_SET (function, resolver->sets, functions) {
        lowering->cursor = fork;
        emit_call_op(lowering, instance_unbound(resolver, function), IS_CALLBACK | IS_ONCE_CALL);
        emit_orders(lowering,
                    set_minus(resolver->sets, functions, set_of(resolver->sets, function)));
        emit_meeting(lowering, met);
        met = lowering->cursor;
    }
}

static void emit_in_any_order(struct lowering *lowering, set_id functions)
{
    struct resolver *resolver = lowering->resolver;
    struct hub hub = {NO_INSTANCE, NO_OP, false};
    if (set_count(resolver->sets, functions) <= MOST_ORDERED) {
        emit_orders(lowering, functions);
        return;
    }
    FOR_SET (function, resolver->sets, functions)
        hub_add(resolver, &hub, instance_unbound(resolver, function));
    resolved_doubt(resolver->program, APPROXIMATE_CALL,
                   emit_call_op(lowering, hub.instance, IS_CALLBACK),
                   "constructors or destructors are taken to run any number of times");
}

static uint32_t priority_of(const struct resolver *resolver, function_id function)
{
    const uint32_t priority = resolver->flow->functions.at[function].priority;
    return priority ? priority : DEFAULT_PRIORITY;
}

/* Constructors run from the lowest priority up, and destructors from the highest down. */
static void emit_by_priority(struct lowering *lowering, const ids *functions, bool is_reversed)
{
    struct resolver *resolver = lowering->resolver;
    uint32_t *priorities = NEW(resolver->pool, uint32_t, functions->count);
    for (uint32_t i = 0; i < functions->count; i++)
        priorities[i] = priority_of(resolver, functions->at[i]);
    const uint32_t count = sort_unique(priorities, functions->count);
    for (uint32_t i = 0; i < count; i++) {
        set_id group = EMPTY;
        for (uint32_t j = 0; j < functions->count; j++)
            if (priority_of(resolver, functions->at[j]) ==
                priorities[is_reversed ? count - 1 - i : i])
                group = set_add(resolver->sets, group, functions->at[j]);
        emit_in_any_order(lowering, group);
    }
}

static bool has_exit_code(const struct resolver *resolver)
{
    return resolver->at_exit.instance != NO_INSTANCE || resolver->destructors.count > 0;
}

void emit_exit(struct lowering *lowering)
{
    emit_handlers(lowering, &lowering->resolver->at_exit);
    emit_by_priority(lowering, &lowering->resolver->destructors, true);
    emit_op(lowering, DO_NOTHING);
    lowering->cursor = NO_OP;
}

static op_id emit_declarations(struct lowering *lowering, enum storage storage)
{
    const op_id op = emit_access(lowering, DO_DECLARE,
                                 (struct access){EXTENT_BASE, EMPTY, ACCESS_DECLARES}, 0, storage);
    if (storage == STORAGE_THREAD)
        PUSH(lowering->resolver->pool, lowering->resolver->thread_locals, op);
    return op;
}

/* Calls a thread's routine, and leaves the cursor where the thread ends by unwinding. */
static op_id emit_routine(struct lowering *lowering, instance_id routine)
{
    const op_id call = emit_call_op(lowering, routine, IS_CALLBACK);
    op_at(lowering->resolver, emit_op(lowering, DO_CATCH))->target = UNWIND_THREAD;
    return call;
}

thread_id add_thread(struct resolver *resolver, const char *name, op_id create, instance_id routine)
{
    const instance_id instance = instance_made_up(resolver);
    struct lowering lowering =
        lowering_at(resolver, instance, instance_at(resolver, instance)->entry);
    emit_declarations(&lowering, STORAGE_THREAD);
    if (routine != NO_INSTANCE)
        emit_meeting(&lowering, emit_routine(&lowering, routine));
    emit_handlers(&lowering, &resolver->at_thread_exit);
    emit_edge(resolver, lowering.cursor, instance_at(resolver, instance)->exit);
    return PUSH(
        resolver->program->pool, resolver->program->threads,
        (struct thread){.name = name, .instance = instance, .create = create, .argument = NO_EXPR});
}

static thread_id outside_thread(struct resolver *resolver, op_id create)
{
    if (resolver->outside_thread == NO_THREAD) {
        hub_add(resolver, &resolver->outside, NO_INSTANCE);
        resolver->outside_thread =
            add_thread(resolver, resolver->request->is_library ? "caller" : "callbacks", create,
                       resolver->outside.instance);
    }
    return resolver->outside_thread;
}

static instance_id callback_instance(struct resolver *resolver, function_id function)
{
    return resolver->survey.functions[function].is_exposed && resolver->request->is_library
               ? instance_for_outside(resolver, function)
               : instance_unbound(resolver, function);
}

static void join_outside_thread(struct resolver *resolver, function_id function)
{
    if (resolver->callback_threads[function] == resolver->outside_thread ||
        !survey_has_body(&resolver->survey, function))
        return;
    resolver->callback_threads[function] = resolver->outside_thread;
    hub_add(resolver, &resolver->outside, callback_instance(resolver, function));
}

static bool deserves_thread(struct resolver *resolver, function_id function)
{
    const struct flow *flow = resolver->flow;
    if (resolver->callback_thread_count++ >= MOST_CALLBACK_THREADS)
        return false;
    struct pool *scratch = pool_new(pool_task(resolver->pool));
    const struct rows callees =
        rows_from(scratch, flow->functions.count, &resolver->pointers.call_graph, false);
    bool *is_run = NEW(scratch, bool, flow->functions.count);
    uint64_t steps = 0;
    is_run[function] = true;
    graph_spread(scratch, &callees, is_run);
    for (function_id id = 0; id < flow->functions.count; id++)
        steps += is_run[id] ? flow->functions.at[id].reached_count : 0;
    pool_free(scratch);
    return steps <= MOST_CALLBACK_STEPS;
}

static set_id exposed_functions(const struct resolver *resolver)
{
    set_id functions = EMPTY;
    for (outside_id id = 0; id < resolver->pointers.libraries.count; id++)
        functions =
            set_union(resolver->sets, functions, resolver->pointers.libraries.at[id].functions);
    return functions;
}

/* The thread that runs a function from outside, or with NO_FUNCTION every exposed one. */
static thread_id callback_thread(struct resolver *resolver, function_id function, op_id create)
{
    if (function != NO_FUNCTION && resolver->callback_threads[function] != NO_THREAD)
        return resolver->callback_threads[function];
    if (function != NO_FUNCTION && deserves_thread(resolver, function))
        return resolver->callback_threads[function] =
                   add_thread(resolver, resolver->flow->functions.at[function].name, create,
                              callback_instance(resolver, function));
    const thread_id thread = outside_thread(resolver, create);
    if (function != NO_FUNCTION)
        join_outside_thread(resolver, function);
    if (function == NO_FUNCTION && !resolver->outside_calls_all)
        FOR_SET (exposed, resolver->sets, exposed_functions(resolver))
            join_outside_thread(resolver, exposed);
    resolver->outside_calls_all |= function == NO_FUNCTION;
    return thread;
}

void emit_async(struct lowering *lowering, function_id function)
{
    struct resolver *resolver = lowering->resolver;
    const bool is_running = function == NO_FUNCTION
                                ? resolver->outside_calls_all
                                : resolver->survey.functions[function].is_exposed;
    if (resolver->request->is_library ? is_running
                                      : function == NO_FUNCTION && !exposed_functions(resolver))
        return;
    const op_id op = emit_op(lowering, DO_CREATE);
    const thread_id thread = callback_thread(resolver, function, op);
    op_at(resolver, op)->target = thread;
    op_at(resolver, op)->flags = IS_REPEATED | IS_CALLBACK;
    emit_edge(resolver, op, op);
}

static void lower_start(struct resolver *resolver, instance_id instance)
{
    struct lowering lowering =
        lowering_at(resolver, instance, instance_at(resolver, instance)->entry);
    resolver->statics = emit_declarations(&lowering, STORAGE_STATIC);
    emit_declarations(&lowering, STORAGE_THREAD);
    FOR_SET (function, resolver->sets, resolver->pointers.entry_points)
        emit_async(&lowering, function);
    emit_by_priority(&lowering, &resolver->constructors, false);
    if (resolver->request->is_library) {
        emit_async(&lowering, NO_FUNCTION);
        emit_edge(resolver, lowering.cursor, instance_at(resolver, instance)->exit);
        if (has_exit_code(resolver))
            emit_exit(&lowering);
        return;
    }
    const op_id returned = emit_routine(&lowering, instance_unbound(resolver, resolver->start));
    emit_handlers(&lowering, &resolver->at_thread_exit);
    emit_edge(resolver, lowering.cursor, instance_at(resolver, instance)->exit);
    if (has_exit_code(resolver)) /* which the last thread to end runs */
        emit_meeting(&lowering, returned);
    else
        lowering.cursor = returned;
    emit_exit(&lowering);
}

void lower_program(struct resolver *resolver)
{
    const instance_id start = instance_made_up(resolver);
    PUSH(resolver->program->pool, resolver->program->threads,
         (struct thread){.name = resolver->request->is_library ? "start" : "main",
                         .instance = start,
                         .create = NO_OP,
                         .argument = NO_EXPR});
    resolver->callback_threads = new_nones(resolver->pool, resolver->flow->functions.count);
    resolver->variable_access = new_nones(resolver->pool, resolver->flow->variables.count);
    resolver->outside_thread = NO_THREAD;
    resolver->outside.instance = NO_INSTANCE;
    resolver->at_exit.calls_one = is_registered_once(resolver);
    add_handlers(resolver, &resolver->at_exit, resolver->pointers.exit_handlers);
    add_handlers(resolver, &resolver->at_thread_exit, resolver->pointers.thread_exit_handlers);
    for (function_id id = 0; id < resolver->flow->functions.count; id++) {
        const struct function *function = &resolver->flow->functions.at[id];
        if (function->is_constructor && survey_has_body(&resolver->survey, id))
            PUSH(resolver->pool, resolver->constructors, id);
        if (function->is_destructor && survey_has_body(&resolver->survey, id))
            PUSH(resolver->pool, resolver->destructors, id);
    }
    lower_start(resolver, start);
    for (uint32_t i = 0; i < resolver->unlowered.count; i++) {
        lower_instance(resolver, resolver->unlowered.at[i]);
        task_tick(pool_task(resolver->pool));
    }
    list_unreached(resolver);
    resolver->program->site_count = resolver->flow->steps.count + resolver->site_keys.items.count;
}
