/* Lists the functions that no thread reaches, but that something other than C may call. */
#include "frontend/resolve/resolver.h"

/* Collects the locations whose addresses go where calls are not followed. */
struct search {
    struct pointers *pointers;
    struct frame frame;
    set_id lost;
};

static void lose(struct search *search, expr_id value)
{
    struct pointers *pointers = search->pointers;
    search->lost = set_union(pointers->sets, search->lost,
                             value_set(pointers, value_of(pointers, &search->frame, value)));
}

static enum type_kind kind_of(const struct flow *flow, expr_id expr)
{
    return flow_type(flow, flow_expr(flow, expr)->type)->kind;
}

static void search_expr(struct search *search, expr_id id)
{
    const struct flow *flow = search->pointers->flow;
    for (const struct expr *expr; id != NO_EXPR; id = expr->left) {
        expr = flow_expr(flow, id);
        if (expr->kind == EXPR_CAST && flow_type(flow, expr->type)->bits > 1 &&
            kind_of(flow, expr->left) >= TYPE_POINTER)
            lose(search, expr->left);
        search_expr(search, expr->right);
    }
}

static bool is_fixed_address(const struct survey *survey, expr_id address)
{
    const struct expr *expr = flow_expr(survey->flow, survey_origin(survey, address));
    while (expr->kind >= EXPR_FIELD && expr->kind <= EXPR_OFFSET)
        expr = flow_expr(survey->flow, survey_origin(survey, expr->left));
    return expr->kind == EXPR_CONSTANT;
}

static void search_step(struct search *search, const struct step *step)
{
    const struct flow *flow = search->pointers->flow;
    if (step->kind == STEP_GUARD)
        return;
    search_expr(search, step->value);
    for (uint32_t i = 0; i < step->argument_count; i++)
        search_expr(search, flow_argument(flow, step, i));
    if (step->kind != STEP_STORE)
        return;
    const variable_id root = survey_root(flow, step->address);
    if (root == NO_VARIABLE ? is_fixed_address(search->pointers->survey, step->address)
                            : flow->variables.at[root].section || flow->variables.at[root].is_used)
        lose(search, step->value);
}

/* The functions that those locations lead to. */
static set_id lost_functions(struct pointers *pointers)
{
    struct search search = {.pointers = pointers};
    for (copy_id copy = 0; copy < pointers->constrained; copy++) {
        const struct function *function =
            &pointers->flow->functions.at[pointers->copies.at[copy].function];
        search.frame = pointers_frame(pointers, copy);
        for (uint32_t i = 0; i < function->reached_count; i++)
            search_step(&search, flow_step(pointers->flow, function->entry + i));
    }
    return reach_from(pointers, search.lost, false, false).functions;
}

static void list(struct flow *flow, function_id id, const char *reason)
{
    const struct function *function = &flow->functions.at[id];
    const char *message =
        pool_format(flow->pool, "no thread reaches '%s', so it is not analysed, but %s",
                    function->name, reason);
    PUSH(flow->pool, flow->approximations,
         (struct approximation){APPROXIMATE_CALL, message, function->place, NO_FUNCTION});
}

/* Marks the functions whose addresses are used other than to call them. */
static bool *find_addressed(const struct resolver *resolver)
{
    const struct flow *flow = resolver->flow;
    bool *is_addressed = NEW(resolver->pool, bool, flow->functions.count);
    for (expr_id id = 0; id < flow->exprs.count; id++) {
        const struct expr *expr = flow_expr(flow, id);
        if (expr->kind == EXPR_CAST && flow_expr(flow, expr->left)->kind == EXPR_FUNCTION)
            is_addressed[flow_expr(flow, expr->left)->function] = true;
    }
    for (function_id id = 0; id < flow->functions.count; id++)
        is_addressed[id] |= resolver->pointers.function_roots[id] != NO_LOCATION;
    return is_addressed;
}

void list_unreached(struct resolver *resolver)
{
    struct resolved *program = resolver->program;
    struct pointers *pointers = &resolver->pointers;
    bool *is_reached = NEW(resolver->pool, bool, program->flow->functions.count);
    for (instance_id id = 0; id < program->instances.count; id++)
        if (program->instances.at[id].function != NO_FUNCTION)
            is_reached[program->instances.at[id].function] = true;
    const bool *is_addressed = find_addressed(resolver);
    set_id lost = NO_SET;
    FOR_SET (id, resolver->sets, pointers->bodies) {
        const struct function *function = &program->flow->functions.at[id];
        if (is_reached[id])
            continue;
        if (is_addressed[id] && lost == NO_SET)
            lost = lost_functions(pointers);
        if (function->is_named_in_assembly)
            list(program->flow, id, "assembly names it");
        else if (is_addressed[id] && set_has(resolver->sets, lost, pointers->function_roots[id]))
            list(program->flow, id,
                 "its address goes into an integer, assembly, a section or a fixed place");
        else if (function->is_used)
            list(program->flow, id, "it is marked as used or as an interrupt handler");
    }
}
