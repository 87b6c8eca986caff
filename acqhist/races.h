/* Races: pairs of accesses that two threads can be about to make at once. */
#ifndef ACQHIST_RACES_H
#define ACQHIST_RACES_H

#include "acqhist/order.h"

enum touch_kind { TOUCH_WRITES = 1 << 0, TOUCH_ATOMIC = 1 << 1, TOUCH_DOUBTFUL = 1 << 2 };

/* All that decides whether an access races on an object. Interned, so without padding. */
struct manner {
    uint32_t kind;
    set_id situations;
    uint32_t tag; /* for the referee */
};

/* An operation has one of these for each manner in which it may run. */
struct touch {
    op_id op;
    set_id objects;
    struct manner manner;
};

typedef VEC(struct touch) touches;

/* Knows reasons, beyond locks and the order of threads, why two accesses cannot meet. */
struct referee {
    bool (*separates)(const struct referee *self, uint32_t first, uint32_t second);
    bool (*orders)(const struct referee *self, uint32_t first, situation_id here, uint32_t second,
                   situation_id there);
};

/* An access, and one that it races with. */
struct racer {
    op_id op, partner;
    situation_id situation, partner_situation;
    bool is_doubtful;
};

typedef VEC(struct racer) racers;

struct races;

/* The touches must outlive the result. `referee` may be NULL. */
struct races *races_new(struct pool *pool, const struct order *order, const touches *all,
                        const struct referee *referee);

/* The objects on which some pair races. */
set_id races_objects(struct races *races);

/* One race on such an object: one that is not doubtful, if there is any. */
struct racer races_example(struct races *races, object_id object);

/* Appends each touch that races on the object; those that are not doubtful come first. */
void races_list(struct races *races, object_id object, racers *list);

/* Whether every touch of one object is a touch of another too. */
bool races_alike(const struct races *races, object_id object, object_id other);

/* Leaves out the situations in which no other thread exists. */
set_id situations_in_company(const struct order *order, set_id situations);

#endif
