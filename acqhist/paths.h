/* The path graph: the resolved program unfolded by thread and lock state.
 *
 * A context is an instance entered by one thread in one lock state, and a node is one of its blocks
 * in one lock state, so paths that hold different locks are never merged. An instance that does not
 * synchronise cannot change the state; it has a plain context that all its callers share. Where a
 * focus is followed, contexts and nodes also differ in what they know of it.
 * Calls are not inlined: a link from a call to its return names the callee's exit that it takes. */
#ifndef ACQHIST_PATHS_H
#define ACQHIST_PATHS_H

#include "acqhist/history.h"
#include "core/ir/conditions.h"
#include "core/solver.h"

INDEX_TYPE(context_id, NO_CONTEXT);

struct path_node {
    block_id block;
    variant_id variant;
    context_id context;
    state_id before, after; /* NO_STATE in a plain context; `after` also if the thread is stuck */
    context_id callee;      /* of a call */
    enum unwinding unwinding;
};

struct context {
    instance_id instance;
    thread_id thread; /* NO_THREAD if plain */
    node_id entry;    /* the first; its nodes are contiguous, in the order of their blocks */
    uint32_t count;
    uint32_t group; /* shared by contexts that call or create each other */
    state_id outer; /* the vague holds that its callers may have */
};

/* A thread may acquire one of `taken` at `op` while it holds one of `held`. */
struct lock_edge {
    set_id held, taken;
    op_id op;
};

struct paths {
    struct pool *pool;
    struct resolved *program;
    struct focus *focus; /* NULL if none is followed */
    struct histories histories;
    VEC(struct path_node) nodes;
    VEC(struct context) contexts; /* callees before their callers */
    VEC(struct link) links;
    VEC(struct lock_edge) lock_edges;
    struct rows out, in;    /* links, by node */
    struct rows returns;    /* links, by their exit */
    struct rows callers;    /* call nodes, by the context that they call */
    struct rows of_block;   /* nodes */
    struct rows variants;   /* by block: those that some node takes */
    struct rows ends;       /* by thread: the nodes where it finishes */
    struct rows creates;    /* by thread: the nodes that create it */
    struct network network; /* the same nodes and links, for the solver */
    uint32_t first_doubt;   /* of those that rest on this graph */
    bool is_within_budget;
    uint64_t work;     /* that unfolding took */
    context_id *roots; /* by thread; NO_CONTEXT if it is never created */
};

/* Unfolds the program with no focus and no histories, and adds to its doubts. `conditions` may be
 * NULL. */
struct paths *paths_build(struct resolved *program, struct conditions *conditions);

/* Replaces that graph, and the doubts since, by one that follows the focus and has histories. It is
 * kept if `focus` is NULL, `conditions` know no more and histories add nothing; then the result is
 * NULL. */
struct paths *paths_refine(struct paths *plain, struct conditions *conditions, bool knows_more,
                           struct focus *focus);

static inline uint32_t variant_count(const struct paths *paths)
{
    return paths->program->blocks.count + (paths->focus ? paths->focus->variants.items.count : 0);
}

/* NULL if the node knows nothing of the focus. */
static inline const struct variant *node_variant(const struct paths *paths, node_id node)
{
    return focus_variant(paths->focus, paths->program, paths->nodes.at[node].variant);
}

static inline const struct op *node_head(const struct paths *paths, node_id node)
{
    return block_head(paths->program, paths->nodes.at[node].block);
}

/* The lock that a lock operation names on this path, or NO_LOCK. */
static inline lock_id node_lock(const struct paths *paths, node_id node)
{
    const struct op *op = node_head(paths, node);
    const struct variant *variant = node_variant(paths, node);
    return op->flags & IS_SURE ? set_first(paths->program->sets, op->objects)
           : variant           ? variant->lock
                               : NO_LOCK;
}

static inline thread_id node_thread(const struct paths *paths, node_id node)
{
    return paths->contexts.at[paths->nodes.at[node].context].thread;
}

/* All that a thread may hold before a node, with its callers' vague holds. */
state_id node_state(struct paths *paths, node_id node);

/* The first context of a context's group, and the one after its last. */
context_id group_start(const struct paths *paths, context_id context);
context_id group_end(const struct paths *paths, context_id context);

static inline bool op_is_reached(const struct paths *paths, op_id op)
{
    const block_id block = paths->program->ops.at[op].block;
    return block != NO_BLOCK && row_size(&paths->of_block, block) > 0;
}

#endif
