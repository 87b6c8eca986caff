/* Finds the arithmetic expressions of each function, and writes them as C.
 *
 * An expression counts as computed at the load of its first operand. Whatever changes an operand
 * from then on, even before the rest are loaded, so leaves it unavailable. */
#include "analyses/dataflow/solution.h"

#include <string.h>

enum { MOST_OPERANDS = 12, MOST_DEPTH = 24, MOST_SPAN = 64 };

static const char *const OPERATORS[] = {"-", "~", "!", "+",  "-",  "*", "/",  "%", "<<", ">>",
                                        "&", "|", "^", "==", "!=", "<", "<=", ">", ">="};

struct finder {
    lf_program *program;
    const struct flow *flow;
    struct expressions *found;
    struct pool *scratch;
    set_id *loaded; /* by step: the objects that it may read */
    struct interner keys, texts;
    pairs computed;
    /* Of the expression being written. */
    ids loads, variables; /* the latter with its casts: what the text leaves open */
    bool is_unfit;
};

static const char *write_value(struct finder *finder, expr_id id, uint32_t depth, bool is_operand);

static const char *write_place(struct finder *finder, expr_id id, uint32_t depth)
{
    const struct flow *flow = finder->flow;
    const struct expr *expr = flow_expr(flow, id);
    const enum expr_kind below =
        expr->kind >= EXPR_FIELD ? flow_expr(flow, expr->left)->kind : EXPR_UNKNOWN;
    switch (expr->kind) {
    case EXPR_VARIABLE:
        PUSH(finder->scratch, finder->variables, expr->variable);
        finder->is_unfit |= !*flow->variables.at[expr->variable].name ||
                            flow->variables.at[expr->variable].storage == STORAGE_STRING;
        return flow->variables.at[expr->variable].name;
    case EXPR_FIELD:
        if (below == EXPR_VARIABLE || below == EXPR_FIELD || below == EXPR_INDEX)
            return pool_format(finder->scratch, "%s%s%s", write_place(finder, expr->left, depth),
                               *flow->fields.at[expr->field].name ? "." : "",
                               flow->fields.at[expr->field].name);
        return pool_format(finder->scratch, "%s->%s", write_value(finder, expr->left, depth, true),
                           flow->fields.at[expr->field].name);
    case EXPR_INDEX: {
        const char *array = write_value(finder, expr->left, depth, true);
        return pool_format(finder->scratch, "%s[%s]", array,
                           write_value(finder, expr->right, depth, false));
    }
    default:
        return pool_format(finder->scratch, "*%s", write_value(finder, id, depth, true));
    }
}

static const char *write_operation(struct finder *finder, const struct expr *expr, uint32_t depth,
                                   bool is_operand)
{
    const char *left = write_value(finder, expr->left, depth, true),
               *sign = expr->kind == EXPR_OFFSET ? "+" : OPERATORS[expr->op];
    if (expr->kind == EXPR_UNARY)
        return pool_format(finder->scratch, is_operand ? "(%s%s)" : "%s%s", sign, left);
    return pool_format(finder->scratch, is_operand ? "(%s %s %s)" : "%s %s %s", left, sign,
                       write_value(finder, expr->right, depth, true));
}

static const char *write_value(struct finder *finder, expr_id id, uint32_t depth, bool is_operand)
{
    const struct flow *flow = finder->flow;
    const struct expr *expr = flow_expr(flow, id);
    const step_id load = expr->kind == EXPR_TEMP ? flow->temps.at[expr->temp].definition : NO_STEP;
    finder->is_unfit |= depth++ == MOST_DEPTH || finder->loads.count > MOST_OPERANDS;
    if (finder->is_unfit)
        return "";
    switch (expr->kind) {
    case EXPR_CONSTANT:
        finder->is_unfit |= flow_type(flow, expr->type)->kind == TYPE_OPAQUE && expr->value != 0;
        return pool_format(finder->scratch, "%lld", (long long)expr->value);
    case EXPR_CAST:
        PUSH(finder->scratch, finder->variables, expr->type);
        return write_value(finder, expr->left, depth, is_operand);
    case EXPR_DECAY:
        return write_place(finder, expr->left, depth);
    case EXPR_VARIABLE:
    case EXPR_FIELD:
    case EXPR_INDEX:
        return pool_format(finder->scratch, "&%s", write_place(finder, id, depth));
    case EXPR_OFFSET:
    case EXPR_UNARY:
    case EXPR_BINARY:
        return write_operation(finder, expr, depth, is_operand);
    default:
        finder->is_unfit |= load == NO_STEP || flow_step(flow, load)->kind != STEP_LOAD;
        if (finder->is_unfit)
            return "";
        PUSH(finder->scratch, finder->loads, load);
        return write_place(finder, flow_step(flow, load)->address, depth);
    }
}

/* Whether the loads follow one another with no branch, call or store among them. */
static bool is_straight(const struct flow *flow, step_id first, step_id last)
{
    for (step_id at = first; at < last; at++) {
        const struct step *step = flow_step(flow, at);
        if (last - first > MOST_SPAN || (step->kind != STEP_LOAD && step->kind != STEP_ASSIGN) ||
            step->successor_count != 1 || flow_successor(flow, step, 0) != at + 1)
            return false;
    }
    return true;
}

static void note_expression(struct finder *finder, expr_id id, function_id function)
{
    lf_program *program = finder->program;
    finder->loads.count = finder->variables.count = 0;
    finder->is_unfit = false;
    const char *text = write_value(finder, id, 0, false);
    const uint32_t count = sort_unique(finder->loads.at, finder->loads.count);
    if (finder->is_unfit || count == 0 ||
        !is_straight(finder->flow, finder->loads.at[0], finder->loads.at[count - 1]))
        return;
    PUSH(finder->scratch, finder->variables, function);
    PUSH(finder->scratch, finder->variables,
         intern(finder->scratch, &finder->texts, text, strlen(text)));
    const uint32_t number = intern(finder->scratch, &finder->keys, finder->variables.at,
                                   finder->variables.count * sizeof(uint32_t));
    if (number == finder->found->all.count) {
        PUSH(program->pool, finder->found->all,
             (lf_expression_info){pool_format(program->pool, "%s", text), function, {NULL, 0}});
        PUSH(program->pool, finder->found->operands, EMPTY);
    }
    for (uint32_t i = 0; i < count; i++)
        finder->found->operands.at[number] =
            set_union(program->resolved.sets, finder->found->operands.at[number],
                      finder->loaded[finder->loads.at[i]]);
    PUSH(finder->scratch, finder->computed, (struct pair){finder->loads.at[0], number});
}

static void find_in(struct finder *finder, expr_id id, function_id function)
{
    for (const struct expr *expr; id != NO_EXPR; id = expr->left) {
        expr = flow_expr(finder->flow, id);
        if (expr->kind < EXPR_FIELD)
            return;
        if (expr->kind == EXPR_BINARY || (expr->kind == EXPR_UNARY && expr->op != OP_NOT))
            note_expression(finder, id, function);
        if (expr->kind == EXPR_BINARY || expr->kind == EXPR_INDEX || expr->kind == EXPR_OFFSET)
            find_in(finder, expr->right, function);
    }
}

const struct expressions *expressions_of(lf_program *program)
{
    if (program->expressions)
        return program->expressions;
    const struct resolved *resolved = &program->resolved;
    const struct flow *flow = &program->flow;
    struct finder finder = {.program = program,
                            .flow = flow,
                            .found = NEW(program->pool, struct expressions, 1),
                            .scratch = pool_new(&program->task)};
    bool *is_reached = NEW(finder.scratch, bool, flow->steps.count);
    finder.loaded = NEW(finder.scratch, set_id, flow->steps.count);
    for (op_id id = 0; program->resolver && id < resolved->ops.count; id++) {
        const struct op *op = &resolved->ops.at[id];
        if (op->step != NO_STEP && op_is_reached(program->paths, id)) {
            is_reached[op->step] = true;
            finder.loaded[op->step] =
                set_union(resolved->sets, finder.loaded[op->step], op->objects);
        }
    }
    for (step_id id = 0; id < flow->steps.count; id++) {
        const struct step *step = flow_step(flow, id);
        if (!is_reached[id])
            continue;
        find_in(&finder, step->address, step->function);
        find_in(&finder, step->value, step->function);
        for (uint32_t i = 0; i < step->argument_count; i++)
            find_in(&finder, flow_argument(flow, step, i), step->function);
    }
    for (uint32_t i = 0; i < finder.found->all.count; i++)
        finder.found->all.at[i].objects = list_of(program, finder.found->operands.at[i]);
    finder.found->computed = rows_from(program->pool, flow->steps.count, &finder.computed, false);
    pool_free(finder.scratch);
    return program->expressions = finder.found;
}

uint32_t lf_expression_count(lf_program *program)
{
    GUARD_QUERY(program, 0);
    return expressions_of(program)->all.count;
}

const lf_expression_info *lf_expression_at(lf_program *program, lf_expression expression)
{
    return expression < lf_expression_count(program) ? &program->expressions->all.at[expression]
                                                     : NULL;
}
