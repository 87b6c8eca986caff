/* Recognises loops that create or join one thread for each element of an array of handles. */
#include "core/ir/induction.h"
#include "frontend/resolve/resolver.h"

struct matching {
    const struct lowering *lowering;
    const struct flow *flow;
    const struct survey *survey;
    function_id function;
    const struct ssa_function *ssa;
    step_id use;  /* the create or join */
    step_id test; /* the guard that leaves */
    struct symbolic counter;
    loop_id natural; /* the loop around the use */
};

static uint32_t node_of(const struct matching *matching, step_id step)
{
    return step - matching->lowering->entry;
}

static bool is_inside(const struct matching *matching, step_id step)
{
    return loop_contains(&matching->ssa->loops, matching->natural, node_of(matching, step));
}

static op_id first_op(const struct matching *matching, step_id step)
{
    return matching->lowering->first[node_of(matching, step)];
}

static bool constant(const struct matching *matching, expr_id expr, int64_t *value)
{
    return survey_constant(matching->survey, &matching->lowering->frame.parameters, expr, value);
}

static struct symbolic symbolic_of(const struct matching *matching, expr_id expr)
{
    return symbolic_value(matching->survey->symbols, matching->function, expr);
}

static int64_t wrapping_sum(int64_t a, uint64_t b)
{
    return (int64_t)((uint64_t)a + b);
}

/* The index must follow a counter that goes up by one from a constant, in a loop that has one way
 * in and whose every round runs the use at most once. */
static bool find_counter(struct matching *matching, struct symbolic index, struct join_loop *loop)
{
    const struct loops *loops = &matching->ssa->loops;
    const uint32_t use = node_of(matching, matching->use);
    struct induction induction;
    if (!induction_find(matching->survey->symbols, index.root, &induction) ||
        induction.stride != 1 || induction.start.store == NO_STEP ||
        induction.loop != loops->innermost[use] || loops->is_irreducible[use])
        return false;
    matching->counter = (struct symbolic){index.root, 0};
    matching->natural = induction.loop;
    const step_id before = matching->lowering->entry +
                           matching->ssa->dominators.parent[loops->at[matching->natural].head];
    loop->first = first_op(matching, before);
    return flow_step(matching->flow, before)->successor_count == 1 &&
           constant(matching, flow_step(matching->flow, induction.start.store)->value,
                    &loop->start);
}

/* Whether a value is the loop's load of a register that is set in several places before it. Another
 * loop may see another of those stores, so the register itself is what both have in common. */
static bool is_reassigned(const struct matching *matching, expr_id expr)
{
    const struct step *load = survey_definition(matching->flow, expr);
    const variable_id variable = load ? survey_register(matching->survey, load) : NO_VARIABLE;
    if (variable == NO_VARIABLE || matching->survey->variables[variable].store_count == 1)
        return false;
    const step_id store = matching->survey->sources[load->result];
    return is_inside(matching, (step_id)(load - matching->flow->steps.at)) &&
           (store == NO_STEP || !is_inside(matching, store));
}

/* An index fits in an int, so only a conversion to less than that may change a bound. */
static expr_id without_wide_casts(const struct flow *flow, expr_id id)
{
    for (const struct expr *expr; (expr = flow_expr(flow, id))->kind == EXPR_CAST;
         id = expr->left) {
        const struct type *to = flow_type(flow, expr->type);
        if (to->kind == TYPE_INTEGER && to->size < flow_type(flow, flow->int_type)->size)
            break;
    }
    return id;
}

/* Follows copies up to a reassigned register. `store` gets the last store on the way, or NO_STEP.
 */
static expr_id origin_of(const struct matching *matching, expr_id expr, step_id *store)
{
    for (*store = NO_STEP;;) {
        expr = without_wide_casts(matching->flow, expr);
        if (flow_expr(matching->flow, expr)->kind == EXPR_CAST)
            return expr;
        const expr_id copied = ssa_copied(matching->survey->ssa, expr);
        if (copied == NO_EXPR || is_reassigned(matching, expr))
            return expr;
        const step_id source = matching->survey->sources[flow_expr(matching->flow, expr)->temp];
        *store = source == NO_STEP ? *store : source;
        expr = copied;
    }
}

/* The operation that yields a value: a read within the loop, or whatever computed or stored it
 * before. */
static bool find_source(const struct matching *matching, expr_id expr, op_id *op, bool *is_reread)
{
    step_id source;
    const struct step *definition =
        survey_definition(matching->flow, origin_of(matching, expr, &source));
    if (definition)
        source = (step_id)(definition - matching->flow->steps.at);
    if (source == NO_STEP)
        return false;
    *op = first_op(matching, source);
    *is_reread = is_inside(matching, source);
    return *op != NO_OP && (!*is_reread || flow_step(matching->flow, source)->kind == STEP_LOAD);
}

/* The first branch must come before the use, and leave the loop by one of its two guards. */
static bool find_test(struct matching *matching)
{
    step_id branch = matching->lowering->entry + matching->ssa->loops.at[matching->natural].head;
    while (branch != matching->use && flow_step(matching->flow, branch)->successor_count == 1)
        branch = flow_successor(matching->flow, flow_step(matching->flow, branch), 0);
    const struct step *step = flow_step(matching->flow, branch);
    if (branch == matching->use || step->successor_count != 2)
        return false;
    matching->test = flow_successor(matching->flow, step, 0);
    if (is_inside(matching, matching->test))
        matching->test = flow_successor(matching->flow, step, 1);
    return !is_inside(matching, matching->test) &&
           flow_step(matching->flow, matching->test)->kind == STEP_GUARD &&
           first_op(matching, matching->test) != NO_OP;
}

/* What the test keeps the counter below, or with `is_inclusive` up to; else NO_EXPR. */
static expr_id compared_bound(const struct matching *matching, bool *is_inclusive)
{
    /* Indexed from OP_EQUAL: the opposite of each comparison, and each with its sides swapped. */
    static const enum operator_kind OPPOSITE[] = {OP_NOT_EQUAL, OP_EQUAL,      OP_GREATER_EQUAL,
                                                  OP_GREATER,   OP_LESS_EQUAL, OP_LESS};
    static const enum operator_kind SWAPPED[] = {OP_EQUAL,         OP_NOT_EQUAL, OP_GREATER,
                                                 OP_GREATER_EQUAL, OP_LESS,      OP_LESS_EQUAL};
    const struct step *guard = flow_step(matching->flow, matching->test);
    const struct expr *test =
        flow_expr(matching->flow, survey_origin(matching->survey, guard->value));
    if (test->kind != EXPR_BINARY || test->op < OP_EQUAL)
        return NO_EXPR;
    const bool is_swapped =
        !symbolic_identical(symbolic_of(matching, test->left), matching->counter);
    enum operator_kind stays =
        guard->flags & STEP_NEGATED ? test->op : OPPOSITE[test->op - OP_EQUAL];
    stays = is_swapped ? SWAPPED[stays - OP_EQUAL] : stays;
    if ((is_swapped &&
         !symbolic_identical(symbolic_of(matching, test->right), matching->counter)) ||
        stays == OP_EQUAL || stays > OP_LESS_EQUAL)
        return NO_EXPR;
    *is_inclusive = stays == OP_LESS_EQUAL;
    return is_swapped ? test->left : test->right;
}

static bool find_bound(const struct matching *matching, struct join_loop *loop)
{
    bool is_inclusive;
    step_id store;
    int64_t amount;
    expr_id bound = compared_bound(matching, &is_inclusive);
    if (bound == NO_EXPR)
        return false;
    const struct expr *sum = flow_expr(matching->flow, origin_of(matching, bound, &store));
    loop->limit = is_inclusive;
    if (sum->kind == EXPR_BINARY && (sum->op == OP_ADD || sum->op == OP_SUBTRACT) &&
        constant(matching, sum->right, &amount)) {
        bound = sum->left;
        loop->limit =
            wrapping_sum(loop->limit, sum->op == OP_ADD ? (uint64_t)amount : -(uint64_t)amount);
    }
    if (is_reassigned(matching, origin_of(matching, bound, &store)) ||
        !constant(matching, bound, &amount))
        return find_source(matching, bound, &loop->bound, &loop->rereads_bound);
    loop->limit = wrapping_sum(loop->limit, (uint64_t)amount);
    return true;
}

static bool is_in_every_round(const struct matching *matching)
{
    FOR_ROW (latch, &matching->ssa->loops.latches, matching->natural)
        if (!dominates(&matching->ssa->dominators, node_of(matching, matching->use), latch))
            return false;
    return true;
}

/* The indexing in an address such as &pool->workers[i].handle, or NULL. */
static const struct expr *find_indexing(const struct matching *matching, expr_id address)
{
    const struct expr *expr = flow_expr(matching->flow, survey_origin(matching->survey, address));
    while (expr->kind == EXPR_FIELD)
        expr = flow_expr(matching->flow, survey_origin(matching->survey, expr->left));
    int64_t index;
    return (expr->kind == EXPR_INDEX || expr->kind == EXPR_OFFSET) &&
                   !constant(matching, expr->right, &index)
               ? expr
               : NULL;
}

static struct join_loop find_join_loop(const struct lowering *lowering,
                                       const struct handle_use *use, step_id *test)
{
    struct resolver *resolver = lowering->resolver;
    const struct op *op = op_at(resolver, use->op);
    const function_id function = flow_step(resolver->flow, op->step)->function;
    struct matching matching = {.lowering = lowering,
                                .flow = resolver->flow,
                                .survey = &resolver->survey,
                                .function = function,
                                .ssa = &resolver->survey.ssa->functions[function],
                                .use = op->step};
    const struct join_loop none = {.first = NO_OP};
    struct join_loop loop = {.array = NO_OP, .bound = NO_OP};
    const expr_id address = use->access == NO_OP ? NO_EXPR : op_at(resolver, use->access)->address;
    const struct expr *indexing =
        address == NO_EXPR || op->flags & IS_TRY ? NULL : find_indexing(&matching, address);
    if (!indexing)
        return none;
    const struct symbolic index = symbolic_of(&matching, indexing->right);
    if (!find_counter(&matching, index, &loop) || !find_test(&matching) ||
        !find_bound(&matching, &loop) || (op->action == DO_JOIN && !is_in_every_round(&matching)))
        return none;
    loop.start = wrapping_sum(loop.start, (uint64_t)index.offset);
    loop.limit = wrapping_sum(loop.limit, (uint64_t)index.offset);
    if (!find_source(&matching, indexing->left, &loop.array, &loop.rereads_array))
        loop.array = NO_OP;
    loop.base = value_set(&resolver->pointers,
                          value_of(&resolver->pointers, &lowering->frame, indexing->left));
    *test = matching.test;
    return loop;
}

/* Adds a join on the way out of a loop. */
static void add_join(struct lowering *lowering, step_id test, struct handle_use use)
{
    struct resolver *resolver = lowering->resolver;
    lowering->step = op_at(resolver, use.op)->step;
    lowering->cursor = lowering->last[test - lowering->entry];
    use.op = lowering->last[test - lowering->entry] = emit_op(lowering, DO_JOIN);
    op_at(resolver, use.op)->flags = IS_IMPLICIT;
    PUSH(resolver->pool, resolver->joins, use);
}

/* A loop with constant bounds also joins the elements that were filled one by one. */
static void join_elements(struct lowering *lowering, step_id test, struct handle_use join)
{
    struct resolver *resolver = lowering->resolver;
    const location_id base = set_only(resolver->sets, join.loop.base),
                      any = set_only(resolver->sets, op_at(resolver, join.access)->where);
    if (join.loop.bound != NO_OP || base == NO_LOCATION || any == NO_LOCATION ||
        resolver->program->locations.at[base].kind != AT_INDEX ||
        resolver->program->locations.at[base].index != 0)
        return;
    for (uint32_t i = 0; i < resolver->creates.count; i++) {
        const op_id handle = resolver->creates.at[i].access;
        location_id at = handle == NO_OP ? NO_LOCATION
                                         : set_only(resolver->sets, op_at(resolver, handle)->where);
        if (at == NO_LOCATION || location_general(&resolver->pointers.memory, at) !=
                                     location_general(&resolver->pointers.memory, any))
            continue;
        while (at != NO_LOCATION && resolver->program->locations.at[at].parent !=
                                        resolver->program->locations.at[base].parent)
            at = resolver->program->locations.at[at].parent;
        const struct location *element =
            at == NO_LOCATION ? NULL : &resolver->program->locations.at[at];
        if (element && element->kind == AT_INDEX && element->index >= join.loop.start &&
            element->index < join.loop.limit)
            add_join(lowering, test, (struct handle_use){join.op, handle, EMPTY, {.first = NO_OP}});
    }
}

void find_join_loops(struct lowering *lowering, uint32_t first_create, uint32_t first_join)
{
    struct resolver *resolver = lowering->resolver;
    step_id test = NO_STEP;
    for (uint32_t i = first_create; i < resolver->creates.count; i++)
        resolver->creates.at[i].loop = find_join_loop(lowering, &resolver->creates.at[i], &test);
    for (uint32_t i = first_join, end = resolver->joins.count; i < end; i++) {
        struct handle_use use = resolver->joins.at[i];
        use.loop = find_join_loop(lowering, &use, &test);
        use.handles = EMPTY;
        if (use.loop.first != NO_OP) {
            add_join(lowering, test, use);
            join_elements(lowering, test, use);
        }
    }
}
