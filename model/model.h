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

#endif
