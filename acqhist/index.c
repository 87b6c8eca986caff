/* Puts the path graph in the order that the solver wants, and indexes it. */
#include "acqhist/unfold.h"

/* Returns each old context's new number: callees and created threads first. */
static context_id *sort_contexts(struct paths *paths, struct pool *scratch)
{
    const uint32_t count = paths->contexts.count;
    pairs edges = {0};
    for (node_id id = 0; id < paths->nodes.count; id++) {
        const struct path_node *node = &paths->nodes.at[id];
        if (node->callee != NO_CONTEXT)
            PUSH(scratch, edges, (struct pair){node->context, node->callee});
        else if (node->before != NO_STATE && node_head(paths, id)->action == DO_CREATE)
            PUSH(scratch, edges,
                 (struct pair){node->context, paths->roots[node_head(paths, id)->target]});
    }
    const struct rows graph = rows_from(scratch, count, &edges, false);
    const struct components groups = graph_components(scratch, &graph);
    const struct context *old = pool_copy(scratch, paths->contexts.at, count, sizeof *old);
    context_id *renamed = NEW(scratch, context_id, count);
    for (context_id id = 0; id < count; id++) {
        renamed[groups.nodes[id]] = id;
        paths->contexts.at[id] = old[groups.nodes[id]];
        paths->contexts.at[id].group = groups.of[groups.nodes[id]];
    }
    for (thread_id thread = 0; thread < paths->program->threads.count; thread++)
        if (paths->roots[thread] != NO_CONTEXT)
            paths->roots[thread] = renamed[paths->roots[thread]];
    return renamed;
}

static void sort_nodes(struct paths *paths, struct pool *scratch, const context_id *contexts)
{
    const uint32_t count = paths->nodes.count;
    const struct path_node *old = pool_copy(scratch, paths->nodes.at, count, sizeof *old);
    node_id *renamed = NEW(scratch, node_id, count);
    pairs by_block = {0};
    RESERVE(scratch, by_block, count);
    for (node_id id = 0; id < count; id++) {
        paths->contexts.at[contexts[old[id].context]].count++;
        by_block.at[by_block.count++] = (struct pair){old[id].block, id};
    }
    node_id *next = NEW(scratch, node_id, paths->contexts.count);
    for (uint32_t id = 0, first = 0; id < paths->contexts.count; id++) {
        paths->contexts.at[id].entry = next[id] = first;
        first += paths->contexts.at[id].count;
    }
    paths->of_block = rows_from(paths->pool, paths->program->blocks.count, &by_block, false);
    for (uint32_t i = 0; i < count; i++) {
        struct path_node node = old[paths->of_block.at[i]];
        node.context = contexts[node.context];
        node.callee = node.callee == NO_CONTEXT ? NO_CONTEXT : contexts[node.callee];
        renamed[paths->of_block.at[i]] = next[node.context];
        paths->of_block.at[i] = next[node.context];
        paths->nodes.at[next[node.context]++] = node;
    }
    for (uint32_t i = 0; i < paths->links.count; i++) {
        const struct link link = paths->links.at[i];
        paths->links.at[i] = (struct link){renamed[link.from], renamed[link.to],
                                           link.exit == NO_NODE ? NO_NODE : renamed[link.exit]};
    }
}

static void index_calls(struct paths *paths, struct pool *scratch)
{
    pairs calls = {0}, callers = {0};
    for (node_id id = 0; id < paths->nodes.count; id++) {
        const context_id callee = paths->nodes.at[id].callee;
        if (callee != NO_CONTEXT) {
            PUSH(scratch, calls, (struct pair){id, paths->contexts.at[callee].entry});
            PUSH(scratch, callers, (struct pair){callee, id});
        }
    }
    paths->callers = rows_from(paths->pool, paths->contexts.count, &callers, false);
    network_index(&paths->network, paths->pool, paths->nodes.count, paths->links.at,
                  paths->links.count, &calls);
    for (context_id id = 0; id < paths->contexts.count; id++) {
        const struct context *context = &paths->contexts.at[id];
        network_add_procedure(&paths->network, context->entry, context->count, context->group);
    }
    paths->out = paths->network.out;
    paths->in = paths->network.in;
    paths->returns = paths->network.returns;
}

static void index_variants(struct paths *paths, struct pool *scratch)
{
    bool *is_listed = NEW(scratch, bool, variant_count(paths));
    pairs variants = {0};
    for (node_id id = 0; id < paths->nodes.count; id++) {
        const struct path_node *node = &paths->nodes.at[id];
        if (!is_listed[node->variant])
            PUSH(scratch, variants, (struct pair){node->block, node->variant});
        is_listed[node->variant] = true;
    }
    paths->variants = rows_from(paths->pool, paths->program->blocks.count, &variants, false);
}

static void index_threads(struct paths *paths, struct pool *scratch)
{
    const struct resolved *program = paths->program;
    pairs ends = {0}, creates = {0};
    for (thread_id thread = 0; thread < program->threads.count; thread++) {
        const op_id exit = program->instances.at[program->threads.at[thread].instance].exit;
        FOR_ROW (node, &paths->of_block, program->ops.at[exit].block)
            if (paths->nodes.at[node].context == paths->roots[thread] &&
                unwinding_ends_thread(paths->nodes.at[node].unwinding))
                PUSH(scratch, ends, (struct pair){thread, node});
    }
    for (block_id block = 0; block < program->blocks.count; block++)
        if (block_head(program, block)->action == DO_CREATE)
            FOR_ROW (node, &paths->of_block, block)
                PUSH(scratch, creates, (struct pair){block_head(program, block)->target, node});
    paths->ends = rows_from(paths->pool, program->threads.count, &ends, false);
    paths->creates = rows_from(paths->pool, program->threads.count, &creates, false);
}

state_id node_state(struct paths *paths, node_id id)
{
    const struct path_node *node = &paths->nodes.at[id];
    return state_within(&paths->histories, paths->contexts.at[node->context].outer, node->before,
                        false);
}

static void inherit_vague_holds(struct paths *paths)
{
    struct histories *histories = &paths->histories;
    for (context_id end = paths->contexts.count, first; histories->vague_locks && end > 0;
         end = first) {
        first = group_start(paths, end - 1);
        for (bool is_changed = paths->contexts.at[first].thread != NO_THREAD; is_changed;) {
            is_changed = false;
            for (context_id id = end; id-- > first;) {
                state_id *outer = &paths->contexts.at[id].outer;
                FOR_ROW (call, &paths->callers, id) {
                    const state_id vague =
                        state_within(histories, node_state(paths, call), NO_LOCKS, false);
                    const state_id both = vague == NO_LOCKS || vague == *outer
                                              ? *outer
                                              : state_widen(histories, *outer, vague);
                    is_changed |= both != *outer && end - first > 1;
                    *outer = both;
                }
            }
        }
    }
}

void paths_index(struct paths *paths)
{
    struct pool *scratch = pool_new(pool_task(paths->pool));
    sort_nodes(paths, scratch, sort_contexts(paths, scratch));
    index_calls(paths, scratch);
    index_variants(paths, scratch);
    index_threads(paths, scratch);
    inherit_vague_holds(paths);
    pool_free(scratch);
}

context_id group_start(const struct paths *paths, context_id context)
{
    const uint32_t group = paths->contexts.at[context].group;
    while (context > 0 && paths->contexts.at[context - 1].group == group)
        context--;
    return context;
}

context_id group_end(const struct paths *paths, context_id context)
{
    const uint32_t group = paths->contexts.at[context].group;
    while (context < paths->contexts.count && paths->contexts.at[context].group == group)
        context++;
    return context;
}
