/* Finds where values may flow, ignoring the order of steps. This spares the search for atomicity
 * violations nearly every read. */
#include "analyses/faults/value_flow.h"

#include "analyses/program/operands.h"

struct plumber {
    struct carriers carriers;
    const struct resolved *program;
    const struct flow *flow;
    struct pool *pool;
    pairs edges;
    pairs stores; /* a vertex, and the shared objects that it is stored in */
    struct map hubs;
    uint32_t vertex_count;
    ids temps;
};

uint32_t argument_carrier(const struct carriers *carriers, const struct flow *flow,
                          function_id callee, uint32_t index)
{
    const struct function *function = &flow->functions.at[callee];
    return index < function->parameter_count ? function->first_temp + index
                                             : function_carrier(carriers, callee, CARRIER_REST);
}

static void pipe_to(struct plumber *plumber, uint32_t from, uint32_t to)
{
    if (from != NONE && to != NONE)
        PUSH(plumber->pool, plumber->edges, (struct pair){from, to});
}

static void pipe_expr(struct plumber *plumber, expr_id expr, uint32_t to)
{
    plumber->temps.count = 0;
    expr_temps(plumber->flow, expr, plumber->pool, &plumber->temps);
    for (uint32_t i = 0; i < plumber->temps.count; i++)
        pipe_to(plumber, plumber->temps.at[i], to);
}

/* One vertex for all the reads, or all the writes, of a set of objects. */
static uint32_t hub_of(struct plumber *plumber, set_id objects, bool is_write)
{
    struct sets *sets = plumber->program->sets;
    uint32_t *slot = map_at(plumber->pool, &plumber->hubs, pair_key(objects, is_write));
    if (*slot != NONE)
        return *slot;
    const uint32_t hub = *slot = plumber->vertex_count++;
    const set_id locals = set_intersect(sets, objects, plumber->carriers.locals);
    FOR_SET (object, sets, locals) {
        const uint32_t carrier = plumber->carriers.first_object + object;
        pipe_to(plumber, is_write ? hub : carrier, is_write ? carrier : hub);
    }
    if (is_write)
        PUSH(plumber->pool, plumber->stores,
             (struct pair){hub, set_intersect(sets, objects, plumber->carriers.shared)});
    return hub;
}

static void pipe_call(struct plumber *plumber, const struct op *op, const struct step *step)
{
    const struct carriers *carriers = &plumber->carriers;
    const uint32_t library = function_carrier(carriers, step->function, CARRIER_LIBRARY);
    if (op->action == DO_CALL && !(op->flags & IS_CALLBACK)) {
        const function_id callee = plumber->program->instances.at[op->target].function;
        for (uint32_t i = 0; i < step->argument_count; i++)
            pipe_expr(plumber, flow_argument(plumber->flow, step, i),
                      argument_carrier(carriers, plumber->flow, callee, i));
        pipe_to(plumber, function_carrier(carriers, callee, CARRIER_RESULT), step->result);
    } else if (op->action == DO_EXTERNAL) {
        for (uint32_t i = 0; i < step->argument_count; i++)
            pipe_expr(plumber, flow_argument(plumber->flow, step, i), library);
        pipe_to(plumber, library, step->result);
    } else if (op->action == DO_CREATE) {
        pipe_expr(plumber, plumber->program->threads.at[op->target].argument,
                  carriers->among_threads);
    } else if (op->action == DO_JOIN) {
        pipe_to(plumber, carriers->among_threads + 1, library);
    } else if (op->action == DO_READ) {
        pipe_to(plumber, hub_of(plumber, op->objects, false), library);
    } else if (op_stores(op)) {
        pipe_to(plumber, library, hub_of(plumber, op->objects, true));
    }
}

static void pipe_step(struct plumber *plumber, const struct op *op, const struct step *step)
{
    const struct carriers *carriers = &plumber->carriers;
    if (step->kind == STEP_CALL) {
        pipe_call(plumber, op, step);
    } else if (step->kind == STEP_LOAD) {
        pipe_expr(plumber, step->address, step->result);
        pipe_to(plumber, hub_of(plumber, op->objects, false), step->result);
    } else if (step->kind == STEP_STORE) {
        pipe_expr(plumber, step->value, hub_of(plumber, op->objects, true));
    } else if (step->kind == STEP_ASSIGN) {
        pipe_expr(plumber, step->value, step->result);
    } else if (step->kind == STEP_VA_ARG) {
        pipe_to(plumber, function_carrier(carriers, step->function, CARRIER_REST), step->result);
    } else if (step->kind == STEP_RETURN) {
        pipe_expr(plumber, step->value, function_carrier(carriers, step->function, CARRIER_RESULT));
    }
}

static void pipe_threads(struct plumber *plumber)
{
    const struct resolved *program = plumber->program;
    const struct carriers *carriers = &plumber->carriers;
    for (thread_id thread = 1; thread < program->threads.count; thread++) {
        const op_id call = thread_routine(program, thread);
        const function_id routine =
            call == NO_OP ? NO_FUNCTION
                          : program->instances.at[program->ops.at[call].target].function;
        if (routine == NO_FUNCTION)
            continue;
        pipe_to(plumber, carriers->among_threads,
                argument_carrier(carriers, plumber->flow, routine, 0));
        pipe_to(plumber, function_carrier(carriers, routine, CARRIER_RESULT),
                carriers->among_threads + 1);
    }
}

static void sort_objects(struct plumber *plumber)
{
    const struct resolved *program = plumber->program;
    ids locals = {0}, shared = {0};
    for (object_id object = 0; object < program->objects.count; object++) {
        const struct base *base = object_base(program, object);
        const struct type *type = flow_type(
            program->flow, program->locations.at[program->objects.at[object].location].type);
        if (base->is_shared)
            PUSH(plumber->pool, shared, object);
        if (!base->is_shared || base->storage == STORAGE_AUTOMATIC ||
            !program->objects.at[object].is_many || type->kind != TYPE_POINTER)
            PUSH(plumber->pool, locals, object);
    }
    plumber->carriers.locals = set_from(program->sets, locals.at, locals.count);
    plumber->carriers.shared = set_from(program->sets, shared.at, shared.count);
}

static void find_sinks(struct plumber *plumber, struct pool *pool)
{
    struct sets *sets = plumber->program->sets;
    const struct rows graph = plumber->carriers.graph =
        rows_from(pool, plumber->vertex_count, &plumber->edges, false);
    const struct components groups = plumber->carriers.groups = graph_components(pool, &graph);
    set_id *sinks = NEW(plumber->pool, set_id, groups.count);
    for (uint32_t i = 0; i < plumber->stores.count; i++) {
        set_id *sum = &sinks[groups.of[plumber->stores.at[i].from]];
        *sum = set_union(sets, *sum, plumber->stores.at[i].to);
    }
    for (uint32_t i = 0; i < plumber->vertex_count; i++) {
        set_id *sum = &sinks[groups.of[groups.nodes[i]]];
        FOR_ROW (next, &graph, groups.nodes[i])
            *sum = set_union(sets, *sum, sinks[groups.of[next]]);
    }
    for (uint32_t carrier = 0; carrier < plumber->carriers.count; carrier++)
        plumber->carriers.sinks[carrier] = sinks[groups.of[carrier]];
}

void carriers_spread(const struct carriers *carriers, struct sets *sets, struct pool *pool,
                     set_id *objects)
{
    const uint32_t count = carriers->graph.count, *nodes = carriers->groups.nodes;
    uint32_t *ranks = NEW(pool, uint32_t, count);
    struct worklist pending = worklist_new(pool, count);
    for (uint32_t i = 0; i < count; i++) {
        ranks[nodes[i]] = count - 1 - i;
        if (objects[nodes[i]])
            worklist_add(&pending, count - 1 - i);
    }
    for (uint32_t rank; (rank = worklist_take(&pending)) != NONE;) {
        const uint32_t vertex = nodes[count - 1 - rank];
        set_id onward = objects[vertex];
        if (vertex >= carriers->first_object && vertex < carriers->first_function)
            onward = set_minus(sets, onward, set_of(sets, vertex - carriers->first_object));
        FOR_ROW (next, &carriers->graph, vertex) {
            if (set_within(sets, onward, objects[next]))
                continue;
            objects[next] = set_union(sets, objects[next], onward);
            worklist_add(&pending, ranks[next]);
        }
        task_tick(pool_task(pool));
    }
}

/* Steps are in reverse postorder, so a life ends at the last use, unless a loop begins within it.
 */
static void find_lives(struct plumber *plumber, struct life *lives)
{
    const struct flow *flow = plumber->flow;
    step_id loop = 0;
    for (temp_id temp = 0; temp < flow->temps.count; temp++)
        lives[temp].first = NO_STEP;
    for (step_id id = 0; id < flow->steps.count; id++) {
        const struct step *step = flow_step(flow, id);
        loop = step->flags & STEP_LOOP_HEAD ? id : loop;
        plumber->temps.count = 0;
        expr_temps(flow, step->address, plumber->pool, &plumber->temps);
        expr_temps(flow, step->value, plumber->pool, &plumber->temps);
        for (uint32_t i = 0; i < step->argument_count; i++)
            expr_temps(flow, flow_argument(flow, step, i), plumber->pool, &plumber->temps);
        for (uint32_t i = 0; i < plumber->temps.count; i++) {
            struct life *life = &lives[plumber->temps.at[i]];
            if (life->first == NO_STEP) /* a parameter */
                life->first = flow->functions.at[step->function].entry;
            life->last = loop > life->first ? NO_STEP : MAX(life->last, id);
        }
        if (step->result != NO_TEMP)
            lives[step->result].first = MIN(lives[step->result].first, id);
    }
}

struct carriers carriers_find(const lf_program *owner, struct pool *pool)
{
    const struct resolved *program = &owner->resolved;
    const struct flow *flow = &owner->flow;
    struct plumber plumber = {.program = program, .flow = flow, .pool = pool_new(pool_task(pool))};
    struct carriers *carriers = &plumber.carriers;
    carriers->first_object = flow->temps.count;
    carriers->first_function = carriers->first_object + program->objects.count;
    carriers->among_threads = carriers->first_function + flow->functions.count * CARRIER_KINDS;
    carriers->count = carriers->among_threads + 2;
    carriers->sinks = NEW(pool, set_id, carriers->count);
    plumber.vertex_count = carriers->count;
    carriers->lives = NEW(pool, struct life, flow->temps.count);
    find_lives(&plumber, carriers->lives);
    sort_objects(&plumber);
    for (op_id id = 0; id < program->ops.count; id++)
        if (program->ops.at[id].step != NO_STEP && op_is_reached(owner->paths, id))
            pipe_step(&plumber, &program->ops.at[id], flow_step(flow, program->ops.at[id].step));
    pipe_threads(&plumber);
    find_sinks(&plumber, pool);
    pool_free(plumber.pool);
    return plumber.carriers;
}
