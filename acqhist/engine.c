/* The concurrent solve: sequential flow, flow along creates and joins, then interference.
 *
 * The two directions mirror each other. Going forward, facts descend into a thread at its create
 * and ascend out of it at its join; going backward they descend at the join and ascend at the
 * create. */
#include "acqhist/solution.h"

static void find_generated(struct engine *engine)
{
    const struct paths *paths = engine->paths;
    for (context_id first = 0, end = 0; first < paths->contexts.count; first = end) {
        end = group_end(paths, first);
        const struct context *last = &paths->contexts.at[end - 1];
        set_id facts = EMPTY;
        for (node_id node = paths->contexts.at[first].entry; node < last->entry + last->count;
             node++) {
            const set_id here = generated_at(engine, node);
            if (!here)
                continue;
            set_id *sum = last->thread == NO_THREAD
                              ? &facts
                              : &engine->in_phase[phase_at(engine, node, true)];
            *sum = set_union(engine->sets, *sum, here);
        }
        for (context_id id = first; id < end; id++)
            engine->within[id] = facts;
    }
    for (phase_id phase = 0; phase < engine->order->phases.count; phase++)
        if (engine->in_phase[phase])
            PUSH(engine->pool, engine->active_phases, phase);
    engine->is_parallel = NEW(engine->pool, bool, engine->active_phases.count);
}

/* What a thread or its descendants generate anywhere. */
static set_id generated_by_family(struct engine *engine, thread_id thread)
{
    set_id facts = EMPTY;
    for (uint32_t i = 0; i < engine->active_phases.count; i++) {
        const phase_id phase = engine->active_phases.at[i];
        if (set_has(engine->program->sets, engine->order->family[thread],
                    engine->order->phases.at[phase].thread))
            facts = set_union(engine->sets, facts, engine->in_phase[phase]);
    }
    return facts;
}

static node_id entry_of(const struct paths *paths, thread_id thread)
{
    return paths->contexts.at[paths->roots[thread]].entry;
}

/* What a thread kills on every way to its end, and nothing that runs beside it can bring back. */
static set_id ended_by(struct engine *engine, thread_id thread, node_id asker)
{
    const struct paths *paths = engine->paths;
    if (paths->roots[thread] == NO_CONTEXT) /* no path gets to its create */
        return EMPTY;
    const node_id entry = entry_of(paths, thread);
    set_id killed = set_minus(engine->sets, engine->problem.shared, engine->problem.own);
    if (paths->network.group[entry] >= paths->network.group[asker] ||
        engine->program->threads.at[thread].ends_anywhere || row_size(&paths->ends, thread) == 0)
        return EMPTY;
    FOR_ROW (end, &paths->ends, thread)
        killed = set_intersect(engine->sets, killed, gen_kill_summary(&engine->flow, end));
    if (!killed)
        return EMPTY;
    set_id revived[2] = {EMPTY, EMPTY}; /* apart from the thread; beside it */
    phases_beside(engine->order, engine->order->phase_after[entry], &engine->active_phases,
                  engine->is_parallel);
    for (uint32_t i = 0; i < engine->active_phases.count; i++) {
        const phase_id phase = engine->active_phases.at[i];
        if (engine->is_parallel[i] || engine->order->phases.at[phase].thread != thread)
            revived[engine->is_parallel[i]] =
                set_union(engine->sets, revived[engine->is_parallel[i]],
                          set_intersect(engine->sets, killed, engine->in_phase[phase]));
    }
    if (set_meets(engine->sets, revived[false], revived[true]) ||
        (engine->problem.boundary && (revived[true] || engine->problem.is_backward)))
        resolved_doubt(
            engine->paths->program, APPROXIMATE_ORDER,
            block_op(engine->program, paths->nodes.at[asker].block, 0),
            "a fact that this thread ends arises both beside it and apart from it, and is kept");
    return set_minus(engine->sets, killed, revived[true]);
}

/* What holds only from the program's start, and is killed by whichever routine a once-control ran.
 */
static set_id ended_by_once(struct engine *engine, node_id asker)
{
    const struct resolved *program = engine->program;
    const struct paths *paths = engine->paths;
    const block_id start = program->instances.at[program->threads.at[0].instance].first_block;
    const set_id control = node_head(paths, asker)->objects;
    set_id *known = map_at(engine->pool, &engine->ended_by_once, control), killed;
    if (*known != NO_SET)
        return *known;
    killed = set_minus(engine->sets, engine->problem.shared, engine->problem.own);
    for (block_id block = 0; killed && block < program->blocks.count; block++) {
        const struct op *op = block_head(program, block);
        if (block != start)
            killed = set_minus(engine->sets, killed, engine->generated[block]);
        if (op->action != DO_ONCE || !set_meets(program->sets, op->objects, control))
            continue;
        if (op->target == NONE)
            return *known = EMPTY;
        const block_id exit = program->ops.at[program->instances.at[op->target].exit].block;
        if (exit == NO_BLOCK)
            continue;
        FOR_ROW (end, &paths->of_block, exit) {
            if (paths->network.group[end] >= paths->network.group[asker])
                return *known = EMPTY; /* its summary is not ready */
            killed = set_intersect(engine->sets, killed, gen_kill_summary(&engine->flow, end));
        }
    }
    return *known = killed;
}

/* Makes a join, or going backward a create, kill what its thread surely kills. */
static void settle_thread_kills(struct gen_kill *self, node_id node)
{
    struct engine *engine = (struct engine *)self;
    const struct sets *thread_sets = engine->program->sets;
    if (engine->paths->nodes.at[node].before == NO_STATE)
        return;
    const struct op *op = node_head(engine->paths, node);
    set_id killed = NO_SET;
    if (engine->problem.is_backward) {
        if (op->action == DO_CREATE && set_has(thread_sets, engine->order->joined, op->target))
            killed = set_minus(engine->sets, ended_by(engine, op->target, node),
                               engine->problem.boundary);
    } else if (op->action == DO_ONCE) {
        killed = op->target == NONE ? EMPTY : ended_by_once(engine, node);
    } else if (!(op->flags & MAY_PASS)) {
        FOR_SET (thread, thread_sets, engine->order->joins[node]) {
            const set_id ended = ended_by(engine, thread, node);
            killed = killed == NO_SET ? ended : set_intersect(engine->sets, killed, ended);
        }
    }
    if (killed != NO_SET)
        self->transfers[node].kill = set_union(engine->sets, self->transfers[node].kill, killed);
}

static void send_to_nodes(struct solver *solver, const struct rows *rows, uint32_t row,
                          set_id facts)
{
    FOR_ROW (node, rows, row)
        solver_give(solver, node, facts);
}

/* Hands the shared facts with which a thread ends to its joins; backward, to its creates. They
 * arrive after the kill that the thread itself causes there. */
static void send_out(struct engine *engine, struct solver *solver, thread_id thread, set_id facts)
{
    const struct paths *paths = engine->paths;
    const bool is_backward = engine->problem.is_backward;
    facts = set_intersect(engine->sets, facts, engine->problem.shared);
    FOR_ROW (node, is_backward ? &paths->creates : &engine->joiners, thread) {
        struct transfer *transfer = &engine->flow.transfers[node];
        const set_id gen = set_union(engine->sets, transfer->gen, facts);
        engine->arrived[node] = set_union(engine->sets, engine->arrived[node], facts);
        if (gen != transfer->gen)
            solver_wake(solver, node);
        transfer->gen = gen;
    }
}

static void send_in(struct engine *engine, struct solver *solver, node_id node, set_id facts)
{
    const struct paths *paths = engine->paths;
    if (engine->problem.is_backward) {
        FOR_SET (thread, engine->program->sets, engine->order->joins[node])
            send_to_nodes(solver, &paths->ends, thread,
                          set_intersect(engine->sets, facts, engine->problem.shared));
    } else if (paths->nodes.at[node].before != NO_STATE &&
               node_head(paths, node)->action == DO_CREATE) {
        solver_give(solver, entry_of(paths, node_head(paths, node)->target),
                    set_intersect(engine->sets, facts, engine->problem.shared));
    }
}

static void cross_threads(struct domain *self, struct solver *solver, node_id node, uint32_t facts)
{
    struct engine *engine = (struct engine *)self;
    const struct paths *paths = engine->paths;
    const context_id context = paths->nodes.at[node].context;
    const thread_id thread = paths->contexts.at[context].thread;
    if (solver->stage == DESCEND) {
        send_in(engine, solver, node, facts);
    } else if (thread != NO_THREAD && paths->roots[thread] == context) {
        bool is_last = engine->problem.is_backward && node == entry_of(paths, thread);
        FOR_ROW (end, &paths->ends, thread)
            is_last |= !engine->problem.is_backward && node == end;
        if (is_last)
            send_out(engine, solver, thread, facts);
    }
}

static void ascend(struct engine *engine)
{
    const struct engine_problem *problem = &engine->problem;
    engine->flow.domain.divert = cross_threads;
    struct solver solver =
        gen_kill_start(&engine->flow, engine->total, ASCEND, problem->is_backward);
    for (thread_id thread = 0; thread < engine->program->threads.count; thread++) {
        const bool ends_anywhere = engine->program->threads.at[thread].ends_anywhere;
        if (!ends_anywhere && !problem->own)
            continue;
        const set_id facts = generated_by_family(engine, thread);
        send_out(engine, &solver, thread,
                 ends_anywhere ? facts : set_intersect(engine->sets, facts, problem->own));
    }
    solver_finish(&solver);
    engine->risen =
        pool_copy(engine->pool, engine->total, engine->paths->nodes.count, sizeof(set_id));
    if (!problem->is_backward || !problem->boundary)
        return;
    engine->flow.domain.divert = NULL;
    solver = gen_kill_start(&engine->flow, engine->total, ASCEND, true);
    for (node_id node = 0; node < engine->paths->nodes.count; node++)
        if (block_halts(engine->program, engine->paths->nodes.at[node].block))
            solver_give(&solver, node, problem->boundary);
    solver_finish(&solver);
}

static void descend(struct engine *engine)
{
    const struct engine_problem *problem = &engine->problem;
    const struct paths *paths = engine->paths;
    const set_id inherited = set_minus(engine->sets, problem->shared, problem->own);
    engine->flow.domain.divert = cross_threads;
    struct solver solver =
        gen_kill_start(&engine->flow, engine->total, DESCEND, problem->is_backward);
    for (thread_id thread = 0; thread < engine->program->threads.count; thread++) {
        if (problem->is_backward)
            send_to_nodes(&solver, &paths->ends, thread, problem->boundary);
        else if (paths->roots[thread] != NO_CONTEXT)
            solver_give(&solver, entry_of(paths, thread),
                        set_minus(engine->sets, problem->boundary, thread ? inherited : EMPTY));
    }
    solver_finish(&solver);
    engine->flow.domain.divert = NULL;
}

set_id *engine_by_origin(struct engine *engine, bool is_foreign)
{
    const struct paths *paths = engine->paths;
    const bool is_backward = engine->problem.is_backward;
    struct gen_kill flow = gen_kill_new(engine->pool, engine->sets, &paths->network);
    set_id *facts = NEW(engine->pool, set_id, paths->nodes.count);
    flow.killed = engine->flow.killed;
    for (node_id node = 0; node < paths->nodes.count; node++) {
        flow.transfers[node] = engine->flow.transfers[node];
        if (is_foreign)
            flow.transfers[node].gen = engine->arrived[node];
        else if (engine->arrived[node])
            flow.transfers[node].gen = engine->generated[paths->nodes.at[node].variant];
    }
    struct solver solver = gen_kill_start(&flow, facts, ASCEND, is_backward);
    solver_finish(&solver);
    solver = gen_kill_start(&flow, facts, DESCEND, is_backward);
    for (node_id node = 0; is_foreign && node < paths->nodes.count; node++)
        send_in(engine, &solver, node, engine->total[node]);
    solver_finish(&solver);
    return facts;
}

static struct rows find_joiners(struct engine *engine)
{
    pairs joins = {0};
    for (node_id node = 0; engine->order->joined && node < engine->paths->nodes.count; node++)
        if (engine->order->joins[node])
            FOR_SET (thread, engine->program->sets, engine->order->joins[node])
                PUSH(engine->pool, joins, (struct pair){thread, node});
    return rows_from(engine->pool, engine->program->threads.count, &joins, false);
}

struct engine *engine_solve(struct pool *pool, const struct order *order,
                            const struct engine_problem *problem)
{
    struct paths *paths = order->paths;
    const struct resolved *program = paths->program;
    struct engine *engine = NEW(pool, struct engine, 1);
    *engine = (struct engine){.flow = gen_kill_new(pool, problem->sets, &paths->network),
                              .problem = *problem,
                              .pool = pool,
                              .sets = problem->sets,
                              .order = order,
                              .paths = paths,
                              .program = program,
                              .generated = NEW(pool, set_id, variant_count(paths)),
                              .within = NEW(pool, set_id, paths->contexts.count),
                              .in_phase = NEW(pool, set_id, order->phases.count),
                              .arrived = NEW(pool, set_id, paths->nodes.count),
                              .total = NEW(pool, set_id, paths->nodes.count),
                              .inflows = NEW(pool, struct inflow, variant_count(paths))};
    engine->joiners = find_joiners(engine);
    engine_fold(engine);
    find_generated(engine);
    for (node_id node = 0; engine->newborn && node < paths->nodes.count; node++)
        engine->flow.transfers[node].gen =
            transfer_apply(engine->sets, engine->flow.transfers[node], newborn_at(engine, node));
    engine->flow.settle = settle_thread_kills;
    gen_kill_summarise(&engine->flow, pool);
    if (!problem->is_backward && !problem->is_sequential && engine_pass_gates(engine))
        gen_kill_summarise(&engine->flow, pool);
    ascend(engine);
    descend(engine);
    const double started = task_thread_seconds();
    if (!problem->is_sequential && program->threads.count > 1)
        engine_interfere(engine);
    engine->interference_seconds = task_thread_seconds() - started;
    return engine;
}

double engine_interference_seconds(const struct engine *engine)
{
    return engine->interference_seconds;
}
