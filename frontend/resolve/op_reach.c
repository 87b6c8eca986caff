/* Which operations control can get to from some others, before there are blocks. */
#include "frontend/resolve/resolver.h"

struct op_graph {
    const struct resolved *program;
    struct pool *pool;
    struct rows successors; /* by operation */
    struct rows calls;      /* by the instance that they call */
    struct rows callers;    /* of instances, by instance */
    ids catches;
};

struct op_graph *op_graph_new(const struct resolved *program, struct pool *pool)
{
    struct op_graph *graph = NEW(pool, struct op_graph, 1);
    pairs calls = {0}, callers = {0};
    ids catches = {0};
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        if (op->action == DO_CATCH)
            PUSH(pool, catches, id);
        if (op->action == DO_CALL) {
            PUSH(pool, calls, (struct pair){op->target, id});
            PUSH(pool, callers, (struct pair){op->target, op->instance});
        }
    }
    *graph = (struct op_graph){program,
                               pool,
                               rows_from(pool, program->ops.count, &program->edges, false),
                               rows_from(pool, program->instances.count, &calls, false),
                               rows_from(pool, program->instances.count, &callers, false),
                               catches};
    return graph;
}

struct spreading {
    const struct op_graph *graph;
    struct pool *pool;
    bool *is_reached;
    ids pending;
};

static void reach(struct spreading *spreading, op_id op)
{
    if (!spreading->is_reached[op])
        PUSH(spreading->pool, spreading->pending, op);
    spreading->is_reached[op] = true;
}

static void go_past(struct spreading *spreading, op_id op)
{
    FOR_ROW (next, &spreading->graph->successors, op)
        reach(spreading, next);
}

bool *op_holders(const struct op_graph *graph, set_id ops, struct pool *pool)
{
    const struct resolved *program = graph->program;
    bool *marks = NEW(pool, bool, program->instances.count);
    FOR_SET (op, program->sets, ops)
        marks[program->ops.at[op].instance] = true;
    graph_spread(pool, &graph->callers, marks);
    return marks;
}

bool *ops_reached(const struct op_graph *graph, set_id sources, set_id barriers, struct pool *pool)
{
    const struct resolved *program = graph->program;
    struct spreading spreading = {graph, pool, NEW(pool, bool, program->ops.count), {0}};
    const bool *matters = op_holders(graph, set_union(program->sets, sources, barriers), pool);
    for (uint32_t i = 0; i < graph->catches.count; i++)
        reach(&spreading, graph->catches.at[i]);
    FOR_SET (source, program->sets, sources)
        go_past(&spreading, source);
    while (spreading.pending.count > 0) {
        const op_id id = POP(spreading.pending);
        const struct op *op = &program->ops.at[id];
        if (op->action == DO_CALL)
            reach(&spreading, program->instances.at[op->target].entry);
        if (op->action == DO_CREATE)
            reach(&spreading,
                  program->instances.at[program->threads.at[op->target].instance].entry);
        if (!set_has(program->sets, barriers, id) &&
            !(op->action == DO_CALL && matters[op->target]))
            go_past(&spreading, id);
        if (id == program->instances.at[op->instance].exit && matters[op->instance])
            FOR_ROW (call, &graph->calls, op->instance)
                go_past(&spreading, call);
    }
    return spreading.is_reached;
}
