/* A solver for inclusion constraints on sets, by difference propagation with cycles collapsed.
 * It knows nothing of C: other rules watch cells, and add constraints as members arrive. */
#ifndef FRONTEND_POINTERS_INCLUSION_H
#define FRONTEND_POINTERS_INCLUSION_H

#include "core/graph.h"
#include "core/set.h"

INDEX_TYPE(cell_id, NO_CELL);

/* The client's words; `kind` chooses what `notify` does. */
struct watch {
    uint32_t kind, operand;
    cell_id other;
    uint32_t cause;
};

struct cell {
    set_id members, sent;
    uint32_t first_edge, first_watch;
    cell_id leader; /* itself, unless it was merged into a cycle */
    bool is_pending;
};

struct inclusion {
    struct pool *pool;
    struct sets *sets;
    /* Told of each member of a watched cell at least once. */
    void (*notify)(void *context, struct watch watch, set_id arrived);
    void *context;
    VEC(struct cell) cells;
    VEC(struct pair) edges; /* the next edge of the same cell, and the target */
    VEC(struct watcher {
        struct watch watch;
        uint32_t next;
    })
    watchers;
    VEC(struct late_watch {
        struct watch watch;
        set_id missed;
    })
    late;
    uint32_t collapsed_edges; /* as cycles were last collapsed */
    ids pending;
    uint64_t work; /* since cycles were last collapsed */
};

cell_id inclusion_cells(struct inclusion *system, uint32_t count);
void inclusion_add(struct inclusion *system, cell_id cell, set_id members);
void inclusion_edge(struct inclusion *system, cell_id from, cell_id to);
void inclusion_watch(struct inclusion *system, cell_id cell, struct watch watch);
set_id inclusion_members(struct inclusion *system, cell_id cell);

/* Propagates until nothing changes. */
void inclusion_solve(struct inclusion *system);

#endif
