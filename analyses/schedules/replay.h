/* The state of a run that locks, creates and joins do not show: once-controls, semaphores,
 * barriers, cancellation and exit handlers. Private to this room. */
#ifndef ANALYSES_SCHEDULES_REPLAY_H
#define ANALYSES_SCHEDULES_REPLAY_H

#include "analyses/schedules/interleave.h"

struct replay;

struct replay *replay_new(struct pool *pool, const struct resolved *program,
                          const struct weaving *weaving);

/* Whether a runner could make this move now. */
bool replay_allows(const struct replay *replay, uint32_t runner, uint32_t move);

/* Makes a move that is allowed, and gives the runner's next. That passes over the routine of a
 * once-control that has run already. */
uint32_t replay_move(struct replay *replay, uint32_t runner, uint32_t move);

#endif
