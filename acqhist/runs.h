/* The normal runs that arrive at each node or leave it, with the facts that each surely kills.
 *
 * An arriving run starts with an acquire and holds some lock from then on. A leaving run holds some
 * lock until the release with which it ends. The empty run is left implicit. Any other run is
 * subsumed by one of these: it needs more locks and kills no less. */
#ifndef ACQHIST_RUNS_H
#define ACQHIST_RUNS_H

#include "acqhist/paths.h"
#include "core/genkill.h"

struct normal_run {
    state_id far; /* the state at the end that is away from the node */
    segment_id segment;
    set_id killed;
};

struct run_list {
    const struct normal_run *at;
    uint32_t count;
};

struct runs;

/* Only kills of `tracked` facts are recorded. `problem` must have been summarised. */
struct runs *runs_solve(struct pool *pool, struct paths *paths, const struct gen_kill *problem,
                        set_id tracked);

/* The runs on one side of a node: those that arrive before or after it, or leave from there. */
struct run_list runs_at(struct runs *runs, node_id node, bool is_leaving, bool is_after);

#endif
