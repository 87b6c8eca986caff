/* The model: from flow graphs to the resolved program. Every doubt falls on the sound side and is
 * recorded with its place. */
#ifndef MODEL_MODEL_H
#define MODEL_MODEL_H

#include "core/conditions.h"
#include "model/library.h"

struct model_request {
    struct library *library;
    bool is_library;
    const char *const *entries; /* none: every external function */
    uint32_t entry_count;
};

struct model;

/* Fills `program`, whose pool, flow and sets are set. The result is for the functions below. */
struct model *model_resolve(struct resolved *program, const struct model_request *request);

/* Follows the flags and results that decide which locks a path holds. */
struct conditions *model_conditions(struct model *model);

/* What the resolved program leaves out (queries.c). */
struct survey *model_survey(struct model *model);
base_id model_variable_base(const struct model *model, variable_id variable); /* or NO_BASE */
/* The bytes that an access covers, or one of the EXTENT_ values of model/memory.h. */
uint64_t model_extent(const struct model *model, op_id access);
/* The locations that a pointer of that type, stored at one of `where`, may hold. */
set_id model_targets(struct model *model, set_id where, type_id type);
/* The most times that a thread is created in a run, or NONE. */
uint32_t model_thread_count(const struct model *model, thread_id thread);

#endif
