/* Loads and stores: what memory is known to hold.
 *
 * A load gives what the last access of the same address saw, if this thread has not written it
 * since, and no other thread can have. None can if the object has no race, and the load was as well
 * protected all the time in between: it could have come early and met the other's write. So the
 * fact ends where protection is gained: at a join, and at a lock under which the object is written.
 */
#include "analyses/ownership/walker.h"

enum { LEAST_KEPT_SIZE = 4 }; /* smaller integers change their value with their type */

static const struct symbolic FIRST = {ZERO, 0};

static uint32_t find_stored(const struct walk *walk, struct symbolic address, uint32_t size)
{
    const struct knowledge *knowledge = &walk->state.knowledge;
    for (uint32_t i = knowledge->count; i-- > 0;) {
        const struct fact *fact = &knowledge->facts[i];
        if (fact->kind == FACT_STORED && fact->detail == size &&
            symbolic_equal(&walk->walker->symbols, fact->subject, address))
            return i;
    }
    return NONE;
}

struct symbolic stored_value(struct walk *walk, struct symbolic address, uint32_t size)
{
    const uint32_t index = find_stored(walk, address, size);
    if (index == NONE)
        return NO_SYMBOLIC;
    const struct fact *fact = &walk->state.knowledge.facts[index];
    return knowledge_is_fresh(&walk->state.knowledge,
                              symbolic_block(&walk->walker->symbols, address)) ||
                   premise_use(walk->walker, PREMISE_CALM, fact->objects)
               ? fact->other
               : NO_SYMBOLIC;
}

/* The size of a whole integer or pointer that a step accesses, else 0. */
static uint32_t kept_size(const struct walk *walk, const struct step *step)
{
    const struct flow *flow = walk->walker->flow;
    const struct type *type = flow_type(flow, flow_pointee(flow, step->address));
    const struct expr *address = flow_expr(flow, step->address);
    if ((type->kind != TYPE_INTEGER && type->kind != TYPE_POINTER) ||
        type->size < LEAST_KEPT_SIZE || step->flags & (STEP_PARTIAL | STEP_ATOMIC) ||
        !walk_op(walk)->objects ||
        (address->kind == EXPR_FIELD && flow->fields.at[address->field].bit_width))
        return 0;
    return (uint32_t)type->size;
}

/* The address of a location if there is only one such, else NO_SYMBOLIC. Recursion follows types.
 */
static struct symbolic location_address(struct walker *walker, location_id id)
{
    const struct location *at = &walker->program->locations.at[id];
    const struct base *base = &walker->program->bases.at[at->base];
    if (at->kind == AT_ROOT)
        return base->kind <= BASE_HEAP && base->is_shared && !base->is_many &&
                       base->storage != STORAGE_THREAD && !base->is_loose &&
                       flow_type(walker->flow, at->type)->kind != TYPE_VOID
                   ? symbolic_leaf(&walker->symbols, SYMBOL_BASE, at->base, 0)
                   : NO_SYMBOLIC;
    if (at->kind == AT_FIELD)
        return symbolic_member(&walker->symbols, location_address(walker, at->parent), at->index);
    return at->kind == AT_INDEX
               ? symbolic_element(&walker->symbols, location_address(walker, at->parent),
                                  walker->program->locations.at[at->parent].type,
                                  (struct symbolic){ZERO, (int32_t)at->index})
               : NO_SYMBOLIC;
}

/* The array that a location starts, or NO_LOCATION. */
static location_id array_at(const struct walker *walker, location_id id)
{
    const struct location *at = &walker->program->locations.at[id];
    if (at->kind == AT_INDEX && at->index == 0)
        return at->parent;
    return at->kind == AT_ROOT && flow_type(walker->flow, at->type)->kind == TYPE_ARRAY
               ? id
               : NO_LOCATION;
}

/* What all the targets have in common, with a hole for the pointer itself; else NO_SYMBOLIC. A heap
 * record gets a symbol of its own, since what is true of a null pointer is not true of it. */
static struct symbolic common_shape(struct walker *walker, set_id targets)
{
    const struct location *locations = walker->program->locations.at;
    location_id array = NO_LOCATION;
    bool is_one_array = true;
    FOR_SET (target, walker->sets, targets) {
        const location_id found = array_at(walker, target);
        if (found == NO_LOCATION)
            return set_count(walker->sets, targets) == 1 &&
                           location_base(walker->program, target)->kind != BASE_HEAP
                       ? location_address(walker, target)
                       : NO_SYMBOLIC;
        if (array != NO_LOCATION && locations[found].type != locations[array].type)
            return NO_SYMBOLIC;
        is_one_array &= array == NO_LOCATION || array == found;
        array = found;
    }
    if (array == NO_LOCATION)
        return NO_SYMBOLIC;
    const struct symbolic start = is_one_array ? location_address(walker, array) : NO_SYMBOLIC;
    return symbolic_element(
        &walker->symbols,
        symbolic_is_known(start) ? start : symbolic_leaf(&walker->symbols, SYMBOL_HOLE, 0, 0),
        locations[array].type, FIRST);
}

/* A new value for a loaded pointer, shaped by what the pointer analysis knows of it. */
static struct symbolic loaded_pointer(struct walk *walk, type_id type)
{
    struct walker *walker = walk->walker;
    const struct op *op = walk_op(walk);
    uint32_t known = map_get(&walker->shapes, pair_key(op->where, type));
    if (known == NONE) {
        const struct symbolic shape =
            cells_of(walker, op->objects).kind >= CELL_ROOT
                ? NO_SYMBOLIC
                : common_shape(walker, resolver_targets(walker->resolver, op->where, type));
        known = PUSH(walker->pool, walker->known_shapes, shape);
        map_put(walker->pool, &walker->shapes, pair_key(op->where, type), known);
    }
    const struct symbolic shape = walker->known_shapes.at[known];
    if (!symbolic_is_known(shape))
        return walk_opaque(walk);
    if (symbol_at(&walker->symbols, symbolic_block(&walker->symbols, shape))->key.kind ==
        SYMBOL_BASE)
        return shape;
    return symbolic_replace(&walker->symbols, shape, symbolic_block(&walker->symbols, shape),
                            walk_opaque(walk));
}

static void keep(struct walk *walk, struct symbolic address, uint32_t size, struct symbolic value)
{
    struct walker *walker = walk->walker;
    const set_id objects = walk_op(walk)->objects;
    if (!set_meets(walker->sets, objects, walker->denied[PREMISE_CALM]) ||
        knowledge_is_fresh(&walk->state.knowledge, symbolic_block(&walker->symbols, address)))
        knowledge_add(&walk->state.knowledge,
                      (struct fact){FACT_STORED, size, objects, address, value});
}

struct symbolic cell_load(struct walk *walk, struct symbolic address, const struct step *step)
{
    struct walker *walker = walk->walker;
    const type_id type = flow_pointee(walker->flow, step->address);
    const uint32_t size = kept_size(walk, step);
    const bool is_pointer = flow_type(walker->flow, type)->kind == TYPE_POINTER;
    struct symbolic value = size ? stored_value(walk, address, size) : NO_SYMBOLIC;
    if (!symbolic_is_known(value)) {
        if (size == 0 || size >= walker->flow->pointer_size)
            knowledge_open(&walk->state.knowledge, symbolic_block(&walker->symbols, address));
        value = is_pointer ? loaded_pointer(walk, type) : walk_opaque(walk);
        if (size)
            keep(walk, address, size, value);
    }
    if (size && is_pointer)
        list_loaded(walk, address, value);
    walk->indivisible = step->flags & STEP_INDIVISIBLE ? value : NO_SYMBOLIC;
    return value;
}

static bool lies_apart(const struct walk *walk, const struct fact *fact, struct symbolic address,
                       uint32_t size)
{
    const struct symbols *symbols = &walk->walker->symbols;
    const struct symbolic a = symbolic_flat(symbols, fact->subject),
                          b = symbolic_flat(symbols, address);
    if (!symbolic_is_known(a) || !symbolic_is_known(b))
        return false;
    if (a.root == b.root)
        return size > 0 && (a.offset + (int64_t)fact->detail <= b.offset ||
                            b.offset + (int64_t)size <= a.offset);
    return symbolic_block(symbols, a) != symbolic_block(symbols, b) &&
           (knowledge_is_fresh(&walk->state.knowledge, symbolic_block(symbols, a)) ||
            knowledge_is_fresh(&walk->state.knowledge, symbolic_block(symbols, b)));
}

/* Forgets what a write of `size` bytes, or with 0 of any number, may change. */
static void forget(struct walk *walk, struct symbolic address, uint32_t size)
{
    struct walker *walker = walk->walker;
    struct knowledge *knowledge = &walk->state.knowledge;
    const set_id objects = walk_op(walk)->objects;
    const symbol_id block = symbolic_block(&walker->symbols, address);
    for (uint32_t i = knowledge->count; i-- > 0;) {
        const struct fact *fact = &knowledge->facts[i];
        if (fact->objects && set_meets(walker->sets, fact->objects, objects) &&
            !(fact->kind == FACT_STORED && lies_apart(walk, fact, address, size)))
            knowledge_remove(knowledge, i);
    }
    const bool is_fresh = knowledge_is_fresh(knowledge, block);
    const enum symbol_kind kind =
        block == NO_SYMBOL ? SYMBOL_ZERO : symbol_at(&walker->symbols, block)->key.kind;
    if (!is_fresh && !(walk_op(walk)->flags & IS_FREE))
        premise_break(walk, PREMISE_FROZEN);
    const bool is_automatic =
        kind == SYMBOL_LOCAL && symbol_at(&walker->symbols, block)->key.a != NONE &&
        walker->flow->variables.at[symbol_at(&walker->symbols, block)->key.a].storage ==
            STORAGE_AUTOMATIC;
    if (!is_automatic && walk->upset.written != walker->everything &&
        (!is_fresh || kind <= SYMBOL_INPUT)) /* callers may know of it */
        walk->upset.written = set_union(walker->sets, walk->upset.written, objects);
}

/* A fresh block may be put in another, which then keeps it from other threads. */
static void escape(struct walk *walk, struct symbolic address, struct symbolic value,
                   bool is_reviewed)
{
    const struct symbols *symbols = &walk->walker->symbols;
    struct knowledge *knowledge = &walk->state.knowledge;
    const symbol_id holder = symbolic_block(symbols, address),
                    block = symbolic_block(symbols, value);
    const uint32_t index = knowledge_find(knowledge, FACT_FRESH, block);
    if (index == NONE)
        return;
    const symbol_id old = knowledge->facts[index].other.root;
    if ((old == ZERO || old == holder) && knowledge_is_fresh(knowledge, holder) && holder != block)
        knowledge->facts[index].other = (struct symbolic){holder, 0};
    else if (is_reviewed)
        knowledge_remove(knowledge, index);
    else if (holder != block || old != ZERO)
        walk_publish(walk, value);
    else /* it points to itself, which any load from it may now give */
        knowledge->facts[index].detail = true;
}

/* Whether a store may put an address, or a part of one, in a pointer. */
static bool may_be_pointer(const struct flow *flow, const struct step *store)
{
    const struct type *type = flow_type(flow, flow_pointee(flow, store->address));
    return type->kind != TYPE_INTEGER || type->size >= flow->pointer_size ||
           flow_expr(flow, store->address)->kind != EXPR_FIELD;
}

void cell_store(struct walk *walk, struct symbolic address, struct symbolic value,
                const struct step *step)
{
    struct walker *walker = walk->walker;
    const uint32_t size = kept_size(walk, step);
    const bool is_pointer =
        flow_type(walker->flow, flow_pointee(walker->flow, step->address))->kind == TYPE_POINTER;
    struct fact ticket;
    const bool is_drawn = turn_draw(walk, address, value, step, &ticket);
    const bool is_reviewed = size && is_pointer && list_stored(walk, address, value);
    if (!(size && is_pointer) && !symbolic_is_null(value) && may_be_pointer(walker->flow, step)) {
        premise_break(walk, PREMISE_OWNING);
        premise_break(walk, PREMISE_CHAINED);
    }
    forget(walk, address, size);
    escape(walk, size && is_pointer ? address : NO_SYMBOLIC, value, is_reviewed);
    if (size)
        keep(walk, address, size, value);
    if (is_drawn)
        knowledge_add(&walk->state.knowledge, ticket);
    else
        premise_break(walk, PREMISE_COUNTING);
}

void cell_overwrite(struct walk *walk, struct symbolic address, bool may_write_pointers)
{
    if (may_write_pointers) {
        premise_break(walk, PREMISE_OWNING);
        premise_break(walk, PREMISE_CHAINED);
    }
    if (walk_op(walk)->flags & IS_ALLOCATION)
        return;
    premise_break(walk, PREMISE_COUNTING);
    forget(walk, address, 0);
}

struct symbolic cell_allocate(struct walk *walk, bool is_zeroed)
{
    struct walker *walker = walk->walker;
    struct knowledge *knowledge = &walk->state.knowledge;
    const location_id root = set_only(walker->sets, walk_op(walk)->where);
    const struct location *at = &walker->program->locations.at[root];
    const struct base *base = &walker->program->bases.at[at->base];
    const struct symbolic block = base->is_many
                                      ? walk_opaque(walk)
                                      : symbolic_leaf(&walker->symbols, SYMBOL_BASE, at->base, 0);
    const uint32_t link = is_zeroed ? link_offset(walker->flow, at->type) : NONE;
    for (enum fact_kind kind = FACT_FRESH; base->is_shared && kind <= FACT_UNBOUND; kind++)
        knowledge_grant(knowledge, kind, block.root);
    if (link != NONE && walk_op(walk)->objects)
        knowledge_add(knowledge,
                      (struct fact){FACT_STORED, walker->flow->pointer_size, walk_op(walk)->objects,
                                    symbolic_plus(block, link), FIRST});
    return symbolic_element(&walker->symbols, block, at->type, FIRST);
}
