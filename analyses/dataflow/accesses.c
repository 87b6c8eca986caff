/* Says in the program's own words what a step accesses. */
#include "analyses/dataflow/spelling.h"
#include "analyses/program/operands.h"

#include <string.h>

struct spellings {
    struct map numbers; /* by flow step and address */
    VEC(lf_spelling *) all;
    bool *is_address; /* by temporary: some access goes through it */
};

static const lf_spelling UNSPELLED = {.expression = "", .name = "", .callee = "", .pointer = ""};

static struct spellings *spellings_of(lf_program *program)
{
    if (program->spellings)
        return program->spellings;
    const struct flow *flow = &program->flow;
    struct spellings *spellings = NEW(program->pool, struct spellings, 1);
    ids temps = {0};
    spellings->is_address = NEW(program->pool, bool, flow->temps.count);
    for (step_id id = 0; id < flow->steps.count; id++)
        expr_temps(flow, flow_step(flow, id)->address, program->pool, &temps);
    for (op_id id = 0; id < program->resolved.ops.count; id++) {
        const struct op *op = &program->resolved.ops.at[id];
        if (op->step != NO_STEP && flow_step(flow, op->step)->kind == STEP_CALL)
            expr_temps(flow, op->address, program->pool, &temps);
    }
    for (uint32_t i = 0; i < temps.count; i++)
        spellings->is_address[temps.at[i]] = true;
    DROP(program->pool, temps);
    return program->spellings = spellings;
}

/* The member or variable that an address ends in, subscripts aside. */
static const char *last_name(const struct flow *flow, expr_id address)
{
    const struct expr *expr = flow_expr(flow, address);
    while (expr->kind == EXPR_INDEX || expr->kind == EXPR_DECAY)
        expr = flow_expr(flow, expr->left);
    if (expr->kind == EXPR_FIELD)
        return flow->fields.at[expr->field].name;
    return expr->kind == EXPR_VARIABLE &&
                   flow->variables.at[expr->variable].storage != STORAGE_STRING
               ? flow->variables.at[expr->variable].name
               : "";
}

static const char *kept(lf_program *program, const char *text)
{
    return pool_copy(program->pool, text, strlen(text) + 1, 1);
}

static void spell_call(lf_program *program, struct speller *speller, const struct step *call,
                       expr_id pointer, lf_spelling *spelling)
{
    const struct flow *flow = &program->flow;
    spelling->callee = kept(program, spell_value(speller, call->value));
    if (pointer == NO_EXPR) {
        spelling->expression = pool_format(program->pool, "%s(...)", spelling->callee);
        return;
    }
    pointer = flow_strip_casts(flow, pointer);
    spelling->pointer = kept(program, spell_value(speller, pointer));
    spelling->expression = kept(program, spell_place(speller, pointer));
    spelling->name = last_name(flow, pointer);
}

static void spell_direct(lf_program *program, struct speller *speller, const struct step *step,
                         lf_spelling *spelling)
{
    const struct flow *flow = &program->flow;
    const struct expr *address = flow_expr(flow, step->address);
    const struct type *type = flow_type(flow, flow_pointee(flow, step->address));
    spelling->expression = kept(program, spell_place(speller, step->address));
    spelling->name = last_name(flow, step->address);
    spelling->is_byte = type->kind == TYPE_INTEGER && type->size == 1 && type->bits > 1 &&
                        address->kind != EXPR_VARIABLE && address->kind != EXPR_FIELD;
    spelling->is_local = address->kind == EXPR_VARIABLE &&
                         flow->variables.at[address->variable].storage == STORAGE_AUTOMATIC;
    spelling->is_address = step->result != NO_TEMP && program->spellings->is_address[step->result];
}

static const lf_spelling *spelling_of(lf_program *program, const struct op *op)
{
    GUARD_QUERY(program, &UNSPELLED);
    struct spellings *spellings = spellings_of(program);
    const uint64_t key = pair_key(op->step, op->address);
    const uint32_t known = map_get(&spellings->numbers, key);
    if (known != NONE)
        return spellings->all.at[known];
    const struct step *step = flow_step(&program->flow, op->step);
    struct speller speller = {&program->flow, pool_new(&program->task), .is_lenient = true};
    lf_spelling *spelling = pool_copy(program->pool, &UNSPELLED, 1, sizeof UNSPELLED);
    if (step->kind == STEP_CALL)
        spell_call(program, &speller, step, op->address, spelling);
    else if (step->address != NO_EXPR)
        spell_direct(program, &speller, step, spelling);
    pool_free(speller.pool);
    map_put(program->pool, &spellings->numbers, key, PUSH(program->pool, spellings->all, spelling));
    return spelling;
}

const lf_spelling *lf_spelling_at(lf_program *program, lf_step step)
{
    if (step >= program->resolved.ops.count)
        return NULL;
    const struct op *op = &program->resolved.ops.at[step];
    const bool has_operand = op_is_access(op) || op->action == DO_DECLARE ||
                             op->action == DO_ACQUIRE || op->action == DO_RELEASE;
    return has_operand && program->resolver && op->step != NO_STEP ? spelling_of(program, op)
                                                                   : &UNSPELLED;
}
