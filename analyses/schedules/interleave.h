/* Interleaves routes that are already chosen. Private to this room. */
#ifndef ANALYSES_SCHEDULES_INTERLEAVE_H
#define ANALYSES_SCHEDULES_INTERLEAVE_H

#include "analyses/schedules/schedule.h"

/* One running thread. Positions count the moves that it has made. */
struct runner {
    struct goal goal;
    struct route route;
    uint32_t parent, birth; /* the runner and the move that create it; NONE for the first */
    pairs joins;            /* a move, and a runner whose end it waits for */
};

typedef VEC(struct runner) runners;

/* The actors are the runners that have marks. All go to their cuts, the pivot makes the move at its
 * cut, and all go on. Those that end at a mark make that move last, unless it is the pivot's. */
struct weaving {
    const struct runner *runners;
    uint32_t runner_count;
    const uint32_t *actors;
    uint32_t actor_count;
    uint32_t pivot;       /* a runner, or NONE if the last moves are to wait for good */
    uint32_t favourite;   /* the runner that goes first when no move is harmless */
    bool is_simultaneous; /* every actor must be at its cut when the pivot moves */
    bool is_strict;       /* locks that may be the same are, unless their names tell them apart */
};

/* Appends the events, and gives the index of the pivot's in `pivot_event`. False if the routes
 * cannot run so. */
bool weave(struct pool *pool, const struct paths *paths, const struct weaving *weaving,
           struct schedule *schedule, uint32_t *pivot_event);

#endif
