/* Finds natural loops from the inside out, and shrinks each to its head once it is found. */
#include "core/ir/loops.h"

/* The arrays are by node. */
struct nest {
    struct pool *scratch;
    const struct dominators *tree;
    struct rows predecessors;
    uint32_t *around;    /* the head of the innermost loop that holds a node, other than its own */
    uint32_t *outermost; /* a head further out, or NONE: a union-find forest */
    uint32_t *size;      /* of a head: how many loops its own holds, with itself; else 0 */
    ids pending;
};

static uint32_t outermost_of(const struct nest *nest, uint32_t node)
{
    uint32_t top = node;
    while (nest->outermost[top] != NONE)
        top = nest->outermost[top];
    while (node != top) {
        const uint32_t next = nest->outermost[node];
        nest->outermost[node] = top;
        node = next;
    }
    return top;
}

/* Adds to a loop the predecessors of one of its members. */
static void absorb(struct nest *nest, uint32_t head, uint32_t member)
{
    FOR_ROW (before, &nest->predecessors, member) {
        if (!dominates(nest->tree, head, before))
            continue;
        const uint32_t node = outermost_of(nest, before);
        nest->size[head] = MAX(nest->size[head], 1);
        if (node == head)
            continue;
        nest->around[node] = nest->outermost[node] = head;
        nest->size[head] += nest->size[node];
        PUSH(nest->scratch, nest->pending, node);
    }
}

/* Needs the node's dominators to be placed. A loop's `end` grows as those within it are placed. */
static void place_node(const struct nest *nest, struct loops *loops, uint32_t node)
{
    const loop_id parent =
        nest->around[node] == NONE ? NO_LOOP : loops->innermost[nest->around[node]];
    loops->innermost[node] = parent;
    if (nest->size[node] == 0)
        return;
    const loop_id loop = parent == NO_LOOP ? loops->count : loops->at[parent].end;
    if (parent == NO_LOOP)
        loops->count += nest->size[node];
    else
        loops->at[parent].end += nest->size[node];
    loops->at[loop] = (struct natural_loop){node, parent, loop + 1};
    loops->innermost[node] = loop;
}

/* The edges back to a head give the latches. Any cycle among the others is irreducible. */
static void classify_edges(struct pool *pool, const struct nest *nest, struct loops *loops)
{
    const uint32_t count = nest->predecessors.count;
    pairs latches = {0}, others = {0};
    for (uint32_t node = 0; node < count; node++) {
        FOR_ROW (before, &nest->predecessors, node) {
            if (dominates(nest->tree, node, before))
                PUSH(nest->scratch, latches, (struct pair){loops->innermost[node], before});
            else if (dominators_reach(nest->tree, before))
                PUSH(nest->scratch, others, (struct pair){before, node});
        }
    }
    const struct rows rest = rows_from(nest->scratch, count, &others, false);
    loops->latches = rows_from(pool, loops->count, &latches, false);
    loops->is_irreducible =
        pool_copy(pool, graph_components(nest->scratch, &rest).is_cyclic, count, sizeof(bool));
}

struct loops loops_find(struct pool *pool, const struct rows *graph, const struct dominators *tree)
{
    struct pool *scratch = pool_new(pool_task(pool));
    struct nest nest = {.scratch = scratch,
                        .tree = tree,
                        .predecessors = rows_reversed(scratch, graph),
                        .around = new_nones(scratch, graph->count),
                        .outermost = new_nones(scratch, graph->count),
                        .size = NEW(scratch, uint32_t, graph->count)};
    uint32_t *order = NEW(scratch, uint32_t, graph->count), reached = 0, heads = 0;
    for (uint32_t node = 0; node < graph->count; node++) {
        if (dominators_reach(tree, node)) {
            order[tree->number[node]] = node;
            reached++;
        }
    }
    for (uint32_t i = reached; i-- > 0;) {
        absorb(&nest, order[i], order[i]);
        while (nest.pending.count > 0)
            absorb(&nest, order[i], POP(nest.pending));
        heads += nest.size[order[i]] > 0;
    }
    struct loops loops = {.at = NEW(pool, struct natural_loop, heads),
                          .innermost = new_nones(pool, graph->count)};
    for (uint32_t i = 0; i < reached; i++)
        place_node(&nest, &loops, order[i]);
    classify_edges(pool, &nest, &loops);
    pool_free(scratch);
    return loops;
}
