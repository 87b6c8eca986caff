/* Builds and rewrites symbolic addresses. Their depth is bounded, so recursion on one is safe. */
#include "core/ir/symbolic_address.h"

enum { MOST_DEPTH = 12, MOST_OFFSET = 1 << 30 };

static const struct symbolic SYMBOLIC_ZERO = {ZERO, 0};

struct symbolic symbolic_plus(struct symbolic value, int64_t amount)
{
    if (!symbolic_is_known(value) || amount <= -MOST_OFFSET || amount >= MOST_OFFSET)
        return NO_SYMBOLIC;
    amount += value.offset;
    return amount > -MOST_OFFSET && amount < MOST_OFFSET
               ? (struct symbolic){value.root, (int32_t)amount}
               : NO_SYMBOLIC;
}

struct symbolic symbolic_flat(const struct symbols *symbols, struct symbolic value)
{
    return symbolic_is_known(value)
               ? symbolic_plus(symbol_at(symbols, value.root)->flat, value.offset)
               : value;
}

bool symbolic_equal(const struct symbols *symbols, struct symbolic a, struct symbolic b)
{
    a = symbolic_flat(symbols, a);
    return symbolic_is_known(a) && symbolic_identical(a, symbolic_flat(symbols, b));
}

static struct symbolic make(struct symbols *symbols, struct symbol_key key);

static struct symbolic flat_stride(struct symbols *symbols, symbol_id id, struct symbol_key key)
{
    const uint64_t bytes =
        key.kind == SYMBOL_STRIDE ? key.a : flow_type(symbols->flow, key.a)->size;
    const struct symbolic from = symbolic_flat(symbols, key.left),
                          index = symbolic_flat(symbols, key.right);
    if (!symbolic_is_known(from) || !symbolic_is_known(index) || bytes >= MOST_OFFSET)
        return (struct symbolic){id, 0};
    const struct symbolic start =
        index.root == ZERO
            ? (struct symbolic){from.root, 0}
            : make(symbols,
                   (struct symbol_key){
                       SYMBOL_STRIDE, (uint32_t)bytes, 0, {from.root, 0}, {index.root, 0}});
    return symbolic_plus(start, from.offset + index.offset * (int64_t)bytes);
}

static struct symbolic flatten(struct symbols *symbols, symbol_id id, struct symbol_key key)
{
    switch (key.kind) {
    case SYMBOL_MEMBER:
        return symbolic_plus(symbolic_flat(symbols, key.left),
                             (int64_t)(symbols->flow->fields.at[key.a].bit_offset / 8));
    case SYMBOL_ELEMENT:
    case SYMBOL_STRIDE:
        return flat_stride(symbols, id, key);
    case SYMBOL_OPERATION:
        key.left = symbolic_flat(symbols, key.left);
        key.right = symbolic_flat(symbols, key.right);
        return make(symbols, key);
    default:
        return (struct symbolic){id, 0};
    }
}

static struct symbolic make(struct symbols *symbols, struct symbol_key key)
{
    struct symbol symbol = {key, NO_SYMBOLIC, NO_SYMBOL, 0, key.kind < SYMBOL_INPUT};
    if (key.kind >= SYMBOL_MEMBER) {
        if (!symbolic_is_known(key.left) || !symbolic_is_known(key.right))
            return NO_SYMBOLIC;
        const struct symbol *left = symbol_at(symbols, key.left.root),
                            *right = symbol_at(symbols, key.right.root);
        symbol.depth = (uint8_t)(MAX(left->depth, right->depth) + 1);
        symbol.is_closed = left->is_closed && right->is_closed;
        symbol.block = key.kind == SYMBOL_OPERATION ? NO_SYMBOL : left->block;
        if (symbol.depth > MOST_DEPTH)
            return NO_SYMBOLIC;
    }
    const symbol_id id = intern(symbols->pool, &symbols->keys, &key, sizeof key);
    if (id == symbols->all.count) {
        symbol.block = symbol.block == NO_SYMBOL ? id : symbol.block;
        symbol.flat = (struct symbolic){id, 0};
        PUSH(symbols->pool, symbols->all, symbol);
        const struct symbolic flat = flatten(symbols, id, key);
        if (symbolic_is_known(flat))
            symbols->all.at[id].flat = flat;
    }
    return (struct symbolic){id, 0};
}

void symbols_init(struct symbols *symbols, struct pool *pool, const struct flow *flow)
{
    *symbols = (struct symbols){.pool = pool, .flow = flow};
    symbolic_leaf(symbols, SYMBOL_ZERO, 0, 0);
}

struct symbolic symbolic_leaf(struct symbols *symbols, enum symbol_kind kind, uint32_t a,
                              uint32_t b)
{
    return make(symbols, (struct symbol_key){kind, a, b, SYMBOLIC_ZERO, SYMBOLIC_ZERO});
}

struct symbolic symbolic_constant(struct symbols *symbols, int64_t value)
{
    const struct symbolic small = symbolic_plus(SYMBOLIC_ZERO, value);
    return symbolic_is_known(small)
               ? small
               : symbolic_leaf(symbols, SYMBOL_CONSTANT, (uint32_t)((uint64_t)value >> 32),
                               (uint32_t)value);
}

struct symbolic symbolic_member(struct symbols *symbols, struct symbolic record, field_id field)
{
    return make(symbols, (struct symbol_key){SYMBOL_MEMBER, field, 0, record, SYMBOLIC_ZERO});
}

struct symbolic symbolic_element(struct symbols *symbols, struct symbolic array, type_id type,
                                 struct symbolic index)
{
    const struct type *whole = flow_type(symbols->flow, type);
    if (whole->kind != TYPE_ARRAY || flow_type(symbols->flow, whole->target)->size == 0)
        return symbolic_is_null(index) ? array : NO_SYMBOLIC;
    const uint32_t length = whole->length < NONE ? (uint32_t)whole->length : 0;
    return make(symbols, (struct symbol_key){SYMBOL_ELEMENT, whole->target, length, array, index});
}

struct symbolic symbolic_stride(struct symbols *symbols, struct symbolic from,
                                struct symbolic index, uint64_t bytes)
{
    if (bytes == 0 || bytes >= MOST_OFFSET)
        return NO_SYMBOLIC;
    return make(symbols, (struct symbol_key){SYMBOL_STRIDE, (uint32_t)bytes, 0, from, index});
}

struct symbolic symbolic_operation(struct symbols *symbols, uint32_t op, type_id type,
                                   struct symbolic left, struct symbolic right)
{
    return make(symbols, (struct symbol_key){SYMBOL_OPERATION, op, type, left, right});
}

struct symbolic symbolic_with_index(struct symbols *symbols, symbol_id symbol,
                                    struct symbolic index)
{
    struct symbol_key key = symbol_at(symbols, symbol)->key;
    key.right = index;
    return make(symbols, key);
}

struct symbolic symbolic_advance(struct symbols *symbols, struct symbolic pointer,
                                 struct symbolic index, uint64_t size)
{
    if (!symbolic_is_known(pointer) || symbolic_is_null(index))
        return pointer;
    const struct symbol_key key = symbol_at(symbols, pointer.root)->key;
    const uint64_t bytes = key.kind == SYMBOL_ELEMENT  ? flow_type(symbols->flow, key.a)->size
                           : key.kind == SYMBOL_STRIDE ? key.a
                                                       : 0;
    const bool is_backward = index.root == ZERO && index.offset < 0;
    if (size == 1 && index.root == ZERO && (bytes != 1 || is_backward))
        return symbolic_plus(pointer, index.offset); /* as container_of does */
    if (size == 0 || bytes != size || pointer.offset != 0)
        return symbolic_stride(symbols, pointer, index, size);
    const struct symbolic sum =
        index.root == ZERO       ? symbolic_plus(key.right, index.offset)
        : key.right.root == ZERO ? symbolic_plus(index, key.right.offset)
                                 : symbolic_operation(symbols, OP_ADD, NO_TYPE, key.right, index);
    return symbolic_with_index(symbols, pointer.root, sum);
}

struct symbolic symbolic_rewrite(struct symbols *symbols, struct symbolic value,
                                 struct rewriter *rewriter)
{
    if (!symbolic_is_known(value) || value.root == ZERO)
        return value;
    const struct symbolic by = rewriter->replace(rewriter, value.root);
    if (symbolic_is_known(by))
        return symbolic_plus(by, value.offset);
    const struct symbol_key old = symbol_at(symbols, value.root)->key;
    if (old.kind < SYMBOL_MEMBER)
        return value;
    struct symbol_key key = old;
    key.left = symbolic_rewrite(symbols, old.left, rewriter);
    key.right = symbolic_rewrite(symbols, old.right, rewriter);
    if (symbolic_identical(key.left, old.left) && symbolic_identical(key.right, old.right))
        return value;
    return symbolic_plus(key.kind == SYMBOL_STRIDE && key.a > 1
                             ? symbolic_advance(symbols, key.left, key.right, key.a)
                             : make(symbols, key),
                         value.offset);
}

struct replacement {
    struct rewriter rewriter;
    symbol_id symbol;
    struct symbolic by;
};

static struct symbolic replace_one(struct rewriter *self, symbol_id symbol)
{
    const struct replacement *replacement = (struct replacement *)self;
    return symbol == replacement->symbol ? replacement->by : NO_SYMBOLIC;
}

struct symbolic symbolic_replace(struct symbols *symbols, struct symbolic value, symbol_id symbol,
                                 struct symbolic by)
{
    struct replacement replacement = {{replace_one}, symbol, by};
    return symbolic_is_known(by) ? symbolic_rewrite(symbols, value, &replacement.rewriter)
                                 : NO_SYMBOLIC;
}

bool symbolic_mentions(const struct symbols *symbols, struct symbolic value, symbol_id symbol)
{
    if (value.root == symbol)
        return true;
    if (!symbolic_is_known(value) ||
        value.root < symbol) /* operands are older than their parents */
        return false;
    const struct symbol *at = symbol_at(symbols, value.root);
    return !symbol_is_leaf(at) && (symbolic_mentions(symbols, at->key.left, symbol) ||
                                   symbolic_mentions(symbols, at->key.right, symbol));
}
