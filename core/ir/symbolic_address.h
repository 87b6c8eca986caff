/* Symbolic addresses and integers: a symbol plus an offset. Two that flatten alike are equal.
 *
 * An address keeps its shape, the members and elements by which it was reached, because that says
 * which structs and arrays enclose it. Flattening puts plain offsets in their place. */
#ifndef CORE_IR_SYMBOLIC_ADDRESS_H
#define CORE_IR_SYMBOLIC_ADDRESS_H

#include "core/ir/ssa.h"

typedef enum symbol_id { ZERO, NO_SYMBOL = NONE } symbol_id;

struct symbolic {
    symbol_id root;
    int32_t offset;
};

/* A value that no symbol expresses. Whatever is built from it is NO_SYMBOLIC too. */
#define NO_SYMBOLIC ((struct symbolic){NO_SYMBOL, 0})
#define SYMBOLIC_ZERO ((struct symbolic){ZERO, 0})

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
    /* These come from SSA, and also mean something in one activation. */
    SYMBOL_VARIABLE, /* the address of the variable `a` */
    SYMBOL_FUNCTION, /* that of the function `a` */
    SYMBOL_TEMP,     /* the latest value of the temporary `a` */
    SYMBOL_STORED,   /* what the step `a` last stored in a register */
    SYMBOL_PHI,      /* the latest value of phi `b` of the function `a` */
    /* These have operands. */
    SYMBOL_MEMBER,    /* the field `a` of `left` */
    SYMBOL_ELEMENT,   /* number `right` of the array at `left`: `b` elements, or 0, of type `a` */
    SYMBOL_STRIDE,    /* `left` + `right` x `a` bytes, where `left` may be anywhere in its array */
    SYMBOL_OPERATION, /* `left` `a` `right`, of type `b` */
};

/* OPERATION_OWNED is any address that has the same owner as `left`. */
enum { OPERATION_CAST = OP_GREATER_EQUAL + 1, OPERATION_LOAD, OPERATION_OWNED };

/* Interned, so without padding. */
struct symbol_key {
    enum symbol_kind kind;
    uint32_t a, b;
    struct symbolic left, right;
};

struct symbol {
    struct symbol_key key;
    struct symbolic flat;
    symbol_id block; /* what is left without members, elements and strides */
    uint8_t depth;
    bool is_closed; /* means the same in every thread */
};

enum transparency {
    IS_TRANSPARENT = 1, /* its body is what a call does */
    CHANGES_LOADED = 2, /* it may write what a callee has loaded, so it takes over no load */
};

struct symbols {
    /* Optional, by step: NONE, or a number for a load whose memory does not change while the value
     * is in use. Such a load is an OPERATION_LOAD, with that number as its `b`. */
    const uint32_t *loads;
    /* Optional, by function: bits of enum transparency. A call of a transparent function whose one
     * return is of its parameters then gives that value. */
    const uint8_t *transparency;
    uint32_t call_depth;
    bool keeps_narrowing; /* every cast to a smaller integer is an operation */
    struct pool *pool;
    const struct flow *flow;
    const struct ssa *ssa;
    struct interner keys;
    VEC(struct symbol) all;
    struct symbolic *temps; /* the values of temporaries, made on demand */
    bool *is_evaluated;     /* by function */
};

void symbols_init(struct symbols *symbols, struct pool *pool, const struct ssa *ssa);

/* Valid until the next symbol is made. */
static inline const struct symbol *symbol_at(const struct symbols *symbols, symbol_id symbol)
{
    return &symbols->all.at[symbol];
}

static inline bool symbol_is_leaf(const struct symbol *symbol)
{
    return symbol->key.kind < SYMBOL_MEMBER;
}

static inline bool symbol_is_load(struct symbol_key key)
{
    return key.kind == SYMBOL_OPERATION && key.a == OPERATION_LOAD;
}

static inline bool symbol_is_comparison(struct symbol_key key)
{
    return key.kind == SYMBOL_OPERATION && key.a >= OP_EQUAL && key.a <= OP_GREATER_EQUAL;
}

static inline bool symbolic_is_known(struct symbolic value)
{
    return value.root != NO_SYMBOL;
}

static inline bool symbolic_is_null(struct symbolic value)
{
    return value.root == ZERO && value.offset == 0;
}

static inline bool symbolic_identical(struct symbolic a, struct symbolic b)
{
    return a.root == b.root && a.offset == b.offset;
}

static inline symbol_id symbolic_block(const struct symbols *symbols, struct symbolic value)
{
    return symbolic_is_known(value) ? symbol_at(symbols, value.root)->block : NO_SYMBOL;
}

static inline bool symbolic_is_closed(const struct symbols *symbols, struct symbolic value)
{
    return symbolic_is_known(value) && symbol_at(symbols, value.root)->is_closed;
}

struct symbolic symbolic_plus(struct symbolic value, int64_t amount);
struct symbolic symbolic_flat(const struct symbols *symbols, struct symbolic value);
bool symbolic_equal(const struct symbols *symbols, struct symbolic a, struct symbolic b);

struct symbolic symbolic_leaf(struct symbols *symbols, enum symbol_kind kind, uint32_t a,
                              uint32_t b);
struct symbolic symbolic_constant(struct symbols *symbols, int64_t value);
struct symbolic symbolic_member(struct symbols *symbols, struct symbolic record, field_id field);
struct symbolic symbolic_element(struct symbols *symbols, struct symbolic array, type_id type,
                                 struct symbolic index);
struct symbolic symbolic_stride(struct symbols *symbols, struct symbolic from,
                                struct symbolic index, uint64_t bytes);
struct symbolic symbolic_operation(struct symbols *symbols, uint32_t op, type_id type,
                                   struct symbolic left, struct symbolic right);

/* `pointer` + `index`, for elements of that size. */
struct symbolic symbolic_advance(struct symbols *symbols, struct symbolic pointer,
                                 struct symbolic index, uint64_t size);

/* The same element or stride with another index. */
struct symbolic symbolic_with_index(struct symbols *symbols, symbol_id symbol,
                                    struct symbolic index);

/* An expression with operands, given their values; `right` is zero if it has only one. Integers of
 * 32 bits or more are taken for indices or addresses, which neither a sum nor a cast makes wrap. */
struct symbolic symbolic_apply(struct symbols *symbols, expr_id expr, struct symbolic left,
                               struct symbolic right);

/* The value of an expression in a function, through its copies and registers. Each call, and each
 * load that `loads` does not number, gives a symbol of its own. A function's first question costs a
 * pass over its steps.
 */
struct symbolic symbolic_value(struct symbols *symbols, function_id function, expr_id expr);

/* Fills `temps` for a function. */
void symbolic_evaluate(struct symbols *symbols, function_id function);

/* Whether two expressions are surely the same value or address. Where the step of one dominates
 * that of the other, this compares the later step with the latest run of the earlier one. */
bool symbolic_same(struct symbols *symbols, function_id function, expr_id a, expr_id b);

/* Replaces symbols, all at once. `replace` gives NO_SYMBOLIC to keep one. */
struct rewriter {
    struct symbolic (*replace)(struct rewriter *self, symbol_id symbol);
};

struct symbolic symbolic_rewrite(struct symbols *symbols, struct symbolic value,
                                 struct rewriter *rewriter);
struct symbolic symbolic_replace(struct symbols *symbols, struct symbolic value, symbol_id symbol,
                                 struct symbolic by);
bool symbolic_mentions(const struct symbols *symbols, struct symbolic value, symbol_id symbol);

#endif
