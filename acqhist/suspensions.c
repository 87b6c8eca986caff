/* From each suspended thread, follows who waits for whom until that leads back to it. */
#include "acqhist/suspensions.h"

/* A thread that waits: for a lock, or for one of some threads to end. */
struct waiter {
    situation_id situation;
    const struct wait *wait; /* NULL for a join */
    op_id op;                /* as a suspension's */
    set_id threads;          /* with none, any but the first */
};

struct search {
    struct pool *pool;
    const struct order *order;
    const struct resolved *program;
    VEC(struct waiter) waiters; /* the waits come first, in their order */
    ids holders;                /* the waiters that hold a lock */
    ids callbacks;              /* the waits in threads that stand for callbacks */
    ids handlers;               /* those of them in signal handlers */
    set_id *links;              /* by waiter: those that it may wait for; NO_SET until asked */
    suspensions found;
};

static state_id state_in(const struct search *search, situation_id situation)
{
    return search->order->situations.at[situation].state;
}

static thread_id thread_in(const struct search *search, situation_id situation)
{
    return search->order->phases.at[search->order->situations.at[situation].phase].thread;
}

static void list_joins(struct search *search, set_id excluded)
{
    const struct paths *paths = search->order->paths;
    struct interner seen = {0};
    for (node_id node = 0; node < paths->nodes.count; node++) {
        const op_id id = block_op(search->program, paths->nodes.at[node].block, 0);
        const struct op *op = &search->program->ops.at[id];
        if (op->action != DO_JOIN || op->flags & (IS_TRY | IS_IMPLICIT) ||
            set_has(search->program->sets, excluded, id))
            continue;
        const struct waiter join = {search->order->situation[node], NULL, id,
                                    search->order->joins[node] ? search->order->joins[node]
                                                               : op->target};
        const uint32_t key[] = {join.situation, id, join.threads}, known = seen.items.count;
        if (intern(search->pool, &seen, key, sizeof key) == known)
            PUSH(search->pool, search->waiters, join);
    }
}

static bool is_in_callback(const struct search *search, const struct waiter *waiter)
{
    const op_id create = search->program->threads.at[thread_in(search, waiter->situation)].create;
    return waiter->wait && create != NO_OP && search->program->ops.at[create].flags & IS_CALLBACK;
}

static bool is_in_handler(const struct search *search, const struct waiter *waiter)
{
    const struct resolved *program = search->program;
    for (uint32_t i = 0; is_in_callback(search, waiter) && i < waiter->wait->ops.count; i++)
        if (program->instances.at[program->ops.at[waiter->wait->ops.at[i]].instance].is_in_handler)
            return true;
    return false;
}

static bool is_join(const struct search *search, const struct waiter *waiter)
{
    return waiter->op != NO_OP && search->program->ops.at[waiter->op].action == DO_JOIN;
}

/* Whether `next` is where a thread that `waiter` waits for may be. */
static bool waits_for(const struct search *search, const struct waiter *waiter,
                      const struct waiter *next)
{
    const thread_id thread = thread_in(search, next->situation);
    if (waiter->wait)
        return wait_is_blocked_by(search->order, waiter->wait, state_in(search, next->situation));
    if (!is_join(search, waiter))
        return true;
    return waiter->threads ? set_has(search->program->sets, waiter->threads, thread) : thread != 0;
}

/* A callback takes a recursive lock of the thread in which it runs at once. */
static bool closes_cycle(const struct search *search, const struct waiter *start,
                         const struct waiter *last)
{
    bool is_recursive = !is_join(search, start) && is_in_callback(search, last);
    FOR_SET (lock, search->program->sets, last->wait ? last->wait->wants : EMPTY)
        is_recursive &= search->program->objects.at[lock].lock_kind == LOCK_RECURSIVE ||
                        search->program->objects.at[lock].lock_kind == LOCK_CHECKED;
    return last->wait && !is_recursive && waits_for(search, last, start);
}

static set_id links_of(struct search *search, const struct waiter *waiter)
{
    const ids *candidates = waiter->wait              ? &search->holders
                            : is_join(search, waiter) ? NULL
                            : waiter->op == NO_OP     ? &search->handlers
                                                      : &search->callbacks;
    ids links = {0};
    for (uint32_t i = 0; i < (candidates ? candidates->count : search->waiters.count); i++) {
        const uint32_t to = candidates ? candidates->at[i] : i;
        if (waits_for(search, waiter, &search->waiters.at[to]) &&
            situations_compatible(search->order, waiter->situation,
                                  search->waiters.at[to].situation))
            PUSH(search->pool, links, to);
    }
    const set_id all = set_from(search->program->sets, links.at, links.count);
    DROP(search->pool, links);
    return all;
}

static void follow(struct search *search, struct waiter start)
{
    struct pool *pool = pool_new(pool_task(search->pool));
    struct sets *sets = search->program->sets;
    const uint32_t count = search->waiters.count;
    /* Vertices are the waiters, then the distinct sets of links, which many waiters share. */
    bool *is_reached = NEW(pool, bool, count), *leads_back = NEW(pool, bool, 2 * (size_t)count + 1);
    struct map vertices = {0};
    ids pending = {0};
    pairs edges = {0};
    for (PUSH(pool, pending, NONE); pending.count > 0;) {
        const uint32_t from = POP(pending);
        if (from != NONE && search->links[from] == NO_SET)
            search->links[from] = links_of(search, &search->waiters.at[from]);
        const set_id links = from == NONE ? links_of(search, &start) : search->links[from];
        const bool is_new = map_get(&vertices, links) == NONE;
        if (is_new)
            map_put(pool, &vertices, links, count + vertices.count);
        const uint32_t vertex = map_get(&vertices, links);
        if (from != NONE)
            PUSH(pool, edges, (struct pair){from, vertex});
        FOR_SET (to, sets, is_new ? links : EMPTY) {
            const struct waiter *next = &search->waiters.at[to];
            PUSH(pool, edges, (struct pair){vertex, to});
            if (!is_reached[to] &&
                situations_compatible(search->order, start.situation, next->situation) &&
                !(leads_back[to] = closes_cycle(search, &start, next)))
                PUSH(pool, pending, to);
            is_reached[to] = true;
        }
        task_tick(pool_task(pool));
    }
    const struct rows backward = rows_from(pool, count + vertices.count, &edges, true);
    graph_spread(pool, &backward, leads_back);
    for (uint32_t i = 0; i < count && search->waiters.at[i].wait; i++)
        if (leads_back[i])
            PUSH(pool, pending, i);
    if (pending.count > 0)
        PUSH(search->pool, search->found,
             (struct suspension){start.situation, start.op,
                                 set_from(search->program->sets, pending.at, pending.count)});
    pool_free(pool);
}

/* A signal is blocked while its handler runs, so only another handler can interrupt that. */
static void follow_interrupts(struct search *search)
{
    set_id handlers = EMPTY;
    for (uint32_t i = 0; i < search->waiters.count; i++) {
        if (!is_in_handler(search, &search->waiters.at[i]))
            continue;
        PUSH(search->pool, search->handlers, i);
        handlers = set_add(search->program->sets, handlers,
                           thread_in(search, search->waiters.at[i].situation));
    }
    for (situation_id id = 0; handlers && id < search->order->situations.count; id++)
        if (state_in(search, id) != NO_LOCKS &&
            set_only(search->program->sets, handlers) != thread_in(search, id))
            follow(search, (struct waiter){id, NULL, NO_OP, EMPTY});
}

static void follow_callbacks(struct search *search, set_id excluded)
{
    struct sets *sets = search->program->sets;
    set_id followed = EMPTY;
    for (uint32_t i = 0; i < search->waiters.count; i++)
        if (is_in_callback(search, &search->waiters.at[i]))
            PUSH(search->pool, search->callbacks, i);
    for (op_id id = 0; search->callbacks.count > 0 && id < search->program->ops.count; id++) {
        const struct op *op = &search->program->ops.at[id];
        if (!(op->flags & CALLS_BACK) || op->block == NO_BLOCK || set_has(sets, excluded, id))
            continue;
        const set_id situations =
            set_minus(sets, block_situations(search->order, op->block), followed);
        followed = set_union(sets, followed, situations);
        FOR_SET (situation, sets, situations)
            if (state_in(search, situation) != NO_LOCKS)
                follow(search, (struct waiter){situation, NULL, id, EMPTY});
    }
}

suspensions find_suspensions(struct pool *pool, const struct order *order, const waits *all,
                             set_id excluded)
{
    struct search search = {.pool = pool, .order = order, .program = order->paths->program};
    for (uint32_t i = 0; i < all->count; i++)
        PUSH(pool, search.waiters,
             (struct waiter){all->at[i].situation, &all->at[i], NO_OP, EMPTY});
    list_joins(&search, excluded);
    search.links = new_nones(pool, search.waiters.count);
    for (uint32_t i = 0; i < search.waiters.count; i++)
        if (state_in(&search, search.waiters.at[i].situation) != NO_LOCKS)
            PUSH(pool, search.holders, i);
    for (uint32_t i = 0; i < search.holders.count; i++)
        if (!search.waiters.at[search.holders.at[i]].wait)
            follow(&search, search.waiters.at[search.holders.at[i]]);
    follow_interrupts(&search);
    follow_callbacks(&search, excluded);
    return search.found;
}
