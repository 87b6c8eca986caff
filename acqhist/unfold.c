/* Explores the blocks that each thread can reach, in each lock state. */
#include "acqhist/unfold.h"

enum { MOST_REVISITS = 6 };

/* What exploration keeps beside a node. */
struct visit {
    node_id sibling;     /* the previous node of the same block and context */
    node_id next_caller; /* of the same context */
    uint32_t last_link;
    uint32_t known; /* after the block */
    bool is_pending, is_revisited;
    uint8_t changes; /* of `known` */
};

/* And beside a context. */
struct frame {
    uint32_t first_head; /* in `heads` */
    node_id last_caller;
    context_id sibling; /* the previous context of the same instance and thread */
    state_id state;
};

struct explorer {
    struct paths *paths;
    const struct resolved *program;
    struct pool *scratch;
    struct conditions *conditions;
    struct unfold_budget budget;
    uint8_t *trouble;
    uint64_t work;
    VEC(struct visit) visits;
    VEC(struct frame) frames;
    ids heads;         /* for each block of each context, its latest node */
    ids earlier_links; /* by link, the previous one from the same node */
    struct map latest; /* context, by instance and thread */
    ids queue;         /* a binary heap */
};

/* The newest context first, and its blocks in order: paths then meet before they go on. */
static bool is_sooner(const struct explorer *explorer, node_id a, node_id b)
{
    const struct path_node *left = &explorer->paths->nodes.at[a],
                           *right = &explorer->paths->nodes.at[b];
    return left->context != right->context ? left->context > right->context
                                           : left->block < right->block;
}

static void enqueue(struct explorer *explorer, node_id node)
{
    if (explorer->visits.at[node].is_pending)
        return;
    explorer->visits.at[node].is_pending = true;
    uint32_t at = PUSH(explorer->scratch, explorer->queue, node), *heap = explorer->queue.at;
    for (; at > 0 && is_sooner(explorer, node, heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = node;
}

static node_id dequeue(struct explorer *explorer)
{
    uint32_t *heap = explorer->queue.at, at = 0;
    const node_id first = heap[0], moved = POP(explorer->queue);
    for (uint32_t child; (child = 2 * at + 1) < explorer->queue.count; at = child) {
        child +=
            child + 1 < explorer->queue.count && is_sooner(explorer, heap[child + 1], heap[child]);
        if (!is_sooner(explorer, heap[child], moved))
            break;
        heap[at] = heap[child];
    }
    heap[at] = moved;
    explorer->visits.at[first].is_pending = false;
    return first;
}

static uint32_t *head_of(struct explorer *explorer, context_id context, block_id block)
{
    const instance_id instance = explorer->program->blocks.at[block].instance;
    const block_id first = explorer->program->instances.at[instance].first_block;
    return &explorer->heads.at[explorer->frames.at[context].first_head + block - first];
}

static node_id find_node(const struct explorer *explorer, node_id node, state_id state,
                         enum unwinding unwinding)
{
    const struct path_node *nodes = explorer->paths->nodes.at;
    while (node != NO_NODE && (nodes[node].before != state || nodes[node].unwinding != unwinding))
        node = explorer->visits.at[node].sibling;
    return node;
}

static void set_after(struct explorer *explorer, struct path_node *node)
{
    struct histories *histories = &explorer->paths->histories;
    const struct op *op = block_head(explorer->program, node->block);
    uint32_t trouble = 0;
    node->after = node->before;
    if (op->action == DO_ACQUIRE)
        node->after = state_acquire(histories, explorer->program, node->before, op, &trouble);
    if (op->action == DO_RELEASE) {
        node->after = state_release(histories, explorer->program, node->before, op, &trouble);
        trouble |= trouble & LOCK_STRAY ? 0U : LOCK_MATCHED;
    }
    explorer->trouble[node->block] |= (uint8_t)trouble;
}

static node_id add_node(struct explorer *explorer, struct path_node node, uint32_t known)
{
    uint32_t *head = head_of(explorer, node.context, node.block);
    set_after(explorer, &node);
    PUSH(explorer->scratch, explorer->visits,
         (struct visit){*head, NO_NODE, NONE, known, false, false, 0});
    *head = PUSH(explorer->paths->pool, explorer->paths->nodes, node);
    enqueue(explorer, *head);
    return *head;
}

/* Makes a node stand for a state too, which differs from its own in vague holds alone. */
static node_id absorb(struct explorer *explorer, node_id id, state_id state)
{
    struct histories *histories = &explorer->paths->histories;
    struct path_node *node = &explorer->paths->nodes.at[id];
    const state_id sure = lock_state(histories, state)->sure;
    state = state_within(histories, state_widen(histories, node->before, state), sure, false);
    if (state != node->before) {
        node->before = state;
        set_after(explorer, node);
        enqueue(explorer, id);
    }
    return id;
}

/* A node to take a new state at a block that has nodes already; else NO_NODE, perhaps with the
 * state widened. */
static node_id admit(struct explorer *explorer, node_id latest, state_id *state,
                     enum unwinding unwinding)
{
    struct histories *histories = &explorer->paths->histories;
    const struct path_node *nodes = explorer->paths->nodes.at;
    node_id newest = NO_NODE, newest_alike = NO_NODE;
    uint32_t count = 0, alike = 0;
    for (node_id node = latest; node != NO_NODE; node = explorer->visits.at[node].sibling) {
        if (nodes[node].unwinding != unwinding)
            continue;
        newest = count++ ? newest : node;
        if (lock_state(histories, nodes[node].before)->sure == lock_state(histories, *state)->sure)
            newest_alike = alike++ ? newest_alike : node;
    }
    if (alike >= explorer->budget.vague || (alike > 0 && count >= explorer->budget.states))
        return absorb(explorer, newest_alike, *state);
    if (count < explorer->budget.states)
        return NO_NODE;
    explorer->trouble[nodes[latest].block] |= LOCK_WIDENED;
    *state = state_widen(histories, nodes[newest].before, *state);
    const bool is_alike =
        lock_state(histories, *state)->sure == lock_state(histories, nodes[newest].before)->sure;
    return is_alike ? absorb(explorer, newest, *state)
                    : find_node(explorer, latest, *state, unwinding);
}

/* The node for arriving at a block, or NO_NODE if what is known rules it out. */
static node_id arrive(struct explorer *explorer, context_id context, block_id block, state_id state,
                      enum unwinding unwinding, uint32_t known)
{
    struct conditions *conditions = state == NO_STATE ? NULL : explorer->conditions;
    if (conditions && (known = conditions->pass(conditions, block, known)) == NONE)
        return NO_NODE;
    const node_id latest = *head_of(explorer, context, block);
    node_id node = find_node(explorer, latest, state, unwinding);
    explorer->work++;
    if (node == NO_NODE && latest != NO_NODE)
        node = admit(explorer, latest, &state, unwinding);
    if (node == NO_NODE)
        return add_node(explorer,
                        (struct path_node){block, context, state, state, NO_CONTEXT, unwinding},
                        known);
    struct visit *visit = &explorer->visits.at[node];
    if (conditions &&
        (known = conditions->merge(conditions, visit->known, known)) != visit->known) {
        visit->known = ++visit->changes > MOST_REVISITS ? 0 : known;
        enqueue(explorer, node);
    }
    return node;
}

static context_id find_context(const struct explorer *explorer, context_id context, state_id state,
                               uint32_t *count)
{
    while (context != NO_CONTEXT && explorer->frames.at[context].state != state) {
        context = explorer->frames.at[context].sibling;
        ++*count;
    }
    return context;
}

static context_id enter(struct explorer *explorer, instance_id id, thread_id thread, state_id state,
                        uint32_t known)
{
    struct paths *paths = explorer->paths;
    const struct instance *instance = &explorer->program->instances.at[id];
    const context_id latest = map_get(&explorer->latest, pair_key(id, thread));
    uint32_t count = 0;
    context_id context = find_context(explorer, latest, state, &count);
    if (context == NO_CONTEXT && count >= explorer->budget.contexts) {
        explorer->trouble[instance->first_block] |= LOCK_WIDENED;
        state = state_widen(&paths->histories, explorer->frames.at[latest].state, state);
        context = find_context(explorer, latest, state, &count);
    }
    if (context == NO_CONTEXT) {
        context = PUSH(paths->pool, paths->contexts,
                       (struct context){id, thread, NO_NODE, 0, 0, NO_LOCKS});
        PUSH(explorer->scratch, explorer->frames,
             (struct frame){explorer->heads.count, NO_NODE, latest, state});
        RESERVE(explorer->scratch, explorer->heads,
                (size_t)explorer->heads.count + instance->block_count);
        for (uint32_t i = 0; i < instance->block_count; i++)
            explorer->heads.at[explorer->heads.count++] = NO_NODE;
        map_put(explorer->scratch, &explorer->latest, pair_key(id, thread), context);
    }
    const node_id entry =
        arrive(explorer, context, instance->first_block, state, UNWIND_NONE, known);
    paths->contexts.at[context].entry = entry;
    return context;
}

static void add_link(struct explorer *explorer, struct link link)
{
    struct paths *paths = explorer->paths;
    struct visit *visit = &explorer->visits.at[link.from];
    if (link.to == NO_NODE)
        return;
    for (uint32_t old = visit->is_revisited ? visit->last_link : NONE; old != NONE;
         old = explorer->earlier_links.at[old])
        if (paths->links.at[old].to == link.to && paths->links.at[old].exit == link.exit)
            return;
    PUSH(explorer->scratch, explorer->earlier_links, visit->last_link);
    visit->last_link = PUSH(paths->pool, paths->links, link);
}

static block_id exit_block(const struct resolved *program, instance_id instance)
{
    return program->ops.at[program->instances.at[instance].exit].block;
}

/* Follows a node's edges. While unwinding, those lead to catches, or else out of the instance. */
static void proceed(struct explorer *explorer, node_id from, node_id exit, state_id state,
                    enum unwinding unwinding, uint32_t known)
{
    const struct resolved *program = explorer->program;
    const struct path_node node = explorer->paths->nodes.at[from];
    const struct context context = explorer->paths->contexts.at[node.context];
    bool leaves = unwinding != UNWIND_NONE;
    FOR_ROW (block, &program->successors, node.block) {
        const struct op *op = block_head(program, block);
        if (unwinding != (op->action == DO_CATCH ? op->target : UNWIND_NONE))
            continue;
        if (op->flags & IS_CANCEL && !program->threads.at[context.thread].is_cancellable)
            continue;
        leaves &= unwinding == UNWIND_JUMP; /* its setjmp may be in a caller too */
        const node_id to = arrive(explorer, node.context, block, state, UNWIND_NONE, known);
        add_link(explorer, (struct link){from, to, exit});
    }
    if (leaves) {
        const block_id block = exit_block(program, context.instance);
        const node_id to = arrive(explorer, node.context, block, state, unwinding, 0);
        add_link(explorer, (struct link){from, to, exit});
    }
}

/* The state that a call passes to its callee. */
static state_id state_passed(struct explorer *explorer, node_id call, instance_id callee)
{
    struct histories *histories = &explorer->paths->histories;
    const state_id sure = lock_state(histories, explorer->paths->nodes.at[call].before)->sure;
    return explorer->program->instances.at[callee].is_recursive ? state_flatten(histories, sure)
                                                                : sure;
}

static state_id state_returned(struct explorer *explorer, const struct path_node *call,
                               const struct op *op, state_id state)
{
    struct histories *histories = &explorer->paths->histories;
    uint32_t trouble = 0;
    if (state == NO_STATE)
        return call->before;
    if (explorer->program->instances.at[op->target].is_recursive)
        state = state_deepen(histories, call->before, state, &trouble);
    explorer->trouble[call->block] |= (uint8_t)trouble;
    return state_within(histories, call->before, state, op->step != NO_STEP);
}

static void resume(struct explorer *explorer, node_id call, node_id exit)
{
    const struct path_node *nodes = explorer->paths->nodes.at;
    const struct op *op = node_head(explorer->paths, call);
    const state_id state = state_returned(explorer, &nodes[call], op, nodes[exit].before);
    uint32_t known = 0;
    if (explorer->conditions && state != NO_STATE)
        known =
            explorer->conditions->leave(explorer->conditions, op, explorer->visits.at[call].known,
                                        explorer->visits.at[exit].known);
    proceed(explorer, call, exit, state, nodes[exit].unwinding, known);
}

static void visit_call(struct explorer *explorer, node_id call, const struct op *op)
{
    struct paths *paths = explorer->paths;
    struct conditions *conditions = explorer->conditions;
    context_id callee = paths->nodes.at[call].callee;
    const bool is_first = callee == NO_CONTEXT;
    if (!explorer->program->instances.at[op->target].is_synchronising) {
        callee = is_first ? enter(explorer, op->target, NO_THREAD, NO_STATE, 0) : callee;
    } else {
        const uint32_t known =
            conditions ? conditions->enter(conditions, explorer->visits.at[call].known) : 0;
        const state_id state =
            is_first ? state_passed(explorer, call, op->target) : explorer->frames.at[callee].state;
        callee = enter(explorer, op->target, node_thread(paths, call), state, known);
    }
    if (is_first) {
        paths->nodes.at[call].callee = callee;
        explorer->visits.at[call].next_caller = explorer->frames.at[callee].last_caller;
        explorer->frames.at[callee].last_caller = call;
    }
    explorer->visits.at[call].is_revisited = true; /* its exits will come by again */
    for (node_id exit = *head_of(explorer, callee, exit_block(explorer->program, op->target));
         exit != NO_NODE; exit = explorer->visits.at[exit].sibling)
        resume(explorer, call, exit);
}

static void start_thread(struct explorer *explorer, thread_id thread)
{
    if (explorer->paths->roots[thread] == NO_CONTEXT)
        explorer->paths->roots[thread] =
            enter(explorer, explorer->program->threads.at[thread].instance, thread, NO_LOCKS, 0);
}

static void visit(struct explorer *explorer, node_id id)
{
    const struct path_node node = explorer->paths->nodes.at[id];
    const struct op *op = block_head(explorer->program, node.block);
    if (op->action == DO_CREATE)
        start_thread(explorer, op->target);
    if (op->action == DO_CALL)
        visit_call(explorer, id, op);
    else if (node.block == exit_block(explorer->program, op->instance))
        for (node_id call = explorer->frames.at[node.context].last_caller; call != NO_NODE;
             call = explorer->visits.at[call].next_caller)
            resume(explorer, call, id);
    else if (node.after != NO_STATE || node.before == NO_STATE)
        proceed(explorer, id, NO_NODE, node.after,
                op->action == DO_THROW ? op->target : UNWIND_NONE, explorer->visits.at[id].known);
    explorer->visits.at[id].is_revisited = true;
}

bool unfold(struct paths *paths, struct conditions *conditions, struct unfold_budget budget,
            uint8_t *trouble)
{
    struct task *task = pool_task(paths->pool);
    struct explorer explorer = {.paths = paths,
                                .program = paths->program,
                                .scratch = pool_new(task),
                                .conditions = conditions,
                                .budget = budget,
                                .trouble = trouble};
    RESERVE(explorer.scratch, explorer.frames, paths->program->instances.count + (size_t)1);
    paths->roots = new_nones(paths->pool, paths->program->threads.count);
    start_thread(&explorer, 0);
    while (explorer.queue.count > 0 && !(budget.gives_up && explorer.work > budget.work)) {
        visit(&explorer, dequeue(&explorer));
        task_tick(task);
        if (explorer.work > explorer.budget.work && explorer.budget.states > 1) {
            explorer.budget.work += budget.work / 4;
            explorer.budget.states /= 4;
            explorer.budget.contexts = MAX(explorer.budget.contexts / 8, 1);
        }
    }
    paths->work = explorer.work;
    pool_free(explorer.scratch);
    return explorer.queue.count == 0;
}
