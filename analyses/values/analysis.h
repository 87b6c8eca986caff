/* One run of the abstract interpreter: its states, and what its threads tell each other.
 *
 * A state holds a thread's view of each shared variable: the value that it last read or wrote
 * there. The variable still has that value, unless one of the state's pending writes has been made
 * since. A write publishes the value written; a release, the variables that its lock guards; and
 * the end of a thread, its whole view. Each of these is a message, which is itself a state. */
#ifndef ANALYSES_VALUES_ANALYSIS_H
#define ANALYSES_VALUES_ANALYSIS_H

#include "analyses/values/evaluate.h"
#include "analyses/values/system.h"

INDEX_TYPE(event_id, NO_EVENT);
INDEX_TYPE(stance_id, NO_STANCE);

enum { MAX_PARTS = 32 };

struct precision {
    struct slice_limits slice;
    uint64_t budget;       /* of universe.work */
    uint32_t inline_nodes; /* calls get contexts of their own until these hold so many nodes */
    uint32_t max_bounds, max_inequalities;
    uint32_t threshold_steps; /* widenings of one value that may stop at a threshold */
    bool splits;              /* keeps states apart by the writes that they read, and by flags */
};

/* Sets are of events, but for `dirty` and `owed`. They leave out writes that a thread makes alone.
 */
struct state {
    struct octagon numbers;
    /* Joined by union. */
    set_id pending; /* may have happened since the thread last looked at their variable or lock */
    set_id done;    /* may have happened */
    set_id heard;   /* may be the thread's own, or behind what it found on taking a lock */
    set_id dirty;   /* wards written since their lock was taken */
    /* Joined by intersection. */
    set_id seen; /* have happened */
    set_id past; /* will never happen again */
    set_id owed; /* guardians whose lock was held when the thread was created, and not since */
    struct state *next_free;
};

/* States that stand for their union. Zero is empty. */
struct bundle {
    uint32_t count;
    uint32_t keys[MAX_PARTS];
    struct state *states[MAX_PARTS];
};

/* A standing, numbered. */
struct stance {
    struct standing standing;
    thread_id thread;
    set_id exclusive, held; /* guardians */
    set_id events;          /* that a thread may cause here */
    set_id interference;    /* that others may cause meanwhile; NO_SET until it is asked for */
    bool is_alone, is_atomic;
};

/* A write of one shared variable by one op, or the release of one lock, in one stance. */
struct event {
    op_id op; /* NO_OP for a release */
    var_id var;
    stance_id stance;
    unknown_id message;
};

/* A lock, and the variables that are written only with it held or by a thread that is alone. Each
 * pair of the lock and such a variable is a ward. */
struct guardian {
    object_id lock;
    ids vars; /* vars.at[i] is ward first_ward + i */
    uint32_t first_ward;
    set_id members, wards, writes, releases;
    unknown_id invariant;
};

struct sharing {
    set_id writes, wards, guardians;
};

/* An op that is being interpreted. Its events are those of the `listed` stance, which the unfolding
 * gave; `actual` may have fewer threads beside it, since it knows the caller. */
struct position {
    stance_id listed, actual;
    block_id block;
    uint32_t index;
    set_id continuation; /* the writes that may follow the function's return; NO_SET for all */
};

struct analysis {
    struct pool *pool;
    const struct unfolded *unfolded;
    const struct resolved *program;
    enum value_goal goal;
    struct precision precision;
    struct slice *slice;
    struct sets *sets; /* not the program's */
    struct universe universe;
    struct system *system;
    struct state *free_states;
    struct interner keys;
    ids key_words;

    VEC(struct stance) stances;
    VEC(struct event) events;
    VEC(struct guardian) guardians;
    struct map stance_index, op_writes, guardian_index;
    struct map lone_writes;  /* by op and variable: what it writes while its thread is alone */
    ids active_stances;      /* those with events */
    struct sharing *sharing; /* by variable */
    set_id *thread_writes;   /* by thread */
    set_id *future;          /* by block: the writes that it leads to before its function returns */
    unknown_id *exits;       /* by thread */
    uint32_t atomic_guardian;
};

/* ---- States, in state.c ---------------------------------------------------------------------- */

struct state *state_new(struct analysis *analysis);
struct state *state_copy(struct analysis *analysis, const struct state *state);
void state_free(struct analysis *analysis, struct state *state);
struct equations state_equations(struct analysis *analysis);

static inline struct evaluator state_evaluator(struct analysis *analysis, struct state *state)
{
    return (struct evaluator){analysis->slice, &analysis->universe, &state->numbers, false};
}

/* Joins `other` into *sum, which may be NULL, and frees it. */
void state_absorb(struct analysis *analysis, struct state **sum, struct state *other);

void state_keep_shared(struct analysis *analysis, struct state *state);
void state_keep_only(struct analysis *analysis, struct state *state, set_id vars);
/* Keeps the local variables of all functions and nothing else, or the reverse. */
void state_keep_locals(struct analysis *analysis, struct state *state, bool wants_locals);
void state_drop_dead(struct analysis *analysis, struct state *state, function_id function,
                     set_id live);

/* States with different keys are worth keeping apart. */
uint32_t state_key(struct analysis *analysis, const struct state *state, thread_id thread);
/* Takes the state over. */
void bundle_add(struct analysis *analysis, struct bundle *bundle, struct state *state,
                thread_id thread);

/* ---- Who shares what, in sharing.c ----------------------------------------------------------- */

void sharing_find(struct analysis *analysis);
stance_id stance_for(struct analysis *analysis, struct standing standing);

static inline const struct stance *stance_at(const struct analysis *analysis,
                                             const struct position *position)
{
    return &analysis->stances.at[position->actual];
}

/* The one of the candidates that happens here. With none, the unfolding contradicts itself, and the
 * analysis gives up rather than prove anything from it. */
event_id event_at(struct analysis *analysis, const struct position *position, set_id candidates);
/* Adds what other threads may do while this one is in the stance. */
void add_interference(struct analysis *analysis, struct state *state, stance_id id);
/* The writes that may follow a block in its thread; NO_SET for all. */
set_id future_after(struct analysis *analysis, block_id block, set_id continuation);
/* Adds the thread's own writes that cannot come after this op. */
void add_own_past(struct analysis *analysis, struct state *state, const struct position *position);
bool thread_is_unique(const struct analysis *analysis, thread_id thread);

/* ---- Reads and writes, in view.c ------------------------------------------------------------- */

/* A write or declaration. `position` is NULL where no other thread runs. */
void view_write(struct analysis *analysis, struct state *state, op_id id,
                const struct position *position);
/* Gives the op's result the value in the thread's view. */
void view_load(struct analysis *analysis, struct state *state, const struct op *op);
/* Brings the view of what a read names up to date. Takes the state over, and adds one to `out` for
 * each write that is worth telling apart. */
void view_refresh(struct analysis *analysis, struct state *state, op_id id,
                  const struct position *position, struct bundle *out);
/* Takes all the pending writes of a variable into its view. */
void view_settle(struct analysis *analysis, struct state *state, var_id var);

/* Whether a message can have been sent by now. */
bool message_is_possible(const struct analysis *analysis, const struct state *state,
                         const struct state *message);
/* Adds what follows from a message having been sent. The variables in `current` are known to hold
 * what they held then. */
void view_learn(struct analysis *analysis, struct state *state, const struct state *message,
                set_id current);

/* ---- Locks, in locks.c ----------------------------------------------------------------------- */

/* Moves a thread between stances, releasing and acquiring the locks in which they differ. Takes the
 * state over. */
void locks_move(struct analysis *analysis, struct state *state, const struct position *from,
                const struct position *to, struct bundle *out);
/* Updates the view of what a lock guards, at a moment when no other thread holds it. */
void locks_observe(struct analysis *analysis, struct state **state, uint32_t guardian);
/* Prepares a creator's state, and gives the guardians whose locks its child must wait for. */
set_id locks_before_create(struct analysis *analysis, struct state *state,
                           const struct position *position);

/* ---- The rest -------------------------------------------------------------------------------- */

/* In step.c: any op that is no call and does not synchronise, with the view up to date. */
void step_apply(struct analysis *analysis, struct state *state, op_id id,
                const struct position *position);
/* Gives a callee's parameters their values; and if `is_apart`, forgets the caller's locals. */
void step_enter(struct analysis *analysis, struct state *state, const struct op *call,
                bool is_apart);
void step_return(struct analysis *analysis, struct state *state, const struct op *call);
/* Leaves the shared variables, and the routine's argument in CARRIER. */
void step_spawn(struct analysis *analysis, struct state *state, const struct op *create);

/* In interpret.c. False if the budget ran out. Otherwise marks the ops that may be reached, and
 * adds observations to `facts` unless that is NULL. */
bool interpret(struct analysis *analysis, const ids *targets, bool *is_reached,
               struct value_facts *facts);

/* In certain.c: marks the ops of some runs that surely exist. */
void find_certain(struct analysis *analysis, bool *is_certain);

/* In invariant.c: what holds while the lock is free; NULL if nothing does. */
const char *invariant_text(struct analysis *analysis, const struct guardian *guardian,
                           struct pool *pool);

#endif
