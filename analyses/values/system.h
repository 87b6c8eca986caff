/* A demand-driven solver for side-effecting constraint systems.
 *
 * After Seidl, Vene and Müller-Olm, "Global Invariants for Analyzing Multi-threaded Applications".
 * An unknown comes into being when something first reads it or contributes to it. Its value is the
 * join of the latest contribution from each origin, so a value can shrink again after widening.
 * An unknown is a disjunction: it has one part for each key that contributions bring, up to a
 * limit.
 *
 * On success, every contribution computed from the final values is within its target. That holds
 * whether or not the equations are monotonic. */
#ifndef ANALYSES_VALUES_SYSTEM_H
#define ANALYSES_VALUES_SYSTEM_H

#include "core/table.h"

INDEX_TYPE(unknown_id, NO_UNKNOWN);

/* Values are opaque, and NULL is the least. The operations never see NULL, and give new values. */
struct equations {
    void *context;
    void *(*copy)(void *context, const void *value);
    void (*release)(void *context, void *value);
    bool (*within)(void *context, const void *part, const void *whole);
    void *(*join)(void *context, const void *a, const void *b);
    /* `next` includes `old`, which has been widened `times` before. */
    void *(*widen)(void *context, const void *old, const void *next, uint32_t times);
    /* Makes the contributions that follow from one part of an unknown. False gives up. */
    bool (*evaluate)(void *evaluator, unknown_id unknown, const void *value);
    void *evaluator;
    uint32_t delay;      /* how often a value may grow before it is widened */
    uint32_t narrowings; /* how often a widened value may shrink */
};

struct unknown_traits {
    uint64_t rank;      /* the lowest is evaluated first */
    uint32_t max_parts; /* at least 1 */
    bool is_global;     /* updated only when nothing else is left to do */
};

struct system;

struct system *system_new(struct pool *pool, const struct equations *equations);
unknown_id system_add(struct system *system, struct unknown_traits traits);

/* Contributes a value, and takes it over. Every cycle of dependence needs a contribution that
 * `closes_cycle`: one to an unknown that is global, or whose rank is no higher than its origin's.
 */
void system_give(struct system *system, unknown_id target, uint32_t key, void *value,
                 bool closes_cycle);

/* Gives the parts of an unknown in turn, and then NULL; `cursor` starts as 0. The part that is
 * being evaluated will be evaluated again when they change. */
const void *system_read(struct system *system, unknown_id id, uint32_t *cursor);

/* False if an evaluation gave up. */
bool system_run(struct system *system);

/* Evaluates each part of the solution once more, and discards the contributions. */
void system_replay(struct system *system);

#endif
