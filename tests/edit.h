/* Changes programs in the C of tiny_c.h, after their last preprocessor line. Each statement and
 * each closing brace must begin a line. */
#ifndef TESTS_EDIT_H
#define TESTS_EDIT_H

#include "core/task.h"

/* Deletes a statement, or moves or copies it a few lines away, so that the text still compiles.
 * This makes the near misses that nobody thought of. */
const char *edit_at_random(struct pool *pool, const char *text, uint64_t *random);

/* Deletes statements, or just the head and end of a block, for as long as the text passes. */
const char *edit_reduce(struct pool *pool, const char *text,
                        bool (*passes)(const char *text, const void *context), const void *context);

#endif
