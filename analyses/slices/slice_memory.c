/* Follows memory for a slice.
 *
 * The chains say which accesses are partners. One in another thread joins the slice at once. One in
 * the same thread joins only in the visits that its source's objects flow to, so that a write in a
 * callee brings in just the calls through which it reaches the read. */
#include "acqhist/frames.h"
#include "analyses/dataflow/solution.h"
#include "analyses/program/operands.h"
#include "analyses/slices/slicer.h"

enum { MOST_WORK = 20000000 }; /* operations passed; then every partner joins openly */

/* The reads that one set of definitions reaches. */
struct audience {
    set_id facts;
    bool is_remote;
    ids reads;
};

struct partner {
    op_id op;
    struct cause cause;
};

struct slice_memory {
    const struct definitions *definitions;
    struct sets *fact_sets;
    set_id many;
    set_id *touched;    /* by instance */
    struct rows onward; /* of blocks */
    set_id *followed;   /* by source: the objects whose partners have been found */
    set_id *carried;    /* by source: those of them that flow on */
    uint32_t *wanted;   /* by operation: an index of `partners`, or NONE */
    bool *is_partial; /* by source: a criterion that is in no visit, being followed only in part */
    VEC(struct partner) partners;
    ids pending; /* visits with dirty blocks */
    uint32_t work;

    /* Going backward. */
    set_id remote, own; /* the facts whose writes have joined; are wanted */
    set_id initial;     /* the facts of the starting values of statics */
    struct map objects_of;

    /* Going forward. */
    struct rows facts_of; /* by site */
    set_id tainted, announced;
    op_id *writer; /* by tainted fact */
    VEC(struct audience) audiences;
};

static bool is_memory(const struct resolved *program, const struct op *op)
{
    return (op_is_access(op) || op->action == DO_DECLARE) && op->objects &&
           !object_is_private(program, set_first(program->sets, op->objects));
}

static bool is_source(const struct slicer *slicer, const struct op *op)
{
    return (op->action == DO_READ) == slicer->is_backward;
}

static void find_audiences(struct slicer *slicer)
{
    struct slice_memory *memory = slicer->memory;
    const struct resolved *program = slicer->program;
    struct map index = {0};
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        if (op->action != DO_READ || !is_memory(program, op) ||
            !op_is_reached(slicer->owner->paths, id))
            continue;
        for (enum origin_kind origin = FROM_OWN_THREAD; origin <= FROM_OTHER_THREAD; origin++) {
            const set_id facts = chains_facts(slicer->chains, id, op->objects, origin);
            uint32_t *found = map_at(slicer->pool, &index, pair_key(facts, origin));
            if (*found == NONE)
                *found = PUSH(slicer->pool, memory->audiences,
                              (struct audience){facts, origin == FROM_OTHER_THREAD, {0}});
            PUSH(slicer->pool, memory->audiences.at[*found].reads, id);
        }
        task_tick(&slicer->owner->task);
    }
}

static void index_facts(struct slicer *slicer)
{
    struct slice_memory *memory = slicer->memory;
    const uint32_t count = memory->definitions->atoms.count;
    pairs sites = {0};
    ids initial = {0};
    for (uint32_t fact = 0; fact < count; fact++) {
        const struct op *op = &slicer->program->ops.at[memory->definitions->atoms.at[fact].op];
        PUSH(slicer->pool, sites, (struct pair){op->site, fact});
        if (op->step == NO_STEP)
            PUSH(slicer->pool, initial, fact);
    }
    memory->facts_of = rows_from(slicer->pool, slicer->program->site_count, &sites, false);
    memory->initial = set_from(memory->fact_sets, initial.at, initial.count);
    memory->writer = NEW(slicer->pool, op_id, count);
}

void memory_start(struct slicer *slicer)
{
    const struct resolved *program = slicer->program;
    const lf_solution *solution = chains_solution(slicer->chains);
    struct pool *pool = slicer->pool;
    const pairs edges = taken_edges(pool, slicer->owner->paths);
    ids visible = {0}, many = {0};
    for (object_id object = 0; object < program->objects.count; object++) {
        if (!object_is_private(program, object))
            PUSH(pool, visible, object);
        if (program->objects.at[object].is_many)
            PUSH(pool, many, object);
    }
    slicer->memory = NEW(pool, struct slice_memory, 1);
    *slicer->memory = (struct slice_memory){
        .definitions = &solution->definitions,
        .fact_sets = solution->sides[IN_ENGINE].sets,
        .many = set_from(program->sets, many.at, many.count),
        .touched =
            touched_by_instances(slicer->owner, set_from(program->sets, visible.at, visible.count),
                                 !slicer->is_backward, pool),
        .onward = rows_from(pool, program->blocks.count, &edges, slicer->is_backward),
        .followed = NEW(pool, set_id, program->ops.count),
        .carried = NEW(pool, set_id, program->ops.count),
        .is_partial = NEW(pool, bool, program->ops.count),
        .wanted = new_nones(pool, program->ops.count)};
    index_facts(slicer);
}

/* Has a block of a visit passed again, with more objects flowing into it. */
static void wake(struct slicer *slicer, uint32_t id, block_id block, set_id objects, bool is_forced)
{
    struct visit *visit = &slicer->visits.at[id];
    const struct instance *instance = &slicer->program->instances.at[visit->instance];
    if (!visit->inflow) {
        visit->inflow = NEW(slicer->pool, set_id, instance->block_count);
        visit->asked = NEW(slicer->pool, set_id, instance->block_count);
        visit->is_dirty = NEW(slicer->pool, bool, instance->block_count);
    }
    const uint32_t index = block - instance->first_block;
    objects = set_union(slicer->program->sets, visit->inflow[index], objects);
    if (objects == visit->inflow[index] && !is_forced)
        return;
    visit->inflow[index] = objects;
    visit->is_dirty[index] = true;
    if (!visit->is_queued)
        PUSH(slicer->pool, slicer->memory->pending, id);
    visit->is_queued = true;
}

static void add_openly(struct slicer *slicer, op_id op, struct cause cause)
{
    slicer_add(slicer, slicer_open(slicer, slicer->program->ops.at[op].instance), op, cause);
}

static void add_partner(struct slicer *slicer, op_id id, struct cause cause)
{
    struct slice_memory *memory = slicer->memory;
    const struct op *op = &slicer->program->ops.at[id];
    if (cause.reason == LF_BY_THREAD && op->action == DO_DECLARE)
        add_openly(slicer, id, (struct cause){LF_BY_DATA, cause.op, cause.object});
    else if (cause.reason == LF_BY_THREAD || memory->work > MOST_WORK)
        add_openly(slicer, id, cause);
    if (cause.reason == LF_BY_THREAD || memory->wanted[id] != NONE)
        return;
    memory->wanted[id] = PUSH(slicer->pool, memory->partners, (struct partner){id, cause});
    const ids visits = slicer->instances[op->instance].visits;
    for (uint32_t i = 0; i < visits.count; i++)
        if (slicer->visits.at[visits.at[i]].inflow)
            wake(slicer, visits.at[i], op->block, EMPTY, true);
}

/* A free supplies no value, so it is left out. */
static void add_writers(struct slicer *slicer, set_id facts, struct cause cause, set_id objects)
{
    const struct resolved *program = slicer->program;
    const struct definitions *definitions = slicer->memory->definitions;
    FOR_SET (fact, slicer->memory->fact_sets, facts) {
        const struct atom atom = definitions->atoms.at[fact];
        cause.object =
            set_first(program->sets, set_intersect(program->sets, atom.objects, objects));
        FOR_ROW (write, &definitions->sites, program->ops.at[atom.op].site)
            if (!(program->ops.at[write].flags & IS_FREE) &&
                set_meets(program->sets, program->ops.at[write].objects, atom.objects))
                add_partner(slicer, write, cause);
    }
}

static set_id objects_of(struct slicer *slicer, set_id facts)
{
    struct slice_memory *memory = slicer->memory;
    set_id objects = map_get(&memory->objects_of, facts);
    if (objects != NO_SET)
        return objects;
    objects = EMPTY;
    FOR_SET (fact, memory->fact_sets, facts)
        objects =
            set_union(slicer->program->sets, objects, memory->definitions->atoms.at[fact].objects);
    map_put(slicer->pool, &memory->objects_of, facts, objects);
    return objects;
}

/* Returns the objects that have writers yet to be met. */
static set_id follow_read(struct slicer *slicer, op_id read, set_id objects)
{
    struct slice_memory *memory = slicer->memory;
    struct sets *sets = memory->fact_sets, *object_sets = slicer->program->sets;
    set_id remote = chains_facts(slicer->chains, read, objects, FROM_OTHER_THREAD),
           own = chains_facts(slicer->chains, read, objects, FROM_OWN_THREAD);
    FOR_SET (fact, sets, set_intersect(sets, set_union(sets, own, remote), memory->initial)) {
        const struct atom atom = memory->definitions->atoms.at[fact];
        FOR_SET (object, object_sets, set_intersect(object_sets, atom.objects, objects))
            slicer_list(slicer, atom.op, (struct cause){LF_BY_DATA, read, object});
    }
    remote = set_minus(sets, set_minus(sets, remote, memory->remote), memory->initial);
    memory->remote = set_union(sets, memory->remote, remote);
    own = set_minus(sets, set_minus(sets, own, memory->remote), memory->initial);
    add_writers(slicer, remote, (struct cause){LF_BY_THREAD, read, NO_OBJECT}, objects);
    add_writers(slicer, set_minus(sets, own, memory->own),
                (struct cause){LF_BY_DATA, read, NO_OBJECT}, objects);
    memory->own = set_union(sets, memory->own, own);
    return set_intersect(object_sets, objects_of(slicer, own), objects);
}

static set_id follow_write(struct slicer *slicer, op_id write, set_id objects)
{
    struct slice_memory *memory = slicer->memory;
    FOR_ROW (fact, &memory->facts_of, slicer->program->ops.at[write].site) {
        if (!set_meets(slicer->program->sets, memory->definitions->atoms.at[fact].objects,
                       objects) ||
            set_has(memory->fact_sets, memory->tainted, fact))
            continue;
        memory->tainted = set_add(memory->fact_sets, memory->tainted, fact);
        memory->writer[fact] = write;
    }
    return objects;
}

/* Finds the readers of the writes that have joined since the last call. */
static void announce_writes(struct slicer *slicer)
{
    struct slice_memory *memory = slicer->memory;
    struct sets *sets = memory->fact_sets, *object_sets = slicer->program->sets;
    const set_id news = set_minus(sets, memory->tainted, memory->announced);
    if (!memory->announced)
        find_audiences(slicer);
    memory->announced = memory->tainted;
    for (uint32_t i = 0; i < memory->audiences.count; i++) {
        struct audience *audience = &memory->audiences.at[i];
        if (!set_meets(sets, audience->facts, news))
            continue;
        const uint32_t fact = set_first(sets, set_intersect(sets, audience->facts, news));
        for (uint32_t j = 0; j < audience->reads.count; j++) {
            const op_id read = audience->reads.at[j];
            const set_id objects = set_intersect(object_sets, slicer->program->ops.at[read].objects,
                                                 memory->definitions->atoms.at[fact].objects);
            add_partner(slicer, read,
                        (struct cause){audience->is_remote ? LF_BY_THREAD : LF_BY_DATA,
                                       memory->writer[fact], set_first(object_sets, objects)});
        }
        audience->facts = EMPTY;
    }
}

void memory_follow(struct slicer *slicer, uint32_t visit, op_id id, set_id objects)
{
    struct slice_memory *memory = slicer->memory;
    struct sets *sets = slicer->program->sets;
    const struct op *op = &slicer->program->ops.at[id];
    if (!is_memory(slicer->program, op) || !is_source(slicer, op))
        return;
    const set_id news = set_minus(sets, objects, memory->followed[id]);
    memory->followed[id] = set_union(sets, memory->followed[id], news);
    memory->is_partial[id] |= objects != op->objects;
    if (news)
        memory->carried[id] = set_union(sets, memory->carried[id],
                                        slicer->is_backward ? follow_read(slicer, id, news)
                                                            : follow_write(slicer, id, news));
    if (memory->carried[id])
        wake(slicer, visit, op->block, EMPTY, true);
}

void memory_return(struct slicer *slicer, uint32_t visit, op_id call, set_id objects)
{
    if (objects)
        FOR_ROW (next, &slicer->memory->onward, slicer->program->ops.at[call].block)
            wake(slicer, visit, next, objects, false);
}

static block_id end_block(const struct slicer *slicer, instance_id id, bool is_onward)
{
    const struct instance *instance = &slicer->program->instances.at[id];
    return is_onward == slicer->is_backward ? instance->first_block
                                            : slicer->program->ops.at[instance->exit].block;
}

static void leave(struct slicer *slicer, uint32_t id, set_id objects)
{
    const struct resolved *program = slicer->program;
    const struct visit visit = slicer->visits.at[id];
    objects = set_union(program->sets, visit.outflow, objects);
    if (objects == visit.outflow)
        return;
    slicer->visits.at[id].outflow = objects;
    for (uint32_t i = 0; i < visit.callers.count; i++)
        memory_return(slicer, visit.callers.at[i].from, visit.callers.at[i].to, objects);
    FOR_ROW (call, &program->callers, visit.instance)
        if (visit.is_open && op_is_reached(slicer->owner->paths, call))
            memory_return(slicer, slicer_open(slicer, program->ops.at[call].instance), call,
                          objects);
}

/* Sends into the callee the objects that it touches, and returns the others. */
static set_id pass_call(struct slicer *slicer, uint32_t id, op_id call, uint32_t index)
{
    struct sets *sets = slicer->program->sets;
    const struct visit visit = slicer->visits.at[id];
    const instance_id callee = slicer->program->ops.at[call].target;
    const set_id inside = set_intersect(sets, visit.inflow[index], slicer->memory->touched[callee]),
                 news = set_minus(sets, inside, visit.asked[index]);
    visit.asked[index] = inside;
    if (news)
        wake(slicer, slicer_enter(slicer, id, call, NONE, news), end_block(slicer, callee, false),
             news, false);
    return set_minus(sets, visit.inflow[index], slicer->memory->touched[callee]);
}

static set_id pass_access(struct slicer *slicer, uint32_t visit, op_id id, set_id objects)
{
    struct slice_memory *memory = slicer->memory;
    struct sets *sets = slicer->program->sets;
    const struct op *op = &slicer->program->ops.at[id];
    if (memory->wanted[id] != NONE && set_meets(sets, objects, op->objects))
        slicer_add(slicer, visit, id, memory->partners.at[memory->wanted[id]].cause);
    if (op->action != DO_READ && op->flags & IS_SURE && set_meets(sets, objects, op->objects))
        objects = set_minus(sets, objects, set_minus(sets, op->objects, memory->many));
    if (memory->carried[id] && (slicer->visits.at[visit].has[slicer->vertex_of[id]] ||
                                (slicer->visits.at[visit].is_open && memory->is_partial[id])))
        objects = set_union(sets, objects, memory->carried[id]);
    return objects;
}

static void pass_block(struct slicer *slicer, uint32_t visit, uint32_t index)
{
    const struct resolved *program = slicer->program;
    const instance_id instance = slicer->visits.at[visit].instance;
    const block_id block = program->instances.at[instance].first_block + index;
    const uint32_t count = program->blocks.at[block].count;
    set_id objects = slicer->visits.at[visit].inflow[index];
    slicer->visits.at[visit].is_dirty[index] = false;
    slicer->memory->work += count;
    for (uint32_t i = 0; i < count; i++) {
        const op_id op = block_op(program, block, slicer->is_backward ? count - 1 - i : i);
        if (program->ops.at[op].action == DO_CALL)
            objects = pass_call(slicer, visit, op, index);
        else if (op_is_access(&program->ops.at[op]) || program->ops.at[op].action == DO_DECLARE)
            objects = pass_access(slicer, visit, op, objects);
    }
    memory_return(slicer, visit, block_op(program, block, 0), objects);
    if (block == end_block(slicer, instance, true))
        leave(slicer, visit, objects);
    task_tick(&slicer->owner->task);
}

/* Passes the dirty blocks of the visits that are pending now, each in the onward order. */
static void pass_pending(struct slicer *slicer)
{
    struct slice_memory *memory = slicer->memory;
    ids batch = memory->pending;
    memory->pending = (ids){0};
    for (uint32_t i = 0; i < batch.count && memory->work <= MOST_WORK; i++) {
        const uint32_t visit = batch.at[i];
        const uint32_t count =
            slicer->program->instances.at[slicer->visits.at[visit].instance].block_count;
        slicer->visits.at[visit].is_queued = false;
        for (uint32_t j = 0; j < count; j++) {
            const uint32_t index = slicer->is_backward ? count - 1 - j : j;
            if (slicer->visits.at[visit].is_dirty[index])
                pass_block(slicer, visit, index);
        }
    }
    DROP(slicer->pool, batch);
    for (uint32_t i = 0; memory->work > MOST_WORK && i < memory->partners.count; i++)
        add_openly(slicer, memory->partners.at[i].op, memory->partners.at[i].cause);
}

bool memory_advance(struct slicer *slicer)
{
    struct slice_memory *memory = slicer->memory;
    if (memory->tainted != memory->announced)
        announce_writes(slicer);
    else if (memory->pending.count > 0 && memory->work <= MOST_WORK)
        pass_pending(slicer);
    else
        return false;
    return true;
}
