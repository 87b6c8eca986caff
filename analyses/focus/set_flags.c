/* Finds the conditions of locks that are true wherever they are tested: a flag that is set, or a
 * pointer to a lock that is made, before the threads start. It solves "this object may be zero" on
 * the first path graph. */
#include "acqhist/engine.h"
#include "analyses/focus/focuser.h"

enum { MOST_DEPTH = 4 };

/* The stable cell whose truth a condition tests, or NULL. */
static const struct stable_cell *tested_cell(const struct focuser *focuser, struct symbolic core)
{
    if (!symbolic_is_known(core) || core.offset != 0)
        return NULL;
    const struct symbol_key key = symbol_at(&focuser->symbols, core.root)->key;
    return symbol_is_load(key) ? &focuser->cells.at[key.b] : NULL;
}

static set_id tested_by(const struct focuser *focuser, const struct split *split)
{
    const struct stable_cell *cell =
        split->key.class == NO_CLASS ? tested_cell(focuser, split->key.value) : NULL;
    return cell ? cell->objects : EMPTY;
}

/* What a guard shows not to be zero; else NO_SYMBOLIC. */
static struct symbolic shown_by_guard(struct focuser *focuser, const struct op *op)
{
    if (!op_is_branch(focuser->flow, op))
        return NO_SYMBOLIC;
    bool is_true = !(flow_step(focuser->flow, op->step)->flags & STEP_NEGATED);
    const struct symbolic core = condition_core(focuser, op_value(focuser, op), &is_true);
    return is_true ? core : NO_SYMBOLIC;
}

static struct symbolic address_of(struct focuser *focuser, const struct op *op)
{
    return symbolic_value(&focuser->symbols, flow_step(focuser->flow, op->step)->function,
                          op->address);
}

static bool comes_before(const struct focuser *focuser, step_id first, step_id second)
{
    const function_id id = flow_step(focuser->flow, first)->function;
    const step_id entry = focuser->flow->functions.at[id].entry;
    return dominates(&focuser->symbols.ssa->functions[id].dominators, first - entry,
                     second - entry);
}

/* What a guard, or a sure write through it, shows not to be zero; else NO_SYMBOLIC. */
static struct symbolic shown_by(struct focuser *focuser, const struct op *op)
{
    if (!(op->flags & IS_WHOLE) || flow_step(focuser->flow, op->step)->kind != STEP_STORE)
        return shown_by_guard(focuser, op);
    return (struct symbolic){symbolic_block(&focuser->symbols, address_of(focuser, op)), 0};
}

static bool is_checked(struct focuser *focuser, const struct op *at, struct symbolic value)
{
    const struct ops ops = instance_ops(focuser->program, at->instance);
    if (set_meets(focuser->sets, traits_of(focuser, value).loaded,
                  focuser->plans[at->instance].written))
        return false;
    for (uint32_t i = 0; i < ops.count; i++) {
        const struct op *op = &focuser->program->ops.at[ops.at[i]];
        if (symbolic_identical(shown_by(focuser, op), value) &&
            comes_before(focuser, op->step, at->step))
            return true;
    }
    return false;
}

/* Whether every path from one step passes another before the new block of a write is published, and
 * before its own thread lets what is written decide a lock. */
static bool precedes_use(struct focuser *focuser, const struct op *write, step_id from,
                         step_id step)
{
    const struct resolved *program = focuser->program;
    const struct plan *plan = &focuser->plans[write->instance];
    FOR_ROW (id, &program->calls, write->instance) {
        const struct op *call = &program->ops.at[id];
        if (call->step > from && !comes_before(focuser, step, call->step) &&
            set_meets(focuser->sets, focuser->plans[call->target].tested, write->objects))
            return false;
    }
    for (uint32_t i = 0; i < plan->splits.count; i++) {
        const struct split *split = &plan->splits.at[i];
        if (split->step > from && !comes_before(focuser, step, split->step) &&
            set_meets(focuser->sets, tested_by(focuser, split), write->objects))
            return false;
    }
    return precedes_publication(focuser->publication, (op_id)(write - program->ops.at), step);
}

/* Whether a field of a new block is loaded back and checked before the block is published. */
static bool is_checked_later(struct focuser *focuser, const struct op *store)
{
    const struct ops ops = instance_ops(focuser->program, store->instance);
    for (uint32_t i = 0; i < ops.count; i++) {
        const struct op *op = &focuser->program->ops.at[ops.at[i]];
        const struct symbolic shown = op->step > store->step ? shown_by(focuser, op) : NO_SYMBOLIC;
        if (tested_cell(focuser, shown) &&
            symbolic_equal(&focuser->symbols, symbol_at(&focuser->symbols, shown.root)->key.left,
                           address_of(focuser, store)) &&
            precedes_use(focuser, store, store->step, op->step))
            return true;
    }
    return false;
}

static bool is_nonzero(struct focuser *focuser, const struct op *at, struct symbolic value,
                       uint32_t depth);

static bool returns_nonzero(struct focuser *focuser, const struct op *at, step_id call,
                            uint32_t depth)
{
    const struct resolved *program = focuser->program;
    bool is_found = false;
    if (flow_step(focuser->flow, call)->kind != STEP_CALL ||
        flow_callee(focuser->flow, flow_step(focuser->flow, call)) == NO_FUNCTION)
        return false;
    FOR_ROW (id, &program->calls, at->instance) {
        if (program->ops.at[id].step != call || program->ops.at[id].flags & IS_CALLBACK)
            continue;
        const struct ops ops = instance_ops(program, program->ops.at[id].target);
        for (uint32_t i = 0; i < ops.count; i++) {
            const struct op *op = &program->ops.at[ops.at[i]];
            if (op->action == DO_RETURN && !is_nonzero(focuser, op, op_value(focuser, op), depth))
                return false;
        }
        is_found = true;
    }
    return is_found;
}

static bool is_nonzero(struct focuser *focuser, const struct op *at, struct symbolic value,
                       uint32_t depth)
{
    const struct resolved *program = focuser->program;
    if (!symbolic_is_known(value) || depth == 0 || value.root == ZERO || value.offset != 0)
        return value.root == ZERO && value.offset == 1; /* any type can hold that */
    const struct symbol_key key = symbol_at(&focuser->symbols, value.root)->key;
    const symbol_id block = symbolic_block(&focuser->symbols, value);
    if (symbol_at(&focuser->symbols, block)->key.kind == SYMBOL_VARIABLE ||
        is_checked(focuser, at, value))
        return true;
    if (key.kind != SYMBOL_TEMP)
        return false;
    if (focuser->first_assigned[key.a] != NO_STEP)
        return focuser->flow->temps.at[key.a].definition != NO_STEP &&
               returns_nonzero(focuser, at, focuser->first_assigned[key.a], depth - 1);
    FOR_ROW (id, &program->callers, at->instance) {
        const struct op *call = &program->ops.at[id];
        if (call->flags & IS_CALLBACK || call->step == NO_STEP ||
            !is_nonzero(focuser, call, value_at_call(focuser, call, value), depth - 1))
            return false;
    }
    return true;
}

static bool stores_nonzero(struct focuser *focuser, const struct op *op)
{
    if (op->step == NO_STEP || flow_step(focuser->flow, op->step)->kind != STEP_STORE ||
        !(op->flags & IS_WHOLE))
        return false;
    struct symbolic value = op_value(focuser, op);
    while (symbolic_is_known(value) && value.offset == 0 &&
           symbol_at(&focuser->symbols, value.root)->key.kind == SYMBOL_OPERATION &&
           symbol_at(&focuser->symbols, value.root)->key.a == OPERATION_CAST &&
           flow_type(focuser->flow, symbol_at(&focuser->symbols, value.root)->key.b)->bits == 1)
        value = symbol_at(&focuser->symbols, value.root)->key.left;
    const struct expr *address = flow_expr(focuser->flow, op->address);
    const uint64_t size = flow_type(focuser->flow, flow_pointee(focuser->flow, op->address))->size;
    if (address->kind == EXPR_FIELD && focuser->flow->fields.at[address->field].bit_width)
        return false;
    FOR_SET (object, focuser->sets, op->objects) {
        const location_id at = focuser->program->objects.at[object].location;
        const struct type *type = flow_type(focuser->flow, focuser->program->locations.at[at].type);
        if (type->size != size || type->kind == TYPE_UNION)
            return false;
    }
    return (value.root == ZERO && size >= sizeof(int32_t) && value.offset != 0) ||
           is_nonzero(focuser, op, value, MOST_DEPTH) || is_checked_later(focuser, op);
}

static bool is_one_in_block(const struct resolved *program, object_id object)
{
    const struct location *at = &program->locations.at[program->objects.at[object].location];
    while (at->kind == AT_FIELD)
        at = &program->locations.at[at->parent];
    return at->kind == AT_ROOT && program->bases.at[at->base].kind == BASE_HEAP;
}

/* The objects of a new block that its function sets before anything else can have the block. */
static set_id set_when_new(struct focuser *focuser, const struct op *allocation, set_id objects)
{
    const struct resolved *program = focuser->program;
    const struct symbolic block = op_address(focuser, allocation);
    const struct ops ops = instance_ops(program, allocation->instance);
    set_id set = EMPTY;
    for (uint32_t i = 0; symbolic_is_known(block) && i < ops.count; i++) {
        const struct op *op = &program->ops.at[ops.at[i]];
        if (op->action != DO_WRITE || set_count_common(focuser->sets, op->objects, objects) != 1 ||
            !stores_nonzero(focuser, op))
            continue;
        const struct symbolic address = symbolic_flat(&focuser->symbols, address_of(focuser, op));
        if (address.root == block.root &&
            flow_expr(focuser->flow, op->address)->kind == EXPR_FIELD &&
            is_one_in_block(
                program,
                set_first(focuser->sets, set_intersect(focuser->sets, op->objects, objects))) &&
            precedes_use(focuser, op, allocation->step, op->step))
            set = set_union(focuser->sets, set, op->objects);
    }
    return set;
}

static set_id starting_as_zero(const struct resolved *program, set_id objects)
{
    FOR_SET (object, program->sets, objects)
        if (program->objects.at[object].has_initial && program->objects.at[object].initial != 0)
            objects = set_minus(program->sets, objects, set_of(program->sets, object));
    return objects;
}

static struct transfer transfer_of(struct focuser *focuser, const struct op *op, set_id flags)
{
    struct sets *sets = focuser->sets;
    const struct stable_cell *tested =
        op->action == DO_GUARD ? tested_cell(focuser, shown_by_guard(focuser, op)) : NULL;
    if (tested && set_count(sets, tested->objects) == 1 &&
        !focuser->program->objects.at[set_first(sets, tested->objects)].is_many)
        return (struct transfer){EMPTY, tested->objects};
    if ((op->action != DO_WRITE && op->action != DO_DECLARE) || op->flags & IS_FREE ||
        !set_meets(sets, op->objects, flags))
        return (struct transfer){EMPTY, EMPTY};
    const set_id objects = set_intersect(sets, op->objects, flags);
    if (op->flags & IS_ALLOCATION)
        return (struct transfer){set_minus(sets, objects, set_when_new(focuser, op, objects)),
                                 EMPTY};
    if (op->action == DO_DECLARE)
        return (struct transfer){starting_as_zero(focuser->program, objects), EMPTY};
    return stores_nonzero(focuser, op)
               ? (struct transfer){EMPTY, op->flags & IS_SURE ? objects : EMPTY}
               : (struct transfer){objects, EMPTY};
}

static void decide_splits(struct focuser *focuser, struct engine *engine, const struct paths *paths,
                          instance_id instance)
{
    struct plan *plan = &focuser->plans[instance];
    const struct ops ops = instance_ops(focuser->program, instance);
    for (uint32_t i = 0;
         focuser->program->instances.at[instance].is_synchronising && i < plan->splits.count; i++) {
        struct split *split = &plan->splits.at[i];
        const set_id tested = tested_by(focuser, split);
        if (!tested)
            continue;
        split->true_in = set_range(focuser->sets, 0, focuser->program->threads.count);
        /* A guard is asked about before it has shown anything, so its siblings agree. */
        for (uint32_t j = 0; j < ops.count; j++)
            if (focuser->program->ops.at[ops.at[j]].step == split->step &&
                op_is_reached(paths, ops.at[j]))
                split->true_in = set_minus(focuser->sets, split->true_in,
                                           engine_threads_with(engine, ops.at[j], tested));
        plan->depends_on_thread |= split->true_in != EMPTY;
    }
}

/* Sets each plan's `tested`, and returns their union. */
static set_id find_tested(struct focuser *focuser, struct pool *scratch)
{
    const struct resolved *program = focuser->program;
    struct plan *plans = focuser->plans;
    set_id all = EMPTY;
    ids work = {0};
    for (instance_id id = 0; id < program->instances.count; id++) {
        for (uint32_t i = 0; i < plans[id].splits.count; i++)
            plans[id].tested = set_union(focuser->sets, plans[id].tested,
                                         tested_by(focuser, &plans[id].splits.at[i]));
        all = set_union(focuser->sets, all, plans[id].tested);
        if (plans[id].tested)
            PUSH(scratch, work, id);
    }
    while (work.count > 0) {
        const instance_id callee = work.at[--work.count];
        FOR_ROW (call, &program->callers, callee) {
            const instance_id caller = program->ops.at[call].instance;
            if (set_within(focuser->sets, plans[callee].tested, plans[caller].tested))
                continue;
            plans[caller].tested =
                set_union(focuser->sets, plans[caller].tested, plans[callee].tested);
            PUSH(scratch, work, caller);
        }
    }
    return all;
}

void find_set_flags(struct focuser *focuser, const struct order *plain, struct pool *scratch)
{
    const struct resolved *program = focuser->program;
    const set_id flags = find_tested(focuser, scratch);
    if (!flags)
        return;
    struct engine_problem problem = {.sets = focuser->sets,
                                     .transfers = NEW(scratch, struct transfer, program->ops.count),
                                     .shared = flags};
    for (op_id id = 0; id < program->ops.count; id++)
        if (op_is_reached(plain->paths, id))
            problem.transfers[id] = transfer_of(focuser, &program->ops.at[id], flags);
    struct engine *engine = engine_solve(scratch, plain, &problem);
    for (instance_id id = 0; id < program->instances.count; id++)
        decide_splits(focuser, engine, plain->paths, id);
}
