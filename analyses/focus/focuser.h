/* The state that the parts of this room share.
 *
 * What a path knows is a substitution from the symbols of a function to *patterns*: symbolic values
 * that mean the same in every thread. A pattern may start from a hole, which stands for the
 * instance that has the focus or for any other. */
#ifndef ANALYSES_FOCUS_FOCUSER_H
#define ANALYSES_FOCUS_FOCUSER_H

#include "analyses/focus/focus.h"
#include "analyses/focus/publication.h"
#include "core/ir/symbolic_address.h"
#include "frontend/pointers/survey.h"

INDEX_TYPE(class_id, NO_CLASS);

/* The instances of a struct type that has a lock, or the indices of arrays that have one for each.
 * The focus's index is that in the outermost array around it: within `type`, or with NO_TYPE within
 * its variable or heap block. */
struct class
{
    type_id type;
    bool is_index;
    set_id objects; /* where the focus can be, if an instance has it */
    set_id hanging; /* those of them that are in blocks that hang from an instance */
    set_id starts;  /* its own start on the focus, and those of the classes that it embeds once */
};

/* A start is a class and a side. It is the `a` of a hole, whose `b` is 0 or a relation. */
static inline uint32_t start_of(class_id class, bool is_off)
{
    return 2 * class + is_off;
}

/* The fields or variables of one name, whose loads are stable. It is the `b` of an OPERATION_LOAD.
 */
struct stable_cell {
    set_id objects;
    bool is_owning; /* each is null, or leads to a block to which no other owning cell does */
};

/* What a symbol has in it. */
struct traits {
    set_id starts;
    set_id loaded;      /* the objects of its stable loads */
    step_id defined_at; /* the last step that defines a part of it; 0 if none does */
    uint32_t relation;  /* of a hole */
    bool is_open;       /* a part is unknown */
    bool has_parameter, has_local, has_off;
    bool is_vague; /* it gives only the owner of an address */
};

enum use_kind {
    USE_RELEASE, /* needs no choice */
    USE_READ,    /* likewise, but a choice that is made anyway is made before it */
    USE_WRITE,
    USE_LOCK,
    USE_TEST, /* a condition that decides a lock operation */
};

/* A value that an instance or its callees use, in the instance's own symbols. */
struct use {
    struct symbolic value;
    step_id step;
    enum use_kind kind;
    uint32_t weight; /* see weight_sum */
    set_id objects;  /* that it accesses or locks */
};

typedef VEC(struct use) uses;

/* A value on which paths part: the address of an instance, an index, or with NO_CLASS a condition.
 */
struct key {
    struct symbolic value; /* flat */
    class_id class;
};

struct split {
    step_id step;
    struct key key;
    set_id true_in; /* the threads in which a condition cannot be false here */
    uint64_t order; /* among those of one step: outer instances come first */
};

/* A value over the parameters, of which a caller passes what it knows. */
struct input {
    struct symbolic value;
    enum use_kind kind;
};

struct plan {
    uses uses, exports;
    VEC(struct split) splits; /* by step */
    VEC(struct input) inputs;
    bool depends_on_thread;
    ids phis;       /* those that are keys */
    set_id written; /* the stable objects that it or its callees may change for its callers */
    set_id tested;  /* the stable objects whose truth decides a lock in it or its callees */
};

struct focuser {
    struct focus focus;
    struct pool *pool;
    struct resolver *resolver;
    const struct resolved *program;
    const struct flow *flow;
    struct sets *sets;
    struct symbols symbols;
    VEC(struct traits) traits; /* by symbol */
    step_id *first_assigned;   /* by temporary; NO_STEP for a parameter */
    VEC(struct stable_cell) cells;
    set_id stable; /* objects */
    VEC(struct class) classes;
    struct map class_index;
    bool has_lock_arrays;
    bool has_all_classes;   /* of structs; those of indices follow */
    const uint8_t *locking; /* by instance, with its callees */
    set_id *block_objects;  /* by base, on demand */
    uint32_t block_count;
    struct publication *publication; /* until the plans are made */
    struct map owners;  /* by instance and the symbol of a block: an OPERATION_OWNED, whose `b` is
                           the class */
    struct plan *plans; /* by instance */
    struct map last_uses;
    struct interner ways, replacements;
    ids replaced;
    struct map lock_index;

    struct interner knowledge;
    VEC(set_id) starts;          /* by knowledge */
    symbol_id returned;          /* stands for a function's result */
    struct interner arrivals;    /* a block, knowledge and the starts held */
    VEC(struct choices) choices; /* by arrival */
    struct choice only_choice;
    struct map entries;                  /* the callee's knowledge, by call and the caller's */
    VEC(struct focused_access) accesses; /* of the variant being made */
    VEC(char) bytes;
};

/* stable_loads.c: sets `cells`, `stable`, `symbols.loads` and each plan's `written`. */
void find_stable_loads(struct focuser *focuser, const struct order *plain,
                       const ids *callees_first);

/* The stable objects that an operation may change. */
set_id stable_written(const struct focuser *focuser, const struct op *op);

/* classes.c */
class_id class_find(const struct focuser *focuser, type_id type, bool is_index);
class_id class_add(struct focuser *focuser, type_id type, bool is_index);
/* Fills in the struct classes, once all are there. */
void classes_finish(struct focuser *focuser);
/* By type: whether the program uses a part of it that is no lock. */
bool *types_with_data(const struct focuser *focuser, struct pool *pool);

bool type_embeds(const struct flow *flow, type_id outer, type_id inner);
/* The objects of a location's base. */
set_id block_objects(struct focuser *focuser, location_id location);

/* owners.c */
/* Sets `owners`, and adds to each struct class the blocks that hang from its instances. */
void find_owners(struct focuser *focuser, const ids *callees_first);
/* A pointer to a hanging block as one with the same owner as another; any other as it is. */
struct symbolic with_owner(struct focuser *focuser, const struct op *op, struct symbolic pointer);

/* patterns.c */
struct traits traits_of(struct focuser *focuser, struct symbolic value);
/* With NONE for its start, an unknown part. */
struct symbolic hole(struct focuser *focuser, uint32_t start, uint32_t relation);
/* With each start off the focus moved onto it. */
struct symbolic onto_focus(struct focuser *focuser, struct symbolic pattern);
/* What an access at a pattern does to the focus; its `op` is NO_OP if that is not known. */
struct focused_access access_at(struct focuser *focuser, op_id op, struct symbolic pattern);
/* One form for all that give only the owner of an address, so that recursion ends. */
struct symbolic simplified(struct focuser *focuser, struct symbolic pattern);
bool lies_off_focus(struct focuser *focuser, struct symbolic pattern);

static inline bool traits_are_closed(struct traits traits)
{
    return !traits.is_open && !traits.has_parameter && !traits.has_local;
}

/* relative_locks.c: the name of the lock at a pattern, or NO_LOCK. */
lock_id lock_at(struct focuser *focuser, const struct op *op, struct symbolic pattern);

static inline bool op_locks(const struct op *op)
{
    return (op->action == DO_ACQUIRE || op->action == DO_RELEASE) &&
           !(op->flags & (IS_SEMAPHORE | IS_HIDDEN | IS_ANONYMOUS));
}

enum locking { ACQUIRES = 1, RELEASES = 2 };

static inline uint32_t op_locking(const struct op *op)
{
    return !op_locks(op) || op->flags & IS_WAIT ? 0
           : op->action == DO_ACQUIRE           ? ACQUIRES
                                                : RELEASES;
}

/* A test counts once it decides both an acquire and a release; any other use, once it is repeated.
 */
enum { FULL_WEIGHT = 3, USE_WEIGHT = 2 };

static inline uint32_t weight_sum(enum use_kind kind, uint32_t a, uint32_t b)
{
    return kind == USE_TEST ? a | b : MIN(a + b, FULL_WEIGHT);
}

/* Not an assumption that a model makes. */
static inline bool op_is_branch(const struct flow *flow, const struct op *op)
{
    return op->action == DO_GUARD && flow_step(flow, op->step)->kind == STEP_GUARD;
}

/* uses.c */
/* Whether some branch decides an acquire, and some a release. */
bool has_conditional_locks(const struct focuser *focuser);
void add_use(struct focuser *focuser, struct plan *plan, struct use use);
/* What the step of an operation stores, tests or returns. */
struct symbolic op_value(struct focuser *focuser, const struct op *op);
/* Lists the uses of an instance: all of them, or only the locks and the tests that decide them. */
void find_uses(struct focuser *focuser, instance_id instance, bool only_locks);
/* The symbolic address of an access, lock operation or allocation; else NO_SYMBOLIC. */
struct symbolic op_address(struct focuser *focuser, const struct op *op);
/* A value over a callee's parameters, in the symbols of a call. */
struct symbolic value_at_call(struct focuser *focuser, const struct op *call,
                              struct symbolic value);
/* Strips a condition of its negations and comparisons with zero, and flips `is_true` for each. */
struct symbolic condition_core(struct focuser *focuser, struct symbolic value, bool *is_true);
/* The last step of an instance that may need a symbol's value; 0 if none does. */
step_id last_use(struct focuser *focuser, instance_id instance, symbol_id symbol);

/* keys.c */
/* Makes classes for the lock uses of an instance. */
void find_classes(struct focuser *focuser, const struct order *plain, const bool *has_data,
                  instance_id instance);
void find_splits(struct focuser *focuser, instance_id instance);
/* Sets the exports and inputs of an instance from its uses. */
void find_exports(struct focuser *focuser, instance_id instance);

/* set_flags.c: sets `true_in` in the splits. */
void find_set_flags(struct focuser *focuser, const struct order *plain, struct pool *scratch);

/* follow.c: sets the callbacks of `focus`. */
void follow_init(struct focuser *focuser);

#endif
