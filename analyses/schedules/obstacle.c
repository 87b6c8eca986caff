/* Words what prevents a flow, from the best run that has the write before the read. */
#include "analyses/schedules/obstacle.h"

enum { MOST_NAMES = 4 };

const char *obstacle_of_search(const struct schedule *search)
{
    return search->is_cut_short
               ? "the analysis reports it, but the search for a run reached its limit"
               : "it is reported only by an approximation, and no run that respects the locks, "
                 "creates and joins was found";
}

static const char *where(lf_program *program, op_id op, object_id object, struct pool *pool)
{
    const lf_place place = access_place(program, op, object);
    return pool_format(pool, "%s:%u", place.file, place.line);
}

/* 'a', 'b' and 'c' */
static const char *names(lf_program *program, set_id locks, struct pool *pool)
{
    const char *text = "";
    uint32_t left = set_count(program->resolved.sets, locks), listed = 0;
    FOR_SET (lock, program->resolved.sets, locks) {
        if (listed++ == MOST_NAMES)
            return pool_format(pool, "%s%u more", text, left);
        left--;
        text = pool_format(pool, "%s'%s'%s", text, object_spelling(program, lock),
                           left > 1 ? ", "
                           : left   ? " and "
                                    : "");
    }
    return text;
}

/* The locks that the runner of an event holds at it. */
static set_id held_at(const lf_program *program, const struct schedule *schedule, uint32_t index)
{
    const struct event *events = schedule->events.at;
    for (uint32_t i = index + 1; i-- > 0;) {
        const state_id state = program->paths->nodes.at[events[i].node].before;
        if (events[i].runner == events[index].runner && state != NO_STATE)
            return locks_as_objects(&program->paths->histories,
                                    lock_state(&program->paths->histories, state)->held);
    }
    return EMPTY;
}

/* The join, or else the create, that keeps the read after the overwrite; or NONE. */
static uint32_t ordering_event(const lf_program *program, const struct schedule *schedule)
{
    const struct event *events = schedule->events.at, *overwrite = &events[schedule->overwrite],
                       *read = &LAST(schedule->events);
    const struct sets *sets = program->resolved.sets;
    uint32_t create = NONE;
    for (uint32_t i = schedule->overwrite; i < schedule->events.count; i++) {
        const struct op *op = &program->resolved.ops.at[events[i].op];
        if (op->step == NO_STEP || overwrite->runner == read->runner)
            continue;
        if (op->action == DO_JOIN &&
            set_has(sets, program->order->joins[events[i].node], overwrite->thread))
            return i;
        if (create == NONE && op->action == DO_CREATE && events[i].runner == overwrite->runner &&
            set_has(sets, program->order->family[op->target], read->thread))
            create = i;
    }
    return create;
}

static const char *why_not_earlier(lf_program *program, const struct schedule *spoiled,
                                   const struct schedule *parallel, struct pool *pool)
{
    const uint32_t ordering = ordering_event(program, spoiled);
    if (parallel->inverted)
        return pool_format(pool,
                           ", and the order in which the two threads take %s keeps the read from "
                           "coming in between",
                           names(program, parallel->inverted, pool));
    if (parallel->contended)
        return pool_format(
            pool, ", and the read cannot come in between because both threads would hold %s",
            names(program, parallel->contended, pool));
    if (ordering == NONE)
        return ", before the read";
    const op_id op = spoiled->events.at[ordering].op;
    return pool_format(pool,
                       program->resolved.ops.at[op].action == DO_JOIN
                           ? ", and the read comes after the join at %s"
                           : ", before the create at %s that leads to the read",
                       where(program, op, NO_OBJECT, pool));
}

static const char *overwritten(lf_program *program, object_id object,
                               const struct schedule *spoiled, const struct schedule *parallel,
                               struct pool *pool)
{
    const op_id op = spoiled->events.at[spoiled->overwrite].op;
    const set_id held = held_at(program, spoiled, spoiled->overwrite);
    return pool_format(
        pool, "it is %s at %s%s%s%s",
        program->resolved.ops.at[op].action == DO_WRITE ? "overwritten" : "declared anew",
        where(program, op, object, pool), held ? " under " : "", names(program, held, pool),
        why_not_earlier(program, spoiled, parallel, pool));
}

/* From a run that has the read before the write: the join or create between them, or NULL. */
static const char *out_of_order(lf_program *program, const struct schedule *reversed,
                                struct pool *pool)
{
    const struct event *events = reversed->events.at;
    struct schedule view = *reversed;
    for (view.overwrite = 0; !events[view.overwrite].is_key;)
        view.overwrite++;
    const uint32_t ordering = ordering_event(program, &view);
    if (ordering == NONE)
        return NULL;
    const op_id op = events[ordering].op;
    return pool_format(pool,
                       program->resolved.ops.at[op].action == DO_JOIN
                           ? "the reading thread is joined at %s, before the write"
                           : "the write follows the create at %s, which comes after the read",
                       where(program, op, NO_OBJECT, pool));
}

static const char *find_obstacle(lf_program *program, struct scene scene,
                                 const struct schedule *parallel, struct pool *pool)
{
    const bool is_shared = object_base(&program->resolved, scene.object)->is_shared;
    const struct mark reversed[] = {scene.steps[1], scene.steps[0]};
    scene.may_overwrite = true;
    for (uint32_t turn = !is_shared; turn < 2; turn++) {
        scene.kind = turn == 0 ? SCENE_FLOW : SCENE_OWN_FLOW;
        const struct schedule spoiled = schedule_find(pool, program->order, &scene);
        if (spoiled.events.count && spoiled.overwrite != NONE)
            return overwritten(program, scene.object, &spoiled, parallel, pool);
    }
    if (parallel->inverted)
        return pool_format(pool, "the order in which the two threads take %s prevents it",
                           names(program, parallel->inverted, pool));
    scene = (struct scene){SCENE_FLOW, reversed, LENGTH(reversed), NO_OBJECT, true};
    const struct schedule backward =
        is_shared ? schedule_find(pool, program->order, &scene) : (struct schedule){0};
    const char *order = backward.events.count ? out_of_order(program, &backward, pool) : NULL;
    return order ? order : "no run passes the write and then the read";
}

const char *obstacle_of_flow(lf_program *program, struct scene scene,
                             const struct schedule *parallel, struct pool *pool)
{
    if (parallel->events.count)
        return "it takes the interference of another thread, which this solution leaves out";
    struct pool *scratch = pool_new(&program->task);
    const char *text = pool_format(pool, "%s", find_obstacle(program, scene, parallel, scratch));
    pool_free(scratch);
    return text;
}
