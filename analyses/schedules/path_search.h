/* Routes: paths of one thread through the path graph, with calls matched to returns. */
#ifndef ANALYSES_SCHEDULES_PATH_SEARCH_H
#define ANALYSES_SCHEDULES_PATH_SEARCH_H

#include "acqhist/order.h"

enum { MOST_MARKS = 3, MOST_CHILDREN = 32 };

/* A move that a route must make. One with no operations is where a preserving run starts: at an
 * acquire, or at the mark that follows. */
struct mark {
    set_id ops;
    situation_id situation; /* NO_SITUATION for any in which it may touch the focus */
};

enum ending {
    END_AT_MARK,   /* with the last mark */
    END_NORMALLY,  /* anywhere after it, up to the first moment at which no lock is held */
    END_UNLOCKED,  /* at that moment */
    END_SIGNALLED, /* after that, once it has posted a semaphore or passed a barrier */
    END_THREAD,
};

/* Has no padding, so that it can be interned. */
struct goal {
    thread_id thread;
    struct mark marks[MOST_MARKS]; /* in order */
    uint32_t mark_count;
    uint32_t cut;                      /* the mark at which its run starts, or NONE */
    thread_id children[MOST_CHILDREN]; /* to create on the way, in any order */
    uint32_t child_count;
    enum ending ending;
    object_id spared;    /* written as seldom as possible; may be NO_OBJECT */
    uint32_t spare_from; /* and never overwritten once this many marks are passed; may be NONE */
};

struct route_move {
    op_id op;
    node_id node;
};

struct route {
    VEC(struct route_move) moves;
    uint32_t marks[MOST_MARKS]; /* indices of moves */
};

/* One way to meet a goal, as far as other threads can tell. */
struct arrival {
    struct run run; /* from the cut */
    phase_id phase; /* at the cut */
    uint32_t trail;
};

struct router;

/* Each point that the search visits is taken from `budget`. */
struct router *router_new(struct pool *pool, const struct order *order, const struct goal *goal,
                          uint32_t *budget);

/* Gives the distinct arrivals in turn: first those with the fewest writes of the spared object,
 * then with the fewest joins, then the shortest. False when they or the budget are spent. */
bool router_next(struct router *router, struct arrival *arrival);

/* False if the route is too long to list. */
bool router_route(const struct router *router, struct arrival arrival, struct pool *pool,
                  struct route *route);

/* The first of the goal's children that is `thread` and not in the bit set `created`, or NONE. */
uint32_t goal_child(const struct goal *goal, uint32_t created, thread_id thread);

static inline bool op_signals(const struct op *op)
{
    return op->action == DO_BARRIER ||
           (op->action == DO_RELEASE && (op->flags & (IS_SEMAPHORE | IS_SURE)) == IS_SEMAPHORE);
}

/* Whether an operation of a node surely replaces the object, or the focus in it. */
bool op_overwrites(const struct paths *paths, node_id node, op_id op, object_id object);

#endif
