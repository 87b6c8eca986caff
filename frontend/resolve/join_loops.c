/* Recognises loops that create or join one thread for each element of an array of handles. */
#include "frontend/resolve/resolver.h"

enum { MOST_PRELUDE = 16 };

struct loop {
    const struct lowering *lowering;
    const struct flow *flow;
    const struct survey *survey;
    step_id use; /* the create or join */
    step_id head, latch, test, increment;
    variable_id counter;
};

static step_id id_of(const struct loop *loop, const struct step *step)
{
    return (step_id)(step - loop->flow->steps.at);
}

static bool leads_to(const struct flow *flow, step_id from, step_id to)
{
    for (uint32_t i = 0; i < flow_step(flow, from)->successor_count; i++)
        if (flow_successor(flow, flow_step(flow, from), i) == to)
            return true;
    return false;
}

static step_id function_end(const struct loop *loop)
{
    const struct function *function =
        &loop->flow->functions.at[flow_step(loop->flow, loop->use)->function];
    return function->entry + function->reached_count;
}

/* The innermost loop around the use, which must have one way back. */
static bool find_loop(struct loop *loop)
{
    for (loop->head = loop->use; loop->head > loop->lowering->entry; loop->head--) {
        uint32_t latches = 0;
        if (!(flow_step(loop->flow, loop->head)->flags & STEP_LOOP_HEAD))
            continue;
        for (step_id at = loop->head; at < function_end(loop); at++) {
            if (leads_to(loop->flow, at, loop->head)) {
                loop->latch = at;
                latches++;
            }
        }
        if (latches > 0 && loop->latch >= loop->use)
            return latches == 1;
    }
    return false;
}

/* The register that a value was loaded from within the loop, or NO_VARIABLE. */
static variable_id loaded_register(const struct loop *loop, expr_id expr)
{
    const struct step *load = survey_definition(loop->flow, survey_origin(loop->survey, expr));
    return load && load->kind == STEP_LOAD && id_of(loop, load) >= loop->head
               ? survey_register(loop->survey, load)
               : NO_VARIABLE;
}

/* Whether control runs straight from one step to a later one, and nothing jumps in between. */
static bool is_straight(const struct loop *loop, step_id from, step_id to)
{
    for (step_id at = loop->lowering->entry; at < function_end(loop); at++) {
        const struct step *step = flow_step(loop->flow, at);
        if (at >= from && at < to &&
            (step->successor_count != 1 || !leads_to(loop->flow, at, at + 1)))
            return false;
        for (uint32_t i = 0;
             (at < from || at > loop->latch) && from < loop->head && i < step->successor_count; i++)
            if (flow_successor(loop->flow, step, i) > from &&
                flow_successor(loop->flow, step, i) <= loop->latch)
                return false;
    }
    return true;
}

static bool is_store_to_counter(const struct loop *loop, step_id at)
{
    const struct step *step = flow_step(loop->flow, at);
    return step->kind != STEP_LOAD && survey_register(loop->survey, step) == loop->counter;
}

static bool constant(const struct loop *loop, expr_id expr, int64_t *value)
{
    return survey_constant(loop->survey, &loop->lowering->frame.parameters, expr, value);
}

static bool find_increment(struct loop *loop)
{
    uint32_t stores = 0;
    int64_t amount;
    for (step_id at = loop->head; at <= loop->latch; at++) {
        if (is_store_to_counter(loop, at)) {
            loop->increment = at;
            stores++;
        }
    }
    if (stores != 1 || loop->increment < loop->use ||
        flow_step(loop->flow, loop->increment)->kind != STEP_STORE ||
        !is_straight(loop, loop->increment, loop->latch))
        return false;
    const struct expr *sum = flow_expr(
        loop->flow, survey_origin(loop->survey, flow_step(loop->flow, loop->increment)->value));
    return sum->kind == EXPR_BINARY && sum->op == OP_ADD &&
           loaded_register(loop, sum->left) == loop->counter &&
           constant(loop, sum->right, &amount) && amount == 1;
}

static op_id first_op(const struct loop *loop, step_id step)
{
    return loop->lowering->first[step - loop->lowering->entry];
}

static bool find_start(const struct loop *loop, struct sweep *sweep)
{
    for (step_id at = loop->head; at > loop->lowering->entry && loop->head - at < MOST_PRELUDE;
         at--) {
        if (is_store_to_counter(loop, at)) {
            sweep->first = first_op(loop, at);
            return is_straight(loop, at, loop->head) &&
                   constant(loop, flow_step(loop->flow, at)->value, &sweep->start);
        }
    }
    return false;
}

/* The operation that yields a value: a read within the loop, or whatever computed it before. */
static bool find_source(const struct loop *loop, expr_id id, op_id *op, bool *is_reread)
{
    const struct expr *expr = flow_expr(loop->flow, survey_origin(loop->survey, id));
    if (expr->kind != EXPR_TEMP)
        return false;
    const struct function *function =
        &loop->flow->functions.at[flow_step(loop->flow, loop->use)->function];
    const step_id definition = expr->temp - function->first_temp < function->parameter_count
                                   ? function->entry
                                   : loop->flow->temps.at[expr->temp].definition;
    if (definition == NO_STEP)
        return false;
    *op = first_op(loop, definition);
    *is_reread = definition >= loop->head;
    /* Parameters share the entry's operation, so the store of each stands for it. */
    for (step_id at = function->entry; definition == function->entry && at < loop->head; at++) {
        const struct step *step = flow_step(loop->flow, at);
        if (step->kind == STEP_STORE &&
            flow_expr(loop->flow, flow_strip_casts(loop->flow, step->value))->kind == EXPR_TEMP &&
            flow_expr(loop->flow, flow_strip_casts(loop->flow, step->value))->temp == expr->temp) {
            *op = first_op(loop, at);
            break;
        }
    }
    return *op != NO_OP && (!*is_reread || flow_step(loop->flow, definition)->kind == STEP_LOAD);
}

static bool leaves_loop(const struct loop *loop, step_id guard)
{
    const struct step *step = flow_step(loop->flow, guard);
    const step_id next = step->successor_count == 1 ? flow_successor(loop->flow, step, 0) : guard;
    return guard > loop->latch || next > loop->latch || next < loop->head;
}

/* The first branch must compare the counter with the bound. Sets `test` to the guard that leaves.
 */
static bool find_bound(struct loop *loop, struct sweep *sweep)
{
    step_id branch = loop->head;
    while (branch < loop->use && flow_step(loop->flow, branch)->successor_count == 1)
        branch++;
    const struct step *step = flow_step(loop->flow, branch);
    if (branch == loop->use || step->successor_count != 2)
        return false;
    loop->test = flow_successor(loop->flow, step, 0);
    if (!leaves_loop(loop, loop->test))
        loop->test = flow_successor(loop->flow, step, 1);
    const struct step *guard = flow_step(loop->flow, loop->test);
    if (!leaves_loop(loop, loop->test) || guard->kind != STEP_GUARD ||
        first_op(loop, loop->test) == NO_OP)
        return false;
    const struct expr *test = flow_expr(loop->flow, survey_origin(loop->survey, guard->value));
    if (test->kind != EXPR_BINARY || test->op < OP_EQUAL)
        return false;
    /* Indexed from OP_EQUAL: the opposite of each comparison, and each with its sides swapped. */
    static const enum operator_kind OPPOSITE[] = {OP_NOT_EQUAL, OP_EQUAL,      OP_GREATER_EQUAL,
                                                  OP_GREATER,   OP_LESS_EQUAL, OP_LESS};
    static const enum operator_kind SWAPPED[] = {OP_EQUAL,         OP_NOT_EQUAL, OP_GREATER,
                                                 OP_GREATER_EQUAL, OP_LESS,      OP_LESS_EQUAL};
    const bool is_swapped = loaded_register(loop, test->left) != loop->counter;
    enum operator_kind stays =
        guard->flags & STEP_NEGATED ? test->op : OPPOSITE[test->op - OP_EQUAL];
    stays = is_swapped ? SWAPPED[stays - OP_EQUAL] : stays;
    if (loaded_register(loop, is_swapped ? test->right : test->left) != loop->counter ||
        stays == OP_EQUAL || stays > OP_LESS_EQUAL)
        return false;
    expr_id bound = is_swapped ? test->left : test->right;
    const struct expr *sum = flow_expr(loop->flow, survey_origin(loop->survey, bound));
    sweep->bound = NO_OP;
    if (constant(loop, bound, &sweep->limit)) {
        bound = NO_EXPR;
    } else if (sum->kind == EXPR_BINARY && (sum->op == OP_ADD || sum->op == OP_SUBTRACT) &&
               constant(loop, sum->right, &sweep->limit)) {
        bound = sum->left;
        sweep->limit =
            (int64_t)(sum->op == OP_ADD ? (uint64_t)sweep->limit : -(uint64_t)sweep->limit);
    } else {
        sweep->limit = 0;
    }
    sweep->limit = (int64_t)((uint64_t)sweep->limit + (stays == OP_LESS_EQUAL));
    return bound == NO_EXPR || find_source(loop, bound, &sweep->bound, &sweep->rereads_bound);
}

/* Whether no round gets from the head to the increment without the use. */
static bool is_in_every_round(const struct loop *loop, struct pool *pool)
{
    bool *is_reached = NEW(pool, bool, loop->latch - loop->head + 1);
    is_reached[0] = true;
    for (step_id at = loop->head; at < loop->increment; at++) {
        const struct step *step = flow_step(loop->flow, at);
        for (uint32_t i = 0;
             is_reached[at - loop->head] && at != loop->use && i < step->successor_count; i++) {
            const step_id next = flow_successor(loop->flow, step, i);
            if (next > at && next <= loop->latch)
                is_reached[next - loop->head] = true;
        }
    }
    return !is_reached[loop->increment - loop->head];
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
    struct loop loop = {
        .lowering = lowering, .flow = resolver->flow, .survey = &resolver->survey, .use = op->step};
    const struct sweep none = {.first = NO_OP};
    struct sweep sweep = {.array = NO_OP};
    const expr_id address = use->access == NO_OP ? NO_EXPR : op_at(resolver, use->access)->address;
    const struct expr *indexing =
        address == NO_EXPR || op->flags & IS_TRY ? NULL : find_indexing(&loop, address);
    if (!indexing || !find_loop(&loop) ||
        (loop.counter = loaded_register(&loop, indexing->right)) == NO_VARIABLE ||
        !find_increment(&loop) || !find_start(&loop, &sweep) || !find_bound(&loop, &sweep) ||
        (op->action == DO_JOIN && !is_in_every_round(&loop, resolver->pool)))
        return none;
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
