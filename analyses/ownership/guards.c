/* Turns the facts at an access into guards.
 *
 * A guard is a rule that leads from a byte to something that only one thread has at a time, and the
 * claim that this thread has it. Two accesses that overlap and have the same rule would have the
 * same thing, so they are not simultaneous. For a lock the rule is a pattern, which gives its
 * address from that of an enclosing struct, or from the index in an enclosing array. That rests on
 * C's rules: two objects of one type are the same or disjoint, and an index stays within its array.
 */
#include "analyses/ownership/walker.h"
#include "frontend/pointers/memory.h"

enum { MOST_GUARDS = 32, MOST_HOLDERS = 3, ADDRESS_HOLE = 0, INDEX_HOLE = 1 };

enum rule_kind { BY_OBJECT, BY_INDEX, BY_TURN, BY_STORAGE, BY_OWNER, BY_TOKEN };

/* Interned, so without padding. */
struct rule {
    enum rule_kind kind;
    uint32_t path; /* first go from the byte's block to its list or holder, in this sequence */
    type_id type;
    uint32_t series;
    struct symbolic pattern;
};

struct tag {
    uint64_t marks;
    set_id exclusive, held; /* rules */
    uint32_t home_path;     /* 0, or the way to a list or holder with the fixed address `home` */
    uint32_t unused;
    struct symbolic home;
};

struct tags {
    struct sets *sets;
    struct interner rules, tags;
};

struct guarding {
    struct walk *walk;
    struct symbols *symbols;
    uint32_t path;
    uint32_t exclusive[MOST_GUARDS], held[MOST_GUARDS];
    uint32_t exclusive_count, held_count;
    struct tag tag;
};

struct tags *tags_new(struct walker *walker)
{
    struct tags *tags = NEW(walker->pool, struct tags, 1);
    tags->sets = walker->sets;
    return tags;
}

static void add_guard(struct guarding *guarding, struct rule rule, bool is_shared)
{
    struct walker *walker = guarding->walk->walker;
    if (guarding->held_count == MOST_GUARDS || !symbolic_is_closed(guarding->symbols, rule.pattern))
        return;
    rule.path = guarding->path;
    const uint32_t id = intern(walker->pool, &walker->tags->rules, &rule, sizeof rule);
    guarding->held[guarding->held_count++] = id;
    if (!is_shared)
        guarding->exclusive[guarding->exclusive_count++] = id;
}

/* Puts a hole in a flat address, in the place of a value that is not constant. */
static struct symbolic punch(struct symbols *symbols, struct symbolic address,
                             struct symbolic value, uint32_t hole)
{
    value = symbolic_flat(symbols, value);
    if (!symbolic_is_known(value) || value.root == ZERO || !symbolic_is_known(address) ||
        !symbolic_mentions(symbols, address, value.root))
        return address;
    const struct symbolic by =
        symbolic_plus(symbolic_leaf(symbols, SYMBOL_HOLE, hole, 0), -value.offset);
    return symbolic_flat(symbols, symbolic_replace(symbols, address, value.root, by));
}

static bool has_hole(struct symbols *symbols, struct symbolic address, uint32_t hole)
{
    return symbolic_mentions(symbols, address, symbolic_leaf(symbols, SYMBOL_HOLE, hole, 0).root);
}

/* A lock's address in terms of the unchanging cell that it was loaded from, or NO_SYMBOLIC. */
static struct symbolic through_cell(struct guarding *guarding, struct symbolic lock,
                                    struct symbolic object)
{
    struct symbols *symbols = guarding->symbols;
    const struct knowledge *knowledge = &guarding->walk->state.knowledge;
    const symbol_id block = symbolic_block(symbols, lock);
    for (uint32_t i = 0; i < knowledge->count; i++) {
        const struct fact *fact = &knowledge->facts[i];
        if (fact->kind != FACT_STORED ||
            !symbolic_equal(symbols, fact->other, (struct symbolic){block, 0}))
            continue;
        const struct symbolic cell =
            punch(symbols, symbolic_flat(symbols, fact->subject), object, ADDRESS_HOLE);
        if (!symbolic_is_closed(symbols, cell) || !has_hole(symbols, cell, ADDRESS_HOLE))
            continue;
        const struct symbolic loaded =
            symbolic_operation(symbols, OPERATION_LOAD, NO_TYPE, cell, (struct symbolic){ZERO, 0});
        if (premise_use(guarding->walk->walker, PREMISE_FROZEN, fact->objects))
            return symbolic_flat(symbols, symbolic_replace(symbols, lock, block, loaded));
    }
    return NO_SYMBOLIC;
}

static void guard_object(struct guarding *guarding, struct symbolic object, type_id type)
{
    struct symbols *symbols = guarding->symbols;
    const struct knowledge *knowledge = &guarding->walk->state.knowledge;
    for (uint32_t i = 0; i < knowledge->count; i++) {
        const struct fact *fact = &knowledge->facts[i];
        if (fact->kind != FACT_HELD)
            continue;
        const struct symbolic lock = symbolic_flat(symbols, fact->subject);
        struct symbolic pattern = punch(symbols, lock, object, ADDRESS_HOLE);
        if (symbolic_is_known(lock) && !has_hole(symbols, pattern, ADDRESS_HOLE))
            pattern = through_cell(guarding, lock, object);
        add_guard(guarding, (struct rule){.kind = BY_OBJECT, .type = type, .pattern = pattern},
                  fact->detail & HELD_SHARED);
    }
}

/* A lock's flat address with a hole for an index. A constant one must index an array of locks. */
static struct symbolic punch_index(struct symbols *symbols, struct symbolic lock,
                                   struct symbolic index)
{
    if (index.root != ZERO)
        return punch(symbols, symbolic_flat(symbols, lock), index, INDEX_HOLE);
    for (struct symbolic at = lock; !symbol_is_leaf(symbol_at(symbols, at.root));) {
        const struct symbol_key key = symbol_at(symbols, at.root)->key;
        if (key.kind == SYMBOL_ELEMENT && symbolic_identical(key.right, index)) {
            const struct symbolic hole = symbolic_leaf(symbols, SYMBOL_HOLE, INDEX_HOLE, 0);
            return symbolic_flat(symbols,
                                 symbolic_replace(symbols, lock, at.root,
                                                  symbolic_with_index(symbols, at.root, hole)));
        }
        at = key.left;
    }
    return NO_SYMBOLIC;
}

/* Whether different numbers in the hole give different indices. */
static bool is_one_to_one(const struct symbols *symbols, struct symbolic pattern)
{
    const struct symbol_key *key = &symbol_at(symbols, pattern.root)->key;
    if (key->kind != SYMBOL_OPERATION || key->a != OP_MULTIPLY)
        return key->kind == SYMBOL_HOLE;
    const struct symbolic factor = key->left.root == ZERO ? key->left : key->right;
    return factor.root == ZERO && factor.offset != 0 &&
           is_one_to_one(symbols, key->left.root == ZERO ? key->right : key->left);
}

static void guard_element(struct guarding *guarding, struct symbol_key element)
{
    struct symbols *symbols = guarding->symbols;
    const struct knowledge *knowledge = &guarding->walk->state.knowledge;
    for (uint32_t i = 0; i < knowledge->count; i++) {
        const struct fact *fact = &knowledge->facts[i];
        struct rule rule = {.kind = BY_INDEX, .type = element.a};
        if (fact->kind == FACT_HELD) {
            const struct symbolic indexed = punch_index(symbols, fact->subject, element.right);
            if (!has_hole(symbols, indexed, INDEX_HOLE))
                continue;
            rule.pattern = punch(symbols, indexed, element.left, ADDRESS_HOLE);
            add_guard(guarding, rule, fact->detail & HELD_SHARED);
        } else if (fact->kind == FACT_TURN || fact->kind == FACT_JOINED) {
            rule.kind = BY_TURN;
            rule.series = fact->detail;
            rule.pattern =
                punch(symbols, symbolic_flat(symbols, element.right), fact->subject, INDEX_HOLE);
            if (symbolic_is_known(rule.pattern) && is_one_to_one(symbols, rule.pattern) &&
                premise_use(guarding->walk->walker, PREMISE_COUNTING, fact->objects))
                add_guard(guarding, rule, false);
        }
    }
}

/* Bytes from an address. An array of unknown length is taken to have none. */
struct span {
    struct symbolic start;
    uint64_t size;
};

static bool lies_within(struct span span, uint64_t size)
{
    return span.start.offset >= 0 && (uint64_t)span.start.offset + span.size <= size;
}

/* Adds the guards of the member or element that a span starts in, and moves out to its parent. */
static bool guard_level(struct guarding *guarding, struct span *span)
{
    const struct flow *flow = guarding->symbols->flow;
    const struct symbol_key key = symbol_at(guarding->symbols, span->start.root)->key;
    if (key.kind == SYMBOL_MEMBER) {
        const struct field *field = &flow->fields.at[key.a];
        const struct span inside = {{ZERO, span->start.offset}, span->size};
        const struct symbolic moved = symbolic_plus(inside.start, (int64_t)(field->bit_offset / 8));
        if (symbolic_is_known(moved) &&
            lies_within((struct span){moved, span->size}, flow_type(flow, field->owner)->size))
            guard_object(guarding, key.left, field->owner);
        span->start =
            symbolic_is_known(moved) ? symbolic_plus(key.left, moved.offset) : NO_SYMBOLIC;
        return symbolic_is_known(span->start);
    }
    if (key.kind != SYMBOL_ELEMENT)
        return false;
    const uint64_t size = flow_type(flow, key.a)->size;
    if (lies_within(*span, size))
        guard_element(guarding, key);
    else if (span->start.offset != 0 || (key.b > 0 && span->size > size * key.b))
        return false;
    *span = (struct span){key.left, size * key.b};
    return key.b > 0 || symbol_at(guarding->symbols, key.left.root)->key.kind == SYMBOL_MEMBER;
}

/* The span that holds an access of no fixed size: the array or member that it starts in. */
static struct span natural_span(const struct symbols *symbols, struct symbolic start,
                                uint64_t extent)
{
    struct span span = {NO_SYMBOLIC, 0};
    while (start.offset == 0 && extent != EXTENT_BASE) {
        const struct symbol_key *key = &symbol_at(symbols, start.root)->key;
        if (key->kind != SYMBOL_ELEMENT)
            break;
        span = (struct span){key->b > 0 ||
                                     symbol_at(symbols, key->left.root)->key.kind == SYMBOL_MEMBER
                                 ? key->left
                                 : NO_SYMBOLIC,
                             flow_type(symbols->flow, key->a)->size * key->b};
        if (extent == EXTENT_NATURAL)
            break;
        start = key->left;
    }
    return span;
}

static void guard_span(struct guarding *guarding, struct symbolic address, uint64_t extent,
                       type_id type)
{
    struct span span = extent == EXTENT_NATURAL || extent >= EXTENT_BIT_FIELD
                           ? natural_span(guarding->symbols, address, extent)
                           : (struct span){address, extent};
    if (type != NO_TYPE && extent != EXTENT_BASE)
        guard_object(guarding, address, type);
    for (bool has_more = symbolic_is_known(span.start); has_more;)
        has_more = guard_level(guarding, &span);
}

static void guard_block(struct guarding *guarding, struct symbolic address)
{
    const struct knowledge *knowledge = &guarding->walk->state.knowledge;
    const symbol_id block = symbolic_block(guarding->symbols, address);
    if (walk_owns(guarding->walk, address))
        add_guard(guarding, (struct rule){.kind = BY_STORAGE}, false);
    for (uint32_t i = 0; i < knowledge->count; i++) {
        const enum fact_kind kind = knowledge->facts[i].kind;
        if (knowledge->facts[i].subject.root == block &&
            (kind == FACT_OWNED || kind == FACT_LOOSE || kind == FACT_LINKED))
            add_guard(guarding, (struct rule){.kind = kind == FACT_OWNED ? BY_OWNER : BY_TOKEN},
                      kind == FACT_LINKED);
    }
}

static void guard_holder(struct guarding *guarding, const struct fact *home)
{
    const struct symbolic flat = symbolic_flat(guarding->symbols, home->other);
    guarding->path = guarding->path * 3 + (home->kind == FACT_LISTED ? 1 : 2);
    guard_span(guarding, home->other, flow_type(guarding->symbols->flow, home->detail)->size,
               home->detail);
    guard_block(guarding, home->other);
    if (symbolic_is_known(flat) &&
        symbol_at(guarding->symbols, flat.root)->key.kind == SYMBOL_BASE) {
        guarding->tag.home_path = guarding->path;
        guarding->tag.home = flat;
    }
}

static void guard_holders(struct guarding *guarding, struct symbolic address)
{
    struct walk *walk = guarding->walk;
    const struct knowledge *knowledge = &walk->state.knowledge;
    const struct cells cells = cells_of(walk->walker, walk_op(walk)->objects);
    struct fact own;
    if (cells.kind == CELL_ROOT && list_of_cell(walk, address, cells, &own) &&
        walk_op(walk)->address != NO_EXPR && !(walk_op(walk)->flags & IS_IMPLICIT)) {
        guard_holder(guarding, &own); /* others reach it from its list */
        guarding->path = guarding->tag.home_path = 0;
    }
    for (uint32_t i = 0; i < MOST_HOLDERS; i++) {
        const symbol_id block = symbolic_block(guarding->symbols, address);
        const uint32_t index = MIN(knowledge_find(knowledge, FACT_LISTED, block),
                                   knowledge_find(knowledge, FACT_PART, block));
        if (index == NONE)
            return;
        guard_holder(guarding, &knowledge->facts[index]);
        address = knowledge->facts[index].other;
    }
}

static uint32_t number_tag(struct walker *walker, struct tag tag)
{
    tag.marks = marks_relevant(walker->marks, tag.marks);
    if (!tag.home_path)
        tag.home = (struct symbolic){ZERO, 0};
    return intern(walker->pool, &walker->tags->tags, &tag, sizeof tag);
}

uint32_t tag_unknowing(struct walker *walker)
{
    return number_tag(walker, (struct tag){.marks = ALL_MARKS});
}

uint32_t tag_access(struct walk *walk, struct symbolic address, uint64_t extent, type_id type)
{
    struct walker *walker = walk->walker;
    const struct knowledge *knowledge = &walk->state.knowledge;
    struct guarding guarding = {walk, &walker->symbols, .tag.marks = knowledge->marks};
    if (!symbolic_is_known(address))
        return number_tag(walker, guarding.tag);
    if (knowledge_is_fresh(knowledge, symbolic_block(&walker->symbols, address)))
        return FRESH_TAG;
    guard_block(&guarding, address);
    guard_span(&guarding, address, extent, type);
    guard_holders(&guarding, address);
    guarding.tag.exclusive = set_from(walker->sets, guarding.exclusive, guarding.exclusive_count);
    guarding.tag.held = set_from(walker->sets, guarding.held, guarding.held_count);
    return number_tag(walker, guarding.tag);
}

uint64_t tag_marks(const struct tags *tags, uint32_t tag)
{
    return ((const struct tag *)interned_bytes(&tags->tags, tag))->marks;
}

bool tags_separate(const struct tags *tags, uint32_t first, uint32_t second)
{
    const struct tag *a = interned_bytes(&tags->tags, first),
                     *b = interned_bytes(&tags->tags, second);
    return set_meets(tags->sets, a->exclusive, b->held) ||
           set_meets(tags->sets, a->held, b->exclusive) ||
           (a->home_path && a->home_path == b->home_path && !symbolic_identical(a->home, b->home));
}
