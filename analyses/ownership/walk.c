/* Walks the nodes of one visit in order, again and again until what was assumed at the head of each
 * loop holds on every way back to it.
 *
 * Each pass starts from nothing and a head sees only the paths that enter it. So a state mentions
 * only symbols of earlier nodes, and none is left over when its node defines it anew. */
#include "analyses/ownership/walker.h"

#include <string.h>

enum { MOST_PASSES = 48, MOST_SAVED_SLOTS = 1 << 22 };

static void save_facts(struct walk *walk, struct saved_state *saved,
                       const struct knowledge *knowledge)
{
    if (knowledge->count > saved->fact_count) {
        saved->first_fact = walk->saved_facts.count;
        walk->saved_facts.count += knowledge->count;
        RESERVE(walk->walker->round, walk->saved_facts, walk->saved_facts.count);
    }
    saved->fact_count = knowledge->count;
    saved->marks = knowledge->marks;
    for (uint32_t i = 0; i < knowledge->count; i++)
        walk->saved_facts.at[saved->first_fact + i] = knowledge->facts[i];
}

static void save_state(struct walk *walk, uint32_t position)
{
    struct saved_state *saved = &walk->saved.at[position];
    if (saved->first_slot == NONE) {
        saved->first_slot = walk->saved_slots.count;
        RESERVE(walk->walker->round, walk->saved_slots, saved->first_slot + walk->layout.slots);
        walk->saved_slots.count += walk->layout.slots;
    }
    memcpy(&walk->saved_slots.at[saved->first_slot], walk->state.slots,
           walk->layout.slots * sizeof(struct symbolic));
    save_facts(walk, saved, &walk->state.knowledge);
}

/* The slots stay where they were saved. */
static void view_state(const struct walk *walk, uint32_t position, struct state *state)
{
    const struct saved_state *saved = &walk->saved.at[position];
    state->slots = &walk->saved_slots.at[saved->first_slot];
    state->knowledge.marks = saved->marks;
    state->knowledge.count = saved->fact_count;
    for (uint32_t i = 0; i < saved->fact_count; i++)
        state->knowledge.facts[i] = walk->saved_facts.at[saved->first_fact + i];
}

static void restore_state(struct walk *walk, uint32_t position)
{
    view_state(walk, position, &walk->state);
    memcpy(walk->slots.at, walk->state.slots, walk->layout.slots * sizeof(struct symbolic));
    walk->state.slots = walk->slots.at;
}

static void clear_slots(struct walk *walk, uint32_t first)
{
    for (uint32_t i = first; i < walk->layout.slots; i++)
        walk->state.slots[i] = NO_SYMBOLIC;
}

/* Marks the positions, from a head's on, that lead back to it; it may miss some in inner loops. */
static bool *find_body(const struct walker *walker, const struct route *route, uint32_t head)
{
    const uint32_t last = route->last_latch[head];
    bool *is_inside = NEW(walker->round, bool, last - head + 1);
    is_inside[0] = true;
    for (uint32_t sweep = 0; sweep < 2; sweep++) {
        for (uint32_t at = last; at > head; at--) {
            FOR_ROW (link, &walker->paths->out, route->nodes[at]) {
                const uint32_t next = walker->positions[walker->paths->links.at[link].to];
                is_inside[at - head] |= next >= head && next <= last && is_inside[next - head];
            }
        }
    }
    return is_inside;
}

/* Registers that the loop stores are sure to change; to know it saves a pass. */
static void blur_stored(struct walk *walk, const struct route *route, uint32_t position,
                        struct loop_head *head)
{
    const struct walker *walker = walk->walker;
    const bool *is_inside = find_body(walker, route, position);
    for (uint32_t at = position; at <= route->last_latch[position]; at++) {
        const block_id block = walker->paths->nodes.at[route->nodes[at]].block;
        for (uint32_t i = 0;
             is_inside[at - position] && i < walker->program->blocks.at[block].count; i++) {
            const struct op *op = &walker->program->ops.at[block_op(walker->program, block, i)];
            const variable_id variable =
                op->action == DO_WRITE && op->step != NO_STEP
                    ? survey_register(walker->survey, flow_step(walker->flow, op->step))
                    : NO_VARIABLE;
            if (variable == NO_VARIABLE)
                continue;
            head->blurs[walker->survey->variables[variable].number] = BLUR_INDEX;
            head->types[walker->survey->variables[variable].number] =
                walker->flow->variables.at[variable].type;
        }
    }
}

static struct loop_head *head_at(struct walk *walk, const struct route *route, uint32_t position)
{
    for (uint32_t i = walk->heads.count; i-- > 0;)
        if (walk->heads.at[i].node == route->nodes[position])
            return &walk->heads.at[i];
    struct pool *pool = walk->walker->round;
    PUSH(pool, walk->heads,
         (struct loop_head){route->nodes[position], NEW(pool, uint8_t, walk->layout.slots),
                            new_nones(pool, walk->layout.slots), 0, turn_threads(walk, position)});
    blur_stored(walk, route, position, &LAST(walk->heads));
    return &LAST(walk->heads);
}

static const struct route *walk_route(const struct walk *walk)
{
    return &walk->walker->routes[walk->walker->visits.at[walk->visit].context];
}

static bool is_exit(const struct walk *walk, node_id node)
{
    const struct resolved *program = walk->walker->program;
    return walk->walker->paths->nodes.at[node].block ==
           program->ops.at[program->instances.at[walk->context->instance].exit].block;
}

/* Sends the state to a node. On the way to the exit only the result, in slot 0, is alive. */
static void send(struct walk *walk, node_id to)
{
    const struct walker *walker = walk->walker;
    const uint32_t position = walker->positions[to];
    struct symbolic *slots = walk->state.slots;
    const step_id step = node_head(walker->paths, to)->step;
    if (is_exit(walk, to)) {
        walk->state.slots = walk->slots.at + walk->layout.slots;
        clear_slots(walk, 0);
        walk->state.slots[0] = symbolic_is_known(walk->result) ? walk->result : walk_opaque(walk);
    } else if (step != NO_STEP && walker->starts_statement[step]) {
        walk->state.slots = memcpy(walk->slots.at + walk->layout.slots, slots,
                                   walk->layout.registers * sizeof *slots);
        clear_slots(walk, walk->layout.registers);
    }
    if (walk->saved.at[position].first_slot == NONE) {
        save_state(walk, position);
    } else {
        struct state there;
        view_state(walk, position, &there);
        if (position <= walker->positions[walk->node]) {
            loop_check(walk, head_at(walk, walk_route(walk), position), &there);
        } else {
            merge_states(walk, to, &there, &walk->state);
            save_facts(walk, &walk->saved.at[position], &there.knowledge);
        }
    }
    walk->state.slots = slots;
}

static void leave(struct walk *walk, node_id exit)
{
    const struct paths *paths = walk->walker->paths;
    FOR_ROW (link, &paths->out, walk->node)
        if (paths->links.at[link].exit == exit)
            send(walk, paths->links.at[link].to);
}

/* Whether the next node of the route takes the state as it is. */
static bool runs_on(const struct walk *walk, const struct route *route, uint32_t position)
{
    const struct paths *paths = walk->walker->paths;
    if (row_size(&paths->out, walk->node) != 1 || position + 1 == route->count)
        return false;
    const node_id next = route->nodes[position + 1];
    return paths->links.at[*row_at(&paths->out, walk->node)].to == next &&
           row_size(&paths->in, next) == 1 && !is_exit(walk, next);
}

/* True if the next node takes the state as it is. */
static bool walk_node(struct walk *walk, const struct route *route, uint32_t position)
{
    struct walker *walker = walk->walker;
    const block_id block = walker->paths->nodes.at[walk->node].block;
    const uint32_t count = walker->program->blocks.at[block].count;
    walker->work += count;
    task_tick(pool_task(walker->pool));
    if (is_exit(walk, walk->node)) {
        walk_exit(walk);
        return false;
    }
    for (uint32_t i = 0; i < count; i++) {
        const step_id last = i > 0 ? walk_op(walk)->step : NO_STEP;
        walk->op = block_op(walker->program, block, i);
        const step_id step = walk_op(walk)->step;
        if (step != last && step != NO_STEP && walker->starts_statement[step] &&
            (walk->op == 0 || walker->program->ops.at[walk->op - 1].step != step))
            clear_slots(walk, walk->layout.registers);
        if (walk_op(walk)->action == DO_CALL) {
            walk_call(walk, leave);
            return false;
        }
        walk_operation(walk);
    }
    if (runs_on(walk, route, position))
        return true;
    leave(walk, NO_NODE);
    return false;
}

static void start_pass(struct walk *walk, const struct route *route)
{
    struct walker *walker = walk->walker;
    const struct entry *entry = interned_bytes(&walker->entries, walk->visit);
    walk->is_unsettled = false;
    walk->upset = (struct upset){EMPTY, EMPTY, 0};
    walk->saved_slots.count = walk->saved_facts.count = walk->exit_facts.count = 0;
    walk->outcomes.count = walk->notes.count = walk->calls.count = 0;
    for (uint32_t i = 0; i < route->count; i++)
        walk->saved.at[i] = (struct saved_state){NONE, 0, 0, 0};
    walk->state.slots = walk->slots.at;
    clear_slots(walk, 0);
    const uint32_t parameters = walk->function ? walk->function->parameter_count : 1;
    for (uint32_t i = 0; i < parameters; i++)
        walk->state.slots[walk->layout.registers + i] =
            i < entry->argument_count ? entry->arguments[i]
                                      : symbolic_leaf(&walker->symbols, SYMBOL_RETURNED, NONE, i);
    struct knowledge *knowledge = &walk->state.knowledge;
    knowledge->marks = entry->marks;
    knowledge->count =
        (uint32_t)((interned_size(&walker->entries, walk->visit) - offsetof(struct entry, facts)) /
                   sizeof(struct fact));
    for (uint32_t i = 0; i < knowledge->count; i++)
        knowledge->facts[i] = entry->facts[i];
}

static void walk_pass(struct walk *walk, const struct route *route)
{
    start_pass(walk, route);
    bool is_current = true;
    for (uint32_t position = 0; position < route->count; position++) {
        if (!is_current && walk->saved.at[position].first_slot == NONE)
            continue;
        walk->node = route->nodes[position];
        walk->result = walk->indivisible = NO_SYMBOLIC;
        if (!is_current)
            restore_state(walk, position);
        if (route->last_latch[position] != NONE) {
            loop_enter(walk, head_at(walk, route, position));
            save_state(walk, position);
        }
        is_current = walk_node(walk, route, position);
    }
}

/* Notes the accesses and calls of a context with no knowledge at all. */
static void give_up(struct walk *walk)
{
    struct walker *walker = walk->walker;
    const struct context *context = walk->context;
    walk->outcomes.count = walk->notes.count = walk->calls.count = 0;
    walker->visits.at[walk->visit].is_lost = true;
    marks_give_up(walker->marks);
    for (node_id node = context->entry; node < context->entry + context->count; node++) {
        const struct path_node *at = &walker->paths->nodes.at[node];
        const struct op *head = node_head(walker->paths, node);
        const context_id next =
            head->action == DO_CREATE ? walker->paths->roots[head->target] : at->callee;
        if (head->action == DO_CREATE)
            walker->unindexed = set_add(walker->sets, walker->unindexed, head->target);
        if (next != NO_CONTEXT)
            PUSH(walker->round, walk->calls,
                 (struct pair){node, visit_unknowing(walker, next, ALL_MARKS)});
        for (uint32_t i = 0; i < walker->program->blocks.at[at->block].count; i++) {
            const op_id op = block_op(walker->program, at->block, i);
            if (walker->program->ops.at[op].action == DO_WRITE)
                walker->breaks[op] = UINT8_MAX;
            if (walker->is_suspect[op])
                PUSH(walker->round, walk->notes,
                     (struct note){op, node, tag_unknowing(walker), NO_BASE});
        }
    }
}

static void keep_results(struct walk *walk)
{
    struct walker *walker = walk->walker;
    struct visit *visit = &walker->visits.at[walk->visit];
    visit->is_active = false;
    visit->is_walked = true;
    visit->upset = walk->upset;
    visit->first_outcome = walker->outcomes.count;
    visit->outcome_count = walk->outcomes.count;
    visit->first_note = walker->notes.count;
    visit->note_count = walk->notes.count;
    visit->first_call = walker->calls.count;
    visit->call_count = walk->calls.count;
    for (uint32_t i = 0; i < walk->outcomes.count; i++) {
        walk->outcomes.at[i].first_fact += walker->facts.count;
        PUSH(walker->round, walker->outcomes, walk->outcomes.at[i]);
    }
    for (uint32_t i = 0; i < walk->exit_facts.count; i++)
        PUSH(walker->round, walker->facts, walk->exit_facts.at[i]);
    for (uint32_t i = 0; i < walk->notes.count; i++)
        PUSH(walker->round, walker->notes, walk->notes.at[i]);
    for (uint32_t i = 0; i < walk->calls.count; i++)
        PUSH(walker->round, walker->calls, walk->calls.at[i]);
}

/* Recursion through walk_call is bounded by MOST_WALK_DEPTH. */
void walk_visit(struct walker *walker, visit_id visit)
{
    if (!walker->walks[walker->depth])
        walker->walks[walker->depth] = NEW(walker->round, struct walk, 1);
    struct walk *walk = walker->walks[walker->depth++];
    const context_id context = walker->visits.at[visit].context;
    const function_id function =
        walker->program->instances.at[walker->paths->contexts.at[context].instance].function;
    const struct route *route = route_of(walker, context);
    walker->visits.at[visit].is_active = true;
    walk->walker = walker;
    walk->visit = visit;
    walk->context = &walker->paths->contexts.at[context];
    walk->function = function == NO_FUNCTION ? NULL : &walker->flow->functions.at[function];
    walk->layout = layout_of(walker, function);
    walk->heads.count = walk->refuted.count = walk->exit_facts.count = 0;
    walk->is_unsettled = true;
    RESERVE(walker->round, walk->slots, 3 * (size_t)walk->layout.slots);
    RESERVE(walker->round, walk->saved, route->count);
    const bool is_small = (uint64_t)route->count * walk->layout.slots <= MOST_SAVED_SLOTS;
    for (uint32_t pass = 0; is_small && walk->is_unsettled && pass < MOST_PASSES; pass++)
        walk_pass(walk, route);
    if (walk->is_unsettled)
        give_up(walk);
    keep_results(walk);
    walker->depth--;
}
