/* Control dependence within an instance, and the steps that its operations belong to. */
#ifndef ANALYSES_SLICES_CONTROL_H
#define ANALYSES_SLICES_CONTROL_H

#include "analyses/program/program.h"

/* A unit is a step of the function; in a program built without C, an operation. Code that the
 * source does not show is one unit. */
struct units {
    struct rows ops;         /* those that are reached, ascending */
    struct rows controllers; /* the guards, and the units that may not go on, that decide each */
    uint32_t exit;
};

/* Made when first needed, and kept with the program. */
const struct units *units_of(lf_program *program, instance_id instance);

/* Whether an operation may end the process or the thread, jump away, or never return. */
bool op_may_stop(lf_program *program, op_id op);

/* Whether an operation of a controlling unit is one of those that decide. */
bool op_decides(lf_program *program, const struct units *units, uint32_t unit, op_id op);

#endif
