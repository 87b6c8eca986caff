/* Resolution: from flow graphs to the resolved program. Every doubt falls on the sound side and is
 * recorded with its place. */
#ifndef FRONTEND_RESOLVE_RESOLVE_H
#define FRONTEND_RESOLVE_RESOLVE_H

#include "core/ir/conditions.h"
#include "frontend/models/library.h"

struct resolve_request {
    struct library *library;
    bool is_library;
    const char *const *entries; /* none: every external function */
    uint32_t entry_count;
};

struct resolver;

/* Fills `program`, whose pool, flow and sets are set. The result is for the functions below. */
struct resolver *resolve_program(struct resolved *program, const struct resolve_request *request);

/* Follows the flags and results that decide which locks a path holds. */
struct conditions *resolver_conditions(struct resolver *resolver);

/* Also follows a static variable that one lock guards. False if it is followed already. */
bool conditions_track_guarded(struct conditions *conditions, variable_id variable);

/* What the resolved program leaves out (queries.c). */
struct survey *resolver_survey(struct resolver *resolver);
base_id resolver_variable_base(const struct resolver *resolver,
                               variable_id variable); /* or NO_BASE */
/* The bytes that an access covers, or one of the EXTENT_ values of frontend/pointers/memory.h. */
uint64_t resolver_extent(const struct resolver *resolver, op_id access);
/* The locations that a pointer of that type, stored at one of `where`, may hold. */
set_id resolver_targets(struct resolver *resolver, set_id where, type_id type);
/* The locations that the result of a call may hold. */
set_id resolver_result(struct resolver *resolver, op_id call);
/* The settled pointer analysis, and the copy of its function that an operation was lowered from. */
struct pointers *resolver_pointers(struct resolver *resolver);
uint32_t resolver_copy(const struct resolver *resolver, op_id op); /* a copy_id; NONE if made up */
/* The most times that a thread is created in a run, or NONE. */
uint32_t resolver_thread_count(const struct resolver *resolver, thread_id thread);

#endif
