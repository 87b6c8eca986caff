/* Forms: symbolic integers and addresses. Two with the same flat form are surely equal.
 *
 * An address keeps its shape, the members and elements by which it was reached, because that says
 * which structs and arrays enclose it. Its flat form has plain offsets in their place. */
#ifndef CORE_IR_SYMBOLIC_ADDRESS_H
#define CORE_IR_SYMBOLIC_ADDRESS_H

#include "core/ir/flow.h"

typedef enum symbol_id { ZERO, NO_SYMBOL = NONE } symbol_id;

struct form {
    symbol_id root;
    int32_t offset;
};

/* A value that no form expresses. Whatever is built from it is NO_FORM too. */
#define NO_FORM ((struct form){NO_SYMBOL, 0})

enum symbol_kind {
    /* These mean the same in every thread. */
    SYMBOL_ZERO,
    SYMBOL_CONSTANT, /* too large for an offset: `a` and `b` are its halves */
    SYMBOL_BASE,     /* the address of the base `a`, of which there is only one */
    SYMBOL_HOLE,     /* number `a`, in a pattern */
    /* These mean something in one activation of a function. */
    SYMBOL_INPUT,    /* number `a` of what the caller passed; if `b`, in the thread's own storage */
    SYMBOL_LOCAL,    /* the address of the automatic or thread-local variable `a` */
    SYMBOL_RESULT,   /* the latest value of operation `b` at node `a` */
    SYMBOL_RETURNED, /* number `b` of what the call at node `a` passed back */
    SYMBOL_MERGED,   /* what differed among the paths to node `a`; `b` tells which */
    /* These have operands. */
    SYMBOL_MEMBER,    /* the field `a` of `left` */
    SYMBOL_ELEMENT,   /* number `right` of the array at `left`: `b` elements, or 0, of type `a` */
    SYMBOL_STRIDE,    /* `left` + `right` x `a` bytes, where `left` may be anywhere in its array */
    SYMBOL_OPERATION, /* `left` `a` `right`, of type `b` */
};

enum { OPERATION_CAST = OP_GREATER_EQUAL + 1, OPERATION_LOAD };

/* Interned, so without padding. */
struct symbol_key {
    enum symbol_kind kind;
    uint32_t a, b;
    struct form left, right;
};

struct symbol {
    struct symbol_key key;
    struct form flat;
    symbol_id block; /* what is left without members, elements and strides */
    uint8_t depth;
    bool is_closed; /* means the same in every thread */
};

struct forms {
    struct pool *pool;
    const struct flow *flow;
    struct interner keys;
    VEC(struct symbol) symbols;
};

void forms_init(struct forms *forms, struct pool *pool, const struct flow *flow);

/* Valid until the next form is made. */
static inline const struct symbol *symbol_at(const struct forms *forms, symbol_id symbol)
{
    return &forms->symbols.at[symbol];
}

static inline bool symbol_is_leaf(const struct symbol *symbol)
{
    return symbol->key.kind < SYMBOL_MEMBER;
}

static inline bool form_is_known(struct form form)
{
    return form.root != NO_SYMBOL;
}

static inline bool form_is_null(struct form form)
{
    return form.root == ZERO && form.offset == 0;
}

static inline bool forms_identical(struct form a, struct form b)
{
    return a.root == b.root && a.offset == b.offset;
}

static inline symbol_id form_block(const struct forms *forms, struct form form)
{
    return form_is_known(form) ? symbol_at(forms, form.root)->block : NO_SYMBOL;
}

static inline bool form_is_closed(const struct forms *forms, struct form form)
{
    return form_is_known(form) && symbol_at(forms, form.root)->is_closed;
}

struct form form_plus(struct form form, int64_t amount);
struct form form_flat(const struct forms *forms, struct form form);
bool forms_equal(const struct forms *forms, struct form a, struct form b);

struct form form_leaf(struct forms *forms, enum symbol_kind kind, uint32_t a, uint32_t b);
struct form form_constant(struct forms *forms, int64_t value);
struct form form_member(struct forms *forms, struct form record, field_id field);
struct form form_element(struct forms *forms, struct form array, type_id type, struct form index);
struct form form_stride(struct forms *forms, struct form from, struct form index, uint64_t bytes);
struct form form_operation(struct forms *forms, uint32_t op, type_id type, struct form left,
                           struct form right);

/* `pointer` + `index`, for elements of that size. */
struct form form_advance(struct forms *forms, struct form pointer, struct form index,
                         uint64_t size);

/* The same element or stride with another index. */
struct form form_with_index(struct forms *forms, symbol_id symbol, struct form index);

/* Replaces symbols, all at once. `replace` gives NO_FORM to keep one. */
struct rewriter {
    struct form (*replace)(struct rewriter *self, symbol_id symbol);
};

struct form form_rewrite(struct forms *forms, struct form form, struct rewriter *rewriter);
struct form form_replace(struct forms *forms, struct form form, symbol_id symbol, struct form by);
bool form_mentions(const struct forms *forms, struct form form, symbol_id symbol);

#endif
