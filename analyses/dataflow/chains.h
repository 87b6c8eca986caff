/* Use-definition chains at the level of operations, for the analyses that build on them. */
#ifndef ANALYSES_DATAFLOW_CHAINS_H
#define ANALYSES_DATAFLOW_CHAINS_H

#include "analyses/program/program.h"

enum origin_kind { FROM_ANY_THREAD, FROM_OWN_THREAD, FROM_OTHER_THREAD };

lf_program *chains_program(const lf_chains *chains);

/* The chains of lf_reaching, made once and kept with the program. */
lf_chains *program_chains(lf_program *program);

lf_solution *chains_solution(const lf_chains *chains);

/* The facts of that solution about `objects` that reach an operation, in the sets of their side. */
set_id chains_facts(lf_chains *chains, op_id op, set_id objects, enum origin_kind origin);

/* Appends the writes and declarations of `object` that can reach an operation. Each is given in all
 * the instances in which it touches the object. The starting value of a static object counts as
 * from another thread in any thread but the first. */
void chains_writers(lf_chains *chains, op_id op, object_id object, enum origin_kind origin,
                    struct pool *pool, ids *writers);

/* The operations, in all instances, that an access of these chains stands for. */
void chains_operations(lf_chains *chains, const lf_access *access, struct pool *pool, ids *ops);

#endif
