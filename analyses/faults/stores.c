/* Findings that follow from facts about objects: reads that may see no write, and dead stores. */
#include "analyses/dataflow/solution.h"
#include "analyses/faults/findings.h"

enum { MOST_LISTED = 16 };

static lf_findings *start(lf_solution *solution, lf_direction direction)
{
    const lf_problem *problem = &solution->problem;
    if (problem->facts != LF_FACT_PER_OBJECT || problem->merge != LF_MAY ||
        problem->direction != direction)
        task_fail(&solution->program->task, FAULT_USAGE,
                  "these findings need a solution of %s, not of '%s'",
                  direction == LF_FORWARD ? "lf_uninit" : "lf_live", problem->name);
    return findings_new(solution->program);
}

/* The operation's objects whose facts flow into it, in the sets of `*sets`. */
static set_id holding(lf_solution *solution, op_id id, const struct sets **sets)
{
    const struct resolved *program = &solution->program->resolved;
    const set_id objects = program->ops.at[id].objects;
    const enum side_name side =
        object_is_private(program, set_first(program->sets, objects)) ? IN_FRAME : IN_ENGINE;
    const set_id wanted = facts_about(solution, side, objects);
    *sets = solution->sides[side].sets;
    return side == IN_FRAME ? frame_facts(solution, id, wanted)
                            : engine_facts(solution->engine, id, wanted);
}

static void add_once(lf_findings *findings, struct map *seen, lf_finding_kind kind, op_id op,
                     object_id object)
{
    uint32_t *is_seen =
        map_at(findings->pool, seen, pair_key(findings->program->resolved.ops.at[op].site, object));
    if (*is_seen == NONE)
        finding_add_site(findings, findings_add(findings, kind, object), op, object, NO_SITUATION);
    *is_seen = true;
}

/* As lf_uninit, but any write that may touch an object is taken to give it a value. */
static void transfer_hopefully(lf_program *program, const lf_step_info *step, lf_effect *effect,
                               void *context)
{
    const lf_problem *problem = context;
    problem->transfer(program, step, effect, problem->context);
    if (step->action == LF_WRITE)
        lf_kill_touched(effect);
}

/* Most reads that may see no write have a partial one on every way to them. Those rest on it. */
static void doubt_partly_written(lf_findings *findings, lf_solution *solution)
{
    lf_problem hopeful = solution->problem;
    hopeful.transfer = transfer_hopefully;
    hopeful.context = &solution->problem;
    hopeful.declare = NULL;
    lf_solution *other = solve(solution->program, &hopeful, 0);
    for (uint32_t i = 0; i < findings->all.count; i++) {
        const struct site *site = findings->all.at[i].sites.at;
        const struct sets *sets;
        const set_id unwritten = holding(other, site->op, &sets);
        if (!set_has(sets, unwritten, site->object))
            resolved_doubt(&solution->program->resolved, APPROXIMATE_MANY, site->op,
                           "a write that may not cover %s comes before this read on every path");
    }
    lf_solution_free(other);
}

static lf_findings *find_uninitialized(lf_solution *solution)
{
    const struct resolved *program = &solution->program->resolved;
    lf_findings *findings = start(solution, LF_FORWARD);
    struct map seen = {0};
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        const struct sets *sets;
        if (op->action != DO_READ || !op->objects || !op_is_reached(solution->program->paths, id))
            continue;
        const set_id objects = holding(solution, id, &sets);
        /* One finding stands for all that a very imprecise read may touch. */
        const bool is_broad = set_count(sets, objects) > MOST_LISTED;
        FOR_SET (object, sets, objects) {
            add_once(findings, &seen, LF_UNINITIALIZED, id, object);
            if (is_broad)
                break;
        }
    }
    if (findings->all.count > 0)
        doubt_partly_written(findings, solution);
    findings_sort(findings);
    return findings;
}

lf_findings *lf_find_uninitialized(lf_solution *solution, lf_error *error)
{
    GUARD(solution->program, error, NULL);
    return find_uninitialized(solution);
}

static bool is_assignment(const lf_program *program, op_id id)
{
    const struct op *op = &program->resolved.ops.at[id];
    return op->action == DO_WRITE && !(op->flags & IS_IMPLICIT) && op->objects &&
           op_is_reached(program->paths, id);
}

/* Code outside the program may read what it can reach. */
static bool is_observable(const struct resolved *program, set_id objects)
{
    FOR_SET (object, program->sets, objects)
        if (object_base(program, object)->is_exposed ||
            object_base(program, object)->kind == BASE_STATE)
            return true;
    return false;
}

static lf_findings *find_dead_stores(lf_solution *solution)
{
    const struct resolved *program = &solution->program->resolved;
    lf_findings *findings = start(solution, LF_BACKWARD);
    bool *is_needed = NEW(findings->pool, bool, program->site_count);
    struct map seen = {0};
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        const struct sets *sets;
        if (is_assignment(solution->program, id) && !is_needed[op->site])
            is_needed[op->site] =
                holding(solution, id, &sets) || is_observable(program, op->objects);
    }
    for (op_id id = 0; id < program->ops.count; id++)
        if (is_assignment(solution->program, id) && !is_needed[program->ops.at[id].site])
            FOR_SET (object, program->sets, program->ops.at[id].objects)
                add_once(findings, &seen, LF_DEAD_STORE, id, object);
    findings_sort(findings);
    return findings;
}

lf_findings *lf_find_dead_stores(lf_solution *solution, lf_error *error)
{
    GUARD(solution->program, error, NULL);
    return find_dead_stores(solution);
}
