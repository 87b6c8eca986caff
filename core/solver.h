/* The sequential solver: a fixed point over an interprocedural graph, in any domain.
 *
 * Calls are matched to returns by the two-phase scheme. Values first ascend out of callees, then
 * descend into them; in both phases they cross a call only by the callee's summary. */
#ifndef CORE_SOLVER_H
#define CORE_SOLVER_H

#include "core/graph.h"

INDEX_TYPE(node_id, NO_NODE);

struct link {
    node_id from, to;
    node_id exit; /* if `from` is a call, the callee's exit that leads to `to`; else NO_NODE */
};

/* A procedure's nodes are contiguous and in reverse postorder; callees come before callers. */
struct network {
    uint32_t count;
    const struct link *links;
    struct rows out, in, returns; /* links, by `from`, by `to` and by `exit` */
    struct rows callee, callers;  /* from a call to an entry, and back */
    uint32_t *group;              /* procedures that call each other share one */
    node_id *mirror;              /* reverses the order within each procedure */
};

/* Indexes the links, and `calls` from call to entry. The caller fills in `group` and `mirror`. */
void network_index(struct network *network, struct pool *pool, uint32_t count,
                   const struct link *links, uint32_t link_count, const pairs *calls);
void network_add_procedure(struct network *network, node_id first, uint32_t count, uint32_t group);

enum stage {
    SUMMARISE, /* forward within procedures; a caller is revisited when an exit changes */
    ASCEND,
    DESCEND,
};

struct solver;

/* Values are numbers that only the domain interprets, except that NONE means unreached. */
struct domain {
    uint32_t (*join)(struct domain *self, uint32_t a, uint32_t b);
    uint32_t (*pass)(struct domain *self, node_id node, uint32_t value);
    uint32_t (*cross)(struct domain *self, node_id exit, uint32_t value);
    /* Optional: sends what leaves a node along edges that the network does not have. */
    void (*divert)(struct domain *self, struct solver *solver, node_id node, uint32_t value);
};

struct solver {
    const struct network *network;
    struct domain *domain;
    uint32_t *values; /* by node: what flows into it, so after it if `is_backward` */
    enum stage stage;
    bool is_backward;
    struct pool *pool;
    struct worklist pending;
    ids deferred;
    uint32_t current;
};

struct solver solver_start(struct task *task, const struct network *network, struct domain *domain,
                           uint32_t *values, enum stage stage, bool is_backward);

/* Has the node visited, though its value has not changed. */
void solver_wake(struct solver *solver, node_id node);
void solver_give(struct solver *solver, node_id node, uint32_t value);

/* Runs to the fixed point and frees the solver's own memory. */
void solver_finish(struct solver *solver);

#endif
