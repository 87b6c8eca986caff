/* The points-to sets of a settled analysis, by the memory that holds the pointers. */
#ifndef FRONTEND_POINTERS_DUMP_H
#define FRONTEND_POINTERS_DUMP_H

#include "frontend/pointers/pointers.h"

/* By location, up to `*count`: what the pointers held there may lead to over all copies, or NO_SET
 * if it holds none. Only variables and the general leaves of memory hold any. */
const set_id *pointers_dump(struct pointers *pointers, struct pool *pool, uint32_t *count);

#endif
