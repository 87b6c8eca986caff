/* Writes a function's loops and SSA form as text. */
#include "core/ir/flow_dump.h"

static void dump_definition(FILE *out, step_id entry, struct ssa_definition definition)
{
    if (definition.phi != NO_PHI)
        fprintf(out, " p%u", definition.phi);
    else if (definition.store != NO_STEP)
        fprintf(out, " %u", definition.store - entry);
    else
        fputs(" undefined", out);
}

static void dump_loops(FILE *out, const struct loops *loops, uint32_t node_count)
{
    for (loop_id loop = 0; loop < loops->count; loop++) {
        fprintf(out, "loop %u: head %u, latches", loop, loops->at[loop].head);
        FOR_ROW (latch, &loops->latches, loop)
            fprintf(out, " %u", latch);
        if (loops->at[loop].parent != NO_LOOP)
            fprintf(out, ", in loop %u", loops->at[loop].parent);
        fputc('\n', out);
    }
    for (uint32_t node = 0; node < node_count; node++)
        if (loops->is_irreducible[node])
            fprintf(out, "irreducible %u\n", node);
}

void ssa_dump_function(FILE *out, const struct ssa *ssa, function_id id)
{
    static const char *const kinds[] = {"join", "landing", "partial"};
    const struct flow *flow = ssa->flow;
    const struct function *function = &flow->functions.at[id];
    dump_loops(out, &ssa->functions[id].loops, function->reached_count);
    for (phi_id number = 0; number < ssa->functions[id].phi_count; number++) {
        const struct phi *phi = ssa_phi(ssa, id, number);
        fprintf(out, "p%u: %s of %s at %u <-", number, kinds[phi->kind],
                flow->variables.at[phi->variable].name, phi->step - function->entry);
        for (uint32_t i = 0; i < phi->operand_count; i++)
            dump_definition(out, function->entry, phi->operands[i]);
        fputc('\n', out);
    }
    for (uint32_t node = 0; node < function->reached_count; node++) {
        const struct step *step = flow_step(flow, function->entry + node);
        if (step->kind != STEP_LOAD || ssa_register(ssa, step) == NO_VARIABLE)
            continue;
        fprintf(out, "%u: %s <-", node, flow->variables.at[ssa_register(ssa, step)].name);
        dump_definition(out, function->entry, ssa->seen[step->result]);
        fputc('\n', out);
    }
}
