/* Basic induction variables: registers that each round of a loop changes by the same constant. */
#ifndef CORE_IR_INDUCTION_H
#define CORE_IR_INDUCTION_H

#include "core/ir/symbolic_address.h"

struct induction {
    loop_id loop;
    struct ssa_definition start; /* what the register holds on entry to the loop */
    step_id increment;           /* the store that every way back to the head brings */
    int32_t stride;              /* in bytes for a pointer; a narrow integer may wrap around */
};

/* Whether a symbol, which may be NO_SYMBOL, is the phi of such a register at the head of its loop.
 */
bool induction_find(struct symbols *symbols, symbol_id symbol, struct induction *found);

#endif
