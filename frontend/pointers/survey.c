/* Two passes over the steps: one notes how variables are used, and one follows values through SSA.
 */
#include "frontend/pointers/survey.h"

#include "core/ir/symbolic_address.h"

enum { MOST_HOPS = 32 };

variable_id survey_root(const struct flow *flow, expr_id address)
{
    const struct expr *expr = flow_expr(flow, address);
    while (expr->kind == EXPR_FIELD || expr->kind == EXPR_DECAY ||
           (expr->kind == EXPR_INDEX && flow_expr(flow, expr->left)->kind == EXPR_DECAY))
        expr = flow_expr(flow, expr->left);
    return expr->kind == EXPR_VARIABLE ? expr->variable : NO_VARIABLE;
}

variable_id survey_register(const struct survey *survey, const struct step *step)
{
    return ssa_register(survey->ssa, step);
}

const struct step *survey_definition(const struct flow *flow, expr_id id)
{
    const struct expr *expr = flow_expr(flow, flow_strip_casts(flow, id));
    if (expr->kind != EXPR_TEMP || flow->temps.at[expr->temp].definition == NO_STEP)
        return NULL;
    return flow_step(flow, flow->temps.at[expr->temp].definition);
}

expr_id survey_origin(const struct survey *survey, expr_id expr)
{
    for (uint32_t hop = 0; hop < MOST_HOPS; hop++) {
        const expr_id copied = ssa_copied(survey->ssa, flow_strip_casts(survey->flow, expr));
        if (copied == NO_EXPR)
            break;
        expr = copied;
    }
    return flow_strip_casts(survey->flow, expr);
}

static void note_value(struct survey *survey, expr_id id)
{
    for (const struct expr *expr; id != NO_EXPR; id = expr->left) {
        expr = flow_expr(survey->flow, id);
        if (expr->kind == EXPR_VARIABLE) {
            survey->variables[expr->variable].is_addressed = true;
            survey->variables[expr->variable].address_count++;
        }
        if (expr->kind <= EXPR_FUNCTION)
            return;
        if (expr->kind == EXPR_CAST && flow_expr(survey->flow, expr->left)->kind == EXPR_FUNCTION &&
            flow_pointee(survey->flow, id) != flow_pointee(survey->flow, expr->left))
            survey->functions[flow_expr(survey->flow, expr->left)->function].is_cast = true;
        if (expr->kind == EXPR_INDEX || expr->kind == EXPR_OFFSET || expr->kind == EXPR_BINARY)
            note_value(survey, expr->right);
    }
}

static void note_addresses(struct survey *survey, step_id id)
{
    const struct flow *flow = survey->flow;
    const struct step *step = flow_step(flow, id);
    const bool is_access =
        step->kind == STEP_LOAD || step->kind == STEP_STORE || step->kind == STEP_DECLARE;
    const variable_id root = is_access ? survey_root(flow, step->address) : NO_VARIABLE;
    note_value(survey, step->value);
    if (step->kind == STEP_CALL && flow_callee(flow, step) != NO_FUNCTION)
        survey->functions[flow_callee(flow, step)].call_count++;
    for (uint32_t i = 0; i < step->argument_count; i++)
        note_value(survey, flow_argument(flow, step, i));
    if (root == NO_VARIABLE) {
        note_value(survey, step->address);
    } else if (step->kind == STEP_STORE && step->function == flow->initializer) {
        survey->variables[root].initializer = id;
    } else if (step->kind == STEP_STORE) {
        survey->variables[root].store_count += step->flags & STEP_PARTIAL ? 2 : 1;
        survey->variables[root].store = id;
    }
}

struct follower {
    struct survey *survey;
    bool *is_returned; /* by temporary */
};

/* Notes the calls whose results a condition uses, and the variables that it or an index uses. */
static void note_use(struct survey *survey, expr_id id, bool is_test, uint32_t hops)
{
    const struct flow *flow = survey->flow;
    const struct step *load = survey_definition(flow, id);
    if (load && load->kind == STEP_LOAD && survey_register(survey, load) != NO_VARIABLE) {
        struct variable_facts *variable = &survey->variables[survey_register(survey, load)];
        *(is_test ? &variable->is_tested : &variable->is_index) = true;
    }
    const expr_id origin = survey_origin(survey, id);
    const struct expr *expr = flow_expr(flow, origin);
    const struct step *call = survey_definition(flow, origin);
    if (is_test && call && call->kind == STEP_CALL)
        survey->steps[call - flow->steps.at] |= RESULT_TESTED;
    if (hops > 0 && (expr->kind == EXPR_UNARY || expr->kind == EXPR_BINARY))
        note_use(survey, expr->left, is_test, hops - 1);
    if (hops > 0 && expr->kind == EXPR_BINARY)
        note_use(survey, expr->right, is_test, hops - 1);
}

static void note_indices_and_casts(struct survey *survey, expr_id id)
{
    const struct flow *flow = survey->flow;
    for (const struct expr *expr; id != NO_EXPR; id = expr->left) {
        expr = flow_expr(flow, id);
        if (expr->kind <= EXPR_FUNCTION || expr->kind >= EXPR_UNARY)
            return;
        if (expr->kind == EXPR_INDEX && (flow_expr(flow, expr->left)->kind == EXPR_DECAY ||
                                         flow_type(flow, flow_pointee(flow, id))->size > 1))
            note_use(survey, expr->right, false, 1);
        if (expr->kind != EXPR_CAST || flow_pointee(flow, id) == flow->void_type ||
            flow_pointee(flow, expr->left) != flow->void_type)
            continue;
        const struct expr *origin = flow_expr(flow, survey_origin(survey, id));
        if (origin->kind == EXPR_TEMP && (survey->casts[origin->temp] == NO_TYPE ||
                                          flow_type(flow, survey->casts[origin->temp])->size <= 1))
            survey->casts[origin->temp] = flow_pointee(flow, id);
    }
}

/* True if the value's temporary is newly marked. */
static bool mark_returned(struct follower *follower, expr_id id)
{
    const struct flow *flow = follower->survey->flow;
    const struct expr *expr = flow_expr(flow, id);
    while (expr->kind == EXPR_CAST || expr->kind == EXPR_OFFSET)
        expr = flow_expr(flow, expr->left);
    if (expr->kind != EXPR_TEMP || follower->is_returned[expr->temp])
        return false;
    return follower->is_returned[expr->temp] = true;
}

static void find_returned(struct follower *follower, function_id id)
{
    struct survey *survey = follower->survey;
    const struct function *function = &survey->flow->functions.at[id];
    const bool *is_returned_temp = follower->is_returned;
    for (step_id at = function->entry + function->reached_count; at-- > function->entry;) {
        const struct step *step = flow_step(survey->flow, at);
        const variable_id variable = survey_register(survey, step);
        const bool sets_returned = step->result != NO_TEMP && is_returned_temp[step->result];
        if (step->kind == STEP_LOAD && sets_returned && survey->sources[step->result] != NO_STEP) {
            survey->variables[variable].is_tested = true; /* its caller may test it */
            mark_returned(follower, flow_step(survey->flow, survey->sources[step->result])->value);
        } else if (step->kind == STEP_LOAD && sets_returned && variable != NO_VARIABLE) {
            survey->variables[variable].is_returned = true;
        } else if (step->kind == STEP_CALL && sets_returned) {
            survey->steps[at] |= RESULT_RETURNED;
            survey->functions[id].returns_call = true;
        } else if (step->value != NO_EXPR &&
                   (step->kind == STEP_RETURN || sets_returned ||
                    (variable != NO_VARIABLE && survey->variables[variable].is_returned))) {
            mark_returned(follower, step->value);
        }
    }
}

static void follow_values(struct follower *follower, function_id id)
{
    struct survey *survey = follower->survey;
    const struct flow *flow = survey->flow;
    const struct function *function = &flow->functions.at[id];
    const step_id end = function->entry + function->reached_count;
    for (step_id at = function->entry; at < end; at++) {
        const struct step *step = flow_step(flow, at);
        if (step->kind == STEP_GUARD)
            note_use(survey, step->value, true, 3);
        note_indices_and_casts(survey, step->address);
        note_indices_and_casts(survey, step->value);
        for (uint32_t i = 0; i < step->argument_count; i++)
            note_indices_and_casts(survey, flow_argument(flow, step, i));
    }
    find_returned(follower, id);
}

static void build_ssa(struct survey *survey, struct pool *scratch)
{
    const struct flow *flow = survey->flow;
    bool *returns_twice = NEW(scratch, bool, flow->functions.count);
    for (function_id id = 0; id < flow->functions.count; id++)
        returns_twice[id] = survey->functions[id].call_count > 0 &&
                            model_has(survey_model(survey, id), EFFECT_SETJMP);
    survey->ssa = ssa_build(survey->pool, flow, returns_twice);
    survey->symbols = NEW(survey->pool, struct symbols, 1);
    symbols_init(survey->symbols, survey->pool, survey->ssa);
    for (temp_id temp = 0; temp < flow->temps.count; temp++)
        survey->sources[temp] = survey->ssa->seen[temp].store;
    for (variable_id id = 0; id < flow->variables.count; id++) {
        struct variable_facts *facts = &survey->variables[id];
        facts->is_register = survey->ssa->is_register[id];
        if (facts->is_register)
            facts->number = survey->functions[flow->variables.at[id].function].register_count++;
    }
}

struct survey survey_flow(struct pool *pool, const struct flow *flow, struct library *library)
{
    struct survey survey = {.flow = flow,
                            .pool = pool,
                            .library = library,
                            .variables = NEW(pool, struct variable_facts, flow->variables.count),
                            .functions = NEW(pool, struct function_facts, flow->functions.count),
                            .steps = NEW(pool, uint8_t, flow->steps.count),
                            .sources = new_nones(pool, flow->temps.count),
                            .casts = new_nones(pool, flow->temps.count)};
    struct pool *scratch = pool_new(pool_task(pool));
    struct follower follower = {&survey, NEW(scratch, bool, flow->temps.count)};
    for (variable_id id = 0; id < flow->variables.count; id++)
        survey.variables[id].store = survey.variables[id].initializer = NO_STEP;
    for (step_id step = 0; step < flow->steps.count; step++)
        note_addresses(&survey, step);
    build_ssa(&survey, scratch);
    for (function_id id = 0; id < flow->functions.count; id++)
        if (flow->functions.at[id].entry != NO_STEP)
            follow_values(&follower, id);
    pool_free(scratch);
    return survey;
}

const struct function_model *survey_model(struct survey *survey, function_id id)
{
    struct function_facts *facts = &survey->functions[id];
    if (facts->is_looked_up)
        return facts->model;
    const struct function *function = &survey->flow->functions.at[id];
    facts->is_looked_up = true;
    facts->model = library_find(survey->library, function->name);
    if (facts->model && function->entry != NO_STEP && !facts->model->overrides_body)
        facts->model = NULL;
    return facts->model;
}

bool survey_has_body(struct survey *survey, function_id function)
{
    return survey->flow->functions.at[function].entry != NO_STEP && !survey_model(survey, function);
}
