/* Normal runs, by sequential data flow. A value is an interned list of runs, one for each far state
 * and segment; where paths meet, a run kills what it kills on both. */
#include "acqhist/runs.h"

#include <stdlib.h>

enum { NO_RUNS = 0, MOST_RUNS = 128 };

enum side { ARRIVING, LEAVING, THROUGH }; /* THROUGH: from a context's entry, for its summary */

struct runs {
    struct domain domain;
    struct pool *pool;
    struct paths *paths;
    const struct gen_kill *problem;
    set_id tracked;
    enum side side;
    uint32_t *values[THROUGH + 1];
    struct interner lists;
    VEC(struct normal_run) draft;
    bool is_coarsened;
};

static struct run_list list_of(const struct runs *runs, uint32_t id)
{
    return (struct run_list){interned_bytes(&runs->lists, id),
                             interned_size(&runs->lists, id) / sizeof(struct normal_run)};
}

static bool goes_before(const struct normal_run *a, const struct normal_run *b)
{
    return a->far != b->far ? a->far < b->far : a->segment > b->segment; /* NO_SEGMENT first */
}

static int compare_runs(const void *a, const void *b)
{
    return goes_before(b, a) - goes_before(a, b);
}

static void merge_draft(struct runs *runs, bool forgets_segments)
{
    struct normal_run *at = runs->draft.at;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < runs->draft.count; i++) {
        struct normal_run *last = kept ? &at[kept - 1] : NULL;
        if (forgets_segments)
            at[i].segment = NO_SEGMENT;
        if (last && last->far == at[i].far &&
            (last->segment == at[i].segment || last->segment == NO_SEGMENT))
            last->killed = set_intersect(runs->problem->sets, last->killed, at[i].killed);
        else
            at[kept++] = at[i];
    }
    runs->draft.count = kept;
}

static uint32_t finish_draft(struct runs *runs)
{
    uint32_t sorted = 1;
    while (sorted < runs->draft.count &&
           !goes_before(&runs->draft.at[sorted], &runs->draft.at[sorted - 1]))
        sorted++;
    if (sorted < runs->draft.count)
        qsort(runs->draft.at, runs->draft.count, sizeof *runs->draft.at, compare_runs);
    merge_draft(runs, false);
    if (runs->draft.count > MOST_RUNS && runs->paths->histories.rivals) {
        merge_draft(runs, true);
        runs->is_coarsened = true;
    }
    const size_t bytes = runs->draft.count * sizeof *runs->draft.at;
    runs->draft.count = 0;
    return intern(runs->pool, &runs->lists, runs->draft.at, bytes);
}

/* Drafts the runs, each made longer at its near end. */
static void extend(struct runs *runs, struct run_list list, segment_id segment, set_id killed)
{
    struct histories *histories = &runs->paths->histories;
    for (uint32_t i = 0; i < list.count; i++) {
        struct normal_run run = list.at[i];
        run.segment = runs->side == LEAVING ? segment_join(histories, segment, run.segment)
                                            : segment_join(histories, run.segment, segment);
        run.killed = set_union(runs->problem->sets, run.killed, killed);
        PUSH(runs->pool, runs->draft, run);
    }
}

static uint32_t join_runs(struct domain *self, uint32_t a, uint32_t b)
{
    struct runs *runs = (struct runs *)self;
    if (a == NO_RUNS || b == NO_RUNS)
        return a | b;
    const struct run_list left = list_of(runs, a), right = list_of(runs, b);
    for (uint32_t i = 0, j = 0; i < left.count || j < right.count;) {
        const bool takes_left =
            j == right.count || (i < left.count && goes_before(&left.at[i], &right.at[j]));
        PUSH(runs->pool, runs->draft, takes_left ? left.at[i++] : right.at[j++]);
    }
    return finish_draft(runs);
}

static uint32_t pass_runs(struct domain *self, node_id id, uint32_t value)
{
    struct runs *runs = (struct runs *)self;
    struct histories *histories = &runs->paths->histories;
    const struct path_node *node = &runs->paths->nodes.at[id];
    const bool is_leaving = runs->side == LEAVING;
    if (node->after == NO_STATE)
        return NONE;
    const state_id near = is_leaving ? node->before : node->after;
    if (!lock_state(histories, near)->held) {
        if (!is_leaving || near == NO_LOCKS)
            return NONE;
        /* Widening may have dropped a lock on the way here, which ends a run as a release does. */
        PUSH(runs->pool, runs->draft, (struct normal_run){near, EMPTY_SEGMENT, EMPTY});
        return finish_draft(runs);
    }
    const struct op *op = node_head(runs->paths, id);
    const set_id killed =
        set_intersect(runs->problem->sets, runs->problem->transfers[id].kill, runs->tracked);
    const bool is_lock = op->action == DO_ACQUIRE || op->action == DO_RELEASE;
    if (!is_lock && !killed)
        return value;
    const segment_id segment =
        is_lock ? segment_of(histories, node->before, op, node_lock(runs->paths, id))
                : EMPTY_SEGMENT;
    extend(runs, list_of(runs, value), segment, killed);
    if (runs->side != THROUGH && op->action == (is_leaving ? DO_RELEASE : DO_ACQUIRE))
        PUSH(runs->pool, runs->draft,
             (struct normal_run){is_leaving ? node->after : node->before, segment, killed});
    return finish_draft(runs);
}

static uint32_t cross_runs(struct domain *self, node_id exit, uint32_t value)
{
    struct runs *runs = (struct runs *)self;
    struct sets *sets = runs->problem->sets;
    if (runs->paths->nodes.at[exit].before == NO_STATE) {
        const set_id killed =
            set_intersect(sets, gen_kill_summary(runs->problem, exit), runs->tracked);
        if (!killed)
            return value;
        extend(runs, list_of(runs, value), EMPTY_SEGMENT, killed);
        return finish_draft(runs);
    }
    const struct run_list summary = list_of(runs, runs->values[THROUGH][exit]);
    const set_id at_exit = set_intersect(sets, runs->problem->transfers[exit].kill, runs->tracked);
    for (uint32_t i = 0; i < summary.count; i++)
        extend(runs, list_of(runs, value), summary.at[i].segment,
               set_union(sets, summary.at[i].killed, at_exit));
    return finish_draft(runs);
}

static struct solver start(struct runs *runs, enum side side, enum stage stage)
{
    runs->side = side;
    return solver_start(pool_task(runs->pool), &runs->paths->network, &runs->domain,
                        runs->values[side], stage, side == LEAVING);
}

static void summarise(struct runs *runs)
{
    const struct paths *paths = runs->paths;
    const struct normal_run nothing_yet = {NO_STATE, EMPTY_SEGMENT, EMPTY};
    const uint32_t seed = intern(runs->pool, &runs->lists, &nothing_yet, sizeof nothing_yet);
    struct solver solver = start(runs, THROUGH, SUMMARISE);
    for (context_id id = 0; id < paths->contexts.count; id++) {
        const state_id state = paths->nodes.at[paths->contexts.at[id].entry].before;
        if (state != NO_STATE && state != NO_LOCKS)
            solver_give(&solver, paths->contexts.at[id].entry, seed);
    }
    solver_finish(&solver);
}

static void solve_side(struct runs *runs, enum side side)
{
    const struct paths *paths = runs->paths;
    for (enum stage stage = ASCEND; stage <= DESCEND; stage++) {
        struct solver solver = start(runs, side, stage);
        for (node_id id = 0; id < paths->nodes.count; id++) {
            const struct path_node *node = &paths->nodes.at[id];
            if (node->after != NO_STATE && (node->before != NO_LOCKS || node->after != NO_LOCKS))
                solver_wake(&solver, id);
        }
        solver_finish(&solver);
    }
}

struct runs *runs_solve(struct pool *pool, struct paths *paths, const struct gen_kill *problem,
                        set_id tracked)
{
    struct runs *runs = NEW(pool, struct runs, 1);
    *runs = (struct runs){.domain = {join_runs, pass_runs, cross_runs, NULL},
                          .pool = pool,
                          .paths = paths,
                          .problem = problem,
                          .tracked = tracked};
    intern(pool, &runs->lists, "", 0);
    for (enum side side = ARRIVING; side <= THROUGH; side++)
        runs->values[side] = NEW(pool, uint32_t, paths->nodes.count);
    summarise(runs);
    solve_side(runs, ARRIVING);
    solve_side(runs, LEAVING);
    if (runs->is_coarsened)
        resolved_doubt(paths->program, APPROXIMATE_BUDGET, paths->lock_edges.at[0].op,
                       "critical sections have too many histories; some are dropped");
    return runs;
}

struct run_list runs_at(struct runs *runs, node_id node, bool is_leaving, bool is_after)
{
    runs->side = is_leaving ? LEAVING : ARRIVING;
    uint32_t value = runs->values[runs->side][node];
    if (is_leaving != is_after)
        value = pass_runs(&runs->domain, node, value);
    return list_of(runs, value == NONE ? NO_RUNS : value);
}
