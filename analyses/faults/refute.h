/* Lets the values drop findings that no run can have. */
#ifndef ANALYSES_FAULTS_REFUTE_H
#define ANALYSES_FAULTS_REFUTE_H

#include "analyses/program/program.h"

struct refutation;

/* Runs a quick value analysis about the operations of some findings, within a fixed budget. Call it
 * only when there are findings. The result is in `pool`. */
const struct refutation *refutation_new(lf_program *program, struct pool *pool, const ids *ops);

/* Whether no run reaches the operation. */
bool refutation_excludes(const struct refutation *refutation, op_id op);

/* Whether two accesses, both among `ops`, have indices that keep them apart in every run. */
bool refutation_separates(const struct refutation *refutation, op_id first, op_id second);

#endif
