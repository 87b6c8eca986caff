/* Where a walk keeps the values of a function, and in which order it takes the nodes. */
#include "analyses/ownership/walker.h"

struct lifetimes {
    const struct flow *flow;
    const struct function *function;
    uint32_t *first, *last; /* by temporary, in steps from the entry */
};

static void note_temp(struct lifetimes *lifetimes, temp_id temp, uint32_t at)
{
    const uint32_t index = temp - lifetimes->function->first_temp;
    lifetimes->first[index] = MIN(lifetimes->first[index], at);
    lifetimes->last[index] = MAX(lifetimes->last[index], at);
}

static void note_uses(struct lifetimes *lifetimes, expr_id id, uint32_t at)
{
    for (const struct expr *expr; id != NO_EXPR; id = expr->left) {
        expr = flow_expr(lifetimes->flow, id);
        if (expr->kind == EXPR_TEMP)
            note_temp(lifetimes, expr->temp, at);
        if (expr->kind <= EXPR_FUNCTION)
            return;
        if (expr->kind == EXPR_INDEX || expr->kind == EXPR_OFFSET || expr->kind == EXPR_BINARY)
            note_uses(lifetimes, expr->right, at);
    }
}

static void find_lifetimes(struct lifetimes *lifetimes)
{
    const struct function *function = lifetimes->function;
    for (uint32_t i = 0; i < function->parameter_count; i++)
        lifetimes->first[i] = 0;
    for (uint32_t at = 0; at < function->reached_count; at++) {
        const struct step *step = flow_step(lifetimes->flow, function->entry + at);
        note_uses(lifetimes, step->address, at);
        note_uses(lifetimes, step->value, at);
        for (uint32_t i = 0; i < step->argument_count; i++)
            note_uses(lifetimes, flow_argument(lifetimes->flow, step, i), at);
        if (step->result != NO_TEMP)
            note_temp(lifetimes, step->result, at);
    }
}

/* Marks the steps that no temporary is live across, and numbers the stretches between them. A
 * temporary that is live at the head of a loop stays so to the end of the loop. */
static uint32_t *find_statements(struct walker *walker, const struct lifetimes *lifetimes,
                                 struct pool *pool)
{
    const struct function *function = lifetimes->function;
    uint32_t *reach = NEW(pool, uint32_t, function->reached_count),
             *latch = NEW(pool, uint32_t, function->reached_count),
             *statement = NEW(pool, uint32_t, function->reached_count);
    for (uint32_t i = 0; i < function->temp_count; i++)
        if (lifetimes->first[i] != NONE)
            reach[lifetimes->first[i]] = MAX(reach[lifetimes->first[i]], lifetimes->last[i]);
    for (uint32_t at = 0; at < function->reached_count; at++) {
        const struct step *step = flow_step(walker->flow, function->entry + at);
        for (uint32_t i = 0; i < step->successor_count; i++)
            if (flow_successor(walker->flow, step, i) <= function->entry + at)
                latch[flow_successor(walker->flow, step, i) - function->entry] = at;
    }
    for (uint32_t at = 1, end = reach[0]; at < function->reached_count; at++) {
        const bool starts = walker->starts_statement[function->entry + at] = at > end;
        statement[at] = starts ? at : statement[at - 1];
        end = MAX(MAX(end, reach[at]), starts ? 0 : latch[at]);
    }
    return statement;
}

struct layout layout_of(struct walker *walker, function_id id)
{
    if (id == NO_FUNCTION)
        return (struct layout){0, 1};
    struct layout *layout = &walker->layouts[id];
    if (layout->slots > 0)
        return *layout;
    struct pool *pool = pool_new(pool_task(walker->pool));
    const struct function *function = &walker->flow->functions.at[id];
    struct lifetimes lifetimes = {walker->flow, function, new_nones(pool, function->temp_count),
                                  NEW(pool, uint32_t, function->temp_count)};
    find_lifetimes(&lifetimes);
    const uint32_t *statement = find_statements(walker, &lifetimes, pool);
    uint32_t *taken = NEW(pool, uint32_t, function->reached_count), most = 1;
    layout->registers = walker->survey->functions[id].register_count;
    for (uint32_t i = 0; i < function->temp_count; i++) {
        if (lifetimes.first[i] == NONE)
            continue;
        const uint32_t number = taken[statement[lifetimes.first[i]]]++;
        walker->temp_slots[function->first_temp + i] = layout->registers + number;
        most = MAX(most, number + 1);
    }
    layout->slots = layout->registers + most;
    pool_free(pool);
    return *layout;
}

/* The last successor is walked first, so that a loop's body comes before what follows it. */
static void order_nodes(struct walker *walker, const struct context *context, struct route *route)
{
    const struct paths *paths = walker->paths;
    pairs stack = {0};
    uint32_t left = context->count;
    walker->positions[context->entry] = 0;
    PUSH(walker->pool, stack, (struct pair){context->entry, row_size(&paths->out, context->entry)});
    while (stack.count > 0) {
        struct pair *top = &LAST(stack);
        if (top->to == 0) {
            route->nodes[--left] = POP(stack).from;
            continue;
        }
        const node_id next = paths->links.at[row_at(&paths->out, top->from)[--top->to]].to;
        if (walker->positions[next] == NONE) {
            walker->positions[next] = 0;
            PUSH(walker->pool, stack, (struct pair){next, row_size(&paths->out, next)});
        }
    }
    DROP(walker->pool, stack);
    route->nodes += left;
    route->count = context->count - left;
}

const struct route *route_of(struct walker *walker, context_id id)
{
    const struct paths *paths = walker->paths;
    const struct context *context = &paths->contexts.at[id];
    struct route *route = &walker->routes[id];
    if (route->nodes)
        return route;
    route->nodes = NEW(walker->pool, node_id, context->count);
    order_nodes(walker, context, route);
    route->last_latch = new_nones(walker->pool, route->count);
    for (uint32_t at = 0; at < route->count; at++)
        walker->positions[route->nodes[at]] = at;
    for (uint32_t at = 0; at < route->count; at++)
        FOR_ROW (link, &paths->out, route->nodes[at])
            if (walker->positions[paths->links.at[link].to] <= at)
                route->last_latch[walker->positions[paths->links.at[link].to]] = at;
    return route;
}
