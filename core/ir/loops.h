/* The natural loops of a graph. A latch has an edge back to a head that dominates it; the loop is
 * that head, and all that reaches one of its latches without passing it. */
#ifndef CORE_IR_LOOPS_H
#define CORE_IR_LOOPS_H

#include "core/ir/dominators.h"

INDEX_TYPE(loop_id, NO_LOOP);

struct natural_loop {
    uint32_t head;
    loop_id parent; /* the next loop around it */
    loop_id end;    /* the loops within it are those after it, up to this one */
};

struct loops {
    struct natural_loop *at;
    uint32_t count;
    struct rows latches; /* by loop */
    loop_id *innermost;  /* by node */
    /* By node: it lies on a cycle with several ways in, which is no natural loop. So it may run
     * again within one round of its innermost loop, or although it has none. */
    bool *is_irreducible;
};

/* Near-linear, and does not recurse. */
struct loops loops_find(struct pool *pool, const struct rows *graph, const struct dominators *tree);

static inline bool loop_contains(const struct loops *loops, loop_id loop, uint32_t node)
{
    return loops->innermost[node] >= loop && loops->innermost[node] < loops->at[loop].end;
}

#endif
