/* What a pattern says of an access: whether it lies on the focus, and what it replaces there.
 *
 * This rests on C's rules: two objects of one type are the same or disjoint, and an index stays
 * within its array. */
#include "analyses/focus/focuser.h"
#include "frontend/pointers/memory.h"

static struct traits leaf_traits(struct focuser *focuser, struct symbol_key key)
{
    switch (key.kind) {
    case SYMBOL_HOLE:
        return key.a == NONE ? (struct traits){.is_open = true}
                             : (struct traits){.starts = set_of(focuser->sets, key.a),
                                               .relation = key.b,
                                               .has_off = key.a % 2};
    case SYMBOL_VARIABLE: {
        const enum storage storage = focuser->flow->variables.at[key.a].storage;
        return (struct traits){.has_local =
                                   storage == STORAGE_AUTOMATIC || storage == STORAGE_THREAD};
    }
    case SYMBOL_TEMP:
        return focuser->first_assigned[key.a] == NO_STEP
                   ? (struct traits){.has_parameter = true}
                   : (struct traits){.has_local = true,
                                     .defined_at = focuser->first_assigned[key.a]};
    case SYMBOL_STORED:
        return (struct traits){.has_local = true, .defined_at = key.a};
    case SYMBOL_PHI:
        return (struct traits){.has_local = true,
                               .defined_at = ssa_phi(focuser->symbols.ssa, key.a, key.b)->step};
    default:
        return (struct traits){0};
    }
}

static struct traits compound_traits(struct focuser *focuser, struct symbol_key key)
{
    const struct traits a = focuser->traits.at[key.left.root],
                        b = focuser->traits.at[key.right.root];
    set_id loaded = set_union(focuser->sets, a.loaded, b.loaded);
    if (symbol_is_load(key))
        loaded = set_union(focuser->sets, loaded, focuser->cells.at[key.b].objects);
    return (struct traits){set_union(focuser->sets, a.starts, b.starts),
                           loaded,
                           MAX(a.defined_at, b.defined_at),
                           a.has_off && b.has_off ? 0 : a.relation | b.relation,
                           a.is_open || b.is_open,
                           a.has_parameter || b.has_parameter,
                           a.has_local || b.has_local,
                           a.has_off || b.has_off,
                           a.is_vague || b.is_vague ||
                               (key.kind == SYMBOL_OPERATION && key.a == OPERATION_OWNED)};
}

struct traits traits_of(struct focuser *focuser, struct symbolic value)
{
    if (!symbolic_is_known(value))
        return (struct traits){.is_open = true};
    while (focuser->traits.count <= value.root) { /* operands are older than their parents */
        const struct symbol *symbol = symbol_at(&focuser->symbols, focuser->traits.count);
        PUSH(focuser->pool, focuser->traits,
             symbol_is_leaf(symbol) ? leaf_traits(focuser, symbol->key)
                                    : compound_traits(focuser, symbol->key));
    }
    return focuser->traits.at[value.root];
}

struct symbolic hole(struct focuser *focuser, uint32_t start, uint32_t relation)
{
    return symbolic_leaf(&focuser->symbols, SYMBOL_HOLE, start, relation);
}

struct mover {
    struct rewriter rewriter;
    struct focuser *focuser;
};

static struct symbolic move_start(struct rewriter *self, symbol_id symbol)
{
    struct focuser *focuser = ((struct mover *)self)->focuser;
    const struct symbol_key key = symbol_at(&focuser->symbols, symbol)->key;
    return key.kind == SYMBOL_HOLE && key.a != NONE ? hole(focuser, start_of(key.a / 2, false), 0)
                                                    : NO_SYMBOLIC;
}

struct symbolic onto_focus(struct focuser *focuser, struct symbolic pattern)
{
    struct mover mover = {{move_start}, focuser};
    return symbolic_flat(&focuser->symbols,
                         symbolic_rewrite(&focuser->symbols, pattern, &mover.rewriter));
}

/* Some bytes within an instance or an element. */
struct span {
    int64_t offset;
    uint64_t size;
    bool is_exact; /* else it is somewhere within these */
};

/* Where an access lies. */
struct placement {
    uint32_t start; /* NONE if that is not known */
    struct span span;
    enum placement_kind {
        INSIDE,
        HANGING,
        EITHER
    } reach;         /* in the instance, or in a block that hangs from it */
    uint64_t stride; /* of an index */
};

static const struct placement NOWHERE = {NONE, {0, 0, false}, INSIDE, 0};

static bool fits(struct span span, uint64_t size)
{
    return span.offset >= 0 && (uint64_t)span.offset + span.size <= size;
}

static struct placement place_at_index(const struct focuser *focuser, struct symbolic index,
                                       struct span span, uint64_t size)
{
    const struct symbol_key *key = &symbol_at(&focuser->symbols, index.root)->key;
    return key->kind == SYMBOL_HOLE && key->a != NONE && index.offset == 0 && fits(span, size) &&
                   focuser->classes.at[key->a / 2].is_index
               ? (struct placement){key->a, span, INSIDE, size}
               : NOWHERE;
}

/* An index counts only in the kind of array that its class is for. */
static struct placement index_within(const struct focuser *focuser, struct placement index,
                                     type_id type)
{
    return index.start != NONE && focuser->classes.at[index.start / 2].type == type ? index
                                                                                    : NOWHERE;
}

/* The instance around an access, and its index in an array. */
struct placements {
    struct placement instance, index;
};

static struct placements place(const struct focuser *focuser, struct symbolic at, struct span span);

static struct placements place_in_block(const struct focuser *focuser, struct symbol_key load,
                                        struct placement index)
{
    struct placements found = {NOWHERE, NOWHERE};
    const bool is_owned = load.kind == SYMBOL_OPERATION && load.a == OPERATION_OWNED;
    if (!is_owned && (!symbol_is_load(load) || !focuser->cells.at[load.b].is_owning))
        return found;
    found.instance = place(focuser, load.left, (struct span){0, 1, false}).instance;
    if (is_owned && found.instance.start != NONE && found.instance.start / 2 != load.b)
        return (struct placements){NOWHERE, NOWHERE};
    found.instance.reach = is_owned ? EITHER : HANGING;
    found.index = is_owned ? NOWHERE : index_within(focuser, index, NO_TYPE);
    return found;
}

/* Recursion is as deep as the pattern. */
static struct placements place(const struct focuser *focuser, struct symbolic at, struct span span)
{
    const struct flow *flow = focuser->flow;
    struct placement index = NOWHERE;
    for (;;) {
        const struct symbol_key key = symbol_at(&focuser->symbols, at.root)->key;
        const uint64_t size = key.kind == SYMBOL_ELEMENT ? flow_type(flow, key.a)->size : key.a;
        span.offset += at.offset;
        at = key.left;
        if (key.kind == SYMBOL_MEMBER) {
            span.offset += (int64_t)(flow->fields.at[key.a].bit_offset / 8);
            if (flow_type(flow, flow->fields.at[key.a].owner)->kind == TYPE_UNION)
                index = NOWHERE;
        } else if ((key.kind == SYMBOL_ELEMENT || key.kind == SYMBOL_STRIDE) &&
                   key.right.root == ZERO) {
            span.offset += key.right.offset * (int64_t)size;
            index = NOWHERE;
        } else if (key.kind == SYMBOL_ELEMENT && fits(span, size)) {
            index = place_at_index(focuser, key.right, span, size);
            span = (struct span){0, size * key.b, false};
        } else if (key.kind == SYMBOL_STRIDE) {
            const struct symbol_key from = symbol_at(&focuser->symbols, at.root)->key;
            if (from.kind != SYMBOL_ELEMENT)
                return place_in_block(focuser, from,
                                      at.offset ? NOWHERE
                                                : place_at_index(focuser, key.right, span, size));
            span = (struct span){0, flow_type(flow, from.a)->size * from.b, false};
            at = from.left;
            index = NOWHERE;
        } else if (key.kind == SYMBOL_HOLE && key.a != NONE) {
            const struct class *class = &focuser->classes.at[key.a / 2];
            return class->is_index || !fits(span, flow_type(flow, class->type)->size)
                       ? (struct placements){NOWHERE, NOWHERE}
                       : (struct placements){{key.a, span, INSIDE, 0},
                                             index_within(focuser, index, class->type)};
        } else {
            return key.kind == SYMBOL_VARIABLE
                       ? (struct placements){NOWHERE, index_within(focuser, index, NO_TYPE)}
                       : place_in_block(focuser, key, NOWHERE);
        }
    }
}

bool lies_off_focus(struct focuser *focuser, struct symbolic pattern)
{
    const struct placement found = place(focuser, pattern, (struct span){0, 1, false}).instance;
    return found.start != NONE && found.start % 2 && found.reach == INSIDE;
}

struct symbolic simplified(struct focuser *focuser, struct symbolic pattern)
{
    if (!traits_of(focuser, pattern).is_vague)
        return pattern;
    const struct placement found = place(focuser, pattern, (struct span){0, 1, false}).instance;
    if (found.start == NONE || found.reach != EITHER)
        return hole(focuser, NONE, 0);
    return symbolic_operation(&focuser->symbols, OPERATION_OWNED, found.start / 2,
                              hole(focuser, found.start, 0), SYMBOLIC_ZERO);
}

/* The bytes of an object within the instance or element of a class; false if it is not in one. */
static bool object_span(const struct focuser *focuser, object_id object, const struct class *class,
                        struct span *span)
{
    const struct resolved *program = focuser->program;
    const struct flow *flow = focuser->flow;
    const struct location *at = &program->locations.at[program->objects.at[object].location];
    struct span element = {0, 0, false};
    *span = (struct span){0, flow_type(flow, at->type)->size, true};
    for (; at->type != class->type && at->kind != AT_ROOT;
         at = &program->locations.at[at->parent]) {
        const type_id parent = program->locations.at[at->parent].type;
        if (at->kind == AT_INDEX || at->kind == AT_ANY)
            element = *span;
        if (at->kind == AT_FIELD && !flow->fields.at[at->index].bit_width)
            span->offset += (int64_t)(flow->fields.at[at->index].bit_offset / 8);
        else if (at->kind == AT_INDEX)
            span->offset += (int64_t)(at->index * flow_type(flow, at->type)->size);
        else
            *span = (struct span){0, flow_type(flow, parent)->size, span->size > 0};
        if (!span->is_exact)
            return false;
    }
    *span = class->is_index ? element : *span;
    return span->size > 0 && (at->type == class->type || class->type == NO_TYPE);
}

static set_id replaced_by(struct focuser *focuser, set_id objects, struct placement placement)
{
    const uint64_t key[] = {pair_key(objects, placement.start), (uint64_t)placement.span.offset,
                            placement.span.size};
    const uint32_t number = intern(focuser->pool, &focuser->replacements, key, sizeof key);
    set_id replaced = EMPTY;
    if (number < focuser->replaced.count)
        return focuser->replaced.at[number];
    FOR_SET (object, focuser->sets, objects) {
        struct span span;
        if (!object_span(focuser, object, &focuser->classes.at[placement.start / 2], &span))
            continue;
        span.offset -= placement.span.offset;
        if (fits(span, placement.span.size))
            replaced = set_add(focuser->sets, replaced, object);
    }
    PUSH(focuser->pool, focuser->replaced, replaced);
    return replaced;
}

/* Whether each of the objects is in a block that is just one instance. */
static bool are_lone_instances(const struct focuser *focuser, set_id objects, type_id type)
{
    const struct resolved *program = focuser->program;
    FOR_SET (object, focuser->sets, objects) {
        const struct base *base = object_base(program, object);
        if (program->locations.at[base->root].type != type || base->kind == BASE_VIEW)
            return false;
    }
    return true;
}

/* An access of no fixed size stays in the member where it starts, or else in its block. */
static struct placements place_access(struct focuser *focuser, op_id id, struct symbolic pattern)
{
    const struct op *op = &focuser->program->ops.at[id];
    const uint64_t extent = resolver_extent(focuser->resolver, id);
    const bool is_sized = extent != EXTENT_NATURAL && extent < NONE;
    struct placements found =
        place(focuser, pattern,
              (struct span){0, is_sized ? extent : 1, is_sized && op->flags & IS_WHOLE});
    if (is_sized || extent == EXTENT_BIT_FIELD)
        return found;
    found.index = NOWHERE;
    if (found.instance.start != NONE && found.instance.reach == INSIDE &&
        (extent == EXTENT_BASE || symbol_is_leaf(symbol_at(&focuser->symbols, pattern.root))) &&
        !are_lone_instances(focuser, op->objects,
                            focuser->classes.at[found.instance.start / 2].type))
        found.instance = NOWHERE;
    return found;
}

/* An index means one thing only with the elements that the objects' own types have. */
static bool have_stride(const struct focuser *focuser, set_id objects, type_id within,
                        uint64_t stride)
{
    const struct resolved *program = focuser->program;
    FOR_SET (object, focuser->sets, objects) {
        uint64_t size = 0;
        for (const struct location *at =
                 &program->locations.at[program->objects.at[object].location];
             at->kind != AT_ROOT && at->type != within; at = &program->locations.at[at->parent])
            size = at->kind == AT_ANY || at->kind == AT_INDEX
                       ? flow_type(focuser->flow, at->type)->size
                       : size;
        if (size != stride || object_base(program, object)->kind == BASE_VIEW)
            return false;
    }
    return true;
}

static bool applies(const struct focuser *focuser, struct placement placement, set_id objects)
{
    if (placement.start == NONE)
        return false;
    const struct class *class = &focuser->classes.at[placement.start / 2];
    if (class->is_index && !have_stride(focuser, objects, class->type, placement.stride))
        return false;
    return placement.reach == HANGING ? set_within(focuser->sets, objects, class->hanging)
                                      : set_within(focuser->sets, objects, class->objects);
}

struct focused_access access_at(struct focuser *focuser, op_id id, struct symbolic pattern)
{
    const set_id objects = focuser->program->ops.at[id].objects,
                 starts = traits_of(focuser, pattern).starts;
    struct focused_access access = {NO_OP, ON_FOCUS, false, EMPTY};
    if (!starts || !objects)
        return access;
    FOR_SET (start, focuser->sets, starts) /* The focus is where this access cannot be. */
        if (start % 2 == 0 &&
            !set_meets(focuser->sets, objects, focuser->classes.at[start / 2].objects))
            return (struct focused_access){id, OFF_FOCUS, false, EMPTY};
    const struct placements found = place_access(focuser, id, pattern);
    const struct placement levels[] = {found.instance, found.index};
    for (uint32_t i = 0; i < LENGTH(levels); i++) {
        if (!applies(focuser, levels[i], objects))
            continue;
        if (levels[i].start % 2)
            return (struct focused_access){id, OFF_FOCUS, false, EMPTY};
        /* An index alone does not say which of several instances or heap blocks is meant. */
        const bool is_one = i == 0 || (!traits_of(focuser, pattern).loaded &&
                                       (access.op != NO_OP || found.instance.start == NONE));
        access.op = id;
        access.is_inside |= i == 0 && levels[i].reach == INSIDE;
        if (levels[i].span.is_exact && is_one)
            access.replaced = replaced_by(focuser, objects, levels[i]);
    }
    return access;
}
