/* Loads and stores: what memory is known to hold.
 *
 * A load gives what the last access of the same address saw, if this thread has not written it
 * since, and no other thread can have. None can if the object has no race, and the load was as well
 * protected all the time in between: it could have come early and met the other's write. So the
 * fact ends where protection is gained: at a join, and at a lock under which the object is written.
 */
#include "analyses/ownership/walker.h"

enum { LEAST_KEPT_SIZE = 4 }; /* smaller integers change their value with their type */

static const struct form FIRST = {ZERO, 0};

static uint32_t find_stored(const struct walk *walk, struct form address, uint32_t size)
{
    const struct knowledge *knowledge = &walk->state.knowledge;
    for (uint32_t i = knowledge->count; i-- > 0;) {
        const struct fact *fact = &knowledge->facts[i];
        if (fact->kind == FACT_STORED && fact->detail == size &&
            forms_equal(&walk->walker->forms, fact->subject, address))
            return i;
    }
    return NONE;
}

struct form stored_value(struct walk *walk, struct form address, uint32_t size)
{
    const uint32_t index = find_stored(walk, address, size);
    if (index == NONE)
        return NO_FORM;
    const struct fact *fact = &walk->state.knowledge.facts[index];
    return knowledge_is_fresh(&walk->state.knowledge, form_block(&walk->walker->forms, address)) ||
                   premise_use(walk->walker, PREMISE_CALM, fact->objects)
               ? fact->other
               : NO_FORM;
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

/* The address of a location if there is only one such, else NO_FORM. Recursion follows types. */
static struct form location_form(struct walker *walker, location_id id)
{
    const struct location *at = &walker->program->locations.at[id];
    const struct base *base = &walker->program->bases.at[at->base];
    if (at->kind == AT_ROOT)
        return base->kind <= BASE_HEAP && base->is_shared && !base->is_many &&
                       base->storage != STORAGE_THREAD && base->typing == TYPED_THROUGHOUT &&
                       flow_type(walker->flow, at->type)->kind != TYPE_VOID
                   ? form_leaf(&walker->forms, SYMBOL_BASE, at->base, 0)
                   : NO_FORM;
    if (at->kind == AT_FIELD)
        return form_member(&walker->forms, location_form(walker, at->parent), at->index);
    return at->kind == AT_INDEX ? form_element(&walker->forms, location_form(walker, at->parent),
                                               walker->program->locations.at[at->parent].type,
                                               (struct form){ZERO, (int32_t)at->index})
                                : NO_FORM;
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

/* What all the targets have in common, with a hole for the pointer itself; else NO_FORM. */
static struct form common_shape(struct walker *walker, set_id targets)
{
    const struct location *locations = walker->program->locations.at;
    location_id array = NO_LOCATION;
    bool is_one_array = true;
    FOR_SET (target, walker->sets, targets) {
        const location_id found = array_at(walker, target);
        if (found == NO_LOCATION)
            return set_count(walker->sets, targets) == 1 ? location_form(walker, target) : NO_FORM;
        if (array != NO_LOCATION && locations[found].type != locations[array].type)
            return NO_FORM;
        is_one_array &= array == NO_LOCATION || array == found;
        array = found;
    }
    if (array == NO_LOCATION)
        return NO_FORM;
    const struct form start = is_one_array ? location_form(walker, array) : NO_FORM;
    return form_element(&walker->forms,
                        form_is_known(start) ? start : form_leaf(&walker->forms, SYMBOL_HOLE, 0, 0),
                        locations[array].type, FIRST);
}

/* A new value for a loaded pointer, shaped by what the pointer analysis knows of it. */
static struct form loaded_pointer(struct walk *walk, type_id type)
{
    struct walker *walker = walk->walker;
    const struct op *op = walk_op(walk);
    uint32_t known = map_get(&walker->shapes, pair_key(op->where, type));
    if (known == NONE) {
        const struct form shape =
            cells_of(walker, op->objects).kind >= CELL_ROOT
                ? NO_FORM
                : common_shape(walker, resolver_targets(walker->resolver, op->where, type));
        known = PUSH(walker->pool, walker->known_shapes, shape);
        map_put(walker->pool, &walker->shapes, pair_key(op->where, type), known);
    }
    const struct form shape = walker->known_shapes.at[known];
    if (!form_is_known(shape))
        return walk_opaque(walk);
    if (symbol_at(&walker->forms, form_block(&walker->forms, shape))->key.kind == SYMBOL_BASE)
        return shape;
    return form_replace(&walker->forms, shape, form_block(&walker->forms, shape),
                        walk_opaque(walk));
}

static void keep(struct walk *walk, struct form address, uint32_t size, struct form value)
{
    struct walker *walker = walk->walker;
    const set_id objects = walk_op(walk)->objects;
    if (!set_meets(walker->sets, objects, walker->denied[PREMISE_CALM]) ||
        knowledge_is_fresh(&walk->state.knowledge, form_block(&walker->forms, address)))
        knowledge_add(&walk->state.knowledge,
                      (struct fact){FACT_STORED, size, objects, address, value});
}

struct form cell_load(struct walk *walk, struct form address, const struct step *step)
{
    struct walker *walker = walk->walker;
    const type_id type = flow_pointee(walker->flow, step->address);
    const uint32_t size = kept_size(walk, step);
    const bool is_pointer = flow_type(walker->flow, type)->kind == TYPE_POINTER;
    struct form value = size ? stored_value(walk, address, size) : NO_FORM;
    if (!form_is_known(value)) {
        if (size == 0 || size >= walker->flow->pointer_size)
            knowledge_open(&walk->state.knowledge, form_block(&walker->forms, address));
        value = is_pointer ? loaded_pointer(walk, type) : walk_opaque(walk);
        if (size)
            keep(walk, address, size, value);
    }
    if (size && is_pointer)
        list_loaded(walk, address, value);
    walk->indivisible = step->flags & STEP_INDIVISIBLE ? value : NO_FORM;
    return value;
}

static bool lies_apart(const struct walk *walk, const struct fact *fact, struct form address,
                       uint32_t size)
{
    const struct forms *forms = &walk->walker->forms;
    const struct form a = form_flat(forms, fact->subject), b = form_flat(forms, address);
    if (!form_is_known(a) || !form_is_known(b))
        return false;
    if (a.root == b.root)
        return size > 0 && (a.offset + (int64_t)fact->detail <= b.offset ||
                            b.offset + (int64_t)size <= a.offset);
    return form_block(forms, a) != form_block(forms, b) &&
           (knowledge_is_fresh(&walk->state.knowledge, form_block(forms, a)) ||
            knowledge_is_fresh(&walk->state.knowledge, form_block(forms, b)));
}

/* Forgets what a write of `size` bytes, or with 0 of any number, may change. */
static void forget(struct walk *walk, struct form address, uint32_t size)
{
    struct walker *walker = walk->walker;
    struct knowledge *knowledge = &walk->state.knowledge;
    const set_id objects = walk_op(walk)->objects;
    const symbol_id block = form_block(&walker->forms, address);
    for (uint32_t i = knowledge->count; i-- > 0;) {
        const struct fact *fact = &knowledge->facts[i];
        if (fact->objects && set_meets(walker->sets, fact->objects, objects) &&
            !(fact->kind == FACT_STORED && lies_apart(walk, fact, address, size)))
            knowledge_remove(knowledge, i);
    }
    const bool is_fresh = knowledge_is_fresh(knowledge, block);
    const enum symbol_kind kind =
        block == NO_SYMBOL ? SYMBOL_ZERO : symbol_at(&walker->forms, block)->key.kind;
    if (!is_fresh && !(walk_op(walk)->flags & IS_FREE))
        premise_break(walk, PREMISE_FROZEN);
    const bool is_automatic =
        kind == SYMBOL_LOCAL && symbol_at(&walker->forms, block)->key.a != NONE &&
        walker->flow->variables.at[symbol_at(&walker->forms, block)->key.a].storage ==
            STORAGE_AUTOMATIC;
    if (!is_automatic && walk->upset.written != walker->everything &&
        (!is_fresh || kind <= SYMBOL_INPUT)) /* callers may know of it */
        walk->upset.written = set_union(walker->sets, walk->upset.written, objects);
}

/* A fresh block may be put in another, which then keeps it from other threads. */
static void escape(struct walk *walk, struct form address, struct form value, bool is_reviewed)
{
    const struct forms *forms = &walk->walker->forms;
    struct knowledge *knowledge = &walk->state.knowledge;
    const symbol_id holder = form_block(forms, address), block = form_block(forms, value);
    const uint32_t index = knowledge_find(knowledge, FACT_FRESH, block);
    if (index == NONE)
        return;
    const symbol_id old = knowledge->facts[index].other.root;
    if ((old == ZERO || old == holder) && knowledge_is_fresh(knowledge, holder) && holder != block)
        knowledge->facts[index].other = (struct form){holder, 0};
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

void cell_store(struct walk *walk, struct form address, struct form value, const struct step *step)
{
    struct walker *walker = walk->walker;
    const uint32_t size = kept_size(walk, step);
    const bool is_pointer =
        flow_type(walker->flow, flow_pointee(walker->flow, step->address))->kind == TYPE_POINTER;
    struct fact ticket;
    const bool is_drawn = turn_draw(walk, address, value, step, &ticket);
    const bool is_reviewed = size && is_pointer && list_stored(walk, address, value);
    if (!(size && is_pointer) && !form_is_null(value) && may_be_pointer(walker->flow, step)) {
        premise_break(walk, PREMISE_OWNING);
        premise_break(walk, PREMISE_CHAINED);
    }
    forget(walk, address, size);
    escape(walk, size && is_pointer ? address : NO_FORM, value, is_reviewed);
    if (size)
        keep(walk, address, size, value);
    if (is_drawn)
        knowledge_add(&walk->state.knowledge, ticket);
    else
        premise_break(walk, PREMISE_COUNTING);
}

void cell_overwrite(struct walk *walk, struct form address, bool may_write_pointers)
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

struct form cell_allocate(struct walk *walk, bool is_zeroed)
{
    struct walker *walker = walk->walker;
    struct knowledge *knowledge = &walk->state.knowledge;
    const location_id root = set_only(walker->sets, walk_op(walk)->where);
    const struct location *at = &walker->program->locations.at[root];
    const struct base *base = &walker->program->bases.at[at->base];
    const struct form block =
        base->is_many ? walk_opaque(walk) : form_leaf(&walker->forms, SYMBOL_BASE, at->base, 0);
    const uint32_t link = is_zeroed ? link_offset(walker->flow, at->type) : NONE;
    for (enum fact_kind kind = FACT_FRESH; base->is_shared && kind <= FACT_UNBOUND; kind++)
        knowledge_grant(knowledge, kind, block.root);
    if (link != NONE && walk_op(walk)->objects)
        knowledge_add(knowledge,
                      (struct fact){FACT_STORED, walker->flow->pointer_size, walk_op(walk)->objects,
                                    form_plus(block, link), FIRST});
    return form_element(&walker->forms, block, at->type, FIRST);
}
