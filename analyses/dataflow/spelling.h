/* Writes the expressions of a flow as C. */
#ifndef ANALYSES_DATAFLOW_SPELLING_H
#define ANALYSES_DATAFLOW_SPELLING_H

#include "core/ir/flow.h"

/* Zero, with the first two members set, is a strict speller. */
struct speller {
    const struct flow *flow;
    struct pool *pool;
    /* Also writes calls and pointer casts, and "..." for what has no spelling or is too long. */
    bool is_lenient;

    /* Of the expression being written. */
    ids loads, variables; /* the latter with its casts: what the text leaves open */
    uint32_t length;      /* in nodes */
    bool is_unfit;        /* a strict speller gave up, and the text means nothing */
};

/* The value, and the lvalue at an address. Each forgets the last expression. */
const char *spell_value(struct speller *speller, expr_id value);
const char *spell_place(struct speller *speller, expr_id address);

/* As in a cast, without qualifiers and parameters: `struct node *`. */
const char *spell_type(struct speller *speller, type_id type);

#endif
