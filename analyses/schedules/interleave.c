/* Interleaves routes without backtracking, as the proof for acquisition histories does.
 *
 * Three kinds of progress never hinder another thread: a release, a whole critical section, and an
 * acquire of a lock that nobody else still needs. With nested locks, compatible runs always offer
 * one of them. Every move is replayed against the locks, creates and joins as it is made. */
#include "analyses/schedules/replay.h"

struct holder {
    uint32_t runner, release;
    node_id acquire;
};

struct lane {
    uint32_t position, target, limit;
    uint32_t number;    /* NONE until it is created */
    uint32_t *releases; /* by acquire: the move that ends it, or NONE */
};

struct loom {
    struct pool *pool;
    const struct paths *paths;
    const struct resolved *program;
    const struct weaving *weaving;
    struct schedule *schedule;
    struct lane *lanes;
    struct replay *replay;
    uint32_t count, started;
    VEC(struct holder) holders;
};

static const struct route *route_of(const struct loom *loom, uint32_t runner)
{
    return &loom->weaving->runners[runner].route;
}

static const struct op *op_of(const struct loom *loom, uint32_t runner, uint32_t move)
{
    return &loom->program->ops.at[route_of(loom, runner)->moves.at[move].op];
}

/* A semaphore that has no owner is no lock. */
static bool is_lock(const struct op *op, enum action action)
{
    return op->action == action && (op->flags & (IS_SEMAPHORE | IS_SURE)) != IS_SEMAPHORE;
}

static bool may_be_same(const struct loom *loom, const struct op *a, const struct op *b)
{
    return !a->objects || !b->objects || set_meets(loom->program->sets, a->objects, b->objects);
}

static node_id node_of(const struct loom *loom, uint32_t runner, uint32_t move)
{
    return route_of(loom, runner)->moves.at[move].node;
}

/* Whether two acquires take one lock. */
static bool excludes(const struct loom *loom, node_id first, node_id second)
{
    const struct paths *paths = loom->paths;
    const struct op *a = node_head(paths, first), *b = node_head(paths, second);
    const lock_id name = node_lock(paths, first), other = node_lock(paths, second);
    const struct relative_lock *lock = focus_lock(paths->focus, loom->program, name);
    if (a->flags & b->flags & IS_SHARED_MODE || locks_differ(&paths->histories, name, other))
        return false;
    return (name != NO_LOCK && name == other && !(lock && lock->side == OFF_FOCUS)) ||
           (loom->weaving->is_strict && a->objects && a->objects == b->objects);
}

static void match_releases(struct loom *loom, uint32_t runner)
{
    const uint32_t count = route_of(loom, runner)->moves.count;
    uint32_t *releases = loom->lanes[runner].releases = new_nones(loom->pool, count);
    ids open = {0};
    for (uint32_t move = 0; move < count; move++) {
        const struct op *op = op_of(loom, runner, move);
        if (is_lock(op, DO_ACQUIRE))
            PUSH(loom->pool, open, move);
        if (!is_lock(op, DO_RELEASE))
            continue;
        uint32_t equal = NONE, similar = NONE;
        for (uint32_t i = 0; i < open.count; i++) {
            const struct op *acquire = op_of(loom, runner, open.at[i]);
            equal = acquire->objects == op->objects &&
                            !locks_differ(&loom->paths->histories,
                                          node_lock(loom->paths, node_of(loom, runner, open.at[i])),
                                          node_lock(loom->paths, node_of(loom, runner, move)))
                        ? i
                        : equal;
            similar = may_be_same(loom, acquire, op) ? i : similar;
        }
        uint32_t found = equal == NONE ? similar : equal;
        if (found == NONE)
            continue;
        releases[open.at[found]] = move;
        for (open.count--; found < open.count; found++)
            open.at[found] = open.at[found + 1];
    }
}

static bool can_move(const struct loom *loom, uint32_t runner, uint32_t move)
{
    const struct op *op = op_of(loom, runner, move);
    const pairs *joins = &loom->weaving->runners[runner].joins;
    for (uint32_t i = 0; op->action == DO_JOIN && i < joins->count; i++) {
        const uint32_t joined = joins->at[i].to;
        if (joins->at[i].from == move &&
            loom->lanes[joined].position < route_of(loom, joined)->moves.count)
            return false;
    }
    for (uint32_t i = 0; is_lock(op, DO_ACQUIRE) && i < loom->holders.count; i++)
        if (loom->holders.at[i].runner != runner &&
            excludes(loom, loom->holders.at[i].acquire, node_of(loom, runner, move)))
            return false;
    return loom->lanes[runner].number != NONE && replay_allows(loom->replay, runner, move);
}

static void record(struct loom *loom, uint32_t id)
{
    const struct runner *runner = &loom->weaving->runners[id];
    const uint32_t position = loom->lanes[id].position;
    const struct route_move move = runner->route.moves.at[position];
    struct event event = {loom->lanes[id].number, runner->goal.thread, move.op, move.node, false};
    for (uint32_t i = 0; i < runner->goal.mark_count; i++)
        event.is_key |= runner->goal.marks[i].ops && runner->route.marks[i] == position;
    PUSH(loom->pool, loom->schedule->events, event);
}

/* Makes a runner's next move, if it can be made. */
static bool make_move(struct loom *loom, uint32_t runner)
{
    struct lane *lane = &loom->lanes[runner];
    const uint32_t move = lane->position;
    const struct op *op = op_of(loom, runner, move);
    if (!can_move(loom, runner, move))
        return false;
    record(loom, runner);
    lane->position = replay_move(loom->replay, runner, move);
    if (is_lock(op, DO_ACQUIRE))
        PUSH(loom->pool, loom->holders,
             (struct holder){runner, lane->releases[move], node_of(loom, runner, move)});
    for (uint32_t i = 0; op->action == DO_RELEASE && i < loom->holders.count; i++)
        if (loom->holders.at[i].runner == runner && loom->holders.at[i].release == move)
            loom->holders.at[i] = POP(loom->holders);
    for (uint32_t child = 0; op->action == DO_CREATE && child < loom->count; child++)
        if (loom->weaving->runners[child].parent == runner &&
            loom->weaving->runners[child].birth == move)
            loom->lanes[child].number = loom->started++;
    task_tick(pool_task(loom->pool));
    return true;
}

static bool is_needed_by_others(const struct loom *loom, uint32_t runner, node_id acquire)
{
    for (uint32_t other = 0; other < loom->count; other++) {
        const struct lane *lane = &loom->lanes[other];
        for (uint32_t move = lane->position; other != runner && move < lane->target; move++)
            if (is_lock(op_of(loom, other, move), DO_ACQUIRE) &&
                excludes(loom, node_of(loom, other, move), acquire))
                return true;
    }
    return false;
}

/* The position to which a runner can go now without hindering another. */
static uint32_t harmless_stretch(const struct loom *loom, uint32_t runner)
{
    const struct lane *lane = &loom->lanes[runner];
    const uint32_t first = lane->position;
    bool is_open = true;
    uint32_t last = first;
    for (uint32_t move = first; move <= last && last < lane->target; move++) {
        is_open &= can_move(loom, runner, move);
        if (is_lock(op_of(loom, runner, move), DO_ACQUIRE))
            last = MAX(last, lane->releases[move]);
    }
    if (last < lane->target)
        return is_open ? last + 1 : first;
    return first + (first < lane->target && can_move(loom, runner, first) &&
                    !is_needed_by_others(loom, runner, node_of(loom, runner, first)));
}

static bool run_harmlessly(struct loom *loom)
{
    const uint32_t before = loom->schedule->events.count;
    for (uint32_t runner = 0; runner < loom->count; runner++)
        for (uint32_t end; (end = harmless_stretch(loom, runner)) > loom->lanes[runner].position;)
            while (loom->lanes[runner].position < end)
                if (!make_move(loom, runner))
                    return false;
    return loom->schedule->events.count > before;
}

/* Overlapping sections, and creates and joins inside sections, can leave nothing harmless to do.
 * Any move is tried then. */
static bool run_to_targets(struct loom *loom)
{
    for (;;) {
        while (run_harmlessly(loom))
            continue;
        bool is_done = true, has_moved = false;
        for (uint32_t i = 0; i < loom->count && !has_moved; i++) {
            const uint32_t runner = (loom->weaving->favourite + i) % loom->count;
            if (loom->lanes[runner].position < loom->lanes[runner].target) {
                is_done = false;
                has_moved = make_move(loom, runner);
            }
        }
        if (!has_moved)
            return is_done;
    }
}

static bool lower(uint32_t *value, uint32_t bound)
{
    const bool is_lowered = bound < *value;
    *value = MIN(*value, bound);
    return is_lowered;
}

static bool raise_target(struct lane *lane, uint32_t bound)
{
    const bool is_raised = bound > lane->target;
    lane->target = MAX(lane->target, bound);
    return is_raised;
}

/* Lowers each limit to the first move that waits for one beyond another's limit. */
static void spread_limits(struct loom *loom)
{
    for (bool is_changed = true; is_changed;) {
        is_changed = false;
        for (uint32_t id = 0; id < loom->count; id++) {
            const struct runner *runner = &loom->weaving->runners[id];
            if (runner->parent != NONE && loom->lanes[runner->parent].limit <= runner->birth)
                is_changed |= lower(&loom->lanes[id].limit, 0);
            for (uint32_t i = 0; i < runner->joins.count; i++) {
                const struct pair join = runner->joins.at[i];
                if (loom->lanes[join.to].limit < route_of(loom, join.to)->moves.count)
                    is_changed |= lower(&loom->lanes[id].limit, join.from);
            }
        }
    }
}

/* Keeps the targets within the limits, and adds the moves that they wait for. */
static void settle_targets(struct loom *loom)
{
    spread_limits(loom);
    for (uint32_t id = 0; id < loom->count; id++)
        lower(&loom->lanes[id].target, loom->lanes[id].limit);
    for (bool is_changed = true; is_changed;) {
        is_changed = false;
        for (uint32_t id = 0; id < loom->count; id++) {
            const struct runner *runner = &loom->weaving->runners[id];
            if (runner->parent != NONE && loom->lanes[id].target > 0)
                is_changed |= raise_target(&loom->lanes[runner->parent], runner->birth + 1);
            for (uint32_t i = 0; i < runner->joins.count; i++) {
                const struct pair join = runner->joins.at[i];
                if (join.from < loom->lanes[id].target)
                    is_changed |=
                        raise_target(&loom->lanes[join.to], route_of(loom, join.to)->moves.count);
            }
        }
    }
}

/* Aims every runner at its end, short of the moves that come last. */
static void aim_at_ends(struct loom *loom)
{
    for (uint32_t id = 0; id < loom->count; id++) {
        const struct runner *runner = &loom->weaving->runners[id];
        struct lane *lane = &loom->lanes[id];
        const bool stops_short =
            runner->goal.ending == END_AT_MARK && lane->position < runner->route.moves.count;
        lane->target = lane->limit = runner->route.moves.count - stops_short;
    }
}

/* The position before the load of a read-modify-write whose store is `move`, else `move`. */
static uint32_t indivisible_start(const struct loom *loom, uint32_t runner, uint32_t move)
{
    for (uint32_t at = move; at-- > 0 && op_of(loom, runner, move)->flags & IS_ATOMIC;) {
        const struct op *op = op_of(loom, runner, at);
        if (op->action == DO_READ && op->step != NO_STEP &&
            flow_step(loom->program->flow, op->step)->flags & STEP_INDIVISIBLE)
            return at;
        if (op->action != DO_NOTHING && op->action != DO_GUARD)
            break;
    }
    return move;
}

static uint32_t cut_of(const struct loom *loom, uint32_t id)
{
    const struct runner *runner = &loom->weaving->runners[id];
    return runner->route.marks[runner->goal.cut];
}

static bool run_through_pivot(struct loom *loom)
{
    const struct weaving *weaving = loom->weaving;
    struct lane *pivot = &loom->lanes[weaving->pivot];
    aim_at_ends(loom);
    for (uint32_t i = 0; i < weaving->actor_count; i++)
        loom->lanes[weaving->actors[i]].target =
            indivisible_start(loom, weaving->actors[i], cut_of(loom, weaving->actors[i]));
    pivot->limit = pivot->target;
    settle_targets(loom);
    run_to_targets(loom); /* some may wait for a signal that follows the pivot's move */
    for (uint32_t i = 0; i < weaving->actor_count; i++) {
        const uint32_t actor = weaving->actors[i];
        if ((weaving->is_simultaneous || actor == weaving->pivot) &&
            loom->lanes[actor].position != indivisible_start(loom, actor, cut_of(loom, actor)))
            return false;
    }
    while (pivot->position <= cut_of(loom, weaving->pivot))
        if (!make_move(loom, weaving->pivot))
            return false;
    return true;
}

/* Whether a runner's next move is a join, or an acquire of a lock that may be held. */
static bool must_wait(const struct loom *loom, uint32_t runner)
{
    const struct op *op = op_of(loom, runner, loom->lanes[runner].position);
    bool waits = op->action == DO_JOIN;
    for (uint32_t i = 0; i < loom->holders.count; i++)
        waits |= may_be_same(loom, node_head(loom->paths, loom->holders.at[i].acquire), op) &&
                 !locks_differ(
                     &loom->paths->histories, node_lock(loom->paths, loom->holders.at[i].acquire),
                     node_lock(loom->paths, node_of(loom, runner, loom->lanes[runner].position)));
    return waits;
}

static bool make_last_moves(struct loom *loom)
{
    const struct weaving *weaving = loom->weaving;
    for (uint32_t i = 0; i < weaving->actor_count; i++) {
        const uint32_t actor = weaving->actors[i];
        const uint32_t left = route_of(loom, actor)->moves.count - loom->lanes[actor].position;
        if (weaving->runners[actor].goal.ending != END_AT_MARK || left == 0)
            continue;
        if (left > 1 || !(weaving->pivot == NONE ? must_wait(loom, actor) : make_move(loom, actor)))
            return false;
        if (weaving->pivot == NONE)
            record(loom, actor);
    }
    return true;
}

bool weave(struct pool *pool, const struct paths *paths, const struct weaving *weaving,
           struct schedule *schedule, uint32_t *pivot_event)
{
    struct loom loom = {.pool = pool,
                        .paths = paths,
                        .program = paths->program,
                        .weaving = weaving,
                        .schedule = schedule,
                        .lanes = NEW(pool, struct lane, weaving->runner_count),
                        .replay = replay_new(pool, paths->program, weaving),
                        .count = weaving->runner_count,
                        .started = 1};
    for (uint32_t runner = 0; runner < loom.count; runner++) {
        loom.lanes[runner].number = runner == 0 ? 0 : NONE;
        match_releases(&loom, runner);
    }
    if (weaving->pivot != NONE && !run_through_pivot(&loom))
        return false;
    *pivot_event = schedule->events.count - 1;
    aim_at_ends(&loom);
    settle_targets(&loom);
    return run_to_targets(&loom) && make_last_moves(&loom);
}
