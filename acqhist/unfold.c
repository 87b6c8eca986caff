/* Explores the blocks that each thread can reach, in each lock state. */
#include "acqhist/unfold.h"

enum { MOST_REVISITS = 6 };

/* How many things may be known of the focus: at a block of a context; on entering an instance. */
enum { MOST_FOCUS_NODES = 64, MOST_FOCUS_CONTEXTS = 24 };

/* What exploration keeps beside a node. */
struct visit {
    node_id sibling;     /* the previous node of the same block and context */
    node_id next_caller; /* of the same context */
    uint32_t last_link;
    uint32_t known;   /* of conditions, after the block */
    uint32_t focused; /* of the focus, likewise */
    bool is_pending, is_revisited;
    uint8_t changes; /* of `known` */
};

/* And beside a context. */
struct frame {
    uint32_t first_head; /* in `heads` */
    node_id last_caller;
    context_id sibling; /* the previous context of the same instance and thread */
    state_id state;
    uint32_t focused;
    set_id starts; /* of the relative locks that its callers can still name */
};

/* How a path comes to a block. */
struct way {
    state_id state;
    enum unwinding unwinding;
    uint32_t known, focused;
    variant_id variant; /* once that is chosen; `focused` is then what it knows afterwards */
};

struct explorer {
    struct paths *paths;
    const struct resolved *program;
    struct pool *scratch;
    struct conditions *conditions;
    struct focus *focus;
    struct unfold_budget budget;
    uint8_t *trouble;
    uint64_t work;
    VEC(struct visit) visits;
    VEC(struct frame) frames;
    ids heads;                /* for each block of each context, its latest node */
    ids earlier_links;        /* by link, the previous one from the same node */
    struct map latest;        /* context, by instance and thread */
    ids queue;                /* a binary heap */
    struct map entered;       /* by instance and knowledge of the focus */
    uint32_t *focus_contexts; /* by instance: how many of those it has */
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

/* Whether a node differs from a way in its state at most. */
static bool is_like(const struct explorer *explorer, node_id node, const struct way *way)
{
    const struct path_node *at = &explorer->paths->nodes.at[node];
    return at->unwinding == way->unwinding && at->variant == way->variant &&
           explorer->visits.at[node].focused == way->focused;
}

static node_id find_node(const struct explorer *explorer, node_id node, const struct way *way)
{
    while (node != NO_NODE &&
           (explorer->paths->nodes.at[node].before != way->state || !is_like(explorer, node, way)))
        node = explorer->visits.at[node].sibling;
    return node;
}

static void set_after(struct explorer *explorer, node_id id)
{
    struct paths *paths = explorer->paths;
    struct path_node *node = &paths->nodes.at[id];
    const struct op *op = node_head(paths, id);
    uint32_t trouble = 0;
    node->after = node->before;
    if (op->action == DO_ACQUIRE)
        node->after =
            state_acquire(&paths->histories, node->before, op, node_lock(paths, id), &trouble);
    if (op->action == DO_RELEASE) {
        node->after =
            state_release(&paths->histories, node->before, op, node_lock(paths, id), &trouble);
        trouble |= trouble & LOCK_STRAY ? 0U : LOCK_MATCHED;
    }
    if (op->action == DO_RELEASE && op->flags & IS_OUTSIDE &&
        lock_state(&paths->histories, node->after)->sure ==
            lock_state(&paths->histories, node->before)->sure) {
        node->after = NO_STATE; /* there is nothing to wait on */
        return;
    }
    explorer->trouble[node->block] |= (uint8_t)trouble;
}

static node_id add_node(struct explorer *explorer, context_id context, block_id block,
                        const struct way *way)
{
    uint32_t *head = head_of(explorer, context, block);
    PUSH(explorer->scratch, explorer->visits,
         (struct visit){*head, NO_NODE, NONE, way->known, way->focused, false, false, 0});
    *head = PUSH(explorer->paths->pool, explorer->paths->nodes,
                 (struct path_node){block, way->variant, context, way->state, way->state,
                                    NO_CONTEXT, way->unwinding});
    set_after(explorer, *head);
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
        set_after(explorer, id);
        enqueue(explorer, id);
    }
    return id;
}

/* A node to take a new state at a block that has nodes already; else NO_NODE, perhaps with the
 * state widened. */
static node_id admit(struct explorer *explorer, node_id latest, struct way *way)
{
    struct histories *histories = &explorer->paths->histories;
    const struct path_node *nodes = explorer->paths->nodes.at;
    node_id newest = NO_NODE, newest_alike = NO_NODE;
    uint32_t count = 0, alike = 0;
    for (node_id node = latest; node != NO_NODE; node = explorer->visits.at[node].sibling) {
        if (!is_like(explorer, node, way))
            continue;
        newest = count++ ? newest : node;
        if (lock_state(histories, nodes[node].before)->sure ==
            lock_state(histories, way->state)->sure)
            newest_alike = alike++ ? newest_alike : node;
    }
    if (alike >= explorer->budget.vague || (alike > 0 && count >= explorer->budget.states))
        return absorb(explorer, newest_alike, way->state);
    if (count < explorer->budget.states)
        return NO_NODE;
    explorer->trouble[nodes[latest].block] |= LOCK_WIDENED;
    way->state = state_widen(histories, nodes[newest].before, way->state);
    const bool is_alike = lock_state(histories, way->state)->sure ==
                          lock_state(histories, nodes[newest].before)->sure;
    return is_alike ? absorb(explorer, newest, way->state) : find_node(explorer, latest, way);
}

/* The node for a way whose variant is chosen. */
static node_id settle(struct explorer *explorer, context_id context, block_id block, struct way way)
{
    struct conditions *conditions = way.state == NO_STATE ? NULL : explorer->conditions;
    const node_id latest = *head_of(explorer, context, block);
    node_id node = find_node(explorer, latest, &way);
    explorer->work++;
    if (node == NO_NODE && latest != NO_NODE)
        node = admit(explorer, latest, &way);
    if (node == NO_NODE)
        return add_node(explorer, context, block, &way);
    struct visit *visit = &explorer->visits.at[node];
    const uint32_t known = conditions ? conditions->merge(conditions, visit->known, way.known) : 0;
    if (known != visit->known) {
        visit->known = ++visit->changes > MOST_REVISITS ? 0 : known;
        enqueue(explorer, node);
    }
    return node;
}

/* Carries what is known of conditions through a block. False if that rules the block out. */
static bool pass(struct explorer *explorer, block_id block, struct way *way)
{
    struct conditions *conditions = way->state == NO_STATE ? NULL : explorer->conditions;
    way->known = conditions ? conditions->pass(conditions, block, way->known) : 0;
    return way->known != NONE;
}

static context_id find_context(const struct explorer *explorer, context_id context,
                               const struct way *way, uint32_t *count)
{
    for (*count = 0; context != NO_CONTEXT; context = explorer->frames.at[context].sibling) {
        const struct frame *frame = &explorer->frames.at[context];
        if (frame->focused == way->focused && frame->state == way->state)
            break;
        *count += frame->focused == way->focused;
    }
    return context;
}

/* Whether an instance may be entered knowing this of the focus. */
static bool affords_context(struct explorer *explorer, instance_id id, uint32_t focused)
{
    uint32_t *is_known = map_at(explorer->scratch, &explorer->entered, pair_key(id, focused));
    if (*is_known == NONE && explorer->focus_contexts[id] < MOST_FOCUS_CONTEXTS)
        *is_known = explorer->focus_contexts[id]++;
    return *is_known != NONE;
}

static set_id starts_of(struct explorer *explorer, state_id state, uint32_t focused)
{
    const set_id held =
        state == NO_STATE ? EMPTY : lock_state(&explorer->paths->histories, state)->starts;
    return focused ? set_union(explorer->program->sets, held,
                               explorer->focus->starts(explorer->focus, focused))
                   : held;
}

static context_id add_context(struct explorer *explorer, instance_id id, thread_id thread,
                              const struct way *way)
{
    const uint32_t block_count = explorer->program->instances.at[id].block_count;
    uint32_t *latest = map_at(explorer->scratch, &explorer->latest, pair_key(id, thread));
    PUSH(explorer->scratch, explorer->frames,
         (struct frame){explorer->heads.count, NO_NODE, *latest, way->state, way->focused,
                        starts_of(explorer, way->state, way->focused)});
    RESERVE(explorer->scratch, explorer->heads, (size_t)explorer->heads.count + block_count);
    for (uint32_t i = 0; i < block_count; i++)
        explorer->heads.at[explorer->heads.count++] = NO_NODE;
    return *latest = PUSH(explorer->paths->pool, explorer->paths->contexts,
                          (struct context){id, thread, NO_NODE, 0, 0, NO_LOCKS});
}

static context_id enter(struct explorer *explorer, instance_id id, thread_id thread, struct way way)
{
    struct paths *paths = explorer->paths;
    const block_id first = explorer->program->instances.at[id].first_block;
    const context_id latest = map_get(&explorer->latest, pair_key(id, thread));
    uint32_t count;
    if (way.focused && !affords_context(explorer, id, way.focused)) {
        explorer->trouble[first] |= FOCUS_LOST;
        way.focused = 0;
    }
    context_id context = find_context(explorer, latest, &way, &count);
    if (context == NO_CONTEXT && count >= explorer->budget.contexts && way.state != NO_STATE) {
        context_id newest = latest;
        while (explorer->frames.at[newest].focused != way.focused)
            newest = explorer->frames.at[newest].sibling;
        explorer->trouble[first] |= LOCK_WIDENED;
        way.state = state_widen(&paths->histories, explorer->frames.at[newest].state, way.state);
        context = find_context(explorer, latest, &way, &count);
    }
    if (context == NO_CONTEXT)
        context = add_context(explorer, id, thread, &way);
    way.variant = (variant_id)first;
    const node_id entry =
        pass(explorer, first, &way) ? settle(explorer, context, first, way) : NO_NODE;
    paths->contexts.at[context].entry = entry;
    return context;
}

static void add_link(struct explorer *explorer, struct link link)
{
    struct paths *paths = explorer->paths;
    struct visit *visit = &explorer->visits.at[link.from];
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

static bool affords_variants(struct explorer *explorer, context_id context, block_id block)
{
    uint32_t count = 0;
    for (node_id node = *head_of(explorer, context, block); node != NO_NODE;
         node = explorer->visits.at[node].sibling)
        count++;
    if (count < MOST_FOCUS_NODES && explorer->work <= explorer->budget.focus_work)
        return true;
    explorer->trouble[block] |= FOCUS_LOST;
    return false;
}

/* A relative lock loses its name when the way to it changes. So does one to which the path has no
 * pointer left, since that would only keep paths apart. */
static state_id without_lost_names(struct explorer *explorer, context_id context, block_id block,
                                   const struct way *way)
{
    struct histories *histories = &explorer->paths->histories;
    const struct lock_state *state = lock_state(histories, way->state);
    if (!state->starts && !state->loaded)
        return way->state;
    return state_forget(histories, way->state,
                        set_union(histories->sets, explorer->frames.at[context].starts,
                                  starts_of(explorer, NO_STATE, way->focused)),
                        state->loaded ? explorer->focus->written(explorer->focus, block) : EMPTY);
}

/* Links a node to each node of a block that a way leads to. */
static void arrive(struct explorer *explorer, struct link link, block_id block, struct way way)
{
    struct focus *focus = explorer->focus;
    const context_id context = explorer->paths->nodes.at[link.from].context;
    const struct choice unknowing = {(variant_id)block, 0};
    struct choices choices = {&unknowing, 1};
    if (!pass(explorer, block, &way))
        return;
    if (focus && way.state != NO_STATE)
        way.state = without_lost_names(explorer, context, block, &way);
    if (focus)
        choices = focus->arrive(focus, block, explorer->paths->contexts.at[context].thread,
                                way.focused, starts_of(explorer, way.state, 0));
    if (choices.count > 0 && (choices.at->known || choices.at->variant != unknowing.variant) &&
        !affords_variants(explorer, context, block))
        choices = (struct choices){&unknowing, 1};
    for (uint32_t i = 0; i < choices.count; i++) {
        way.variant = choices.at[i].variant;
        way.focused = choices.at[i].known;
        link.to = settle(explorer, context, block, way);
        add_link(explorer, link);
    }
}

static bool is_entered(const struct resolved *program, const struct op *from, const struct op *to,
                       enum unwinding unwinding)
{
    if (unwinding == UNWIND_TO_HANDLER)
        return to->action == DO_CATCH && to->target == UNWIND_JUMP &&
               handler_may_be(program, from, to->step);
    return unwinding == (to->action == DO_CATCH ? to->target : UNWIND_NONE);
}

/* Follows a node's edges. While unwinding, those lead to catches, or else out of the instance. */
static void proceed(struct explorer *explorer, node_id from, node_id exit, struct way way)
{
    const struct resolved *program = explorer->program;
    const struct path_node node = explorer->paths->nodes.at[from];
    const struct context context = explorer->paths->contexts.at[node.context];
    const struct link link = {from, NO_NODE, exit};
    const enum unwinding unwinding = way.unwinding;
    const struct op *last = block_head(program, node.block); /* a call or throw stands alone */
    bool leaves = unwinding != UNWIND_NONE;
    way.unwinding = UNWIND_NONE;
    way.focused = leaves ? 0 : way.focused;
    FOR_ROW (block, &program->successors, node.block) {
        const struct op *op = block_head(program, block);
        if (!is_entered(program, last, op, unwinding))
            continue;
        if (op->flags & IS_CANCEL && !program->threads.at[context.thread].is_cancellable)
            continue;
        leaves &= unwinding == UNWIND_JUMP; /* its setjmp may be in a caller too */
        arrive(explorer, link, block, way);
    }
    if (unwinding == UNWIND_TO_HANDLER ? handler_may_be(program, last, NO_STEP) : leaves)
        arrive(explorer, link, exit_block(program, context.instance),
               (struct way){.state = way.state, .unwinding = unwinding});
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
    const struct visit before = explorer->visits.at[call], at_exit = explorer->visits.at[exit];
    const op_id id = block_op(explorer->program, nodes[call].block, 0);
    const struct op *op = &explorer->program->ops.at[id];
    struct way way = {.state = state_returned(explorer, &nodes[call], op, nodes[exit].before),
                      .unwinding = nodes[exit].unwinding};
    if (explorer->conditions && way.state != NO_STATE)
        way.known =
            explorer->conditions->leave(explorer->conditions, op, before.known, at_exit.known);
    if (explorer->focus)
        way.focused = explorer->focus->leave(explorer->focus, id, before.focused, at_exit.focused);
    proceed(explorer, call, exit, way);
}

static void visit_call(struct explorer *explorer, node_id call, const struct op *op)
{
    struct paths *paths = explorer->paths;
    struct conditions *conditions = explorer->conditions;
    context_id callee = paths->nodes.at[call].callee;
    const bool is_first = callee == NO_CONTEXT;
    struct way way = {.state = is_first ? NO_STATE : explorer->frames.at[callee].state,
                      .focused = is_first ? 0 : explorer->frames.at[callee].focused};
    if (is_first && explorer->focus)
        way.focused = explorer->focus->enter(
            explorer->focus, block_op(paths->program, paths->nodes.at[call].block, 0),
            explorer->visits.at[call].focused);
    if (!explorer->program->instances.at[op->target].is_synchronising) {
        callee = is_first ? enter(explorer, op->target, NO_THREAD, way) : callee;
    } else {
        way.known = conditions ? conditions->enter(conditions, explorer->visits.at[call].known) : 0;
        way.state = is_first ? state_passed(explorer, call, op->target) : way.state;
        callee = enter(explorer, op->target, node_thread(paths, call), way);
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
            enter(explorer, explorer->program->threads.at[thread].instance, thread,
                  (struct way){.state = NO_LOCKS});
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
        proceed(explorer, id, NO_NODE,
                (struct way){node.after, op->action == DO_THROW ? op->target : UNWIND_NONE,
                             explorer->visits.at[id].known, explorer->visits.at[id].focused,
                             NO_VARIANT});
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
                                .focus = paths->focus,
                                .budget = budget,
                                .trouble = trouble};
    RESERVE(explorer.scratch, explorer.frames, paths->program->instances.count + (size_t)1);
    explorer.focus_contexts = NEW(explorer.scratch, uint32_t, paths->program->instances.count);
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
