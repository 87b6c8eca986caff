/* SSA form for registers, as a table beside the steps: each load of one sees one definition.
 *
 * A register is an automatic scalar whose address is only loaded from and stored to. The store that
 * a load sees comes before it in the order of steps, and no temporary in the stored expression is
 * set again on the way, so that expression can stand for the loaded value. A path on which the
 * register has no value is ignored wherever that promise still holds. */
#ifndef CORE_IR_SSA_H
#define CORE_IR_SSA_H

#include "core/ir/flow.h"
#include "core/ir/loops.h"

INDEX_TYPE(phi_id, NO_PHI); /* counts from 0 in each function */

/* A store or a phi. With neither, the register has no value. */
struct ssa_definition {
    step_id store;
    phi_id phi;
};

enum phi_kind {
    PHI_JOIN,    /* before a step where paths meet: one of the operands */
    PHI_LANDING, /* after a call that returns twice: the old value, or any store that can follow */
    PHI_PARTIAL, /* after a partial store: a mixture of the old value and that store's */
};

/* Some load needs each phi. Operands are distinct and none is undefined; one may be the phi itself.
 * Their expressions had the value when they were stored, and their temporaries may have changed. */
struct phi {
    enum phi_kind kind;
    variable_id variable;
    step_id step;
    uint32_t operand_count;
    const struct ssa_definition *operands;
};

/* The nodes of `dominators` and `loops` are the reached steps, counted from the entry. They follow
 * the flow graph's edges, which do not show a jump to a landing. */
struct ssa_function {
    const struct phi *phis;
    uint32_t phi_count;
    struct dominators dominators;
    struct loops loops;
};

struct ssa {
    const struct flow *flow;
    bool *is_register;              /* by variable */
    struct ssa_definition *seen;    /* by temporary: what a reached load of a register sees */
    struct ssa_function *functions; /* zeros without a body */
};

/* `returns_twice` is by function, and marks those like setjmp. It may be NULL. */
const struct ssa *ssa_build(struct pool *pool, const struct flow *flow, const bool *returns_twice);

/* The register that a load, store or declaration names, or NO_VARIABLE. */
variable_id ssa_register(const struct ssa *ssa, const struct step *step);

/* The expression that a temporary is a copy of, by assignment or through a register; NO_EXPR for
 * any other expression. A chain of copies leads to ever earlier steps. */
expr_id ssa_copied(const struct ssa *ssa, expr_id expr);

/* The phi that a load sees, or NO_PHI. */
static inline phi_id ssa_loaded_phi(const struct ssa *ssa, const struct step *load)
{
    return ssa->seen[load->result].phi;
}

static inline const struct phi *ssa_phi(const struct ssa *ssa, function_id function, phi_id phi)
{
    return &ssa->functions[function].phis[phi];
}

/* The step of a definition that is a store or a phi. */
static inline step_id ssa_step(const struct ssa *ssa, function_id function,
                               struct ssa_definition definition)
{
    return definition.phi == NO_PHI ? definition.store
                                    : ssa_phi(ssa, function, definition.phi)->step;
}

#endif
