/* The running threads of a schedule: the actors, which show the scene, the threads that create
 * them, and those that any of these joins. Private to this room. */
#ifndef ANALYSES_SCHEDULES_SELECT_THREADS_H
#define ANALYSES_SCHEDULES_SELECT_THREADS_H

#include "analyses/schedules/interleave.h"

struct cast {
    struct pool *pool;
    const struct order *order;
    uint32_t *budget;
    runners runners; /* parents first; `birth` is an index of the parent's goal.children */
    ids actors;
    struct interner goals;
    VEC(struct route) routes; /* by goal; without moves if there is none */
};

/* Each thread's creator on a shortest chain from thread 0. */
thread_id *find_creators(struct pool *pool, const struct paths *paths);

/* Adds an actor and its ancestors, of which the nearest `unshared` are not those of an earlier
 * actor. False if that needs a thread more often than it can be created. */
bool cast_add_actor(struct cast *cast, const thread_id *creators, struct goal goal,
                    uint32_t unshared);

/* Given the actors' routes, routes everybody else and ties creates and joins to their runners.
 * Creators stop as `ending` says. */
bool cast_complete(struct cast *cast, const struct route *routes, enum ending ending,
                   struct pool *pool, runners *complete);

#endif
