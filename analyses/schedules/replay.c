/* Replays each move of a schedule as it is placed. */
#include "analyses/schedules/replay.h"

struct replay {
    struct pool *pool;
    const struct resolved *program;
    const struct weaving *weaving;
    uint32_t *positions;  /* by runner: its next move */
    bool *is_let_through; /* by runner: the barrier at which it waits is full */
    set_id finished;      /* once-controls */
    struct map surplus;   /* by semaphore: its count, once that has changed */
    set_id unregistered;  /* functions that some call keeps for later, but none has yet */
    bool has_cancelled;
};

/* NULL beyond the end of the route. */
static const struct op *op_of(const struct replay *replay, uint32_t runner, uint32_t move)
{
    const struct route *route = &replay->weaving->runners[runner].route;
    return move < route->moves.count ? &replay->program->ops.at[route->moves.at[move].op] : NULL;
}

struct replay *replay_new(struct pool *pool, const struct resolved *program,
                          const struct weaving *weaving)
{
    struct replay *replay = NEW(pool, struct replay, 1);
    *replay = (struct replay){.pool = pool,
                              .program = program,
                              .weaving = weaving,
                              .positions = NEW(pool, uint32_t, weaving->runner_count),
                              .is_let_through = NEW(pool, bool, weaving->runner_count)};
    for (uint32_t i = 0; i < program->registrations.count; i++)
        replay->unregistered =
            set_add(program->sets, replay->unregistered, program->registrations.at[i].to);
    return replay;
}

/* The move that releases the control which `move` acquires, or the end of the route. */
static uint32_t end_of_once(const struct replay *replay, uint32_t runner, uint32_t move)
{
    const struct op *start = op_of(replay, runner, move), *op;
    while ((op = op_of(replay, runner, ++move)) != NULL)
        if (op->action == DO_RELEASE && op->flags & IS_HIDDEN && op->step == start->step)
            break;
    return move;
}

/* Whether a mark lies in the routine that a runner starts at `move`. */
static bool has_mark_inside(const struct replay *replay, uint32_t id, uint32_t move)
{
    const struct runner *runner = &replay->weaving->runners[id];
    for (uint32_t i = 0; i < runner->goal.mark_count; i++)
        if (runner->route.marks[i] > move && runner->route.marks[i] < end_of_once(replay, id, move))
            return true;
    return false;
}

static bool is_wanted_by_another(const struct replay *replay, uint32_t runner, set_id control)
{
    for (uint32_t i = 0; i < replay->weaving->actor_count; i++) {
        const uint32_t actor = replay->weaving->actors[i];
        const struct op *op;
        for (uint32_t move = replay->positions[actor];
             actor != runner && (op = op_of(replay, actor, move)) != NULL; move++)
            if (op_enters_once(replay->program, op) && op->objects == control &&
                has_mark_inside(replay, actor, move))
                return true;
    }
    return false;
}

/* A control that is one of many may be another each time. */
static bool has_run(const struct replay *replay, const struct op *once)
{
    return once->flags & IS_SURE &&
           set_meets(replay->program->sets, once->objects, replay->finished);
}

static bool allows_once(const struct replay *replay, uint32_t runner, uint32_t move)
{
    const struct op *op = op_of(replay, runner, move), *next = op_of(replay, runner, move + 1);
    if (next && next != op + 1) /* the route leaves the routine out */
        return set_meets(replay->program->sets, op->objects, replay->finished);
    if (has_run(replay, op))
        return !has_mark_inside(replay, runner, move);
    return !(op->flags & IS_SURE) || !is_wanted_by_another(replay, runner, op->objects);
}

/* NONE if it is not known. */
static uint32_t semaphore_count(const struct replay *replay, const struct op *op)
{
    const uint32_t count = map_get(&replay->surplus, op->objects);
    return op->target == NONE || count == NONE ? op->target : count;
}

/* Made-up code calls nothing else that a model keeps, unless it is a thread's routine too. */
static bool is_exit_handler(const struct resolved *program, const struct op *call)
{
    for (thread_id thread = 0; call->step == NO_STEP && thread < program->threads.count; thread++)
        if (program->threads.at[thread].instance == call->instance)
            return false;
    return call->step == NO_STEP && !(call->flags & (IS_DISPATCH | IS_ONCE_CALL)) &&
           program->instances.at[call->target].function != NO_FUNCTION;
}

bool replay_allows(const struct replay *replay, uint32_t runner, uint32_t move)
{
    const struct op *op = op_of(replay, runner, move);
    if (op_enters_once(replay->program, op))
        return allows_once(replay, runner, move);
    if (op->action == DO_ACQUIRE && (op->flags & (IS_SEMAPHORE | IS_SURE)) == IS_SEMAPHORE)
        return semaphore_count(replay, op) != 0;
    if (op->action == DO_BARRIER && op->target != NONE)
        return replay->is_let_through[runner] && replay->positions[runner] == move;
    if (op->action == DO_CALL && is_exit_handler(replay->program, op))
        return !set_has(replay->program->sets, replay->unregistered,
                        replay->program->instances.at[op->target].function);
    return !(op->flags & IS_CANCEL) || replay->has_cancelled;
}

static bool waits_at(const struct replay *replay, uint32_t runner, const struct op *barrier)
{
    const struct op *op = op_of(replay, runner, replay->positions[runner]);
    return op && op->action == DO_BARRIER && op->objects == barrier->objects &&
           !replay->is_let_through[runner];
}

static void arrive_at(struct replay *replay, const struct op *barrier)
{
    uint32_t waiting = 0;
    for (uint32_t runner = 0; runner < replay->weaving->runner_count; runner++)
        waiting += waits_at(replay, runner, barrier);
    for (uint32_t runner = 0; waiting == barrier->target && runner < replay->weaving->runner_count;
         runner++)
        replay->is_let_through[runner] |= waits_at(replay, runner, barrier);
}

uint32_t replay_move(struct replay *replay, uint32_t runner, uint32_t move)
{
    const struct op *op = op_of(replay, runner, move);
    const bool skips = op_enters_once(replay->program, op) && has_run(replay, op);
    if (op->action == DO_RELEASE && op->flags & IS_HIDDEN)
        replay->finished = set_union(replay->program->sets, replay->finished, op->objects);
    if (op->flags & IS_SEMAPHORE && !(op->flags & IS_SURE) && op->target != NONE)
        map_put(replay->pool, &replay->surplus, op->objects,
                op->action == DO_ACQUIRE ? semaphore_count(replay, op) - 1
                                         : semaphore_count(replay, op) + 1);
    for (uint32_t i = 0; op->action == DO_EXTERNAL && i < replay->program->registrations.count;
         i++) {
        const struct pair registration = replay->program->registrations.at[i];
        if (&replay->program->ops.at[registration.from] == op)
            replay->unregistered = set_minus(replay->program->sets, replay->unregistered,
                                             set_of(replay->program->sets, registration.to));
    }
    replay->has_cancelled |= op->flags & CANCELS;
    replay->is_let_through[runner] = false;
    move = replay->positions[runner] = skips ? end_of_once(replay, runner, move) : move + 1;
    op = op_of(replay, runner, move);
    if (op && op->action == DO_BARRIER)
        arrive_at(replay, op);
    return move;
}
