/* Small concurrent programs, and the answers that trying every interleaving gives for them.
 * It shares nothing with the engine, so it can judge it. */
#ifndef TESTS_INTERLEAVE_H
#define TESTS_INTERLEAVE_H

#include "core/vec.h"

#include <lockflow.h>

enum { TOY_STEPS = 250, TOY_FUNCTIONS = 16, TOY_LOCKS = 3, TOY_CREATES = 4, TOY_FACTS = 64 };

struct toy_step {
    lf_function function;
    lf_action action;
    uint32_t operand; /* as for lf_build_step */
    uint32_t handle;  /* that a create sets or a join reads; each thread has its own */
    uint32_t next[2], next_count;
    uint64_t gen, kill; /* a bit for each fact */
};

struct toy {
    struct toy_step steps[TOY_STEPS];
    uint32_t entries[TOY_FUNCTIONS];
    uint32_t step_count, function_count;
    lf_function start;
};

struct interleavings;

/* Explores the program's states, up to limits on their number, the threads and the call depth. */
struct interleavings *interleave(struct pool *pool, const struct toy *toy);

/* False if a limit cut some runs off. */
bool interleavings_are_complete(const struct interleavings *all);

/* Gives, by step, the facts that some run brings into it; for LF_MUST, those that some run lacks.
 */
const uint64_t *interleavings_solve(const struct interleavings *all, lf_direction direction,
                                    lf_merge merge);

#endif
