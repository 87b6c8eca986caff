/* Which threads each join waits for, and which can be cancelled.
 *
 * A slot is a place for handles that only its creating thread writes: one variable, or the elements
 * of an array that a counting loop walks. Whatever may change the place forgets the slot. */
#include "frontend/resolve/resolver.h"

enum { MOST_FORGETTING_OBJECTS = 16 }; /* a broader write voids a slot, rather than forgetting it */

/* Interned, so without padding. A source is the objects that are read again, or else an operation.
 */
struct slot_key {
    int64_t start, limit;
    set_id handles, base;
    uint32_t array, bound;
    uint32_t rereads_array, rereads_bound;
};

struct slot {
    set_id depends; /* the objects whose change makes it forget */
    thread_id creator;
    op_id loop;
    bool is_void, is_overwritten, is_loop;
};

struct matcher {
    struct resolver *resolver;
    struct resolved *program;
    struct pool *pool;
    struct interner keys;
    struct slot *slots;   /* at most one for each create */
    struct map own_slots; /* of the write by which a create fills its slot */
};

static bool is_one_element(const struct resolved *program, set_id locations)
{
    location_id at = set_only(program->sets, locations);
    if (at == NO_LOCATION || location_base(program, at)->is_many)
        return false;
    for (; at != NO_LOCATION; at = program->locations.at[at].parent)
        if (program->locations.at[at].kind >= AT_ANY)
            return false;
    return true;
}

static bool set_source(const struct resolved *program, op_id op, bool is_reread, uint32_t *source,
                       uint32_t *rereads)
{
    *rereads = op != NO_OP && is_reread;
    *source = *rereads ? program->ops.at[op].objects : op;
    return !*rereads || program->ops.at[op].flags & IS_SURE;
}

static bool find_key(const struct resolved *program, const struct handle_use *use,
                     struct slot_key *key)
{
    const struct join_loop *loop = &use->loop;
    if (use->access == NO_OP || !program->ops.at[use->access].objects)
        return false;
    *key = (struct slot_key){
        .handles = program->ops.at[use->access].objects, .array = NONE, .bound = NONE};
    if (loop->first == NO_OP)
        return program->ops.at[use->access].flags & IS_SURE &&
               set_count(program->sets, key->handles) == 1;
    key->start = loop->start;
    key->limit = loop->limit;
    key->base = loop->base;
    return set_source(program, loop->bound, loop->rereads_bound, &key->bound,
                      &key->rereads_bound) &&
           (is_one_element(program, loop->base) ||
            (loop->array != NO_OP && set_source(program, loop->array, loop->rereads_array,
                                                &key->array, &key->rereads_array)));
}

static void forget_at(struct matcher *matcher, op_id op, uint32_t slot)
{
    set_id *forgets = &matcher->program->ops.at[op].forgets;
    *forgets = set_add(matcher->program->sets, *forgets, slot);
}

static void depend(struct matcher *matcher, uint32_t slot, uint32_t source, bool is_objects)
{
    if (is_objects)
        matcher->slots[slot].depends =
            set_union(matcher->program->sets, matcher->slots[slot].depends, source);
    else if (source != NONE)
        forget_at(matcher, source, slot);
}

static void assign_slot(struct matcher *matcher, const struct handle_use *create)
{
    struct op *op = &matcher->program->ops.at[create->op];
    const thread_id runner = matcher->program->instances.at[op->instance].runner;
    struct slot_key key;
    if (!find_key(matcher->program, create, &key))
        return;
    const uint32_t known = matcher->keys.items.count;
    op->slot = intern(matcher->pool, &matcher->keys, &key, sizeof key);
    if (op->slot == known)
        matcher->slots[known] =
            (struct slot){key.handles, runner, NO_OP, false, false, create->loop.first != NO_OP};
    struct slot *slot = &matcher->slots[op->slot];
    const bool is_another_write = map_get(&matcher->own_slots, create->access) == NONE;
    slot->is_void |= slot->is_loop && slot->loop == create->loop.first && is_another_write;
    slot->creator = slot->creator == runner ? runner : NO_THREAD;
    slot->loop = create->loop.first;
    map_put(matcher->pool, &matcher->own_slots, create->access, op->slot);
    forget_at(matcher, slot->is_loop ? create->loop.first : create->op, op->slot);
    depend(matcher, op->slot, key.array, key.rereads_array);
    depend(matcher, op->slot, key.bound, key.rereads_bound);
}

static bool stores_zero(const struct resolver *resolver, const struct op *op)
{
    const struct step *step = flow_step(resolver->flow, op->step);
    return op->action == DO_DECLARE || op->flags & (IS_ALLOCATION | IS_FREE) ||
           (step->kind == STEP_STORE &&
            flow_expr(resolver->flow, flow_strip_casts(resolver->flow, step->value))->kind ==
                EXPR_CONSTANT);
}

static void note_write(struct matcher *matcher, op_id id, object_id object, uint32_t index)
{
    const struct resolved *program = matcher->program;
    const struct op *op = &program->ops.at[id];
    struct slot *slot = &matcher->slots[index];
    const thread_id runner = program->instances.at[op->instance].runner;
    if (object_base(program, object)->is_shared && (runner == NO_THREAD || runner != slot->creator))
        slot->is_void = true;
    if (map_get(&matcher->own_slots, id) == index)
        return;
    if (set_count(program->sets, op->objects) > MOST_FORGETTING_OBJECTS &&
        op->flags & IS_IMPLICIT && op->address == NO_EXPR && !(op->flags & IS_ALLOCATION))
        slot->is_void = true;
    else
        forget_at(matcher, id, index);
    slot->is_overwritten |= !stores_zero(matcher->resolver, op);
}

static void find_writes(struct matcher *matcher)
{
    struct resolved *program = matcher->program;
    pairs dependents = {0};
    ids objects = {0};
    for (uint32_t slot = 0; slot < matcher->keys.items.count; slot++) {
        FOR_SET (object, program->sets, matcher->slots[slot].depends) {
            PUSH(matcher->pool, dependents, (struct pair){object, slot});
            PUSH(matcher->pool, objects, object);
        }
    }
    const struct rows slots = rows_from(matcher->pool, program->objects.count, &dependents, false);
    const set_id watched = set_from(program->sets, objects.at, objects.count);
    for (uint32_t i = 0; watched && i < matcher->resolver->accessors.count; i++) {
        const op_id id = matcher->resolver->accessors.at[i].from;
        const struct op *op = &program->ops.at[id];
        if ((op->action != DO_WRITE && op->action != DO_DECLARE) || op->step == NO_STEP)
            continue;
        FOR_SET (object, program->sets, set_intersect(program->sets, op->objects, watched))
            FOR_ROW (slot, &slots, object)
                note_write(matcher, id, object, slot);
    }
}

/* The threads that handles stand for; EMPTY if they may be any. */
static set_id threads_of(const struct resolver *resolver, const struct map *by_step, set_id handles)
{
    set_id threads = EMPTY;
    FOR_SET (location, resolver->sets, handles) {
        const struct base *base = location_base(resolver->program, location);
        if (base->kind == BASE_OUTSIDE || base->kind == BASE_INTEGER ||
            (base->kind == BASE_HANDLE && base->origin == NO_STEP &&
             map_get(by_step, NO_STEP) == NONE))
            return EMPTY;
        if (base->kind == BASE_HANDLE && map_get(by_step, base->origin) != NONE)
            threads = set_union(resolver->sets, threads, map_get(by_step, base->origin));
    }
    return threads;
}

/* The instance whose result a join is given, or NO_INSTANCE. */
static instance_id handle_source(const struct matcher *matcher, const struct handle_use *join)
{
    const struct resolver *resolver = matcher->resolver;
    const struct op *read = join->access == NO_OP ? NULL : op_at(resolver, join->access);
    const struct step *load = read ? flow_step(resolver->flow, read->step) : NULL;
    if (!load || load->kind != STEP_LOAD || resolver->survey.sources[load->result] == NO_STEP)
        return NO_INSTANCE;
    const expr_id stored = flow_step(resolver->flow, resolver->survey.sources[load->result])->value;
    const struct step *call =
        survey_definition(resolver->flow, survey_origin(&resolver->survey, stored));
    if (!call || call->kind != STEP_CALL || flow_callee(resolver->flow, call) == NO_FUNCTION)
        return NO_INSTANCE;
    for (op_id id = resolver->program->instances.at[read->instance].entry; id < join->op; id++)
        if (op_at(resolver, id)->action == DO_CALL &&
            op_at(resolver, id)->instance == read->instance &&
            flow_step(resolver->flow, op_at(resolver, id)->step) == call)
            return op_at(resolver, id)->flags & IS_CALLBACK ? NO_INSTANCE
                                                            : op_at(resolver, id)->target;
    return NO_INSTANCE;
}

/* The thread whose handle an instance returns from a local that only its create fills; or NONE. */
static thread_id returned_thread(const struct matcher *matcher, instance_id instance)
{
    const struct resolver *resolver = matcher->resolver;
    const struct function *function =
        &resolver->flow->functions.at[resolver->program->instances.at[instance].function];
    const struct handle_use *create = NULL;
    for (uint32_t i = 0; i < resolver->creates.count; i++) {
        if (op_at(resolver, resolver->creates.at[i].op)->instance != instance)
            continue;
        if (create)
            return NO_THREAD;
        create = &resolver->creates.at[i];
    }
    const op_id write = create ? create->access : NO_OP;
    if (write == NO_OP || op_at(resolver, write)->address == NO_EXPR)
        return NO_THREAD;
    const struct expr *local = flow_expr(resolver->flow, op_at(resolver, write)->address);
    if (local->kind != EXPR_VARIABLE ||
        resolver->survey.variables[local->variable].address_count != 1 ||
        resolver->survey.variables[local->variable].store_count > 0 ||
        resolver->flow->variables.at[local->variable].storage != STORAGE_AUTOMATIC)
        return NO_THREAD;
    for (step_id at = function->entry; at < function->entry + function->reached_count; at++) {
        const struct step *step = flow_step(resolver->flow, at);
        if (step->kind != STEP_RETURN || step->value == NO_EXPR)
            continue;
        const struct step *load = survey_definition(resolver->flow, step->value);
        if (!load || load->kind != STEP_LOAD ||
            survey_root(resolver->flow, load->address) != local->variable)
            return NO_THREAD;
    }
    return op_at(resolver, create->op)->target;
}

static void match_join(struct matcher *matcher, const struct map *by_step,
                       const struct handle_use *join)
{
    struct resolved *program = matcher->program;
    struct op *op = &program->ops.at[join->op];
    struct slot_key key;
    op->target = threads_of(matcher->resolver, by_step, join->handles);
    const instance_id source =
        set_count(program->sets, op->target) > 1 ? handle_source(matcher, join) : NO_INSTANCE;
    if (source != NO_INSTANCE && returned_thread(matcher, source) != NO_THREAD)
        op->target = set_of(program->sets, returned_thread(matcher, source));
    const thread_id only = set_only(program->sets, op->target);
    if (only != NO_THREAD && program->threads.at[only].is_once)
        op->flags |= IS_SURE;
    const uint32_t slot =
        find_key(program, join, &key) ? intern_find(&matcher->keys, &key, sizeof key) : NONE;
    if (slot == NONE || matcher->slots[slot].is_void)
        return;
    op->slot = slot;
    /* Joining a handle that no create has set is undefined, but a loop may make no round. */
    const bool may_be_empty =
        matcher->slots[slot].is_loop && (key.bound != NONE || key.start >= key.limit);
    if (!(op->flags & IS_SURE) && (matcher->slots[slot].is_overwritten || may_be_empty))
        op->flags |= MAY_PASS;
}

/* By operation: whether cancellation may be enabled there. NULL if it is never disabled. */
static const bool *find_enabled(const struct matcher *matcher)
{
    const struct resolver *resolver = matcher->resolver;
    const struct resolved *program = matcher->program;
    set_id sources = resolver->enablers;
    if (!resolver->disablers)
        return NULL;
    for (thread_id id = 0; id < program->threads.count; id++)
        sources = set_add(program->sets, sources,
                          program->instances.at[program->threads.at[id].instance].entry);
    return ops_reached(op_graph_new(program, matcher->pool), sources, resolver->disablers,
                       matcher->pool);
}

/* Only the code of a thread that can be cancelled keeps its cancellation points. */
static void mark_cancellable(struct matcher *matcher, const struct map *by_step)
{
    struct resolver *resolver = matcher->resolver;
    struct resolved *program = matcher->program;
    const set_id threads = threads_of(resolver, by_step, resolver->cancelled);
    bool *is_run = NEW(matcher->pool, bool, program->instances.count);
    pairs calls = {0};
    for (thread_id id = 0; resolver->cancelled && id < program->threads.count; id++) {
        struct thread *thread = &program->threads.at[id];
        is_run[thread->instance] = thread->is_cancellable =
            !threads || set_has(program->sets, threads, id);
        thread->ends_anywhere = thread->is_cancellable && resolver->pointers.cancels_anywhere;
    }
    for (op_id id = 0; id < program->ops.count; id++)
        if (program->ops.at[id].action == DO_CALL)
            PUSH(matcher->pool, calls,
                 (struct pair){program->ops.at[id].instance, program->ops.at[id].target});
    const struct rows graph = rows_from(matcher->pool, program->instances.count, &calls, false);
    graph_spread(matcher->pool, &graph, is_run);
    const bool *is_enabled = find_enabled(matcher);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < program->edges.count; i++) {
        const struct op *to = &program->ops.at[program->edges.at[i].to];
        if (!(to->flags & IS_CANCEL) ||
            (is_run[to->instance] && (!is_enabled || is_enabled[program->edges.at[i].to])))
            program->edges.at[kept++] = program->edges.at[i];
    }
    program->edges.count = kept;
}

/* Whether every handle that a thread gets for itself is the first thread's. */
static bool only_main_asks(const struct resolver *resolver)
{
    for (uint32_t i = 0; i < resolver->self_askers.count; i++)
        if (resolver->program->instances.at[resolver->self_askers.at[i]].runner != 0)
            return false;
    return !resolver->request->is_library;
}

void identify_threads(struct resolver *resolver)
{
    struct resolved *program = resolver->program;
    struct matcher matcher = {
        .resolver = resolver, .program = program, .pool = pool_new(pool_task(resolver->pool))};
    struct map by_step = {0};
    matcher.slots = NEW(matcher.pool, struct slot, resolver->creates.count);
    for (uint32_t i = 0; i < resolver->creates.count; i++) {
        const struct op *op = op_at(resolver, resolver->creates.at[i].op);
        uint32_t *threads = map_at(matcher.pool, &by_step, op->step);
        *threads = set_add(resolver->sets, *threads == NONE ? EMPTY : *threads, op->target);
        if (resolver->joins.count > 0)
            assign_slot(&matcher, &resolver->creates.at[i]);
    }
    if (only_main_asks(resolver))
        map_put(matcher.pool, &by_step, NO_STEP, set_of(resolver->sets, 0));
    find_writes(&matcher);
    for (uint32_t i = 0; i < resolver->joins.count; i++)
        match_join(&matcher, &by_step, &resolver->joins.at[i]);
    program->slot_count = matcher.keys.items.count;
    if (resolver->pointers.has_cancel)
        mark_cancellable(&matcher, &by_step);
    pool_free(matcher.pool);
}
