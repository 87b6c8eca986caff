/* Asks a problem for its facts and effects, and solves it. */
#include "analyses/dataflow/solution.h"

#include "acqhist/frames.h"

#include <pthread.h>

enum { FEWEST_OPS_FOR_A_THREAD = 20000 };

struct lf_facts {
    lf_solution *solution;
    pairs objects; /* an object and a fact about it */
};

struct lf_effect {
    lf_solution *solution;
    uint8_t calls;
    ids listed[2]; /* killed; generated */
    bool is_misused;
};

static struct fact fact_about(const struct resolved *program, const char *name, object_id object)
{
    const struct base *base = object == NO_OBJECT ? NULL : object_base(program, object);
    if (base && base->is_private)
        return (struct fact){name, program->flow->variables.at[base->origin].function, false,
                             false};
    return (struct fact){name, NO_FUNCTION, true, !base || base->is_shared};
}

lf_fact lf_add_fact(lf_facts *facts, const char *name, lf_object object)
{
    lf_solution *solution = facts->solution;
    GUARD_QUERY(solution->program, LF_NONE);
    const struct resolved *program = &solution->program->resolved;
    if (solution->problem.facts != LF_FACT_CUSTOM ||
        (object != LF_NONE && object >= program->objects.count))
        return LF_NONE;
    if (object != LF_NONE)
        PUSH(solution->pool, facts->objects, (struct pair){object, solution->facts.count});
    return PUSH(solution->pool, solution->facts,
                fact_about(program, pool_format(solution->pool, "%s", name ? name : ""), object));
}

/* An expression lives in frames, and in the engine too if anything else can change its operands. */
static void declare_expressions(lf_facts *facts)
{
    lf_solution *solution = facts->solution;
    const struct resolved *program = &solution->program->resolved;
    const struct expressions *expressions = expressions_of(solution->program);
    for (uint32_t id = 0; id < expressions->all.count; id++) {
        struct fact fact = {expressions->all.at[id].text, expressions->all.at[id].function, false,
                            false};
        FOR_SET (object, program->sets, expressions->operands.at[id]) {
            PUSH(solution->pool, facts->objects, (struct pair){object, id});
            fact.is_in_engine |= !object_is_private(program, object);
            fact.is_shared |= object_base(program, object)->is_shared;
        }
        PUSH(solution->pool, solution->facts, fact);
    }
}

static void declare_facts(lf_solution *solution)
{
    const struct resolved *program = &solution->program->resolved;
    lf_facts facts = {solution, {0}};
    for (object_id id = 0;
         solution->problem.facts == LF_FACT_PER_OBJECT && id < program->objects.count; id++) {
        PUSH(solution->pool, facts.objects, (struct pair){id, id});
        PUSH(solution->pool, solution->facts, fact_about(program, NULL, id));
    }
    if (solution->problem.facts == LF_FACT_PER_EXPRESSION)
        declare_expressions(&facts);
    if (solution->problem.declare)
        solution->problem.declare(solution->program, &facts, solution->problem.context);
    solution->facts_of = rows_from(solution->pool, program->objects.count, &facts.objects, false);
    DROP(solution->pool, facts.objects);
}

static void classify_facts(lf_solution *solution)
{
    const uint32_t functions = solution->program->flow.functions.count;
    struct side *frames = &solution->sides[IN_FRAME], *engine = &solution->sides[IN_ENGINE];
    ids in_frame = {0}, in_engine = {0}, shared = {0};
    pairs owners = {0};
    for (uint32_t id = 0; id < solution->facts.count; id++) {
        const struct fact *fact = &solution->facts.at[id];
        if (fact->function != NO_FUNCTION) {
            PUSH(solution->pool, in_frame, id);
            PUSH(solution->pool, owners, (struct pair){fact->function, id});
        }
        if (fact->is_in_engine)
            PUSH(solution->pool, in_engine, id);
        if (fact->is_shared)
            PUSH(solution->pool, shared, id);
    }
    frames->facts = set_from(frames->sets, in_frame.at, in_frame.count);
    engine->facts = set_from(engine->sets, in_engine.at, in_engine.count);
    solution->shared = set_from(engine->sets, shared.at, shared.count);
    if (solution->problem.merge != LF_MUST)
        return;
    const struct rows owned = rows_from(solution->pool, functions, &owners, false);
    solution->in_function = NEW(solution->pool, set_id, functions);
    for (function_id id = 0; id < functions; id++)
        solution->in_function[id] =
            set_from(frames->sets, owned.at + owned.start[id], row_size(&owned, id));
}

static void list_fact(lf_effect *effect, bool is_generated, lf_fact fact)
{
    lf_solution *solution = effect->solution;
    GUARD_QUERY(solution->program, (void)0);
    if (fact < solution->facts.count)
        PUSH(solution->pool, effect->listed[is_generated], fact);
    else
        effect->is_misused = true;
}

void lf_gen(lf_effect *effect, lf_fact fact)
{
    list_fact(effect, true, fact);
}

void lf_kill(lf_effect *effect, lf_fact fact)
{
    list_fact(effect, false, fact);
}

void lf_gen_touched(lf_effect *effect)
{
    effect->calls |= GENS_TOUCHED;
}

void lf_kill_touched(lf_effect *effect)
{
    effect->calls |= KILLS_TOUCHED;
}

void lf_kill_replaced(lf_effect *effect)
{
    effect->calls |= KILLS_REPLACED;
}

void lf_gen_computed(lf_effect *effect)
{
    effect->calls |= GENS_COMPUTED;
    effect->is_misused |= effect->solution->problem.facts != LF_FACT_PER_EXPRESSION;
}

set_id facts_about(lf_solution *solution, enum side_name name, set_id objects)
{
    const struct resolved *program = &solution->program->resolved;
    const struct definitions *definitions = &solution->definitions;
    struct side *side = &solution->sides[name];
    set_id facts = objects ? map_get(&side->about, objects) : EMPTY, bundled = EMPTY;
    if (facts != NO_SET)
        return facts;
    solution->scratch.count = 0;
    FOR_SET (object, program->sets, objects) {
        if (object_is_private(program, object) != (name == IN_FRAME))
            continue;
        FOR_ROW (fact, &solution->facts_of, object)
            PUSH(solution->pool, solution->scratch, fact);
    }
    if (definitions->bundles.count > 0 && set_count(program->sets, objects) == 1) {
        FOR_ROW (bundle, &definitions->bundles_of, set_first(program->sets, objects))
            bundled = set_union(side->sets, bundled, definitions->bundles.at[bundle].facts);
    } else {
        for (uint32_t i = 0; name == IN_ENGINE && i < definitions->bundles.count; i++)
            if (set_meets(program->sets, definitions->bundles.at[i].objects, objects))
                bundled = set_union(side->sets, bundled, definitions->bundles.at[i].facts);
    }
    facts = set_union(side->sets,
                      set_from(side->sets, solution->scratch.at, solution->scratch.count), bundled);
    map_put(solution->pool, &side->about, objects, facts);
    return facts;
}

/* The listed facts that live on one side, and for a frame in the operation's own function. */
static set_id listed_facts(lf_solution *solution, enum side_name name, const ids *listed,
                           function_id function)
{
    solution->scratch.count = 0;
    for (uint32_t i = 0; i < listed->count; i++) {
        const struct fact *fact = &solution->facts.at[listed->at[i]];
        if (name == IN_ENGINE ? fact->is_in_engine
                              : function != NO_FUNCTION && fact->function == function)
            PUSH(solution->pool, solution->scratch, listed->at[i]);
    }
    return set_from(solution->sides[name].sets, solution->scratch.at, solution->scratch.count);
}

/* A recursive call may compute, with its own variables, what the engine takes for the caller's. */
static void kill_across_recursion(lf_effect *effect, const struct op *op)
{
    lf_solution *solution = effect->solution;
    const struct instance *instance = &solution->program->resolved.instances.at[op->instance];
    if (op->action != DO_CALL || !instance->is_recursive || instance->function == NO_FUNCTION ||
        !solution->in_function)
        return;
    FOR_SET (fact, solution->sides[IN_FRAME].sets, solution->in_function[instance->function])
        if (solution->facts.at[fact].is_in_engine)
            PUSH(solution->pool, effect->listed[false], fact);
}

static void set_transfers(lf_effect *effect, op_id id)
{
    lf_solution *solution = effect->solution;
    const struct resolved *program = &solution->program->resolved;
    const struct op *op = &program->ops.at[id];
    const function_id function = program->instances.at[op->instance].function;
    if (effect->calls & GENS_COMPUTED && op->action == DO_READ)
        FOR_ROW (expression, &expressions_of(solution->program)->computed, op->step)
            PUSH(solution->pool, effect->listed[true], expression);
    if (solution->problem.facts == LF_FACT_PER_EXPRESSION)
        kill_across_recursion(effect, op);
    if (!effect->calls && !effect->listed[false].count && !effect->listed[true].count)
        return;
    for (enum side_name name = 0; name < SIDES; name++) {
        struct sets *sets = solution->sides[name].sets;
        const set_id touched = effect->calls & (GENS_TOUCHED | KILLS_TOUCHED)
                                   ? facts_about(solution, name, op->objects)
                                   : EMPTY;
        struct transfer transfer = {effect->calls & GENS_TOUCHED ? touched : EMPTY,
                                    effect->calls & KILLS_TOUCHED ? touched : EMPTY};
        if (effect->listed[true].count + effect->listed[false].count > 0) {
            transfer.gen = set_union(sets, transfer.gen,
                                     listed_facts(solution, name, &effect->listed[true], function));
            transfer.kill =
                set_union(sets, transfer.kill,
                          listed_facts(solution, name, &effect->listed[false], function));
        }
        if (solution->problem.merge == LF_MUST)
            transfer =
                (struct transfer){set_minus(sets, transfer.kill, transfer.gen), transfer.gen};
        solution->sides[name].transfers[id] = transfer;
    }
}

static void ask_effects(lf_solution *solution)
{
    lf_program *program = solution->program;
    const lf_problem *problem = &solution->problem;
    lf_effect effect = {.solution = solution};
    lf_step_info info;
    for (op_id op = 0; op < program->resolved.ops.count; op++) {
        if (!op_is_reached(program->paths, op))
            continue;
        step_describe(program, op, &info);
        effect.calls = 0;
        effect.listed[false].count = effect.listed[true].count = 0;
        problem->transfer(program, &info, &effect, problem->context);
        if (effect.is_misused)
            task_fail(&program->task, FAULT_USAGE,
                      "problem '%s' generates or kills a fact that it does not have",
                      problem->name);
        if (effect.calls & KILLS_REPLACED && info.is_sure)
            effect.calls |= KILLS_TOUCHED;
        solution->kills_replaced[op] = effect.calls & KILLS_REPLACED && problem->merge == LF_MAY;
        solution->calls[op] = effect.calls &= (uint8_t)~KILLS_REPLACED;
        if (problem->facts != LF_FACT_PER_DEFINITION)
            set_transfers(&effect, op);
        task_tick(&program->task);
    }
}

struct frame_job {
    struct task task;
    lf_solution *solution;
};

static void solve_frames(void *argument)
{
    lf_solution *solution = ((struct frame_job *)argument)->solution;
    const struct side *side = &solution->sides[IN_FRAME];
    const struct frame_problem problem = {side->sets, solution->problem.direction == LF_BACKWARD,
                                          side->transfers, solution->in_function};
    solution->frame_inflow = frames_solve(side->pool, solution->program->paths, &problem);
}

static void *run_frame_job(void *argument)
{
    struct frame_job *job = argument;
    task_run(&job->task, solve_frames, job);
    return NULL;
}

struct engine_job {
    lf_solution *solution;
    uint32_t flags;
};

static set_id engine_facts_about(void *solution, set_id objects)
{
    return facts_about(solution, IN_ENGINE, objects);
}

static set_id engine_facts_only_about(void *context, set_id objects)
{
    lf_solution *solution = context;
    solution->scratch.count = 0;
    FOR_SET (object, solution->program->resolved.sets, objects)
        FOR_ROW (fact, &solution->facts_of, object)
            PUSH(solution->pool, solution->scratch, fact);
    return set_from(solution->sides[IN_ENGINE].sets, solution->scratch.at, solution->scratch.count);
}

static void solve_engine(void *argument)
{
    const struct engine_job *job = argument;
    lf_solution *solution = job->solution;
    const struct side *side = &solution->sides[IN_ENGINE];
    const bool is_expressions = solution->problem.facts == LF_FACT_PER_EXPRESSION;
    const struct engine_problem problem = {
        .sets = side->sets,
        .is_backward = solution->problem.direction == LF_BACKWARD,
        .is_sequential = job->flags & LF_SEQUENTIAL,
        .transfers = side->transfers,
        .shared = solution->shared,
        .own = is_expressions ? solution->shared : EMPTY,
        /* An expression's frame is its boundary. */
        .boundary = solution->problem.merge == LF_MUST && !is_expressions ? side->facts : EMPTY,
        .about = is_expressions ? NULL : engine_facts_about,
        .only_about = engine_facts_only_about,
        .context = solution,
        .kills_replaced = solution->kills_replaced};
    solution->engine = engine_solve(side->pool, solution->program->order, &problem);
}

static void solve_sides(lf_solution *solution, uint32_t flags)
{
    lf_program *program = solution->program;
    struct pool *frames = solution->sides[IN_FRAME].pool;
    struct frame_job job = {.task.limits = program->task.limits, .solution = solution};
    pthread_t thread;
    pool_move(frames, &job.task);
    const bool is_parallel = program->jobs > 1 &&
                             program->resolved.ops.count >= FEWEST_OPS_FOR_A_THREAD &&
                             pthread_create(&thread, NULL, run_frame_job, &job) == 0;
    const bool is_solved =
        task_run(&program->task, solve_engine, &(struct engine_job){solution, flags});
    if (is_parallel)
        pthread_join(thread, NULL);
    else if (is_solved)
        run_frame_job(&job);
    pool_move(frames, &program->task);
    task_release(&job.task);
    const struct task *failed = !is_solved ? &program->task : job.task.fault ? &job.task : NULL;
    if (failed)
        task_fail(&program->task, failed->fault, "%s", failed->message);
}

static void check_problem(lf_program *program, const lf_problem *problem)
{
    struct task *task = &program->task;
    if (!problem)
        task_fail(task, FAULT_USAGE, "no problem was given");
    if (problem->version != LF_PROBLEM_VERSION)
        task_fail(task, FAULT_USAGE,
                  "the problem is of version %u, and lockflow " LF_VERSION
                  " takes version %d; build it with this lockflow.h",
                  problem->version, LF_PROBLEM_VERSION);
    const char *name = problem->name ? problem->name : "";
    if (!problem->transfer || problem->direction > LF_BACKWARD || problem->merge > LF_MUST ||
        problem->facts > LF_FACT_CUSTOM)
        task_fail(task, FAULT_USAGE,
                  "problem '%s' needs a transfer function, and a valid direction, merge and kind "
                  "of facts",
                  name);
    if (problem->facts == LF_FACT_PER_DEFINITION &&
        (problem->direction != LF_FORWARD || problem->merge != LF_MAY))
        task_fail(task, FAULT_USAGE,
                  "problem '%s' is over definitions, so it must be LF_FORWARD and LF_MAY", name);
}

lf_solution *solve(lf_program *program, const lf_problem *problem, uint32_t flags)
{
    double since = task_cpu_seconds();
    program_require(program);
    check_problem(program, problem);
    task_progress(&program->task, "solve", 0, 0);
    struct pool *pool = pool_new(&program->task);
    lf_solution *solution = NEW(pool, lf_solution, 1);
    *solution = (lf_solution){.program = program,
                              .pool = pool,
                              .problem = *problem,
                              .calls = NEW(pool, uint8_t, program->resolved.ops.count),
                              .kills_replaced = NEW(pool, bool, program->resolved.ops.count)};
    solution->problem.name = pool_format(pool, "%s", problem->name ? problem->name : "");
    for (enum side_name name = 0; name < SIDES; name++) {
        struct side *side = &solution->sides[name];
        side->pool = name == IN_FRAME ? pool_new(&program->task) : pool;
        side->sets = sets_new(side->pool);
        side->transfers = NEW(side->pool, struct transfer, program->resolved.ops.count);
    }
    declare_facts(solution);
    classify_facts(solution);
    ask_effects(solution);
    if (problem->facts == LF_FACT_PER_DEFINITION)
        pose_definitions(solution);
    program_require(program); /* a callback's query may have failed */
    program_count(program, "facts", solution->facts.count + solution->definitions.atoms.count);
    program_time(program, "facts", &since);
    solve_sides(solution, flags);
    const double interference = engine_interference_seconds(solution->engine);
    since += interference;
    program_time(program, "sequential", &since);
    since -= interference;
    program_time(program, "interference", &since);
    return solution;
}

lf_solution *lf_solve(lf_program *program, const lf_problem *problem, uint32_t flags,
                      lf_error *error)
{
    GUARD(program, error, NULL);
    return solve(program, problem, flags);
}

void lf_solution_free(lf_solution *solution)
{
    if (!solution)
        return;
    pool_free(solution->sides[IN_FRAME].pool);
    pool_free(solution->pool);
}
