/* Schedules for the public interface: those that explain a flow, and witnesses of findings. */
#include "analyses/schedules/schedule.h"
#include "analyses/dataflow/chains.h"
#include "analyses/faults/findings.h"
#include "analyses/schedules/obstacle.h"

struct lf_schedule {
    struct pool *pool;
    VEC(lf_event) events;
    const char *obstacle;
};

static lf_schedule *schedule_new(lf_program *program)
{
    program_require(program);
    struct pool *pool = pool_new(&program->task);
    lf_schedule *schedule = NEW(pool, lf_schedule, 1);
    schedule->pool = pool;
    return schedule;
}

void lf_schedule_free(lf_schedule *schedule)
{
    if (schedule)
        pool_free(schedule->pool);
}

uint32_t lf_event_count(const lf_schedule *schedule)
{
    return schedule->events.count;
}

const lf_event *lf_event_at(const lf_schedule *schedule, uint32_t index)
{
    return index < schedule->events.count ? &schedule->events.at[index] : NULL;
}

const char *lf_schedule_obstacle(const lf_schedule *schedule)
{
    return schedule->obstacle;
}

static bool is_listed(const struct op *op)
{
    const bool synchronises = op->action >= DO_ACQUIRE && op->action <= DO_JOIN;
    return op->step != NO_STEP && (op_is_access(op) || synchronises);
}

static void publish(lf_program *program, const struct schedule *found, object_id subject,
                    lf_schedule *schedule)
{
    const struct resolved *resolved = &program->resolved;
    for (uint32_t i = 0; i < found->events.count; i++) {
        const struct event *event = &found->events.at[i];
        const struct op *op = &resolved->ops.at[event->op];
        if (!event->is_key && !is_listed(op))
            continue;
        const bool is_subject =
            event->is_key && subject != NO_OBJECT && set_has(resolved->sets, op->objects, subject);
        object_id object = is_subject ? subject : set_first(resolved->sets, op->objects);
        /* A lock that may be any of several is taken for the last, as `a[]` is after `a[0]`. */
        FOR_SET (lock, resolved->sets, !is_subject && !op_is_access(op) ? op->objects : EMPTY)
            object = lock;
        PUSH(schedule->pool, schedule->events,
             (lf_event){event->runner, event->thread, event->op, op_action(program, event->op),
                        object, access_place(program, event->op, object), event->is_key,
                        variant_misses(node_variant(program->paths, event->node), event->op)});
    }
}

static struct mark mark_of(lf_chains *chains, const lf_access *access, struct pool *pool)
{
    ids ops = {0};
    chains_operations(chains, access, pool, &ops);
    return (struct mark){set_from(chains_program(chains)->resolved.sets, ops.at, ops.count),
                         NO_SITUATION};
}

static bool lists(lf_list list, uint32_t member)
{
    for (uint32_t i = 0; i < list.count; i++)
        if (list.at[i] == member)
            return true;
    return false;
}

static void explain(lf_chains *chains, lf_definition definition, lf_use use, lf_schedule *schedule)
{
    lf_program *program = chains_program(chains);
    const lf_access write = *lf_definition_at(chains, definition), read = *lf_use_at(chains, use);
    if (write.object != read.object) {
        schedule->obstacle = "the write and the read are of different objects";
        return;
    }
    struct pool *scratch = pool_new(&program->task);
    const struct mark steps[] = {mark_of(chains, &write, scratch), mark_of(chains, &read, scratch)};
    const bool reaches = lists(lf_definitions_of(chains, use), definition),
               is_remote = lists(lf_cross_thread_definitions_of(chains, use), definition),
               is_shared = object_base(&program->resolved, read.object)->is_shared;
    struct scene scene = {.steps = steps, .step_count = LENGTH(steps), .object = read.object};
    struct schedule found = {0}, parallel = {0};
    for (uint32_t turn = 0; turn < 2 && !found.events.count; turn++) {
        scene.kind = is_remote == (turn == 0) ? SCENE_FLOW : SCENE_OWN_FLOW;
        if (scene.kind == SCENE_FLOW ? !is_shared : !reaches)
            continue;
        const bool was_cut_short = found.is_cut_short;
        found = schedule_find(scratch, program->order, &scene);
        found.is_cut_short |= was_cut_short;
        parallel = scene.kind == SCENE_FLOW ? found : parallel;
    }
    if (reaches && found.events.count)
        publish(program, &found, read.object, schedule);
    else if (reaches)
        schedule->obstacle = obstacle_of_search(&found);
    else
        schedule->obstacle = obstacle_of_flow(program, scene, &parallel, schedule->pool);
    pool_free(scratch);
}

lf_schedule *lf_explain(lf_chains *chains, lf_definition definition, lf_use use, lf_error *error)
{
    lf_program *program = chains_program(chains);
    GUARD(program, error, NULL);
    if (definition >= lf_definition_count(chains) || use >= lf_use_count(chains))
        task_fail(&program->task, FAULT_USAGE, "no such definition or use (%u, %u)", definition,
                  use);
    lf_schedule *schedule = schedule_new(program);
    explain(chains, definition, use, schedule);
    return schedule;
}

/* False if the finding is not of a kind that has a witness. */
static bool scene_of(lf_program *program, const struct finding *finding, struct pool *pool,
                     struct scene *scene)
{
    const struct site *all = finding->sites.at;
    *scene = (struct scene){.object = finding->object, .step_count = 2};
    if (finding->kind == LF_RACE) {
        scene->kind = SCENE_RACE;
    } else if (finding->kind == LF_ATOMICITY) {
        scene->kind = SCENE_INTRUSION;
        scene->step_count = 3;
    } else if (finding->kind == LF_DEADLOCK || finding->kind == LF_JOIN_DEADLOCK) {
        scene->kind = SCENE_DEADLOCK;
        scene->step_count = finding->kind == LF_DEADLOCK ? MAX(all[0].partner, 1) : 2;
    } else {
        return false;
    }
    struct mark *steps = NEW(pool, struct mark, scene->step_count);
    for (uint32_t i = 0; i < scene->step_count; i++) {
        const struct site *site = &all[finding->kind == LF_RACE && i > 0 ? all[0].partner : i];
        steps[i] = (struct mark){set_of(program->resolved.sets, site->op),
                                 scene->kind == SCENE_DEADLOCK ? site->situation : NO_SITUATION};
    }
    scene->steps = steps;
    return true;
}

static void witness(lf_program *program, const struct finding *finding, lf_schedule *schedule)
{
    struct pool *scratch = pool_new(&program->task);
    struct scene scene;
    if (scene_of(program, finding, scratch, &scene)) {
        const struct schedule found = schedule_find(scratch, program->order, &scene);
        publish(program, &found, finding->object, schedule);
        schedule->obstacle = found.events.count ? NULL : obstacle_of_search(&found);
    } else {
        schedule->obstacle = "only races, deadlocks and atomicity violations have witnesses";
    }
    pool_free(scratch);
}

lf_schedule *lf_witness(lf_findings *findings, uint32_t index, lf_error *error)
{
    lf_program *program = findings->program;
    GUARD(program, error, NULL);
    if (index >= findings->all.count)
        task_fail(&program->task, FAULT_USAGE, "no such finding (%u)", index);
    lf_schedule *schedule = schedule_new(program);
    witness(program, findings_get(findings, index), schedule);
    return schedule;
}
