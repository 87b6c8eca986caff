/* Carries values and facts into a callee or a new thread, and back out of a callee.
 *
 * The caller's symbols are renumbered as inputs, so calls that know the same share one visit. A
 * right that goes in is gone from the caller unless it comes back. What stays behind is corrected
 * by what the callee upsets. */
#include "analyses/ownership/walker.h"

#include <string.h>

enum { MOST_NAMES = 40, MOST_SHAPED_VISITS = 16, MOST_VISITS = 48 };

/* The symbols that cross, in the order of their new numbers. */
struct crossing {
    struct rewriter rewriter;
    struct walk *walk;
    symbol_id names[MOST_NAMES];
    struct symbolic values[MOST_NAMES]; /* what each input stands for */
    uint32_t count;
    uint64_t chosen; /* facts */
    bool is_full;
};

static uint32_t name_of(const struct crossing *crossing, symbol_id symbol)
{
    for (uint32_t i = 0; i < crossing->count; i++)
        if (crossing->names[i] == symbol)
            return i;
    return NONE;
}

static void add_names(struct crossing *crossing, struct symbolic value)
{
    if (!symbolic_is_known(value) || value.root == ZERO)
        return;
    const struct symbol *symbol = symbol_at(&crossing->walk->walker->symbols, value.root);
    if (!symbol_is_leaf(symbol)) {
        add_names(crossing, symbol->key.left);
        add_names(crossing, symbol->key.right);
    } else if (name_of(crossing, value.root) == NONE && crossing->count == MOST_NAMES) {
        crossing->is_full = true;
    } else if (name_of(crossing, value.root) == NONE) {
        crossing->values[crossing->count] = (struct symbolic){value.root, 0};
        crossing->names[crossing->count++] = value.root;
    }
}

enum { HAS_NAMED = 1, HAS_UNNAMED = 2 };

static uint32_t naming_of(const struct crossing *crossing, struct symbolic value)
{
    const struct symbol *symbol = symbol_at(&crossing->walk->walker->symbols, value.root);
    if (value.root == ZERO)
        return 0;
    if (!symbol_is_leaf(symbol))
        return naming_of(crossing, symbol->key.left) | naming_of(crossing, symbol->key.right);
    return name_of(crossing, value.root) != NONE ? HAS_NAMED : symbol->is_closed ? 0 : HAS_UNNAMED;
}

/* Whether a value matters beyond the memory that holds it. */
static bool is_of_use(const struct crossing *crossing, struct symbolic value)
{
    const struct symbols *symbols = &crossing->walk->walker->symbols;
    const struct knowledge *knowledge = &crossing->walk->state.knowledge;
    struct symbolic leaf = {symbolic_block(symbols, value), 0};
    if (symbol_at(symbols, value.root)->key.kind == SYMBOL_ELEMENT &&
        symbolic_is_closed(symbols, leaf))
        leaf = symbol_at(symbols, value.root)->key.right;
    for (uint32_t i = 0; !symbolic_is_closed(symbols, leaf) && i < knowledge->count; i++) {
        const struct fact *fact = &knowledge->facts[i];
        if ((fact->kind == FACT_HELD || fact->kind == FACT_TURN || fact->kind == FACT_FRESH) &&
            symbolic_mentions(symbols, fact->subject, leaf.root))
            return true;
    }
    return false;
}

static bool should_cross(const struct crossing *crossing, const struct fact *fact)
{
    const struct symbols *symbols = &crossing->walk->walker->symbols;
    const uint32_t subject = naming_of(crossing, fact->subject);
    if (fact->kind == FACT_STORED) {
        const bool is_loose = knowledge_find(&crossing->walk->state.knowledge, FACT_LOOSE,
                                             symbolic_block(symbols, fact->subject)) != NONE;
        return !(subject & HAS_UNNAMED) &&
               (is_of_use(crossing, fact->other) ||
                (subject && is_loose && symbolic_is_null(fact->other)) ||
                (subject && fact->other.root != ZERO && !symbolic_is_closed(symbols, fact->other) &&
                 naming_of(crossing, fact->other) == HAS_NAMED));
    }
    return subject & HAS_NAMED || (fact->kind == FACT_HELD && !subject) ||
           (fact->kind == FACT_FRESH && naming_of(crossing, fact->other) & HAS_NAMED);
}

/* Chooses the facts of these kinds that are connected with the names so far. */
static void choose_facts(struct crossing *crossing, uint32_t kinds, thread_id thread)
{
    const struct knowledge *knowledge = &crossing->walk->state.knowledge;
    for (uint64_t before = UINT64_MAX; before != crossing->chosen;) {
        before = crossing->chosen;
        for (uint32_t i = 0; i < knowledge->count; i++) {
            const struct fact *fact = &knowledge->facts[i];
            if (crossing->chosen >> i & 1 || !(fact_bit(fact->kind) & kinds) ||
                !should_cross(crossing, fact))
                continue;
            if (fact->kind == FACT_TURN && thread != NO_THREAD &&
                turn_thread(crossing->walk->walker, fact->detail) != thread &&
                turn_thread(crossing->walk->walker, fact->detail) != NO_THREAD)
                continue;
            crossing->chosen |= UINT64_C(1) << i;
            add_names(crossing, fact->subject);
            add_names(crossing, fact->other);
        }
    }
}

static struct symbolic as_input(struct rewriter *self, symbol_id symbol)
{
    struct crossing *crossing = (struct crossing *)self;
    struct symbols *symbols = &crossing->walk->walker->symbols;
    const uint32_t name = symbol_at(symbols, symbol)->is_closed ? NONE : name_of(crossing, symbol);
    const bool is_own = walk_op(crossing->walk)->action == DO_CALL &&
                        walk_owns(crossing->walk, (struct symbolic){symbol, 0});
    return name == NONE ? NO_SYMBOLIC : symbolic_leaf(symbols, SYMBOL_INPUT, name, is_own);
}

static struct symbolic from_input(struct rewriter *self, symbol_id symbol)
{
    struct crossing *crossing = (struct crossing *)self;
    struct symbols *symbols = &crossing->walk->walker->symbols;
    const struct symbol *at = symbol_at(symbols, symbol);
    if (!symbol_is_leaf(at) || at->is_closed)
        return NO_SYMBOLIC;
    if (at->key.kind == SYMBOL_INPUT && at->key.a < crossing->count)
        return crossing->values[at->key.a];
    return symbolic_leaf(symbols, SYMBOL_RETURNED, crossing->walk->node,
                         at->key.kind == SYMBOL_INPUT ? at->key.a : MOST_NAMES + at->key.b);
}

static void crossing_init(struct crossing *crossing, struct walk *walk)
{
    crossing->rewriter.replace = as_input;
    crossing->walk = walk;
    crossing->count = 0;
    crossing->chosen = 0;
    crossing->is_full = false;
}

static void entry_init(struct entry *entry, context_id context, uint64_t marks)
{
    memset(entry, 0, offsetof(struct entry, facts));
    entry->context = context;
    entry->marks = marks;
}

/* NO_VISIT if it would be new, and the context has had `most`. */
static visit_id visit_for(struct walker *walker, const struct entry *entry, uint32_t fact_count,
                          uint32_t most)
{
    const size_t size = offsetof(struct entry, facts) + fact_count * sizeof(struct fact);
    if (walker->work > walker->thrifty_after && most != NONE)
        most = 1;
    if (walker->visit_counts[entry->context] >= most)
        return intern_find(&walker->entries, entry, size);
    const visit_id id = intern(walker->round, &walker->entries, entry, size);
    if (id == walker->visits.count) {
        PUSH(walker->round, walker->visits, (struct visit){.context = entry->context});
        walker->visit_counts[entry->context]++;
    }
    return id;
}

visit_id visit_unknowing(struct walker *walker, context_id context, uint64_t marks)
{
    struct entry entry;
    entry_init(&entry, context, marks_relevant(walker->marks, marks));
    const visit_id visit = visit_for(walker, &entry, 0, MOST_VISITS);
    entry.marks = marks_relevant(walker->marks, ALL_MARKS);
    return visit != NO_VISIT ? visit : visit_for(walker, &entry, 0, NONE);
}

/* The visit that is told the shapes of the arguments and the chosen facts, or NO_VISIT. */
static visit_id visit_shaped(struct crossing *crossing, struct entry *entry)
{
    struct walker *walker = crossing->walk->walker;
    const struct knowledge *knowledge = &crossing->walk->state.knowledge;
    uint32_t count = 0;
    if (crossing->is_full)
        return NO_VISIT;
    for (uint32_t i = 0; i < entry->argument_count; i++)
        entry->arguments[i] =
            symbolic_rewrite(&walker->symbols, entry->arguments[i], &crossing->rewriter);
    for (uint32_t i = 0; i < knowledge->count; i++)
        if (crossing->chosen >> i & 1)
            entry->facts[count++] =
                fact_rewrite(&walker->symbols, knowledge->facts[i], &crossing->rewriter);
    return visit_for(walker, entry, count, MOST_SHAPED_VISITS);
}

/* The visit that knows only which arguments are in the thread's own storage, or NO_VISIT. */
static visit_id visit_opaque(struct crossing *crossing, struct entry *entry,
                             const struct symbolic *arguments)
{
    struct walk *walk = crossing->walk;
    crossing->chosen = 0;
    crossing->count = entry->argument_count;
    for (uint32_t i = 0; i < entry->argument_count; i++) {
        walk_publish(walk, arguments[i]);
        crossing->values[i] = arguments[i];
        entry->arguments[i] =
            symbolic_leaf(&walk->walker->symbols, SYMBOL_INPUT, i, walk_owns(walk, arguments[i]));
    }
    return visit_for(walk->walker, entry, 0, MOST_VISITS);
}

static void give_rights(const struct crossing *crossing)
{
    struct knowledge *knowledge = &crossing->walk->state.knowledge;
    for (uint32_t i = knowledge->count; i-- > 0;)
        if (crossing->chosen >> i & 1 && fact_is_linear(&knowledge->facts[i]))
            knowledge_remove(knowledge, i);
}

/* Evaluates what the callee's parameters get, and gives their number. */
static uint32_t find_arguments(struct walk *walk, function_id callee, struct symbolic *arguments)
{
    struct walker *walker = walk->walker;
    const struct op *op = walk_op(walk);
    if (op->step == NO_STEP && callee != NO_FUNCTION && walk->context->thread != NO_THREAD &&
        walker->program->threads.at[walk->context->thread].instance == op->instance &&
        walker->program->threads.at[walk->context->thread].argument != NO_EXPR) {
        arguments[0] = walk->state.slots[0];
        return MIN(1, walker->flow->functions.at[callee].parameter_count);
    }
    if (op->step == NO_STEP || op->flags & IS_CALLBACK)
        return 0;
    const struct step *step = flow_step(walker->flow, op->step);
    const uint32_t count = MIN(MIN(step->argument_count, MOST_ARGUMENTS),
                               walker->flow->functions.at[callee].parameter_count);
    for (uint32_t i = 0; i < step->argument_count; i++) {
        const struct symbolic value = walk_evaluate(walk, flow_argument(walker->flow, step, i));
        if (i >= count)
            walk_publish(walk, value);
        else if (symbolic_is_known(value) && (value.root != ZERO || value.offset == 0))
            arguments[i] = value;
        else /* constants would make a visit each */
            arguments[i] = symbolic_leaf(&walker->symbols, SYMBOL_RETURNED, walk->node, NONE - i);
    }
    return count;
}

static bool is_ready(struct walker *walker, visit_id visit)
{
    if (!walker->visits.at[visit].is_walked && !walker->visits.at[visit].is_active &&
        walker->depth < MOST_WALK_DEPTH)
        walk_visit(walker, visit);
    return walker->visits.at[visit].is_walked && !walker->visits.at[visit].is_lost;
}

static visit_id enter_callee(struct crossing *crossing, context_id context)
{
    struct walk *walk = crossing->walk;
    struct walker *walker = walk->walker;
    const struct instance *instance = &walker->program->instances.at[walk_op(walk)->target];
    const uint64_t marks = marks_relevant(walker->marks, walk->state.knowledge.marks);
    struct symbolic arguments[MOST_ARGUMENTS];
    struct entry entry;
    entry_init(&entry, context, marks);
    entry.argument_count = find_arguments(walk, instance->function, arguments);
    for (uint32_t i = 0; i < entry.argument_count; i++)
        add_names(crossing, entry.arguments[i] = arguments[i]);
    choose_facts(crossing, UINT32_MAX, NO_THREAD);
    const bool is_plain = !instance->is_synchronising && !crossing->chosen;
    visit_id visit = is_plain ? NO_VISIT : visit_shaped(crossing, &entry);
    if (visit != NO_VISIT) {
        give_rights(crossing);
        return visit;
    }
    visit = visit_opaque(crossing, &entry, arguments);
    if (visit != NO_VISIT)
        return visit;
    crossing->count = 0;
    return visit_unknowing(walker, context, marks);
}

static void take_outcome(struct crossing *crossing, const struct outcome *outcome)
{
    struct walk *walk = crossing->walk;
    struct walker *walker = walk->walker;
    const struct op *op = walk_op(walk);
    crossing->rewriter.replace = from_input;
    walk->state.knowledge.marks = outcome->marks;
    for (uint32_t i = 0; i < outcome->fact_count; i++)
        knowledge_add(&walk->state.knowledge,
                      fact_rewrite(&walker->symbols, walker->facts.at[outcome->first_fact + i],
                                   &crossing->rewriter));
    const struct symbolic result =
        symbolic_rewrite(&walker->symbols, outcome->result, &crossing->rewriter);
    if (!symbolic_is_known(result))
        knowledge_drop(&walk->state.knowledge, fact_bit(FACT_FRESH));
    if (op->step != NO_STEP && !(op->flags & IS_CALLBACK))
        walk_set_temp(walk, flow_step(walker->flow, op->step)->result, result);
    else
        walk_publish(walk, result);
}

/* After a callee that is still being walked, or was given up. */
static void fear_the_worst(struct walk *walk, void (*leave)(struct walk *walk, node_id exit))
{
    struct walker *walker = walk->walker;
    const struct op *op = walk_op(walk);
    const bool synchronises = walker->program->instances.at[op->target].is_synchronising;
    const uint32_t flags =
        synchronises ? UPSET_LOCKS | UPSET_JOINS | UPSET_CREATES | UPSET_ACQUIRES : 0;
    walk_upset(walk, (struct upset){walker->everything, EMPTY, flags | UPSET_LINKS});
    if (synchronises)
        walk->state.knowledge.marks = marks_relevant(walker->marks, ALL_MARKS);
    if (op->step != NO_STEP && !(op->flags & IS_CALLBACK))
        walk_set_temp(walk, flow_step(walker->flow, op->step)->result, NO_SYMBOLIC);
    node_id last = NO_NODE;
    FOR_ROW (link, &walker->paths->out, walk->node)
        if (walker->paths->links.at[link].exit != last)
            leave(walk, last = walker->paths->links.at[link].exit);
}

static void skip_callee(struct walk *walk, void (*leave)(struct walk *walk, node_id exit))
{
    struct symbolic arguments[MOST_ARGUMENTS];
    const function_id callee = walk->walker->program->instances.at[walk_op(walk)->target].function;
    for (uint32_t i = find_arguments(walk, callee, arguments); i-- > 0;)
        walk_publish(walk, arguments[i]);
    fear_the_worst(walk, leave);
}

void walk_call(struct walk *walk, void (*leave)(struct walk *walk, node_id exit))
{
    struct walker *walker = walk->walker;
    struct crossing crossing;
    struct knowledge kept;
    if (walker->is_dull && walker->is_dull[walk_op(walk)->target]) {
        skip_callee(walk, leave);
        return;
    }
    crossing_init(&crossing, walk);
    const visit_id id = enter_callee(&crossing, walker->paths->nodes.at[walk->node].callee);
    PUSH(walker->round, walk->calls, (struct pair){walk->node, id});
    if (!is_ready(walker, id)) {
        fear_the_worst(walk, leave);
        return;
    }
    const struct visit visit = walker->visits.at[id];
    walk_upset(walk, visit.upset);
    knowledge_copy(&kept, &walk->state.knowledge);
    for (uint32_t i = 0; i < visit.outcome_count; i++) {
        const struct outcome outcome = walker->outcomes.at[visit.first_outcome + i];
        knowledge_copy(&walk->state.knowledge, &kept);
        take_outcome(&crossing, &outcome);
        leave(walk, outcome.exit);
    }
}

static struct symbolic as_returned(struct rewriter *self, symbol_id symbol)
{
    struct crossing *crossing = (struct crossing *)self;
    struct symbols *symbols = &crossing->walk->walker->symbols;
    const struct symbol *at = symbol_at(symbols, symbol);
    if (!symbol_is_leaf(at) || at->is_closed || at->key.kind == SYMBOL_INPUT)
        return NO_SYMBOLIC;
    return symbolic_leaf(symbols, SYMBOL_RETURNED, NONE, name_of(crossing, symbol));
}

void walk_exit(struct walk *walk)
{
    struct walker *walker = walk->walker;
    const struct knowledge *knowledge = &walk->state.knowledge;
    const struct entry *entry = interned_bytes(&walker->entries, walk->visit);
    struct crossing crossing;
    crossing_init(&crossing, walk);
    crossing.rewriter.replace = as_returned;
    add_names(&crossing, walk->state.slots[0]);
    for (uint32_t i = 0; i < entry->argument_count; i++)
        add_names(&crossing, entry->arguments[i]);
    for (uint32_t i = 0; i < knowledge->count; i++) {
        const struct fact *fact = &knowledge->facts[i];
        const symbol_id block = symbolic_block(&walker->symbols, fact->subject);
        if (fact->kind == FACT_HELD ||
            (fact_is_linear(fact) && symbol_at(&walker->symbols, block)->key.kind == SYMBOL_INPUT))
            add_names(&crossing, fact->subject);
    }
    choose_facts(&crossing, UINT32_MAX, NO_THREAD);
    struct outcome outcome = {walk->node, NO_SYMBOLIC, knowledge->marks, walk->exit_facts.count, 0};
    if (!crossing.is_full)
        outcome.result =
            symbolic_rewrite(&walker->symbols, walk->state.slots[0], &crossing.rewriter);
    for (uint32_t i = 0; !crossing.is_full && i < knowledge->count; i++)
        if (crossing.chosen >> i & 1)
            PUSH(walker->round, walk->exit_facts,
                 fact_rewrite(&walker->symbols, knowledge->facts[i], &crossing.rewriter));
    outcome.fact_count = walk->exit_facts.count - outcome.first_fact;
    PUSH(walker->round, walk->outcomes, outcome);
}

void walk_create(struct walk *walk)
{
    struct walker *walker = walk->walker;
    const struct op *op = walk_op(walk);
    const struct thread *thread = &walker->program->threads.at[op->target];
    const uint32_t kinds = fact_bit(FACT_OWNED) | fact_bit(FACT_LOOSE) | fact_bit(FACT_UNBOUND) |
                           fact_bit(FACT_LISTED) | fact_bit(FACT_PART) | fact_bit(FACT_TURN) |
                           fact_bit(FACT_STORED);
    struct crossing crossing;
    struct entry entry;
    crossing_init(&crossing, walk);
    entry_init(&entry, walker->paths->roots[op->target],
               marks_at_start(walker->marks, op->target, walk->state.knowledge.marks));
    entry.arguments[0] =
        thread->create == walk->op ? walk_evaluate(walk, thread->argument) : NO_SYMBOLIC;
    entry.argument_count = 1;
    visit_id visit = NO_VISIT;
    if (symbolic_is_known(entry.arguments[0])) {
        add_names(&crossing, entry.arguments[0]);
        choose_facts(&crossing, kinds, op->target);
        visit = visit_shaped(&crossing, &entry);
    }
    turn_note_handle(walk, visit == NO_VISIT ? 0 : crossing.chosen);
    if (visit == NO_VISIT)
        visit = visit_unknowing(walker, entry.context, entry.marks);
    give_rights(&crossing);
    PUSH(walker->round, walk->calls, (struct pair){walk->node, visit});
    for (uint32_t i = 0;
         op->step != NO_STEP && i < flow_step(walker->flow, op->step)->argument_count; i++)
        walk_publish(
            walk,
            walk_evaluate(walk, flow_argument(walker->flow, flow_step(walker->flow, op->step), i)));
    walk_upset(walk, (struct upset){.flags = UPSET_CREATES});
}
