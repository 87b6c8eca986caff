/* A semaphore has no owner if a thread may post it without having waited; a mutex, if one thread
 * may leave it held and another unlock it, or if it is robust and a thread may end with it. */
#include "acqhist/ownerless.h"

struct abandoned {
    set_id at_end;   /* the objects that a thread may hold when it ends */
    set_id anywhere; /* the named locks that it holds then or at a create, or that it is stuck at */
};

static struct abandoned find_abandoned(const struct paths *paths)
{
    const struct resolved *program = paths->program;
    struct abandoned found = {EMPTY, EMPTY};
    for (node_id id = 0; id < paths->nodes.count; id++) {
        const struct path_node *node = &paths->nodes.at[id];
        if (node->before == NO_LOCKS || node->before == NO_STATE)
            continue;
        const struct op *op = node_head(paths, id);
        const struct lock_state *state = lock_state(&paths->histories, node->before);
        const instance_id root = program->threads.at[node_thread(paths, id)].instance;
        const bool is_end = op == &program->ops.at[program->instances.at[root].exit];
        if (is_end)
            found.at_end = set_union(program->sets, found.at_end, state->maybe);
        if (node->after == NO_STATE && op->action == DO_ACQUIRE)
            found.anywhere = set_union(program->sets, found.anywhere, op->objects);
        else if (op->action == DO_CREATE || is_end)
            found.anywhere = set_union(program->sets, found.anywhere, state->held);
    }
    return found;
}

/* A semaphore becomes a signal, unless it is among `matched`. The rest still count for deadlocks.
 */
static bool disown(struct resolved *program, set_id locks, set_id matched,
                   enum approximation_kind kind, const char *text)
{
    bool is_changed = false;
    for (op_id id = 0; locks && id < program->ops.count; id++) {
        struct op *op = &program->ops.at[id];
        const bool is_signal =
            op->flags & IS_SEMAPHORE && !set_meets(program->sets, op->objects, matched);
        const uint32_t flags = (op->flags & ~(uint32_t)(IS_SURE | IS_SEMAPHORE)) |
                               (is_signal ? IS_SEMAPHORE : IS_ANONYMOUS);
        if ((op->action != DO_ACQUIRE && op->action != DO_RELEASE) || op->flags == flags ||
            !set_meets(program->sets, op->objects, locks))
            continue;
        op->flags = flags;
        is_changed = true;
        if (op->action == DO_ACQUIRE)
            resolved_doubt(program, kind, id, text);
    }
    return is_changed;
}

bool disown_locks(const struct paths *paths, const uint8_t *trouble)
{
    struct resolved *program = paths->program;
    struct sets *sets = program->sets;
    set_id signals = EMPTY, unlocked = EMPTY, robust = EMPTY, matched = EMPTY;
    for (block_id block = 0; block < program->blocks.count; block++) {
        const struct op *op = block_head(program, block);
        FOR_SET (lock, sets, op->action == DO_ACQUIRE ? op->objects : EMPTY)
            robust = program->objects.at[lock].is_robust ? set_add(sets, robust, lock) : robust;
        if (trouble[block] & LOCK_MATCHED)
            matched = set_union(sets, matched, op->objects);
        if (!(trouble[block] & LOCK_STRAY) || (op->flags & (IS_SURE | IS_HIDDEN)) != IS_SURE)
            continue;
        if (op->flags & IS_SEMAPHORE)
            signals = set_union(sets, signals, op->objects);
        else if (!(trouble[block] & LOCK_MATCHED) &&
                 program->objects.at[set_first(sets, op->objects)].lock_kind == LOCK_NORMAL)
            unlocked = set_union(sets, unlocked, op->objects);
    }
    const struct abandoned abandoned =
        unlocked || robust ? find_abandoned(paths) : (struct abandoned){EMPTY, EMPTY};
    signals = set_union(sets, signals, set_intersect(sets, unlocked, abandoned.anywhere));
    const bool has_signals =
        disown(program, signals, matched, APPROXIMATE_ORDER,
               "%s signals between threads; the order that it imposes is ignored");
    return disown(program, set_intersect(sets, robust, abandoned.at_end), matched, APPROXIMATE_LOCK,
                  "%s is robust and a thread may end with it, so it excludes nobody") ||
           has_signals;
}
