/* Builds and rewrites symbolic addresses. Their depth is bounded, so recursion on one is safe. */
#include "core/ir/symbolic_address.h"

enum { MOST_DEPTH = 12, MOST_CALL_DEPTH = 4, MOST_TRANSPARENT_STEPS = 100, MOST_OFFSET = 1 << 30 };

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

void symbols_init(struct symbols *symbols, struct pool *pool, const struct ssa *ssa)
{
    *symbols = (struct symbols){.pool = pool, .flow = ssa->flow, .ssa = ssa};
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

static struct symbolic convert(struct symbols *symbols, const struct expr *cast,
                               struct symbolic value)
{
    const struct flow *flow = symbols->flow;
    const struct type *to = flow_type(flow, cast->type),
                      *from = flow_type(flow, flow_expr(flow, cast->left)->type);
    const bool may_narrow = symbols->keeps_narrowing && to->size < from->size;
    if (to->kind == TYPE_POINTER || (to->kind == TYPE_INTEGER && to->size >= 4 && !may_narrow))
        return from->kind == TYPE_OPAQUE ? NO_SYMBOLIC : value;
    if (to->kind != TYPE_INTEGER || from->kind == TYPE_OPAQUE)
        return NO_SYMBOLIC;
    return symbolic_operation(symbols, OPERATION_CAST, cast->type, value, SYMBOLIC_ZERO);
}

static struct symbolic calculate(struct symbols *symbols, const struct expr *expr,
                                 struct symbolic left, struct symbolic right)
{
    const struct flow *flow = symbols->flow;
    if (flow_type(flow, expr->type)->kind == TYPE_OPAQUE)
        return NO_SYMBOLIC;
    if (flow_type(flow, expr->type)->size >= 4 && expr->kind == EXPR_BINARY) {
        const bool is_difference =
            expr->op == OP_SUBTRACT &&
            flow_type(flow, flow_expr(flow, expr->left)->type)->kind == TYPE_POINTER;
        if ((expr->op == OP_ADD || expr->op == OP_SUBTRACT) && right.root == ZERO && !is_difference)
            return symbolic_plus(left, expr->op == OP_ADD ? right.offset : -right.offset);
        if (expr->op == OP_ADD && left.root == ZERO)
            return symbolic_plus(right, left.offset);
        if (is_difference)
            return NO_SYMBOLIC;
    }
    if (expr->op == OP_NEGATE && left.root == ZERO)
        return (struct symbolic){ZERO, -left.offset};
    /* Every comparison gives an int, so it is the operands' type that tells signed from unsigned.
     */
    const type_id type = expr->op >= OP_EQUAL ? flow_expr(flow, expr->left)->type : expr->type;
    return symbolic_operation(symbols, expr->op, type, left, right);
}

struct symbolic symbolic_apply(struct symbols *symbols, expr_id id, struct symbolic left,
                               struct symbolic right)
{
    const struct flow *flow = symbols->flow;
    const struct expr *expr = flow_expr(flow, id);
    const struct type *element = flow_type(flow, flow_pointee(flow, id));
    switch (expr->kind) {
    case EXPR_FIELD:
        return symbolic_member(symbols, left, expr->field);
    case EXPR_DECAY:
        return symbolic_element(symbols, left, flow_pointee(flow, expr->left), SYMBOLIC_ZERO);
    case EXPR_INDEX:
    case EXPR_OFFSET:
        return symbolic_advance(symbols, left, right,
                                element->kind == TYPE_VOID ? 1 : element->size);
    case EXPR_CAST:
        return convert(symbols, expr, left);
    default:
        return calculate(symbols, expr, left, right);
    }
}

static struct symbolic evaluate(struct symbols *symbols, expr_id id)
{
    const struct expr *expr = flow_expr(symbols->flow, id);
    switch (expr->kind) {
    case EXPR_CONSTANT:
        return symbolic_constant(symbols, expr->value);
    case EXPR_UNKNOWN:
        return NO_SYMBOLIC;
    case EXPR_TEMP:
        return symbols->temps[expr->temp];
    case EXPR_VARIABLE:
        return symbolic_leaf(symbols, SYMBOL_VARIABLE, expr->variable, 0);
    case EXPR_FUNCTION:
        return symbolic_leaf(symbols, SYMBOL_FUNCTION, expr->function, 0);
    default: {
        const struct symbolic left = evaluate(symbols, expr->left);
        return symbolic_apply(symbols, id, left,
                              expr->right == NO_EXPR ? SYMBOLIC_ZERO
                                                     : evaluate(symbols, expr->right));
    }
    }
}

struct inliner {
    struct rewriter rewriter;
    struct symbols *symbols;
    const struct step *call;
    const struct function *callee;
    bool is_opaque;
};

static struct symbolic pass_argument(struct rewriter *self, symbol_id id)
{
    struct inliner *inliner = (struct inliner *)self;
    const struct flow *flow = inliner->symbols->flow;
    const struct symbol_key key = symbol_at(inliner->symbols, id)->key;
    const uint32_t index = key.a - inliner->callee->first_temp;
    if (key.kind == SYMBOL_TEMP &&
        index < MIN(inliner->callee->parameter_count, inliner->call->argument_count)) {
        const struct symbolic value =
            evaluate(inliner->symbols, flow_argument(flow, inliner->call, index));
        inliner->is_opaque |= !symbolic_is_known(value);
        return value;
    }
    inliner->is_opaque |=
        (key.kind >= SYMBOL_TEMP && key.kind <= SYMBOL_PHI) ||
        (key.kind == SYMBOL_VARIABLE && flow->variables.at[key.a].storage == STORAGE_AUTOMATIC) ||
        (symbol_is_load(key) &&
         inliner->symbols->transparency[inliner->call->function] & CHANGES_LOADED);
    return NO_SYMBOLIC;
}

/* The value of a function's only return, or NO_EXPR. */
static expr_id only_result(const struct flow *flow, const struct function *function)
{
    expr_id result = NO_EXPR;
    for (step_id id = function->entry; id < function->entry + function->reached_count; id++) {
        if (flow_step(flow, id)->kind != STEP_RETURN)
            continue;
        if (result != NO_EXPR || flow_step(flow, id)->value == NO_EXPR)
            return NO_EXPR;
        result = flow_step(flow, id)->value;
    }
    return result;
}

static struct symbolic evaluate_call(struct symbols *symbols, const struct step *call)
{
    const struct flow *flow = symbols->flow;
    const function_id id = symbols->transparency ? flow_callee(flow, call) : NO_FUNCTION;
    if (id == NO_FUNCTION || !(symbols->transparency[id] & IS_TRANSPARENT) ||
        id == call->function || flow->functions.at[id].reached_count > MOST_TRANSPARENT_STEPS ||
        symbols->call_depth == MOST_CALL_DEPTH)
        return NO_SYMBOLIC;
    struct inliner inliner = {{pass_argument}, symbols, call, &flow->functions.at[id], false};
    const expr_id result = only_result(flow, inliner.callee);
    if (result == NO_EXPR || flow_expr(flow, result)->type != flow->temps.at[call->result].type)
        return NO_SYMBOLIC;
    symbols->call_depth++;
    const struct symbolic returned = symbolic_value(symbols, id, result);
    symbols->call_depth--;
    const struct symbolic value = symbolic_rewrite(symbols, returned, &inliner.rewriter);
    return inliner.is_opaque ? NO_SYMBOLIC : value;
}

static struct symbolic evaluate_result(struct symbols *symbols, const struct step *step)
{
    const struct ssa_definition seen = symbols->ssa->seen[step->result];
    if (step->kind == STEP_CALL)
        return evaluate_call(symbols, step);
    if (seen.phi != NO_PHI)
        return symbolic_leaf(symbols, SYMBOL_PHI, step->function, seen.phi);
    const uint32_t load = symbols->loads ? symbols->loads[step - symbols->flow->steps.at] : NONE;
    if (load != NONE)
        return symbolic_operation(symbols, OPERATION_LOAD, load, evaluate(symbols, step->address),
                                  SYMBOLIC_ZERO);
    if (seen.store == NO_STEP)
        return step->kind == STEP_ASSIGN ? evaluate(symbols, step->value) : NO_SYMBOLIC;
    const struct symbolic stored = evaluate(symbols, flow_step(symbols->flow, seen.store)->value);
    return symbolic_is_known(stored) ? stored
                                     : symbolic_leaf(symbols, SYMBOL_STORED, seen.store, 0);
}

/* A value is built from those of earlier steps, so one pass does it, however long the chains. */
static void evaluate_temps(struct symbols *symbols, const struct function *function)
{
    const struct flow *flow = symbols->flow;
    for (temp_id temp = function->first_temp; temp < function->first_temp + function->temp_count;
         temp++)
        symbols->temps[temp] = symbolic_leaf(symbols, SYMBOL_TEMP, temp, 0);
    for (step_id id = function->entry; id < function->entry + function->reached_count; id++) {
        const struct step *step = flow_step(flow, id);
        if (step->result == NO_TEMP || flow->temps.at[step->result].definition != id)
            continue;
        const struct symbolic value = evaluate_result(symbols, step);
        if (symbolic_is_known(value))
            symbols->temps[step->result] = value;
    }
}

void symbolic_evaluate(struct symbols *symbols, function_id function)
{
    const struct flow *flow = symbols->flow;
    if (!symbols->temps) {
        symbols->temps = NEW(symbols->pool, struct symbolic, flow->temps.count);
        symbols->is_evaluated = NEW(symbols->pool, bool, flow->functions.count);
    }
    if (symbols->is_evaluated[function])
        return;
    symbols->is_evaluated[function] = true; /* a recursive call sees temporaries that stand alone */
    evaluate_temps(symbols, &flow->functions.at[function]);
}

struct symbolic symbolic_value(struct symbols *symbols, function_id function, expr_id expr)
{
    symbolic_evaluate(symbols, function);
    return evaluate(symbols, expr);
}

bool symbolic_same(struct symbols *symbols, function_id function, expr_id a, expr_id b)
{
    const struct symbolic first = symbolic_value(symbols, function, a);
    return symbolic_equal(symbols, first, symbolic_value(symbols, function, b));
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
