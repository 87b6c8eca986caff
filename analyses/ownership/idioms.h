/* The idioms by which real programs avoid races, beyond locks with names and the order of threads.
 * docs/races.md lists them. */
#ifndef ANALYSES_OWNERSHIP_IDIOMS_H
#define ANALYSES_OWNERSHIP_IDIOMS_H

#include "acqhist/races.h"
#include "frontend/resolve/resolve.h"

/* Replaces `suspects`, which are those of `all` that touch the objects `racing`, by touches that
 * say what protects them; those that cannot race are left out. The result judges their tags; it is
 * NULL if no idiom can apply. */
const struct referee *idioms_apply(struct pool *pool, struct resolver *resolver,
                                   const struct order *order, const touches *all, set_id racing,
                                   touches *suspects);

#endif
