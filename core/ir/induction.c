/* Recognises a phi whose operand from within the loop is the phi itself plus a constant. */
#include "core/ir/induction.h"

/* The value that an increment stores, before it is cut down to the register's own type. */
static struct symbolic incremented(struct symbols *symbols, const struct step *store)
{
    const struct symbolic value =
        symbolic_flat(symbols, symbolic_value(symbols, store->function, store->value));
    if (!symbolic_is_known(value) || value.offset != 0)
        return value;
    const struct symbol_key *key = &symbol_at(symbols, value.root)->key;
    const type_id type = flow_pointee(symbols->flow, store->address);
    return key->kind == SYMBOL_OPERATION && key->a == OPERATION_CAST && key->b == type &&
                   flow_type(symbols->flow, type)->bits != 1
               ? key->left
               : value;
}

bool induction_find(struct symbols *symbols, symbol_id symbol, struct induction *found)
{
    if (symbol == NO_SYMBOL || symbol_at(symbols, symbol)->key.kind != SYMBOL_PHI)
        return false;
    const function_id function = symbol_at(symbols, symbol)->key.a;
    const struct phi *phi = ssa_phi(symbols->ssa, function, symbol_at(symbols, symbol)->key.b);
    const struct loops *loops = &symbols->ssa->functions[function].loops;
    const step_id entry = symbols->flow->functions.at[function].entry;
    const loop_id loop = loops->innermost[phi->step - entry];
    if (phi->kind != PHI_JOIN || phi->operand_count != 2 || loop == NO_LOOP ||
        loops->at[loop].head != phi->step - entry)
        return false;
    for (uint32_t i = 0; i < 2; i++) {
        const struct ssa_definition start = phi->operands[i];
        const step_id increment = phi->operands[1 - i].store;
        if (increment == NO_STEP || !loop_contains(loops, loop, increment - entry) ||
            loop_contains(loops, loop, ssa_step(symbols->ssa, function, start) - entry))
            continue;
        const struct symbolic next = incremented(symbols, flow_step(symbols->flow, increment));
        *found = (struct induction){loop, start, increment, next.offset};
        return next.root == symbol;
    }
    return false;
}
