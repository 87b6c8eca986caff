/* New blocks, and how long each stays unknown to other threads: until a pointer to it is stored in
 * memory, or passed to code that may keep it. */
#ifndef ANALYSES_FOCUS_PUBLICATION_H
#define ANALYSES_FOCUS_PUBLICATION_H

#include "frontend/resolve/resolve.h"

struct publication;

/* Instances are examined on demand, each in one pass. */
struct publication *publication_new(struct pool *pool, struct resolver *resolver,
                                    const struct resolved *program);

enum privacy {
    MAY_BE_PUBLISHED,
    NEW_IN_CALLER, /* unpublished, and passed down by whoever allocated it */
    NEW_HERE,
};

/* Of the block that an access goes to. */
enum privacy access_privacy(struct publication *publication, op_id access);

/* Whether every path passes a step before the new block of a write escapes or is returned. */
bool precedes_publication(struct publication *publication, op_id write, step_id step);

/* Whether a call gives a new block or null. */
bool result_is_new(struct publication *publication, op_id call);

/* Whether a write stores null, or the only pointer to a new block that its function stores. */
bool stores_sole_pointer(struct publication *publication, op_id write);

#endif
