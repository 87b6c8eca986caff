/* Hash-consed radix trees. A node at level n covers 256 * 8^n indices and has at least two
 * children, so recursion is at most nine deep. */
#include "core/set.h"

#include <string.h>

enum { LEAF_BITS = 8, FAN_BITS = 3, FAN = 8, WORDS = 4, FIRST_SLOTS = 256, MOST_CACHED = 1 << 16 };

enum operation { UNION = 1, INTERSECT, MINUS };

struct node {
    union {
        uint64_t words[WORDS];
        set_id children[FAN];
    };
    uint32_t base, level, count;
};

struct slot {
    uint32_t hash;
    set_id set;
};

struct memo {
    enum operation operation;
    set_id a, b, result;
};

struct sets {
    struct pool *pool;
    VEC(struct node) nodes;
    struct slot *slots;
    struct memo *memos; /* direct-mapped: an entry may be lost at any time */
    uint32_t slot_count, memo_count;
};

static uint32_t popcount(uint64_t word)
{
#if defined(__POPCNT__) || !defined(__x86_64__)
    return (uint32_t)__builtin_popcountll(word);
#else /* baseline x86-64 has no instruction for it, and the builtin is a call */
    word -= word >> 1 & 0x5555555555555555U;
    word = (word & 0x3333333333333333U) + (word >> 2 & 0x3333333333333333U);
    return (uint32_t)(((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0fU) * 0x0101010101010101U >> 56);
#endif
}

static uint32_t span_bits(uint32_t level)
{
    return LEAF_BITS + FAN_BITS * level;
}

static bool covers(const struct node *node, uint32_t member)
{
    return (uint64_t)(node->base ^ member) >> span_bits(node->level) == 0;
}

static uint32_t branch(uint32_t level, uint32_t member)
{
    return member >> span_bits(level - 1) & (FAN - 1);
}

static void *zeroed(struct pool *pool, size_t bytes)
{
    return memset(pool_resize(pool, NULL, bytes), 0, bytes);
}

static void grow(struct sets *sets)
{
    const uint32_t count = sets->slot_count ? sets->slot_count * 2 : FIRST_SLOTS;
    if (count == 0)
        task_fail(pool_task(sets->pool), FAULT_LIMIT, "too many distinct sets");
    struct slot *slots = zeroed(sets->pool, count * sizeof *slots);
    for (uint32_t i = 0; i < sets->slot_count; i++) {
        if (!sets->slots[i].set)
            continue;
        uint32_t at = sets->slots[i].hash & (count - 1);
        while (slots[at].set)
            at = (at + 1) & (count - 1);
        slots[at] = sets->slots[i];
    }
    pool_drop(sets->pool, sets->slots);
    sets->slots = slots;
    sets->slot_count = count;
    if (sets->memo_count < MOST_CACHED) {
        struct memo *memos = zeroed(sets->pool, count / 2 * sizeof *memos);
        pool_drop(sets->pool, sets->memos);
        sets->memos = memos;
        sets->memo_count = count / 2;
    }
}

struct sets *sets_new(struct pool *pool)
{
    struct sets *sets = NEW(pool, struct sets, 1);
    sets->pool = pool;
    PUSH(pool, sets->nodes, (struct node){0});
    grow(sets);
    return sets;
}

/* The id of a non-empty node, whose count need not be set. */
static set_id share(struct sets *sets, struct node *node)
{
    const uint64_t *words = node->words;
    const uint32_t hash = (uint32_t)hash_mix(
        hash_mix(words[0] + node->base + node->level) + hash_mix(words[1] ^ 0x5bd1e995U) * 3 +
        hash_mix(words[2] ^ 0x85ebca6bU) * 5 + hash_mix(words[3] ^ 0xc2b2ae35U) * 7);
    uint32_t at = hash & (sets->slot_count - 1);
    for (; sets->slots[at].set; at = (at + 1) & (sets->slot_count - 1)) {
        const struct node *old = &sets->nodes.at[sets->slots[at].set];
        if (sets->slots[at].hash == hash && old->base == node->base && old->level == node->level &&
            !memcmp(old->words, words, sizeof node->words))
            return sets->slots[at].set;
    }
    node->count = 0;
    if (node->level == 0)
        for (uint32_t i = 0; i < WORDS; i++)
            node->count += popcount(words[i]);
    else
        for (uint32_t i = 0; i < FAN; i++)
            node->count += sets->nodes.at[node->children[i]].count;
    const set_id set = PUSH(sets->pool, sets->nodes, *node);
    sets->slots[at] = (struct slot){hash, set};
    if (sets->nodes.count > sets->slot_count / 2)
        grow(sets);
    task_tick(pool_task(sets->pool));
    return set;
}

static set_id share_inner(struct sets *sets, struct node *node)
{
    uint32_t used = 0;
    set_id only = EMPTY;
    for (uint32_t i = 0; i < FAN; i++) {
        used += node->children[i] != EMPTY;
        only |= node->children[i];
    }
    return used < 2 ? only : share(sets, node);
}

/* An inner node with no children yet: the smallest that has two members on different branches. */
static struct node fork_of(uint32_t a, uint32_t b)
{
    const uint32_t level = (31 - (uint32_t)__builtin_clz(a ^ b) - LEAF_BITS) / FAN_BITS + 1;
    const uint32_t bits = span_bits(level);
    return (struct node){.base = (uint32_t)((uint64_t)a >> bits << bits), .level = level};
}

static set_id build(struct sets *sets, const uint32_t *members, uint32_t count)
{
    if (members[0] >> LEAF_BITS == members[count - 1] >> LEAF_BITS) {
        struct node leaf = {.base = members[0] >> LEAF_BITS << LEAF_BITS};
        for (uint32_t i = 0; i < count; i++)
            leaf.words[members[i] / 64 % WORDS] |= UINT64_C(1) << members[i] % 64;
        return share(sets, &leaf);
    }
    struct node node = fork_of(members[0], members[count - 1]);
    for (uint32_t first = 0, end = 0; first < count; first = end) {
        const uint32_t child = branch(node.level, members[first]);
        while (end < count && branch(node.level, members[end]) == child)
            end++;
        node.children[child] = build(sets, members + first, end - first);
    }
    return share(sets, &node);
}

set_id set_of(struct sets *sets, uint32_t member)
{
    return build(sets, &member, 1);
}

set_id set_from(struct sets *sets, uint32_t *members, uint32_t count)
{
    return count ? build(sets, members, sort_unique(members, count)) : EMPTY;
}

set_id set_range(struct sets *sets, uint32_t first, uint32_t count)
{
    if (count == 0)
        return EMPTY;
    const uint32_t last = first + count - 1;
    if (first >> LEAF_BITS == last >> LEAF_BITS) {
        struct node leaf = {.base = first >> LEAF_BITS << LEAF_BITS};
        for (uint32_t word = first / 64; word <= last / 64; word++)
            leaf.words[word % WORDS] = UINT64_MAX;
        leaf.words[first / 64 % WORDS] &= UINT64_MAX << first % 64;
        leaf.words[last / 64 % WORDS] &= UINT64_MAX >> (63 - last % 64);
        return share(sets, &leaf);
    }
    struct node node = fork_of(first, last);
    const uint32_t mask = (1U << span_bits(node.level - 1)) - 1;
    for (uint32_t at = first; at <= last; at = (at | mask) + 1)
        node.children[branch(node.level, at)] = set_range(sets, at, MIN(at | mask, last) - at + 1);
    return share(sets, &node);
}

static set_id combine(struct sets *sets, enum operation operation, set_id a, set_id b);

static set_id combine_leaves(struct sets *sets, enum operation operation, set_id a, set_id b)
{
    const struct node *left = &sets->nodes.at[a], *right = &sets->nodes.at[b];
    struct node leaf = {.base = left->base};
    uint64_t any = 0, unlike_left = 0, unlike_right = 0;
    for (uint32_t i = 0; i < WORDS; i++) {
        const uint64_t x = left->words[i], y = right->words[i];
        leaf.words[i] = operation == UNION ? x | y : x & (operation == MINUS ? ~y : y);
        any |= leaf.words[i];
        unlike_left |= leaf.words[i] ^ x;
        unlike_right |= leaf.words[i] ^ y;
    }
    if (!any)
        return EMPTY;
    return !unlike_left ? a : !unlike_right ? b : share(sets, &leaf);
}

static set_id replace_child(struct sets *sets, set_id set, uint32_t index, set_id child)
{
    struct node node = sets->nodes.at[set];
    if (node.children[index] == child)
        return set;
    node.children[index] = child;
    return share_inner(sets, &node);
}

/* One of the two is an inner node that covers the other. */
static set_id combine_nested(struct sets *sets, enum operation operation, set_id a, set_id b)
{
    struct node left = sets->nodes.at[a];
    const struct node right = sets->nodes.at[b];
    if (left.level > right.level) {
        const uint32_t index = branch(left.level, right.base);
        const set_id child = combine(sets, operation, left.children[index], b);
        return operation == INTERSECT ? child : replace_child(sets, a, index, child);
    }
    if (left.level < right.level) {
        const uint32_t index = branch(right.level, left.base);
        const set_id child = combine(sets, operation, a, right.children[index]);
        return operation == UNION ? replace_child(sets, b, index, child) : child;
    }
    bool is_left = true, is_right = true;
    for (uint32_t i = 0; i < FAN; i++) {
        const set_id child = combine(sets, operation, left.children[i], right.children[i]);
        is_left &= child == left.children[i];
        is_right &= child == right.children[i];
        left.children[i] = child;
    }
    return is_left ? a : is_right ? b : share_inner(sets, &left);
}

static bool overlap(const struct node *a, const struct node *b)
{
    return a->level >= b->level ? covers(a, b->base) : covers(b, a->base);
}

static struct memo *memo_of(struct sets *sets, enum operation operation, set_id a, set_id b)
{
    return &sets->memos[(hash_mix(pair_key(a, b)) + operation) & (sets->memo_count - 1)];
}

static set_id combine_distinct(struct sets *sets, enum operation operation, set_id a, set_id b)
{
    const struct node *left = &sets->nodes.at[a], *right = &sets->nodes.at[b];
    if (!overlap(left, right)) {
        if (operation != UNION)
            return operation == MINUS ? a : EMPTY;
        struct node node = fork_of(left->base, right->base);
        node.children[branch(node.level, left->base)] = a;
        node.children[branch(node.level, right->base)] = b;
        return share(sets, &node);
    }
    if (left->level + right->level == 0)
        return combine_leaves(sets, operation, a, b);
    const struct memo *memo = memo_of(sets, operation, a, b);
    if (memo->a == a && memo->b == b && memo->operation == operation)
        return memo->result;
    const set_id result = combine_nested(sets, operation, a, b);
    *memo_of(sets, operation, a, b) = (struct memo){operation, a, b, result};
    return result;
}

static set_id combine(struct sets *sets, enum operation operation, set_id a, set_id b)
{
    if (a == b)
        return operation == MINUS ? EMPTY : a;
    if (!a || !b)
        return operation == UNION ? a | b : operation == MINUS ? a : EMPTY;
    return combine_distinct(sets, operation, a, b);
}

set_id set_union(struct sets *sets, set_id a, set_id b)
{
    return combine(sets, UNION, MIN(a, b), MAX(a, b));
}

set_id set_intersect(struct sets *sets, set_id a, set_id b)
{
    return combine(sets, INTERSECT, MIN(a, b), MAX(a, b));
}

set_id set_minus(struct sets *sets, set_id a, set_id b)
{
    return combine(sets, MINUS, a, b);
}

bool set_has(const struct sets *sets, set_id set, uint32_t member)
{
    const struct node *node = &sets->nodes.at[set];
    while (node->level > 0 && covers(node, member))
        node = &sets->nodes.at[node->children[branch(node->level, member)]];
    return covers(node, member) && node->words[member / 64 % WORDS] >> member % 64 & 1;
}

/* Counts common members, and may stop once it has `enough`. */
static uint32_t common(const struct sets *sets, set_id a, set_id b, uint32_t enough)
{
    const struct node *left = &sets->nodes.at[a], *right = &sets->nodes.at[b];
    if (a == b)
        return left->count;
    if (!a || !b || !overlap(left, right))
        return 0;
    if (left->level < right->level)
        return common(sets, a, right->children[branch(right->level, left->base)], enough);
    if (left->level > right->level)
        return common(sets, left->children[branch(left->level, right->base)], b, enough);
    uint32_t count = 0;
    if (left->level == 0)
        for (uint32_t i = 0; i < WORDS; i++)
            count += popcount(left->words[i] & right->words[i]);
    else
        for (uint32_t i = 0; i < FAN && count < enough; i++)
            if (left->children[i] && right->children[i])
                count += common(sets, left->children[i], right->children[i], enough);
    return count;
}

uint32_t set_count_common(const struct sets *sets, set_id a, set_id b)
{
    return common(sets, a, b, NONE);
}

bool set_meets(const struct sets *sets, set_id a, set_id b)
{
    return common(sets, a, b, 1) > 0;
}

bool set_within(const struct sets *sets, set_id part, set_id whole)
{
    const uint32_t count = set_count(sets, part);
    return count <= set_count(sets, whole) && common(sets, part, whole, NONE) == count;
}

uint32_t set_count(const struct sets *sets, set_id set)
{
    return sets->nodes.at[set].count;
}

/* Finds the first word with members that starts at `from` or later. */
static bool seek(const struct sets *sets, set_id set, uint32_t from, struct set_cursor *cursor)
{
    const struct node *node = &sets->nodes.at[set];
    const bool is_inside = from > node->base;
    if (is_inside && !covers(node, from))
        return false;
    if (node->level > 0) {
        for (uint32_t i = is_inside ? branch(node->level, from) : 0; i < FAN; i++)
            if (node->children[i] && seek(sets, node->children[i], from, cursor))
                return true;
        return false;
    }
    for (uint32_t i = is_inside ? from / 64 % WORDS : 0; i < WORDS; i++) {
        if (node->words[i]) {
            cursor->word = node->words[i];
            cursor->base = node->base + 64 * i;
            return true;
        }
    }
    return false;
}

void set_refill(const struct sets *sets, struct set_cursor *cursor)
{
    seek(sets, cursor->set, cursor->base + 64, cursor);
}

uint32_t set_first(const struct sets *sets, set_id set)
{
    struct set_cursor cursor = set_start(sets, set);
    return set_next(sets, &cursor);
}

void set_list(const struct sets *sets, set_id set, struct pool *pool, ids *list)
{
    RESERVE(pool, *list, (size_t)list->count + set_count(sets, set));
    FOR_SET (member, sets, set)
        list->at[list->count++] = member;
}
