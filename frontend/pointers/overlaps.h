/* The locations of other types that an access may touch besides its own. */
#ifndef FRONTEND_POINTERS_OVERLAPS_H
#define FRONTEND_POINTERS_OVERLAPS_H

#include "frontend/pointers/pointers.h"

struct overlaps {
    const struct pointers *pointers;
    struct memory *memory;
    struct pool *pool;
    struct rows above, below; /* the overlays over each base's storage, and those of each base */
    struct rows hosted;       /* by base: the roots of the bases whose host lies in it */
    struct map known, parts;
};

/* Once no more views are made. */
struct overlaps overlaps_new(struct pointers *pointers, struct pool *pool);

enum overlap_flags {
    OVERLAP_WRITES = 1 << 0,
    OVERLAP_EXACT = 1 << 1,       /* the access keeps to the size of what it covers */
    OVERLAP_BOOKKEEPING = 1 << 2, /* an allocator's link or header, which is in no block */
};

/* The roots of what is laid over or cut from the bytes that are covered, at any remove. */
set_id overlaps_above(struct overlaps *overlaps, location_id cover, uint32_t flags);

/* The same fields in other views of one host, in types that begin alike, and in the other members
 * of a union. */
set_id overlaps_beside(struct overlaps *overlaps, location_id cover, uint32_t flags);

#endif
