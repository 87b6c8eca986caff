/* Says why there is no schedule. Each answer is a clause that can follow a colon. */
#ifndef ANALYSES_SCHEDULES_OBSTACLE_H
#define ANALYSES_SCHEDULES_OBSTACLE_H

#include "analyses/program/program.h"
#include "analyses/schedules/schedule.h"

/* For something that the analysis reports, though the search found no run. */
const char *obstacle_of_search(const struct schedule *search);

/* For a write that does not reach a read. `parallel` is the search for a flow between two threads.
 */
const char *obstacle_of_flow(lf_program *program, struct scene scene,
                             const struct schedule *parallel, struct pool *pool);

#endif
