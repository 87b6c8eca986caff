/* Searches for cycles by increasing length, among the waits on a cycle of the lock order.
 *
 * The focus may be in any lock that a real cycle waits for. So a cycle counts only if no such
 * choice is known to be a better one: see is_covered. */
#include "acqhist/deadlocks.h"

enum { MOST_WORK = 4000000, MOST_CYCLES = 500, MOST_LENGTH = 64, MOST_ORDERED_LOCKS = 64 };

struct search {
    struct pool *pool;
    const struct order *order;
    struct resolved *program;
    struct sets *sets;
    const waits *waits;
    struct rows graph; /* a wait leads to the locks that it wants, and a lock to those holding it */
    struct components parts;
    uint32_t path[MOST_LENGTH];
    uint32_t length;
    bool could_be_longer;
    uint64_t work;
    struct map cycle_index; /* by locks */
    cycles found;
    set_id reported;
    struct map ranks; /* by way: the one order of its instances that is used */
};

static bool can_block(const struct resolved *program, const struct op *op)
{
    if (op->action != DO_ACQUIRE || op->flags & IS_TRY || !op->objects ||
        (op->flags & IS_SEMAPHORE && !(op->flags & IS_SURE)))
        return false;
    /* An atomic section waits for nobody: the others simply do not run. */
    return !(op->flags & IS_HIDDEN) || op_enters_once(program, op);
}

/* Whether a reader gets a lock that other readers hold, whoever else waits. */
static bool passes_readers(const struct resolved *program, const struct op *op, set_id written)
{
    FOR_SET (lock, program->sets, op->flags & IS_SHARED_MODE ? op->objects : EMPTY)
        if (program->objects.at[lock].prefers_writers && set_has(program->sets, written, lock))
            return false;
    return op->flags & IS_SHARED_MODE;
}

waits find_waits(struct pool *pool, const struct order *order, set_id excluded)
{
    const struct resolved *program = order->paths->program;
    struct interner index = {0};
    waits found = {0};
    set_id written = EMPTY;
    RESERVE(pool, found, 1);
    for (block_id block = 0; block < program->blocks.count; block++) {
        const struct op *op = block_head(program, block);
        if (op->action == DO_ACQUIRE && !(op->flags & IS_SHARED_MODE))
            written = set_union(program->sets, written, op->objects);
    }
    for (block_id block = 0; block < program->blocks.count; block++) {
        const op_id id = block_op(program, block, 0);
        const struct op *op = &program->ops.at[id];
        if (!can_block(program, op) || set_has(program->sets, excluded, id))
            continue;
        const bool is_shared = passes_readers(program, op, written);
        FOR_ROW (node, &order->paths->of_block, block) {
            const struct variant *variant = node_variant(order->paths, node);
            const struct wait wait = {
                order->situation[node],      op->objects, node_lock(order->paths, node),
                variant ? variant->rank : 0, is_shared,   {0}};
            const uint32_t key[] = {wait.situation, wait.wants, wait.name, wait.rank, is_shared};
            const uint32_t number = intern(pool, &index, key, sizeof key);
            if (number == found.count)
                PUSH(pool, found, wait);
            if (found.at[number].ops.count == 0 || LAST(found.at[number].ops) != id)
                PUSH(pool, found.at[number].ops, id);
        }
    }
    return found;
}

bool wait_is_blocked_by(const struct order *order, const struct wait *wait, state_id id)
{
    const struct histories *histories = &order->paths->histories;
    const struct lock_state *state = lock_state(histories, id);
    for (uint32_t i = 0; i < state->count; i++)
        if (!(wait->is_shared && state->holds[i].flags & HOLD_SHARED) &&
            set_meets(histories->sets, wait->wants, state->holds[i].locks) &&
            !locks_differ(histories, wait->name, state->holds[i].name))
            return true;
    return false;
}

static state_id state_of(const struct search *search, uint32_t wait)
{
    return search->order->situations.at[search->waits->at[wait].situation].state;
}

static const struct lock_state *locks_of(const struct search *search, uint32_t wait)
{
    return lock_state(&search->order->paths->histories, state_of(search, wait));
}

static struct cycle *cycle_through(struct search *search, set_id locks)
{
    uint32_t *index = map_at(search->pool, &search->cycle_index, locks);
    if (*index == NONE)
        *index = PUSH(search->pool, search->found, (struct cycle){locks, EMPTY, {0}});
    return &search->found.at[*index];
}

static const struct relative_lock *wanted(const struct search *search, uint32_t wait)
{
    return focus_lock(search->order->paths->focus, search->program, search->waits->at[wait].name);
}

/* Whether a cycle, if it is real, is found with the focus elsewhere: because this one waits only
 * for other instances, or for one that is later in their order than the focus is. */
static bool is_covered(const struct search *search, uint32_t length)
{
    uint32_t way = NONE;
    bool has_focus = false, has_later = false, has_one_way = true;
    for (uint32_t i = 0; i < length; i++) {
        const struct wait *wait = &search->waits->at[search->path[i]];
        const struct relative_lock *lock = wanted(search, search->path[i]);
        if (wait->name == NO_LOCK)
            return false;
        if (!lock || lock->side == FIXED)
            continue;
        has_focus |= lock->side == ON_FOCUS;
        has_later |= wait->rank && wait->rank == map_get(&search->ranks, lock->way);
        has_one_way &= way == NONE || way == lock->way;
        way = lock->way;
    }
    return way != NONE && (!has_focus || (has_later && has_one_way));
}

static void report(struct search *search, uint32_t length)
{
    set_id locks = EMPTY, members = EMPTY;
    if (is_covered(search, length))
        return;
    for (uint32_t i = 0; i < length; i++) {
        const set_id held = locks_of(search, search->path[(i + 1) % length])->maybe;
        locks =
            set_union(search->sets, locks,
                      set_intersect(search->sets, search->waits->at[search->path[i]].wants, held));
        members = set_add(search->sets, members, search->path[i]);
    }
    struct cycle *cycle = cycle_through(search, locks);
    for (uint32_t i = 0; !cycle->waits && i < length; i++)
        PUSH(search->pool, cycle->example, search->path[i]);
    cycle->waits = set_union(search->sets, cycle->waits, members);
    search->reported = set_union(search->sets, search->reported, members);
}

/* Whether the threads' last acquisitions of the locks that they hold can be put in one order. */
static bool histories_agree(const struct search *search, uint32_t length)
{
    const struct hold *holds[MOST_ORDERED_LOCKS];
    uint32_t count = 0;
    for (uint32_t i = 0; i < length; i++) {
        const struct lock_state *state = locks_of(search, search->path[i]);
        for (uint32_t j = 0; j < state->count && count < MOST_ORDERED_LOCKS; j++)
            if (state->holds[j].fah)
                holds[count++] = &state->holds[j];
    }
    /* Takes away any lock that can come last, until none is left or none can. */
    for (uint32_t at = 0; at < count;) {
        bool is_last = true;
        for (uint32_t other = 0; other < count && is_last; other++)
            is_last = holds[other]->name == holds[at]->name ||
                      !set_has(search->sets, holds[at]->fah, holds[other]->name);
        if (is_last)
            holds[at] = holds[--count];
        at = is_last ? 0 : at + 1;
    }
    return count == 0;
}

static bool fits(const struct search *search, uint32_t next, uint32_t depth)
{
    const struct wait *all = search->waits->at;
    if (next < search->path[0] || search->parts.of[next] != search->parts.of[search->path[0]] ||
        !wait_is_blocked_by(search->order, &all[search->path[depth - 1]], state_of(search, next)))
        return false;
    /* A cycle that wants the same locks twice has a shorter one in it. */
    for (uint32_t i = 0; i < depth; i++)
        if ((search->length > 2 && all[search->path[i]].wants == all[next].wants &&
             all[search->path[i]].name == all[next].name) ||
            !situations_compatible(search->order, all[search->path[i]].situation,
                                   all[next].situation))
            return false;
    return true;
}

static bool is_spent(const struct search *search)
{
    return search->work > MOST_WORK || search->found.count > MOST_CYCLES;
}

/* Recursion is at most MOST_LENGTH deep. */
static void extend(struct search *search, uint32_t depth)
{
    const uint32_t last = search->path[depth - 1];
    if (depth == search->length) {
        search->could_be_longer = true;
        if (wait_is_blocked_by(search->order, &search->waits->at[last],
                               state_of(search, search->path[0])) &&
            histories_agree(search, depth))
            report(search, depth);
        return;
    }
    FOR_ROW (lock, &search->graph, last) {
        FOR_ROW (next, &search->graph, lock) {
            search->work += depth;
            task_tick(pool_task(search->pool));
            if (is_spent(search))
                return;
            if (fits(search, next, depth)) {
                search->path[depth] = next;
                extend(search, depth + 1);
            }
        }
    }
}

static bool can_relock(const struct search *search, uint32_t wait)
{
    if (!wait_is_blocked_by(search->order, &search->waits->at[wait], state_of(search, wait)))
        return false;
    FOR_SET (
        lock, search->sets,
        set_intersect(search->sets, search->waits->at[wait].wants, locks_of(search, wait)->maybe))
        if (search->program->objects.at[lock].lock_kind == LOCK_NORMAL ||
            search->program->objects.at[lock].lock_kind == LOCK_UNKNOWN)
            return true;
    return false;
}

static void build_graph(struct search *search)
{
    const uint32_t count = search->waits->count;
    pairs edges = {0};
    for (uint32_t wait = 0; wait < count; wait++) {
        if (state_of(search, wait) == NO_LOCKS)
            continue;
        if (search->waits->at[wait].rank && locks_of(search, wait)->held &&
            map_get(&search->ranks, wanted(search, wait)->way) == NONE)
            map_put(search->pool, &search->ranks, wanted(search, wait)->way,
                    search->waits->at[wait].rank);
        FOR_SET (lock, search->sets, search->waits->at[wait].wants)
            if (object_base(search->program, lock)->is_shared)
                PUSH(search->pool, edges, (struct pair){wait, count + lock});
        FOR_SET (lock, search->sets, locks_of(search, wait)->maybe)
            PUSH(search->pool, edges, (struct pair){count + lock, wait});
    }
    search->graph = rows_from(search->pool, count + search->program->objects.count, &edges, false);
    search->parts = graph_components(search->pool, &search->graph);
}

/* Reports each wait that was not reached with all the locks of its part of the lock order. */
static void report_rest(struct search *search)
{
    const uint32_t count = search->waits->count;
    set_id *locks = NEW(search->pool, set_id, search->parts.count);
    for (uint32_t node = count; node < search->graph.count; node++)
        if (search->parts.is_cyclic[node])
            locks[search->parts.of[node]] =
                set_add(search->sets, locks[search->parts.of[node]], node - count);
    for (uint32_t wait = 0; wait < count; wait++) {
        if (!search->parts.is_cyclic[wait] || set_has(search->sets, search->reported, wait))
            continue;
        struct cycle *cycle = cycle_through(search, locks[search->parts.of[wait]]);
        cycle->waits = set_add(search->sets, cycle->waits, wait);
        resolved_doubt(search->program, APPROXIMATE_BUDGET, search->waits->at[wait].ops.at[0],
                       "%s lies on too many cycles of the lock order to try them all");
    }
}

cycles find_cycles(struct pool *pool, const struct order *order, const waits *all)
{
    struct resolved *program = order->paths->program;
    struct search search = {.pool = pool,
                            .order = order,
                            .program = program,
                            .sets = program->sets,
                            .waits = all,
                            .could_be_longer = true};
    build_graph(&search);
    for (search.path[0] = 0; search.path[0] < all->count; search.path[0]++)
        if (can_relock(&search, search.path[0]))
            report(&search, 1);
    for (search.length = 2;
         search.could_be_longer && search.length <= MOST_LENGTH && !is_spent(&search);
         search.length++) {
        search.could_be_longer = false;
        for (search.path[0] = 0; search.path[0] < all->count; search.path[0]++)
            if (search.parts.is_cyclic[search.path[0]])
                extend(&search, 1);
    }
    if (search.could_be_longer || is_spent(&search))
        report_rest(&search);
    return search.found;
}
