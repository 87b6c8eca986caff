/* Builds and rewrites forms. Their depth is bounded, so recursion on one is safe. */
#include "core/ir/symbolic_address.h"

enum { MOST_FORM_DEPTH = 12, MOST_OFFSET = 1 << 30 };

static const struct form NOTHING = {ZERO, 0};

struct form form_plus(struct form form, int64_t amount)
{
    if (!form_is_known(form) || amount <= -MOST_OFFSET || amount >= MOST_OFFSET)
        return NO_FORM;
    amount += form.offset;
    return amount > -MOST_OFFSET && amount < MOST_OFFSET ? (struct form){form.root, (int32_t)amount}
                                                         : NO_FORM;
}

struct form form_flat(const struct forms *forms, struct form form)
{
    return form_is_known(form) ? form_plus(symbol_at(forms, form.root)->flat, form.offset) : form;
}

bool forms_equal(const struct forms *forms, struct form a, struct form b)
{
    a = form_flat(forms, a);
    return form_is_known(a) && forms_identical(a, form_flat(forms, b));
}

static struct form make(struct forms *forms, struct symbol_key key);

static struct form flat_stride(struct forms *forms, symbol_id id, struct symbol_key key)
{
    const uint64_t bytes = key.kind == SYMBOL_STRIDE ? key.a : flow_type(forms->flow, key.a)->size;
    const struct form from = form_flat(forms, key.left), index = form_flat(forms, key.right);
    if (!form_is_known(from) || !form_is_known(index) || bytes >= MOST_OFFSET)
        return (struct form){id, 0};
    const struct form start =
        index.root == ZERO
            ? (struct form){from.root, 0}
            : make(forms, (struct symbol_key){
                              SYMBOL_STRIDE, (uint32_t)bytes, 0, {from.root, 0}, {index.root, 0}});
    return form_plus(start, from.offset + index.offset * (int64_t)bytes);
}

static struct form flatten(struct forms *forms, symbol_id id, struct symbol_key key)
{
    switch (key.kind) {
    case SYMBOL_MEMBER:
        return form_plus(form_flat(forms, key.left),
                         (int64_t)(forms->flow->fields.at[key.a].bit_offset / 8));
    case SYMBOL_ELEMENT:
    case SYMBOL_STRIDE:
        return flat_stride(forms, id, key);
    case SYMBOL_OPERATION:
        key.left = form_flat(forms, key.left);
        key.right = form_flat(forms, key.right);
        return make(forms, key);
    default:
        return (struct form){id, 0};
    }
}

static struct form make(struct forms *forms, struct symbol_key key)
{
    struct symbol symbol = {key, NO_FORM, NO_SYMBOL, 0, key.kind < SYMBOL_INPUT};
    if (key.kind >= SYMBOL_MEMBER) {
        if (!form_is_known(key.left) || !form_is_known(key.right))
            return NO_FORM;
        const struct symbol *left = symbol_at(forms, key.left.root),
                            *right = symbol_at(forms, key.right.root);
        symbol.depth = (uint8_t)(MAX(left->depth, right->depth) + 1);
        symbol.is_closed = left->is_closed && right->is_closed;
        symbol.block = key.kind == SYMBOL_OPERATION ? NO_SYMBOL : left->block;
        if (symbol.depth > MOST_FORM_DEPTH)
            return NO_FORM;
    }
    const symbol_id id = intern(forms->pool, &forms->keys, &key, sizeof key);
    if (id == forms->symbols.count) {
        symbol.block = symbol.block == NO_SYMBOL ? id : symbol.block;
        symbol.flat = (struct form){id, 0};
        PUSH(forms->pool, forms->symbols, symbol);
        const struct form flat = flatten(forms, id, key);
        if (form_is_known(flat))
            forms->symbols.at[id].flat = flat;
    }
    return (struct form){id, 0};
}

void forms_init(struct forms *forms, struct pool *pool, const struct flow *flow)
{
    *forms = (struct forms){.pool = pool, .flow = flow};
    form_leaf(forms, SYMBOL_ZERO, 0, 0);
}

struct form form_leaf(struct forms *forms, enum symbol_kind kind, uint32_t a, uint32_t b)
{
    return make(forms, (struct symbol_key){kind, a, b, NOTHING, NOTHING});
}

struct form form_constant(struct forms *forms, int64_t value)
{
    const struct form small = form_plus(NOTHING, value);
    return form_is_known(small) ? small
                                : form_leaf(forms, SYMBOL_CONSTANT,
                                            (uint32_t)((uint64_t)value >> 32), (uint32_t)value);
}

struct form form_member(struct forms *forms, struct form record, field_id field)
{
    return make(forms, (struct symbol_key){SYMBOL_MEMBER, field, 0, record, NOTHING});
}

struct form form_element(struct forms *forms, struct form array, type_id type, struct form index)
{
    const struct type *whole = flow_type(forms->flow, type);
    if (whole->kind != TYPE_ARRAY || flow_type(forms->flow, whole->target)->size == 0)
        return form_is_null(index) ? array : NO_FORM;
    const uint32_t length = whole->length < NONE ? (uint32_t)whole->length : 0;
    return make(forms, (struct symbol_key){SYMBOL_ELEMENT, whole->target, length, array, index});
}

struct form form_stride(struct forms *forms, struct form from, struct form index, uint64_t bytes)
{
    if (bytes == 0 || bytes >= MOST_OFFSET)
        return NO_FORM;
    return make(forms, (struct symbol_key){SYMBOL_STRIDE, (uint32_t)bytes, 0, from, index});
}

struct form form_operation(struct forms *forms, uint32_t op, type_id type, struct form left,
                           struct form right)
{
    return make(forms, (struct symbol_key){SYMBOL_OPERATION, op, type, left, right});
}

struct form form_with_index(struct forms *forms, symbol_id symbol, struct form index)
{
    struct symbol_key key = symbol_at(forms, symbol)->key;
    key.right = index;
    return make(forms, key);
}

struct form form_advance(struct forms *forms, struct form pointer, struct form index, uint64_t size)
{
    if (!form_is_known(pointer) || form_is_null(index))
        return pointer;
    const struct symbol_key key = symbol_at(forms, pointer.root)->key;
    const uint64_t bytes = key.kind == SYMBOL_ELEMENT  ? flow_type(forms->flow, key.a)->size
                           : key.kind == SYMBOL_STRIDE ? key.a
                                                       : 0;
    const bool is_backward = index.root == ZERO && index.offset < 0;
    if (size == 1 && index.root == ZERO && (bytes != 1 || is_backward))
        return form_plus(pointer, index.offset); /* as container_of does */
    if (size == 0 || bytes != size || pointer.offset != 0)
        return form_stride(forms, pointer, index, size);
    const struct form sum = index.root == ZERO ? form_plus(key.right, index.offset)
                            : key.right.root == ZERO
                                ? form_plus(index, key.right.offset)
                                : form_operation(forms, OP_ADD, NO_TYPE, key.right, index);
    return form_with_index(forms, pointer.root, sum);
}

struct form form_rewrite(struct forms *forms, struct form form, struct rewriter *rewriter)
{
    if (!form_is_known(form) || form.root == ZERO)
        return form;
    const struct form by = rewriter->replace(rewriter, form.root);
    if (form_is_known(by))
        return form_plus(by, form.offset);
    const struct symbol_key old = symbol_at(forms, form.root)->key;
    if (old.kind < SYMBOL_MEMBER)
        return form;
    struct symbol_key key = old;
    key.left = form_rewrite(forms, old.left, rewriter);
    key.right = form_rewrite(forms, old.right, rewriter);
    if (forms_identical(key.left, old.left) && forms_identical(key.right, old.right))
        return form;
    return form_plus(key.kind == SYMBOL_STRIDE && key.a > 1
                         ? form_advance(forms, key.left, key.right, key.a)
                         : make(forms, key),
                     form.offset);
}

struct replacement {
    struct rewriter rewriter;
    symbol_id symbol;
    struct form by;
};

static struct form replace_one(struct rewriter *self, symbol_id symbol)
{
    const struct replacement *replacement = (struct replacement *)self;
    return symbol == replacement->symbol ? replacement->by : NO_FORM;
}

struct form form_replace(struct forms *forms, struct form form, symbol_id symbol, struct form by)
{
    struct replacement replacement = {{replace_one}, symbol, by};
    return form_is_known(by) ? form_rewrite(forms, form, &replacement.rewriter) : NO_FORM;
}

bool form_mentions(const struct forms *forms, struct form form, symbol_id symbol)
{
    if (form.root == symbol)
        return true;
    if (!form_is_known(form) || form.root < symbol) /* operands are older than their parents */
        return false;
    const struct symbol *at = symbol_at(forms, form.root);
    return !symbol_is_leaf(at) && (form_mentions(forms, at->key.left, symbol) ||
                                   form_mentions(forms, at->key.right, symbol));
}
