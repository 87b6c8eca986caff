/* Hands the value analysis what the path graph, the order and the chains know. */
#ifndef ANALYSES_FAULTS_UNFOLDED_H
#define ANALYSES_FAULTS_UNFOLDED_H

#include "acqhist/order.h"
#include "analyses/values/values.h"

/* Whether a read can see what a write put in an object. */
struct reach {
    bool (*holds)(void *context, op_id write, op_id read, object_id object);
    void *context;
};

/* `reach.holds` may be NULL. The result is in `pool`. */
const struct unfolded *unfolded_new(struct pool *pool, const struct order *order,
                                    struct reach reach);

#endif
