/* Finds which threads may be running at each node, by gen/kill problems over threads.
 *
 * A child is *held* while its handle is in a slot, where a join can find it, and *lost* once it is
 * not. Whatever a joined thread leaves running is lost. A thread that is created only once can also
 * be joined by value, from anywhere; it is then *gone*. */
#include "acqhist/order.h"

#include "core/genkill.h"

enum { MOST_ROUNDS = 8 }; /* each learns of one more generation of threads */

struct census {
    struct gen_kill problem;
    struct order *order;
    const struct paths *paths;
    struct resolved *program;
    struct sets *sets;
    struct pool *scratch;
    uint32_t threads;
    ids sites;              /* nodes that create, join or forget */
    set_id *in_slot;        /* by slot: the threads that may be put there */
    set_id *held;           /* by node */
    set_id *facts;          /* by node: t if lost; threads + t unless gone */
    set_id *leaves, *ended; /* by thread, at its end: those still running; those gone */
    set_id *descendants;
    set_id once, parents; /* threads that are created only once; that create others */
    set_id doomed;        /* the facts of the threads that some join may make gone */
};

static set_id union_over(struct sets *sets, const set_id *table, set_id members)
{
    set_id all = EMPTY;
    FOR_SET (member, sets, members)
        all = set_union(sets, all, table[member]);
    return all;
}

static void find_families(struct census *census)
{
    struct order *order = census->order;
    pairs edges = {0};
    for (thread_id child = 0; child < census->threads; child++)
        FOR_ROW (node, &census->paths->creates, child)
            PUSH(census->scratch, edges, (struct pair){node_thread(census->paths, node), child});
    const struct rows children = rows_from(census->scratch, census->threads, &edges, false);
    const struct components groups = graph_components(census->scratch, &children);
    set_id *of_group = NEW(census->scratch, set_id, groups.count);
    for (uint32_t i = 0; i < census->threads; i++) {
        const thread_id thread = groups.nodes[i];
        set_id *family = &of_group[groups.of[thread]];
        *family = set_add(census->sets, *family, thread);
        FOR_ROW (child, &children, thread)
            *family = set_union(census->sets, *family, of_group[groups.of[child]]);
    }
    for (thread_id thread = 0; thread < census->threads; thread++) {
        order->family[thread] = of_group[groups.of[thread]];
        census->descendants[thread] =
            groups.is_cyclic[thread]
                ? order->family[thread]
                : set_minus(census->sets, order->family[thread], set_of(census->sets, thread));
        if (census->descendants[thread])
            census->parents = set_add(census->sets, census->parents, thread);
        if (census->program->threads.at[thread].is_once)
            census->once = set_add(census->sets, census->once, thread);
    }
}

static void find_sites(struct census *census)
{
    const struct resolved *program = census->program;
    for (block_id block = 0; block < program->blocks.count; block++) {
        const struct op *op = block_head(program, block);
        if (op->action != DO_CREATE && op->action != DO_JOIN && !op->forgets)
            continue;
        FOR_ROW (node, &census->paths->of_block, block)
            PUSH(census->scratch, census->sites, node);
        if (op->action == DO_CREATE && op->slot != NONE)
            census->in_slot[op->slot] =
                set_add(census->sets, census->in_slot[op->slot], op->target);
    }
}

static void solve(struct census *census, set_id *facts, set_id at_start)
{
    gen_kill_summarise(&census->problem, census->scratch);
    struct solver solver = gen_kill_start(&census->problem, facts, ASCEND, false);
    solver_finish(&solver);
    solver = gen_kill_start(&census->problem, facts, DESCEND, false);
    solver_give(&solver, census->paths->contexts.at[census->paths->roots[0]].entry, at_start);
    solver_finish(&solver);
}

static void find_held(struct census *census)
{
    struct sets *sets = census->sets;
    for (uint32_t i = 0; i < census->sites.count; i++) {
        const struct op *op = node_head(census->paths, census->sites.at[i]);
        struct transfer *transfer = &census->problem.transfers[census->sites.at[i]];
        transfer->kill = union_over(sets, census->in_slot, op->forgets);
        if (op->slot != NONE && op->action == DO_CREATE)
            transfer->gen = set_of(sets, op->target);
        if (op->slot != NONE && op->action == DO_JOIN)
            transfer->kill = set_union(sets, transfer->kill, census->in_slot[op->slot]);
    }
    if (census->program->slot_count > 0)
        solve(census, census->held, EMPTY);
}

static set_id shifted(struct census *census, set_id threads)
{
    set_id facts = EMPTY;
    FOR_SET (thread, census->sets, threads)
        facts = set_add(census->sets, facts, census->threads + thread);
    return facts;
}

static set_id gone_in(struct census *census, set_id facts)
{
    set_id gone = EMPTY;
    FOR_SET (fact, census->sets, set_minus(census->sets, census->doomed, facts))
        gone = set_add(census->sets, gone, fact - census->threads);
    return gone;
}

static set_id running_in(struct census *census, set_id held, set_id facts)
{
    struct sets *sets = census->sets;
    set_id running = set_union(sets, held, set_minus(sets, facts, census->doomed));
    running = set_union(
        sets, running,
        union_over(sets, census->descendants, set_intersect(sets, held, census->parents)));
    return set_minus(sets, running, gone_in(census, facts));
}

static struct transfer lost_transfer(struct census *census, node_id node)
{
    struct sets *sets = census->sets;
    const struct op *op = node_head(census->paths, node);
    const set_id forgotten =
        set_intersect(sets, census->held[node], union_over(sets, census->in_slot, op->forgets));
    struct transfer transfer = {union_over(sets, census->order->family, forgotten), EMPTY};
    if (op->action == DO_CREATE && op->slot == NONE)
        transfer.gen = set_union(sets, transfer.gen, census->order->family[op->target]);
    if (op->action != DO_JOIN)
        return transfer;
    const set_id by_slot = op->slot == NONE
                               ? EMPTY
                               : set_intersect(sets, census->held[node], census->in_slot[op->slot]);
    const set_id by_value = op->flags & IS_SURE ? op->target : EMPTY;
    const set_id joined = census->order->joins[node] = set_union(sets, by_slot, by_value);
    transfer.gen = set_union(sets, transfer.gen, union_over(sets, census->leaves, by_slot));
    const thread_id only = set_only(sets, joined);
    if (only == NO_THREAD || (!by_value && op->flags & MAY_PASS))
        return transfer;
    set_id gone = census->ended[only];
    if (by_value && !by_slot) {
        const set_id finished = set_minus(sets, census->order->family[only], census->leaves[only]);
        gone = set_union(sets, gone, set_intersect(sets, finished, census->once));
    }
    transfer.kill = shifted(census, gone);
    return transfer;
}

/* A new thread knows which threads its creator knew to be gone. */
static void inherit_gone(struct domain *self, struct solver *solver, node_id node, uint32_t facts)
{
    struct census *census = (struct census *)self;
    const struct paths *paths = census->paths;
    if (solver->stage == DESCEND && node_head(paths, node)->action == DO_CREATE)
        solver_give(solver, paths->contexts.at[paths->roots[node_head(paths, node)->target]].entry,
                    set_intersect(census->sets, facts, census->doomed));
}

/* Updates what each thread leaves behind. True if that changed for one that is joined. */
static bool review_ends(struct census *census)
{
    struct sets *sets = census->sets;
    bool is_changed = false;
    FOR_SET (thread, sets, census->order->joined) {
        set_id leaves = EMPTY, facts = EMPTY;
        if (census->program->threads.at[thread].ends_anywhere ||
            row_size(&census->paths->ends, thread) == 0)
            continue;
        FOR_ROW (end, &census->paths->ends, thread) {
            leaves =
                set_union(sets, leaves, running_in(census, census->held[end], census->facts[end]));
            facts = set_union(sets, facts, census->facts[end]);
        }
        const set_id ended = gone_in(census, facts);
        is_changed |= leaves != census->leaves[thread] || ended != census->ended[thread];
        census->leaves[thread] = leaves;
        census->ended[thread] = ended;
    }
    return is_changed;
}

static void find_lost(struct census *census)
{
    struct order *order = census->order;
    for (uint32_t round = 0; round == 0 || (round < MOST_ROUNDS && review_ends(census)); round++) {
        for (uint32_t i = 0; i < census->sites.count; i++) {
            const node_id node = census->sites.at[i];
            const struct transfer transfer = lost_transfer(census, node);
            census->problem.transfers[node] = transfer;
            census->doomed = set_union(census->sets, census->doomed, transfer.kill);
            order->joined = set_union(census->sets, order->joined, order->joins[node]);
        }
        census->problem.domain.divert = census->doomed ? inherit_gone : NULL;
        census->facts = NEW(census->scratch, set_id, census->paths->nodes.count);
        solve(census, census->facts, census->doomed);
    }
}

struct numbering {
    set_id *earlier; /* by thread: those that may be running when it or an ancestor is created */
    struct interner phases;
    struct map situations;
};

static phase_id phase_of(struct census *census, struct numbering *numbering, thread_id thread,
                         set_id held, set_id facts)
{
    const struct phase phase = {
        thread,
        set_union(census->sets, numbering->earlier[thread], running_in(census, held, facts)),
        gone_in(census, facts)};
    const phase_id id = intern(census->scratch, &numbering->phases, &phase, sizeof phase);
    if (id == census->order->phases.count)
        PUSH(census->paths->pool, census->order->phases, phase);
    return id;
}

static void number_context(struct census *census, struct numbering *numbering,
                           const struct context *context)
{
    struct order *order = census->order;
    struct situation now = {NO_PHASE, NO_STATE};
    for (node_id node = context->entry; node < context->entry + context->count; node++) {
        const struct situation last = now;
        now.state = node_state(order->paths, node);
        if (last.phase == NO_PHASE || census->held[node] != census->held[node - 1] ||
            census->facts[node] != census->facts[node - 1])
            now.phase = phase_of(census, numbering, context->thread, census->held[node],
                                 census->facts[node]);
        order->phase_after[node] = now.phase;
        if (now.phase == last.phase && now.state == last.state) {
            order->situation[node] = order->situation[node - 1];
            continue;
        }
        uint32_t *id =
            map_at(census->scratch, &numbering->situations, pair_key(now.phase, now.state));
        if (*id == NONE)
            *id = PUSH(census->paths->pool, order->situations, now);
        order->situation[node] = *id;
    }
}

static void number_situations(struct census *census)
{
    const struct paths *paths = census->paths;
    struct order *order = census->order;
    struct numbering numbering = {.earlier = NEW(census->scratch, set_id, census->threads)};
    for (thread_id child = 0; child < census->threads; child++) {
        set_id running = EMPTY;
        FOR_ROW (node, &paths->creates, child)
            running = set_union(census->sets, running,
                                running_in(census, census->held[node], census->facts[node]));
        FOR_SET (thread, census->sets, order->family[child])
            numbering.earlier[thread] = set_union(census->sets, numbering.earlier[thread], running);
    }
    for (context_id id = 0; id < paths->contexts.count; id++)
        if (paths->contexts.at[id].thread != NO_THREAD)
            number_context(census, &numbering, &paths->contexts.at[id]);
    for (uint32_t i = 0; i < census->sites.count; i++) {
        const node_id node = census->sites.at[i];
        const struct op *op = node_head(paths, node);
        set_id held = census->held[node];
        if (op->slot != NONE)
            held = op->action == DO_CREATE
                       ? set_add(census->sets, held, op->target)
                       : set_minus(census->sets, held, census->in_slot[op->slot]);
        order->phase_after[node] = phase_of(
            census, &numbering, node_thread(paths, node), held,
            transfer_apply(census->sets, census->problem.transfers[node], census->facts[node]));
    }
}

/* Plain contexts that call each other are entered in the same situations. */
static void inherit_situations(struct order *order)
{
    const struct paths *paths = order->paths;
    struct sets *sets = paths->program->sets;
    for (uint32_t end = paths->contexts.count, first; end > 0; end = first) {
        set_id situations = EMPTY;
        first = group_start(paths, end - 1);
        if (paths->contexts.at[first].thread != NO_THREAD)
            continue;
        for (context_id id = first; id < end; id++)
            FOR_ROW (call, &paths->callers, id)
                situations = set_union(sets, situations, node_situations(order, call));
        for (context_id id = first; id < end; id++)
            order->inherited[id] = situations;
    }
}

/* With no lock held, a thread that runs once can run at any time between its create and its join,
 * so their order adds nothing to what the locks allow. Returns why that does not hold here, or
 * NULL. */
static const char *join_doubt(const struct census *census, node_id node)
{
    const struct op *op = node_head(census->paths, node);
    const thread_id thread = set_only(census->sets, census->order->joins[node]);
    if (!census->order->joins[node])
        return "it is not certain which thread this join waits for";
    if (census->paths->nodes.at[node].before != NO_LOCKS)
        return "a thread is joined while a lock is held";
    if (thread == NO_THREAD || !census->program->threads.at[thread].is_once ||
        op->flags & MAY_PASS || op->slot == NONE)
        return "this join waits for threads that are not told apart";
    FOR_ROW (end, &census->paths->ends, thread)
        if (census->paths->nodes.at[end].before != NO_LOCKS)
            return "the thread joined here may end with a lock held";
    return row_size(&census->paths->ends, thread) ? NULL : "the thread joined here never ends";
}

static void report_doubts(struct census *census)
{
    const struct paths *paths = census->paths;
    const struct order *order = census->order;
    for (uint32_t i = 0; i < census->sites.count; i++) {
        const struct path_node *node = &paths->nodes.at[census->sites.at[i]];
        const op_id op = block_op(census->program, node->block, 0);
        const enum action action = census->program->ops.at[op].action;
        if (action == DO_JOIN && join_doubt(census, census->sites.at[i]))
            resolved_doubt(census->program, APPROXIMATE_ORDER, op,
                           join_doubt(census, census->sites.at[i]));
        if (action == DO_CREATE && node->before != NO_LOCKS)
            resolved_doubt(census->program, APPROXIMATE_ORDER, op,
                           "a thread is created while a lock is held");
    }
    for (context_id id = 0; id < paths->contexts.count; id++) {
        const situation_id entry = order->situation[paths->contexts.at[id].entry];
        FOR_ROW (call, &paths->callers, id)
            if (entry != NO_SITUATION && paths->nodes.at[call].before != NO_LOCKS &&
                order->situations.at[entry].phase != order->phase_after[call])
                resolved_doubt(
                    census->program, APPROXIMATE_ORDER,
                    block_op(census->program, paths->nodes.at[call].block, 0),
                    "%s is also called while other threads run, and the calls are merged");
    }
}

struct order *order_build(struct paths *paths)
{
    struct resolved *program = paths->program;
    struct pool *pool = paths->pool, *scratch = pool_new(pool_task(pool));
    const uint32_t threads = program->threads.count, nodes = paths->nodes.count;
    struct order *order = NEW(pool, struct order, 1);
    *order = (struct order){.paths = paths,
                            .situation = new_nones(pool, nodes),
                            .phase_after = new_nones(pool, nodes),
                            .inherited = NEW(pool, set_id, paths->contexts.count),
                            .family = NEW(pool, set_id, threads),
                            .joins = NEW(pool, set_id, nodes)};
    struct census census = {.problem = gen_kill_new(scratch, program->sets, &paths->network),
                            .order = order,
                            .paths = paths,
                            .program = program,
                            .sets = program->sets,
                            .scratch = scratch,
                            .threads = threads,
                            .in_slot = NEW(scratch, set_id, program->slot_count),
                            .held = NEW(scratch, set_id, nodes),
                            .ended = NEW(scratch, set_id, threads),
                            .descendants = NEW(scratch, set_id, threads)};
    find_families(&census);
    census.leaves = pool_copy(scratch, census.descendants, threads, sizeof(set_id));
    find_sites(&census);
    find_held(&census);
    find_lost(&census);
    number_situations(&census);
    inherit_situations(order);
    report_doubts(&census);
    pool_free(scratch);
    return order;
}

bool situations_compatible(const struct order *order, situation_id first, situation_id second)
{
    const struct situation a = order->situations.at[first], b = order->situations.at[second];
    return states_compatible(&order->paths->histories, a.state, b.state) &&
           phases_parallel(order, a.phase, b.phase);
}

set_id node_situations(const struct order *order, node_id node)
{
    if (order->situation[node] == NO_SITUATION)
        return order->inherited[order->paths->nodes.at[node].context];
    return set_of(order->paths->program->sets, order->situation[node]);
}

set_id block_situations(const struct order *order, block_id block)
{
    set_id all = EMPTY;
    FOR_ROW (node, &order->paths->of_block, block)
        all = set_union(order->paths->program->sets, all, node_situations(order, node));
    return all;
}

set_id access_situations(const struct order *order, op_id op)
{
    const struct paths *paths = order->paths;
    set_id all = EMPTY;
    FOR_ROW (node, &paths->of_block, paths->program->ops.at[op].block)
        if (!variant_misses(node_variant(paths, node), op))
            all = set_union(paths->program->sets, all, node_situations(order, node));
    return all;
}

void phases_beside(const struct order *order, phase_id phase, const ids *candidates,
                   bool *is_parallel)
{
    for (uint32_t i = 0; i < candidates->count; i++)
        is_parallel[i] = phases_parallel(order, phase, candidates->at[i]);
}
