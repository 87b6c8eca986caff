/* Short lists of facts. To forget a fact is always safe. */
#include "analyses/ownership/knowledge.h"

#include <string.h>

void knowledge_copy(struct knowledge *to, const struct knowledge *from)
{
    to->marks = from->marks;
    to->count = from->count;
    memcpy(to->facts, from->facts, from->count * sizeof *from->facts);
}

void knowledge_remove(struct knowledge *knowledge, uint32_t index)
{
    knowledge->count--;
    memmove(&knowledge->facts[index], &knowledge->facts[index + 1],
            (knowledge->count - index) * sizeof *knowledge->facts);
}

void knowledge_add(struct knowledge *knowledge, struct fact fact)
{
    uint32_t stored = 0, oldest = NONE, oldest_link = NONE;
    if (!symbolic_is_known(fact.subject) || !symbolic_is_known(fact.other) ||
        (fact_is_about_block(&fact) && fact.subject.root == ZERO))
        return;
    for (uint32_t i = knowledge->count; i-- > 0;) {
        const struct fact *old = &knowledge->facts[i];
        if (old->kind == fact.kind && !memcmp(old, &fact, sizeof fact))
            return;
        stored += old->kind == FACT_STORED;
        oldest = old->kind == FACT_STORED ? i : oldest;
        oldest_link = old->kind != FACT_STORED && !fact_is_linear(old) ? i : oldest_link;
    }
    if (fact.kind == FACT_STORED && stored >= MOST_STORED)
        knowledge_remove(knowledge, oldest);
    else if (knowledge->count == MOST_FACTS)
        knowledge_remove(knowledge, oldest_link != NONE ? oldest_link
                                    : oldest != NONE    ? oldest
                                                        : 0);
    knowledge->facts[knowledge->count++] = fact;
}

void knowledge_drop(struct knowledge *knowledge, uint32_t kinds)
{
    for (uint32_t i = knowledge->count; i-- > 0;)
        if (fact_bit(knowledge->facts[i].kind) & kinds)
            knowledge_remove(knowledge, i);
}

uint32_t knowledge_find(const struct knowledge *knowledge, enum fact_kind kind, symbol_id block)
{
    for (uint32_t i = 0; i < knowledge->count; i++)
        if (knowledge->facts[i].subject.root == block && knowledge->facts[i].kind == kind)
            return i;
    return NONE;
}

bool knowledge_concerns(const struct knowledge *knowledge, symbol_id block)
{
    for (uint32_t i = 0; i < knowledge->count; i++)
        if (knowledge->facts[i].subject.root == block && fact_is_about_block(&knowledge->facts[i]))
            return true;
    return false;
}

bool knowledge_take(struct knowledge *knowledge, enum fact_kind kind, symbol_id block)
{
    const uint32_t index = knowledge_find(knowledge, kind, block);
    if (index != NONE)
        knowledge_remove(knowledge, index);
    return index != NONE;
}

bool knowledge_is_fresh(const struct knowledge *knowledge, symbol_id block)
{
    for (uint32_t hops = 0; hops < knowledge->count; hops++) {
        const uint32_t index = knowledge_find(knowledge, FACT_FRESH, block);
        if (index == NONE)
            return false;
        block = knowledge->facts[index].other.root;
        if (block == ZERO)
            return true;
    }
    return false;
}

void knowledge_open(struct knowledge *knowledge, symbol_id holder)
{
    for (uint32_t i = knowledge->count; holder != ZERO && i-- > 0;) {
        const struct fact *fact = &knowledge->facts[i];
        if (fact->kind == FACT_FRESH &&
            (fact->other.root == holder || (fact->detail && fact->subject.root == holder)))
            knowledge_remove(knowledge, i);
    }
}

bool facts_alike(const struct symbols *symbols, const struct fact *a, const struct fact *b)
{
    return a->kind == b->kind && a->detail == b->detail && a->objects == b->objects &&
           symbolic_equal(symbols, a->subject, b->subject) &&
           symbolic_equal(symbols, a->other, b->other);
}

struct fact fact_rewrite(struct symbols *symbols, struct fact fact, struct rewriter *rewriter)
{
    fact.subject = symbolic_rewrite(symbols, fact.subject, rewriter);
    fact.other = symbolic_rewrite(symbols, fact.other, rewriter);
    if (fact_is_about_block(&fact))
        fact.subject = (struct symbolic){symbolic_block(symbols, fact.subject), 0};
    if (fact.kind == FACT_FRESH)
        fact.other = (struct symbolic){symbolic_block(symbols, fact.other), 0};
    return fact;
}
