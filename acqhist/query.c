/* Answers at one operation. Facts are stored for nodes only; the rest of the block is replayed, on
 * just the facts that are wanted. */
#include "acqhist/solution.h"

static set_id narrow(struct sets *sets, set_id facts, set_id wanted)
{
    return wanted == NO_SET ? facts : set_intersect(sets, facts, wanted);
}

static const struct inflow *inflow_of(struct engine *engine, block_id block, variant_id variant)
{
    struct sets *sets = engine->sets;
    if (engine->inflows[variant].is_known)
        return &engine->inflows[variant];
    FOR_ROW (node, &engine->paths->of_block, block) {
        struct inflow *inflow = &engine->inflows[engine->paths->nodes.at[node].variant];
        inflow->is_known = true;
        inflow->flowing = set_union(sets, inflow->flowing,
                                    set_union(sets, engine->total[node], newborn_at(engine, node)));
        if (!engine->composer)
            continue;
        inflow->ambient = set_union(sets, inflow->ambient, ambient_at(engine, node));
        inflow->preserved = set_union(sets, inflow->preserved, preserved_at(engine, node, false));
    }
    return &engine->inflows[variant];
}

/* An operation in one variant of its block. */
struct question {
    const struct inflow *inflow;
    struct transfer before;
    set_id wanted;
    set_id left_out; /* the facts about its objects, if it misses the focus */
    bool is_inside;
};

static struct question question_at(struct engine *engine, op_id op, variant_id variant,
                                   set_id wanted)
{
    const struct engine_problem *problem = &engine->problem;
    const struct op *at = &engine->program->ops.at[op];
    const struct focused_access *access =
        problem->about
            ? variant_access(focus_variant(engine->paths->focus, engine->program, variant), op)
            : NULL;
    const bool is_off = access && access->side == OFF_FOCUS;
    return (struct question){inflow_of(engine, at->block, variant),
                             transfer_before(engine, variant, op), wanted,
                             is_off ? problem->about(problem->context, at->objects) : EMPTY,
                             access && access->is_inside};
}

static set_id interference(struct engine *engine, const struct question *question)
{
    struct sets *sets = engine->sets;
    const set_id preserved = narrow(sets, question->inflow->preserved, question->wanted);
    return set_union(sets, set_minus(sets, preserved, question->before.kill),
                     narrow(sets, question->inflow->ambient, question->wanted));
}

/* Carries facts from the start of the block to the operation. */
static set_id carry(struct engine *engine, const struct question *question, set_id facts)
{
    struct sets *sets = engine->sets;
    const struct transfer transfer = {narrow(sets, question->before.gen, question->wanted),
                                      question->before.kill};
    return transfer_apply(sets, transfer, narrow(sets, facts, question->wanted));
}

/* What an access inside the instance with the focus does not get by interference, though another
 * thread generates it. */
static set_id too_late(struct engine *engine, const struct question *question, op_id op)
{
    const struct engine_problem *problem = &engine->problem;
    if (!question->is_inside || !engine->newborn)
        return EMPTY;
    const set_id about = problem->about(problem->context, engine->program->ops.at[op].objects);
    return set_minus(engine->sets, set_intersect(engine->sets, engine->newborn, about),
                     carry(engine, question, question->inflow->flowing));
}

static set_id gather(const struct engine *engine, const set_id *by_node, block_id block,
                     variant_id variant, set_id wanted)
{
    set_id facts = EMPTY;
    FOR_ROW (node, &engine->paths->of_block, block)
        if (engine->paths->nodes.at[node].variant == variant)
            facts = set_union(engine->sets, facts, narrow(engine->sets, by_node[node], wanted));
    return facts;
}

enum origin { ANY_THREAD, OTHER_THREAD, OWN_THREAD };

static set_id facts_from(struct engine *engine, op_id op, set_id wanted, enum origin origin)
{
    struct sets *sets = engine->sets;
    const block_id block = engine->program->ops.at[op].block;
    set_id all = EMPTY;
    FOR_ROW (variant, &engine->paths->variants, block) {
        const struct question question = question_at(engine, op, variant, wanted);
        if (question.left_out && question.left_out == wanted)
            continue;
        set_id facts =
            origin == OTHER_THREAD
                ? set_minus(sets, gather(engine, engine->foreign, block, variant, wanted),
                            question.before.kill)
                : carry(engine, &question,
                        origin == ANY_THREAD
                            ? question.inflow->flowing
                            : gather(engine, engine->native, block, variant, wanted));
        if (origin != OWN_THREAD)
            facts = set_union(
                sets, facts,
                set_minus(sets, interference(engine, &question), too_late(engine, &question, op)));
        all = set_union(sets, all, set_minus(sets, facts, question.left_out));
    }
    return all;
}

set_id engine_facts(struct engine *engine, op_id op, set_id wanted)
{
    return facts_from(engine, op, wanted, ANY_THREAD);
}

set_id engine_foreign_facts(struct engine *engine, op_id op, set_id wanted)
{
    if (!engine->foreign)
        engine->foreign = engine_by_origin(engine, true);
    return facts_from(engine, op, wanted, OTHER_THREAD);
}

set_id engine_own_facts(struct engine *engine, op_id op, set_id wanted)
{
    if (!engine->native)
        engine->native = engine_by_origin(engine, false);
    return facts_from(engine, op, wanted, OWN_THREAD);
}

set_id engine_threads_with(struct engine *engine, op_id op, set_id facts)
{
    struct sets *sets = engine->sets;
    set_id threads = EMPTY;
    FOR_ROW (node, &engine->paths->of_block, engine->program->ops.at[op].block) {
        const struct transfer before =
            transfer_before(engine, engine->paths->nodes.at[node].variant, op);
        const bool is_interfered =
            engine->composer && (set_meets(sets, facts, ambient_at(engine, node)) ||
                                 set_meets(sets, facts, preserved_at(engine, node, false)));
        if (is_interfered ||
            set_meets(sets, facts,
                      transfer_apply(sets, before, narrow(sets, engine->total[node], facts))))
            threads = set_add(engine->program->sets, threads, node_thread(engine->paths, node));
    }
    return threads;
}
