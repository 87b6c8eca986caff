/* Lock states, acquisition histories, and the test of whether two runs can interleave.
 *
 * After Farzan and Kincaid, "Compositional Bitvector Analysis for Concurrent Programs with Nested
 * Locks". Histories record only locks on a cycle of the lock order; no other entry can clash. */
#ifndef ACQHIST_HISTORY_H
#define ACQHIST_HISTORY_H

#include "core/ir/focus.h"

typedef enum state_id { NO_LOCKS, NO_STATE = NONE } state_id;
typedef enum segment_id { EMPTY_SEGMENT, NO_SEGMENT = NONE } segment_id;

enum hold_flags {
    HOLD_SHARED = 1 << 0,    /* in read mode */
    HOLD_VAGUE = 1 << 1,     /* one of `locks` may be held; it excludes nobody */
    HOLD_OWED = 1 << 2,      /* no hold, but the release of a vague one that a caller has */
    HOLD_OFF_FOCUS = 1 << 3, /* the lock of another instance; it excludes nobody */
    HOLD_PILED = 1 << 4,     /* vague, and stands for more than are counted; no release ends it */
};

struct hold {
    set_id locks; /* the objects that it may be; empty for an unknown lock */
    uint32_t flags;
    set_id fah;   /* forward acquisition history: the locks acquired since this one was */
    lock_id name; /* NO_LOCK if vague */
};

/* What a thread holds: the sure holds in order of acquisition, then the vague ones. A recursive
 * lock appears once for each level. Vague holds change no answer but a deadlock's, so they stay
 * with the caller, and a procedure is not unfolded again for them. */
struct lock_state {
    const struct hold *holds;
    uint32_t count;
    set_id exclusive, held; /* the locks surely held in write mode; in either mode */
    set_id maybe;           /* the objects possibly held */
    set_id relative;        /* its relative locks, on the focus or off it */
    set_id starts, loaded;  /* of those */
    state_id sure;          /* without the vague holds */
    uint64_t digest;        /* a bit for each of `held`, so that most tests need no set */
    bool has_history;
};

/* A run of one thread, as far as other threads can tell. */
struct run {
    state_id start, end;
    segment_id segment; /* Acq and bah; Held follows from them and `start` */
};

/* Parts of the compatibility test. Only tests leave one out, to show that each is needed. */
enum run_test { TEST_FAH = 1, TEST_BAH = 2, TEST_ACQ = 4 };

struct histories {
    struct pool *pool;
    const struct resolved *program;
    const struct focus *focus;
    struct sets *sets;
    struct interner state_keys, segments;
    VEC(struct lock_state) states;
    struct map joined_segments;
    set_id *rivals;       /* by lock: those on a cycle with it. NULL: no histories are kept */
    uint32_t rival_count; /* locks that are named later have none */
    set_id vague_locks;   /* those that some acquire takes vaguely */
    /* Locks off the focus whose holds pile up, as they do where a lock seems to leak. They exclude
     * nobody, so their names would only keep paths apart. */
    set_id leaky;
    struct map returns, digest_bits;
    uint32_t skipped_tests;
};

void histories_init(struct histories *histories, struct pool *pool, const struct resolved *program,
                    const struct focus *focus);

static inline set_id lock_rivals(const struct histories *histories, lock_id lock)
{
    return lock < histories->rival_count ? histories->rivals[lock] : EMPTY;
}

/* The objects that some locks may be. */
set_id locks_as_objects(const struct histories *histories, set_id locks);

/* Whether two locks with these names, if they have any, are never the same. */
bool locks_differ(const struct histories *histories, lock_id a, lock_id b);

static inline const struct lock_state *lock_state(const struct histories *histories, state_id state)
{
    return &histories->states.at[state];
}

enum lock_trouble {
    LOCK_UNNESTED = 1 << 0, /* released while a later lock is held */
    LOCK_STRAY = 1 << 1,    /* released, but perhaps not held */
    LOCK_TOO_DEEP = 1 << 2, /* held more often than is counted */
};

/* The state after a lock operation, or NO_STATE if the thread would wait for itself for good.
 * Adds to `trouble`. */
state_id state_acquire(struct histories *histories, state_id state, const struct op *op,
                       lock_id name, uint32_t *trouble);
state_id state_release(struct histories *histories, state_id state, const struct op *op,
                       lock_id name, uint32_t *trouble);

/* Makes vague each relative lock that does not start from `starts`, whose way is `written`, or
 * that is leaky. */
state_id state_forget(struct histories *histories, state_id state, set_id starts, set_id written);

/* A callee's state, with the vague holds of its caller's. Without `keeps_debts`, a release that
 * matches no hold is forgotten. */
state_id state_within(struct histories *histories, state_id caller, state_id callee,
                      bool keeps_debts);

/* A state with each sure hold once; and a callee's state with the repeats that this took from its
 * caller's. Recursion under a recursive lock then needs one context, not one for each depth. */
state_id state_flatten(struct histories *histories, state_id state);
state_id state_deepen(struct histories *histories, state_id caller, state_id callee,
                      uint32_t *trouble);

/* Just the set of locks that surely are held: no order, depth or history. */
state_id state_plain(struct histories *histories, state_id state);

/* A state that claims no more than either does. */
state_id state_widen(struct histories *histories, state_id a, state_id b);

/* Whether two threads can be in these states at once. */
bool states_compatible(const struct histories *histories, state_id a, state_id b);

/* What a lock operation that starts in `state` adds to a run. */
segment_id segment_of(struct histories *histories, state_id state, const struct op *op,
                      lock_id name);
segment_id segment_join(struct histories *histories, segment_id first, segment_id second);

/* Whether two threads can make these runs during the same stretch of time. */
bool runs_compatible(struct histories *histories, struct run a, struct run b);

#endif
