/* Deadlocks: cycles of waiting points, of any length, that are pairwise compatible and whose
 * acquisition histories together have no cycle. */
#ifndef ACQHIST_DEADLOCKS_H
#define ACQHIST_DEADLOCKS_H

#include "acqhist/order.h"

/* The acquires that can block in one situation, for the same locks. */
struct wait {
    situation_id situation;
    set_id wants;
    lock_id name;   /* or NO_LOCK */
    uint32_t rank;  /* as a variant's */
    bool is_shared; /* in read mode, and not behind a waiting writer */
    ids ops;
};

/* All the cycles through one set of locks. */
struct cycle {
    set_id locks;
    set_id waits;
    ids example; /* waits, each for a lock that the next holds; empty if the search was cut short */
};

typedef VEC(struct wait) waits;
typedef VEC(struct cycle) cycles;

/* Leaves out the operations in `excluded`. */
waits find_waits(struct pool *pool, const struct order *order, set_id excluded);

/* Whether a thread in `state` may hold what the wait is for. */
bool wait_is_blocked_by(const struct order *order, const struct wait *wait, state_id state);

cycles find_cycles(struct pool *pool, const struct order *order, const waits *waits);

#endif
