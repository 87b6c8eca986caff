/* Interference: offers each thread's generating runs to the composer, and asks it about the
 * preserving runs at a node. */
#include "acqhist/solution.h"

static bool calls_plain(const struct paths *paths, node_id node)
{
    const context_id callee = paths->nodes.at[node].callee;
    return callee != NO_CONTEXT && paths->contexts.at[callee].thread == NO_THREAD;
}

/* The run between a node's state and a normal run's far end. */
static struct run run_from(state_id near, const struct normal_run *run, bool is_leaving)
{
    return is_leaving ? (struct run){near, run->far, run->segment}
                      : (struct run){run->far, near, run->segment};
}

/* Offers facts that are generated just before the generating runs in `list` begin. */
static void offer(struct engine *engine, node_id node, struct run_list list, set_id facts)
{
    facts = set_intersect(engine->sets, facts, engine->problem.shared);
    for (uint32_t i = 0; facts && i < list.count; i++)
        composer_offer(
            engine->composer, phase_at(engine, node, true),
            run_from(state_at(engine, node, true), &list.at[i], !engine->problem.is_backward),
            set_minus(engine->sets, facts,
                      set_minus(engine->sets, list.at[i].killed, engine->problem.own)));
}

static set_id risen_from(const struct engine *engine, node_id node)
{
    return transfer_apply(engine->sets, engine->flow.transfers[node], engine->risen[node]);
}

/* A call to a plain context counts as one step that generates all that the callee does. */
static void summarise_node(struct engine *engine, node_id node, set_id generated)
{
    const struct paths *paths = engine->paths;
    const bool is_backward = engine->problem.is_backward;
    const state_id state = state_at(engine, node, true);
    composer_offer(engine->composer, phase_at(engine, node, true),
                   (struct run){state, state, EMPTY_SEGMENT}, generated);
    if (!lock_state(&paths->histories, state)->held)
        return;
    const set_id unkillable = set_intersect(engine->sets, generated, engine->problem.own);
    const set_id surviving = set_intersect(engine->sets, engine->flow.transfers[node].gen,
                                           engine->generated[paths->nodes.at[node].variant]);
    offer(engine, node, runs_at(engine->runs, node, !is_backward, !is_backward),
          set_union(engine->sets, surviving, unkillable));
    if (!calls_plain(paths, node))
        return;
    if (is_backward)
        offer(engine, node, runs_at(engine->runs, node, false, true),
              risen_from(engine, paths->contexts.at[paths->nodes.at[node].callee].entry));
    else
        FOR_ROW (link, &paths->out, node)
            offer(engine, node, runs_at(engine->runs, paths->links.at[link].to, true, false),
                  risen_from(engine, paths->links.at[link].exit));
}

set_id ambient_at(struct engine *engine, node_id node)
{
    if (engine->paths->nodes.at[node].before == NO_STATE)
        return engine->ambient[engine->paths->nodes.at[node].context];
    const state_id state = state_at(engine, node, false);
    return composer_interference(engine->composer, phase_at(engine, node, false),
                                 (struct run){state, state, EMPTY_SEGMENT});
}

set_id preserved_at(struct engine *engine, node_id node, bool is_output)
{
    const bool is_backward = engine->problem.is_backward;
    if (engine->paths->nodes.at[node].before == NO_STATE)
        return engine->preserved[node];
    const struct run_list list = runs_at(engine->runs, node, is_backward, is_backward != is_output);
    set_id facts = EMPTY;
    for (uint32_t i = 0; i < list.count; i++) {
        const struct run run =
            run_from(state_at(engine, node, is_output), &list.at[i], is_backward);
        const set_id offered =
            composer_interference(engine->composer, phase_at(engine, node, is_output), run);
        facts = set_union(engine->sets, facts, set_minus(engine->sets, offered, list.at[i].killed));
    }
    return facts;
}

/* Plain contexts keep the lock state of their callers, so they take interference from them. */
static void interfere_with_plain(struct engine *engine)
{
    const struct paths *paths = engine->paths;
    const bool is_backward = engine->problem.is_backward;
    engine->flow.only_kills = true;
    struct solver solver = gen_kill_start(&engine->flow, engine->preserved, DESCEND, is_backward);
    for (context_id end = paths->contexts.count, first; end > 0; end = first) {
        set_id ambient = EMPTY;
        first = group_start(paths, end - 1);
        for (context_id id = first; id < end && paths->contexts.at[id].thread == NO_THREAD; id++) {
            FOR_ROW (call, &paths->callers, id) {
                ambient = set_union(engine->sets, ambient, ambient_at(engine, call));
                if (paths->nodes.at[call].before == NO_STATE ||
                    paths->nodes.at[call].before == NO_LOCKS)
                    continue;
                if (!is_backward)
                    solver_give(&solver, paths->contexts.at[id].entry,
                                preserved_at(engine, call, true));
                else
                    FOR_ROW (link, &paths->out, call)
                        solver_give(&solver, paths->links.at[link].exit,
                                    preserved_at(engine, paths->links.at[link].to, true));
            }
        }
        for (context_id id = first; id < end; id++)
            engine->ambient[id] = ambient;
    }
    solver_finish(&solver);
    engine->flow.only_kills = false;
}

void engine_find_runs(struct engine *engine)
{
    if (!engine->runs)
        engine->runs =
            runs_solve(engine->pool, engine->paths, &engine->flow, engine->problem.shared);
}

void engine_interfere(struct engine *engine)
{
    const struct paths *paths = engine->paths;
    engine_find_runs(engine);
    engine->composer = composer_new(engine->pool, engine->order, engine->sets);
    engine->preserved = NEW(engine->pool, set_id, paths->nodes.count);
    engine->ambient = NEW(engine->pool, set_id, paths->contexts.count);
    for (node_id node = 0; node < paths->nodes.count; node++) {
        const set_id generated =
            paths->nodes.at[node].after == NO_STATE ? EMPTY : generated_at(engine, node);
        if (generated)
            summarise_node(engine, node, generated);
    }
    interfere_with_plain(engine);
}
