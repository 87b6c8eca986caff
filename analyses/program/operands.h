/* What operations take and give, for the analyses that follow values. */
#ifndef ANALYSES_PROGRAM_OPERANDS_H
#define ANALYSES_PROGRAM_OPERANDS_H

#include "analyses/program/program.h"

/* Appends the temporaries in an expression, which may be NO_EXPR. */
void expr_temps(const struct flow *flow, expr_id id, struct pool *pool, ids *temps);

/* By instance: the objects among `wanted` that it or its callees may write, or also read. */
set_id *touched_by_instances(const lf_program *owner, set_id wanted, bool with_reads,
                             struct pool *pool);

#endif
