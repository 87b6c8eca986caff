/* Finds dominators by Lengauer and Tarjan's algorithm, in its simple version. */
#include "core/ir/dominators.h"

/* A node, under its rank in the depth-first search. Links to others are ranks too. */
struct vertex {
    uint32_t node, parent, cursor;
    uint32_t semidominator, dominator;
    uint32_t ancestor, least; /* in the forest of finished vertices; `least` is on the way there */
    uint32_t bucket, next;    /* the list of those whose semidominator this is */
};

struct search {
    struct vertex *at;
    uint32_t *rank; /* by node */
    uint32_t *path;
    uint32_t count;
};

static uint32_t discover(struct search *search, uint32_t node, uint32_t parent)
{
    const uint32_t rank = search->rank[node] = search->count++;
    search->at[rank] = (struct vertex){.node = node,
                                       .parent = parent,
                                       .semidominator = rank,
                                       .ancestor = NONE,
                                       .least = rank,
                                       .bucket = NONE};
    return rank;
}

static void rank_nodes(struct search *search, const struct rows *graph, uint32_t root)
{
    for (uint32_t rank = discover(search, root, NONE); rank != NONE;) {
        struct vertex *vertex = &search->at[rank];
        if (vertex->cursor == row_size(graph, vertex->node)) {
            rank = vertex->parent;
            continue;
        }
        const uint32_t next = row_at(graph, vertex->node)[vertex->cursor++];
        if (search->rank[next] == NONE)
            rank = discover(search, next, rank);
    }
}

/* The vertex with the least semidominator on the forest's path up from `rank`, which it shortens.
 */
static const struct vertex *least_above(const struct search *search, uint32_t rank)
{
    struct vertex *at = search->at;
    uint32_t depth = 0;
    for (uint32_t up = rank; at[up].ancestor != NONE && at[at[up].ancestor].ancestor != NONE;
         up = at[up].ancestor)
        search->path[depth++] = up;
    while (depth > 0) {
        struct vertex *vertex = &at[search->path[--depth]];
        const struct vertex *ancestor = &at[vertex->ancestor];
        if (at[ancestor->least].semidominator < at[vertex->least].semidominator)
            vertex->least = ancestor->least;
        vertex->ancestor = ancestor->ancestor;
    }
    return &at[at[rank].least];
}

static void find_immediate(const struct search *search, const struct rows *predecessors)
{
    struct vertex *at = search->at;
    for (uint32_t rank = search->count; rank-- > 1;) {
        struct vertex *vertex = &at[rank], *parent = &at[vertex->parent];
        FOR_ROW (before, predecessors, vertex->node) {
            if (search->rank[before] == NONE)
                continue;
            const uint32_t offered = least_above(search, search->rank[before])->semidominator;
            vertex->semidominator = MIN(vertex->semidominator, offered);
        }
        vertex->next = at[vertex->semidominator].bucket;
        at[vertex->semidominator].bucket = rank;
        vertex->ancestor = vertex->parent;
        for (; parent->bucket != NONE; parent->bucket = at[parent->bucket].next) {
            const struct vertex *least = least_above(search, parent->bucket);
            at[parent->bucket].dominator =
                least->semidominator < vertex->parent ? (uint32_t)(least - at) : vertex->parent;
        }
    }
    for (uint32_t rank = 1; rank < search->count; rank++)
        if (at[rank].dominator != at[rank].semidominator)
            at[rank].dominator = at[at[rank].dominator].dominator;
}

/* A dominator has a lower rank, so sizes add up in one pass and numbers are dealt out in another.
 */
static void number_tree(const struct search *search, const struct dominators *tree)
{
    const struct vertex *at = search->at;
    uint32_t *size = search->path;
    for (uint32_t rank = 0; rank < search->count; rank++)
        size[rank] = 1;
    for (uint32_t rank = search->count; rank-- > 1;)
        size[at[rank].dominator] += size[rank];
    tree->number[at[0].node] = 0;
    tree->end[at[0].node] = 1;
    for (uint32_t rank = 1; rank < search->count; rank++) {
        const uint32_t node = at[rank].node, parent = at[at[rank].dominator].node;
        tree->parent[node] = parent;
        tree->number[node] = tree->end[parent];
        tree->end[node] = tree->number[node] + 1;
        tree->end[parent] += size[rank];
    }
}

struct dominators dominators_find(struct pool *pool, const struct rows *graph, uint32_t root)
{
    const struct dominators tree = {new_nones(pool, graph->count), new_nones(pool, graph->count),
                                    NEW(pool, uint32_t, graph->count)};
    struct pool *scratch = pool_new(pool_task(pool));
    const struct rows predecessors = rows_reversed(scratch, graph);
    struct search search = {NEW(scratch, struct vertex, graph->count),
                            new_nones(scratch, graph->count), NEW(scratch, uint32_t, graph->count),
                            0};
    rank_nodes(&search, graph, root);
    find_immediate(&search, &predecessors);
    number_tree(&search, &tree);
    pool_free(scratch);
    return tree;
}

struct rows dominance_frontiers(struct pool *pool, const struct dominators *tree,
                                const struct rows *predecessors)
{
    struct pool *scratch = pool_new(pool_task(pool));
    uint32_t *latest = new_nones(scratch, predecessors->count); /* in each node's frontier */
    pairs members = {0};
    for (uint32_t join = 0; join < predecessors->count; join++) {
        FOR_ROW (before, predecessors, join) {
            if (!dominators_reach(tree, before))
                continue;
            for (uint32_t node = before; node != tree->parent[join] && latest[node] != join;
                 node = tree->parent[node]) {
                latest[node] = join;
                PUSH(scratch, members, (struct pair){node, join});
                task_tick(pool_task(pool));
            }
        }
    }
    const struct rows frontiers = rows_from(pool, predecessors->count, &members, false);
    pool_free(scratch);
    return frontiers;
}
