/* Finds the functions that tables in named sections offer to the hardware or to a loader. */
#include "frontend/pointers/pointers.h"

#include <string.h>

/* What static initialisers refer to. The nodes are the variables, then the functions. */
struct references {
    const struct flow *flow;
    struct pool *pool;
    pairs edges;
    struct rows graph;
    bool *is_named; /* by code, or by the initialiser of a variable that is */
};

/* `from` is NO_VARIABLE for code. */
static void note_references(struct references *references, variable_id from, expr_id id)
{
    const struct flow *flow = references->flow;
    for (const struct expr *expr; id != NO_EXPR; id = expr->left) {
        expr = flow_expr(flow, id);
        const uint32_t node = expr->kind == EXPR_VARIABLE   ? expr->variable
                              : expr->kind == EXPR_FUNCTION ? flow->variables.count + expr->function
                                                            : NONE;
        if (node != NONE && from == NO_VARIABLE)
            references->is_named[node] = true;
        else if (node != NONE)
            PUSH(references->pool, references->edges, (struct pair){from, node});
        note_references(references, from, expr->right);
    }
}

static struct references find_references(const struct flow *flow, struct pool *pool)
{
    const uint32_t count = flow->variables.count + flow->functions.count;
    struct references references = {.flow = flow, .pool = pool, .is_named = NEW(pool, bool, count)};
    for (step_id id = 0; id < flow->steps.count; id++) {
        const struct step *step = flow_step(flow, id);
        const variable_id from = step->function == flow->initializer && step->kind == STEP_STORE
                                     ? flow_leftmost_variable(flow, step->address)
                                     : NO_VARIABLE;
        note_references(&references, from, step->value);
        if (from == NO_VARIABLE)
            note_references(&references, from, step->address);
        for (uint32_t i = 0; i < step->argument_count; i++)
            note_references(&references, from, flow_argument(flow, step, i));
    }
    references.graph = rows_from(pool, count, &references.edges, false);
    graph_spread(pool, &references.graph, references.is_named);
    return references;
}

/* Without `used`, a table that the program names is as a rule its own data, placed with care. */
static bool is_kept_table(const struct variable *variable, bool is_named)
{
    return variable->section &&
           (variable->is_used ||
            (variable->is_external && (!is_named || strcasestr(variable->section, "vect"))));
}

/* The functions with bodies that the kept tables lead to, of those that are named or the others. */
static set_id offered_by(struct pointers *pointers, const struct references *references,
                         bool is_named)
{
    const struct flow *flow = pointers->flow;
    bool *marks = NEW(references->pool, bool, references->graph.count);
    for (variable_id id = 0; id < flow->variables.count; id++)
        marks[id] = references->is_named[id] == is_named &&
                    is_kept_table(&flow->variables.at[id], is_named);
    graph_spread(references->pool, &references->graph, marks);
    set_id functions = EMPTY;
    FOR_SET (id, pointers->sets, pointers->bodies)
        if (marks[flow->variables.count + id])
            functions = set_add(pointers->sets, functions, id);
    return functions;
}

/* Marks `main` and the functions whose calls lead to it. */
static bool *find_callers(const struct flow *flow, struct pool *pool, function_id main)
{
    pairs calls = {0};
    for (step_id id = 0; id < flow->steps.count; id++) {
        const struct step *step = flow_step(flow, id);
        if (step->kind == STEP_CALL && flow_callee(flow, step) != NO_FUNCTION)
            PUSH(pool, calls, (struct pair){flow_callee(flow, step), step->function});
    }
    const struct rows callers = rows_from(pool, flow->functions.count, &calls, false);
    bool *marks = NEW(pool, bool, flow->functions.count);
    if (main != NO_FUNCTION)
        marks[main] = true;
    graph_spread(pool, &callers, marks);
    return marks;
}

static bool has_sections(const struct flow *flow)
{
    for (variable_id id = 0; id < flow->variables.count; id++)
        if (flow->variables.at[id].section)
            return true;
    return false;
}

static void admit(struct pointers *pointers, set_id functions)
{
    FOR_SET (function, pointers->sets, functions)
        expose_function(pointers, CALLERS, function);
    pointers->entry_points = set_union(pointers->sets, pointers->entry_points, functions);
}

function_id find_entry_points(struct pointers *pointers, function_id main)
{
    struct sets *sets = pointers->sets;
    if (!has_sections(pointers->flow))
        return main;
    struct pool *pool = pool_new(pool_task(pointers->pool));
    const struct references references = find_references(pointers->flow, pool);
    const bool *calls_main = find_callers(pointers->flow, pool, main);
    const set_id unnamed = offered_by(pointers, &references, false),
                 named = offered_by(pointers, &references, true);
    set_id starts = EMPTY;
    FOR_SET (function, sets, set_union(sets, unnamed, named))
        if (calls_main[function])
            starts = set_add(sets, starts, function);
    pool_free(pool);
    admit(pointers, set_minus(sets, unnamed, starts));
    pointers->maybe_walked = set_minus(sets, named, starts);
    const function_id reset = set_only(sets, starts);
    if (reset == NO_FUNCTION)
        return main;
    pointers_plain_copy(pointers, reset);
    return reset;
}

bool admit_unwalked(struct pointers *pointers)
{
    set_id left = pointers->maybe_walked;
    pointers->maybe_walked = EMPTY;
    for (uint32_t i = 0; left && i < pointers->calls.count; i++)
        left = set_minus(pointers->sets, left, pointers->calls.at[i].targets);
    admit(pointers, left);
    return left != EMPTY;
}
