/* What can carry a value within a thread, and the shared objects in which each may end up. */
#ifndef ANALYSES_FAULTS_VALUE_FLOW_H
#define ANALYSES_FAULTS_VALUE_FLOW_H

#include "analyses/program/program.h"

/* Carriers are numbered: temporaries, objects, then one of each kind below for each function. */
enum carrier_kind {
    CARRIER_RESULT,
    CARRIER_REST,    /* its variable arguments */
    CARRIER_LIBRARY, /* the inside of a call without a body that it makes */
    CARRIER_KINDS,
};

/* A write that may store in more locals than this is followed into them only in any order of steps.
 */
enum { MOST_TARGETS = 16 };

/* The steps between which a temporary can still be used. */
struct life {
    step_id first, last;
};

struct carriers {
    uint32_t first_object, first_function, count;
    uint32_t among_threads; /* the last two: the argument of any thread, and its result */
    set_id locals; /* the objects that carry: all but the shared pointers that stand for many */
    set_id shared;
    struct life *lives; /* by temporary */
    set_id *sinks; /* by carrier: the shared objects that it may flow into, in any order of steps */
    struct rows graph; /* of the flows, over the carriers and further vertices */
    struct components groups;
};

struct carriers carriers_find(const lf_program *owner, struct pool *pool);

/* Given the objects whose value each vertex of the graph has, adds those that may flow into it.
 * A value that is read again from where it came is a new one. */
void carriers_spread(const struct carriers *carriers, struct sets *sets, struct pool *pool,
                     set_id *objects);

static inline uint32_t function_carrier(const struct carriers *carriers, function_id function,
                                        enum carrier_kind kind)
{
    return carriers->first_function + function * CARRIER_KINDS + kind;
}

/* The parameter, or the variable arguments, that argument `index` becomes. */
uint32_t argument_carrier(const struct carriers *carriers, const struct flow *flow,
                          function_id callee, uint32_t index);

/* Whether a write stores a value, as freeing and allocating do not. */
static inline bool op_stores(const struct op *op)
{
    return op->action == DO_WRITE && !(op->flags & (IS_FREE | IS_ALLOCATION));
}

#endif
