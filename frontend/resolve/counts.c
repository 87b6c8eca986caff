/* One or many: how often each instance runs and in which thread, and so which bases stand for a
 * single piece of memory. */
#include "frontend/resolve/resolver.h"

enum { MANY = 2 };

#define SEVERAL_THREADS ((thread_id)(NONE - 1))

static uint8_t times_of(const struct resolver *resolver, const struct op *op)
{
    const uint8_t times = resolver->times[op->instance];
    return times && op->flags & IS_REPEATED ? MANY : times;
}

static uint8_t sum(uint8_t a, uint8_t b)
{
    return (uint8_t)MIN(a + b, MANY);
}

/* Whether an earlier call has been counted that excludes this one. */
static bool is_alternative(struct resolver *resolver, const struct op *op, struct map *counted)
{
    uint32_t *seen = map_at(resolver->pool, counted, pair_key(op->target, op->where));
    const bool is_seen = *seen != NONE;
    *seen = true;
    return is_seen;
}

static thread_id either(thread_id a, thread_id b)
{
    return a == NO_THREAD || a == b ? b : b == NO_THREAD ? a : SEVERAL_THREADS;
}

static instance_id started_by(const struct resolved *program, const struct op *op)
{
    return op->action == DO_CALL ? op->target : program->threads.at[op->target].instance;
}

/* Both spread from callers to callees. On a cycle an instance runs many times. */
static void spread(struct resolver *resolver, const struct rows *starts,
                   const struct components *cycles, bool is_runners)
{
    struct resolved *program = resolver->program;
    struct map counted = {0};
    for (bool is_changed = true; is_changed;) {
        is_changed = false;
        for (uint32_t i = program->instances.count; i-- > 0;) {
            const instance_id id = cycles->nodes[i];
            if (!is_runners && cycles->is_cyclic[id])
                resolver->times[id] = MANY;
            FOR_ROW (index, starts, id) {
                const struct op *op = op_at(resolver, index);
                const instance_id callee = started_by(program, op);
                thread_id *runner = &program->instances.at[callee].runner;
                if (!is_runners && op->flags & IS_ONCE_CALL) {
                    resolver->times[callee] =
                        sum(resolver->times[callee], !is_alternative(resolver, op, &counted));
                } else if (!is_runners) {
                    resolver->times[callee] = sum(resolver->times[callee], times_of(resolver, op));
                } else if (op->action == DO_CALL &&
                           *runner != either(*runner, program->instances.at[id].runner)) {
                    *runner = either(*runner, program->instances.at[id].runner);
                    is_changed |= cycles->is_cyclic[callee];
                }
            }
        }
    }
}

static void find_recursion(struct resolver *resolver, const struct rows *starts, struct pool *pool,
                           bool *is_recursive)
{
    struct resolved *program = resolver->program;
    const uint32_t functions = resolver->flow->functions.count;
    pairs edges = {0};
    for (instance_id id = 0; id < program->instances.count; id++) {
        const function_id from = program->instances.at[id].function;
        FOR_ROW (call, starts, id) {
            if (op_at(resolver, call)->action != DO_CALL)
                continue;
            const function_id to = program->instances.at[op_at(resolver, call)->target].function;
            PUSH(pool, edges,
                 (struct pair){from == NO_FUNCTION ? functions + id : from,
                               to == NO_FUNCTION ? functions + op_at(resolver, call)->target : to});
        }
    }
    const struct rows graph = rows_from(pool, functions + program->instances.count, &edges, false);
    const struct components cycles = graph_components(pool, &graph);
    for (instance_id id = 0; id < program->instances.count; id++) {
        struct instance *instance = &program->instances.at[id];
        instance->is_recursive =
            cycles
                .is_cyclic[instance->function == NO_FUNCTION ? functions + id : instance->function];
        instance->is_once = resolver->times[id] < MANY;
        if (instance->function != NO_FUNCTION) {
            is_recursive[instance->function] = instance->is_recursive;
            resolver->function_runners[instance->function] =
                either(resolver->function_runners[instance->function], instance->runner);
        }
        instance->runner = instance->runner == SEVERAL_THREADS ? NO_THREAD : instance->runner;
    }
}

/* Whether several threads each have their own under this one name. */
bool base_is_per_thread(const struct resolver *resolver, const struct base *base)
{
    function_id function;
    base = base_named(resolver->program, base);
    if (base->storage == STORAGE_THREAD)
        return resolver->program->threads.count > 1;
    base_place(resolver->program, base, &function);
    return (base->storage == STORAGE_AUTOMATIC || (base->kind == BASE_HEAP && !base->is_shared)) &&
           resolver->function_runners[function] == SEVERAL_THREADS;
}

/* Marks the heap blocks that can outlast the call that allocates them: stored, or returned. */
static bool *find_kept(struct resolver *resolver, struct pool *pool)
{
    const struct resolved *program = resolver->program;
    struct pointers *pointers = &resolver->pointers;
    bool *is_kept = NEW(pool, bool, program->bases.count);
    set_id stored = EMPTY;
    for (uint32_t i = 0; i < pointers->holdings.count; i++)
        if (program->bases.at[pointers->holdings.at[i].from].kind != BASE_ARGUMENTS)
            stored = set_union(resolver->sets, stored,
                               inclusion_members(&pointers->system, pointers->holdings.at[i].to));
    FOR_SET (location, resolver->sets, stored)
        is_kept[program->locations.at[location].base] = true;
    for (copy_id id = 0; id < pointers->copies.count; id++) {
        const struct copy *copy = &pointers->copies.at[id];
        FOR_SET (
            location, resolver->sets,
            set_minus(resolver->sets, inclusion_members(&pointers->system, copy->cells), stored)) {
            const struct base *base = location_base(program, location);
            is_kept[program->locations.at[location].base] |=
                base->kind == BASE_HEAP &&
                flow_step(resolver->flow, base->origin)->function == copy->function;
        }
    }
    return is_kept;
}

/* Whether one call of a function can run the step, or the wrapper that it calls, more than once. */
static bool allocates_repeatedly(const struct resolver *resolver, const struct op *op, step_id site)
{
    for (instance_id instance = op->instance; op->step != site && !(op->flags & IS_REPEATED);
         instance = op->instance) {
        const struct instance_key *key = resolver->origins.at[instance].key;
        const step_id call = key ? resolver->pointers.copies.at[key->copy].call : NO_STEP;
        if (call == NO_STEP)
            return true;
        op = op_at(resolver, resolver->origins.at[instance].first_call);
    }
    return op->flags & IS_REPEATED;
}

/* A block that is never kept lives like a local of the function that allocates it. */
static void count_bases(struct resolver *resolver, const bool *is_recursive, struct pool *pool)
{
    struct resolved *program = resolver->program;
    uint8_t *allocated = NEW(pool, uint8_t, program->bases.count);
    bool *is_kept = find_kept(resolver, pool);
    for (uint32_t i = 0; i < resolver->allocations.count; i++) {
        const struct pair allocation = resolver->allocations.at[i];
        const struct op *op = op_at(resolver, allocation.from);
        const step_id site = program->bases.at[allocation.to].origin;
        allocated[allocation.to] = sum(allocated[allocation.to], times_of(resolver, op));
        is_kept[allocation.to] |= program->bases.at[allocation.to].host != NO_LOCATION ||
                                  is_recursive[flow_step(resolver->flow, site)->function] ||
                                  allocates_repeatedly(resolver, op, site);
    }
    for (base_id id = 0; id < program->bases.count; id++) {
        struct base *base = &program->bases.at[id];
        base->is_many |= (allocated[id] == MANY && (is_kept[id] || base->is_shared)) ||
                         (base->is_shared && base_is_per_thread(resolver, base));
        if (base->kind == BASE_VARIABLE && base->storage == STORAGE_AUTOMATIC && !base->is_private)
            base->is_many |= is_recursive[resolver->flow->variables.at[base->origin].function];
    }
}

void count_runs(struct resolver *resolver)
{
    struct resolved *program = resolver->program;
    struct pool *pool = pool_new(pool_task(resolver->pool));
    pairs starts = {0}, edges = {0};
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = op_at(resolver, id);
        if (op->action == DO_CALL || op->action == DO_CREATE) {
            PUSH(pool, starts, (struct pair){op->instance, id});
            PUSH(pool, edges, (struct pair){op->instance, started_by(program, op)});
        }
    }
    const struct rows by_instance = rows_from(pool, program->instances.count, &starts, false);
    const struct rows graph = rows_from(pool, program->instances.count, &edges, false);
    const struct components cycles = graph_components(pool, &graph);
    bool *is_recursive = NEW(pool, bool, resolver->flow->functions.count);
    resolver->times = NEW(resolver->pool, uint8_t, program->instances.count);
    resolver->function_runners = new_nones(resolver->pool, resolver->flow->functions.count);
    resolver->times[program->threads.at[0].instance] = 1;
    spread(resolver, &by_instance, &cycles, false);
    for (thread_id id = 0; id < program->threads.count; id++) {
        struct thread *thread = &program->threads.at[id];
        thread->is_once = resolver->times[thread->instance] < MANY;
        program->instances.at[thread->instance].runner = thread->is_once ? id : SEVERAL_THREADS;
    }
    spread(resolver, &by_instance, &cycles, true);
    find_recursion(resolver, &by_instance, pool, is_recursive);
    count_bases(resolver, is_recursive, pool);
    pool_free(pool);
}
