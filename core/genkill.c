/* Gen/kill problems and their procedure summaries. */
#include "core/genkill.h"

static uint32_t join_facts(struct domain *self, uint32_t a, uint32_t b)
{
    return set_union(((struct gen_kill *)self)->sets, a, b);
}

static uint32_t pass_facts(struct domain *self, node_id node, uint32_t facts)
{
    const struct gen_kill *problem = (struct gen_kill *)self;
    struct transfer transfer = problem->transfers[node];
    if (problem->only_kills)
        transfer.gen = EMPTY;
    facts = transfer_apply(problem->sets, transfer, facts);
    return facts == EMPTY ? NONE : facts;
}

static uint32_t cross_facts(struct domain *self, node_id exit, uint32_t facts)
{
    const struct gen_kill *problem = (struct gen_kill *)self;
    return set_minus(problem->sets, facts, gen_kill_summary(problem, exit));
}

struct gen_kill gen_kill_new(struct pool *pool, struct sets *sets, const struct network *network)
{
    return (struct gen_kill){.domain = {join_facts, pass_facts, cross_facts, NULL},
                             .task = pool_task(pool),
                             .sets = sets,
                             .network = network,
                             .transfers = NEW(pool, struct transfer, network->count)};
}

set_id gen_kill_summary(const struct gen_kill *problem, node_id exit)
{
    if (problem->killed[exit] == NO_SET)
        return EMPTY;
    return set_union(problem->sets, problem->killed[exit], problem->transfers[exit].kill);
}

struct summariser {
    struct domain domain;
    struct gen_kill *problem;
};

static uint32_t join_kills(struct domain *self, uint32_t a, uint32_t b)
{
    return set_intersect(((struct summariser *)self)->problem->sets, a, b);
}

static uint32_t pass_kills(struct domain *self, node_id node, uint32_t killed)
{
    struct gen_kill *problem = ((struct summariser *)self)->problem;
    if (problem->settle)
        problem->settle(problem, node);
    const set_id kill = problem->transfers[node].kill;
    return kill ? set_union(problem->sets, killed, kill) : killed;
}

static uint32_t cross_kills(struct domain *self, node_id exit, uint32_t killed)
{
    const struct gen_kill *problem = ((struct summariser *)self)->problem;
    if (problem->killed[exit] == NO_SET)
        return NONE;
    return set_union(problem->sets, killed, gen_kill_summary(problem, exit));
}

void gen_kill_summarise(struct gen_kill *problem, struct pool *pool)
{
    const struct network *network = problem->network;
    struct summariser summariser = {{join_kills, pass_kills, cross_kills, NULL}, problem};
    problem->killed = new_nones(pool, network->count);
    struct solver solver =
        solver_start(problem->task, network, &summariser.domain, problem->killed, SUMMARISE, false);
    /* The mirror of a procedure's first node is its last. */
    for (node_id entry = 0; entry < network->count; entry = network->mirror[entry] + 1)
        solver_give(&solver, entry, EMPTY);
    solver_finish(&solver);
}

struct solver gen_kill_start(struct gen_kill *problem, set_id *facts, enum stage stage,
                             bool is_backward)
{
    struct solver solver =
        solver_start(problem->task, problem->network, &problem->domain, facts, stage, is_backward);
    for (node_id node = 0; node < problem->network->count; node++)
        if (facts[node] || (problem->transfers[node].gen && !problem->only_kills))
            solver_wake(&solver, node);
    return solver;
}
