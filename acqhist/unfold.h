/* One attempt at the path graph, within budgets. Private to acqhist/. */
#ifndef ACQHIST_UNFOLD_H
#define ACQHIST_UNFOLD_H

#include "acqhist/paths.h"

struct unfold_budget {
    uint32_t states;     /* at one block of a context, before they are widened */
    uint32_t vague;      /* of those, that differ only in vague holds, before they are merged */
    uint32_t contexts;   /* of one instance in one thread, likewise */
    uint64_t work;       /* arrivals at blocks, after which both are cut, and so again */
    bool gives_up;       /* at that point, instead */
    uint64_t focus_work; /* after which no further path follows the focus */
};

enum {
    FOCUS_LOST = 1 << 5,
    LOCK_MATCHED = 1 << 6,
    LOCK_WIDENED = 1 << 7
}; /* beside enum lock_trouble */

/* Fills nodes, contexts, links and roots in the order of discovery, and `trouble` by block.
 * False if it gave up. */
bool unfold(struct paths *paths, struct conditions *conditions, struct unfold_budget budget,
            uint8_t *trouble);

/* Renumbers contexts and nodes as paths.h promises, and builds the rows. */
void paths_index(struct paths *paths);

#endif
