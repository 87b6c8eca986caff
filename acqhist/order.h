/* The order that creates and joins put on threads: which points may happen in parallel. */
#ifndef ACQHIST_ORDER_H
#define ACQHIST_ORDER_H

#include "acqhist/paths.h"

INDEX_TYPE(phase_id, NO_PHASE);
INDEX_TYPE(situation_id, NO_SITUATION);

/* A stretch of a thread during which the same others may be running. */
struct phase {
    thread_id thread;
    set_id others; /* started before it, or by it; those started later by others list it instead */
    set_id gone;   /* have surely ended, and are never started again */
};

/* All that matters about a thread at a point, to another thread. */
struct situation {
    phase_id phase;
    state_id state;
};

struct order {
    struct paths *paths;
    VEC(struct phase) phases;
    VEC(struct situation) situations;
    situation_id *situation; /* by node, before it; NO_SITUATION in a plain context */
    phase_id *phase_after;   /* by node, likewise */
    set_id *inherited;       /* by plain context: the situations in which it is called */
    set_id *family;          /* by thread: itself and all that it may start, at any remove */
    set_id *joins;           /* by node: the threads that a join ends, if they were started */
    set_id joined;           /* all threads in some `joins` */
};

/* Adds to the program's doubts. */
struct order *order_build(struct paths *paths);

static inline bool phases_parallel(const struct order *order, phase_id first, phase_id second)
{
    const struct phase *a = &order->phases.at[first], *b = &order->phases.at[second];
    const struct sets *sets = order->paths->program->sets;
    return (set_has(sets, a->others, b->thread) || set_has(sets, b->others, a->thread)) &&
           !set_has(sets, a->gone, b->thread) && !set_has(sets, b->gone, a->thread);
}

/* phases_parallel for each of the candidates. */
void phases_beside(const struct order *order, phase_id phase, const ids *candidates,
                   bool *is_parallel);

/* Whether two threads can be in these situations at once, by order and by locks. */
bool situations_compatible(const struct order *order, situation_id first, situation_id second);

/* Every situation in which a thread may be at the start of a node or block. */
set_id node_situations(const struct order *order, node_id node);
set_id block_situations(const struct order *order, block_id block);

/* Those in which an operation may touch the focus. */
set_id access_situations(const struct order *order, op_id op);

#endif
