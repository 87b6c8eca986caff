/* The state that the parts of the engine share. Private to acqhist/. */
#ifndef ACQHIST_SOLUTION_H
#define ACQHIST_SOLUTION_H

#include "acqhist/compose.h"
#include "acqhist/engine.h"
#include "acqhist/runs.h"

/* What flows into a variant of a block, over all its nodes. */
struct inflow {
    set_id flowing;   /* sequentially */
    set_id preserved; /* from other threads, by a run that the block can still spoil */
    set_id ambient;   /* from other threads, at any moment */
    bool is_known;
};

struct engine {
    struct gen_kill flow;
    struct engine_problem problem;
    struct pool *pool;
    struct sets *sets;
    const struct order *order;
    struct paths *paths;
    const struct resolved *program;
    set_id *generated; /* by variant: shared facts that any of its operations generates */
    struct transfer *
        *focused;           /* by variant after the blocks: as `problem.transfers`, by position */
    set_id newborn;         /* facts that only allocations generate, each about its own block */
    set_id *newborn_beside; /* by phase, on demand: those that a parallel one generates */
    set_id *within;         /* by plain context: likewise, with its callees */
    set_id *in_phase;       /* by phase: likewise */
    set_id *risen;          /* by node: facts from its own procedure and below */
    set_id *total;          /* by node */
    set_id *arrived;   /* by node: what a join, or going backward a create, gets from its thread */
    set_id *preserved; /* by node of a plain context: interference from its callers */
    set_id *foreign, *native; /* by node, on demand */
    set_id *ambient;          /* by plain context */
    struct rows joiners;      /* by thread: the nodes that surely join it */
    ids active_phases;        /* those that generate something */
    bool *is_parallel;        /* scratch, by active phase */
    struct map ended_by_once; /* facts, by control */
    struct runs *runs;
    struct composer *composer;
    struct inflow *inflows;
    double interference_seconds;
};

static inline set_id generated_at(const struct engine *engine, node_id id)
{
    const struct path_node *node = &engine->paths->nodes.at[id];
    const set_id own = engine->generated[node->variant];
    return node->callee == NO_CONTEXT ? own
                                      : set_union(engine->sets, own, engine->within[node->callee]);
}

/* The phase on the side of a node where its facts come out, or go in. */
static inline phase_id phase_at(const struct engine *engine, node_id node, bool is_output)
{
    const struct order *order = engine->order;
    return is_output != engine->problem.is_backward
               ? order->phase_after[node]
               : order->situations.at[order->situation[node]].phase;
}

static inline state_id state_at(const struct engine *engine, node_id node, bool is_output)
{
    const struct path_node *at = &engine->paths->nodes.at[node];
    return is_output != engine->problem.is_backward && at->after != NO_STATE ? at->after
                                                                             : at->before;
}

/* Sets each node's transfer, and `generated`. */
void engine_fold(struct engine *engine);

/* The transfer from the start of a variant to an operation of it. */
struct transfer transfer_before(const struct engine *engine, variant_id variant, op_id op);

/* What another thread's allocation may have generated before this node found the focus. */
set_id newborn_at(struct engine *engine, node_id node);

/* Sets `runs`, once procedures are summarised. */
void engine_find_runs(struct engine *engine);

/* For a forward problem, adds the kills of threads that are created under a lock. True if any. */
bool engine_pass_gates(struct engine *engine);

/* Summarises the threads, and readies the two functions below. */
void engine_interfere(struct engine *engine);

/* What other threads can generate while this one waits at the input of a node. */
set_id ambient_at(struct engine *engine, node_id node);

/* What they can generate during the preserving runs on one side of a node. */
set_id preserved_at(struct engine *engine, node_id node, bool is_output);

/* The sequential facts of every node: only those that other threads generate, or only the rest. */
set_id *engine_by_origin(struct engine *engine, bool is_foreign);

#endif
