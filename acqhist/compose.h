/* Thread summaries and the pairwise composer.
 *
 * A summary maps each abstraction of a generating run to the facts that survive it. Threads are
 * summarised by phase, and the summaries of neighbouring phases are merged in a binary tree, so
 * that composing with n parallel threads costs log n. */
#ifndef ACQHIST_COMPOSE_H
#define ACQHIST_COMPOSE_H

#include "acqhist/order.h"

struct composer;

struct composer *composer_new(struct pool *pool, const struct order *order, struct sets *sets);

/* Every offer comes before the first question. */
void composer_offer(struct composer *composer, phase_id phase, struct run run, set_id facts);

/* The facts that some parallel thread can generate while this one makes the run. */
set_id composer_interference(struct composer *composer, phase_id phase, struct run run);

#endif
