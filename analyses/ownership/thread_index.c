/* Numbers that only one thread has: a slot or index for each thread.
 *
 * A *turn* is the value of a loop's counter. It is new in each round, if the counter moves the same
 * way on every path back, and no thread from an earlier run of the loop is alive. The creator has
 * it until it passes it to a thread, and has it again once it has joined the handle with that
 * index. A *ticket* is the value that a shared counter had when this thread raised it, in one step
 * or with no race, if nothing else writes the counter while threads run. */
#include "analyses/ownership/walker.h"

enum { MOST_TURN_THREADS = 4 };

/* Interned, so without padding. A ticket has the counter's objects for a slot, and no head. */
struct series {
    node_id head;
    uint32_t slot;
    thread_id thread;
    uint32_t is_rising;
};

uint32_t turn_series(struct walker *walker, node_id head, uint32_t slot, thread_id thread,
                     bool is_rising)
{
    const struct series series = {head, slot, thread, is_rising};
    return intern(walker->pool, &walker->series, &series, sizeof series);
}

static const struct series *series_at(const struct walker *walker, uint32_t series)
{
    return interned_bytes(&walker->series, series);
}

bool turn_is_rising(const struct walker *walker, uint32_t series)
{
    return series_at(walker, series)->is_rising;
}

node_id turn_head(const struct walker *walker, uint32_t series)
{
    return series_at(walker, series)->head;
}

thread_id turn_thread(const struct walker *walker, uint32_t series)
{
    return series_at(walker, series)->thread;
}

static set_id created_at(const struct walker *walker, node_id node)
{
    const struct op *op = node_head(walker->paths, node);
    const context_id callee = walker->paths->nodes.at[node].callee;
    if (op->action == DO_CREATE && !(op->flags & IS_CALLBACK))
        return set_of(walker->sets, op->target);
    return callee == NO_CONTEXT ? EMPTY : walker->created[callee];
}

void turns_init(struct walker *walker)
{
    const struct paths *paths = walker->paths;
    walker->created = NEW(walker->pool, set_id, paths->contexts.count);
    for (context_id id = 0; id < paths->contexts.count; id++) {
        const struct context *context = &paths->contexts.at[id];
        for (uint32_t i = 0; context->thread != NO_THREAD && i < context->count; i++)
            walker->created[id] = set_union(walker->sets, walker->created[id],
                                            created_at(walker, context->entry + i));
    }
}

set_id turn_threads(struct walk *walk, uint32_t position)
{
    struct walker *walker = walk->walker;
    const struct order *order = walker->order;
    const context_id context = walker->visits.at[walk->visit].context;
    const struct route *route = route_of(walker, context);
    set_id threads = EMPTY;
    if (!walker->created[context] || !walker->program->threads.at[walk->context->thread].is_once ||
        walker->program->instances.at[walk->context->instance].is_recursive)
        return EMPTY;
    for (uint32_t at = position; at <= route->last_latch[position]; at++)
        threads = set_union(walker->sets, threads, created_at(walker, route->nodes[at]));
    FOR_ROW (link, &walker->paths->in, route->nodes[position]) {
        const node_id from = walker->paths->links.at[link].from;
        if (walker->positions[from] >= position)
            continue;
        threads =
            set_minus(walker->sets, threads, order->phases.at[order->phase_after[from]].others);
        threads = set_minus(walker->sets, threads, created_at(walker, from));
    }
    return position > 0 && set_count(walker->sets, threads) <= MOST_TURN_THREADS ? threads : EMPTY;
}

bool turn_draw(struct walk *walk, struct symbolic address, struct symbolic value,
               const struct step *step, struct fact *ticket)
{
    struct walker *walker = walk->walker;
    const struct op *op = walk_op(walk);
    const struct type *type = flow_type(walker->flow, flow_pointee(walker->flow, step->address));
    if (!(op->flags & IS_SURE) || type->kind != TYPE_INTEGER || value.offset <= 0 ||
        value.root == ZERO || !symbolic_is_closed(&walker->symbols, address) ||
        set_meets(walker->sets, op->objects, walker->denied[PREMISE_COUNTING]))
        return false;
    const struct symbolic old = step->flags & STEP_ATOMIC
                                    ? walk->indivisible
                                    : stored_value(walk, address, (uint32_t)type->size);
    if (old.root != value.root || old.offset >= value.offset)
        return false;
    *ticket = (struct fact){.kind = FACT_TURN,
                            .detail = turn_series(walker, NO_NODE, op->objects, NO_THREAD, true),
                            .objects = op->objects,
                            .subject = old};
    return true;
}

/* The index in an address such as &workers[i].handle, or NO_SYMBOLIC. */
static struct symbolic last_index(const struct symbols *symbols, struct symbolic address)
{
    while (symbolic_is_known(address) && address.offset == 0) {
        const struct symbol_key *key = &symbol_at(symbols, address.root)->key;
        if (key->kind != SYMBOL_MEMBER)
            return key->kind == SYMBOL_ELEMENT || key->kind == SYMBOL_STRIDE ? key->right
                                                                             : NO_SYMBOLIC;
        address = key->left;
    }
    return NO_SYMBOLIC;
}

void turn_note_handle(struct walk *walk, uint64_t given)
{
    struct walker *walker = walk->walker;
    const struct knowledge *knowledge = &walk->state.knowledge;
    const thread_id thread = walk_op(walk)->target;
    const struct symbolic index = last_index(&walker->symbols, walk->handle);
    uint32_t series = NONE;
    for (uint32_t i = 0; i < knowledge->count; i++) {
        const struct fact *fact = &knowledge->facts[i];
        if (given >> i & 1 && fact->kind == FACT_TURN &&
            turn_thread(walker, fact->detail) == thread &&
            symbolic_equal(&walker->symbols, fact->subject, index))
            series = fact->detail;
    }
    if (series == NONE ||
        (walker->thread_series[thread] != NONE && walker->thread_series[thread] != series))
        walker->unindexed = set_add(walker->sets, walker->unindexed, thread);
    walker->thread_series[thread] = series;
}

/* The threads that the model's join at the end of this join's loop leaves none of. */
static set_id swept_threads(const struct walk *walk)
{
    const struct walker *walker = walk->walker;
    const struct order *order = walker->order;
    const struct route *route = &walker->routes[walker->visits.at[walk->visit].context];
    set_id swept = EMPTY, left = EMPTY;
    for (uint32_t at = walker->positions[walk->node] + 1; at < route->count; at++) {
        const node_id node = route->nodes[at];
        const struct op *op = node_head(walker->paths, node);
        if (op->action == DO_JOIN && op->flags & IS_IMPLICIT && op->step == walk_op(walk)->step) {
            swept = set_union(walker->sets, swept, order->joins[node]);
            left = set_union(walker->sets, left, order->phases.at[order->phase_after[node]].others);
        }
    }
    return set_minus(walker->sets, swept, left);
}

void turn_join(struct walk *walk)
{
    struct walker *walker = walk->walker;
    const struct op *op = walk_op(walk);
    if ((op->flags & (IS_IMPLICIT | IS_TRY | IS_REPEATED)) != IS_REPEATED)
        return;
    const expr_id handle = flow_argument(walker->flow, flow_step(walker->flow, op->step), 0);
    const struct step *load = handle == NO_EXPR ? NULL : survey_definition(walker->flow, handle);
    if (!load || load->kind != STEP_LOAD || survey_register(walker->survey, load) != NO_VARIABLE)
        return;
    const struct symbolic index = last_index(&walker->symbols, walk_evaluate(walk, load->address));
    FOR_SET (thread, walker->sets, symbolic_is_known(index) ? swept_threads(walk) : EMPTY)
        if (walker->thread_series[thread] != NONE &&
            premise_use(walker, PREMISE_INDEXED, set_of(walker->sets, thread)))
            knowledge_add(&walk->state.knowledge,
                          (struct fact){.kind = FACT_JOINED,
                                        .detail = walker->thread_series[thread],
                                        .subject = index});
}
