/* What steps and their callees may touch, told from names and types before any pointer is solved.
 */
#ifndef FRONTEND_POINTERS_FOOTPRINTS_H
#define FRONTEND_POINTERS_FOOTPRINTS_H

#include "core/ir/flow.h"
#include "core/set.h"
#include "frontend/models/library.h"

/* Sets of keys, which stand for variables, fields, sizes of scalar, and synchronisation. */
struct footprint {
    set_id writes, touches;
};

struct footprints;

struct footprints *footprints_find(struct pool *pool, struct sets *sets, const struct flow *flow,
                                   struct library *library);
struct footprint footprint_of(struct footprints *footprints, const struct step *step);

static inline struct footprint footprint_union(struct sets *sets, struct footprint a,
                                               struct footprint b)
{
    return (struct footprint){set_union(sets, a.writes, b.writes),
                              set_union(sets, a.touches, b.touches)};
}

/* Whether the order of the two may matter. */
static inline bool footprints_conflict(const struct sets *sets, struct footprint a,
                                       struct footprint b)
{
    return set_meets(sets, a.writes, b.touches) || set_meets(sets, b.writes, a.touches);
}

#endif
