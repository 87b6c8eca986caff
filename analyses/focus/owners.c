/* Finds the heap blocks that hang from one instance each, and the owner of each pointer to one.
 *
 * A *link* is a pointer in an instance or a hanging block that leads only to such. The invariant is
 * that a link leads to its own owner's blocks. It is checked by unifying the owners of a link and
 * of each value that is stored in it or loaded from it, with a summary for each callee. A new block
 * takes any owner. Where two owners that may differ meet, the blocks concerned do not hang. */
#include "analyses/focus/focuser.h"
#include "frontend/pointers/pointers.h"

#include <stdlib.h>

enum { MOST_ROUNDS = 6, MOST_PARAMETERS = 31, RESULT_BIT = 31 };

enum {
    NO_SUMMARY,
    NOT_YET_RETURNED
}; /* the first two summaries; a recursion starts from the second */

#define SEVERAL_OWNERS ((step_id)(NONE - 1))

/* Pointers with one owner. */
struct region {
    uint32_t parent;
    uint32_t ends;    /* a bit for each parameter in it, and for the result */
    step_id fixed_at; /* where its one pointer with an owner of its own is defined, or NO_STEP */
    step_id first;    /* where the first of its pointers is defined */
    set_id links;     /* that made it */
    struct symbolic owner; /* that pointer, or else a parameter */
    bool is_instance;      /* `owner` is the address of one */
    bool is_hanging;       /* its own symbol is a new block, or was loaded from a link */
};

/* What a caller needs of a region that has a parameter or the result. */
struct outcome {
    uint32_t ends;
    uint32_t is_fixed;
    set_id links;
};

struct inference {
    struct focuser *focuser;
    struct pool *scratch;
    class_id class;
    set_id hanging, links, refuted;
    struct interner summaries; /* each a list of outcomes */
    uint32_t *summary_of;      /* by instance */

    instance_id instance;
    set_id written;                /* the stable objects that it may change */
    step_id landing, last_landing; /* its first and last setjmp, each the head of a loop */
    VEC(struct region) regions;
    struct map index; /* by symbol */
    ids symbols;      /* by region */
};

static uint32_t root_of(const struct inference *inference, uint32_t region)
{
    while (inference->regions.at[region].parent != region)
        region = inference->regions.at[region].parent;
    return region;
}

/* Whether pointer arithmetic cannot lead from one instance to another. */
static bool stays_with_owner(const struct inference *inference, struct symbol_key stride)
{
    const struct focuser *focuser = inference->focuser;
    const uint32_t region =
        map_get(&inference->index, symbolic_block(&focuser->symbols, stride.left));
    return symbol_at(&focuser->symbols, stride.left.root)->key.kind == SYMBOL_ELEMENT ||
           stride.a == focuser->flow->pointer_size ||
           (region != NONE && inference->regions.at[region].is_hanging);
}

/* The symbol that a pointer is built from: that of its instance, or else of its block. */
static symbol_id pointer_symbol(const struct inference *inference, struct symbolic value,
                                struct symbolic *instance)
{
    const struct focuser *focuser = inference->focuser;
    const struct flow *flow = focuser->flow;
    const type_id class = focuser->classes.at[inference->class].type;
    for (*instance = NO_SYMBOLIC; symbolic_is_known(value) &&
                                  (uint64_t)llabs(value.offset) < flow_type(flow, class)->size;) {
        const struct symbol_key key = symbol_at(&focuser->symbols, value.root)->key;
        if (key.kind < SYMBOL_MEMBER || key.kind == SYMBOL_OPERATION ||
            (key.kind == SYMBOL_STRIDE
                 ? symbolic_is_known(*instance) || !stays_with_owner(inference, key)
                 : type_embeds(flow,
                               key.kind == SYMBOL_MEMBER ? flow->fields.at[key.a].type : key.a,
                               class)))
            return value.root;
        if (key.kind == SYMBOL_MEMBER && flow->fields.at[key.a].owner == class)
            *instance = value;
        value = key.left;
    }
    return NO_SYMBOL;
}

/* NONE for null. A pointer that is seen for the first time has an owner of its own if `is_fixed`.
 */
static uint32_t region_of(struct inference *inference, struct symbolic value, step_id step,
                          bool is_fixed)
{
    struct focuser *focuser = inference->focuser;
    struct symbolic instance;
    const symbol_id symbol = pointer_symbol(inference, value, &instance);
    uint32_t region = symbol == NO_SYMBOL ? NONE : map_get(&inference->index, symbol);
    if (symbolic_is_null(value))
        return NONE;
    if (region == NONE) {
        const struct symbolic whole = {symbol, 0};
        const struct traits traits = traits_of(focuser, whole);
        const step_id at = traits.is_open ? step : traits.defined_at;
        const bool is_moving = set_meets(focuser->sets, traits.loaded, inference->written);
        region = PUSH(inference->scratch, inference->regions,
                      (struct region){.parent = inference->regions.count,
                                      .fixed_at = !is_fixed   ? NO_STEP
                                                  : is_moving ? SEVERAL_OWNERS
                                                              : at,
                                      .first = at,
                                      .owner = is_fixed ? whole : NO_SYMBOLIC});
        PUSH(inference->scratch, inference->symbols, symbol);
        if (symbol != NO_SYMBOL)
            map_put(inference->scratch, &inference->index, symbol, region);
    }
    struct region *root = &inference->regions.at[root_of(inference, region)];
    if (symbolic_is_known(instance) && !root->is_instance &&
        (root->owner.root == symbol ||
         (root->fixed_at == NO_STEP && inference->regions.at[region].ends))) {
        root->owner = instance;
        root->is_instance = true;
    }
    return region;
}

static void unify(struct inference *inference, uint32_t first, uint32_t second, set_id links)
{
    struct sets *sets = inference->focuser->sets;
    if (first == NONE || second == NONE)
        return;
    struct region *a = &inference->regions.at[root_of(inference, MIN(first, second))],
                  *b = &inference->regions.at[root_of(inference, MAX(first, second))];
    a->links = set_union(sets, set_union(sets, a->links, b->links), links);
    if (a == b)
        return;
    if (a->fixed_at != NO_STEP && b->fixed_at != NO_STEP)
        a->fixed_at = SEVERAL_OWNERS;
    if (!symbolic_is_known(a->owner) || (symbolic_is_known(b->owner) && !a->is_instance &&
                                         (b->is_instance || b->fixed_at != NO_STEP))) {
        a->owner = b->owner;
        a->is_instance = b->is_instance;
    }
    a->fixed_at = a->fixed_at == NO_STEP ? b->fixed_at : a->fixed_at;
    a->first = MIN(a->first, b->first);
    a->ends |= b->ends;
    b->parent = a->parent;
}

static struct symbolic result_of(struct inference *inference, const struct op *op)
{
    const temp_id result = flow_step(inference->focuser->flow, op->step)->result;
    return result == NO_TEMP ? SYMBOLIC_ZERO : inference->focuser->symbols.temps[result];
}

static uint32_t hanging_result(struct inference *inference, const struct op *op)
{
    const uint32_t region = region_of(inference, result_of(inference, op), op->step, false);
    if (region != NONE)
        inference->regions.at[region].is_hanging = true;
    return region;
}

static struct symbolic argument_of(struct inference *inference, const struct op *call,
                                   uint32_t index)
{
    const struct flow *flow = inference->focuser->flow;
    const struct step *step = flow_step(flow, call->step);
    return index < step->argument_count
               ? symbolic_value(&inference->focuser->symbols, step->function,
                                flow_argument(flow, step, index))
               : NO_SYMBOLIC;
}

/* Whether a call's result is a new block that may hang, and nothing else. */
static bool is_new_block(struct inference *inference, const struct op *call)
{
    struct focuser *focuser = inference->focuser;
    const set_id targets =
        resolver_result(focuser->resolver, (op_id)(call - focuser->program->ops.at));
    FOR_SET (target, focuser->sets, targets)
        if (!set_meets(focuser->sets, block_objects(focuser, target), inference->hanging))
            return false;
    return targets && result_is_new(focuser->publication, (op_id)(call - focuser->program->ops.at));
}

static void infer_call(struct inference *inference, const struct op *call)
{
    const bool has_summary = call->action == DO_CALL && !(call->flags & IS_CALLBACK);
    const uint32_t summary = has_summary ? inference->summary_of[call->target] : NO_SUMMARY,
                   count = interned_size(&inference->summaries, summary) / sizeof(struct outcome);
    const struct outcome *outcomes = interned_bytes(&inference->summaries, summary);
    const struct symbolic result = result_of(inference, call);
    const bool is_pointer =
        !symbolic_is_null(result) &&
        flow_type(inference->focuser->flow,
                  inference->focuser->flow->temps
                      .at[flow_step(inference->focuser->flow, call->step)->result]
                      .type)
                ->kind == TYPE_POINTER;
    bool is_explained = !is_pointer;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t region = region_of(inference, NO_SYMBOLIC, call->step, outcomes[i].is_fixed);
        for (uint32_t end = 0; end < MOST_PARAMETERS; end++)
            if (outcomes[i].ends >> end & 1)
                unify(inference, region,
                      region_of(inference, argument_of(inference, call, end), call->step, true),
                      outcomes[i].links);
        if (outcomes[i].ends >> RESULT_BIT && is_pointer) {
            unify(inference, region, region_of(inference, result, call->step, false),
                  outcomes[i].links);
            is_explained = true;
        }
    }
    if (is_explained)
        return;
    const bool is_new = is_new_block(inference, call);
    if (is_new ||
        flow_callee(inference->focuser->flow, flow_step(inference->focuser->flow, call->step)) ==
            NO_FUNCTION) /* another callee may explain it */
        unify(inference,
              is_new ? hanging_result(inference, call)
                     : region_of(inference, result, call->step, false),
              region_of(inference, NO_SYMBOLIC, call->step, !is_new), EMPTY);
}

static bool may_be_instance(const struct inference *inference, type_id pointer)
{
    const struct flow *flow = inference->focuser->flow;
    return flow_type(flow, pointer)->kind != TYPE_POINTER ||
           type_embeds(flow, flow_type(flow, pointer)->target,
                       inference->focuser->classes.at[inference->class].type);
}

/* A pointer that several assignments set, as in `c ? p : q`. */
static bool is_choice(const struct inference *inference, temp_id temp)
{
    const struct temp *at = &inference->focuser->flow->temps.at[temp];
    return at->definition == NO_STEP && !may_be_instance(inference, at->type);
}

static void infer_op(struct inference *inference, const struct op *op)
{
    struct focuser *focuser = inference->focuser;
    const struct step *step = flow_step(focuser->flow, op->step);
    const set_id links = op_is_access(op) && set_meets(focuser->sets, op->objects, inference->links)
                             ? set_intersect(focuser->sets, op->objects, inference->links)
                             : EMPTY;
    if (op->action == DO_CALL || op->action == DO_EXTERNAL) {
        infer_call(inference, op);
    } else if (links &&
               (step->kind == STEP_STORE || (step->kind == STEP_LOAD && links == op->objects))) {
        const uint32_t holder =
            region_of(inference, symbolic_value(&focuser->symbols, step->function, op->address),
                      op->step, true);
        unify(inference, holder,
              step->kind == STEP_STORE ? region_of(inference, op_value(focuser, op), op->step, true)
                                       : hanging_result(inference, op),
              links);
    } else if (step->kind == STEP_ASSIGN && is_choice(inference, step->result)) {
        unify(inference, region_of(inference, result_of(inference, op), op->step, false),
              region_of(inference, op_value(focuser, op), op->step, true), EMPTY);
    } else if (op->action == DO_RETURN && step->value != NO_EXPR &&
               flow_type(focuser->flow, flow_expr(focuser->flow, step->value)->type)->kind ==
                   TYPE_POINTER) {
        unify(inference, 0, region_of(inference, op_value(focuser, op), op->step, true), EMPTY);
    }
}

/* The result is region 0. Parameters have their callers' owners, and a phi that of its operands. */
static void begin_instance(struct inference *inference, const struct function *function,
                           function_id id)
{
    struct focuser *focuser = inference->focuser;
    const struct ssa_function *ssa = &focuser->symbols.ssa->functions[id];
    inference->regions.count = inference->symbols.count = 0;
    map_drop(inference->scratch, &inference->index);
    region_of(inference, NO_SYMBOLIC, function->entry, false);
    inference->regions.at[0].ends = 1U << RESULT_BIT;
    inference->regions.at[0].first = NO_STEP;
    for (uint32_t i = 0; i < MIN(function->parameter_count, MOST_PARAMETERS); i++) {
        const struct symbolic parameter =
            symbolic_leaf(&focuser->symbols, SYMBOL_TEMP, function->first_temp + i, 0);
        const uint32_t region = region_of(inference, parameter, function->entry, false);
        inference->regions.at[region].ends = 1U << i;
        inference->regions.at[region].owner = parameter;
    }
    for (phi_id phi = 0; phi < ssa->phi_count; phi++) {
        if (ssa->phis[phi].kind != PHI_JOIN ||
            may_be_instance(inference, focuser->flow->variables.at[ssa->phis[phi].variable].type))
            continue;
        const uint32_t region =
            region_of(inference, symbolic_leaf(&focuser->symbols, SYMBOL_PHI, id, phi), 0, false);
        /* Its value may come round a loop, so it counts as defined before that. */
        inference->regions.at[region].first = ssa->phis[phi].step - 1;
    }
}

static void unify_phis(struct inference *inference, function_id id)
{
    struct symbols *symbols = &inference->focuser->symbols;
    const struct ssa_function *ssa = &symbols->ssa->functions[id];
    for (phi_id phi = 0; phi < ssa->phi_count; phi++) {
        const struct phi *at = &ssa->phis[phi];
        if (at->kind != PHI_JOIN ||
            may_be_instance(inference, symbols->flow->variables.at[at->variable].type))
            continue;
        for (uint32_t i = 0; i < at->operand_count; i++)
            unify(inference,
                  region_of(inference, symbolic_leaf(symbols, SYMBOL_PHI, id, phi), 0, false),
                  region_of(
                      inference,
                      at->operands[i].phi != NO_PHI
                          ? symbolic_leaf(symbols, SYMBOL_PHI, id, at->operands[i].phi)
                          : symbolic_value(symbols, id,
                                           flow_step(symbols->flow, at->operands[i].store)->value),
                      at->step, true),
                  EMPTY);
    }
}

/* Whether a region's fixed owner stays the same for as long as its other pointers live. */
static bool is_steady(const struct inference *inference, const struct region *region,
                      function_id id)
{
    const struct focuser *focuser = inference->focuser;
    const struct loops *loops = &focuser->symbols.ssa->functions[id].loops;
    const step_id entry = focuser->flow->functions.at[id].entry;
    if (region->fixed_at == NO_STEP || region->fixed_at == 0)
        return true;
    if (region->fixed_at == SEVERAL_OWNERS || loops->is_irreducible[region->fixed_at - entry])
        return false;
    if (inference->landing < region->fixed_at && region->first <= inference->last_landing)
        return false;
    const loop_id loop = loops->innermost[region->fixed_at - entry];
    return loop == NO_LOOP || region->first >= entry + loops->at[loop].head;
}

static bool is_called_blindly(const struct resolved *program, instance_id instance)
{
    FOR_ROW (call, &program->callers, instance)
        if (program->ops.at[call].flags & IS_CALLBACK || program->ops.at[call].step == NO_STEP)
            return true;
    return false;
}

static uint32_t summarise(struct inference *inference, function_id id)
{
    struct outcome outcomes[RESULT_BIT + 1];
    uint32_t count = 0;
    for (uint32_t i = 0; i < inference->regions.count; i++) {
        const struct region *region = &inference->regions.at[i];
        if (region->parent != i)
            continue;
        const bool is_steady_here = is_steady(inference, region, id),
                   is_fixed = region->fixed_at != NO_STEP;
        const uint32_t owners = (uint32_t)__builtin_popcount(region->ends << 1) + is_fixed;
        if (!is_steady_here ||
            (owners > 1 && is_called_blindly(inference->focuser->program, inference->instance)))
            inference->refuted =
                set_union(inference->focuser->sets, inference->refuted, region->links);
        /* Without links, only the result can have joined parameters; it is then left unexplained.
         */
        const bool is_result = region->ends >> RESULT_BIT;
        if (region->links ? region->ends && (is_result || owners > 1)
                          : is_result && !is_fixed && owners <= 1 && is_steady_here)
            outcomes[count++] = (struct outcome){region->ends, is_fixed, region->links};
    }
    return intern(inference->scratch, &inference->summaries, outcomes, count * sizeof *outcomes);
}

static void infer_instance(struct inference *inference, instance_id instance)
{
    struct focuser *focuser = inference->focuser;
    const function_id id = focuser->program->instances.at[instance].function;
    const struct ops ops = instance_ops(focuser->program, instance);
    inference->instance = instance;
    inference->written = EMPTY;
    inference->landing = NO_STEP;
    inference->last_landing = 0;
    for (uint32_t i = 0; i < ops.count; i++) {
        const struct op *op = &focuser->program->ops.at[ops.at[i]];
        inference->written =
            set_union(focuser->sets, inference->written, stable_written(focuser, op));
        if (op->action == DO_CATCH && op->target != UNWIND_THREAD) {
            inference->landing = MIN(inference->landing, op->step);
            inference->last_landing = MAX(inference->last_landing, op->step);
        }
    }
    symbolic_evaluate(&focuser->symbols, id);
    begin_instance(inference, &focuser->flow->functions.at[id], id);
    for (uint32_t i = 0; i < ops.count; i++)
        infer_op(inference, &focuser->program->ops.at[ops.at[i]]);
    unify_phis(inference, id);
    inference->summary_of[instance] = summarise(inference, id);
    task_tick(pool_task(inference->scratch));
}

static void record_owners(struct inference *inference)
{
    struct focuser *focuser = inference->focuser;
    for (uint32_t i = 0; i < inference->regions.count; i++) {
        const struct region *root = &inference->regions.at[root_of(inference, i)];
        const symbol_id symbol = inference->symbols.at[i];
        struct symbolic instance;
        if (root->links && symbol != NO_SYMBOL && symbolic_is_known(root->owner) &&
            pointer_symbol(inference, root->owner, &instance) != symbol)
            map_put(focuser->pool, &focuser->owners, pair_key(inference->instance, symbol),
                    symbolic_operation(&focuser->symbols, OPERATION_OWNED,
                                       (uint32_t)inference->class, root->owner, SYMBOLIC_ZERO)
                        .root);
    }
}

/* The objects of the blocks that a pointer in an object may lead to. */
static set_id targets_of(struct inference *inference, object_id object)
{
    struct focuser *focuser = inference->focuser;
    const location_id at = focuser->program->objects.at[object].location;
    const type_id type = focuser->program->locations.at[at].type;
    set_id objects = EMPTY;
    if (flow_type(focuser->flow, type)->kind == TYPE_POINTER)
        FOR_SET (target, focuser->sets,
                 resolver_targets(focuser->resolver, set_of(focuser->sets, at), type))
            objects = set_union(focuser->sets, objects, block_objects(focuser, target));
    return objects;
}

/* Sets `hanging` and `links` to all that an instance leads to, among some objects. */
static void find_links(struct inference *inference, set_id allowed, set_id plain)
{
    struct sets *sets = inference->focuser->sets;
    const set_id own = inference->focuser->classes.at[inference->class].objects;
    inference->hanging = inference->links = EMPTY;
    for (set_id added = own; added;) {
        set_id reached = EMPTY;
        FOR_SET (object, sets, set_intersect(sets, added, plain)) {
            const set_id targets = set_minus(sets, targets_of(inference, object), own);
            if (!targets || !set_within(sets, targets, allowed))
                continue;
            inference->links = set_add(sets, inference->links, object);
            reached = set_union(sets, reached, targets);
        }
        added = set_minus(sets, reached, inference->hanging);
        inference->hanging = set_union(sets, inference->hanging, added);
    }
}

/* False if the summaries of a recursion did not settle. */
static bool infer_all(struct inference *inference, const ids *callees_first, bool records)
{
    const struct resolved *program = inference->focuser->program;
    bool is_changed = true;
    for (uint32_t round = 0; is_changed && !inference->refuted && round < MOST_ROUNDS; round++) {
        is_changed = false;
        for (uint32_t i = 0; i < callees_first->count; i++) {
            const instance_id instance = callees_first->at[i];
            const uint32_t before = inference->summary_of[instance];
            if (program->instances.at[instance].function == NO_FUNCTION)
                continue;
            infer_instance(inference, instance);
            is_changed |= program->instances.at[instance].is_recursive &&
                          inference->summary_of[instance] != before;
            if (records)
                record_owners(inference);
        }
    }
    return !is_changed;
}

static void find_hanging(struct inference *inference, const ids *callees_first, set_id allowed,
                         set_id plain)
{
    struct focuser *focuser = inference->focuser;
    for (uint32_t round = 0; round < MOST_ROUNDS; round++) {
        find_links(inference, allowed, plain);
        inference->refuted = EMPTY;
        for (instance_id id = 0; id < focuser->program->instances.count; id++)
            inference->summary_of[id] = NOT_YET_RETURNED;
        if (!inference->links ||
            (!infer_all(inference, callees_first, false) && !inference->refuted))
            return;
        FOR_SET (link, focuser->sets, inference->refuted)
            allowed = set_minus(focuser->sets, allowed, targets_of(inference, link));
        if (inference->refuted)
            continue;
        infer_all(inference, callees_first, true);
        focuser->classes.at[inference->class].hanging = inference->hanging;
        return;
    }
}

/* The objects in which only a store of a scalar can put a pointer. */
static set_id plainly_written(struct focuser *focuser)
{
    const struct resolved *program = focuser->program;
    set_id others = EMPTY;
    const struct function_model *model = NULL;
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        if (op->action == DO_EXTERNAL)
            model = op->target == NONE
                        ? NULL
                        : survey_model(resolver_survey(focuser->resolver), op->target);
        if (!op_changes_value(op) || op->block == NO_BLOCK)
            continue;
        const struct step *step = op->step == NO_STEP ? NULL : flow_step(focuser->flow, op->step);
        const bool is_plain =
            step && step->kind == STEP_STORE
                ? flow_type(focuser->flow, flow_pointee(focuser->flow, op->address))->kind <=
                          TYPE_POINTER ||
                      flow_expr(focuser->flow, step->value)->kind == EXPR_CONSTANT
                : step && model && !(op->flags & IS_OUTSIDE) && !model_has(model, EFFECT_COPY) &&
                      !model_has(model, EFFECT_STORE) && !model_has(model, EFFECT_JOIN) &&
                      !model_has(model, EFFECT_SCAN);
        if (!is_plain && !set_within(focuser->sets, op->objects, others))
            others = set_union(focuser->sets, others, op->objects);
    }
    return set_minus(focuser->sets, set_range(focuser->sets, 0, program->objects.count), others);
}

void find_owners(struct focuser *focuser, const ids *callees_first)
{
    const struct resolved *program = focuser->program;
    struct inference inference = {.focuser = focuser,
                                  .scratch = pool_new(pool_task(focuser->pool))};
    ids heap = {0};
    for (object_id id = 0; id < program->objects.count; id++)
        if (object_base(program, id)->kind == BASE_HEAP)
            PUSH(inference.scratch, heap, id);
    set_id allowed = set_from(focuser->sets, heap.at, heap.count);
    for (class_id id = 0; id < focuser->classes.count; id++)
        allowed = set_minus(focuser->sets, allowed, focuser->classes.at[id].objects);
    const set_id plain = allowed && focuser->classes.count ? plainly_written(focuser) : EMPTY;
    intern(inference.scratch, &inference.summaries, "", 0);
    intern(inference.scratch, &inference.summaries,
           &(struct outcome){1U << RESULT_BIT, false, EMPTY}, sizeof(struct outcome));
    inference.summary_of = NEW(inference.scratch, uint32_t, program->instances.count);
    for (inference.class = 0; inference.class < focuser->classes.count; inference.class ++) {
        struct class *class = &focuser->classes.at[inference.class];
        find_hanging(&inference, callees_first, allowed, plain);
        class->objects = set_union(focuser->sets, class->objects, class->hanging);
        allowed = set_minus(focuser->sets, allowed, class->hanging);
    }
    pool_free(inference.scratch);
}

struct symbolic with_owner(struct focuser *focuser, const struct op *op, struct symbolic pointer)
{
    const symbol_id block = symbolic_block(&focuser->symbols, pointer);
    const struct symbolic owned = {
        block == NO_SYMBOL ? NO_SYMBOL : map_get(&focuser->owners, pair_key(op->instance, block)),
        0};
    if (!symbolic_is_known(owned) || traits_of(focuser, owned).defined_at >= op->step)
        return pointer;
    const struct symbol_key start = symbol_at(&focuser->symbols, block)->key;
    const type_id class = focuser->classes.at[symbol_at(&focuser->symbols, owned.root)->key.b].type;
    for (struct symbolic at = pointer; at.root != block;
         at = symbol_at(&focuser->symbols, at.root)->key.left) {
        const struct symbol_key key = symbol_at(&focuser->symbols, at.root)->key;
        if (key.kind == SYMBOL_MEMBER && focuser->flow->fields.at[key.a].owner == class)
            return pointer; /* an instance is followed in its own right */
    }
    return symbol_is_load(start) && focuser->cells.at[start.b].is_owning ? pointer : owned;
}
