/* How a thread gets to a site, and where it took a lock that it holds there. */
#include "analyses/faults/findings.h"

enum { MOST_CALLS = 64 };

static bool is_in(const lf_program *program, node_id node, situation_id situation)
{
    const struct order *order = program->order;
    if (situation == NO_SITUATION)
        return true;
    return order->situation[node] == NO_SITUATION
               ? set_has(program->resolved.sets,
                         order->inherited[program->paths->nodes.at[node].context], situation)
               : order->situation[node] == situation;
}

/* Each context's distance in calls and creates from the program's start. */
static const uint32_t *depths_of(lf_program *program)
{
    const struct paths *paths = program->paths;
    if (program->depths)
        return program->depths;
    uint32_t *depths = new_nones(program->pool, paths->contexts.count);
    ids queue = {0};
    depths[paths->roots[0]] = 0;
    PUSH(program->pool, queue, paths->roots[0]);
    for (uint32_t i = 0; i < queue.count; i++) {
        const struct context *context = &paths->contexts.at[queue.at[i]];
        for (node_id node = context->entry; node < context->entry + context->count; node++) {
            const bool creates =
                context->thread != NO_THREAD && node_head(paths, node)->action == DO_CREATE;
            const context_id next = creates ? paths->roots[node_head(paths, node)->target]
                                            : paths->nodes.at[node].callee;
            if (next != NO_CONTEXT && depths[next] == NONE) {
                depths[next] = depths[queue.at[i]] + 1;
                PUSH(program->pool, queue, next);
            }
        }
    }
    DROP(program->pool, queue);
    return program->depths = depths;
}

static bool may_hold(const struct paths *paths, node_id node, set_id locks)
{
    const state_id state = paths->nodes.at[node].before;
    return state != NO_STATE &&
           set_meets(paths->program->sets, lock_state(&paths->histories, state)->maybe, locks);
}

/* What a caller should be like. */
struct wish {
    situation_id situation;
    set_id held; /* one of these, by it or its callers */
};

static bool is_as_wished(lf_program *program, node_id node, struct wish wish)
{
    struct paths *paths = program->paths;
    return is_in(program, node, wish.situation) &&
           (!wish.held ||
            (paths->nodes.at[node].before != NO_STATE &&
             set_meets(program->resolved.sets, wish.held,
                       lock_state(&paths->histories, node_state(paths, node))->maybe)));
}

/* The candidate nearest the program's start, preferring those as wished and not yet visited. */
static node_id nearest(lf_program *program, const struct rows *rows, uint32_t row, struct wish wish,
                       const ids *visited)
{
    const uint32_t *depths = depths_of(program);
    node_id best = NO_NODE;
    uint64_t best_cost = UINT64_MAX;
    FOR_ROW (node, rows, row) {
        uint64_t cost = pair_key(!is_as_wished(program, node, wish),
                                 depths[program->paths->nodes.at[node].context]);
        if (cost >= best_cost)
            continue;
        for (uint32_t i = 0; i < visited->count; i++)
            cost = visited->at[i] == node ? UINT64_MAX : cost;
        if (cost < best_cost) {
            best = node;
            best_cost = cost;
        }
    }
    return best;
}

/* A node of the site, then the calls and creates that lead to it, innermost first. Notes the
 * situation if there was none. */
static ids way_to(lf_program *program, struct pool *pool, const struct site *site,
                  situation_id *situation)
{
    const struct paths *paths = program->paths;
    struct wish wish = { *situation = site->situation, site->held};
    ids nodes = {0};
    for (uint32_t i = 0; i < site->way.count; i++)
        PUSH(pool, nodes, site->way.at[i]);
    if (nodes.count == 0)
        PUSH(pool, nodes,
             nearest(program, &paths->of_block, program->resolved.ops.at[site->op].block, wish,
                     &nodes));
    while (nodes.count <= MOST_CALLS) {
        const context_id context = paths->nodes.at[LAST(nodes)].context;
        const thread_id thread = paths->contexts.at[context].thread;
        if (thread != NO_THREAD) {
            *situation =
                *situation == NO_SITUATION ? program->order->situation[LAST(nodes)] : *situation;
            wish.situation = NO_SITUATION;
        }
        if (!may_hold(paths, paths->contexts.at[context].entry, wish.held) &&
            may_hold(paths, LAST(nodes), wish.held))
            wish.held = EMPTY; /* it was taken in this call */
        const bool is_root = thread != NO_THREAD && paths->roots[thread] == context;
        const node_id next = nearest(program, is_root ? &paths->creates : &paths->callers,
                                     is_root ? (uint32_t)thread : context, wish, &nodes);
        if (next == NO_NODE)
            break;
        PUSH(pool, nodes, next);
    }
    return nodes;
}

static op_id op_of(const lf_program *program, node_id node)
{
    return block_op(&program->resolved, program->paths->nodes.at[node].block, 0);
}

/* The steps of a way's calls and creates, outermost first. */
static lf_list calls_of(lf_findings *findings, const ids *way)
{
    uint32_t *calls = NEW(findings->pool, uint32_t, way->count), count = 0;
    for (uint32_t i = way->count; i-- > 1;)
        if (node_head(findings->program->paths, way->at[i])->step != NO_STEP)
            calls[count++] = op_of(findings->program, way->at[i]);
    return (lf_list){calls, count};
}

static void describe_situation(lf_program *program, situation_id situation, lf_site *public)
{
    if (situation == NO_SITUATION)
        return;
    const struct situation at = program->order->situations.at[situation];
    public->thread = program->order->phases.at[at.phase].thread;
    public->locks = list_of(program, lock_state(&program->paths->histories, at.state)->maybe);
}

void trace_site(lf_findings *findings, const struct site *site, lf_site *public)
{
    const uint64_t key =
        pair_key(findings->program->resolved.ops.at[site->op].block, site->situation);
    const bool is_shared = site->situation != NO_SITUATION && site->way.count == 0;
    const uint32_t known = is_shared ? map_get(&findings->trace_index, key) : NONE;
    situation_id situation = site->situation;
    if (known == NONE) {
        ids way = way_to(findings->program, findings->pool, site, &situation);
        public->calls = calls_of(findings, &way);
        DROP(findings->pool, way);
    } else {
        public->calls = findings->traces.at[known];
    }
    if (is_shared && known == NONE)
        map_put(findings->pool, &findings->trace_index, key,
                PUSH(findings->pool, findings->traces, public->calls));
    describe_situation(findings->program, situation, public);
}

/* A search backward through the nodes that hold some locks. */
struct search {
    const struct paths *paths;
    struct pool *pool;
    set_id locks;
    struct map seen;
    pairs queue; /* a node, and the call that it is in */
    pairs calls; /* a node, and the call that it is in; NONE for the outermost */
};

static void reach(struct search *search, node_id node, uint32_t call)
{
    if (may_hold(search->paths, node, search->locks) && map_get(&search->seen, node) == NONE)
        map_put(search->pool, &search->seen, node,
                PUSH(search->pool, search->queue, (struct pair){node, call}));
}

/* The nearest acquire within a node's context and what that calls; NO_NODE if there is none. */
static struct pair find_acquire(struct search *search, node_id start, uint32_t call)
{
    const struct paths *paths = search->paths;
    search->queue.count = 0;
    reach(search, start, call);
    for (uint32_t i = 0; i < search->queue.count; i++) {
        const struct pair at = search->queue.at[i];
        FOR_ROW (index, &paths->in, at.from) {
            const struct link *link = &paths->links.at[index];
            const struct op *op = node_head(paths, link->from);
            if (op->action == DO_ACQUIRE &&
                set_meets(paths->program->sets, op->objects, search->locks))
                return (struct pair){link->from, at.to};
            reach(search, link->from, at.to);
            if (link->exit != NO_NODE && may_hold(paths, link->exit, search->locks) &&
                !may_hold(paths, paths->contexts.at[paths->nodes.at[link->exit].context].entry,
                          search->locks))
                reach(search, link->exit,
                      PUSH(search->pool, search->calls, (struct pair){link->from, at.to}));
        }
    }
    return (struct pair){NO_NODE, NONE};
}

/* From the way to a site, the way to the acquire of a lock that is held there; empty if none. */
static ids way_to_acquire(const struct paths *paths, struct pool *pool, const ids *way,
                          set_id locks)
{
    struct search search = {.paths = paths, .pool = pool, .locks = locks};
    struct pair found = {NO_NODE, NONE};
    ids nodes = {0};
    for (uint32_t i = 0; i < way->count; i++)
        PUSH(pool, search.calls, (struct pair){way->at[i], i + 1 < way->count ? i + 1 : NONE});
    for (uint32_t i = 0; found.from == NO_NODE && i < way->count &&
                         (i == 0 || node_head(paths, way->at[i])->action != DO_CREATE);
         i++)
        found = find_acquire(&search, way->at[i], search.calls.at[i].to);
    if (found.from != NO_NODE)
        PUSH(pool, nodes, found.from);
    for (uint32_t call = found.to; call != NONE; call = search.calls.at[call].to)
        PUSH(pool, nodes, search.calls.at[call].from);
    return nodes;
}

const lf_site *trace_hold(lf_findings *findings, const struct site *site, set_id locks)
{
    lf_program *program = findings->program;
    struct pool *scratch = pool_new(&program->task);
    situation_id situation;
    const ids to_site = way_to(program, scratch, site, &situation),
              way = way_to_acquire(program->paths, scratch, &to_site, locks);
    lf_site *taken = NULL;
    if (way.count > 0) {
        const op_id op = op_of(program, way.at[0]);
        taken = NEW(findings->pool, lf_site, 1);
        *taken = (lf_site){.step = op,
                           .action = LF_LOCK,
                           .place = op_place(program, op),
                           .object = set_first(program->resolved.sets,
                                               set_intersect(program->resolved.sets, locks,
                                                             program->resolved.ops.at[op].objects)),
                           .calls = calls_of(findings, &way)};
        describe_situation(program, program->order->situation[way.at[0]], taken);
    }
    pool_free(scratch);
    return taken;
}
