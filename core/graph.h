/* Directed graphs as rows of neighbours, and a worklist over their nodes. */
#ifndef CORE_GRAPH_H
#define CORE_GRAPH_H

#include "core/vec.h"

struct pair {
    uint32_t from, to;
};

typedef VEC(struct pair) pairs;

/* Row n is at[start[n]] up to at[start[n + 1]]. */
struct rows {
    uint32_t *start, *at;
    uint32_t count;
};

/* Groups pairs by `from`, or if reversed by `to`, keeping their order. */
struct rows rows_from(struct pool *pool, uint32_t count, const pairs *list, bool is_reversed);
struct rows rows_reversed(struct pool *pool, const struct rows *rows);

static inline uint32_t row_size(const struct rows *rows, uint32_t row)
{
    return rows->start[row + 1] - rows->start[row];
}

static inline const uint32_t *row_at(const struct rows *rows, uint32_t row)
{
    return rows->at + rows->start[row];
}

#define FOR_ROW(member, rows, row)                                                                 \
    for (uint32_t member##_at = (rows)->start[row], member##_end = (rows)->start[(row) + 1],       \
                  member;                                                                          \
         member##_at < member##_end && ((member) = (rows)->at[member##_at], true); member##_at++)

struct components {
    uint32_t *of;    /* each node's component; an edge never leads to a higher one */
    uint32_t *nodes; /* all nodes, by ascending component */
    bool *is_cyclic; /* by node */
    uint32_t count;
};

/* Strongly connected components, without recursion. */
struct components graph_components(struct pool *pool, const struct rows *graph);

/* Marks all that the nodes already marked lead to. */
void graph_spread(struct pool *pool, const struct rows *graph, bool *marks);

/* A set of pending nodes that gives the lowest first. */
struct worklist {
    uint64_t *words, *summary; /* a bit per node; a bit per word */
    uint32_t lowest, summary_count;
};

struct worklist worklist_new(struct pool *pool, uint32_t count);

static inline void worklist_add(struct worklist *list, uint32_t node)
{
    list->words[node / 64] |= UINT64_C(1) << node % 64;
    list->summary[node / 4096] |= UINT64_C(1) << node / 64 % 64;
    list->lowest = MIN(list->lowest, node / 4096);
}

/* NONE when it is empty. */
static inline uint32_t worklist_take(struct worklist *list)
{
    while (list->lowest < list->summary_count && !list->summary[list->lowest])
        list->lowest++;
    if (list->lowest == list->summary_count)
        return NONE;
    uint64_t *summary = &list->summary[list->lowest];
    const uint32_t word = list->lowest * 64 + (uint32_t)__builtin_ctzll(*summary);
    const uint32_t node = word * 64 + (uint32_t)__builtin_ctzll(list->words[word]);
    list->words[word] &= list->words[word] - 1;
    if (!list->words[word])
        *summary &= *summary - 1;
    return node;
}

#endif
