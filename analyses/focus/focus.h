/* Locks inside objects: chooses the pointers that paths take for the focus (core/ir/focus.h). */
#ifndef ANALYSES_FOCUS_FOCUS_H
#define ANALYSES_FOCUS_FOCUS_H

#include "acqhist/order.h"
#include "frontend/resolve/resolve.h"

/* NULL if no lock depends on a pointer or a stable condition. `plain` is the order of a path graph
 * without a focus, and is not kept. */
struct focus *focus_new(struct task *task, struct resolver *resolver, const struct order *plain);

/* Has `conditions` follow the guarded variables that tell whether a lock was kept. False if there
 * are none. */
bool track_guarded_results(struct resolver *resolver, struct conditions *conditions,
                           const struct order *plain);

#endif
