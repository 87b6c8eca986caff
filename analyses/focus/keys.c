/* Chooses the values on which the paths of an instance part, and those that its callers pass on.
 *
 * Any choice is sound. Paths part only on a pointer that is locked or written through, an index of
 * a lock, or a condition of one, and only if that is used again. */
#include "analyses/focus/focuser.h"

#include <stdlib.h>

enum { MOST_LEVELS = 8, MOST_EXPORTS = 40, MOST_INPUTS = 24, MOST_KEYS = 32 };

/* The members and elements by which an address is reached from one pointer or variable element. */
struct stretch {
    struct symbolic start;
    struct symbolic record; /* the outermost struct or union, and its type; NO_TYPE if none */
    type_id type;
};

static bool is_indexed(struct symbol_key key)
{
    return (key.kind == SYMBOL_ELEMENT || key.kind == SYMBOL_STRIDE) && key.right.root != ZERO;
}

static struct symbol_key key_of(const struct focuser *focuser, struct symbolic value)
{
    return symbol_at(&focuser->symbols, value.root)->key;
}

static struct stretch stretch_of(const struct focuser *focuser, struct symbolic address)
{
    struct stretch stretch = {address, NO_SYMBOLIC, NO_TYPE};
    for (struct symbol_key key;
         key = key_of(focuser, stretch.start),
         key.kind == SYMBOL_MEMBER || (key.kind == SYMBOL_ELEMENT && !is_indexed(key));) {
        stretch.start = key.left;
        if (key.kind == SYMBOL_MEMBER) {
            stretch.record = key.left;
            stretch.type = focuser->flow->fields.at[key.a].owner;
        }
        if (key.left.offset != 0) /* as container_of leaves it */
            break;
    }
    return stretch;
}

/* Whether an instance changes or reads changing data of a struct while it may hold these locks. */
static bool uses_under(struct focuser *focuser, const struct order *plain, instance_id instance,
                       struct symbolic record, set_id locks)
{
    const struct resolved *program = focuser->program;
    const struct ops ops = instance_ops(program, instance);
    for (uint32_t i = 0; i < ops.count; i++) {
        const struct op *op = &program->ops.at[ops.at[i]];
        const struct symbolic address = op_is_access(op) ? op_address(focuser, op) : NO_SYMBOLIC;
        if (!symbolic_is_known(address) ||
            set_within(focuser->sets, op->objects, focuser->stable) ||
            !symbolic_equal(&focuser->symbols, stretch_of(focuser, address).record, record))
            continue;
        FOR_ROW (node, &plain->paths->of_block, op->block)
            if (set_meets(focuser->sets, locks,
                          lock_state(&plain->paths->histories, plain->paths->nodes.at[node].before)
                              ->maybe))
                return true;
    }
    return false;
}

/* The struct that has a lock is a class, unless it holds nothing else. So is the one that points to
 * that struct, if its own fields are used under the lock. */
static void classify_lock(struct focuser *focuser, const struct order *plain, const bool *has_data,
                          instance_id instance, const struct use *use)
{
    const type_id innermost = stretch_of(focuser, use->value).type;
    bool has_class = false, has_index = false;
    for (struct symbolic address = use->value; !traits_are_closed(traits_of(focuser, address));) {
        const struct stretch stretch = stretch_of(focuser, address);
        const struct symbol_key key = key_of(focuser, stretch.start);
        if (stretch.type != NO_TYPE && has_data[stretch.type]) {
            if (has_class && class_find(focuser, stretch.type, false) == NO_CLASS &&
                !uses_under(focuser, plain, instance, stretch.record, use->objects))
                break;
            class_add(focuser, stretch.type, false);
            has_class = true;
        }
        if (stretch.start.offset != 0 || !(symbol_is_load(key) || (is_indexed(key) && !has_class)))
            break;
        has_index |= is_indexed(key);
        address = key.left;
    }
    focuser->has_lock_arrays |= has_index;
    /* A struct of nothing but locks still has instances to put in order. */
    if (!has_class && innermost != NO_TYPE && traits_of(focuser, use->value).has_local &&
        !is_indexed(key_of(focuser, stretch_of(focuser, use->value).start)))
        class_add(focuser, innermost, false);
}

void find_classes(struct focuser *focuser, const struct order *plain, const bool *has_data,
                  instance_id instance)
{
    const uses *all = &focuser->plans[instance].uses;
    for (uint32_t i = 0; i < all->count; i++)
        if (all->at[i].kind == USE_LOCK)
            classify_lock(focuser, plain, has_data, instance, &all->at[i]);
}

struct levels {
    struct key at[MOST_LEVELS];
    uint32_t count;
};

static void add_level(struct focuser *focuser, struct levels *levels, struct symbolic value,
                      class_id class)
{
    value = symbolic_flat(&focuser->symbols, value);
    if (levels->count < MOST_LEVELS && symbolic_is_known(value) &&
        (class == NO_CLASS || !traits_are_closed(traits_of(focuser, value))))
        levels->at[levels->count++] = (struct key){value, class};
}

static void add_index(struct focuser *focuser, struct levels *levels, struct symbol_key element)
{
    if (!focuser->has_all_classes)
        return;
    const struct stretch array = stretch_of(focuser, element.left);
    const struct symbol_key start = key_of(focuser, array.start);
    if (start.kind == SYMBOL_VARIABLE || (element.kind == SYMBOL_STRIDE && symbol_is_load(start)))
        add_level(focuser, levels, element.right, class_add(focuser, NO_TYPE, true));
    else if (array.type != NO_TYPE && class_find(focuser, array.type, false) != NO_CLASS)
        add_level(focuser, levels, element.right, class_add(focuser, array.type, true));
}

/* The instances around the value of a use and its indices, from the inside out; or its condition.
 */
static struct levels levels_of(struct focuser *focuser, const struct use *use)
{
    struct levels levels = {.count = 0};
    if (use->kind == USE_TEST) {
        add_level(focuser, &levels, use->value, NO_CLASS);
        return levels;
    }
    for (struct symbolic at = use->value;;) {
        const struct symbol_key key = key_of(focuser, at);
        const class_id class =
            key.kind == SYMBOL_MEMBER
                ? class_find(focuser, focuser->flow->fields.at[key.a].owner, false)
                : NO_CLASS;
        if (class != NO_CLASS)
            add_level(focuser, &levels, key.left, class);
        else if (is_indexed(key) && focuser->has_lock_arrays &&
                 (use->kind == USE_LOCK
                      ? levels.count == 0
                      : use->kind != USE_RELEASE &&
                            !set_within(focuser->sets, use->objects, focuser->stable)))
            add_index(focuser, &levels, key);
        if (key.kind < SYMBOL_MEMBER || (key.kind == SYMBOL_MEMBER && key.left.offset != 0) ||
            (key.kind == SYMBOL_OPERATION && key.a != OPERATION_OWNED &&
             !(symbol_is_load(key) && (use->kind == USE_LOCK || use->kind == USE_RELEASE ||
                                       focuser->cells.at[key.b].is_owning))))
            return levels;
        at = key.left;
    }
}

struct candidate {
    struct key key;
    uint32_t weight;
    bool is_wanted; /* it is locked or written through; an index, that of a lock */
    bool is_of_data;
};

struct chooser {
    struct focuser *focuser;
    instance_id instance;
    struct plan *plan;
    VEC(struct candidate) candidates;
    struct use cause; /* that is being weighed */
    uint32_t chosen;
    set_id traced; /* the symbols whose sources are in use */
};

static bool is_same_key(struct key a, struct key b)
{
    return symbolic_identical(a.value, b.value) && a.class == b.class;
}

static struct candidate *candidate_for(struct chooser *chooser, struct key key)
{
    for (uint32_t i = 0; i < chooser->candidates.count; i++)
        if (is_same_key(chooser->candidates.at[i].key, key))
            return &chooser->candidates.at[i];
    PUSH(chooser->focuser->pool, chooser->candidates, (struct candidate){key, 0, false, false});
    return &LAST(chooser->candidates);
}

static bool is_index(const struct focuser *focuser, struct key key)
{
    return key.class != NO_CLASS && focuser->classes.at[key.class].is_index;
}

/* A value that flows into a key is used as that key is; for an index, in the address of its lock.
 */
static void use_source(struct chooser *chooser, struct key key, struct symbolic source,
                       step_id step)
{
    struct focuser *focuser = chooser->focuser;
    struct use use = chooser->cause;
    if (is_index(focuser, key)) {
        use.value = symbolic_replace(&focuser->symbols, use.value, key.value.root, source);
    } else {
        const struct type *type = flow_type(focuser->flow, focuser->classes.at[key.class].type);
        use.value = symbolic_member(&focuser->symbols, symbolic_plus(source, key.value.offset),
                                    type->first);
        use.kind = USE_WRITE;
    }
    use.step = step;
    use.weight = FULL_WEIGHT;
    if (!is_index(focuser, key) ||
        symbol_is_leaf(symbol_at(&focuser->symbols, source.root == NO_SYMBOL ? ZERO : source.root)))
        add_use(focuser, chooser->plan, use);
}

static void use_phi_sources(struct chooser *chooser, struct key key, struct symbol_key leaf)
{
    struct focuser *focuser = chooser->focuser;
    struct symbols *symbols = &focuser->symbols;
    const struct phi *phi = ssa_phi(symbols->ssa, leaf.a, leaf.b);
    if (phi->kind != PHI_JOIN)
        return;
    PUSH(focuser->pool, chooser->plan->phis, leaf.b);
    for (uint32_t i = 0; i < phi->operand_count; i++) {
        const struct ssa_definition operand = phi->operands[i];
        const step_id step = ssa_step(symbols->ssa, leaf.a, operand);
        use_source(chooser, key,
                   operand.phi != NO_PHI
                       ? symbolic_leaf(symbols, SYMBOL_PHI, leaf.a, operand.phi)
                       : symbolic_value(symbols, leaf.a, flow_step(focuser->flow, step)->value),
                   step);
        /* The register carries the value from there to the phi, which may be round a loop. */
        const struct use carried = {symbolic_leaf(symbols, SYMBOL_VARIABLE, phi->variable, 0),
                                    phi->step, USE_RELEASE, 0, EMPTY};
        add_use(focuser, chooser->plan, carried);
    }
}

static void use_sources(struct chooser *chooser, struct key key)
{
    struct focuser *focuser = chooser->focuser;
    const struct symbol_key leaf = key_of(focuser, key.value);
    chooser->traced = set_add(focuser->sets, chooser->traced, key.value.root);
    if (leaf.kind == SYMBOL_PHI)
        use_phi_sources(chooser, key, leaf);
    if (leaf.kind != SYMBOL_TEMP || focuser->flow->temps.at[leaf.a].definition != NO_STEP ||
        focuser->first_assigned[leaf.a] == NO_STEP)
        return;
    const struct ops ops = instance_ops(focuser->program, chooser->instance);
    for (uint32_t i = 0; i < ops.count; i++) {
        const struct op *op = &focuser->program->ops.at[ops.at[i]];
        const struct step *step = flow_step(focuser->flow, op->step);
        if (step->kind == STEP_ASSIGN && step->result == leaf.a)
            use_source(chooser, key, op_value(focuser, op), op->step);
    }
}

static void weigh(struct chooser *chooser, struct use use)
{
    struct focuser *focuser = chooser->focuser;
    const struct levels levels = levels_of(focuser, &use);
    chooser->cause = use;
    for (uint32_t i = 0; i < levels.count; i++) {
        const struct key key = levels.at[i];
        struct candidate *candidate = candidate_for(chooser, key);
        const bool is_first =
            !candidate->is_wanted && use.kind >= (is_index(focuser, key) ? USE_LOCK : USE_WRITE);
        candidate->is_of_data |= use.kind == USE_READ || use.kind == USE_WRITE;
        candidate->weight = weight_sum(use.kind, candidate->weight, use.weight);
        candidate->is_wanted |= is_first;
        if (is_first && key.class != NO_CLASS &&
            !set_has(focuser->sets, chooser->traced, key.value.root))
            use_sources(chooser, key);
    }
}

/* Whether a lock's address has an index that is built from a key, and is not that of an instance.
 */
static bool indexes_lock(const struct focuser *focuser, struct symbolic address, struct key index)
{
    for (struct symbol_key key; key = key_of(focuser, address), key.kind >= SYMBOL_MEMBER;
         address = key.left) {
        if (key.kind == SYMBOL_MEMBER &&
            class_find(focuser, focuser->flow->fields.at[key.a].owner, false) != NO_CLASS)
            return false;
        if (is_indexed(key) &&
            symbolic_mentions(&focuser->symbols, symbolic_flat(&focuser->symbols, key.right),
                              index.value.root))
            return true;
    }
    return false;
}

static bool is_compared(const struct chooser *chooser, struct key key)
{
    const uses *all = &chooser->plan->uses;
    for (uint32_t i = 0; i < all->count; i++)
        if (all->at[i].kind == USE_READ && all->at[i].weight == 0 &&
            all->at[i].value.root == key.value.root)
            return true;
    return false;
}

/* The index of some data is better than that of its lock, which may be a function of it. */
static bool is_chosen(struct chooser *chooser, const struct candidate *candidate)
{
    struct focuser *focuser = chooser->focuser;
    const uses *all = &chooser->plan->uses;
    if (!is_index(focuser, candidate->key))
        return candidate->is_wanted && candidate->weight >= FULL_WEIGHT;
    for (uint32_t i = 0; candidate->is_of_data && i < all->count; i++)
        if (all->at[i].kind == USE_LOCK && indexes_lock(focuser, all->at[i].value, candidate->key))
            return true;
    /* With no data in sight, it can still be compared, or flow to an index that has some. */
    return candidate->is_wanted &&
           symbol_is_leaf(symbol_at(&focuser->symbols, candidate->key.value.root)) &&
           (candidate->weight >= FULL_WEIGHT || is_compared(chooser, candidate->key));
}

static bool needs(const struct focuser *focuser, const struct use *use, struct key key)
{
    const struct symbolic value = symbolic_flat(&focuser->symbols, use->value);
    if (key.class == NO_CLASS || use->kind == USE_TEST)
        return key.class == NO_CLASS && use->kind == USE_TEST &&
               symbolic_identical(value, key.value);
    return use->kind != USE_RELEASE && symbolic_mentions(&focuser->symbols, value, key.value.root);
}

static int compare_splits(const void *left, const void *right)
{
    const struct split *a = left, *b = right;
    return a->step != b->step ? (a->step > b->step) - (a->step < b->step)
                              : (a->order > b->order) - (a->order < b->order);
}

static void add_splits(struct chooser *chooser, struct key key)
{
    struct focuser *focuser = chooser->focuser;
    struct plan *plan = chooser->plan;
    /* Operands have smaller symbols, and an outer struct embeds more classes. */
    const uint32_t embedded =
        key.class == NO_CLASS ? 0 : set_count(focuser->sets, focuser->classes.at[key.class].starts);
    const uint64_t order =
        pair_key(key.value.root, (MOST_KEYS - MIN(embedded, MOST_KEYS)) << 24 | chooser->chosen++);
    step_id last = NO_STEP;
    for (uint32_t i = 0; i < plan->uses.count; i++)
        if (plan->uses.at[i].step != last && needs(focuser, &plan->uses.at[i], key))
            PUSH(focuser->pool, plan->splits,
                 (struct split){last = plan->uses.at[i].step, key, EMPTY, order});
}

/* Tests of plain locals and parameters are left to frontend/resolve/conditions.c. */
static bool is_tracked_elsewhere(struct chooser *chooser, struct key key)
{
    const uses *all = &chooser->plan->uses;
    if (key.class != NO_CLASS || traits_of(chooser->focuser, key.value).loaded)
        return false;
    for (uint32_t i = 0; i < all->count; i++)
        if (needs(chooser->focuser, &all->at[i], key) &&
            flow_step(chooser->focuser->flow, all->at[i].step)->kind == STEP_CALL)
            return false;
    return true;
}

void find_splits(struct focuser *focuser, instance_id instance)
{
    struct chooser chooser = {
        .focuser = focuser, .instance = instance, .plan = &focuser->plans[instance]};
    struct plan *plan = chooser.plan;
    for (uint32_t i = 0; i < plan->uses.count; i++) /* which may grow */
        weigh(&chooser, plan->uses.at[i]);
    for (uint32_t i = 0; i < chooser.candidates.count && chooser.chosen < MOST_KEYS; i++)
        if (is_chosen(&chooser, &chooser.candidates.at[i]) &&
            !is_tracked_elsewhere(&chooser, chooser.candidates.at[i].key))
            add_splits(&chooser, chooser.candidates.at[i].key);
    if (plan->splits.count > 0)
        qsort(plan->splits.at, plan->splits.count, sizeof *plan->splits.at, compare_splits);
    DROP(focuser->pool, chooser.candidates);
}

static void add_input(struct focuser *focuser, struct plan *plan, struct input input)
{
    for (uint32_t i = 0; i < plan->inputs.count; i++) {
        struct input *old = &plan->inputs.at[i];
        if (symbolic_identical(old->value, input.value) &&
            (old->kind == USE_TEST) == (input.kind == USE_TEST)) {
            old->kind = MAX(old->kind, input.kind);
            return;
        }
    }
    if (plan->inputs.count < MOST_INPUTS)
        PUSH(focuser->pool, plan->inputs, input);
}

static void add_parameters(struct focuser *focuser, struct plan *plan, symbol_id symbol,
                           enum use_kind kind)
{
    const struct symbol_key key = symbol_at(&focuser->symbols, symbol)->key;
    if (!traits_of(focuser, (struct symbolic){symbol, 0}).has_parameter)
        return;
    if (key.kind == SYMBOL_TEMP) {
        add_input(focuser, plan, (struct input){{symbol, 0}, kind});
        return;
    }
    add_parameters(focuser, plan, key.left.root, kind);
    add_parameters(focuser, plan, key.right.root, kind);
}

/* Whether two uses have the same keys wherever they are called from. */
static bool are_alike(struct focuser *focuser, const struct use *a, const struct use *b)
{
    if (a->kind != b->kind || a->kind >= USE_LOCK)
        return a->kind == b->kind && symbolic_identical(a->value, b->value);
    const struct stretch left = stretch_of(focuser, a->value),
                         right = stretch_of(focuser, b->value);
    return left.start.root == right.start.root && left.type == right.type;
}

static void add_export(struct focuser *focuser, struct plan *plan, struct use use)
{
    for (uint32_t i = 0; i < plan->exports.count; i++) {
        struct use *old = &plan->exports.at[i];
        if (are_alike(focuser, old, &use)) {
            old->weight = weight_sum(use.kind, old->weight, use.weight);
            old->objects = set_union(focuser->sets, old->objects, use.objects);
            return;
        }
    }
    if (plan->exports.count < MOST_EXPORTS)
        PUSH(focuser->pool, plan->exports, use);
}

/* An address whose parameters matter to a caller, though it has locals too: `p->a` for `p->a[i]`.
 */
static struct symbolic without_locals(struct focuser *focuser, struct symbolic address)
{
    while (traits_of(focuser, address).has_local) {
        const struct symbol_key key = key_of(focuser, address);
        if (key.kind < SYMBOL_MEMBER || (key.kind == SYMBOL_OPERATION && !symbol_is_load(key)))
            return NO_SYMBOLIC;
        address = key.left;
    }
    return address;
}

static void export_use(struct focuser *focuser, struct plan *plan, struct use use)
{
    const struct symbolic whole = use.value;
    use.value = use.kind == USE_TEST ? whole : without_locals(focuser, whole);
    const struct traits traits = traits_of(focuser, use.value);
    if (traits.is_open || traits.has_local || (!traits.has_parameter && use.kind != USE_TEST))
        return;
    if (!symbolic_identical(whole, use.value) && use.kind == USE_WRITE)
        use.kind = USE_READ;
    const struct levels levels = levels_of(focuser, &use);
    if (levels.count == 0 && traits.loaded && use.kind != USE_LOCK && use.kind != USE_RELEASE)
        return;
    add_export(focuser, plan, use);
    add_parameters(focuser, plan, use.value.root, use.kind == USE_TEST ? USE_READ : use.kind);
    for (uint32_t i = 0; i < levels.count; i++)
        add_input(focuser, plan,
                  levels.at[i].class == NO_CLASS
                      ? (struct input){levels.at[i].value, USE_TEST}
                      : (struct input){{levels.at[i].value.root, 0}, USE_READ});
}

/* A condition that decides both an acquire and a release is the instance's own affair. */
static void drop_paired_tests(struct plan *plan)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < plan->exports.count; i++)
        if (plan->exports.at[i].kind != USE_TEST || plan->exports.at[i].weight < FULL_WEIGHT)
            plan->exports.at[kept++] = plan->exports.at[i];
    plan->exports.count = kept;
}

void find_exports(struct focuser *focuser, instance_id instance)
{
    struct plan *plan = &focuser->plans[instance];
    plan->exports.count = plan->inputs.count = 0;
    for (uint32_t pass = 0; pass < 2; pass++) /* locks first, in case there is no room for all */
        for (uint32_t i = 0; i < plan->uses.count; i++)
            if ((plan->uses.at[i].kind >= USE_LOCK) == (pass == 0))
                export_use(focuser, plan, plan->uses.at[i]);
    drop_paired_tests(plan);
}
