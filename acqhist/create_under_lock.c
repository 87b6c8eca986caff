/* A thread that is created under a lock gets that lock only after its creator lets go. Whatever the
 * creator surely kills until then, and nothing brings back, is gone once the new thread has the
 * lock. */
#include "acqhist/solution.h"

/* The locks that every create of a thread holds. */
static set_id gates_of(const struct engine *engine, thread_id thread)
{
    const struct paths *paths = engine->paths;
    set_id gates = NO_SET;
    FOR_ROW (create, &paths->creates, thread) {
        const set_id held =
            lock_state(&paths->histories, paths->nodes.at[create].before)->exclusive;
        gates = gates == NO_SET ? held : set_intersect(engine->program->sets, gates, held);
    }
    return gates == NO_SET ? EMPTY : gates;
}

static set_id killed_before_release(struct engine *engine, thread_id thread, object_id gate)
{
    const struct paths *paths = engine->paths;
    set_id killed = NO_SET;
    FOR_ROW (create, &paths->creates, thread) {
        const struct run_list runs = runs_at(engine->runs, create, true, true);
        for (uint32_t i = 0; i < runs.count; i++)
            if (!set_has(engine->program->sets, lock_state(&paths->histories, runs.at[i].far)->held,
                         gate))
                killed = killed == NO_SET ? runs.at[i].killed
                                          : set_intersect(engine->sets, killed, runs.at[i].killed);
    }
    return killed == NO_SET ? EMPTY : set_minus(engine->sets, killed, engine->problem.own);
}

static set_id without_revived(struct engine *engine, thread_id thread, set_id killed)
{
    const struct order *order = engine->order;
    const phase_id start =
        order->phase_after[engine->paths->contexts.at[engine->paths->roots[thread]].entry];
    for (uint32_t i = 0; killed && i < engine->active_phases.count; i++) {
        const phase_id phase = engine->active_phases.at[i];
        if (phases_parallel(order, start, phase) ||
            set_has(engine->program->sets, order->family[thread], order->phases.at[phase].thread))
            killed = set_minus(engine->sets, killed, engine->in_phase[phase]);
    }
    return killed;
}

bool engine_pass_gates(struct engine *engine)
{
    const struct resolved *program = engine->program;
    const struct paths *paths = engine->paths;
    struct map killed_at = {0}; /* by thread and lock */
    for (thread_id thread = 1; thread < program->threads.count; thread++) {
        FOR_SET (gate, program->sets, gates_of(engine, thread)) {
            engine_find_runs(engine);
            const set_id killed =
                without_revived(engine, thread, killed_before_release(engine, thread, gate));
            if (killed)
                map_put(engine->pool, &killed_at, pair_key(thread, gate), killed);
        }
    }
    for (node_id node = 0; killed_at.count > 0 && node < paths->nodes.count; node++) {
        const struct op *op = node_head(paths, node);
        if (op->action != DO_ACQUIRE || !(op->flags & IS_SURE))
            continue;
        const set_id killed = map_get(
            &killed_at, pair_key(node_thread(paths, node), set_first(program->sets, op->objects)));
        if (killed != NO_SET)
            engine->flow.transfers[node].kill =
                set_union(engine->sets, engine->flow.transfers[node].kill, killed);
    }
    return killed_at.count > 0;
}
