/* Rows, components and reachability. */
#include "core/graph.h"

static struct rows new_rows(struct pool *pool, uint32_t count, uint32_t size)
{
    return (struct rows){NEW(pool, uint32_t, (size_t)count + 2), NEW(pool, uint32_t, size), count};
}

/* Sizes are counted at start[row + 2], so that filling through start[row + 1] leaves the starts. */
static void sum_sizes(struct rows *rows)
{
    for (uint32_t row = 0; row < rows->count; row++)
        rows->start[row + 2] += rows->start[row + 1];
}

struct rows rows_from(struct pool *pool, uint32_t count, const pairs *list, bool is_reversed)
{
    struct rows rows = new_rows(pool, count, list->count);
    for (uint32_t i = 0; i < list->count; i++)
        rows.start[(is_reversed ? list->at[i].to : list->at[i].from) + 2]++;
    sum_sizes(&rows);
    for (uint32_t i = 0; i < list->count; i++) {
        const struct pair pair = list->at[i];
        rows.at[rows.start[(is_reversed ? pair.to : pair.from) + 1]++] =
            is_reversed ? pair.from : pair.to;
    }
    return rows;
}

struct rows rows_reversed(struct pool *pool, const struct rows *rows)
{
    const uint32_t size = rows->start[rows->count];
    struct rows reversed = new_rows(pool, rows->count, size);
    for (uint32_t i = 0; i < size; i++)
        reversed.start[rows->at[i] + 2]++;
    sum_sizes(&reversed);
    for (uint32_t from = 0; from < rows->count; from++)
        FOR_ROW (to, rows, from)
            reversed.at[reversed.start[to + 1]++] = from;
    return reversed;
}

/* The state of Tarjan's algorithm. */
struct search {
    const struct rows *graph;
    struct components found;
    uint32_t *number, *low, *cursor, *path, *open;
    uint32_t numbered, depth, open_count, closed;
};

static void enter(struct search *search, uint32_t node)
{
    search->number[node] = search->low[node] = ++search->numbered;
    search->cursor[node] = search->graph->start[node];
    search->path[search->depth++] = search->open[search->open_count++] = node;
}

static void leave(struct search *search, uint32_t node)
{
    struct components *found = &search->found;
    if (--search->depth > 0) {
        uint32_t *low = &search->low[search->path[search->depth - 1]];
        *low = MIN(*low, search->low[node]);
    }
    if (search->low[node] != search->number[node])
        return;
    const bool has_several = search->open[search->open_count - 1] != node;
    for (uint32_t member = NONE; member != node;) {
        member = search->open[--search->open_count];
        found->of[member] = found->count;
        found->is_cyclic[member] |= has_several;
        found->nodes[search->closed++] = member;
    }
    found->count++;
}

struct components graph_components(struct pool *pool, const struct rows *graph)
{
    const size_t count = graph->count;
    struct pool *scratch = pool_new(pool_task(pool));
    uint32_t *space = NEW(scratch, uint32_t, 5 * count);
    struct search search = {
        .graph = graph,
        .found = {new_nones(pool, count), NEW(pool, uint32_t, count), NEW(pool, bool, count), 0},
        .number = space,
        .low = space + count,
        .cursor = space + 2 * count,
        .path = space + 3 * count,
        .open = space + 4 * count,
    };
    for (uint32_t root = 0; root < count; root++) {
        if (!search.number[root])
            enter(&search, root);
        while (search.depth > 0) {
            const uint32_t node = search.path[search.depth - 1];
            if (search.cursor[node] == graph->start[node + 1]) {
                leave(&search, node);
                continue;
            }
            const uint32_t next = graph->at[search.cursor[node]++];
            search.found.is_cyclic[node] |= next == node;
            if (!search.number[next])
                enter(&search, next);
            else if (search.found.of[next] == NONE)
                search.low[node] = MIN(search.low[node], search.number[next]);
        }
    }
    pool_free(scratch);
    return search.found;
}

void graph_spread(struct pool *pool, const struct rows *graph, bool *marks)
{
    uint32_t *stack = pool_resize(pool, NULL, graph->count * sizeof *stack), depth = 0;
    for (uint32_t node = 0; node < graph->count; node++)
        if (marks[node])
            stack[depth++] = node;
    while (depth > 0) {
        const uint32_t node = stack[--depth];
        FOR_ROW (next, graph, node) {
            if (!marks[next])
                stack[depth++] = next;
            marks[next] = true;
        }
    }
    pool_drop(pool, stack);
}

struct worklist worklist_new(struct pool *pool, uint32_t count)
{
    const uint32_t summary_count = count / 4096 + 1;
    return (struct worklist){NEW(pool, uint64_t, count / 64 + 1),
                             NEW(pool, uint64_t, summary_count), summary_count, summary_count};
}
