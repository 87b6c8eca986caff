/* Finds routes by a cheapest-first search of the path graph, paired with progress towards the goal.
 *
 * A callee is searched once for each progress with which it is entered, and its exits then serve
 * every such call. */
#include "analyses/schedules/path_search.h"

enum { MOST_MOVES = 1 << 21 };

static const uint64_t JOIN_COST = UINT64_C(1) << 24, WRITE_COST = UINT64_C(1) << 36,
                      DETOUR_COST = UINT64_C(1) << 48, MOST_COST = UINT64_C(1) << 60;

struct progress {
    uint32_t passed;  /* marks; NONE in a callee that cannot change the progress */
    uint32_t created; /* a bit for each of the goal's children */
    uint32_t is_sparing, has_signalled;
    state_id start; /* the rest describes the run since the cut */
    segment_id segment;
    phase_id phase;
};

/* Before operation `index` of a node. An arrival has no frame, and its situation for an index. */
struct point {
    uint32_t frame;
    node_id node;
    uint32_t index, progress;
};

/* The cheapest known way to a point: from `previous`, run its block up to `until`, and then the
 * callee as far as `exit`. */
struct trail {
    uint64_t cost;
    uint32_t previous, until, exit;
    uint8_t marked; /* a bit for each mark that the last of those operations passes */
    bool is_final;
};

struct frame {
    situation_id situation; /* of the caller, in a plain context */
    uint64_t cost;          /* at its entry */
    ids calls, exits;       /* points; the first call is the cheapest */
};

struct pending {
    uint64_t cost;
    uint32_t point;
};

struct router {
    struct pool *pool;
    const struct order *order;
    struct paths *paths;
    const struct resolved *program;
    struct goal goal;
    uint32_t *budget;
    bool *has_mark; /* by instance, with its callees */
    struct interner progresses, points, frame_keys;
    VEC(struct trail) trails;
    VEC(struct frame) frames;
    VEC(struct pending) heap;
};

bool op_overwrites(const struct paths *paths, node_id node, op_id id, object_id object)
{
    const struct resolved *program = paths->program;
    const struct op *op = &program->ops.at[id];
    if ((op->action != DO_WRITE && op->action != DO_DECLARE) || object == NO_OBJECT)
        return false;
    const struct focused_access *access = variant_access(node_variant(paths, node), id);
    return (access && set_has(program->sets, access->replaced, object)) ||
           (op->flags & IS_SURE && !program->objects.at[object].is_many &&
            set_has(program->sets, op->objects, object));
}

uint32_t goal_child(const struct goal *goal, uint32_t created, thread_id thread)
{
    for (uint32_t i = 0; i < goal->child_count; i++)
        if (goal->children[i] == thread && !(created >> i & 1))
            return i;
    return NONE;
}

static bool is_cheaper(struct pending a, struct pending b)
{
    return a.cost != b.cost ? a.cost < b.cost : a.point < b.point;
}

static void heap_add(struct router *router, struct pending added)
{
    uint32_t hole = PUSH(router->pool, router->heap, added);
    for (; hole > 0 && is_cheaper(added, router->heap.at[(hole - 1) / 2]); hole = (hole - 1) / 2)
        router->heap.at[hole] = router->heap.at[(hole - 1) / 2];
    router->heap.at[hole] = added;
}

static uint32_t heap_take(struct router *router)
{
    struct pending *at = router->heap.at;
    const struct pending first = at[0], last = POP(router->heap);
    uint32_t hole = 0;
    for (uint32_t child; (child = 2 * hole + 1) < router->heap.count; hole = child) {
        child += child + 1 < router->heap.count && is_cheaper(at[child + 1], at[child]);
        if (!is_cheaper(at[child], last))
            break;
        at[hole] = at[child];
    }
    at[hole] = last;
    return first.point;
}

static struct point point_at(const struct router *router, uint32_t id)
{
    return *(const struct point *)interned_bytes(&router->points, id);
}

static struct progress progress_at(const struct router *router, uint32_t id)
{
    return *(const struct progress *)interned_bytes(&router->progresses, id);
}

static uint32_t progress_id(struct router *router, struct progress progress)
{
    return intern(router->pool, &router->progresses, &progress, sizeof progress);
}

static void reach(struct router *router, struct point point, struct trail trail)
{
    if (trail.cost > MOST_COST)
        return;
    const uint32_t id = intern(router->pool, &router->points, &point, sizeof point);
    if (id == router->trails.count)
        PUSH(router->pool, router->trails, trail);
    else if (router->trails.at[id].is_final || router->trails.at[id].cost <= trail.cost)
        return;
    router->trails.at[id] = trail;
    heap_add(router, (struct pending){trail.cost, id});
}

static situation_id situation_at(const struct router *router, struct point point)
{
    const situation_id own = router->order->situation[point.node];
    return own == NO_SITUATION ? router->frames.at[point.frame].situation : own;
}

static uint32_t enter(struct router *router, context_id context, uint32_t progress,
                      situation_id situation, uint64_t cost)
{
    const uint32_t key[] = {context, progress, situation};
    const uint32_t frame = intern(router->pool, &router->frame_keys, key, sizeof key);
    if (frame < router->frames.count)
        return frame;
    PUSH(router->pool, router->frames, (struct frame){.situation = situation, .cost = cost});
    reach(router, (struct point){frame, router->paths->contexts.at[context].entry, 0, progress},
          (struct trail){.cost = cost, .previous = NONE, .exit = NONE});
    return frame;
}

static void resume(struct router *router, uint32_t call, uint32_t exit)
{
    const struct point from = point_at(router, call), end = point_at(router, exit);
    const uint32_t progress =
        progress_at(router, end.progress).passed == NONE ? from.progress : end.progress;
    const uint64_t inside = router->trails.at[exit].cost - router->frames.at[end.frame].cost;
    FOR_ROW (link, &router->paths->out, from.node)
        if (router->paths->links.at[link].exit == end.node)
            reach(
                router, (struct point){from.frame, router->paths->links.at[link].to, 0, progress},
                (struct trail){router->trails.at[call].cost + inside + 1, call, 1, exit, 0, false});
}

static void call(struct router *router, uint32_t id, context_id callee)
{
    const struct context *context = &router->paths->contexts.at[callee];
    const struct point point = point_at(router, id);
    struct progress progress = progress_at(router, point.progress);
    situation_id situation = NO_SITUATION;
    if (context->thread == NO_THREAD && router->has_mark[context->instance])
        situation = situation_at(router, point);
    else if (context->thread == NO_THREAD)
        progress = (struct progress){.passed = NONE, .is_sparing = progress.is_sparing};
    const uint32_t frame =
        enter(router, callee, progress_id(router, progress), situation, router->trails.at[id].cost);
    PUSH(router->pool, router->frames.at[frame].calls, id);
    for (uint32_t i = 0; i < router->frames.at[frame].exits.count; i++)
        resume(router, id, router->frames.at[frame].exits.at[i]);
}

static bool is_done(const struct router *router, struct progress progress)
{
    return progress.passed == router->goal.mark_count &&
           (uint32_t)__builtin_popcount(progress.created) == router->goal.child_count;
}

static void arrive(struct router *router, struct point point, struct trail trail)
{
    reach(router, (struct point){NONE, NO_NODE, situation_at(router, point), point.progress},
          trail);
}

/* Takes the operation before `trail.until` as the next `count` marks. */
static void pass_marks(struct router *router, struct point point, struct trail trail,
                       uint32_t count)
{
    const struct goal *goal = &router->goal;
    const struct situation here = router->order->situations.at[situation_at(router, point)];
    struct progress progress = progress_at(router, point.progress);
    for (; count > 0; count--, progress.passed++) {
        trail.marked |= (uint8_t)(1U << progress.passed);
        if (progress.passed == goal->cut) {
            progress.start = here.state;
            progress.phase = here.phase;
        }
    }
    progress.is_sparing = progress.passed >= goal->spare_from;
    point.index = trail.until;
    point.progress = progress_id(router, progress);
    if (progress.passed < goal->mark_count || goal->ending != END_AT_MARK)
        reach(router, point, trail);
    else if (is_done(router, progress))
        arrive(router, point, trail);
}

static void try_marks(struct router *router, struct point point, uint32_t passed, op_id op,
                      struct trail trail)
{
    const struct mark *mark = &router->goal.marks[passed];
    const bool starts_run = !mark->ops;
    if (starts_run && router->program->ops.at[op].action == DO_ACQUIRE)
        pass_marks(router, point, trail, 1);
    mark += starts_run;
    if (set_has(router->program->sets, mark->ops, op) &&
        (mark->situation != NO_SITUATION ||
         !variant_misses(node_variant(router->paths, point.node), op)) &&
        (mark->situation == NO_SITUATION || mark->situation == situation_at(router, point)))
        pass_marks(router, point, trail, 1U + starts_run);
}

/* Accounts for a synchronising operation. False if it ends a preserving run too early. */
static bool synchronise(struct router *router, node_id id, struct progress *progress)
{
    const struct goal *goal = &router->goal;
    struct histories *histories = &router->paths->histories;
    const struct path_node *node = &router->paths->nodes.at[id];
    const struct op *op = node_head(router->paths, id);
    if (op->action == DO_CREATE) {
        const uint32_t child = goal_child(goal, progress->created, op->target);
        progress->created |= child == NONE ? 0 : 1U << child;
    }
    progress->has_signalled |=
        goal->ending == END_SIGNALLED && is_done(router, *progress) && op_signals(op);
    if ((op->action != DO_ACQUIRE && op->action != DO_RELEASE) || progress->passed <= goal->cut)
        return true;
    progress->segment =
        segment_join(histories, progress->segment,
                     segment_of(histories, node->before, op, node_lock(router->paths, id)));
    return goal->marks[goal->cut].ops || node->after != NO_LOCKS;
}

/* A way that a run can take only after some other thread's move, which no route is sure to have. */
static bool is_detour(const struct router *router, const struct op *from, const struct op *to)
{
    return to->flags & IS_CANCEL || (op_enters_once(router->program, from) && to != from + 1);
}

static void leave_block(struct router *router, uint32_t id, struct trail trail)
{
    struct point point = point_at(router, id);
    struct progress progress = progress_at(router, point.progress);
    const struct path_node *node = &router->paths->nodes.at[point.node];
    const struct op *op = node_head(router->paths, point.node);
    if (node->callee != NO_CONTEXT) {
        call(router, id, node->callee);
        return;
    }
    if (node->block ==
        router->program->ops.at[router->program->instances.at[op->instance].exit].block) {
        PUSH(router->pool, router->frames.at[point.frame].exits, id);
        for (uint32_t i = 0; i < router->frames.at[point.frame].calls.count; i++)
            resume(router, router->frames.at[point.frame].calls.at[i], id);
        if (point.frame == 0 && is_done(router, progress) &&
            (router->goal.ending != END_SIGNALLED || progress.has_signalled) &&
            unwinding_ends_thread(node->unwinding))
            arrive(router, point, trail);
        return;
    }
    if (op_synchronises(op) && node->after != NO_STATE) {
        if (!synchronise(router, point.node, &progress))
            return;
        point.progress = progress_id(router, progress);
        trail.cost += op->action == DO_JOIN ? JOIN_COST : 0;
    }
    FOR_ROW (link, &router->paths->out, point.node) {
        const node_id next = router->paths->links.at[link].to;
        struct trail onward = trail;
        onward.cost += is_detour(router, op, node_head(router->paths, next)) ? DETOUR_COST : 0;
        reach(router, (struct point){point.frame, next, 0, point.progress}, onward);
    }
}

static void expand(struct router *router, uint32_t id)
{
    const struct goal *goal = &router->goal;
    const struct resolved *program = router->program;
    const struct point point = point_at(router, id);
    const struct progress progress = progress_at(router, point.progress);
    const block_id block = router->paths->nodes.at[point.node].block;
    struct trail trail = {router->trails.at[id].cost, id, point.index, NONE, 0, false};
    if (goal->ending != END_THREAD && is_done(router, progress) &&
        (goal->ending != END_SIGNALLED || progress.has_signalled)) {
        const bool is_unlocked =
            router->order->situations.at[situation_at(router, point)].state == NO_LOCKS;
        if (is_unlocked || goal->ending == END_NORMALLY)
            arrive(router, point, trail);
        if (is_unlocked)
            return;
    }
    while (trail.until < program->blocks.at[block].count) {
        const op_id next = block_op(program, block, trail.until++);
        const struct op *op = &program->ops.at[next];
        trail.cost++;
        if (progress.passed < goal->mark_count)
            try_marks(router, point, progress.passed, next, trail);
        if (progress.is_sparing && op_overwrites(router->paths, point.node, next, goal->spared))
            return;
        if (op->action == DO_WRITE && goal->spared != NO_OBJECT &&
            set_has(program->sets, op->objects, goal->spared))
            trail.cost += WRITE_COST;
    }
    leave_block(router, id, trail);
}

static void find_marked_instances(struct router *router)
{
    const struct resolved *program = router->program;
    ids ops = {0};
    for (uint32_t i = 0; i < router->goal.mark_count; i++)
        set_list(program->sets, router->goal.marks[i].ops, router->pool, &ops);
    while (ops.count > 0) {
        const instance_id instance = program->ops.at[POP(ops)].instance;
        if (router->has_mark[instance])
            continue;
        router->has_mark[instance] = true;
        FOR_ROW (caller, &program->callers, instance)
            PUSH(router->pool, ops, caller);
    }
    DROP(router->pool, ops);
}

struct router *router_new(struct pool *pool, const struct order *order, const struct goal *goal,
                          uint32_t *budget)
{
    struct router *router = NEW(pool, struct router, 1);
    const struct resolved *program = order->paths->program;
    *router = (struct router){.pool = pool,
                              .order = order,
                              .paths = order->paths,
                              .program = program,
                              .goal = *goal,
                              .has_mark = NEW(pool, bool, program->instances.count)};
    router->budget = budget;
    find_marked_instances(router);
    enter(router, order->paths->roots[goal->thread], progress_id(router, (struct progress){0}),
          NO_SITUATION, 0);
    return router;
}

bool router_next(struct router *router, struct arrival *arrival)
{
    while (router->heap.count > 0 && *router->budget > 0) {
        const uint32_t id = heap_take(router);
        if (router->trails.at[id].is_final)
            continue;
        router->trails.at[id].is_final = true;
        const struct point point = point_at(router, id);
        if (point.frame == NONE) {
            const struct progress progress = progress_at(router, point.progress);
            const state_id end = router->order->situations.at[point.index].state;
            *arrival =
                (struct arrival){{progress.start, end, progress.segment}, progress.phase, id};
            return true;
        }
        expand(router, id);
        --*router->budget;
        task_tick(pool_task(router->pool));
    }
    return false;
}

/* Appends, last first, the operations from a point up to `until`. */
static void add_moves(const struct router *router, uint32_t from, uint32_t until, struct pool *pool,
                      struct route *route)
{
    const struct point point = point_at(router, from);
    const block_id block = router->paths->nodes.at[point.node].block;
    while (until > point.index)
        PUSH(pool, route->moves,
             (struct route_move){block_op(router->program, block, --until), point.node});
}

static void reverse(struct route *route, uint32_t mark_count)
{
    const uint32_t count = route->moves.count;
    for (uint32_t i = 0; i < count / 2; i++) {
        const struct route_move move = route->moves.at[i];
        route->moves.at[i] = route->moves.at[count - 1 - i];
        route->moves.at[count - 1 - i] = move;
    }
    for (uint32_t i = 0; i < mark_count; i++)
        route->marks[i] = count - 1 - route->marks[i];
}

bool router_route(const struct router *router, struct arrival arrival, struct pool *pool,
                  struct route *route)
{
    ids calls = {0}; /* whose callees are being walked back */
    *route = (struct route){0};
    for (uint32_t id = arrival.trail; route->moves.count < MOST_MOVES;) {
        const struct trail *trail = &router->trails.at[id];
        for (uint32_t i = 0; i < MOST_MARKS; i++)
            if (trail->marked >> i & 1)
                route->marks[i] = route->moves.count;
        if (trail->exit != NONE) {
            PUSH(pool, calls, trail->previous);
            id = trail->exit;
        } else if (trail->previous != NONE) {
            add_moves(router, id = trail->previous, trail->until, pool, route);
        } else if (point_at(router, id).frame != 0) {
            id = calls.count ? POP(calls)
                             : router->frames.at[point_at(router, id).frame].calls.at[0];
            add_moves(router, id, 1, pool, route);
        } else {
            break;
        }
    }
    DROP(pool, calls);
    reverse(route, router->goal.mark_count);
    return route->moves.count < MOST_MOVES;
}
