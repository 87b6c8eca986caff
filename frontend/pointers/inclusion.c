/* Propagates in waves. Whenever the work done matches the size of the graph, its cycles are merged,
 * so that collapsing never costs more than propagation does. */
#include "frontend/pointers/inclusion.h"

enum { WORK_PER_COLLAPSE = 2 };

cell_id inclusion_cells(struct inclusion *system, uint32_t count)
{
    const cell_id first = system->cells.count;
    RESERVE(system->pool, system->cells, (size_t)first + count);
    for (cell_id cell = first; cell < first + count; cell++)
        system->cells.at[cell] = (struct cell){EMPTY, EMPTY, NONE, NONE, cell, false};
    system->cells.count += count;
    return first;
}

static cell_id leader_of(struct inclusion *system, cell_id cell)
{
    struct cell *cells = system->cells.at;
    while (cells[cell].leader != cell)
        cell = cells[cell].leader = cells[cells[cell].leader].leader;
    return cell;
}

static void wake(struct inclusion *system, cell_id cell)
{
    if (!system->cells.at[cell].is_pending)
        PUSH(system->pool, system->pending, cell);
    system->cells.at[cell].is_pending = true;
}

void inclusion_add(struct inclusion *system, cell_id id, set_id members)
{
    if (!members)
        return;
    id = leader_of(system, id);
    struct cell *cell = &system->cells.at[id];
    members = set_union(system->sets, cell->members, members);
    if (members != cell->members) {
        cell->members = members;
        wake(system, id);
    }
}

void inclusion_edge(struct inclusion *system, cell_id from, cell_id to)
{
    from = leader_of(system, from);
    to = leader_of(system, to);
    struct cell *cell = &system->cells.at[from];
    /* Other repeats go when cycles are next collapsed. */
    if (from == to || (cell->first_edge != NONE && system->edges.at[cell->first_edge].to == to))
        return;
    cell->first_edge = PUSH(system->pool, system->edges, (struct pair){cell->first_edge, to});
    system->work++;
    inclusion_add(system, to, cell->sent);
}

void inclusion_watch(struct inclusion *system, cell_id id, struct watch watch)
{
    struct cell *cell = &system->cells.at[leader_of(system, id)];
    cell->first_watch =
        PUSH(system->pool, system->watchers, (struct watcher){watch, cell->first_watch});
    if (cell->sent)
        PUSH(system->pool, system->late, (struct late_watch){watch, cell->sent});
}

set_id inclusion_members(struct inclusion *system, cell_id cell)
{
    return system->cells.at[leader_of(system, cell)].members;
}

static void send(struct inclusion *system, cell_id id)
{
    struct cell *cell = &system->cells.at[id];
    cell->is_pending = false;
    if (cell->leader != id || cell->members == cell->sent)
        return;
    const set_id members = cell->members, arrived = set_minus(system->sets, members, cell->sent);
    const uint32_t first_watch = cell->first_watch;
    cell->sent = members;
    /* Whole sets go along edges: equal ones are then recognised by their ids. */
    for (uint32_t edge = cell->first_edge; edge != NONE; edge = system->edges.at[edge].from) {
        inclusion_add(system, system->edges.at[edge].to, members);
        system->work++;
    }
    for (uint32_t at = first_watch; at != NONE; at = system->watchers.at[at].next)
        system->notify(system->context, system->watchers.at[at].watch, arrived);
    task_tick(pool_task(system->pool));
}

static void merge(struct inclusion *system, cell_id into, cell_id id)
{
    struct cell *leader = &system->cells.at[into], *cell = &system->cells.at[id];
    cell->leader = into;
    leader->members = set_union(system->sets, leader->members, cell->members);
    leader->sent = set_intersect(system->sets, leader->sent, cell->sent);
    for (uint32_t at = cell->first_watch, next; at != NONE; at = next) {
        next = system->watchers.at[at].next;
        system->watchers.at[at].next = leader->first_watch;
        leader->first_watch = at;
    }
}

/* Rebuilds the edges between leaders, without repeats. */
static void relink(struct inclusion *system, struct pool *scratch, pairs *edges)
{
    for (uint32_t i = 0; i < edges->count; i++)
        edges->at[i] =
            (struct pair){leader_of(system, edges->at[i].from), leader_of(system, edges->at[i].to)};
    const struct rows graph = rows_from(scratch, system->cells.count, edges, false);
    cell_id *source = new_nones(scratch, system->cells.count);
    system->edges.count = 0;
    for (cell_id from = 0; from < system->cells.count; from++) {
        struct cell *cell = &system->cells.at[from];
        cell->first_edge = NONE;
        FOR_ROW (to, &graph, from) {
            if (to != from && source[to] != from)
                cell->first_edge =
                    PUSH(system->pool, system->edges, (struct pair){cell->first_edge, to});
            source[to] = from;
        }
    }
}

/* Merges cycles, and queues the cells that have news in topological order. */
static void collapse(struct inclusion *system)
{
    struct pool *scratch = pool_new(pool_task(system->pool));
    const uint32_t count = system->cells.count;
    pairs edges = {0};
    for (cell_id from = 0; from < count; from++)
        for (uint32_t at = system->cells.at[from].first_edge; at != NONE;
             at = system->edges.at[at].from)
            PUSH(scratch, edges, (struct pair){from, leader_of(system, system->edges.at[at].to)});
    const struct rows graph = rows_from(scratch, count, &edges, false);
    const struct components cycles = graph_components(scratch, &graph);
    for (uint32_t i = 1; i < count; i++)
        if (cycles.of[cycles.nodes[i]] == cycles.of[cycles.nodes[i - 1]])
            merge(system, leader_of(system, cycles.nodes[i - 1]), cycles.nodes[i]);
    relink(system, scratch, &edges);
    system->pending.count = 0;
    for (uint32_t i = count; i-- > 0;) {
        struct cell *cell = &system->cells.at[cycles.nodes[i]];
        cell->is_pending = false;
        if (cell->leader == cycles.nodes[i] && cell->members != cell->sent)
            wake(system, cycles.nodes[i]);
    }
    system->work = 0;
    system->collapsed_edges = system->edges.count;
    pool_free(scratch);
}

void inclusion_solve(struct inclusion *system)
{
    for (uint32_t taken = 0;;) {
        if (system->late.count > 0) {
            const struct late_watch late = POP(system->late);
            system->notify(system->context, late.watch, late.missed);
        } else if (taken == system->pending.count) {
            system->pending.count = 0;
            return;
        } else if (system->work >
                   WORK_PER_COLLAPSE * ((uint64_t)system->cells.count + system->collapsed_edges)) {
            collapse(system);
            taken = 0;
        } else {
            send(system, system->pending.at[taken++]);
        }
    }
}
