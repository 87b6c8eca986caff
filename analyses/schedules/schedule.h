/* Schedules: runs of the whole program that show a flow or a fault. */
#ifndef ANALYSES_SCHEDULES_SCHEDULE_H
#define ANALYSES_SCHEDULES_SCHEDULE_H

#include "analyses/schedules/path_search.h"

enum scene_kind {
    SCENE_OWN_FLOW,  /* one thread makes step 0 and then step 1, and the object is spared between */
    SCENE_FLOW,      /* the same, by two threads */
    SCENE_RACE,      /* two threads are at their steps at once */
    SCENE_DEADLOCK,  /* each step is a thread of its own, in its situation, and none can go on */
    SCENE_INTRUSION, /* one thread makes steps 0 and 1, and another makes step 2 between them */
};

/* What a schedule is to show. */
struct scene {
    enum scene_kind kind;
    const struct mark *steps;
    uint32_t step_count;
    object_id object;
    bool may_overwrite; /* of a flow: settle for a run that does not spare the object */
};

struct event {
    uint32_t runner; /* numbered in order of creation */
    thread_id thread;
    op_id op;
    node_id node;
    bool is_key;
};

struct schedule {
    VEC(struct event) events; /* every operation; none if no schedule was found */
    uint32_t overwrite;       /* the first event that spoils a flow, or NONE */
    /* What kept runs apart: locks that both would hold, and locks whose histories clash. */
    set_id contended, inverted;
    bool is_cut_short; /* the search ran out of budget */
};

struct schedule schedule_find(struct pool *pool, const struct order *order,
                              const struct scene *scene);

/* The threads that may run any of the operations. */
set_id threads_of(const struct order *order, set_id ops);

#endif
