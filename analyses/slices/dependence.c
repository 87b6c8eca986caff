/* Builds the dependence graph of an instance from its steps, its controllers and the chains. */
#include "analyses/slices/dependence.h"

#include "analyses/dataflow/solution.h"
#include "analyses/program/operands.h"
#include "analyses/slices/control.h"

struct drafter {
    lf_chains *chains;
    lf_program *owner;
    const struct resolved *program;
    const struct flow *flow;
    const struct units *units;
    struct pool *pool, *scratch;
    struct dependences *graph;
    uint32_t *vertex_of;
    bool is_backward;
    pairs out, setters, users; /* the last two: a temporary and a vertex */
    ids temps;
};

static uint32_t parameter_count(const struct resolved *program, instance_id instance)
{
    const function_id function = program->instances.at[instance].function;
    return function == NO_FUNCTION ? 0 : program->flow->functions.at[function].parameter_count;
}

static uint32_t port_count(const struct resolved *program, const struct op *op)
{
    if (op->action == DO_CALL)
        return PORT_PARAMETER + parameter_count(program, op->target);
    return op->action == DO_CREATE ? PORT_PARAMETER + 1 : 0;
}

static void depend(struct drafter *drafter, uint32_t user, uint32_t source, lf_reason reason,
                   object_id object)
{
    const uint32_t index =
        PUSH(drafter->pool, drafter->graph->all,
             (struct dependence){drafter->is_backward ? source : user, reason, object});
    PUSH(drafter->scratch, drafter->out,
         (struct pair){drafter->is_backward ? user : source, index});
}

static void use(struct drafter *drafter, uint32_t vertex, expr_id expr)
{
    drafter->temps.count = 0;
    expr_temps(drafter->flow, expr, drafter->scratch, &drafter->temps);
    for (uint32_t i = 0; i < drafter->temps.count; i++)
        PUSH(drafter->scratch, drafter->users, (struct pair){drafter->temps.at[i], vertex});
}

static void give(struct drafter *drafter, uint32_t vertex, temp_id temp)
{
    if (temp != NO_TEMP)
        PUSH(drafter->scratch, drafter->setters, (struct pair){temp, vertex});
}

static void add_vertices(struct drafter *drafter, instance_id instance)
{
    struct dependences *graph = drafter->graph;
    const struct rows *ops = &drafter->units->ops;
    graph->port_count = PORT_PARAMETER + parameter_count(drafter->program, instance);
    for (uint32_t port = 0; port < graph->port_count; port++)
        PUSH(drafter->pool, graph->vertices, (struct vertex){NO_OP, port});
    for (uint32_t i = 0; i < ops->start[ops->count]; i++) {
        const op_id op = ops->at[i];
        drafter->vertex_of[op] = PUSH(drafter->pool, graph->vertices, (struct vertex){op, NONE});
        for (uint32_t port = 0; port < port_count(drafter->program, &drafter->program->ops.at[op]);
             port++)
            PUSH(drafter->pool, graph->vertices, (struct vertex){op, port});
    }
}

static void add_control(struct drafter *drafter, uint32_t vertex, uint32_t unit)
{
    FOR_ROW (controller, &drafter->units->controllers, unit) {
        FOR_ROW (op, &drafter->units->ops, controller) {
            const bool is_call = drafter->program->ops.at[op].action == DO_CALL;
            if (op_decides(drafter->owner, drafter->units, controller, op))
                depend(drafter, vertex, drafter->vertex_of[op] + (is_call ? 1 + PORT_RETURNS : 0),
                       LF_BY_CONTROL, NO_OBJECT);
        }
    }
}

static void add_private_read(struct drafter *drafter, op_id read)
{
    const struct resolved *program = drafter->program;
    const lf_solution *solution = chains_solution(drafter->chains);
    const struct op *op = &program->ops.at[read];
    FOR_SET (fact, solution->sides[IN_FRAME].sets,
             chains_facts(drafter->chains, read, op->objects, FROM_ANY_THREAD)) {
        const struct atom atom = solution->definitions.atoms.at[fact];
        FOR_ROW (write, &solution->definitions.sites, program->ops.at[atom.op].site)
            if (program->ops.at[write].instance == op->instance &&
                set_meets(program->sets, program->ops.at[write].objects, atom.objects))
                depend(drafter, drafter->vertex_of[read], drafter->vertex_of[write], LF_BY_DATA,
                       set_first(program->sets, atom.objects));
    }
}

/* A callback's parameters come from whatever decides its call. */
static void add_ports(struct drafter *drafter, op_id id)
{
    const struct op *op = &drafter->program->ops.at[id];
    const uint32_t vertex = drafter->vertex_of[id];
    const bool has_arguments = op->action == DO_CREATE
                                   ? drafter->program->threads.at[op->target].argument != NO_EXPR
                                   : !(op->flags & IS_CALLBACK);
    for (uint32_t port = 0; port < port_count(drafter->program, op); port++)
        if (port < PORT_PARAMETER || !has_arguments)
            depend(drafter, vertex + 1 + port, vertex, LF_BY_CALL, NO_OBJECT);
    if (op->action == DO_CREATE && has_arguments)
        use(drafter, vertex + 1 + PORT_PARAMETER,
            drafter->program->threads.at[op->target].argument);
}

/* Variable arguments count as part of the call itself. */
static void add_call(struct drafter *drafter, op_id id, const struct step *step)
{
    const struct op *op = &drafter->program->ops.at[id];
    const uint32_t vertex = drafter->vertex_of[id],
                   count = parameter_count(drafter->program, op->target);
    for (uint32_t i = 0; i < step->argument_count; i++)
        use(drafter, i < count ? vertex + 1 + PORT_PARAMETER + i : vertex,
            flow_argument(drafter->flow, step, i));
    use(drafter, vertex, step->value);
    give(drafter, vertex + 1 + PORT_RESULT, step->result);
}

/* All the arguments, but for one that only goes to a new thread. */
static void use_arguments(struct drafter *drafter, uint32_t vertex, uint32_t unit,
                          const struct step *step)
{
    expr_id handed_on = NO_EXPR;
    FOR_ROW (id, &drafter->units->ops, unit) {
        const struct op *op = &drafter->program->ops.at[id];
        if (op->action == DO_CREATE && !(op->flags & IS_CALLBACK))
            handed_on = drafter->program->threads.at[op->target].argument;
    }
    for (uint32_t i = 0; i < step->argument_count; i++)
        if (flow_argument(drafter->flow, step, i) != handed_on)
            use(drafter, vertex, flow_argument(drafter->flow, step, i));
    use(drafter, vertex, step->value);
}

/* The result and effects of a call without a body depend on its arguments, its reads and the
 * results of its callbacks. Its first operation stands for all of these. */
static void add_call_step(struct drafter *drafter, uint32_t unit, const struct step *step)
{
    uint32_t head = NONE;
    FOR_ROW (id, &drafter->units->ops, unit) {
        const struct op *op = &drafter->program->ops.at[id];
        const uint32_t vertex = drafter->vertex_of[id];
        if (op->action == DO_CALL && !(op->flags & IS_CALLBACK)) {
            add_call(drafter, id, step);
        } else if (op->action == DO_EXTERNAL && !(op->flags & IS_CALLBACK)) {
            use_arguments(drafter, head = vertex, unit, step);
            give(drafter, head, step->result);
        } else if (head != NONE && op->action == DO_READ) {
            use_arguments(drafter, vertex, unit, step);
            depend(drafter, head, vertex, LF_BY_DATA, NO_OBJECT);
        } else if (head != NONE) {
            depend(drafter, vertex, head, LF_BY_DATA, NO_OBJECT);
            if (op->action == DO_CALL || op->action == DO_CATCH)
                depend(drafter, head, vertex + (op->action == DO_CALL ? 1 + PORT_RESULT : 0),
                       LF_BY_DATA, NO_OBJECT);
        }
    }
}

static void add_unit(struct drafter *drafter, uint32_t unit)
{
    const struct step *step = NULL;
    FOR_ROW (id, &drafter->units->ops, unit) {
        const struct op *op = &drafter->program->ops.at[id];
        const uint32_t vertex = drafter->vertex_of[id];
        step = op->step == NO_STEP ? NULL : flow_step(drafter->flow, op->step);
        add_control(drafter, vertex, unit);
        depend(drafter, vertex, PORT_ENTRY, LF_BY_CALL, NO_OBJECT);
        add_ports(drafter, id);
        if (op->action == DO_READ && op->objects &&
            object_is_private(drafter->program, set_first(drafter->program->sets, op->objects)))
            add_private_read(drafter, id);
        if (!step || step->kind == STEP_CALL)
            continue;
        use(drafter, vertex, step->address);
        use(drafter, vertex, step->value);
        give(drafter, vertex, step->result);
        if (op->action == DO_RETURN && step->value != NO_EXPR)
            depend(drafter, PORT_RESULT, vertex, LF_BY_DATA, NO_OBJECT);
    }
    if (step && step->kind == STEP_CALL)
        add_call_step(drafter, unit, step);
}

/* A temporary that several steps set depends on them all. */
static void link_temps(struct drafter *drafter, const struct function *function)
{
    for (uint32_t i = 0; i < function->parameter_count; i++)
        give(drafter, PORT_PARAMETER + i, function->first_temp + i);
    for (uint32_t i = 0; i < drafter->setters.count; i++)
        drafter->setters.at[i].from -= function->first_temp;
    const struct rows setters =
        rows_from(drafter->scratch, function->temp_count, &drafter->setters, false);
    for (uint32_t i = 0; i < drafter->users.count; i++)
        FOR_ROW (setter, &setters, drafter->users.at[i].from - function->first_temp)
            depend(drafter, drafter->users.at[i].to, setter, LF_BY_DATA, NO_OBJECT);
}

struct dependences *dependences_new(lf_chains *chains, instance_id instance, bool is_backward,
                                    uint32_t *vertex_of, struct pool *pool)
{
    lf_program *owner = chains_program(chains);
    struct drafter drafter = {.chains = chains,
                              .owner = owner,
                              .program = &owner->resolved,
                              .flow = &owner->flow,
                              .units = units_of(owner, instance),
                              .pool = pool,
                              .scratch = pool_new(&owner->task),
                              .graph = NEW(pool, struct dependences, 1),
                              .is_backward = is_backward};
    const function_id function = owner->resolved.instances.at[instance].function;
    drafter.vertex_of = vertex_of;
    add_vertices(&drafter, instance);
    for (uint32_t unit = 0; unit < drafter.units->ops.count; unit++)
        add_unit(&drafter, unit);
    add_control(&drafter, PORT_RETURNS, drafter.units->exit);
    if (function != NO_FUNCTION) {
        link_temps(&drafter, &owner->flow.functions.at[function]);
    } else {
        FOR_ROW (call, &owner->resolved.calls, instance)
            if (op_is_reached(owner->paths, call) && op_may_stop(owner, call))
                depend(&drafter, PORT_RETURNS, vertex_of[call] + 1 + PORT_RETURNS, LF_BY_CONTROL,
                       NO_OBJECT);
    }
    drafter.graph->out = rows_from(pool, drafter.graph->vertices.count, &drafter.out, false);
    pool_free(drafter.scratch);
    return drafter.graph;
}
