/* What threads add to a slice: the dependences along creates and joins, and the lines that order
 * it. Those lines are listed, but what they depend on is not followed. */
#include "analyses/slices/slicer.h"

static void add_link(struct slicer *slicer, struct vertex source, struct vertex user,
                     lf_reason reason)
{
    PUSH(slicer->pool, slicer->far_links,
         slicer->is_backward ? (struct far_link){user, source, reason}
                             : (struct far_link){source, user, reason});
}

static void link_create(struct slicer *slicer, op_id create)
{
    const struct resolved *program = slicer->program;
    const thread_id thread = program->ops.at[create].target;
    const op_id routine = thread_routine(program, thread);
    FOR_ROW (call, &program->calls, program->threads.at[thread].instance)
        add_link(slicer, (struct vertex){create, NONE}, (struct vertex){call, NONE},
                 slicer->is_backward ? LF_BY_ORDER : LF_BY_CALL);
    const function_id function =
        routine == NO_OP ? NO_FUNCTION
                         : program->instances.at[program->ops.at[routine].target].function;
    if (function != NO_FUNCTION && program->flow->functions.at[function].parameter_count > 0)
        add_link(slicer, (struct vertex){create, PORT_PARAMETER},
                 (struct vertex){routine, PORT_PARAMETER}, LF_BY_THREAD);
}

/* The result that a join stores comes from the routine, or from any call that ends a thread. */
static void link_join(struct slicer *slicer, op_id join, const ids *throws)
{
    const struct resolved *program = slicer->program;
    const struct op *op = &program->ops.at[join];
    const struct vertex store = {join + 1, NONE};
    if (store.op == program->ops.count || op[1].action != DO_WRITE || op[1].step != op->step)
        return;
    for (thread_id thread = 1; thread < program->threads.count; thread++)
        if ((!op->target || set_has(program->sets, op->target, thread)) &&
            thread_routine(program, thread) != NO_OP)
            add_link(slicer, (struct vertex){thread_routine(program, thread), PORT_RESULT}, store,
                     LF_BY_THREAD);
    for (uint32_t i = 0; i < throws->count; i++)
        if (program->ops.at[throws->at[i]].target == UNWIND_THREAD)
            add_link(slicer, (struct vertex){throws->at[i], NONE}, store, LF_BY_THREAD);
}

/* A function that a model keeps for later, as atexit does, runs because of that call. */
static void link_registrations(struct slicer *slicer)
{
    const struct resolved *program = slicer->program;
    const pairs registrations = program->registrations;
    pairs runs = {0};
    for (op_id id = 0; registrations.count > 0 && id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        if (op->action == DO_CALL && (op->flags & (IS_CALLBACK | IS_DISPATCH)) == IS_CALLBACK &&
            program->instances.at[op->target].function != NO_FUNCTION)
            PUSH(slicer->pool, runs, (struct pair){program->instances.at[op->target].function, id});
    }
    const struct rows calls = rows_from(slicer->pool, program->flow->functions.count, &runs, false);
    for (uint32_t i = 0; i < registrations.count; i++)
        FOR_ROW (call, &calls, registrations.at[i].to)
            add_link(slicer, (struct vertex){registrations.at[i].from, NONE},
                     (struct vertex){call, NONE}, LF_BY_CALL);
}

void slicer_link_threads(struct slicer *slicer)
{
    const struct resolved *program = slicer->program;
    ids throws = {0};
    pairs leaving = {0};
    for (op_id id = 0; id < program->ops.count; id++)
        if (program->ops.at[id].action == DO_THROW && !(program->ops.at[id].flags & IS_CANCEL))
            PUSH(slicer->pool, throws, id);
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        if (op->action == DO_CREATE)
            link_create(slicer, id);
        if (op->action == DO_JOIN)
            link_join(slicer, id, &throws);
        for (uint32_t i = 0;
             op->action == DO_CATCH && op->target == UNWIND_JUMP && i < throws.count; i++)
            if (program->ops.at[throws.at[i]].target == UNWIND_JUMP ||
                program->ops.at[throws.at[i]].target == UNWIND_TO_HANDLER)
                add_link(slicer, (struct vertex){throws.at[i], NONE}, (struct vertex){id, NONE},
                         LF_BY_CONTROL);
    }
    link_registrations(slicer);
    for (uint32_t i = 0; i < slicer->far_links.count; i++)
        PUSH(slicer->pool, leaving, (struct pair){slicer->far_links.at[i].from.op, i});
    slicer->far = rows_from(slicer->pool, program->ops.count, &leaving, false);
}

/* A walk from a shared access to one end of a critical section around it. */
struct walk {
    node_id node;
    set_id locks;
    uint32_t is_backward;
    uint32_t may_leave; /* to the callers; not inside a callee that the walk itself entered */
};

struct orderer {
    struct slicer *slicer;
    const struct paths *paths;
    struct interner walks; /* also the queue */
    uint32_t walked;
    bool *is_climbed; /* by plain context */
    op_id cause;
};

static bool holds(const struct paths *paths, state_id id, set_id locks)
{
    const struct lock_state *state = id == NO_STATE ? NULL : lock_state(&paths->histories, id);
    for (uint32_t i = 0; state && i < state->count; i++)
        if (state->holds[i].locks == locks)
            return true;
    return false;
}

static void list_node(struct orderer *orderer, node_id node, set_id locks)
{
    const struct resolved *program = orderer->slicer->program;
    slicer_list(orderer->slicer, block_op(program, orderer->paths->nodes.at[node].block, 0),
                (struct cause){LF_BY_ORDER, orderer->cause, set_first(program->sets, locks)});
}

static void walk_to(struct orderer *orderer, struct walk walk, node_id node)
{
    walk.node = node;
    intern(orderer->slicer->pool, &orderer->walks, &walk, sizeof walk);
}

static void walk_link(struct orderer *orderer, struct walk walk, struct link link)
{
    const struct paths *paths = orderer->paths;
    const node_id next = walk.is_backward ? link.from : link.to;
    if (holds(paths, paths->nodes.at[next].before, walk.locks))
        walk_to(orderer, walk, next);
    else
        list_node(orderer, link.from, walk.locks);
    walk.may_leave = false;
    if (link.exit != NO_NODE && paths->nodes.at[link.exit].before != NO_STATE)
        walk_to(orderer, walk,
                walk.is_backward ? link.exit
                                 : paths->contexts.at[paths->nodes.at[link.exit].context].entry);
}

/* Whether the slice gets to its callee by this call. Going forward, any call may do. */
static bool is_way_in(const struct orderer *orderer, node_id call)
{
    const struct slicer *slicer = orderer->slicer;
    return !slicer->is_backward ||
           slicer->is_in[block_op(slicer->program, orderer->paths->nodes.at[call].block, 0)];
}

static void walk_from(struct orderer *orderer, struct walk walk)
{
    const struct paths *paths = orderer->paths;
    const context_id context = paths->nodes.at[walk.node].context;
    if (!holds(paths, paths->nodes.at[walk.node].before, walk.locks))
        return;
    FOR_ROW (link, walk.is_backward ? &paths->in : &paths->out, walk.node)
        walk_link(orderer, walk, paths->links.at[link]);
    if (walk.may_leave && walk.is_backward && walk.node == paths->contexts.at[context].entry)
        FOR_ROW (call, &paths->callers, context)
            if (is_way_in(orderer, call))
                walk_to(orderer, walk, call);
    if (walk.may_leave && !walk.is_backward)
        FOR_ROW (link, &paths->returns, walk.node)
            if (is_way_in(orderer, paths->links.at[link].from))
                walk_to(orderer, walk, paths->links.at[link].to);
}

static void list_sections(struct orderer *orderer, op_id access)
{
    const struct paths *paths = orderer->paths;
    struct pool *pool = orderer->slicer->pool;
    ids nodes = {0};
    orderer->cause = access;
    FOR_ROW (node, &paths->of_block, paths->program->ops.at[access].block)
        PUSH(pool, nodes, node);
    while (nodes.count > 0) {
        const node_id id = POP(nodes);
        const struct path_node *node = &paths->nodes.at[id];
        if (node->before != NO_STATE) {
            const struct lock_state *state = lock_state(&paths->histories, node->before);
            for (uint32_t i = 0; i < 2 * state->count; i++)
                walk_to(orderer, (struct walk){id, state->holds[i / 2].locks, i % 2, true}, id);
        } else if (!orderer->is_climbed[node->context]) {
            orderer->is_climbed[node->context] = true;
            FOR_ROW (call, &paths->callers, node->context)
                if (is_way_in(orderer, call))
                    PUSH(pool, nodes, call);
        }
    }
    DROP(pool, nodes);
    while (orderer->walked < orderer->walks.items.count) {
        walk_from(orderer,
                  *(const struct walk *)interned_bytes(&orderer->walks, orderer->walked++));
        task_tick(pool_task(pool));
    }
}

/* Marks all that may come before the nodes already marked, in their threads or their creators. */
static void spread_back(const struct paths *paths, struct pool *pool, bool *marks)
{
    pairs edges = {0};
    for (uint32_t i = 0; i < paths->links.count; i++) {
        const struct link link = paths->links.at[i];
        PUSH(pool, edges, (struct pair){link.to, link.from});
        if (link.exit != NO_NODE && paths->nodes.at[link.exit].before != NO_STATE)
            PUSH(pool, edges, (struct pair){link.to, link.exit});
    }
    for (node_id id = 0; id < paths->nodes.count; id++) {
        const struct op *op = node_head(paths, id);
        const context_id next =
            op->action == DO_CREATE ? paths->roots[op->target] : paths->nodes.at[id].callee;
        if (next != NO_CONTEXT)
            PUSH(pool, edges, (struct pair){paths->contexts.at[next].entry, id});
    }
    const struct rows graph = rows_from(pool, paths->nodes.count, &edges, false);
    graph_spread(pool, &graph, marks);
}

/* The creates of the threads that have a shared access in the slice, and those of their joins that
 * some such access follows. `members` gives one access of each thread. */
static void list_threads(struct orderer *orderer, const op_id *members, bool *precedes)
{
    const struct paths *paths = orderer->paths;
    const struct order *order = orderer->slicer->owner->order;
    spread_back(paths, orderer->slicer->pool, precedes);
    for (node_id node = 0; node < paths->nodes.count; node++) {
        const struct op *op = node_head(paths, node);
        set_id threads = EMPTY;
        if (op->action == DO_CREATE)
            threads = order->family[op->target];
        else if (op->action == DO_JOIN && precedes[node])
            threads = order->joins[node] ? order->joins[node] : op->target;
        FOR_SET (thread, paths->program->sets, threads)
            if ((orderer->cause = members[thread]) != NO_OP)
                list_node(orderer, node, EMPTY);
    }
}

void slicer_list_order(struct slicer *slicer)
{
    const struct resolved *program = slicer->program;
    const struct order *order = slicer->owner->order;
    struct orderer orderer = {.slicer = slicer,
                              .paths = order->paths,
                              .is_climbed = NEW(slicer->pool, bool, order->paths->contexts.count)};
    op_id *members = new_nones(slicer->pool, program->threads.count);
    bool *precedes = NEW(slicer->pool, bool, order->paths->nodes.count);
    set_id seen = EMPTY;
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        /* Shared objects are numbered first. */
        if (!slicer->is_in[id] || !op_is_access(op) || !op->objects ||
            !object_base(program, set_first(program->sets, op->objects))->is_shared)
            continue;
        list_sections(&orderer, id);
        FOR_ROW (node, &order->paths->of_block, op->block)
            precedes[node] = true;
        const set_id situations =
            set_minus(program->sets, block_situations(order, op->block), seen);
        seen = set_union(program->sets, seen, situations);
        FOR_SET (situation, program->sets, situations) {
            op_id *member =
                &members[order->phases.at[order->situations.at[situation].phase].thread];
            *member = MIN(*member, id);
        }
    }
    list_threads(&orderer, members, precedes);
}
