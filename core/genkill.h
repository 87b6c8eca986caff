/* The solver's domain for gen/kill problems that merge by union. A must problem is the may problem
 * of its negated facts. */
#ifndef CORE_GENKILL_H
#define CORE_GENKILL_H

#include "core/set.h"
#include "core/solver.h"

/* Kill first, then generate. */
struct transfer {
    set_id gen, kill;
};

static inline set_id transfer_apply(struct sets *sets, struct transfer transfer, set_id facts)
{
    if (transfer.kill)
        facts = set_minus(sets, facts, transfer.kill);
    return transfer.gen ? set_union(sets, facts, transfer.gen) : facts;
}

static inline struct transfer transfer_then(struct sets *sets, struct transfer first,
                                            struct transfer second)
{
    return (struct transfer){transfer_apply(sets, second, first.gen),
                             second.kill ? set_union(sets, first.kill, second.kill) : first.kill};
}

struct gen_kill {
    struct domain domain;
    struct task *task;
    struct sets *sets;
    const struct network *network;
    struct transfer *transfers; /* by node */
    set_id *killed; /* by node: what every path from its procedure's entry kills before it */
    bool only_kills;
    /* Optional: may set a node's transfer from the `killed` of earlier groups. */
    void (*settle)(struct gen_kill *self, node_id node);
};

/* With every transfer empty. */
struct gen_kill gen_kill_new(struct pool *pool, struct sets *sets, const struct network *network);

/* Computes `killed`, which a network with calls needs before any other stage. */
void gen_kill_summarise(struct gen_kill *problem, struct pool *pool);

/* What every path through the exit kills. */
set_id gen_kill_summary(const struct gen_kill *problem, node_id exit);

/* A solver with every node awake that has something to send. `facts` holds a set for each node. */
struct solver gen_kill_start(struct gen_kill *problem, set_id *facts, enum stage stage,
                             bool is_backward);

#endif
