/* How the path graph follows one arbitrary piece of memory, the *focus*.
 *
 * Each fact about an object is about the focus alone. A path takes a pointer to a struct that has a
 * lock either for the instance that holds the focus, or for another, and remembers which. On the
 * first kind of path `lock(&p->guard)` takes a lock with a name and `p->state = 1` surely writes.
 * On the second that lock excludes nobody, and the write misses. Every real run maps to such a path
 * for every choice of the focus, so no fact is lost. */
#ifndef CORE_IR_FOCUS_H
#define CORE_IR_FOCUS_H

#include "core/ir/resolved.h"

/* A lock that is one piece of memory: an object, or after the objects a relative lock. */
INDEX_TYPE(lock_id, NO_LOCK);

/* A way to run a block. Each block is its own first variant, which knows nothing of the focus. */
INDEX_TYPE(variant_id, NO_VARIANT);

enum focus_side { FIXED, ON_FOCUS, OFF_FOCUS };

/* A lock that is named by the way to it: from the instance with the focus, from any other instance,
 * or from a static variable. The way leads only through pointers that do not change. */
struct relative_lock {
    enum focus_side side;
    uint32_t way;  /* equal from the focus and from the other instances */
    bool is_owned; /* that way leads to another lock from each instance, and no such way meets it */
    set_id starts; /* the instances and indices that it starts from, as `starts` gives them */
    set_id loaded; /* the objects on the way */
    set_id objects; /* that it has been seen to be */
};

/* What a variant knows of an access or lock operation. Interned, so without padding. */
struct focused_access {
    op_id op;
    enum focus_side side;
    uint32_t is_inside; /* of the instance itself, which is allocated before a path has it */
    set_id replaced;    /* the objects of which it surely overwrites the focus */
};

struct variant {
    block_id block;
    lock_id lock;  /* that its lock operation names, or NO_LOCK */
    uint32_t rank; /* 0, or a strict order of instances in which that lock's follows the focus */
    set_id found;  /* the objects whose focus it is the first to get a pointer to */
    uint32_t count;
    struct focused_access accesses[];
};

/* A variant that a path can take, and what it knows afterwards. */
struct choice {
    variant_id variant;
    uint32_t known;
};

struct choices {
    const struct choice *at;
    uint32_t count;
};

/* Knowledge is a number that only the callbacks interpret, and 0 is nothing. Paths that know
 * different things stay apart. */
struct focus {
    VEC(struct relative_lock) locks;
    struct interner variants;
    /* `held` has the starts of the relative locks that are held. With no choice, the path is
     * impossible. The result is valid until the next call. */
    struct choices (*arrive)(struct focus *self, block_id block, thread_id thread, uint32_t known,
                             set_id held);
    uint32_t (*enter)(struct focus *self, op_id call, uint32_t known);
    uint32_t (*leave)(struct focus *self, op_id call, uint32_t before, uint32_t at_exit);
    /* The starts to which a path still has a pointer. */
    set_id (*starts)(struct focus *self, uint32_t known);
    /* The objects on the way to some relative lock that a block may write. */
    set_id (*written)(struct focus *self, block_id block);
};

/* In these, `focus` is NULL if none is followed. They give NULL for a block or an object. */
static inline const struct variant *focus_variant(const struct focus *focus,
                                                  const struct resolved *program, variant_id id)
{
    return id < program->blocks.count
               ? NULL
               : interned_bytes(&focus->variants, id - program->blocks.count);
}

static inline struct relative_lock *focus_lock(const struct focus *focus,
                                               const struct resolved *program, lock_id id)
{
    return id == NO_LOCK || id < program->objects.count
               ? NULL
               : &focus->locks.at[id - program->objects.count];
}

/* What a variant knows of one of its block's operations, or NULL. */
static inline const struct focused_access *variant_access(const struct variant *variant, op_id op)
{
    for (uint32_t i = 0; variant && i < variant->count; i++)
        if (variant->accesses[i].op == op)
            return &variant->accesses[i];
    return NULL;
}

static inline bool variant_misses(const struct variant *variant, op_id op)
{
    const struct focused_access *access = variant_access(variant, op);
    return access && access->side == OFF_FOCUS;
}

#endif
