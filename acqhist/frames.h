/* Solves the facts that belong to one activation of a function, which no callee and no other thread
 * can touch. Calls are passed over, and each instance stands alone. */
#ifndef ACQHIST_FRAMES_H
#define ACQHIST_FRAMES_H

#include "acqhist/paths.h"
#include "core/genkill.h"

struct frame_problem {
    struct sets *sets;
    bool is_backward;
    struct transfer *transfers; /* by operation; the solve overwrites them */
    const set_id *boundaries;   /* by function: what holds where it starts or ends; may be NULL */
};

/* Returns what flows into each block. Touches no set but those of `problem->sets`. */
set_id *frames_solve(struct pool *pool, const struct paths *paths,
                     const struct frame_problem *problem);

/* The edges between blocks that some path takes. */
pairs taken_edges(struct pool *pool, const struct paths *paths);

#endif
