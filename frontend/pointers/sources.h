/* Where a value comes from within its function, by a walk back through SSA form. */
#ifndef FRONTEND_POINTERS_SOURCES_H
#define FRONTEND_POINTERS_SOURCES_H

#include "frontend/pointers/survey.h"

/* An address is always followed through casts, arithmetic and calls that return an argument. */
enum follow {
    FOLLOW_ADDRESS = 0,
    FOLLOW_AMOUNTS = 1 << 0, /* also what is added to it */
    FOLLOW_LOADS = 1 << 1,   /* also the address of a load, and the arguments of a call */
};

struct sources {
    ids steps;           /* loads of memory, and calls */
    uint64_t parameters; /* a bit for each of the first 64 */
    bool has_variable;   /* the address of one */
    bool is_moved;       /* there is arithmetic on the way */
};

struct source_finder {
    struct survey *survey;
    struct pool *pool;
    struct rows assignments;   /* by temporary, if it has several */
    struct sources *accessors; /* by function: its result, if that is only made from parameters */
    struct map visits;         /* the last walk that met a temporary or phi */
    uint32_t walk;
    ids pending;
};

struct source_finder source_finder_new(struct survey *survey, struct pool *pool);

/* Results live in the finder's pool. Each costs up to the size of the function. */
struct sources sources_of(struct source_finder *finder, function_id function, expr_id value,
                          uint32_t follow);
struct sources sources_of_result(struct source_finder *finder, function_id function,
                                 uint32_t follow);

#endif
