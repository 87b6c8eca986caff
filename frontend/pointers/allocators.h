/* Tells from their bodies which functions hand out blocks, and which take them back. */
#ifndef FRONTEND_POINTERS_ALLOCATORS_H
#define FRONTEND_POINTERS_ALLOCATORS_H

#include "frontend/pointers/survey.h"

enum allocator_kind {
    NO_ALLOCATOR,
    WRAPS,       /* may return a block that it has just got from another allocator */
    ADDS_HEADER, /* returns the rest of such a block */
    /* These cut their blocks from memory that they keep. */
    ADVANCES, /* moves a cursor past each block, as an arena or slab does */
    RECYCLES, /* also takes blocks from a free list */
};

struct allocator {
    enum allocator_kind kind;
    function_id leader;  /* the first of those that share its cursor */
    uint32_t size;       /* the parameter that gives a block's size, or NONE */
    uint32_t given_back; /* the parameter that this function puts on a free list, or NONE */
    bool is_inner;       /* what it returns may lie inside the block that it got */
    bool refills;        /* it gets memory itself, in the functions that are marked as suppliers */
    bool is_supplier;
    function_id receiver; /* whose list that is */
    ids returned;         /* the calls whose blocks it may return */
};

static inline bool allocator_wraps(const struct allocator *allocator)
{
    return allocator->kind == WRAPS || allocator->kind == ADDS_HEADER;
}

/* One entry for each function. */
const struct allocator *allocators_find(struct survey *survey, struct pool *pool);

#endif
