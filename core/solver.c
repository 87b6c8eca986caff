/* Sweeps each group of procedures in order until it is stable, then moves to the next. */
#include "core/solver.h"

static struct rows links_by(struct pool *pool, const struct network *network, pairs *scratch,
                            uint32_t link_count, size_t member)
{
    scratch->count = 0;
    for (uint32_t i = 0; i < link_count; i++) {
        const node_id node = *(const node_id *)((const char *)&network->links[i] + member);
        if (node != NO_NODE)
            scratch->at[scratch->count++] = (struct pair){node, i};
    }
    return rows_from(pool, network->count, scratch, false);
}

void network_index(struct network *network, struct pool *pool, uint32_t count,
                   const struct link *links, uint32_t link_count, const pairs *calls)
{
    pairs scratch = {pool_resize(pool, NULL, link_count * sizeof(struct pair)), 0, link_count};
    network->count = count;
    network->links = links;
    network->out = links_by(pool, network, &scratch, link_count, offsetof(struct link, from));
    network->in = links_by(pool, network, &scratch, link_count, offsetof(struct link, to));
    network->returns = links_by(pool, network, &scratch, link_count, offsetof(struct link, exit));
    DROP(pool, scratch);
    network->callee = rows_from(pool, count, calls, false);
    network->callers = rows_from(pool, count, calls, true);
    network->group = NEW(pool, uint32_t, count);
    network->mirror = NEW(pool, node_id, count);
}

void network_add_procedure(struct network *network, node_id first, uint32_t count, uint32_t group)
{
    for (uint32_t i = 0; i < count; i++) {
        network->group[first + i] = group;
        network->mirror[first + i] = first + count - 1 - i;
    }
}

struct solver solver_start(struct task *task, const struct network *network, struct domain *domain,
                           uint32_t *values, enum stage stage, bool is_backward)
{
    struct pool *pool = pool_new(task);
    return (struct solver){.network = network,
                           .domain = domain,
                           .values = values,
                           .stage = stage,
                           .is_backward = is_backward,
                           .pool = pool,
                           .pending = worklist_new(pool, network->count)};
}

/* Ranks put callees first when ascending, and follow the flow within a procedure. */
static uint32_t rank_of(const struct solver *solver, node_id node)
{
    const bool is_descending = solver->stage == DESCEND;
    const uint32_t rank =
        solver->is_backward != is_descending ? solver->network->mirror[node] : node;
    return is_descending ? solver->network->count - 1 - rank : rank;
}

static node_id node_at(const struct solver *solver, uint32_t rank)
{
    const bool is_descending = solver->stage == DESCEND;
    const node_id node = is_descending ? solver->network->count - 1 - rank : rank;
    return solver->is_backward != is_descending ? solver->network->mirror[node] : node;
}

void solver_wake(struct solver *solver, node_id node)
{
    const uint32_t rank = rank_of(solver, node);
    if (rank < solver->current)
        PUSH(solver->pool, solver->deferred, rank);
    else
        worklist_add(&solver->pending, rank);
}

void solver_give(struct solver *solver, node_id node, uint32_t value)
{
    const uint32_t old = solver->values[node];
    if (value == old || value == NONE)
        return;
    solver->values[node] = old == NONE ? value : solver->domain->join(solver->domain, old, value);
    if (solver->values[node] != old)
        solver_wake(solver, node);
}

static void send_forward(struct solver *solver, node_id node, uint32_t value)
{
    const struct network *network = solver->network;
    FOR_ROW (index, &network->out, node) {
        const struct link *link = &network->links[index];
        solver_give(solver, link->to,
                    link->exit == NO_NODE
                        ? value
                        : solver->domain->cross(solver->domain, link->exit, value));
    }
    if (solver->stage == DESCEND) {
        FOR_ROW (entry, &network->callee, node)
            solver_give(solver, entry, value);
        return;
    }
    FOR_ROW (index, &network->returns, node) {
        if (solver->stage == ASCEND)
            solver_give(solver, network->links[index].to, value);
        else
            solver_wake(solver, network->links[index].from);
    }
}

static void send_backward(struct solver *solver, node_id node, uint32_t value)
{
    const struct network *network = solver->network;
    FOR_ROW (index, &network->in, node) {
        const struct link *link = &network->links[index];
        if (link->exit == NO_NODE) {
            solver_give(solver, link->from, value);
            continue;
        }
        solver_give(solver, link->from, solver->domain->cross(solver->domain, link->exit, value));
        if (solver->stage == DESCEND)
            solver_give(solver, link->exit, value);
    }
    if (solver->stage == ASCEND)
        FOR_ROW (call, &network->callers, node)
            solver_give(solver, call, value);
}

static void visit(struct solver *solver, node_id node)
{
    struct domain *domain = solver->domain;
    if (solver->values[node] == NONE)
        return;
    const uint32_t value = domain->pass(domain, node, solver->values[node]);
    if (value == NONE)
        return;
    if (solver->is_backward)
        send_backward(solver, node, value);
    else
        send_forward(solver, node, value);
    if (domain->divert)
        domain->divert(domain, solver, node, value);
}

void solver_finish(struct solver *solver)
{
    struct task *task = pool_task(solver->pool);
    for (uint32_t group = NONE;;) {
        const uint32_t rank = worklist_take(&solver->pending);
        const node_id node = rank == NONE ? NO_NODE : node_at(solver, rank);
        if (solver->deferred.count > 0 && (rank == NONE || solver->network->group[node] != group)) {
            if (rank != NONE)
                worklist_add(&solver->pending, rank);
            while (solver->deferred.count > 0)
                worklist_add(&solver->pending, POP(solver->deferred));
            continue;
        }
        if (rank == NONE)
            break;
        group = solver->network->group[node];
        solver->current = rank + 1;
        visit(solver, node);
        task_tick(task);
    }
    pool_free(solver->pool);
}
