/* Lowers a call of code that has no body and no model: what it may read, write and call. */
#include "frontend/resolve/resolver.h"

enum { MOST_DIRECT_CALLBACKS = 24 };

/* The locks in a value of some type. Recursion follows types. */
static set_id locks_within(struct resolver *resolver, set_id where, type_id id)
{
    const struct flow *flow = resolver->flow;
    const struct type *type = flow_type(flow, id);
    set_id locks = EMPTY;
    if (id != flow->void_type && set_has(resolver->sets, resolver->lock_types, id))
        return where;
    for (uint32_t i = 0; type->kind == TYPE_STRUCT && i < type->count; i++) {
        const type_id member = flow->fields.at[type->first + i].type;
        if (type_is_record(flow_type(flow, member)))
            locks = set_union(resolver->sets, locks,
                              locks_within(resolver,
                                           value_move(&resolver->pointers, known_value(where),
                                                      (struct move){MOVE_FIELD, type->first + i, 0})
                                               .set,
                                           member));
    }
    return locks;
}

/* It may wait on each lock that it is passed, alone or in a struct. A library's callers cannot find
 * one in an opaque struct. */
static void wait_on_arguments(struct lowering *lowering, const struct call *call, bool is_caller)
{
    struct resolver *resolver = lowering->resolver;
    const struct flow *flow = resolver->flow;
    for (uint32_t i = 0; resolver->lock_types && i < call->argument_count; i++) {
        const expr_id argument =
            call->is_callback ? NO_EXPR : flow_argument(flow, flow_step(flow, call->step), i);
        const type_id type = argument == NO_EXPR
                                 ? flow->void_type
                                 : flow_pointee(flow, flow_strip_casts(flow, argument));
        const set_id where = value_set(&resolver->pointers, call->arguments[i]);
        if (!argument_is_writable(&resolver->pointers, call, i) ||
            (is_caller && flow_type(flow, type)->is_opaque))
            continue;
        set_id locks = locks_within(resolver, where, type);
        const bool is_lock = locks && locks == where;
        FOR_SET (location, resolver->sets, type == flow->void_type ? where : EMPTY)
            if (set_has(resolver->sets, resolver->lock_types,
                        resolver->program->locations.at[location].type) &&
                resolver->program->locations.at[location].type != flow->void_type)
                locks = set_add(resolver->sets, locks, location);
        if (locks)
            emit_outside_wait(lowering, locks, is_lock ? argument : NO_EXPR, UINT64_MAX - 2 - i);
    }
}

static bool reaches_jump_buffer(const struct resolver *resolver, set_id reached, set_id libraries)
{
    const struct resolved *program = resolver->program;
    FOR_SET (location, resolver->sets, resolver->jump_buffers ? reached : EMPTY)
        if (set_has(resolver->sets, resolver->jump_buffers, program->locations.at[location].base))
            return true;
    FOR_SET (buffer, resolver->sets, resolver->jump_buffers) {
        const struct base *base = base_outermost(program, &program->bases.at[buffer]);
        FOR_SET (library, resolver->sets, base->kind == BASE_OUTSIDE ? libraries : EMPTY)
            if (resolver->pointers.libraries.at[library].leader ==
                resolver->pointers.libraries.at[base->origin].leader)
                return true;
    }
    return false;
}

/* Its exit counts only as a run of the exit handlers, which all calls share. */
static void emit_possible_exit(struct lowering *lowering)
{
    struct resolver *resolver = lowering->resolver;
    const op_id fork = lowering->cursor;
    if (resolver->at_exit.instance == NO_INSTANCE && resolver->destructors.count == 0)
        return;
    if (resolver->outside_exit == NO_INSTANCE) {
        const instance_id id = resolver->outside_exit = instance_made_up(resolver);
        struct lowering exit = lowering_at(resolver, id, resolver->program->instances.at[id].entry);
        emit_exit(&exit);
    }
    emit_call_op(lowering, resolver->outside_exit, IS_CALLBACK | IS_OUTSIDE);
    lowering->cursor = fork;
}

/* A library runs the functions that it has got, now or from threads of its own. All its calls share
 * one instance for that. */
static instance_id callbacks_of(struct resolver *resolver, outside_id library)
{
    instance_id id = map_get(&resolver->library_hubs, library);
    if (id != NO_INSTANCE)
        return id;
    const set_id functions =
        set_intersect(resolver->sets, library_at(&resolver->pointers, library)->functions,
                      resolver->pointers.bodies);
    map_put(resolver->pool, &resolver->library_hubs, library, id = instance_made_up(resolver));
    struct lowering lowering = lowering_at(resolver, id, resolver->program->instances.at[id].entry);
    FOR_SET (function, resolver->sets, functions)
        emit_async(&lowering, function);
    emit_edge(resolver, lowering.cursor, resolver->program->instances.at[id].exit);
    return id;
}

/* Between its accesses, it may call some functions in this thread. */
static void call_now(struct lowering *lowering, op_id head, set_id functions)
{
    struct resolver *resolver = lowering->resolver;
    const op_id fork = lowering->cursor;
    if (set_count(resolver->sets, functions) > MOST_DIRECT_CALLBACKS) {
        op_at(resolver, head)->flags |= CALLS_BACK;
        return;
    }
    FOR_SET (function, resolver->sets, functions) {
        emit_edge(resolver,
                  emit_call_op(lowering, instance_for_outside(resolver, function), IS_CALLBACK),
                  head);
        lowering->cursor = fork;
    }
}

/* The callers of a library already run all of it in any number of threads, so a call of theirs adds
 * only the functions that it is passed. */
static void call_back(struct lowering *lowering, op_id head, set_id libraries, set_id passed)
{
    struct resolver *resolver = lowering->resolver;
    set_id functions = EMPTY;
    FOR_SET (location, resolver->sets, passed)
        functions =
            set_add(resolver->sets, functions, location_base(resolver->program, location)->origin);
    FOR_SET (library, resolver->sets, libraries) {
        const set_id kept =
            set_intersect(resolver->sets, library_at(&resolver->pointers, library)->functions,
                          resolver->pointers.bodies);
        if (library == CALLERS && resolver->request->is_library) {
            op_at(resolver, head)->flags |= CALLS_BACK;
            continue;
        }
        functions = set_union(resolver->sets, functions, kept);
        if (set_count(resolver->sets, kept) > MOST_DIRECT_CALLBACKS &&
            !resolver->request->is_library)
            emit_call_op(lowering,
                         callbacks_of(resolver, library_at(&resolver->pointers, library)->leader),
                         IS_CALLBACK);
        else
            FOR_SET (function, resolver->sets, kept)
                emit_async(lowering, function);
    }
    call_now(lowering, head, set_intersect(resolver->sets, functions, resolver->pointers.bodies));
}

static struct reach reach_of_arguments(struct resolver *resolver, const struct call *call,
                                       bool is_caller)
{
    struct pointers *pointers = &resolver->pointers;
    set_id passed[] = {EMPTY, EMPTY};
    for (uint32_t i = 0; i < call->argument_count; i++) {
        set_id *sum = &passed[argument_is_writable(pointers, call, i)];
        *sum = set_union(resolver->sets, *sum, value_set(pointers, call->arguments[i]));
    }
    const struct reach shown = reach_from(pointers, passed[SHOWN], false, is_caller),
                       given = reach_from(pointers, passed[GIVEN], true, is_caller);
    return (struct reach){set_union(resolver->sets, shown.read, given.read),
                          set_union(resolver->sets, shown.written, given.written),
                          set_union(resolver->sets, shown.functions, given.functions)};
}

void lower_outside_call(struct lowering *lowering, const struct call *call, op_id head,
                        set_id libraries)
{
    struct resolver *resolver = lowering->resolver;
    struct sets *sets = resolver->sets;
    const temp_id result = flow_step(resolver->flow, call->step)->result;
    struct reach reach = reach_of_arguments(resolver, call, set_only(sets, libraries) == CALLERS);
    bool has_pointers =
        result != NO_TEMP &&
        flow_type(resolver->flow, resolver->flow->temps.at[result].type)->kind >= TYPE_POINTER;
    set_id own = EMPTY;
    FOR_SET (id, sets, libraries) {
        const struct outside_library *library = library_at(&resolver->pointers, id);
        reach.read = set_union(sets, reach.read, library->touched[SHOWN]);
        reach.written = set_union(sets, reach.written, library->touched[GIVEN]);
        own = library->demanded.count > 0 ? set_union(sets, own, library->integers) : own;
        has_pointers |= library->functions != EMPTY;
    }
    for (enum action action = DO_READ; action <= DO_WRITE; action++) {
        const set_id where = action == DO_READ ? reach.read : reach.written;
        if (where)
            emit_access(lowering, action, (struct access){EXTENT_NATURAL, where, ACCESS_BY_LIBRARY},
                        IS_IMPLICIT | IS_OUTSIDE, UINT64_MAX);
        if (own)
            emit_access(lowering, action, (struct access){EXTENT_NATURAL, own, ACCESS_BY_LIBRARY},
                        IS_IMPLICIT | IS_OUTSIDE | IS_INTERNAL, UINT64_MAX - 1);
    }
    if (resolver->pointers.has_cancel)
        emit_possible_throw(lowering, UNWIND_THREAD);
    if (reaches_jump_buffer(resolver, reach.read, libraries))
        emit_possible_throw(lowering, UNWIND_JUMP);
    emit_possible_exit(lowering);
    const op_id before_waits = lowering->cursor;
    wait_on_arguments(lowering, call, set_only(sets, libraries) == CALLERS);
    if (lowering->cursor != before_waits) /* its accesses may come after a wait too */
        emit_edge(resolver, lowering->cursor, head);
    call_back(lowering, head, libraries, reach.functions);
    if (reach.read || own || has_pointers)
        resolved_doubt(resolver->program, APPROXIMATE_FUNCTION, head,
                       op_at(resolver, head)->target == NONE ? "this call may lead to unknown code"
                                                             : "%s has no body and no model");
}
