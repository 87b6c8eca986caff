/* Value analysis: which operations no run can reach, and what integers hold where they do.
 *
 * A thread-modular abstract interpreter. It assumes that signed arithmetic does not overflow. */
#ifndef ANALYSES_VALUES_VALUES_H
#define ANALYSES_VALUES_VALUES_H

#include "analyses/values/range.h"
#include "core/ir/resolved.h"

/* ---- What the analysis is told --------------------------------------------------------------- */

/* Where a thread stands among the others: indices of a phase and of a lock state. */
struct standing {
    uint32_t phase, locks;
};

struct unfolded_phase {
    thread_id thread;
    bool is_alone; /* no other thread exists meanwhile */
};

struct unfolded_locks {
    set_id exclusive, held; /* surely held in write mode; in either mode */
};

/* A block in one lock state. The standings are NONE in a plain context. */
struct unfolded_node {
    block_id block;
    uint32_t callee; /* the context that it calls, or NONE */
    struct standing before, after;
    thread_id awaited; /* a unique thread that surely ends where this join returns; or NO_THREAD */
    bool is_exit, ends_thread;
};

/* An instance as one thread enters it; or if it is plain, and changes no standing, as any does. */
struct unfolded_context {
    instance_id instance;
    uint32_t entry, count; /* its nodes are contiguous from the entry */
    bool is_plain;
};

struct unfolded_link {
    uint32_t to;
    uint32_t exit; /* the callee's node by which a call returns, else NONE */
};

/* The program unfolded by thread and lock state, with what the data-flow engine knows of it. */
struct unfolded {
    const struct resolved *program;
    VEC(struct unfolded_node) nodes;
    VEC(struct unfolded_context) contexts;
    VEC(struct unfolded_link) links;
    VEC(struct unfolded_phase) phases;
    VEC(struct unfolded_locks) locks;
    VEC(struct standing) standings;
    const struct rows *out; /* links, by node */
    uint32_t *roots;        /* contexts, by thread; NONE if it never starts */
    set_id abandoned;       /* locks that a thread may hold when it ends; NO_SET for all */
    object_id atomic_lock;  /* no other thread runs while one holds it; may be NO_OBJECT */

    void *engine;
    /* The indices of all the `standings` in which a block may start. */
    set_id (*standings_at)(void *engine, block_id block);
    /* Whether two threads can stand so at once. */
    bool (*may_overlap)(void *engine, struct standing first, struct standing second);
    /* Whether a read can see what a write put in an object. NULL if that is not known. */
    bool (*reaches)(void *engine, op_id write, op_id read, object_id object);
};

/* ---- What it answers ------------------------------------------------------------------------- */

enum value_goal {
    GOAL_ASSERTIONS, /* the targets should not be reached: spend what it takes to show that */
    GOAL_INVARIANTS, /* there are no targets */
    GOAL_FINDINGS,   /* a quick look at whether the targets are reached, and at their indices */
};

struct observation {
    struct range range;
    struct width width;
};

struct lock_invariant {
    object_id lock;
    const char *text;
};

struct value_facts {
    struct pool *pool;
    bool *is_excluded; /* by op: no run reaches it */
    bool *is_certain;  /* by op: a target that some run surely reaches */
    bool is_coarse;    /* a budget ran out, so less was followed than might have been */
    /* By op, in `observations`: the value of a read in a target's instance; with GOAL_FINDINGS, the
     * bytes that a target may touch, counted from the start of address_root. */
    struct map observed;
    VEC(struct observation) observations;
    VEC(struct lock_invariant) invariants;
};

/* The result is in `pool`. */
struct value_facts *values_find(struct pool *pool, const struct unfolded *unfolded,
                                enum value_goal goal, const ids *targets);

/* The variable that an address lies in by its very form, or NO_VARIABLE. */
variable_id address_root(const struct flow *flow, expr_id address);

#endif
