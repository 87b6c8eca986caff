/* The facts at a step, put together from the frame's and the engine's. */
#include "analyses/dataflow/solution.h"

set_id frame_facts(lf_solution *solution, op_id op, set_id wanted)
{
    const struct side *side = &solution->sides[IN_FRAME];
    set_id facts = solution->frame_inflow[solution->program->resolved.ops.at[op].block];
    struct transfer transfer = side->transfers[op];
    if (wanted != NO_SET) {
        facts = set_intersect(side->sets, facts, wanted);
        transfer.gen = set_intersect(side->sets, transfer.gen, wanted);
    }
    return transfer_apply(side->sets, transfer, facts);
}

static bool has_facts(const lf_solution *solution, lf_step step)
{
    return step < solution->program->resolved.ops.count &&
           op_is_reached(solution->program->paths, step) &&
           solution->problem.facts != LF_FACT_PER_DEFINITION;
}

/* A must problem was solved for the negated facts. */
struct inflow {
    set_id frame, engine;
};

static struct inflow inflow_at(lf_solution *solution, op_id op)
{
    const struct resolved *program = &solution->program->resolved;
    const function_id function = program->instances.at[program->ops.at[op].instance].function;
    const struct inflow may = {frame_facts(solution, op, NO_SET),
                               engine_facts(solution->engine, op, NO_SET)};
    if (solution->problem.merge == LF_MAY)
        return may;
    return (struct inflow){
        set_minus(solution->sides[IN_FRAME].sets,
                  function == NO_FUNCTION ? EMPTY : solution->in_function[function], may.frame),
        set_minus(solution->sides[IN_ENGINE].sets, solution->sides[IN_ENGINE].facts, may.engine)};
}

/* An expression holds only if it does on each side where it lives. */
static void list_facts(lf_solution *solution, struct inflow inflow)
{
    const struct sets *engine = solution->sides[IN_ENGINE].sets;
    ids *answer = &solution->answer;
    answer->count = 0;
    if (solution->problem.facts != LF_FACT_PER_EXPRESSION)
        set_list(engine, inflow.engine, solution->pool, answer);
    FOR_SET (fact, solution->sides[IN_FRAME].sets, inflow.frame)
        if (!solution->facts.at[fact].is_in_engine || set_has(engine, inflow.engine, fact))
            PUSH(solution->pool, *answer, fact);
    answer->count = sort_unique(answer->at, answer->count);
}

lf_list lf_facts_at(lf_solution *solution, lf_step step)
{
    GUARD_QUERY(solution->program, ((lf_list){NULL, 0}));
    solution->answer.count = 0;
    if (has_facts(solution, step))
        list_facts(solution, inflow_at(solution, step));
    return list_from(&solution->answer);
}

uint32_t lf_fact_count_at(lf_solution *solution, lf_step step)
{
    GUARD_QUERY(solution->program, 0);
    if (!has_facts(solution, step))
        return 0;
    const struct inflow inflow = inflow_at(solution, step);
    if (solution->problem.facts != LF_FACT_PER_EXPRESSION)
        return set_count(solution->sides[IN_FRAME].sets, inflow.frame) +
               set_count(solution->sides[IN_ENGINE].sets, inflow.engine);
    list_facts(solution, inflow);
    return solution->answer.count;
}

bool lf_holds(lf_solution *solution, lf_step step, lf_fact id)
{
    GUARD_QUERY(solution->program, false);
    if (!has_facts(solution, step) || id >= solution->facts.count)
        return false;
    const struct fact *fact = &solution->facts.at[id];
    const struct inflow inflow = inflow_at(solution, step);
    return (fact->function == NO_FUNCTION ||
            set_has(solution->sides[IN_FRAME].sets, inflow.frame, id)) &&
           (!fact->is_in_engine || set_has(solution->sides[IN_ENGINE].sets, inflow.engine, id));
}

uint32_t lf_fact_count(const lf_solution *solution)
{
    return solution->facts.count;
}

const char *lf_fact_name(lf_solution *solution, lf_fact fact)
{
    GUARD_QUERY(solution->program, "");
    if (fact >= solution->facts.count)
        return NULL;
    return solution->facts.at[fact].name ? solution->facts.at[fact].name
                                         : object_name(solution->program, fact);
}
