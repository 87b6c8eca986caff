/* lf_find_deadlocks: cycles of locks, joins that hold up their own thread, and locks left held. */
#include "acqhist/suspensions.h"
#include "analyses/faults/findings.h"
#include "analyses/faults/refute.h"

enum { MOST_STEPS_BACK = 64, MOST_WRAPPERS = 4 };

struct repeat {
    uint32_t finding;
    struct site site;
};

struct finder {
    lf_findings *findings;
    const struct order *order;
    const struct paths *paths;
    const struct resolved *program;
    struct pool *pool;
    set_id excluded;
    const struct wait *waits;
    struct map listed;       /* sites, by finding and step */
    struct map index;        /* findings, by step and lock */
    struct map walked;       /* nodes, by lock */
    struct interner wrapped; /* a finding, a lock call and a call of its wrapper */
    const set_id *released;  /* by instance, with its callees */
    VEC(struct repeat) repeats;
};

static const struct lock_state *locks_in(const struct finder *finder, situation_id situation)
{
    return lock_state(&finder->paths->histories, finder->order->situations.at[situation].state);
}

static set_id *find_released(struct pool *pool, const struct resolved *program)
{
    set_id *released = NEW(pool, set_id, program->instances.count);
    ids changed = {0};
    for (block_id block = 0; block < program->blocks.count; block++) {
        const struct op *op = block_head(program, block);
        if (op->action != DO_RELEASE || op->flags & IS_WAIT)
            continue;
        released[op->instance] = set_union(program->sets, released[op->instance], op->objects);
        PUSH(pool, changed, op->instance);
    }
    while (changed.count > 0) {
        const instance_id callee = POP(changed);
        FOR_ROW (call, &program->callers, callee) {
            set_id *locks = &released[program->ops.at[call].instance];
            if (!set_within(program->sets, released[callee], *locks))
                PUSH(pool, changed, program->ops.at[call].instance);
            *locks = set_union(program->sets, *locks, released[callee]);
        }
    }
    return released;
}

/* A wait on its way out of its wrappers. */
struct climb {
    uint32_t finding;
    struct site site;
    set_id held;     /* the thread must hold one of these, if there are any */
    bool is_example; /* one way is wanted, for a thread of its own, even if its step is listed */
    node_id way[MOST_WRAPPERS + 1];
};

/* Lists a lock call once for each call of its wrappers, with the repeats last. */
static void list_wait(struct finder *finder, struct climb *climb, uint32_t count)
{
    lf_findings *findings = finder->findings;
    const uint32_t key[] = {climb->finding, climb->site.step,
                            node_head(finder->paths, climb->way[count - 1])->step};
    const uint32_t known = finder->wrapped.items.count;
    uint32_t *is_listed =
        map_at(finder->pool, &finder->listed, pair_key(climb->finding, climb->site.step));
    struct site site = climb->site;
    if (intern(finder->pool, &finder->wrapped, key, sizeof key) != known && !climb->is_example)
        return;
    site.way = (lf_list){pool_copy(findings->pool, climb->way, count, sizeof *climb->way), count};
    site.held = climb->held;
    site.is_repeat = *is_listed != NONE && !climb->is_example;
    if (site.is_repeat)
        PUSH(finder->pool, finder->repeats, (struct repeat){climb->finding, site});
    else
        PUSH(findings->pool, findings->all.at[climb->finding].sites, site);
    *is_listed = true;
}

/* A wrapper takes a lock, and neither it nor its callees release that. Recursion is at most
 * MOST_WRAPPERS deep. */
static void climb_wrappers(struct finder *finder, struct climb *climb, uint32_t count)
{
    struct paths *paths = finder->order->paths;
    const struct resolved *program = finder->program;
    const context_id context = paths->nodes.at[climb->way[count - 1]].context;
    bool has_caller = false;
    if (count <= MOST_WRAPPERS && !(program->ops.at[climb->site.op].flags & IS_WAIT && count > 1) &&
        !set_meets(program->sets, finder->released[paths->contexts.at[context].instance],
                   program->ops.at[climb->site.op].objects)) {
        const set_id inside =
            lock_state(&paths->histories, paths->nodes.at[climb->way[count - 1]].before)->maybe;
        FOR_ROW (call, &paths->callers, context) {
            const set_id outside = lock_state(&paths->histories, node_state(paths, call))->maybe;
            if (node_head(paths, call)->step == NO_STEP ||
                (climb->held &&
                 !set_meets(program->sets, climb->held, set_union(program->sets, inside, outside))))
                continue;
            has_caller = true;
            climb->way[count] = call;
            climb_wrappers(finder, climb, count + 1);
            if (climb->is_example)
                return;
        }
    }
    if (!has_caller)
        list_wait(finder, climb, count);
}

/* With `is_example`, lists one way to wait, for a thread of its own. */
static void add_wait(struct finder *finder, uint32_t finding, const struct wait *wait,
                     object_id lock, bool is_example)
{
    const struct finding *about = &finder->findings->all.at[finding];
    struct climb climb = {
        finding, .held = about->kind == LF_DEADLOCK && !about->detail ? about->locks : EMPTY,
        .is_example = is_example};
    for (uint32_t i = 0; i < wait->ops.count; i++) {
        const struct op *op = &finder->program->ops.at[wait->ops.at[i]];
        climb.site = (struct site){
            .op = wait->ops.at[i], .step = op->step, .object = lock, .situation = wait->situation};
        FOR_ROW (node, &finder->paths->of_block, op->block) {
            if (finder->order->situation[node] != wait->situation ||
                node_lock(finder->paths, node) != wait->name)
                continue;
            climb.way[0] = node;
            climb_wrappers(finder, &climb, 1);
            if (is_example)
                return;
        }
    }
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
        add_wait(finder, finding, wait, wanted_of(finder, wait, cycle->locks), true);
    }
    FOR_SET (index, finder->program->sets, cycle->waits)
        add_wait(finder, finding, &finder->waits[index],
                 wanted_of(finder, &finder->waits[index], cycle->locks), false);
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
    finding_add_site(finder->findings, &finder->findings->all.at[finding], op, lock, situation);
    return finding;
}

/* The first lock of a suspended thread that one of its cycles' waits wants. */
static object_id lock_of(const struct finder *finder, const struct suspension *suspension)
{
    struct sets *sets = finder->program->sets;
    set_id wanted = EMPTY;
    FOR_SET (wait, sets, suspension->waits)
        wanted = set_union(sets, wanted, finder->waits[wait].wants);
    return set_first(sets,
                     set_intersect(sets, wanted, locks_in(finder, suspension->situation)->maybe));
}

/* A join has a finding for each lock that it holds up. All others share one for each. */
static void add_suspension(struct finder *finder, const struct suspension *suspension)
{
    struct sets *sets = finder->program->sets;
    const set_id held = locks_in(finder, suspension->situation)->maybe;
    const bool is_join =
        suspension->op != NO_OP && finder->program->ops.at[suspension->op].action == DO_JOIN;
    FOR_SET (index, sets, suspension->waits) {
        const struct wait *wait = &finder->waits[index];
        const object_id wanted = wanted_of(finder, wait, held),
                        lock = set_has(sets, held, wanted) ? wanted : lock_of(finder, suspension);
        uint32_t finding = map_get(&finder->index, pair_key(NO_STEP, lock));
        if (is_join) {
            finding =
                finding_at(finder, LF_JOIN_DEADLOCK, suspension->op, lock, suspension->situation);
        } else if (finding == NONE) {
            finding = finder->findings->all.count;
            map_put(finder->pool, &finder->index, pair_key(NO_STEP, lock), finding);
            findings_add(finder->findings, LF_DEADLOCK, NO_OBJECT)->detail =
                suspension->op == NO_OP
                    ? "a signal handler waits for a lock of the thread that it has interrupted"
                    : pool_format(finder->findings->pool,
                                  "the outside code that is called at %s:%u, with a lock held, may "
                                  "call back",
                                  op_place(finder->findings->program, suspension->op).file,
                                  op_place(finder->findings->program, suspension->op).line);
        }
        set_id *locks = &finder->findings->all.at[finding].locks;
        if (!is_join)
            *locks = set_add(sets, set_add(sets, *locks, lock), wanted);
        add_wait(finder, finding, wait, wanted, false);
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
    for (uint32_t i = 0; i < found.count; i++)
        add_cycle(finder, &found.at[i]);
    const suspensions suspended =
        find_suspensions(finder->pool, finder->order, &all, finder->excluded);
    for (uint32_t i = 0; i < suspended.count; i++)
        add_suspension(finder, &suspended.at[i]);
    for (uint32_t i = 0; i < finder->repeats.count; i++)
        PUSH(finder->findings->pool, finder->findings->all.at[finder->repeats.at[i].finding].sites,
             finder->repeats.at[i].site);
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
    struct pool *pool = pool_new(&program->task);
    const struct finder start = {.findings = findings_new(program),
                                 .order = program->order,
                                 .paths = program->paths,
                                 .program = &program->resolved,
                                 .pool = pool,
                                 .released = find_released(pool, &program->resolved)};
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
