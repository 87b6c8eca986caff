/* lf_find_deadlocks: cycles of locks, joins that hold up their own thread, and locks left held. */
#include "acqhist/deadlocks.h"

#include "analyses/faults/findings.h"
#include "analyses/faults/refute.h"

enum { MOST_STEPS_BACK = 64 };

struct finder {
    lf_findings *findings;
    const struct order *order;
    const struct paths *paths;
    const struct resolved *program;
    struct pool *pool;
    set_id excluded;
    const struct wait *waits;
    uint32_t wait_count;
    struct map listed; /* sites, by finding and step */
    struct map index;  /* findings, by step and lock */
    struct map walked; /* nodes, by lock */
};

static const struct lock_state *locks_in(const struct finder *finder, situation_id situation)
{
    return lock_state(&finder->paths->histories, finder->order->situations.at[situation].state);
}

/* Lists a step once, unless `is_needed` for a thread of its own. */
static void add_site(struct finder *finder, uint32_t finding, op_id op, object_id object,
                     situation_id situation, bool is_needed)
{
    uint32_t *listed =
        map_at(finder->pool, &finder->listed, pair_key(finding, finder->program->ops.at[op].step));
    if (*listed == NONE || is_needed)
        finding_add_site(finder->findings, &finder->findings->all.at[finding], op, object,
                         situation);
    *listed = true;
}

static object_id wanted_of(const struct finder *finder, const struct wait *wait, set_id locks)
{
    struct sets *sets = finder->program->sets;
    return set_first(sets, set_meets(sets, wait->wants, locks)
                               ? set_intersect(sets, wait->wants, locks)
                               : wait->wants);
}

static void add_cycle(struct finder *finder, const struct cycle *cycle)
{
    const uint32_t finding = finder->findings->all.count;
    findings_add(finder->findings, LF_DEADLOCK, NO_OBJECT)->locks = cycle->locks;
    for (uint32_t i = 0; i < cycle->example.count; i++) {
        const struct wait *wait = &finder->waits[cycle->example.at[i]];
        add_site(finder, finding, wait->ops.at[0], wanted_of(finder, wait, cycle->locks),
                 wait->situation, true);
    }
    FOR_SET (index, finder->program->sets, cycle->waits) {
        const struct wait *wait = &finder->waits[index];
        for (uint32_t i = 0; i < wait->ops.count; i++)
            add_site(finder, finding, wait->ops.at[i], wanted_of(finder, wait, cycle->locks),
                     wait->situation, false);
    }
    const sites *listed = &finder->findings->all.at[finding].sites;
    if (listed->count > 0)
        listed->at[0].partner = cycle->example.count;
}

/* The finding for a lock at an operation; a new one has that as its first site. */
static uint32_t finding_at(struct finder *finder, lf_finding_kind kind, op_id op, object_id lock,
                           situation_id situation)
{
    uint32_t *known =
        map_at(finder->pool, &finder->index,
               pair_key(finder->program->ops.at[op].step, 2 * lock + (kind == LF_LOCK_LEAK)));
    if (*known != NONE)
        return *known;
    const uint32_t finding = *known = finder->findings->all.count;
    findings_add(finder->findings, kind, lock)->locks = set_of(finder->program->sets, lock);
    add_site(finder, finding, op, lock, situation, true);
    return finding;
}

static void check_join(struct finder *finder, node_id node)
{
    const struct order *order = finder->order;
    const op_id join = block_op(finder->program, finder->paths->nodes.at[node].block, 0);
    const situation_id situation = order->situation[node];
    const set_id threads =
        order->joins[node] ? order->joins[node] : finder->program->ops.at[join].target;
    if (finder->program->ops.at[join].flags & (IS_TRY | IS_IMPLICIT) ||
        set_has(finder->program->sets, finder->excluded, join))
        return;
    for (uint32_t i = 0; i < finder->wait_count; i++) {
        const struct wait *wait = &finder->waits[i];
        const thread_id thread =
            order->phases.at[order->situations.at[wait->situation].phase].thread;
        if ((threads ? !set_has(finder->program->sets, threads, thread) : thread == 0) ||
            !wait_is_blocked_by(order, wait, order->situations.at[situation].state) ||
            !situations_compatible(order, situation, wait->situation))
            continue;
        const object_id lock = wanted_of(finder, wait, locks_in(finder, situation)->maybe);
        const uint32_t finding = finding_at(finder, LF_JOIN_DEADLOCK, join, lock, situation);
        for (uint32_t j = 0; j < wait->ops.count; j++)
            add_site(finder, finding, wait->ops.at[j], lock, wait->situation, false);
    }
}

/* Follows links back from a thread's end to the returns and exits in the source that lead to it. */
static void check_end(struct finder *finder, node_id node, object_id lock, uint32_t steps)
{
    const struct paths *paths = finder->paths;
    const struct path_node *at = &paths->nodes.at[node];
    const op_id last =
        block_op(finder->program, at->block, finder->program->blocks.at[at->block].count - 1);
    const struct op *op = &finder->program->ops.at[last];
    uint32_t *is_seen = map_at(finder->pool, &finder->walked, pair_key(node, lock));
    if (*is_seen != NONE || steps == MOST_STEPS_BACK ||
        set_has(finder->program->sets, finder->excluded, last))
        return;
    *is_seen = true;
    if (op->step != NO_STEP && last != finder->program->instances.at[op->instance].exit) {
        finding_at(finder, LF_LOCK_LEAK, last, lock, finder->order->situation[node]);
        return;
    }
    FOR_ROW (index, &paths->in, node) {
        const struct link *link = &paths->links.at[index];
        const bool is_inside =
            link->exit != NO_NODE && paths->nodes.at[link->exit].before != NO_STATE;
        check_end(finder, is_inside ? link->exit : link->from, lock, steps + 1);
    }
}

static void find_all(struct finder *finder)
{
    const struct paths *paths = finder->paths;
    const struct resolved *program = finder->program;
    const waits all = find_waits(finder->pool, finder->order, finder->excluded);
    const cycles found = find_cycles(finder->pool, finder->order, &all);
    finder->waits = all.at;
    finder->wait_count = all.count;
    for (uint32_t i = 0; i < found.count; i++)
        add_cycle(finder, &found.at[i]);
    for (node_id node = 0; node < paths->nodes.count; node++)
        if (paths->nodes.at[node].before != NO_LOCKS && paths->nodes.at[node].before != NO_STATE &&
            node_head(paths, node)->action == DO_JOIN)
            check_join(finder, node);
    for (thread_id thread = 0; thread < program->threads.count; thread++) {
        /* A caller from outside has not ended: it may come back to release the lock. */
        if (thread > 0 && program->ops.at[program->threads.at[thread].create].flags & IS_CALLBACK)
            continue;
        FOR_ROW (end, &paths->ends, thread)
            FOR_SET (lock, program->sets,
                     lock_state(&paths->histories, paths->nodes.at[end].before)->maybe)
                check_end(finder, end, lock, 0);
    }
}

/* The operations of the findings that the values prove unreachable. */
static set_id find_refuted(const struct finder *finder)
{
    struct sets *sets = finder->program->sets;
    ids ops = {0}, refuted = {0};
    for (uint32_t i = 0; i < finder->findings->all.count; i++)
        for (uint32_t j = 0; j < finder->findings->all.at[i].sites.count; j++)
            PUSH(finder->pool, ops, finder->findings->all.at[i].sites.at[j].op);
    if (ops.count == 0 || !finder->findings->program->resolver)
        return EMPTY;
    ops.count = sort_unique(ops.at, ops.count);
    const struct refutation *refutation =
        refutation_new(finder->findings->program, finder->pool, &ops);
    for (uint32_t i = 0; i < ops.count; i++)
        if (refutation_excludes(refutation, ops.at[i]))
            PUSH(finder->pool, refuted, ops.at[i]);
    return set_from(sets, refuted.at, refuted.count);
}

static lf_findings *find_deadlocks(lf_program *program)
{
    double since = task_cpu_seconds();
    const struct finder start = {.findings = findings_new(program),
                                 .order = program->order,
                                 .paths = program->paths,
                                 .program = &program->resolved,
                                 .pool = pool_new(&program->task)};
    struct finder finder = start;
    task_progress(&program->task, "deadlocks", 0, 0);
    find_all(&finder);
    const set_id refuted = find_refuted(&finder);
    if (refuted) {
        finder = start;
        finder.excluded = refuted;
        finder.findings->all.count = 0;
        find_all(&finder);
    }
    pool_free(start.pool);
    findings_sort(start.findings);
    program_time(program, "deadlocks", &since);
    return start.findings;
}

lf_findings *lf_find_deadlocks(lf_program *program, lf_error *error)
{
    GUARD(program, error, NULL);
    return find_deadlocks(program);
}
