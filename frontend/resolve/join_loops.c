/* Recognises loops that create or join one thread for each element of an array of handles. */
#include "core/ir/induction.h"
#include "frontend/resolve/resolver.h"

struct loop {
    const struct lowering *lowering;
    const struct flow *flow;
    const struct survey *survey;
    function_id function;
    const struct ssa_function *ssa;
    step_id use;  /* the create or join */
    step_id test; /* the guard that leaves */
    struct symbolic counter;
    loop_id id;
};

static uint32_t node_of(const struct loop *loop, step_id step)
{
    return step - loop->lowering->entry;
}

static bool is_inside(const struct loop *loop, step_id step)
{
    return loop_contains(&loop->ssa->loops, loop->id, node_of(loop, step));
}

static op_id first_op(const struct loop *loop, step_id step)
{
    return loop->lowering->first[node_of(loop, step)];
}

static bool constant(const struct loop *loop, expr_id expr, int64_t *value)
{
    return survey_constant(loop->survey, &loop->lowering->frame.parameters, expr, value);
}

static struct symbolic symbolic_of(const struct loop *loop, expr_id expr)
{
    return symbolic_value(loop->survey->symbols, loop->function, expr);
}

static int64_t wrapping_sum(int64_t a, uint64_t b)
{
    return (int64_t)((uint64_t)a + b);
}

/* The index must follow a counter that goes up by one from a constant, in a loop that has one way
 * in and whose every round runs the use at most once. */
static bool find_counter(struct loop *loop, struct symbolic index, struct sweep *sweep)
{
    const struct loops *loops = &loop->ssa->loops;
    const uint32_t use = node_of(loop, loop->use);
    struct induction induction;
    if (!induction_find(loop->survey->symbols, index.root, &induction) || induction.stride != 1 ||
        induction.start.store == NO_STEP || induction.loop != loops->innermost[use] ||
        loops->is_irreducible[use])
        return false;
    loop->counter = (struct symbolic){index.root, 0};
    loop->id = induction.loop;
    const step_id before =
        loop->lowering->entry + loop->ssa->dominators.parent[loops->at[loop->id].head];
    sweep->first = first_op(loop, before);
    return flow_step(loop->flow, before)->successor_count == 1 &&
           constant(loop, flow_step(loop->flow, induction.start.store)->value, &sweep->start);
}

/* Whether a value is the loop's load of a register that is set in several places before it. Another
 * loop may see another of those stores, so the register itself is what both have in common. */
static bool is_reassigned(const struct loop *loop, expr_id expr)
{
    const struct step *load = survey_definition(loop->flow, expr);
    const variable_id variable = load ? survey_register(loop->survey, load) : NO_VARIABLE;
    if (variable == NO_VARIABLE || loop->survey->variables[variable].store_count == 1)
        return false;
    const step_id store = loop->survey->sources[load->result];
    return is_inside(loop, (step_id)(load - loop->flow->steps.at)) &&
           (store == NO_STEP || !is_inside(loop, store));
}

/* Follows copies up to a reassigned register. `store` gets the last store on the way, or NO_STEP.
 */
static expr_id origin_of(const struct loop *loop, expr_id expr, step_id *store)
{
    for (*store = NO_STEP;;) {
        expr = flow_strip_casts(loop->flow, expr);
        const expr_id copied = ssa_copied(loop->survey->ssa, expr);
        if (copied == NO_EXPR || is_reassigned(loop, expr))
            return expr;
        const step_id source = loop->survey->sources[flow_expr(loop->flow, expr)->temp];
        *store = source == NO_STEP ? *store : source;
        expr = copied;
    }
}

/* The operation that yields a value: a read within the loop, or whatever computed or stored it
 * before. */
static bool find_source(const struct loop *loop, expr_id expr, op_id *op, bool *is_reread)
{
    step_id source;
    const struct step *definition = survey_definition(loop->flow, origin_of(loop, expr, &source));
    if (definition)
        source = (step_id)(definition - loop->flow->steps.at);
    if (source == NO_STEP)
        return false;
    *op = first_op(loop, source);
    *is_reread = is_inside(loop, source);
    return *op != NO_OP && (!*is_reread || flow_step(loop->flow, source)->kind == STEP_LOAD);
}

/* The first branch must come before the use, and leave the loop by one of its two guards. */
static bool find_test(struct loop *loop)
{
    step_id branch = loop->lowering->entry + loop->ssa->loops.at[loop->id].head;
    while (branch != loop->use && flow_step(loop->flow, branch)->successor_count == 1)
        branch = flow_successor(loop->flow, flow_step(loop->flow, branch), 0);
    const struct step *step = flow_step(loop->flow, branch);
    if (branch == loop->use || step->successor_count != 2)
        return false;
    loop->test = flow_successor(loop->flow, step, 0);
    if (is_inside(loop, loop->test))
        loop->test = flow_successor(loop->flow, step, 1);
    return !is_inside(loop, loop->test) && flow_step(loop->flow, loop->test)->kind == STEP_GUARD &&
           first_op(loop, loop->test) != NO_OP;
}

/* What the test keeps the counter below, or with `is_inclusive` up to; else NO_EXPR. */
static expr_id compared_bound(const struct loop *loop, bool *is_inclusive)
{
    /* Indexed from OP_EQUAL: the opposite of each comparison, and each with its sides swapped. */
    static const enum operator_kind OPPOSITE[] = {OP_NOT_EQUAL, OP_EQUAL,      OP_GREATER_EQUAL,
                                                  OP_GREATER,   OP_LESS_EQUAL, OP_LESS};
    static const enum operator_kind SWAPPED[] = {OP_EQUAL,         OP_NOT_EQUAL, OP_GREATER,
                                                 OP_GREATER_EQUAL, OP_LESS,      OP_LESS_EQUAL};
    const struct step *guard = flow_step(loop->flow, loop->test);
    const struct expr *test = flow_expr(loop->flow, survey_origin(loop->survey, guard->value));
    if (test->kind != EXPR_BINARY || test->op < OP_EQUAL)
        return NO_EXPR;
    const bool is_swapped = !symbolic_identical(symbolic_of(loop, test->left), loop->counter);
    enum operator_kind stays =
        guard->flags & STEP_NEGATED ? test->op : OPPOSITE[test->op - OP_EQUAL];
    stays = is_swapped ? SWAPPED[stays - OP_EQUAL] : stays;
    if ((is_swapped && !symbolic_identical(symbolic_of(loop, test->right), loop->counter)) ||
        stays == OP_EQUAL || stays > OP_LESS_EQUAL)
        return NO_EXPR;
    *is_inclusive = stays == OP_LESS_EQUAL;
    return is_swapped ? test->left : test->right;
}

static bool find_bound(const struct loop *loop, struct sweep *sweep)
{
    bool is_inclusive;
    step_id store;
    int64_t amount;
    expr_id bound = compared_bound(loop, &is_inclusive);
    if (bound == NO_EXPR)
        return false;
    const struct expr *sum = flow_expr(loop->flow, origin_of(loop, bound, &store));
    sweep->limit = is_inclusive;
    if (sum->kind == EXPR_BINARY && (sum->op == OP_ADD || sum->op == OP_SUBTRACT) &&
        constant(loop, sum->right, &amount)) {
        bound = sum->left;
        sweep->limit =
            wrapping_sum(sweep->limit, sum->op == OP_ADD ? (uint64_t)amount : -(uint64_t)amount);
    }
    if (is_reassigned(loop, origin_of(loop, bound, &store)) || !constant(loop, bound, &amount))
        return find_source(loop, bound, &sweep->bound, &sweep->rereads_bound);
    sweep->limit = wrapping_sum(sweep->limit, (uint64_t)amount);
    return true;
}

static bool is_in_every_round(const struct loop *loop)
{
    FOR_ROW (latch, &loop->ssa->loops.latches, loop->id)
        if (!dominates(&loop->ssa->dominators, node_of(loop, loop->use), latch))
            return false;
    return true;
}

/* The indexing in an address such as &pool->workers[i].handle, or NULL. */
static const struct expr *find_indexing(const struct loop *loop, expr_id address)
{
    const struct expr *expr = flow_expr(loop->flow, survey_origin(loop->survey, address));
    while (expr->kind == EXPR_FIELD)
        expr = flow_expr(loop->flow, survey_origin(loop->survey, expr->left));
    int64_t index;
    return (expr->kind == EXPR_INDEX || expr->kind == EXPR_OFFSET) &&
                   !constant(loop, expr->right, &index)
               ? expr
               : NULL;
}

static struct sweep find_sweep(const struct lowering *lowering, const struct handle_use *use,
                               step_id *test)
{
    struct resolver *resolver = lowering->resolver;
    const struct op *op = op_at(resolver, use->op);
    const function_id function = flow_step(resolver->flow, op->step)->function;
    struct loop loop = {.lowering = lowering,
                        .flow = resolver->flow,
                        .survey = &resolver->survey,
                        .function = function,
                        .ssa = &resolver->survey.ssa->functions[function],
                        .use = op->step};
    const struct sweep none = {.first = NO_OP};
    struct sweep sweep = {.array = NO_OP, .bound = NO_OP};
    const expr_id address = use->access == NO_OP ? NO_EXPR : op_at(resolver, use->access)->address;
    const struct expr *indexing =
        address == NO_EXPR || op->flags & IS_TRY ? NULL : find_indexing(&loop, address);
    if (!indexing)
        return none;
    const struct symbolic index = symbolic_of(&loop, indexing->right);
    if (!find_counter(&loop, index, &sweep) || !find_test(&loop) || !find_bound(&loop, &sweep) ||
        (op->action == DO_JOIN && !is_in_every_round(&loop)))
        return none;
    sweep.start = wrapping_sum(sweep.start, (uint64_t)index.offset);
    sweep.limit = wrapping_sum(sweep.limit, (uint64_t)index.offset);
    if (!find_source(&loop, indexing->left, &sweep.array, &sweep.rereads_array))
        sweep.array = NO_OP;
    sweep.base = value_set(&resolver->pointers,
                           value_of(&resolver->pointers, &lowering->frame, indexing->left));
    *test = loop.test;
    return sweep;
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
static void join_elements(struct lowering *lowering, step_id test, struct handle_use loop)
{
    struct resolver *resolver = lowering->resolver;
    const location_id base = set_only(resolver->sets, loop.sweep.base),
                      any = set_only(resolver->sets, op_at(resolver, loop.access)->where);
    if (loop.sweep.bound != NO_OP || base == NO_LOCATION || any == NO_LOCATION ||
        resolver->program->locations.at[base].kind != AT_INDEX ||
        resolver->program->locations.at[base].index != 0)
        return;
    for (uint32_t i = 0; i < resolver->creates.count; i++) {
        const op_id handle = resolver->creates.at[i].access;
        location_id at = handle == NO_OP ? NO_LOCATION
                                         : set_only(resolver->sets, op_at(resolver, handle)->where);
        if (at == NO_LOCATION ||
            location_general(&resolver->pointers, at) != location_general(&resolver->pointers, any))
            continue;
        while (at != NO_LOCATION && resolver->program->locations.at[at].parent !=
                                        resolver->program->locations.at[base].parent)
            at = resolver->program->locations.at[at].parent;
        const struct location *element =
            at == NO_LOCATION ? NULL : &resolver->program->locations.at[at];
        if (element && element->kind == AT_INDEX && element->index >= loop.sweep.start &&
            element->index < loop.sweep.limit)
            add_join(lowering, test, (struct handle_use){loop.op, handle, EMPTY, {.first = NO_OP}});
    }
}

void find_sweeps(struct lowering *lowering, uint32_t first_create, uint32_t first_join)
{
    struct resolver *resolver = lowering->resolver;
    step_id test = NO_STEP;
    for (uint32_t i = first_create; i < resolver->creates.count; i++)
        resolver->creates.at[i].sweep = find_sweep(lowering, &resolver->creates.at[i], &test);
    for (uint32_t i = first_join, end = resolver->joins.count; i < end; i++) {
        struct handle_use use = resolver->joins.at[i];
        use.sweep = find_sweep(lowering, &use, &test);
        use.handles = EMPTY;
        if (use.sweep.first != NO_OP) {
            add_join(lowering, test, use);
            join_elements(lowering, test, use);
        }
    }
}
