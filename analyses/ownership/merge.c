/* Where paths meet. A slot whose values differ gets a new symbol, and a fact holds afterwards if it
 * holds on each path with that path's value in the symbol's place.
 *
 * A right is matched at most once on each path, so it never gains a second name. A block stays
 * fresh only if all the slots that point into it still say so, or it could be published unseen. */
#include "analyses/ownership/walker.h"

#include <string.h>

enum { MOST_BINDINGS = 24, BLURS = BLUR_ALL + 1 };

/* What the new symbols stand for on one path. */
struct side {
    struct rewriter rewriter;
    const struct state *state;
    symbol_id symbols[MOST_BINDINGS];
    struct symbolic values[MOST_BINDINGS];
    uint32_t count;
    uint64_t matched; /* facts */
};

static struct symbolic value_on_side(struct rewriter *self, symbol_id symbol)
{
    const struct side *side = (struct side *)self;
    for (uint32_t i = 0; i < side->count; i++)
        if (side->symbols[i] == symbol)
            return side->values[i];
    return NO_SYMBOLIC;
}

static void side_init(struct side *side, const struct state *state)
{
    side->rewriter.replace = value_on_side;
    side->state = state;
    side->count = 0;
    side->matched = 0;
}

static bool is_indexed(const struct symbols *symbols, struct symbolic value)
{
    const enum symbol_kind kind = symbol_at(symbols, value.root)->key.kind;
    return value.offset == 0 && (kind == SYMBOL_ELEMENT || kind == SYMBOL_STRIDE);
}

static bool has_rights(const struct walk *walk, struct symbolic value)
{
    return knowledge_concerns(&walk->state.knowledge,
                              symbolic_block(&walk->walker->symbols, value)) ||
           walk_owns(walk, value);
}

/* The least blur, from `least` on, under which two values are the same. */
static enum blur blur_for(struct walk *walk, struct symbolic a, struct symbolic b, enum blur least)
{
    struct symbols *symbols = &walk->walker->symbols;
    if (least == BLUR_NONE && symbolic_equal(symbols, a, b))
        return BLUR_NONE;
    if (least <= BLUR_INDEX && is_indexed(symbols, a) && is_indexed(symbols, b) &&
        symbolic_identical(
            symbolic_with_index(symbols, a.root, symbol_at(symbols, b.root)->key.right), b))
        return BLUR_INDEX;
    if (least <= BLUR_INSIDE && symbolic_block(symbols, a) == symbolic_block(symbols, b) &&
        has_rights(walk, b))
        return BLUR_INSIDE;
    return BLUR_ALL;
}

static struct symbolic merged_symbol(struct walk *walk, node_id node, uint32_t slot, enum blur blur)
{
    return symbolic_leaf(&walk->walker->symbols, SYMBOL_MERGED, node, slot * BLURS + blur);
}

static struct symbolic blurred(struct walk *walk, struct symbolic value, struct symbolic symbol,
                               enum blur blur)
{
    struct symbols *symbols = &walk->walker->symbols;
    const struct symbolic address =
        blur == BLUR_INDEX ? symbolic_with_index(symbols, value.root, symbol)
        : blur == BLUR_INSIDE
            ? symbolic_stride(symbols, (struct symbolic){symbolic_block(symbols, value), 0}, symbol,
                              1)
            : symbol;
    return symbolic_is_known(address) ? address : symbol;
}

static void bind_side(struct walk *walk, struct side *side, struct symbolic symbol,
                      struct symbolic value, enum blur blur)
{
    if (blur == BLUR_INSIDE || side->count == MOST_BINDINGS)
        return;
    side->symbols[side->count] = symbol.root;
    side->values[side->count++] =
        blur == BLUR_INDEX ? symbol_at(&walk->walker->symbols, value.root)->key.right : value;
}

/* Whether no slot that points into a block on this path loses track of it. */
static bool keeps_track(const struct walk *walk, const struct side *side,
                        const struct symbolic *merged, symbol_id block, symbol_id name)
{
    const struct symbols *symbols = &walk->walker->symbols;
    for (uint32_t i = 0; i < walk->layout.slots; i++)
        if (symbolic_block(symbols, side->state->slots[i]) == block &&
            symbolic_is_known(merged[i]) && symbolic_block(symbols, merged[i]) != name)
            return false;
    return true;
}

enum { VACUOUS = MOST_FACTS };

/* The fact on one path that a merged fact stands for; VACUOUS if it is about null; else NONE. */
static uint32_t match(struct walk *walk, struct side *side, const struct symbolic *merged,
                      const struct fact *fact)
{
    struct symbols *symbols = &walk->walker->symbols;
    const struct fact wanted = side->count ? fact_rewrite(symbols, *fact, &side->rewriter) : *fact;
    if (fact_is_about_block(fact) &&
        (wanted.subject.root == ZERO ||
         knowledge_find(&side->state->knowledge, FACT_NULL, wanted.subject.root) != NONE))
        return VACUOUS;
    for (uint32_t i = 0; i < side->state->knowledge.count; i++) {
        const struct fact *known = &side->state->knowledge.facts[i];
        if (known->kind != fact->kind || (fact_is_linear(fact) && side->matched >> i & 1) ||
            !facts_alike(symbols, known, &wanted))
            continue;
        const bool is_lost =
            fact->kind == FACT_FRESH &&
            !keeps_track(walk, side, merged, known->subject.root, fact->subject.root);
        return is_lost ? NONE : i;
    }
    return NONE;
}

/* A fresh block that changes its name must not be found under the old one, in memory or a slot. */
static bool is_aliased(const struct walk *walk, const struct side *side, const struct fact *fact,
                       const struct knowledge *merged)
{
    const struct symbols *symbols = &walk->walker->symbols;
    for (uint32_t i = 0; fact->kind == FACT_FRESH && i < side->count; i++) {
        if (side->symbols[i] != fact->subject.root || side->values[i].root == ZERO)
            continue;
        for (uint32_t j = 0; j < merged->count; j++)
            if (merged->facts[j].kind == FACT_STORED &&
                symbolic_block(symbols, merged->facts[j].other) ==
                    symbolic_block(symbols, side->values[i]) &&
                symbolic_block(symbols, side->values[i]) != fact->subject.root)
                return true;
    }
    return false;
}

struct meeting {
    struct walk *walk;
    node_id head; /* of a loop, or NO_NODE */
    struct side sides[2];
    uint32_t side_count;
    const struct symbolic *slots;
    struct knowledge knowledge;
};

static bool is_refuted(const struct meeting *meeting, const struct fact *fact)
{
    const struct walk *walk = meeting->walk;
    for (uint32_t i = 0; meeting->head != NO_NODE && i < walk->refuted.count; i++)
        if (walk->refuted.at[i].head == meeting->head &&
            !memcmp(&walk->refuted.at[i].fact, fact, sizeof *fact))
            return true;
    return false;
}

static void propose(struct meeting *meeting, struct fact fact)
{
    uint32_t found[2] = {NONE, NONE};
    if (!symbolic_is_known(fact.subject) || !symbolic_is_known(fact.other) ||
        is_refuted(meeting, &fact))
        return;
    for (uint32_t i = 0; i < meeting->side_count; i++)
        if ((found[i] = match(meeting->walk, &meeting->sides[i], meeting->slots, &fact)) == NONE)
            return;
    if (found[0] == VACUOUS && found[meeting->side_count - 1] == VACUOUS &&
        meeting->head == NO_NODE && fact.kind != FACT_NULL)
        return;
    for (uint32_t i = 0; i < meeting->side_count; i++)
        meeting->sides[i].matched |= UINT64_C(1) << found[i];
    knowledge_add(&meeting->knowledge, fact);
}

/* Says the facts of a path in terms of one new symbol, or of all. */
struct inversion {
    struct rewriter rewriter;
    const struct symbols *symbols;
    const struct side *side;
    uint32_t first, end;
    bool is_block, is_used;
};

static struct symbolic invert(struct rewriter *self, symbol_id symbol)
{
    struct inversion *inversion = (struct inversion *)self;
    for (uint32_t i = inversion->first; i < inversion->end; i++) {
        const struct symbolic value = inversion->side->values[i];
        if (value.root == symbol ||
            (inversion->is_block && symbolic_block(inversion->symbols, value) == symbol)) {
            inversion->is_used = true;
            return (struct symbolic){inversion->side->symbols[i], -value.offset};
        }
    }
    return NO_SYMBOLIC;
}

static void propose_inverted(struct meeting *meeting, const struct side *side,
                             const struct fact *fact, uint32_t first, uint32_t end)
{
    struct symbols *symbols = &meeting->walk->walker->symbols;
    struct inversion inversion = {{invert}, symbols, side, first, end, false, false};
    struct fact inverted = *fact;
    inversion.is_block = fact_is_about_block(fact);
    inverted.subject = symbolic_rewrite(symbols, fact->subject, &inversion.rewriter);
    inverted.subject.offset = inversion.is_block ? 0 : inverted.subject.offset;
    if (inversion.is_block && inversion.is_used)
        propose(meeting, inverted);
    inversion.is_block = false;
    inversion.is_used &= !fact_is_about_block(fact);
    if (fact->kind != FACT_FRESH)
        inverted.other = symbolic_rewrite(symbols, fact->other, &inversion.rewriter);
    if (inversion.is_used)
        propose(meeting, inverted);
}

static void propose_renamed(struct meeting *meeting, const struct side *side)
{
    for (uint32_t i = 0; side->count > 0 && i < side->state->knowledge.count; i++) {
        const struct fact *fact = &side->state->knowledge.facts[i];
        for (uint32_t j = 0; fact->kind != FACT_STORED && side->count > 1 && j < side->count; j++)
            if (symbolic_mentions(&meeting->walk->walker->symbols, fact->subject,
                                  symbolic_block(&meeting->walk->walker->symbols, side->values[j])))
                propose_inverted(meeting, side, fact, j, j + 1);
        propose_inverted(meeting, side, fact, 0, side->count);
    }
}

static void propose_unchanged(struct meeting *meeting, const struct side *side)
{
    const struct knowledge *knowledge = &side->state->knowledge;
    for (uint32_t i = 0; i < knowledge->count; i++)
        propose(meeting, knowledge->facts[i]);
}

static void drop_aliased(struct meeting *meeting)
{
    for (uint32_t i = meeting->knowledge.count; i-- > 0;) {
        const struct fact *fact = &meeting->knowledge.facts[i];
        if (is_aliased(meeting->walk, &meeting->sides[0], fact, &meeting->knowledge) ||
            (meeting->side_count > 1 &&
             is_aliased(meeting->walk, &meeting->sides[1], fact, &meeting->knowledge)))
            knowledge_remove(&meeting->knowledge, i);
    }
}

/* The third part of a walk's slots is scratch for this file. */
static struct symbolic *start_meeting(struct meeting *meeting, struct walk *walk, node_id head,
                                      const struct state *first, const struct state *second)
{
    struct symbolic *slots = walk->slots.at + 2 * (size_t)walk->layout.slots;
    meeting->walk = walk;
    meeting->head = head;
    meeting->side_count = second ? 2 : 1;
    meeting->slots = slots;
    meeting->knowledge.count = 0;
    meeting->knowledge.marks = first->knowledge.marks | (second ? second->knowledge.marks : 0);
    side_init(&meeting->sides[0], first);
    side_init(&meeting->sides[1], second);
    return slots;
}

static void end_meeting(struct meeting *meeting, struct state *into)
{
    drop_aliased(meeting);
    memcpy(into->slots, meeting->slots, meeting->walk->layout.slots * sizeof *into->slots);
    knowledge_copy(&into->knowledge, &meeting->knowledge);
}

static bool has_null(const struct knowledge *knowledge)
{
    for (uint32_t i = 0; i < knowledge->count; i++)
        if (knowledge->facts[i].kind == FACT_NULL)
            return true;
    return false;
}

void merge_states(struct walk *walk, node_id node, struct state *into, const struct state *other)
{
    struct meeting meeting;
    struct symbolic *slots = start_meeting(&meeting, walk, NO_NODE, into, other);
    for (uint32_t i = 0; i < walk->layout.slots; i++) {
        const struct symbolic a = into->slots[i], b = other->slots[i];
        slots[i] = symbolic_is_known(a) ? a : b;
        if (symbolic_identical(slots[i], b) || !symbolic_is_known(b))
            continue;
        const enum blur blur = blur_for(walk, a, b, BLUR_NONE);
        if (blur == BLUR_NONE)
            continue;
        const struct symbolic symbol = merged_symbol(walk, node, i, blur);
        slots[i] = blurred(walk, a, symbol, blur);
        if (meeting.sides[0].count == MOST_BINDINGS) /* an earlier merge may have bound it */
            for (uint32_t j = into->knowledge.count; j-- > 0;)
                if (symbolic_mentions(&walk->walker->symbols, into->knowledge.facts[j].subject,
                                      symbol.root) ||
                    symbolic_mentions(&walk->walker->symbols, into->knowledge.facts[j].other,
                                      symbol.root))
                    knowledge_remove(&into->knowledge, j);
        bind_side(walk, &meeting.sides[0], symbol, a, blur);
        bind_side(walk, &meeting.sides[1], symbol, b, blur);
    }
    propose_unchanged(&meeting, &meeting.sides[0]);
    if (has_null(&into->knowledge))
        propose_unchanged(&meeting, &meeting.sides[1]);
    propose_renamed(&meeting, &meeting.sides[0]);
    propose_renamed(&meeting, &meeting.sides[1]);
    end_meeting(&meeting, into);
}

/* Guesses that a counter gives each round its own number. */
static void offer_turns(struct meeting *meeting, const struct loop_head *head, uint32_t slot,
                        struct symbolic symbol)
{
    struct walker *walker = meeting->walk->walker;
    FOR_SET (thread, walker->sets, head->threads) {
        for (uint32_t falls = 0; falls < 2; falls++) {
            const struct fact turn = {.kind = FACT_TURN,
                                      .detail =
                                          turn_series(walker, head->node, slot, thread, !falls),
                                      .subject = symbol};
            if (!is_refuted(meeting, &turn)) {
                knowledge_add(&meeting->knowledge, turn);
                break;
            }
        }
    }
}

/* A pointer that starts at the head of a list may go on through its links. */
static void offer_list(struct meeting *meeting, type_id type, struct symbolic value,
                       struct symbolic symbol)
{
    struct fact facts[2];
    for (uint32_t i = list_head_facts(meeting->walk->walker, value, type, facts); i-- > 0;) {
        facts[i].subject = symbol;
        if (!is_refuted(meeting, &facts[i]))
            knowledge_add(&meeting->knowledge, facts[i]);
    }
}

void loop_enter(struct walk *walk, struct loop_head *head)
{
    struct meeting meeting;
    struct symbolic *slots = start_meeting(&meeting, walk, head->node, &walk->state, NULL);
    for (uint32_t i = 0; i < walk->layout.slots; i++) {
        const struct symbolic value = slots[i] = walk->state.slots[i];
        if (head->blurs[i] == BLUR_NONE || !symbolic_is_known(value))
            continue;
        const enum blur blur = blur_for(walk, value, value, head->blurs[i]);
        const struct symbolic symbol = merged_symbol(walk, head->node, i, blur);
        const uint32_t bound = meeting.sides[0].count;
        head->blurs[i] = (uint8_t)blur;
        slots[i] = blurred(walk, value, symbol, blur);
        bind_side(walk, &meeting.sides[0], symbol, value, blur);
        if (meeting.sides[0].count == bound)
            continue;
        offer_turns(&meeting, head, i, symbol);
        if (blur == BLUR_ALL)
            offer_list(&meeting, head->types[i], value, symbol);
    }
    propose_renamed(&meeting, &meeting.sides[0]);
    propose_unchanged(&meeting, &meeting.sides[0]);
    head->marks = meeting.knowledge.marks |= head->marks;
    end_meeting(&meeting, &walk->state);
}

/* Binds the symbols of a head to their values on the way back. False if a slot needs more blur. */
static bool bind_back(struct walk *walk, struct loop_head *head, const struct state *assumed,
                      struct side *side)
{
    bool fits = true;
    for (uint32_t i = 0; i < walk->layout.slots; i++) {
        const struct symbolic a = assumed->slots[i], b = walk->state.slots[i];
        if (!symbolic_is_known(a) || !symbolic_is_known(b) ||
            (head->blurs[i] == BLUR_NONE && symbolic_identical(a, b)))
            continue;
        const enum blur blur = blur_for(walk, a, b, head->blurs[i]);
        fits &= blur == head->blurs[i];
        head->blurs[i] = (uint8_t)blur;
        if (blur != BLUR_NONE)
            bind_side(walk, side, merged_symbol(walk, head->node, i, blur), b, blur);
    }
    return fits;
}

/* A turn that this head offered is renewed if its counter has moved on. */
static bool is_renewed(const struct walk *walk, const struct loop_head *head, struct side *side,
                       const struct fact *turn, bool *is_offered)
{
    const struct walker *walker = walk->walker;
    const struct symbolic next = value_on_side(&side->rewriter, turn->subject.root);
    *is_offered = turn->kind == FACT_TURN && turn_head(walker, turn->detail) == head->node;
    return *is_offered && next.root == turn->subject.root &&
           (turn_is_rising(walker, turn->detail) ? next.offset > 0 : next.offset < 0);
}

void loop_check(struct walk *walk, struct loop_head *head, const struct state *assumed)
{
    struct side side;
    side_init(&side, &walk->state);
    walk->is_unsettled |= (walk->state.knowledge.marks & ~assumed->knowledge.marks) != 0;
    head->marks |= walk->state.knowledge.marks;
    if (!bind_back(walk, head, assumed, &side)) {
        walk->is_unsettled = true;
        return;
    }
    for (uint32_t i = 0; i < assumed->knowledge.count; i++) {
        const struct fact *fact = &assumed->knowledge.facts[i];
        bool is_offered;
        if (is_renewed(walk, head, &side, fact, &is_offered))
            continue;
        const uint32_t found = is_offered ? NONE : match(walk, &side, assumed->slots, fact);
        if (found != NONE && !is_aliased(walk, &side, fact, &assumed->knowledge)) {
            side.matched |= UINT64_C(1) << found;
            continue;
        }
        PUSH(walk->walker->round, walk->refuted, (struct refuted){head->node, *fact});
        walk->is_unsettled = true;
    }
}
