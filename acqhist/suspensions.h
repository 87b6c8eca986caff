/* Deadlocks through a thread that waits for another and not for a lock: it joins that thread, a
 * signal handler has interrupted it, or outside code that it calls runs a callback. */
#ifndef ACQHIST_SUSPENSIONS_H
#define ACQHIST_SUSPENSIONS_H

#include "acqhist/deadlocks.h"

/* A thread that holds some lock, and the waits on the cycles that lead back to it. */
struct suspension {
    situation_id situation;
    op_id op; /* the join or the outside call; NO_OP if a handler has interrupted it */
    set_id waits;
};

typedef VEC(struct suspension) suspensions;

/* Leaves out the joins in `excluded`. Each link of a cycle is tested against the one before it and
 * against the suspended thread. */
suspensions find_suspensions(struct pool *pool, const struct order *order, const waits *waits,
                             set_id excluded);

#endif
