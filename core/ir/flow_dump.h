/* Shows flow graphs as text and checks their invariants, for tests and for finding faults. */
#ifndef CORE_IR_FLOW_DUMP_H
#define CORE_IR_FLOW_DUMP_H

#include "core/ir/ssa.h"

#include <stdio.h>

/* "*int", "[4]char", "(int, ...)void": derived types read from left to right. */
void flow_dump_type(FILE *out, const struct flow *flow, type_id type);

/* One step without its number or successors, such as "store &x, t0 + 1". */
void flow_dump_step(FILE *out, const struct flow *flow, step_id id);

/* A line for each step. Steps and temporaries are numbered from 0, and successors are shown unless
 * they are just the next step. */
void flow_dump_function(FILE *out, const struct flow *flow, function_id id, bool has_places);

/* Every variable and function, with places. */
void flow_dump(FILE *out, const struct flow *flow);

/* A line for each loop, each phi and each load of a register. Steps have the numbers that
 * flow_dump_function gives them, and phis are p0, p1 and so on. */
void ssa_dump_function(FILE *out, const struct ssa *ssa, function_id id);

/* Fails the pool's task, saying where, if the flow is not as core/ir/flow.h describes. */
void flow_validate(const struct flow *flow);

/* Likewise, if the SSA form and loops of a valid flow are not as core/ir/ssa.h describes. */
void ssa_validate(const struct ssa *ssa);

#endif
