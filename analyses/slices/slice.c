/* Slices: the closure of a criterion under dependence, with calls matched to returns.
 *
 * A callee is visited once for each port or set of objects that some call wants followed, and what
 * comes out of that visit goes back to those calls alone. */
#include "analyses/slices/slicer.h"

#include <stdlib.h>

enum { MOST_VISITS = 12 }; /* of one instance; further purposes share one */

struct lf_slice {
    struct pool *pool;
    VEC(lf_slice_line) lines;
};

const char *lf_reason_name(lf_reason reason)
{
    static const char *const NAMES[] = {"criterion", "data", "cross-thread",
                                        "control",   "call", "order"};
    return NAMES[reason < LENGTH(NAMES) ? reason : LF_BY_CRITERION];
}

void lf_slice_free(lf_slice *slice)
{
    if (slice)
        pool_free(slice->pool);
}

uint32_t lf_slice_count(const lf_slice *slice)
{
    return slice->lines.count;
}

const lf_slice_line *lf_slice_at(const lf_slice *slice, uint32_t index)
{
    return index < slice->lines.count ? &slice->lines.at[index] : NULL;
}

/* Made-up code, and the skips at a function's braces, are on no line. */
static bool has_line(const struct slicer *slicer, op_id id)
{
    const struct op *op = &slicer->program->ops.at[id];
    return op->step != NO_STEP && (op->action != DO_NOTHING ||
                                   flow_step(slicer->program->flow, op->step)->kind != STEP_SKIP);
}

void slicer_list(struct slicer *slicer, op_id id, struct cause cause)
{
    const struct resolved *program = slicer->program;
    const struct op *op = &program->ops.at[id];
    function_id function = NO_FUNCTION;
    struct place place = {NO_FILE, 0, 0};
    if (has_line(slicer, id)) {
        place = flow_step(program->flow, op->step)->place;
        function = flow_step(program->flow, op->step)->function;
    } else if (op->action == DO_DECLARE && cause.object != NO_OBJECT) {
        place = base_place(program, object_base(program, cause.object), &function);
    }
    if (place.line == 0)
        return;
    uint32_t *index = map_at(slicer->pool, &slicer->lines, pair_key(place.file, place.line));
    if (*index == NONE)
        *index = PUSH(slicer->slice->pool, slicer->slice->lines,
                      (lf_slice_line){program_place(slicer->owner, place, function), cause.reason,
                                      cause.op == NO_OP ? (lf_place){"", "", 0, 0}
                                                        : op_place(slicer->owner, cause.op),
                                      cause.object});
}

static uint32_t visit_new(struct slicer *slicer, instance_id instance, bool is_open)
{
    struct sliced_instance *sliced = &slicer->instances[instance];
    if (!sliced->graph)
        sliced->graph = dependences_new(slicer->chains, instance, slicer->is_backward,
                                        slicer->vertex_of, slicer->pool);
    const uint32_t id =
        PUSH(slicer->pool, slicer->visits,
             (struct visit){.instance = instance,
                            .is_open = is_open,
                            .has = NEW(slicer->pool, bool, sliced->graph->vertices.count)});
    PUSH(slicer->pool, sliced->visits, id);
    return id;
}

uint32_t slicer_open(struct slicer *slicer, instance_id instance)
{
    if (slicer->instances[instance].open == NONE)
        slicer->instances[instance].open = visit_new(slicer, instance, true);
    return slicer->instances[instance].open;
}

/* The open visit has all the consequences that any other could have. */
static void reach(struct slicer *slicer, uint32_t id, uint32_t index, struct cause cause)
{
    struct visit *visit = &slicer->visits.at[id];
    const struct sliced_instance *sliced = &slicer->instances[visit->instance];
    if (visit->has[index] || (sliced->open != NONE && slicer->visits.at[sliced->open].has[index]))
        return;
    const op_id op = sliced->graph->vertices.at[index].op;
    visit->has[index] = true;
    if (op != NO_OP && !slicer->is_in[op]) {
        slicer->is_in[op] = true;
        slicer_list(slicer, op, cause);
    }
    PUSH(slicer->pool, slicer->queue,
         (struct arrived){id, index, op != NO_OP && has_line(slicer, op) ? op : cause.op});
}

void slicer_add(struct slicer *slicer, uint32_t visit, op_id op, struct cause cause)
{
    reach(slicer, visit, slicer->vertex_of[op], cause);
}

static bool enters_callee(const struct slicer *slicer, uint32_t port)
{
    return (port < PORT_ENTRY) == slicer->is_backward;
}

static struct cause port_cause(uint32_t port, op_id op)
{
    return (struct cause){port == PORT_ENTRY     ? LF_BY_CALL
                          : port == PORT_RETURNS ? LF_BY_CONTROL
                                                 : LF_BY_DATA,
                          op, NO_OBJECT};
}

static uint32_t visit_for(struct slicer *slicer, instance_id instance, uint32_t port,
                          set_id objects)
{
    struct sliced_instance *sliced = &slicer->instances[instance];
    const uint32_t key[] = {instance, port, objects},
                   purpose = intern(slicer->pool, &slicer->purposes, key, sizeof key);
    if (purpose < slicer->visit_of.count)
        return slicer->visit_of.at[purpose];
    const bool is_merged = port == NONE && sliced->visits.count >= MOST_VISITS;
    if (is_merged && sliced->merged == NONE)
        sliced->merged = visit_new(slicer, instance, false);
    PUSH(slicer->pool, slicer->visit_of,
         is_merged ? sliced->merged : visit_new(slicer, instance, false));
    return LAST(slicer->visit_of);
}

uint32_t slicer_enter(struct slicer *slicer, uint32_t visit, op_id call, uint32_t port,
                      set_id objects)
{
    const instance_id instance = slicer->program->ops.at[call].target;
    const uint32_t callee = visit_for(slicer, instance, port, objects),
                   key[] = {callee, visit, call}, known = slicer->requests.items.count;
    if (intern(slicer->pool, &slicer->requests, key, sizeof key) < known)
        return callee;
    PUSH(slicer->pool, slicer->visits.at[callee].callers, (struct pair){visit, call});
    for (uint32_t out = 0; out < slicer->instances[instance].graph->port_count; out++)
        if (slicer->visits.at[callee].has[out] && !enters_callee(slicer, out))
            reach(slicer, visit, slicer->vertex_of[call] + 1 + out,
                  port_cause(out, slicer->program->instances.at[instance].entry));
    memory_return(slicer, visit, call, slicer->visits.at[callee].outflow);
    return callee;
}

static void reach_openly(struct slicer *slicer, struct vertex vertex, struct cause cause)
{
    if (!op_is_reached(slicer->owner->paths, vertex.op))
        return;
    const uint32_t visit = slicer_open(slicer, slicer->program->ops.at[vertex.op].instance);
    reach(slicer, visit, slicer->vertex_of[vertex.op] + (vertex.port == NONE ? 0 : 1 + vertex.port),
          cause);
}

static void leave_callee(struct slicer *slicer, uint32_t id, uint32_t port, op_id cause)
{
    const struct visit visit = slicer->visits.at[id];
    for (uint32_t i = 0; i < visit.callers.count; i++)
        reach(slicer, visit.callers.at[i].from,
              slicer->vertex_of[visit.callers.at[i].to] + 1 + port, port_cause(port, cause));
    if (visit.is_open)
        FOR_ROW (call, &slicer->program->callers, visit.instance)
            reach_openly(slicer, (struct vertex){call, port}, port_cause(port, cause));
}

static void expand(struct slicer *slicer, struct arrived at)
{
    const struct dependences *graph = slicer->instances[slicer->visits.at[at.visit].instance].graph;
    const struct vertex vertex = graph->vertices.at[at.vertex];
    FOR_ROW (index, &graph->out, at.vertex) {
        const struct dependence next = graph->all.at[index];
        reach(slicer, at.visit, next.to, (struct cause){next.reason, at.cause, next.object});
    }
    if (vertex.op == NO_OP) {
        if (!enters_callee(slicer, vertex.port))
            leave_callee(slicer, at.visit, vertex.port, at.cause);
        return;
    }
    const struct op *op = &slicer->program->ops.at[vertex.op];
    FOR_ROW (index, &slicer->far, vertex.op) {
        const struct far_link link = slicer->far_links.at[index];
        if (link.from.port == vertex.port)
            reach_openly(slicer, link.to, (struct cause){link.reason, at.cause, NO_OBJECT});
    }
    if (vertex.port == NONE)
        memory_follow(slicer, at.visit, vertex.op, op->objects);
    else if (op->action == DO_CALL && enters_callee(slicer, vertex.port))
        reach(slicer, slicer_enter(slicer, at.visit, vertex.op, vertex.port, EMPTY), vertex.port,
              port_cause(vertex.port, at.cause));
}

static set_id matching(struct slicer *slicer, set_id objects, const char *name)
{
    set_id found = EMPTY;
    FOR_SET (object, slicer->program->sets, objects)
        if (lf_object_matches(slicer->owner, object, name))
            found = set_add(slicer->program->sets, found, object);
    return found;
}

/* An access of which only some objects are wanted stays out of its visit, so that a dependence can
 * still bring in the whole of it. */
static void start_partly(struct slicer *slicer, uint32_t visit, op_id op, set_id objects)
{
    const struct dependences *graph = slicer->instances[slicer->visits.at[visit].instance].graph;
    slicer->is_in[op] = true;
    FOR_ROW (index, &graph->out, slicer->vertex_of[op]) {
        const struct dependence next = graph->all.at[index];
        if (next.object == NO_OBJECT || set_has(slicer->program->sets, objects, next.object))
            reach(slicer, visit, next.to, (struct cause){next.reason, op, next.object});
    }
    memory_follow(slicer, visit, op, objects);
}

static void start_at(struct slicer *slicer, op_id id, const char *name)
{
    const struct op *op = &slicer->program->ops.at[id];
    const struct cause cause = {LF_BY_CRITERION, NO_OP, NO_OBJECT};
    const uint32_t visit = slicer_open(slicer, op->instance);
    const set_id objects = name ? matching(slicer, op->objects, name) : op->objects;
    if (name && !objects)
        return;
    if (objects != op->objects) {
        start_partly(slicer, visit, id, objects);
        return;
    }
    const struct dependences *graph = slicer->instances[op->instance].graph;
    for (uint32_t index = slicer->vertex_of[id];
         index < graph->vertices.count && graph->vertices.at[index].op == id; index++)
        if (graph->vertices.at[index].port >= PORT_ENTRY)
            reach(slicer, visit, index, cause);
}

static int compare_lines(const void *a, const void *b)
{
    return place_compare(((const lf_slice_line *)a)->place, ((const lf_slice_line *)b)->place);
}

static void close_over(struct slicer *slicer, lf_list criterion, const char *object)
{
    for (uint32_t i = 0; i < criterion.count; i++)
        if (op_is_reached(slicer->owner->paths, criterion.at[i]))
            slicer_list(slicer, criterion.at[i], (struct cause){LF_BY_CRITERION, NO_OP, NO_OBJECT});
    for (uint32_t i = 0; i < criterion.count; i++)
        if (op_is_reached(slicer->owner->paths, criterion.at[i]))
            start_at(slicer, criterion.at[i], object);
    do {
        for (uint32_t i = 0; i < slicer->queue.count; i++) {
            expand(slicer, slicer->queue.at[i]);
            task_tick(&slicer->owner->task);
        }
        slicer->queue.count = 0;
    } while (memory_advance(slicer));
}

static lf_slice *make_slice(lf_chains *chains, lf_list criterion, const char *object,
                            bool is_backward)
{
    lf_program *owner = chains_program(chains);
    const struct resolved *program = &owner->resolved;
    double since = task_cpu_seconds();
    struct pool *pool = pool_new(&owner->task), *kept = pool_new(&owner->task);
    struct slicer slicer = {.chains = chains,
                            .owner = owner,
                            .program = program,
                            .pool = pool,
                            .slice = NEW(kept, lf_slice, 1),
                            .is_backward = is_backward,
                            .instances =
                                NEW(pool, struct sliced_instance, program->instances.count),
                            .vertex_of = NEW(pool, uint32_t, program->ops.count),
                            .is_in = NEW(pool, bool, program->ops.count)};
    lf_slice *slice = slicer.slice;
    slice->pool = kept;
    for (instance_id id = 0; id < program->instances.count; id++)
        slicer.instances[id].open = slicer.instances[id].merged = NONE;
    slicer_link_threads(&slicer);
    memory_start(&slicer);
    close_over(&slicer, criterion, object);
    slicer_list_order(&slicer);
    if (slice->lines.count > 0)
        qsort(slice->lines.at, slice->lines.count, sizeof *slice->lines.at, compare_lines);
    pool_free(pool);
    program_time(owner, "slice", &since);
    return slice;
}

lf_slice *lf_slice_new(lf_chains *chains, lf_list criterion, const char *object,
                       lf_direction direction, lf_error *error)
{
    lf_program *program = chains_program(chains);
    GUARD(program, error, NULL);
    program_require(program);
    for (uint32_t i = 0; i < criterion.count; i++)
        if (criterion.at[i] >= program->resolved.ops.count)
            task_fail(&program->task, FAULT_USAGE, "no such step (%u)", criterion.at[i]);
    return make_slice(chains, criterion, object, direction == LF_BACKWARD);
}
