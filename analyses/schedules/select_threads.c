/* Chooses the running threads of a schedule, and routes those that only support it. */
#include "analyses/schedules/select_threads.h"

enum { MOST_RUNNERS = 1024 };

thread_id *find_creators(struct pool *pool, const struct paths *paths)
{
    const uint32_t count = paths->program->threads.count;
    thread_id *creators = new_nones(pool, count);
    pairs edges = {0};
    ids queue = {0};
    for (thread_id child = 1; child < count; child++)
        FOR_ROW (node, &paths->creates, child)
            PUSH(pool, edges, (struct pair){node_thread(paths, node), child});
    const struct rows children = rows_from(pool, count, &edges, false);
    PUSH(pool, queue, 0);
    for (uint32_t i = 0; i < queue.count; i++) {
        FOR_ROW (child, &children, queue.at[i]) {
            if (creators[child] == NO_THREAD) {
                creators[child] = queue.at[i];
                PUSH(pool, queue, child);
            }
        }
    }
    return creators;
}

static struct runner supporter(thread_id thread, object_id spared, uint32_t parent, uint32_t birth)
{
    const struct goal goal = {.thread = thread,
                              .cut = NONE,
                              .ending = END_NORMALLY,
                              .spared = spared,
                              .spare_from = NONE};
    return (struct runner){.goal = goal, .parent = parent, .birth = birth};
}

/* A runner of `thread` under `parent`, or NONE. */
static uint32_t place_runner(struct cast *cast, uint32_t parent, thread_id thread, bool may_share,
                             bool is_actor)
{
    for (uint32_t id = 0; id < cast->runners.count; id++) {
        const struct runner *runner = &cast->runners.at[id];
        if (runner->goal.thread != thread)
            continue;
        if (may_share && runner->parent == parent && !(is_actor && runner->goal.mark_count))
            return id;
        if (thread == 0 || cast->order->paths->program->threads.at[thread].is_once)
            return NONE;
    }
    struct goal *creator = &cast->runners.at[parent].goal;
    if (creator->child_count == MOST_CHILDREN)
        return NONE;
    creator->children[creator->child_count++] = thread;
    return PUSH(cast->pool, cast->runners,
                supporter(thread, creator->spared, parent, creator->child_count - 1));
}

bool cast_add_actor(struct cast *cast, const thread_id *creators, struct goal goal,
                    uint32_t unshared)
{
    ids line = {0};
    uint32_t id = NONE;
    if (cast->runners.count == 0)
        PUSH(cast->pool, cast->runners, supporter(0, goal.spared, NONE, NONE));
    for (thread_id thread = goal.thread; thread != NO_THREAD; thread = creators[thread])
        PUSH(cast->pool, line, thread);
    for (uint32_t height = line.count; height-- > 0;)
        if ((id = place_runner(cast, id, line.at[height], height == 0 || height > unshared,
                               height == 0)) == NONE)
            return false;
    struct goal *own = &cast->runners.at[id].goal;
    for (goal.child_count = 0; goal.child_count < own->child_count; goal.child_count++)
        goal.children[goal.child_count] = own->children[goal.child_count];
    *own = goal;
    PUSH(cast->pool, cast->actors, id);
    return true;
}

static bool find_route(struct cast *cast, struct runner *runner)
{
    const uint32_t id = intern(cast->pool, &cast->goals, &runner->goal, sizeof runner->goal);
    if (id == cast->routes.count) {
        struct pool *scratch = pool_new(pool_task(cast->pool));
        struct router *router = router_new(scratch, cast->order, &runner->goal, cast->budget);
        struct arrival arrival;
        struct route route;
        const bool is_found =
            router_next(router, &arrival) && router_route(router, arrival, cast->pool, &route);
        PUSH(cast->pool, cast->routes, is_found ? route : (struct route){0});
        pool_free(scratch);
    }
    runner->route = cast->routes.at[id];
    return runner->route.moves.count > 0;
}

static const struct op *move_op(const struct cast *cast, const struct runner *runner, uint32_t move)
{
    return &cast->order->paths->program->ops.at[runner->route.moves.at[move].op];
}

/* The threads that a join may wait for; none if they are not the program's. */
static set_id awaited(const struct cast *cast, const struct runner *runner, uint32_t move)
{
    const set_id sure = cast->order->joins[runner->route.moves.at[move].node];
    return sure ? sure : move_op(cast, runner, move)->target;
}

/* A thread that the route joins without creating it, though it could have; or NO_THREAD. */
static thread_id forgotten_child(const struct cast *cast, const struct runner *runner)
{
    const struct paths *paths = cast->order->paths;
    struct sets *sets = paths->program->sets;
    set_id created = EMPTY;
    for (uint32_t move = 0; move < runner->route.moves.count; move++) {
        const struct op *op = move_op(cast, runner, move);
        if (op->action == DO_CREATE)
            created = set_add(sets, created, op->target);
        if (op->action != DO_JOIN || op->flags & MAY_PASS ||
            set_meets(sets, created, awaited(cast, runner, move)))
            continue;
        FOR_SET (thread, sets, awaited(cast, runner, move))
            FOR_ROW (node, &paths->creates, thread)
                if (node_thread(paths, node) == runner->goal.thread &&
                    goal_child(&runner->goal, 0, thread) == NONE)
                    return thread;
    }
    return NO_THREAD;
}

/* Routes a runner that has no route, and sees that it creates the threads that it joins. */
static bool settle_route(struct cast *cast, struct runner *runner)
{
    if (runner->route.moves.count == 0 && !find_route(cast, runner))
        return false;
    for (thread_id child; (child = forgotten_child(cast, runner)) != NO_THREAD;) {
        if (runner->goal.child_count == MOST_CHILDREN)
            return false;
        runner->goal.children[runner->goal.child_count++] = child;
        if (!find_route(cast, runner))
            return false;
    }
    return true;
}

struct linker {
    struct cast *cast;
    struct pool *pool;
    runners *all;
    bool *is_joined;
    ids routed;
    uint32_t unfinished; /* one of the cast that turned out to be joined */
    bool wants_signals;
};

/* Gives each create on a runner's route its child: one of the cast, or one that need not move. */
static bool link_creates(struct linker *linker, uint32_t id)
{
    const struct cast *cast = linker->cast;
    const struct runner runner = linker->all->at[id];
    uint32_t created = 0;
    for (uint32_t move = 0; move < runner.route.moves.count; move++) {
        const struct op *op = move_op(cast, &runner, move);
        if (op->action != DO_CREATE)
            continue;
        const uint32_t wish = goal_child(&runner.goal, created, op->target);
        uint32_t child = 1;
        created |= wish == NONE ? 0 : 1U << wish;
        while (child < cast->runners.count &&
               (cast->runners.at[child].parent != id || cast->runners.at[child].birth != wish))
            child++;
        if (child < cast->runners.count)
            linker->all->at[child].birth = move;
        else
            PUSH(linker->pool, *linker->all, supporter(op->target, runner.goal.spared, id, move));
        if (linker->all->count > MOST_RUNNERS)
            return false;
    }
    PUSH(linker->pool, linker->routed, id);
    return true;
}

/* The runner that a join waits for: the joiner's latest child that fits, else anybody's. */
static uint32_t joined_runner(const struct linker *linker, uint32_t id, uint32_t move,
                              bool only_own)
{
    const set_id threads = awaited(linker->cast, &linker->all->at[id], move);
    uint32_t own = NONE, other = NONE;
    for (uint32_t i = 1; i < linker->all->count; i++) {
        const struct runner *runner = &linker->all->at[i];
        if (i == id || linker->is_joined[i] ||
            !set_has(linker->cast->order->paths->program->sets, threads, runner->goal.thread))
            continue;
        if (runner->parent != id)
            other = i;
        else if (runner->birth < move &&
                 (own == NONE || runner->birth > linker->all->at[own].birth))
            own = i;
    }
    return own != NONE || only_own ? own : other;
}

static bool link_join(struct linker *linker, uint32_t id, uint32_t move, uint32_t joined)
{
    struct runner *runner = &linker->all->at[joined];
    linker->is_joined[joined] = true;
    PUSH(linker->pool, linker->all->at[id].joins, (struct pair){move, joined});
    if (runner->goal.ending == END_THREAD)
        return true;
    if (joined < linker->cast->runners.count) {
        linker->unfinished = runner->goal.ending == END_AT_MARK ? NONE : joined;
        return false;
    }
    runner->goal.ending = END_THREAD;
    return settle_route(linker->cast, runner) && link_creates(linker, joined);
}

static bool link_joins(struct linker *linker, uint32_t id)
{
    const struct runner runner = linker->all->at[id];
    const uint32_t count = runner.route.moves.count - (runner.goal.ending == END_AT_MARK);
    for (uint32_t move = 0; move < count; move++) {
        const struct op *op = move_op(linker->cast, &runner, move);
        if (op->action != DO_JOIN || !awaited(linker->cast, &runner, move))
            continue;
        const bool takes_all = op->flags & MAY_PASS;
        uint32_t joined = joined_runner(linker, id, move, takes_all);
        if (joined == NONE && !takes_all)
            return false;
        for (; joined != NONE; joined = takes_all ? joined_runner(linker, id, move, true) : NONE)
            if (!link_join(linker, id, move, joined))
                return false;
    }
    return true;
}

/* Lets a runner go on until it has signalled, if it can. */
static bool extend_route(struct cast *cast, struct runner *runner)
{
    struct runner longer = *runner;
    longer.goal.ending = END_SIGNALLED;
    longer.route = (struct route){0};
    if (runner->goal.ending == END_AT_MARK || runner->goal.ending == END_THREAD ||
        !settle_route(cast, &longer))
        return false;
    *runner = longer;
    return true;
}

static bool link_all(struct linker *linker)
{
    for (uint32_t id = 0; id < linker->cast->runners.count; id++) {
        if (linker->wants_signals)
            extend_route(linker->cast, &linker->all->at[id]);
        if (!settle_route(linker->cast, &linker->all->at[id]) || !link_creates(linker, id))
            return false;
    }
    for (uint32_t i = 0; i < linker->routed.count; i++)
        if (!link_joins(linker, linker->routed.at[i]))
            return false;
    for (uint32_t id = linker->cast->runners.count, end = linker->all->count;
         linker->wants_signals && id < end; id++)
        if (extend_route(linker->cast, &linker->all->at[id]) &&
            !(link_creates(linker, id) && link_joins(linker, id)))
            return false;
    return true;
}

bool cast_complete(struct cast *cast, const struct route *routes, enum ending ending,
                   struct pool *pool, runners *complete)
{
    const uint32_t count = cast->runners.count;
    struct runner *plan = pool_copy(pool, cast->runners.at, count, sizeof *plan);
    for (uint32_t id = 0; id < count; id++)
        if (plan[id].goal.mark_count == 0)
            plan[id].goal.ending = ending == END_SIGNALLED ? END_UNLOCKED : ending;
    for (uint32_t i = 0; i < cast->actors.count; i++)
        plan[cast->actors.at[i]].route = routes[i];
    for (;;) {
        struct linker linker = {cast,
                                pool,
                                complete,
                                NEW(pool, bool, MOST_RUNNERS + 1),
                                {0},
                                NONE,
                                ending == END_SIGNALLED};
        complete->count = 0;
        for (uint32_t id = 0; id < count; id++)
            PUSH(pool, *complete, plan[id]);
        if (link_all(&linker))
            return true;
        if (linker.unfinished == NONE)
            return false;
        plan[linker.unfinished].goal.ending = END_THREAD;
        plan[linker.unfinished].route = (struct route){0};
    }
}
