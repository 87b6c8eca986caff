/* Lists the values that an instance uses: addresses, conditions and results, with those of its
 * callees put in its own symbols. */
#include "analyses/focus/focuser.h"

static struct symbolic value_at(struct focuser *focuser, const struct op *op, expr_id expr)
{
    return expr == NO_EXPR ? NO_SYMBOLIC
                           : symbolic_value(&focuser->symbols,
                                            flow_step(focuser->flow, op->step)->function, expr);
}

struct symbolic op_value(struct focuser *focuser, const struct op *op)
{
    return value_at(focuser, op, flow_step(focuser->flow, op->step)->value);
}

struct symbolic op_address(struct focuser *focuser, const struct op *op)
{
    const struct step *step = flow_step(focuser->flow, op->step);
    if (!op->objects || op->flags & IS_OUTSIDE ||
        object_base(focuser->program, set_first(focuser->sets, op->objects))->is_private)
        return NO_SYMBOLIC;
    if (op->flags & IS_ALLOCATION)
        return step->result != NO_TEMP && flow_callee(focuser->flow, step) != NO_FUNCTION &&
                       model_returns_new(survey_model(resolver_survey(focuser->resolver),
                                                      flow_callee(focuser->flow, step)))
                   ? symbolic_leaf(&focuser->symbols, SYMBOL_TEMP, step->result, 0)
                   : NO_SYMBOLIC;
    if (op_is_access(op))
        return with_owner(focuser, op, value_at(focuser, op, op->address));
    return op_locks(op) ? value_at(focuser, op, op->address) : NO_SYMBOLIC;
}

struct binder {
    struct rewriter rewriter;
    struct focuser *focuser;
    const struct op *call;
};

static struct symbolic bind_parameter(struct rewriter *self, symbol_id symbol)
{
    const struct binder *binder = (struct binder *)self;
    struct focuser *focuser = binder->focuser;
    const struct symbol_key key = symbol_at(&focuser->symbols, symbol)->key;
    if (key.kind != SYMBOL_TEMP)
        return NO_SYMBOLIC;
    const struct function *callee =
        &focuser->flow->functions.at[focuser->program->instances.at[binder->call->target].function];
    const struct symbolic value =
        value_at(focuser, binder->call,
                 flow_argument(focuser->flow, flow_step(focuser->flow, binder->call->step),
                               key.a - callee->first_temp));
    return symbolic_is_known(value) ? with_owner(focuser, binder->call, value)
                                    : hole(focuser, NONE, 0);
}

struct symbolic value_at_call(struct focuser *focuser, const struct op *call, struct symbolic value)
{
    struct binder binder = {{bind_parameter}, focuser, call};
    return symbolic_rewrite(&focuser->symbols, value, &binder.rewriter);
}

struct symbolic condition_core(struct focuser *focuser, struct symbolic value, bool *is_true)
{
    while (symbolic_is_known(value) && value.offset == 0) {
        const struct symbol_key key = symbol_at(&focuser->symbols, value.root)->key;
        if (key.kind != SYMBOL_OPERATION)
            break;
        if (key.a == OP_NOT || (key.a == OP_EQUAL && symbolic_is_null(key.right)))
            *is_true = !*is_true;
        else if (key.a == OP_NOT_EQUAL && !symbolic_is_null(key.right))
            return *is_true = !*is_true,
                   symbolic_operation(&focuser->symbols, OP_EQUAL, key.b, key.left, key.right);
        else if (key.a != OP_NOT_EQUAL &&
                 (key.a != OPERATION_CAST || flow_type(focuser->flow, key.b)->bits != 1))
            break;
        value = key.left;
    }
    return value;
}

void add_use(struct focuser *focuser, struct plan *plan, struct use use)
{
    const struct traits traits = traits_of(focuser, use.value);
    if (!traits.is_open && (!traits_are_closed(traits) || traits.loaded))
        PUSH(focuser->pool, plan->uses, use);
}

/* What a block leads straight to: an acquire, a release, or a wrapper of just one of them. */
static uint32_t lock_ahead(const struct focuser *focuser, block_id block)
{
    const struct resolved *program = focuser->program;
    if (row_size(&program->successors, block) != 1)
        return 0;
    const struct op *op = block_head(program, *row_at(&program->successors, block));
    const uint32_t locking = op->action == DO_CALL ? focuser->locking[op->target] : op_locking(op);
    return locking == (ACQUIRES | RELEASES) ? 0 : locking;
}

bool has_conditional_locks(const struct focuser *focuser)
{
    uint32_t decided = 0;
    for (block_id block = 0; block < focuser->program->blocks.count; block++)
        if (block_head(focuser->program, block)->action == DO_GUARD)
            decided |= lock_ahead(focuser, block);
    return decided == (ACQUIRES | RELEASES);
}

/* Each way out of a branch needs the condition, if one of them leads to a lock. */
static void use_branch(struct focuser *focuser, struct plan *plan, block_id block)
{
    const struct resolved *program = focuser->program;
    bool decides_lock = false;
    FOR_ROW (next, &program->successors, block)
        decides_lock |= block_head(program, next)->action == DO_GUARD && lock_ahead(focuser, next);
    FOR_ROW (next, &program->successors, block) {
        const struct op *op = block_head(program, next);
        if (decides_lock && op_is_branch(focuser->flow, op))
            add_use(focuser, plan,
                    (struct use){condition_core(focuser, op_value(focuser, op), &(bool){true}),
                                 op->step, USE_TEST, lock_ahead(focuser, next), EMPTY});
    }
}

static void use_comparison(struct focuser *focuser, struct plan *plan, const struct op *op)
{
    const struct symbolic core = condition_core(focuser, op_value(focuser, op), &(bool){true});
    if (!symbolic_is_known(core))
        return;
    const struct symbol_key key = symbol_at(&focuser->symbols, core.root)->key;
    if (!symbol_is_comparison(key) || key.left.root == ZERO || key.right.root == ZERO)
        return;
    add_use(focuser, plan, (struct use){key.left, op->step, USE_READ, 0, EMPTY});
    add_use(focuser, plan, (struct use){key.right, op->step, USE_READ, 0, EMPTY});
}

static enum use_kind kind_of(const struct op *op)
{
    return op->action == DO_RELEASE   ? USE_RELEASE
           : op->action == DO_ACQUIRE ? (op->flags & IS_SURE ? USE_RELEASE : USE_LOCK)
           : op->action == DO_WRITE && op->flags & IS_WHOLE && !(op->flags & IS_SURE) ? USE_WRITE
                                                                                      : USE_READ;
}

/* A new instance is used as its first field would be. */
static void use_allocation(struct focuser *focuser, struct plan *plan, const struct op *op)
{
    const struct resolved *program = focuser->program;
    const type_id type =
        program->locations.at[object_base(program, set_first(focuser->sets, op->objects))->root]
            .type;
    if (class_find(focuser, type, false) != NO_CLASS)
        add_use(focuser, plan,
                (struct use){symbolic_member(&focuser->symbols, op_address(focuser, op),
                                             flow_type(focuser->flow, type)->first),
                             op->step, USE_READ, USE_WEIGHT, op->objects});
}

static void use_op(struct focuser *focuser, struct plan *plan, const struct op *op, bool only_locks)
{
    if (op->action == DO_CALL && !(op->flags & IS_CALLBACK)) {
        const uses *exports = &focuser->plans[op->target].exports;
        for (uint32_t i = 0; i < exports->count; i++) {
            struct use use = exports->at[i];
            bool is_true = true;
            use.step = op->step;
            use.value = value_at_call(focuser, op, use.value);
            use.value =
                use.kind == USE_TEST ? condition_core(focuser, use.value, &is_true) : use.value;
            add_use(focuser, plan, use);
        }
    } else if (op_is_branch(focuser->flow, op) && !only_locks) {
        use_comparison(focuser, plan, op);
    } else if (op->action == DO_RETURN && !only_locks) {
        add_use(focuser, plan,
                (struct use){op_value(focuser, op), op->step, USE_RELEASE, USE_WEIGHT, EMPTY});
    } else if (op->flags & IS_ALLOCATION && op->objects && !only_locks) {
        use_allocation(focuser, plan, op);
    } else if (op_locks(op) || (!only_locks && op->objects)) {
        add_use(
            focuser, plan,
            (struct use){op_address(focuser, op), op->step, kind_of(op), USE_WEIGHT, op->objects});
    }
}

void find_uses(struct focuser *focuser, instance_id instance, bool only_locks)
{
    const struct ops ops = instance_ops(focuser->program, instance);
    struct plan *plan = &focuser->plans[instance];
    const struct instance *at = &focuser->program->instances.at[instance];
    plan->uses.count = 0;
    for (uint32_t i = 0; i < ops.count; i++)
        use_op(focuser, plan, &focuser->program->ops.at[ops.at[i]], only_locks);
    for (uint32_t i = 0; at->is_synchronising && i < at->block_count; i++)
        use_branch(focuser, plan, at->first_block + i);
}

/* A use in a loop keeps alive, to the loop's end, what was defined before the loop. */
static step_id end_of_loops(const struct focuser *focuser, step_id use, step_id defined_at)
{
    const function_id id = flow_step(focuser->flow, use)->function;
    const step_id entry = focuser->flow->functions.at[id].entry;
    const struct loops *loops = &focuser->symbols.ssa->functions[id].loops;
    step_id end = use;
    if (loops->is_irreducible[use - entry])
        return NO_STEP - 1;
    for (loop_id loop = loops->innermost[use - entry];
         loop != NO_LOOP && entry + loops->at[loop].head > defined_at;
         loop = loops->at[loop].parent)
        FOR_ROW (latch, &loops->latches, loop)
            end = MAX(end, entry + latch);
    return end;
}

step_id last_use(struct focuser *focuser, instance_id instance, symbol_id symbol)
{
    const uses *all = &focuser->plans[instance].uses;
    step_id last = map_get(&focuser->last_uses, pair_key(instance, symbol));
    if (last != NO_STEP)
        return last;
    const struct symbol_key key = symbol_at(&focuser->symbols, symbol)->key;
    const bool is_test = key.kind == SYMBOL_OPERATION && key.a == OP_NOT;
    const step_id defined_at = traits_of(focuser, (struct symbolic){symbol, 0}).defined_at;
    last = 0;
    for (uint32_t i = 0; i < all->count; i++) {
        const struct symbolic value = symbolic_flat(&focuser->symbols, all->at[i].value);
        if (is_test ? all->at[i].kind == USE_TEST && symbolic_identical(value, key.left)
                    : symbolic_mentions(&focuser->symbols, value, symbol))
            last = MAX(last, end_of_loops(focuser, all->at[i].step, defined_at));
    }
    map_put(focuser->pool, &focuser->last_uses, pair_key(instance, symbol), last);
    return last;
}
