/* Solves a may gen/kill problem for the whole concurrent program.
 *
 * A fact holds at a point if one thread brings it there, alone or along creates and joins, or if a
 * parallel thread generates it and the two can interleave without killing it. */
#ifndef ACQHIST_ENGINE_H
#define ACQHIST_ENGINE_H

#include "acqhist/order.h"
#include "core/genkill.h"

/* "First" and "then" follow the problem's direction throughout. */
struct engine_problem {
    struct sets *sets;
    bool is_backward;
    bool is_sequential;         /* leave the composer out */
    struct transfer *transfers; /* by operation; the engine overwrites them */
    set_id shared;              /* facts that cross threads; each thread has its own of the rest */
    set_id own;                 /* shared facts that only the thread that asks can kill */
    set_id boundary;            /* hold where the program starts, or where a thread ends */
    /* Optional: the facts about objects. With it, those are about the focus alone. */
    set_id (*about)(void *context, set_id objects);
    /* Those about one of them and no other object. */
    set_id (*only_about)(void *context, set_id objects);
    void *context;
    const bool *kills_replaced; /* by operation: it kills the facts about what it surely replaces */
};

struct engine;

struct engine *engine_solve(struct pool *pool, const struct order *order,
                            const struct engine_problem *problem);

/* The facts among `wanted` (NO_SET: all) that flow into an operation. */
set_id engine_facts(struct engine *engine, op_id op, set_id wanted);

/* Those that another thread generated. The first call costs a further solve. */
set_id engine_foreign_facts(struct engine *engine, op_id op, set_id wanted);

/* Those that the asking thread itself generated. The first call costs a further solve. */
set_id engine_own_facts(struct engine *engine, op_id op, set_id wanted);

/* The threads in which one of some facts may flow into an operation of a synchronising instance. */
set_id engine_threads_with(struct engine *engine, op_id op, set_id facts);

/* The CPU seconds that engine_solve spent on interference. */
double engine_interference_seconds(const struct engine *engine);

/* Replaces each transfer of a block by that of the operations before it, and gives the block's. */
struct transfer block_transfer(const struct resolved *program, struct sets *sets, block_id block,
                               bool is_backward, struct transfer *transfers);

#endif
