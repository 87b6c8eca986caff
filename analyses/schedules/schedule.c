/* Builds a schedule: picks threads for the scene, finds compatible runs of them, and has those
 * interleaved. Only paths of single threads are searched, never interleavings. */
#include "analyses/schedules/select_threads.h"

enum {
    MOST_POINTS = 3000000, /* visited by all the searches for one schedule */
    MOST_PAIRS = 32,       /* of threads */
    MOST_ATTEMPTS = 48,    /* to interleave, for one cast */
    MOST_UNSHARED = 3,
};

struct director {
    struct pool *pool, *scratch;
    const struct order *order;
    const struct resolved *program;
    const struct scene *scene;
    const thread_id *creators;
    struct schedule result;
    bool is_settled; /* else any result needs two locks that may be one to differ */
    bool has_signals;
    uint32_t budget, attempts;
};

struct audition {
    struct router *router;
    VEC(struct arrival) arrivals;
};

static set_id situations_of(const struct order *order, set_id ops)
{
    const struct resolved *program = order->paths->program;
    set_id all = EMPTY;
    FOR_SET (op, program->sets, ops)
        if (op_is_reached(order->paths, op))
            all = set_union(program->sets, all, block_situations(order, program->ops.at[op].block));
    return all;
}

static thread_id situation_thread(const struct order *order, situation_id situation)
{
    return order->phases.at[order->situations.at[situation].phase].thread;
}

set_id threads_of(const struct order *order, set_id ops)
{
    struct sets *sets = order->paths->program->sets;
    set_id threads = EMPTY;
    FOR_SET (situation, sets, situations_of(order, ops))
        threads = set_add(sets, threads, situation_thread(order, situation));
    return threads;
}

static bool is_flow(const struct scene *scene)
{
    return scene->kind == SCENE_OWN_FLOW || scene->kind == SCENE_FLOW;
}

/* Actor 0 is the pivot. */
static struct goal goal_of(const struct scene *scene, uint32_t actor, thread_id thread)
{
    const struct mark run = {EMPTY, NO_SITUATION}, *steps = scene->steps;
    struct goal goal = {.marks = {steps[actor]}, .mark_count = 1};
    if (scene->kind == SCENE_OWN_FLOW)
        goal = (struct goal){.marks = {steps[0], steps[1]}, .mark_count = 2};
    else if (scene->kind == SCENE_FLOW && actor == 0)
        goal.ending = END_NORMALLY;
    else if (scene->kind == SCENE_FLOW)
        goal = (struct goal){.marks = {run, steps[1]}, .mark_count = 2};
    else if (scene->kind == SCENE_INTRUSION && actor == 0)
        goal = (struct goal){.marks = {steps[2]}, .mark_count = 1, .ending = END_NORMALLY};
    else if (scene->kind == SCENE_INTRUSION)
        goal = (struct goal){.marks = {steps[0], run, steps[1]}, .mark_count = 3, .cut = 1};
    goal.thread = thread;
    goal.spared = is_flow(scene) ? scene->object : NO_OBJECT;
    goal.spare_from = is_flow(scene) && !scene->may_overwrite ? 1 : NONE;
    return goal;
}

/* The first event after the write and before the read that replaces the object, or NONE. */
static uint32_t find_overwrite(const struct director *director, const struct schedule *schedule,
                               uint32_t write)
{
    const struct resolved *program = director->program;
    const object_id object = director->scene->object;
    const struct event *events = schedule->events.at;
    for (uint32_t i = write + 1; i + 1 < schedule->events.count; i++)
        if (op_overwrites(director->order->paths, events[i].node, events[i].op, object) &&
            (object_base(program, object)->is_shared || events[i].runner == events[write].runner))
            return i;
    return NONE;
}

/* Whether the first key event comes before the pivot's. */
static bool is_between(const struct schedule *schedule, uint32_t pivot)
{
    for (uint32_t i = 0; i < pivot; i++)
        if (schedule->events.at[i].is_key)
            return true;
    return false;
}

static void try_weaving(struct director *director, const struct weaving *weaving, struct pool *pool)
{
    const struct scene *scene = director->scene;
    struct schedule woven = {.overwrite = NONE}, *result = &director->result;
    uint32_t pivot;
    if (!weave(pool, director->order->paths, weaving, &woven, &pivot))
        return;
    if (is_flow(scene))
        woven.overwrite = find_overwrite(director, &woven, pivot);
    if ((woven.overwrite != NONE && !scene->may_overwrite) ||
        (scene->kind == SCENE_INTRUSION && !is_between(&woven, pivot)))
        return;
    result->events.count = 0;
    for (uint32_t i = 0; i < woven.events.count; i++)
        PUSH(director->pool, result->events, woven.events.at[i]);
    result->overwrite = woven.overwrite;
    director->is_settled = weaving->is_strict || !is_flow(scene);
}

static void try_routes(struct director *director, struct cast *cast, const struct route *routes,
                       struct pool *pool)
{
    static const enum ending ENDINGS[] = {END_NORMALLY, END_UNLOCKED, END_SIGNALLED};
    const enum scene_kind kind = director->scene->kind;
    for (uint32_t i = 0; i < LENGTH(ENDINGS) && !director->is_settled; i++) {
        runners all = {0};
        if ((ENDINGS[i] == END_SIGNALLED && !director->has_signals) ||
            !cast_complete(cast, routes, ENDINGS[i], pool, &all))
            continue;
        struct weaving weaving = {.runners = all.at,
                                  .runner_count = all.count,
                                  .actors = cast->actors.at,
                                  .actor_count = cast->actors.count,
                                  .pivot = kind == SCENE_DEADLOCK ? NONE : cast->actors.at[0],
                                  .is_simultaneous = kind == SCENE_RACE};
        for (uint32_t actor = 0; actor < cast->actors.count && !director->is_settled; actor++) {
            weaving.favourite = cast->actors.at[actor];
            weaving.is_strict = true;
            try_weaving(director, &weaving, pool);
            weaving.is_strict = false;
            if (director->result.events.count == 0)
                try_weaving(director, &weaving, pool);
        }
    }
}

static void note_clash(struct director *director, struct run a, struct run b)
{
    const struct histories *histories = &director->order->paths->histories;
    struct sets *sets = director->program->sets;
    const state_id states[] = {a.start, b.start, a.end, b.end};
    set_id common = EMPTY, inverted = EMPTY;
    for (uint32_t i = 0; i < LENGTH(states); i++) {
        const struct lock_state *own = lock_state(histories, states[i]),
                                *other = lock_state(histories, states[i ^ 1]);
        common = set_union(sets, common, set_intersect(sets, own->exclusive, other->held));
        FOR_SET (lock, sets, histories->rivals ? own->held : EMPTY)
            inverted = set_union(sets, inverted, lock_rivals(histories, lock));
    }
    if (common && !director->result.contended)
        director->result.contended = locks_as_objects(histories, common);
    if (!common && !director->result.inverted)
        director->result.inverted = locks_as_objects(histories, inverted);
}

/* Runs that creates and joins put in order need not be compatible. */
static bool may_fit(struct director *director, struct arrival a, struct arrival b)
{
    if (!phases_parallel(director->order, a.phase, b.phase))
        return director->scene->kind == SCENE_FLOW;
    if (runs_compatible(&director->order->paths->histories, a.run, b.run))
        return true;
    note_clash(director, a.run, b.run);
    return false;
}

/* Tries the latest arrival of one actor with arrival `index` of the next, and the first of the
 * rest. */
static void try_arrivals(struct director *director, struct cast *cast,
                         const struct audition *auditions, uint32_t actor, uint32_t index)
{
    const uint32_t count = cast->actors.count, next = actor + 1 < count ? actor + 1 : 0;
    if (count > 1 &&
        !may_fit(director, LAST(auditions[actor].arrivals), auditions[next].arrivals.at[index]))
        return;
    struct pool *pool = pool_new(pool_task(director->pool));
    struct route *routes = NEW(pool, struct route, count);
    bool is_listed = true;
    for (uint32_t i = 0; i < count; i++) {
        const struct arrival arrival = i == actor ? LAST(auditions[i].arrivals)
                                                  : auditions[i].arrivals.at[i == next ? index : 0];
        is_listed &= router_route(auditions[i].router, arrival, pool, &routes[i]);
    }
    if (is_listed)
        try_routes(director, cast, routes, pool);
    director->result.is_cut_short |= !is_listed || ++director->attempts == MOST_ATTEMPTS;
    pool_free(pool);
}

static bool hear(struct pool *pool, struct audition *audition)
{
    struct arrival arrival;
    if (!router_next(audition->router, &arrival))
        return false;
    PUSH(pool, audition->arrivals, arrival);
    return true;
}

static bool goes_on(const struct director *director)
{
    return !director->is_settled && director->attempts < MOST_ATTEMPTS;
}

/* Draws arrivals from the actors in turn, so that cheap combinations come first. */
static void try_cast(struct director *director, struct cast *cast)
{
    const uint32_t count = cast->actors.count;
    struct audition *auditions = NEW(cast->pool, struct audition, count);
    for (uint32_t i = 0; i < count; i++) {
        auditions[i].router = router_new(cast->pool, director->order,
                                         &cast->runners.at[cast->actors.at[i]].goal, cast->budget);
        if (!hear(cast->pool, &auditions[i]))
            return;
    }
    director->attempts = 0;
    try_arrivals(director, cast, auditions, 0, 0);
    for (uint32_t actor = 0, silent = 0; silent < count && goes_on(director);
         actor = (actor + 1) % count) {
        silent = hear(cast->pool, &auditions[actor]) ? 0 : silent + 1;
        const uint32_t others = count > 1 ? auditions[(actor + 1) % count].arrivals.count : 1;
        for (uint32_t i = 0; silent == 0 && i < others && goes_on(director); i++)
            try_arrivals(director, cast, auditions, actor, i);
    }
}

/* A routine may run twice because its create does, or because some ancestor's does. */
static void try_threads(struct director *director, const thread_id *threads, uint32_t count)
{
    uint32_t last_size = 0;
    for (uint32_t unshared = 0; unshared <= MOST_UNSHARED && !director->result.events.count;
         unshared++) {
        struct cast cast = {.pool = pool_new(pool_task(director->pool)),
                            .order = director->order,
                            .budget = &director->budget};
        bool is_cast = true;
        for (uint32_t i = 0; i < count && is_cast; i++)
            is_cast = cast_add_actor(&cast, director->creators,
                                     goal_of(director->scene, i, threads[i]), unshared);
        if (is_cast && cast.runners.count != last_size)
            try_cast(director, &cast);
        last_size = cast.runners.count;
        pool_free(cast.pool);
    }
}

enum closeness { AT_ONCE, IN_PARALLEL, IN_ORDER };

static enum closeness closeness_of(const struct order *order, situation_id a, situation_id b)
{
    if (situations_compatible(order, a, b))
        return AT_ONCE;
    return phases_parallel(order, order->situations.at[a].phase, order->situations.at[b].phase)
               ? IN_PARALLEL
               : IN_ORDER;
}

/* Tries pairs of threads for the two actors, the likeliest first. */
static void try_pairs(struct director *director, set_id pivots, set_id others)
{
    const struct order *order = director->order;
    struct sets *sets = director->program->sets;
    const set_id first = situations_of(order, pivots), second = situations_of(order, others);
    struct map tried = {0};
    for (enum closeness closeness = AT_ONCE; closeness <= IN_ORDER; closeness++) {
        FOR_SET (a, sets, first) {
            FOR_SET (b, sets, second) {
                const thread_id threads[] = {situation_thread(order, a),
                                             situation_thread(order, b)};
                const uint64_t key = pair_key(threads[0], threads[1]);
                task_tick(pool_task(director->pool));
                if (map_get(&tried, key) != NONE || closeness_of(order, a, b) != closeness)
                    continue;
                director->result.is_cut_short |= tried.count == MOST_PAIRS;
                if (tried.count == MOST_PAIRS || director->result.events.count)
                    return;
                map_put(director->scratch, &tried, key, 0);
                try_threads(director, threads, 2);
            }
        }
    }
}

static void direct(struct director *director)
{
    const struct order *order = director->order;
    const struct scene *scene = director->scene;
    struct sets *sets = director->program->sets;
    if (scene->kind == SCENE_OWN_FLOW) {
        FOR_SET (thread, sets,
                 set_intersect(sets, threads_of(order, scene->steps[0].ops),
                               threads_of(order, scene->steps[1].ops)))
            try_threads(director, &(thread_id){thread}, 1);
    } else if (scene->kind == SCENE_DEADLOCK) {
        thread_id *threads = NEW(director->scratch, thread_id, scene->step_count);
        for (uint32_t i = 0; i < scene->step_count; i++)
            threads[i] = situation_thread(order, scene->steps[i].situation);
        try_threads(director, threads, scene->step_count);
    } else {
        try_pairs(director, scene->steps[scene->kind == SCENE_INTRUSION ? 2 : 0].ops,
                  scene->steps[1].ops);
    }
}

struct schedule schedule_find(struct pool *pool, const struct order *order,
                              const struct scene *scene)
{
    struct pool *scratch = pool_new(pool_task(pool));
    struct director director = {.pool = pool,
                                .scratch = scratch,
                                .order = order,
                                .program = order->paths->program,
                                .scene = scene,
                                .creators = find_creators(scratch, order->paths),
                                .result.overwrite = NONE,
                                .budget = MOST_POINTS};
    for (block_id block = 0; block < director.program->blocks.count; block++)
        director.has_signals |= op_signals(block_head(director.program, block));
    direct(&director);
    director.result.is_cut_short |= director.budget == 0;
    pool_free(scratch);
    return director.result;
}
