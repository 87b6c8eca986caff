/* Gives a name to the lock at a pattern. */
#include "analyses/focus/focuser.h"

struct narrower {
    struct rewriter rewriter;
    struct focuser *focuser;
};

/* A lock in an embedded instance must have the name that a pointer to that instance gives it. So
 * where the focus lies in a struct that embeds just one, that one counts as having it. */
static struct symbolic narrow_start(struct rewriter *self, symbol_id symbol)
{
    struct focuser *focuser = ((struct narrower *)self)->focuser;
    const struct symbol_key key = symbol_at(&focuser->symbols, symbol)->key;
    if (key.kind != SYMBOL_MEMBER)
        return NO_SYMBOLIC;
    const class_id inner = class_find(focuser, focuser->flow->fields.at[key.a].owner, false);
    struct symbolic outer = key.left;
    while (outer.offset == 0 && symbol_at(&focuser->symbols, outer.root)->key.kind == SYMBOL_MEMBER)
        outer = symbol_at(&focuser->symbols, outer.root)->key.left;
    const struct symbol_key start = symbol_at(&focuser->symbols, outer.root)->key;
    if (inner == NO_CLASS || outer.offset != 0 || start.kind != SYMBOL_HOLE || start.a % 2 ||
        !set_has(focuser->sets, focuser->classes.at[start.a / 2].starts, start_of(inner, false)))
        return NO_SYMBOLIC;
    return symbolic_member(&focuser->symbols, hole(focuser, start_of(inner, false), 0), key.a);
}

/* Whether a flat address is in a block, instance or element to which only this way leads. */
static bool is_owned(const struct focuser *focuser, struct symbolic address)
{
    const struct symbol_key key = symbol_at(&focuser->symbols, address.root)->key;
    if (key.kind == SYMBOL_HOLE) {
        const struct class *class = &focuser->classes.at[key.a / 2];
        return !class->is_index && address.offset >= 0 &&
               (uint64_t)address.offset < flow_type(focuser->flow, class->type)->size;
    }
    if (key.kind == SYMBOL_STRIDE)
        return symbol_at(&focuser->symbols, key.right.root)->key.kind == SYMBOL_HOLE &&
               is_owned(focuser, symbolic_plus(key.left, address.offset));
    if (symbol_is_load(key))
        return focuser->cells.at[key.b].is_owning && is_owned(focuser, key.left);
    return key.kind == SYMBOL_VARIABLE;
}

static uint32_t count_holes(const struct symbols *symbols, symbol_id id)
{
    const struct symbol *symbol = symbol_at(symbols, id);
    return symbol_is_leaf(symbol) ? symbol->key.kind == SYMBOL_HOLE
                                  : count_holes(symbols, symbol->key.left.root) +
                                        count_holes(symbols, symbol->key.right.root);
}

/* Whether one choice of the focus can be in all that a way starts from. The search for deadlocks
 * counts on that for a lock off the focus. */
static bool can_have_focus(struct focuser *focuser, struct symbolic way)
{
    const set_id starts = traits_of(focuser, way).starts;
    FOR_SET (first, focuser->sets, starts)
        FOR_SET (second, focuser->sets, starts)
            if (!set_meets(focuser->sets, focuser->classes.at[first / 2].objects,
                           focuser->classes.at[second / 2].objects))
                return false;
    return count_holes(&focuser->symbols, way.root) == set_count(focuser->sets, starts);
}

lock_id lock_at(struct focuser *focuser, const struct op *op, struct symbolic pattern)
{
    struct traits traits = traits_of(focuser, pattern);
    if (traits.is_open || traits.is_vague || !(traits.starts || traits.loaded) || !op->objects)
        return NO_LOCK;
    if (!traits.has_off) {
        struct narrower narrower = {{narrow_start}, focuser};
        pattern = symbolic_rewrite(&focuser->symbols, pattern, &narrower.rewriter);
        traits = traits_of(focuser, pattern);
    }
    const struct symbolic flat = onto_focus(focuser, pattern);
    if (!symbolic_is_known(flat) || (traits.has_off && !can_have_focus(focuser, flat)))
        return NO_LOCK;
    const uint32_t way = intern(focuser->pool, &focuser->ways, &flat, sizeof flat);
    uint32_t *index = map_at(focuser->pool, &focuser->lock_index, pair_key(way, traits.starts));
    if (*index == NONE)
        *index = PUSH(focuser->pool, focuser->focus.locks,
                      (struct relative_lock){traits.has_off  ? OFF_FOCUS
                                             : traits.starts ? ON_FOCUS
                                                             : FIXED,
                                             way, is_owned(focuser, flat), traits.starts,
                                             traits.loaded, EMPTY});
    struct relative_lock *lock = &focuser->focus.locks.at[*index];
    lock->objects = set_union(focuser->sets, lock->objects, op->objects);
    return focuser->program->objects.count + *index;
}
