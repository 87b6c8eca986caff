/* Adds steps, labels and branches to the graph of one function. */
#include "frontend/clang/build.h"

struct step new_step(enum step_kind kind, uint32_t flags, struct place place)
{
    return (struct step){.kind = kind,
                         .flags = flags,
                         .place = place,
                         .result = NO_TEMP,
                         .address = NO_EXPR,
                         .value = NO_EXPR};
}

void graph_begin(struct builder *builder, struct place place)
{
    struct graph *graph = &builder->graph;
    graph->steps.count = graph->edges.count = graph->temps.count = graph->clock = 0;
    graph->operands.count = 0;
    graph->current = NO_STEP;
    graph->flag = (struct flag){.temp = NO_TEMP, .join = NO_STEP};
    emit(builder, new_step(STEP_SKIP, 0, place));
    graph->exit = PUSH(builder->scratch, graph->steps,
                       (struct draft){new_step(STEP_SKIP, 0, place), NONE, false});
}

step_id new_label(struct builder *builder)
{
    struct graph *graph = &builder->graph;
    return PUSH(builder->scratch, graph->steps,
                (struct draft){new_step(STEP_SKIP, 0, graph->place), graph->clock, true});
}

void add_edge(struct builder *builder, step_id from, step_id to)
{
    if (from != NO_STEP)
        PUSH(builder->scratch, builder->graph.edges, (struct edge){from, to});
}

void enter_label(struct builder *builder, step_id label)
{
    struct graph *graph = &builder->graph;
    add_edge(builder, graph->current, label);
    graph->steps.at[label].rank = graph->clock++;
    graph->steps.at[label].step.place = graph->place;
    graph->current = label;
}

void jump_to(struct builder *builder, step_id label)
{
    add_edge(builder, builder->graph.current, label);
    builder->graph.current = NO_STEP;
}

void backdate(struct builder *builder, step_id first, step_id peer)
{
    struct graph *graph = &builder->graph;
    for (step_id step = first; step < graph->steps.count; step++)
        graph->steps.at[step].rank = graph->steps.at[peer].rank;
}

void retract(struct builder *builder, step_id first, step_id before)
{
    struct graph *graph = &builder->graph;
    while (graph->edges.count && LAST(graph->edges).to >= first)
        graph->edges.count--;
    graph->steps.count = first;
    graph->current = before;
}

temp_id new_temp(struct builder *builder, type_id type)
{
    return PUSH(builder->scratch, builder->graph.temps, (struct temp){type, NO_STEP});
}

step_id emit(struct builder *builder, struct step step)
{
    struct graph *graph = &builder->graph;
    const step_id id =
        PUSH(builder->scratch, graph->steps, (struct draft){step, graph->clock++, false});
    add_edge(builder, graph->current, id);
    graph->current = id;
    graph->place = step.place;
    return id;
}

void emit_assign(struct builder *builder, temp_id result, expr_id value)
{
    struct step step = new_step(STEP_ASSIGN, 0, builder->graph.place);
    step.result = result;
    step.value = make_cast(builder, value, builder->graph.temps.at[result].type);
    emit(builder, step);
}

expr_id emit_copy(struct builder *builder, expr_id value)
{
    const enum expr_kind kind = flow_expr(builder->flow, value)->kind;
    if (kind == EXPR_TEMP || kind == EXPR_CONSTANT)
        return value;
    const temp_id temp = new_temp(builder, type_of(builder, value));
    emit_assign(builder, temp, value);
    return make_temp(builder, temp);
}

expr_id emit_load(struct builder *builder, expr_id address, uint32_t flags, struct place place)
{
    struct step step = new_step(STEP_LOAD, flags, place);
    step.result = new_temp(builder, flow_pointee(builder->flow, address));
    step.address = address;
    emit(builder, step);
    return make_temp(builder, step.result);
}

step_id emit_store(struct builder *builder, expr_id address, expr_id value, uint32_t flags,
                   struct place place)
{
    struct step step = new_step(STEP_STORE, flags, place);
    step.address = address;
    step.value = make_cast(builder, value, flow_pointee(builder->flow, address));
    return emit(builder, step);
}

void emit_declare(struct builder *builder, expr_id address, struct place place)
{
    struct step step = new_step(STEP_DECLARE, 0, place);
    step.address = address;
    emit(builder, step);
}

void emit_guard(struct builder *builder, expr_id value, uint32_t flags, struct place place)
{
    const enum truth truth = truth_of(builder, value);
    struct step step = new_step(STEP_GUARD, flags, place);
    step.value = value;
    if (truth == TRUTH_UNKNOWN)
        emit(builder, step);
    else if (truth == (flags & STEP_NEGATED ? TRUTH_TRUE : TRUTH_FALSE))
        builder->graph.current = NO_STEP;
}

expr_id emit_flag(struct builder *builder, type_id type, step_id yes, step_id no)
{
    struct flag flag = {new_temp(builder, type), new_label(builder), {0}};
    for (int value = 1; value >= 0; value--) {
        enter_label(builder, value ? yes : no);
        emit_assign(builder, flag.temp, make_constant(builder, type, value));
        flag.edges[value] = builder->graph.edges.count;
        jump_to(builder, flag.join);
    }
    enter_label(builder, flag.join);
    builder->graph.flag = flag;
    return make_temp(builder, flag.temp);
}

/* What a value says of the flag just made: TRUTH_TRUE if it is the flag, through integer casts and
 * comparisons with zero, and TRUTH_FALSE if it is the opposite. */
static enum truth flag_sense(const struct builder *builder, expr_id value)
{
    const struct graph *graph = &builder->graph;
    bool is_same = true;
    while (graph->current == graph->flag.join && value_kind(builder, value) == TYPE_INTEGER) {
        const struct expr *expr = flow_expr(builder->flow, value);
        if (expr->kind == EXPR_TEMP && expr->temp == graph->flag.temp)
            return is_same ? TRUTH_TRUE : TRUTH_FALSE;
        if (expr->kind == EXPR_UNARY && expr->op == OP_NOT)
            is_same = !is_same;
        else if (expr->kind == EXPR_BINARY && (expr->op == OP_EQUAL || expr->op == OP_NOT_EQUAL) &&
                 truth_of(builder, expr->right) == TRUTH_FALSE)
            is_same = is_same == (expr->op == OP_NOT_EQUAL);
        else if (expr->kind != EXPR_CAST)
            break;
        value = expr->left;
    }
    return TRUTH_UNKNOWN;
}

/* Sends the branches that made the flag straight to their targets, and forgets the flag. */
static void thread_flag(struct graph *graph, step_id if_set, step_id if_clear)
{
    for (int value = 0; value <= 1; value++) {
        struct edge *edge = &graph->edges.at[graph->flag.edges[value]];
        struct draft *setter = &graph->steps.at[edge->from];
        edge->to = value ? if_set : if_clear;
        setter->step = new_step(STEP_SKIP, 0, setter->step.place);
        setter->is_label = true;
    }
    graph->temps.count -= graph->flag.temp + 1 == graph->temps.count;
    graph->flag = (struct flag){.temp = NO_TEMP, .join = NO_STEP};
    graph->current = NO_STEP;
}

/* Whether an expression is zero just when its operand is, or for `!` just when it is not. */
static bool tests_operand(const struct builder *builder, const struct expr *expr)
{
    if (expr->kind != EXPR_CAST)
        return expr->kind == EXPR_UNARY && expr->op == OP_NOT;
    const struct type *to = flow_type(builder->flow, expr->type);
    const struct type *from = flow_type(builder->flow, type_of(builder, expr->left));
    return to->kind == TYPE_INTEGER && (from->kind == TYPE_INTEGER || from->kind == TYPE_POINTER) &&
           (to->bits == 1 || to->size >= from->size);
}

enum truth emit_branch(struct builder *builder, expr_id value, struct place place, step_id yes,
                       step_id no)
{
    struct graph *graph = &builder->graph;
    const enum truth sense = flag_sense(builder, value);
    if (sense != TRUTH_UNKNOWN) {
        thread_flag(graph, sense == TRUTH_TRUE ? yes : no, sense == TRUTH_TRUE ? no : yes);
        return TRUTH_UNKNOWN;
    }
    const struct expr *expr = flow_expr(builder->flow, value);
    if (tests_operand(builder, expr)) {
        const bool is_not = expr->kind == EXPR_UNARY;
        emit_branch(builder, expr->left, place, is_not ? no : yes, is_not ? yes : no);
        return TRUTH_UNKNOWN;
    }
    const step_id fork = graph->current;
    emit_guard(builder, value, 0, place);
    jump_to(builder, yes);
    graph->current = fork;
    emit_guard(builder, value, STEP_NEGATED, place);
    jump_to(builder, no);
    return truth_of(builder, value);
}
