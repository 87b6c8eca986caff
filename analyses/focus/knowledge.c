/* Substitutions from symbols to patterns. */
#include "analyses/focus/knowledge.h"

#include <string.h>

struct knowledge knowledge_unpack(const struct focuser *focuser, uint32_t known)
{
    struct knowledge knowledge;
    const uint32_t size = interned_size(&focuser->knowledge, known);
    knowledge.count = size / sizeof *knowledge.at;
    memcpy(knowledge.at, interned_bytes(&focuser->knowledge, known), size);
    return knowledge;
}

uint32_t knowledge_pack(struct focuser *focuser, const struct knowledge *knowledge)
{
    return knowledge->count ? intern(focuser->pool, &focuser->knowledge, knowledge->at,
                                     knowledge->count * sizeof *knowledge->at)
                            : 0;
}

struct symbolic knowledge_get(const struct knowledge *knowledge, symbol_id symbol)
{
    for (uint32_t i = 0; i < knowledge->count; i++)
        if (knowledge->at[i].symbol == symbol)
            return knowledge->at[i].pattern;
    return NO_SYMBOLIC;
}

bool knowledge_put(struct knowledge *knowledge, symbol_id symbol, struct symbolic pattern)
{
    struct substitution *at = knowledge->at;
    uint32_t index = 0;
    while (index < knowledge->count && at[index].symbol < symbol)
        index++;
    if (index < knowledge->count && at[index].symbol == symbol)
        memmove(at + index, at + index + 1, (--knowledge->count - index) * sizeof *at);
    if (!symbolic_is_known(pattern) || symbol == NO_SYMBOL || knowledge->count == MOST_BINDINGS)
        return false;
    memmove(at + index + 1, at + index, (knowledge->count++ - index) * sizeof *at);
    at[index] = (struct substitution){symbol, pattern};
    return true;
}

void knowledge_forget(const struct focuser *focuser, struct knowledge *knowledge, symbol_id symbol)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < knowledge->count; i++)
        if (!symbolic_mentions(&focuser->symbols, (struct symbolic){knowledge->at[i].symbol, 0},
                               symbol))
            knowledge->at[kept++] = knowledge->at[i];
    knowledge->count = kept;
}

struct applier {
    struct rewriter rewriter;
    struct focuser *focuser;
    const struct knowledge *knowledge;
};

/* Members and constant elements are kept, because their shape says what encloses an access. */
static struct symbolic substitute(struct rewriter *self, symbol_id id)
{
    const struct applier *applier = (struct applier *)self;
    const struct symbol symbol = *symbol_at(&applier->focuser->symbols, id);
    if (symbol.key.kind == SYMBOL_MEMBER ||
        ((symbol.key.kind == SYMBOL_ELEMENT || symbol.key.kind == SYMBOL_STRIDE) &&
         symbol.key.right.root == ZERO))
        return NO_SYMBOLIC;
    const struct symbolic known = knowledge_get(applier->knowledge, symbol.flat.root);
    if (symbolic_is_known(known))
        return symbolic_plus(known, symbol.flat.offset);
    return symbol_is_leaf(&symbol) &&
                   !traits_are_closed(traits_of(applier->focuser, (struct symbolic){id, 0}))
               ? hole(applier->focuser, NONE, 0)
               : NO_SYMBOLIC;
}

struct symbolic knowledge_apply(struct focuser *focuser, const struct knowledge *knowledge,
                                struct symbolic value)
{
    struct applier applier = {{substitute}, focuser, knowledge};
    value = symbolic_rewrite(&focuser->symbols, value, &applier.rewriter);
    return symbolic_is_known(value) ? value : hole(focuser, NONE, 0);
}

set_id knowledge_starts(struct focuser *focuser, const struct knowledge *knowledge)
{
    set_id all = EMPTY;
    for (uint32_t i = 0; i < knowledge->count; i++)
        FOR_SET (start, focuser->sets, traits_of(focuser, knowledge->at[i].pattern).starts)
            all = start % 2 ? set_add(focuser->sets, all, start)
                            : set_union(focuser->sets, all, focuser->classes.at[start / 2].starts);
    return all;
}
