/* Walks back from a value to the loads, calls and parameters that it is made from. */
#include "frontend/pointers/sources.h"

enum { MOST_ACCESSOR_STEPS = 60 };

struct walk {
    struct source_finder *finder;
    function_id function;
    uint32_t follow;
    struct sources found;
};

struct source_finder source_finder_new(struct survey *survey, struct pool *pool)
{
    const struct flow *flow = survey->flow;
    pairs assignments = {0};
    for (step_id id = 0; id < flow->steps.count; id++) {
        const temp_id result = flow_step(flow, id)->result;
        if (result != NO_TEMP && flow->temps.at[result].definition == NO_STEP)
            PUSH(pool, assignments, (struct pair){result, id});
    }
    struct source_finder finder = {.survey = survey,
                                   .pool = pool,
                                   .assignments =
                                       rows_from(pool, flow->temps.count, &assignments, false),
                                   .accessors = NEW(pool, struct sources, flow->functions.count)};
    for (function_id id = 0; id < flow->functions.count; id++) {
        if (!survey_has_body(survey, id) ||
            flow->functions.at[id].reached_count > MOST_ACCESSOR_STEPS)
            continue;
        const struct sources result = sources_of_result(&finder, id, FOLLOW_ADDRESS);
        if (result.steps.count == 0 && !result.has_variable)
            finder.accessors[id] = result;
    }
    return finder;
}

static bool is_first_visit(struct source_finder *finder, bool is_phi, uint32_t index)
{
    uint32_t *walk = map_at(finder->pool, &finder->visits, pair_key(is_phi, index));
    return *walk != finder->walk && (*walk = finder->walk, true);
}

static void follow_expr(struct walk *walk, expr_id expr)
{
    if (expr != NO_EXPR)
        PUSH(walk->finder->pool, walk->finder->pending, expr);
}

static void follow_register(struct walk *walk, struct ssa_definition seen)
{
    const struct survey *survey = walk->finder->survey;
    VEC(struct ssa_definition) pending = {0};
    for (;; seen = POP(pending)) {
        if (seen.store != NO_STEP) {
            follow_expr(walk, flow_step(survey->flow, seen.store)->value);
        } else if (seen.phi != NO_PHI && is_first_visit(walk->finder, true, seen.phi)) {
            const struct phi *phi = ssa_phi(survey->ssa, walk->function, seen.phi);
            for (uint32_t i = 0; i < phi->operand_count; i++)
                PUSH(walk->finder->pool, pending, phi->operands[i]);
        }
        if (pending.count == 0)
            break;
    }
    DROP(walk->finder->pool, pending);
}

/* As in `return memset(block, 0, size)`. True if the call returns nothing else. */
static bool follow_passed_through(struct walk *walk, const struct step *call)
{
    const struct flow *flow = walk->finder->survey->flow;
    const function_id callee = flow_callee(flow, call);
    const struct function_model *model =
        callee == NO_FUNCTION ? NULL : survey_model(walk->finder->survey, callee);
    const struct sources *accessor =
        callee == NO_FUNCTION ? NULL : &walk->finder->accessors[callee];
    if (accessor && accessor->parameters) {
        for (uint32_t i = 0; i < MIN(call->argument_count, 63); i++)
            if (accessor->parameters >> i & 1)
                follow_expr(walk, flow_argument(flow, call, i));
        walk->found.is_moved |= accessor->is_moved;
        return true;
    }
    uint32_t returns = 0, passed = 0;
    for (uint32_t i = 0; model && i < model->effect_count; i++) {
        const struct term term = model->effects[i].second;
        if (model->effects[i].kind != EFFECT_RETURN)
            continue;
        returns++;
        if (term.kind == TERM_ARGUMENT && !term.loads) {
            follow_expr(walk, flow_argument(flow, call, term.index));
            walk->found.is_moved |= term.is_within;
            passed++;
        }
    }
    return passed > 0 && passed == returns;
}

static void follow_step(struct walk *walk, step_id id)
{
    const struct survey *survey = walk->finder->survey;
    const struct step *step = flow_step(survey->flow, id);
    if (step->kind == STEP_ASSIGN) {
        follow_expr(walk, step->value);
    } else if (survey_register(survey, step) != NO_VARIABLE) {
        follow_register(walk, survey->ssa->seen[step->result]);
    } else if (step->kind != STEP_CALL || !follow_passed_through(walk, step)) {
        PUSH(walk->finder->pool, walk->found.steps, id);
        if (!(walk->follow & FOLLOW_LOADS))
            return;
        follow_expr(walk, step->address);
        for (uint32_t i = 0; i < step->argument_count; i++)
            follow_expr(walk, flow_argument(survey->flow, step, i));
    }
}

static void follow_temp(struct walk *walk, temp_id temp)
{
    const struct flow *flow = walk->finder->survey->flow;
    const struct function *function = &flow->functions.at[walk->function];
    const uint32_t index = temp - function->first_temp;
    if (!is_first_visit(walk->finder, false, temp))
        return;
    if (index < function->parameter_count)
        walk->found.parameters |= UINT64_C(1) << MIN(index, 63);
    else if (flow->temps.at[temp].definition != NO_STEP)
        follow_step(walk, flow->temps.at[temp].definition);
    else
        FOR_ROW (step, &walk->finder->assignments, temp)
            if (step < function->entry + function->reached_count)
                follow_step(walk, step);
}

static struct sources finish(struct walk *walk)
{
    struct source_finder *finder = walk->finder;
    const struct flow *flow = finder->survey->flow;
    finder->walk++;
    while (finder->pending.count > 0) {
        const struct expr *expr = flow_expr(flow, POP(finder->pending));
        walk->found.has_variable |= expr->kind == EXPR_VARIABLE;
        walk->found.is_moved |= expr->kind == EXPR_FIELD || expr->kind == EXPR_INDEX ||
                                expr->kind == EXPR_OFFSET || expr->kind == EXPR_BINARY;
        if (expr->kind == EXPR_TEMP)
            follow_temp(walk, expr->temp);
        follow_expr(walk, expr->left);
        if (walk->follow & FOLLOW_AMOUNTS ||
            (expr->kind == EXPR_BINARY && flow_expr(flow, expr->left)->kind == EXPR_CONSTANT))
            follow_expr(walk, expr->right);
    }
    return walk->found;
}

struct sources sources_of(struct source_finder *finder, function_id function, expr_id value,
                          uint32_t follow)
{
    struct walk walk = {.finder = finder, .function = function, .follow = follow};
    follow_expr(&walk, value);
    return finish(&walk);
}

struct sources sources_of_result(struct source_finder *finder, function_id id, uint32_t follow)
{
    const struct flow *flow = finder->survey->flow;
    const struct function *function = &flow->functions.at[id];
    struct walk walk = {.finder = finder, .function = id, .follow = follow};
    for (step_id at = function->entry; at < function->entry + function->reached_count; at++)
        if (flow_step(flow, at)->kind == STEP_RETURN)
            follow_expr(&walk, flow_step(flow, at)->value);
    return finish(&walk);
}
