/* Carries a path's knowledge through blocks and calls, and lets paths part at the keys. */
#include "analyses/focus/knowledge.h"

#include <string.h>

enum { MOST_CHOICES = 16 };

/* One way through a block, so far. */
struct trail {
    struct knowledge knowledge;
    struct variant variant;
};

struct walk {
    struct focuser *focuser;
    block_id block;
    instance_id instance;
    const struct plan *plan;
    set_id held;
    thread_id thread;
    uint32_t forks;
    struct choice choices[MOST_CHOICES];
    uint32_t choice_count;
};

/* Whether a callee or a later step can make anything of a pattern. */
static bool is_useful(struct focuser *focuser, struct symbolic pattern, enum use_kind kind)
{
    const struct traits traits = traits_of(focuser, pattern);
    const enum symbol_kind root = symbol_at(&focuser->symbols, pattern.root)->key.kind;
    if (traits.starts)
        return !traits.is_open || !traits.loaded || root != SYMBOL_OPERATION;
    return kind == USE_LOCK && !traits.is_open && pattern.root != ZERO;
}

static void bind(struct focuser *focuser, struct knowledge *knowledge, symbol_id symbol,
                 struct symbolic pattern)
{
    const bool is_kept = symbolic_is_known(pattern) && is_useful(focuser, pattern, USE_LOCK);
    knowledge_put(knowledge, symbol, is_kept ? pattern : NO_SYMBOLIC);
}

/* Forgets what is defined anew from here on, and what is no longer used. */
static void expire(struct walk *walk, struct knowledge *knowledge, const struct op *op,
                   bool is_first)
{
    struct focuser *focuser = walk->focuser;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < knowledge->count; i++) {
        const symbol_id symbol = knowledge->at[i].symbol;
        const step_id defined_at = traits_of(focuser, (struct symbolic){symbol, 0}).defined_at;
        if ((defined_at == 0 || defined_at < op->step + !is_first) &&
            (symbol == focuser->returned || op->step <= last_use(focuser, walk->instance, symbol)))
            knowledge->at[kept++] = knowledge->at[i];
    }
    knowledge->count = kept;
}

/* Forgets what rests on a stable object that an operation has written. */
static void forget_written(struct focuser *focuser, struct knowledge *knowledge,
                           const struct op *op)
{
    const set_id written = knowledge->count ? stable_written(focuser, op) : EMPTY;
    uint32_t kept = 0;
    for (uint32_t i = 0; written && i < knowledge->count; i++) {
        const struct substitution at = knowledge->at[i];
        if (!set_meets(focuser->sets, written,
                       traits_of(focuser, (struct symbolic){at.symbol, 0}).loaded) &&
            !set_meets(focuser->sets, written, traits_of(focuser, at.pattern).loaded) &&
            !set_meets(focuser->sets, written, pattern_compared(focuser, at.pattern)))
            knowledge->at[kept++] = at;
    }
    knowledge->count = written ? kept : knowledge->count;
}

static symbol_id register_symbol(struct focuser *focuser, variable_id variable)
{
    return symbolic_leaf(&focuser->symbols, SYMBOL_VARIABLE, variable, 0).root;
}

static bool has_index(const struct focuser *focuser, set_id starts)
{
    FOR_SET (start, focuser->sets, starts)
        if (focuser->classes.at[start / 2].is_index)
            return true;
    return false;
}

/* An index that a loop changes would give a new pattern in each round. */
static bool may_grow(struct focuser *focuser, const struct step *step, struct symbolic pattern)
{
    return step->flags & STEP_LOOP_HEAD && symbolic_is_known(pattern) &&
           has_index(focuser, traits_of(focuser, pattern).starts) &&
           (pattern.offset != 0 || !symbol_is_leaf(symbol_at(&focuser->symbols, pattern.root)));
}

static void begin_step(struct walk *walk, struct knowledge *knowledge, const struct op *op)
{
    struct focuser *focuser = walk->focuser;
    const struct step *step = flow_step(focuser->flow, op->step);
    const bool is_first =
        step->kind != STEP_CALL || op->action == DO_CALL || op->action == DO_EXTERNAL;
    expire(walk, knowledge, op, is_first);
    for (uint32_t i = 0; is_first && knowledge->count > 0 && i < walk->plan->phis.count; i++) {
        const struct phi *phi =
            ssa_phi(focuser->symbols.ssa, step->function, walk->plan->phis.at[i]);
        if (phi->step != op->step)
            continue;
        const struct symbolic pattern =
            knowledge_get(knowledge, register_symbol(focuser, phi->variable));
        bind(focuser, knowledge,
             symbolic_leaf(&focuser->symbols, SYMBOL_PHI, step->function, walk->plan->phis.at[i])
                 .root,
             may_grow(focuser, step, pattern) ? NO_SYMBOLIC : pattern);
    }
}

/* Registers that lead to phis, and temporaries that are set in several places, carry patterns. */
static void pass_copy(struct walk *walk, struct knowledge *knowledge, const struct op *op)
{
    struct focuser *focuser = walk->focuser;
    const struct step *step = flow_step(focuser->flow, op->step);
    symbol_id target = NO_SYMBOL;
    if (step->kind == STEP_RETURN)
        target = focuser->returned;
    else if (step->result != NO_TEMP && focuser->flow->temps.at[step->result].definition == NO_STEP)
        target = symbolic_leaf(&focuser->symbols, SYMBOL_TEMP, step->result, 0).root;
    else if (step->kind != STEP_LOAD && walk->plan->phis.count > 0 &&
             ssa_register(focuser->symbols.ssa, step) != NO_VARIABLE)
        target = register_symbol(focuser, ssa_register(focuser->symbols.ssa, step));
    if (target == NO_SYMBOL)
        return;
    const bool is_copy = step->kind != STEP_CALL && !(step->flags & STEP_PARTIAL) &&
                         (step->kind == STEP_RETURN || last_use(focuser, walk->instance, target));
    const struct symbolic pattern =
        is_copy ? knowledge_apply(focuser, knowledge, op_value(focuser, op)) : NO_SYMBOLIC;
    knowledge_forget(focuser, knowledge, target);
    bind(focuser, knowledge, target, pattern);
}

/* False if the path cannot go on. */
static bool end_step(struct walk *walk, struct trail *trail, op_id id)
{
    struct focuser *focuser = walk->focuser;
    const struct op *op = &focuser->program->ops.at[id];
    const struct step *step = flow_step(focuser->flow, op->step);
    const bool is_knowing = trail->knowledge.count > 0;
    const struct symbolic address =
        is_knowing || op_locks(op) ? op_address(focuser, op) : NO_SYMBOLIC;
    if (symbolic_is_known(address)) {
        const struct symbolic pattern = knowledge_apply(focuser, &trail->knowledge, address);
        const struct focused_access access = access_at(focuser, id, pattern);
        if (access.op != NO_OP) {
            focuser->accesses.count = trail->variant.count++;
            PUSH(focuser->pool, focuser->accesses, access);
        }
        if (op_locks(op) && !(op->flags & IS_SURE))
            trail->variant.lock = lock_at(focuser, op, pattern);
        if (trail->variant.lock != NO_LOCK && op->action == DO_ACQUIRE)
            trail->variant.rank = pattern_rank(focuser, pattern);
    }
    if (op_is_branch(focuser->flow, op) && is_knowing)
        return guard_assume(focuser, &trail->knowledge, op);
    if (op->action != DO_THROW && (is_knowing || step->kind == STEP_RETURN))
        pass_copy(walk, &trail->knowledge, op);
    if (op->action == DO_WRITE)
        forget_written(focuser, &trail->knowledge, op);
    return true;
}

static bool is_settled(struct focuser *focuser, const struct knowledge *knowledge, struct key key)
{
    if (key.class == NO_CLASS)
        return condition_truth(focuser, knowledge, key.value) != UNDECIDED;
    const struct symbolic pattern = knowledge_apply(focuser, knowledge, key.value);
    const struct traits traits = traits_of(focuser, pattern);
    if (focuser->classes.at[key.class].is_index)
        return !traits.is_open || has_index(focuser, traits.starts);
    return (!traits.is_open && !traits.is_vague && !(traits.has_off && traits.loaded)) ||
           lies_off_focus(focuser, pattern);
}

/* Takes a key for the focus, unless the path has the focus in an object that is not of that class.
 */
static bool take_for_focus(struct walk *walk, struct trail *trail, struct key key)
{
    struct focuser *focuser = walk->focuser;
    struct sets *sets = focuser->sets;
    if (key.class == NO_CLASS)
        return knowledge_put(&trail->knowledge, condition_symbol(focuser, key.value),
                             SYMBOLIC_ZERO);
    const bool is_index = focuser->classes.at[key.class].is_index;
    const set_id objects = focuser->classes.at[key.class].objects,
                 starts = set_union(sets, walk->held, knowledge_starts(focuser, &trail->knowledge));
    FOR_SET (start, sets, starts)
        if (start % 2 == 0 && !set_meets(sets, focuser->classes.at[start / 2].objects, objects))
            return false;
    if (!is_index && !set_has(sets, starts, start_of(key.class, false)))
        trail->variant.found = set_union(sets, trail->variant.found, objects);
    return knowledge_put(
        &trail->knowledge, key.value.root,
        symbolic_plus(hole(focuser, start_of(key.class, false), 0), -key.value.offset));
}

static void take_for_other(struct focuser *focuser, struct knowledge *knowledge, struct key key)
{
    if (key.class == NO_CLASS)
        knowledge_put(knowledge, condition_symbol(focuser, key.value), (struct symbolic){ZERO, 1});
    else
        knowledge_put(
            knowledge, key.value.root,
            symbolic_plus(hole(focuser, start_of(key.class, true), 0), -key.value.offset));
}

static void add_choice(struct walk *walk, const struct trail *trail)
{
    struct focuser *focuser = walk->focuser;
    const struct variant *variant = &trail->variant;
    struct choice choice = {(variant_id)walk->block, knowledge_pack(focuser, &trail->knowledge)};
    if (variant->count > 0 || variant->lock != NO_LOCK || variant->found) {
        const size_t size = sizeof *variant + variant->count * sizeof *variant->accesses;
        RESERVE(focuser->pool, focuser->bytes, size);
        memcpy(focuser->bytes.at, variant, sizeof *variant);
        if (variant->count > 0)
            memcpy(focuser->bytes.at + sizeof *variant, focuser->accesses.at,
                   size - sizeof *variant);
        choice.variant = focuser->program->blocks.count +
                         intern(focuser->pool, &focuser->focus.variants, focuser->bytes.at, size);
    }
    for (uint32_t i = 0; i < walk->choice_count; i++)
        if (walk->choices[i].variant == choice.variant && walk->choices[i].known == choice.known)
            return;
    walk->choices[walk->choice_count++] = choice;
}

static uint32_t first_split(const struct plan *plan, step_id step)
{
    uint32_t low = 0, high = plan->splits.count;
    while (low < high) {
        const uint32_t middle = low + (high - low) / 2;
        if (plan->splits.at[middle].step < step)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Goes on from an operation: from its start, or with `split` from that one of its splits. Recursion
 * is at most MOST_CHOICES deep. */
static void follow(struct walk *walk, struct trail trail, uint32_t position, uint32_t split)
{
    struct focuser *focuser = walk->focuser;
    const struct resolved *program = focuser->program;
    const struct plan *plan = walk->plan;
    for (; position < program->blocks.at[walk->block].count; position++, split = NONE) {
        const op_id id = block_op(program, walk->block, position);
        const struct op *op = &program->ops.at[id];
        if (split == NONE) {
            begin_step(walk, &trail.knowledge, op);
            split = first_split(plan, op->step);
        }
        for (; split < plan->splits.count && plan->splits.at[split].step == op->step; split++) {
            const struct key key = plan->splits.at[split].key;
            if (walk->forks + 1 == MOST_CHOICES || trail.knowledge.count == MOST_BINDINGS ||
                is_settled(focuser, &trail.knowledge, key))
                continue;
            if (set_has(focuser->sets, plan->splits.at[split].true_in, walk->thread)) {
                take_for_focus(walk, &trail, key);
                continue;
            }
            struct trail other = trail;
            if (take_for_focus(walk, &other, key)) {
                walk->forks++;
                follow(walk, other, position, split + 1);
            }
            take_for_other(focuser, &trail.knowledge, key);
        }
        if (!end_step(walk, &trail, id))
            return;
    }
    add_choice(walk, &trail);
}

/* At an exit a path knows only the result. */
static uint32_t result_only(struct focuser *focuser, uint32_t known)
{
    const struct knowledge before = knowledge_unpack(focuser, known);
    struct knowledge after = {.count = 0};
    knowledge_put(&after, focuser->returned, knowledge_get(&before, focuser->returned));
    return knowledge_pack(focuser, &after);
}

static struct choices arrive(struct focus *self, block_id block, thread_id thread, uint32_t known,
                             set_id held)
{
    struct focuser *focuser = (struct focuser *)self;
    const struct resolved *program = focuser->program;
    const instance_id instance = program->blocks.at[block].instance;
    struct walk walk = {focuser, block,  instance,  &focuser->plans[instance],
                        held,    thread, .forks = 0};
    if (program->instances.at[instance].function == NO_FUNCTION ||
        (known == 0 && walk.plan->splits.count == 0 && !op_locks(block_head(program, block)))) {
        focuser->only_choice = (struct choice){(variant_id)block, 0};
        return (struct choices){&focuser->only_choice, 1};
    }
    const uint32_t key[] = {block, known, held, walk.plan->depends_on_thread ? thread : NO_THREAD};
    const uint32_t number = intern(focuser->pool, &focuser->arrivals, key, sizeof key);
    if (number < focuser->choices.count)
        return focuser->choices.at[number];
    follow(&walk, (struct trail){knowledge_unpack(focuser, known), {block, NO_LOCK, 0, EMPTY, 0}},
           0, NONE);
    for (uint32_t i = 0; program->ops.at[program->instances.at[instance].exit].block == block &&
                         i < walk.choice_count;
         i++)
        walk.choices[i].known = result_only(focuser, walk.choices[i].known);
    PUSH(focuser->pool, focuser->choices,
         (struct choices){
             pool_copy(focuser->pool, walk.choices, walk.choice_count, sizeof *walk.choices),
             walk.choice_count});
    return LAST(focuser->choices);
}

static void pass_input(struct focuser *focuser, const struct op *call,
                       const struct knowledge *caller, struct input input, struct knowledge *callee)
{
    const struct symbolic actual = value_at_call(focuser, call, input.value);
    if (input.kind == USE_TEST) {
        const enum truth truth = condition_truth(focuser, caller, actual);
        if (truth != UNDECIDED)
            knowledge_put(callee, condition_symbol(focuser, input.value),
                          (struct symbolic){ZERO, truth == IS_FALSE});
        return;
    }
    const struct symbolic pattern = simplified(focuser, knowledge_apply(focuser, caller, actual));
    const bool is_lock = input.kind == USE_LOCK || input.kind == USE_RELEASE;
    if (is_useful(focuser, pattern, is_lock ? USE_LOCK : input.kind) &&
        !symbolic_identical(pattern, knowledge_apply(focuser, callee, input.value)))
        knowledge_put(callee, input.value.root, pattern);
}

static uint32_t enter(struct focus *self, op_id id, uint32_t known)
{
    struct focuser *focuser = (struct focuser *)self;
    const struct op *call = &focuser->program->ops.at[id];
    const struct plan *plan = &focuser->plans[call->target];
    if (call->flags & IS_CALLBACK || call->step == NO_STEP || plan->inputs.count == 0)
        return 0;
    uint32_t entered = map_get(&focuser->entries, pair_key(id, known));
    if (entered != NONE)
        return entered;
    const struct knowledge caller = knowledge_unpack(focuser, known);
    struct knowledge callee = {.count = 0};
    for (uint32_t i = 0; i < plan->inputs.count; i++)
        pass_input(focuser, call, &caller, plan->inputs.at[i], &callee);
    entered = knowledge_pack(focuser, &callee);
    map_put(focuser->pool, &focuser->entries, pair_key(id, known), entered);
    return entered;
}

static uint32_t leave(struct focus *self, op_id id, uint32_t before, uint32_t at_exit)
{
    struct focuser *focuser = (struct focuser *)self;
    const struct op *call = &focuser->program->ops.at[id];
    if (before == 0 && at_exit == 0)
        return 0;
    struct knowledge knowledge = knowledge_unpack(focuser, before);
    const struct knowledge callee = knowledge_unpack(focuser, at_exit);
    const temp_id result = call->flags & IS_CALLBACK || call->step == NO_STEP
                               ? NO_TEMP
                               : flow_step(focuser->flow, call->step)->result;
    forget_written(focuser, &knowledge, call);
    if (at_exit && result != NO_TEMP) {
        const symbol_id symbol = symbolic_leaf(&focuser->symbols, SYMBOL_TEMP, result, 0).root;
        if (last_use(focuser, call->instance, symbol))
            knowledge_put(&knowledge, symbol, knowledge_get(&callee, focuser->returned));
    }
    return knowledge_pack(focuser, &knowledge);
}

static set_id written(struct focus *self, block_id block)
{
    struct focuser *focuser = (struct focuser *)self;
    const struct resolved *program = focuser->program;
    set_id objects = EMPTY;
    for (uint32_t i = 0; i < program->blocks.at[block].count; i++)
        objects = set_union(focuser->sets, objects,
                            stable_written(focuser, &program->ops.at[block_op(program, block, i)]));
    return objects;
}

static set_id starts(struct focus *self, uint32_t known)
{
    struct focuser *focuser = (struct focuser *)self;
    while (focuser->starts.count <= known) {
        const struct knowledge knowledge = knowledge_unpack(focuser, focuser->starts.count);
        PUSH(focuser->pool, focuser->starts, knowledge_starts(focuser, &knowledge));
    }
    return focuser->starts.at[known];
}

void follow_init(struct focuser *focuser)
{
    focuser->focus.arrive = arrive;
    focuser->focus.enter = enter;
    focuser->focus.leave = leave;
    focuser->focus.starts = starts;
    focuser->focus.written = written;
    focuser->returned = symbolic_leaf(&focuser->symbols, SYMBOL_RETURNED, 0, 0).root;
    intern(focuser->pool, &focuser->knowledge, "", 0);
}
