/* Dominators of a graph: a node dominates another if every path from the root to that one passes
 * it. Post-dominators are those of the reversed graph. */
#ifndef CORE_IR_DOMINATORS_H
#define CORE_IR_DOMINATORS_H

#include "core/graph.h"

/* All by node. A walk of the dominator tree numbers the nodes, so that a node dominates just those
 * from its `number` up to its `end`. */
struct dominators {
    uint32_t *parent; /* the immediate dominator; NONE for the root and what it does not reach */
    uint32_t *number; /* NONE for what the root does not reach */
    uint32_t *end;
};

/* Costs O(edges x log nodes), and does not recurse. */
struct dominators dominators_find(struct pool *pool, const struct rows *graph, uint32_t root);

static inline bool dominators_reach(const struct dominators *tree, uint32_t node)
{
    return tree->number[node] != NONE;
}

/* A reached node dominates itself. False if either node is not reached. */
static inline bool dominates(const struct dominators *tree, uint32_t above, uint32_t below)
{
    return tree->number[above] <= tree->number[below] && tree->number[below] < tree->end[above];
}

/* For each node, those that it does not strictly dominate although it dominates a predecessor.
 * Costs the edges plus the size of the answer. */
struct rows dominance_frontiers(struct pool *pool, const struct dominators *tree,
                                const struct rows *predecessors);

#endif
