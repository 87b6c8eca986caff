/* The dependence graph of one instance: temporaries, private variables and control. Other memory is
 * left to the slicer, since it also flows through callees and threads. */
#ifndef ANALYSES_SLICES_DEPENDENCE_H
#define ANALYSES_SLICES_DEPENDENCE_H

#include "analyses/dataflow/chains.h"

/* What passes between a call and its callee. The first two come out; the rest go in. */
enum port { PORT_RESULT, PORT_RETURNS, PORT_ENTRY, PORT_PARAMETER };

/* An operation, with no port; a port of a call or create; or with no operation, the instance's own
 * port, whose number is also that of its vertex. */
struct vertex {
    op_id op;
    uint32_t port;
};

struct dependence {
    uint32_t to;
    lf_reason reason;
    object_id object;
};

struct dependences {
    VEC(struct vertex) vertices;
    uint32_t port_count;
    struct rows out; /* indices of `all`, in the direction of the slice */
    VEC(struct dependence) all;
};

/* Sets `vertex_of` for its operations. The ports of a call or create follow its own vertex. */
struct dependences *dependences_new(lf_chains *chains, instance_id instance, bool is_backward,
                                    uint32_t *vertex_of, struct pool *pool);

#endif
