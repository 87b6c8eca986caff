/* Finds the arithmetic expressions of each function.
 *
 * An expression counts as computed at the load of its first operand. Whatever changes an operand
 * from then on, even before the rest are loaded, so leaves it unavailable. */
#include "analyses/dataflow/solution.h"
#include "analyses/dataflow/spelling.h"

#include <string.h>

enum { MOST_SPAN = 64 };

struct finder {
    lf_program *program;
    const struct flow *flow;
    struct expressions *found;
    struct pool *scratch;
    set_id *loaded; /* by step: the objects that it may read */
    struct interner keys, texts;
    pairs computed;
    struct speller speller;
};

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
    struct speller *speller = &finder->speller;
    const char *text = spell_value(speller, id);
    const uint32_t count = sort_unique(speller->loads.at, speller->loads.count);
    if (speller->is_unfit || count == 0 ||
        !is_straight(finder->flow, speller->loads.at[0], speller->loads.at[count - 1]))
        return;
    PUSH(finder->scratch, speller->variables, function);
    PUSH(finder->scratch, speller->variables,
         intern(finder->scratch, &finder->texts, text, strlen(text)));
    const uint32_t number = intern(finder->scratch, &finder->keys, speller->variables.at,
                                   speller->variables.count * sizeof(uint32_t));
    if (number == finder->found->all.count) {
        PUSH(program->pool, finder->found->all,
             (lf_expression_info){pool_format(program->pool, "%s", text), function, {NULL, 0}});
        PUSH(program->pool, finder->found->operands, EMPTY);
    }
    for (uint32_t i = 0; i < count; i++)
        finder->found->operands.at[number] =
            set_union(program->resolved.sets, finder->found->operands.at[number],
                      finder->loaded[speller->loads.at[i]]);
    PUSH(finder->scratch, finder->computed, (struct pair){speller->loads.at[0], number});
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
    finder.speller = (struct speller){.flow = flow, .pool = finder.scratch};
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
