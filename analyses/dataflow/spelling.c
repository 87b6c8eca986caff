/* Writes the expressions of a flow as C, with each temporary as the load that set it. */
#include "analyses/dataflow/spelling.h"

#include <string.h>

enum { MOST_OPERANDS = 12, MOST_DEPTH = 24, MOST_LENIENT_NODES = 48 };

static const char *const OPERATORS[] = {"-", "~", "!", "+",  "-",  "*", "/",  "%", "<<", ">>",
                                        "&", "|", "^", "==", "!=", "<", "<=", ">", ">="};

/* Where a value stands, which decides on its parentheses. */
enum position { ALONE, OPERAND, BEFORE_POSTFIX };

static const char *write_value(struct speller *speller, expr_id id, uint32_t depth,
                               enum position position);
static const char *write_place(struct speller *speller, expr_id id, uint32_t depth,
                               enum position position);

static const char *give_up(struct speller *speller)
{
    speller->is_unfit |= !speller->is_lenient;
    return "(...)";
}

static const char *prefixed(struct speller *speller, const char *prefix, const char *operand,
                            enum position position)
{
    return pool_format(speller->pool, position == BEFORE_POSTFIX ? "(%s%s)" : "%s%s", prefix,
                       operand);
}

static const char *write_field(struct speller *speller, const struct expr *expr, uint32_t depth)
{
    const struct flow *flow = speller->flow;
    const char *name = flow->fields.at[expr->field].name;
    expr_id record = expr->left;
    while (flow_expr(flow, record)->kind == EXPR_FIELD &&
           !*flow->fields.at[flow_expr(flow, record)->field].name)
        record = flow_expr(flow, record)->left;
    const enum expr_kind kind = flow_expr(flow, record)->kind;
    if (!*name)
        return write_place(speller, record, depth, BEFORE_POSTFIX);
    if (kind == EXPR_VARIABLE || kind == EXPR_FIELD || kind == EXPR_INDEX)
        return pool_format(speller->pool, "%s.%s",
                           write_place(speller, record, depth, BEFORE_POSTFIX), name);
    return pool_format(speller->pool, "%s->%s", write_value(speller, record, depth, BEFORE_POSTFIX),
                       name);
}

static const char *write_place(struct speller *speller, expr_id id, uint32_t depth,
                               enum position position)
{
    const struct expr *expr = flow_expr(speller->flow, id);
    switch (expr->kind) {
    case EXPR_VARIABLE: {
        const struct variable *variable = &speller->flow->variables.at[expr->variable];
        PUSH(speller->pool, speller->variables, expr->variable);
        if (variable->storage == STORAGE_STRING && speller->is_lenient)
            return "\"...\"";
        return *variable->name && variable->storage != STORAGE_STRING ? variable->name
                                                                      : give_up(speller);
    }
    case EXPR_FIELD:
        return write_field(speller, expr, depth);
    case EXPR_INDEX: {
        const char *array = write_value(speller, expr->left, depth, BEFORE_POSTFIX);
        return pool_format(speller->pool, "%s[%s]", array,
                           write_value(speller, expr->right, depth, ALONE));
    }
    default:
        return prefixed(speller, "*", write_value(speller, id, depth, OPERAND), position);
    }
}

/* The flow has `p - n` as the sum of `p` and `-n`. */
static const char *write_count(struct speller *speller, expr_id id, uint32_t depth,
                               const char **sign)
{
    const struct expr *count = flow_expr(speller->flow, flow_strip_casts(speller->flow, id));
    const bool is_negated = count->kind == EXPR_UNARY && count->op == OP_NEGATE;
    const char *text = write_value(speller, is_negated ? count->left : id, depth, OPERAND);
    const bool is_negative = !is_negated && *text == '-';
    *sign = is_negated || is_negative ? "-" : "+";
    return text + is_negative;
}

static const char *write_operation(struct speller *speller, const struct expr *expr, uint32_t depth,
                                   enum position position)
{
    const char *left = write_value(speller, expr->left, depth, OPERAND),
               *sign = expr->kind == EXPR_OFFSET ? "+" : OPERATORS[expr->op];
    if (expr->kind == EXPR_UNARY)
        return pool_format(speller->pool, position == ALONE ? "%s%s" : "(%s%s)", sign, left);
    const char *right = expr->kind == EXPR_OFFSET && speller->is_lenient
                            ? write_count(speller, expr->right, depth, &sign)
                            : write_value(speller, expr->right, depth, OPERAND);
    return pool_format(speller->pool, position == ALONE ? "%s %s %s" : "(%s %s %s)", left, sign,
                       right);
}

/* A pointer that is converted and then followed or moved was cast in the source too. */
static const char *write_cast(struct speller *speller, const struct expr *expr, uint32_t depth,
                              enum position position)
{
    static const char STARS[] = "****";
    const struct flow *flow = speller->flow;
    const struct type *type = flow_type(flow, expr->type);
    const bool is_change = type->target != flow_pointee(flow, expr->left);
    int stars = 0;
    PUSH(speller->pool, speller->variables, expr->type);
    for (; type->kind == TYPE_POINTER && STARS[stars]; stars++)
        type = flow_type(flow, type->target);
    if (!speller->is_lenient || position == ALONE || !stars || !is_change || !*type->name ||
        strchr(type->name, '{'))
        return write_value(speller, expr->left, depth, position);
    const char *cast = pool_format(speller->pool, "(%s %.*s)", type->name, stars, STARS);
    const char *operand = write_value(speller, flow_strip_casts(flow, expr->left), depth, OPERAND);
    return prefixed(speller, cast, operand, position);
}

static const char *write_temp(struct speller *speller, temp_id temp, uint32_t depth,
                              enum position position)
{
    const step_id id = speller->flow->temps.at[temp].definition;
    if (id == NO_STEP)
        return give_up(speller);
    const struct step *step = flow_step(speller->flow, id);
    if (step->kind == STEP_LOAD) {
        PUSH(speller->pool, speller->loads, id);
        return write_place(speller, step->address, depth, position);
    }
    if (speller->is_lenient && step->kind == STEP_ASSIGN)
        return write_value(speller, step->value, depth, position);
    if (speller->is_lenient && step->kind == STEP_CALL)
        return pool_format(speller->pool, "%s(%s)",
                           write_value(speller, flow_strip_casts(speller->flow, step->value), depth,
                                       BEFORE_POSTFIX),
                           step->argument_count ? "..." : "");
    return give_up(speller);
}

static const char *write_value(struct speller *speller, expr_id id, uint32_t depth,
                               enum position position)
{
    const struct flow *flow = speller->flow;
    const struct expr *expr = flow_expr(flow, id);
    if (speller->is_unfit || depth++ == MOST_DEPTH ||
        (speller->is_lenient ? speller->length++ > MOST_LENIENT_NODES
                             : speller->loads.count > MOST_OPERANDS))
        return give_up(speller);
    switch (expr->kind) {
    case EXPR_CONSTANT:
        if (flow_type(flow, expr->type)->kind == TYPE_OPAQUE && expr->value != 0)
            return give_up(speller);
        return pool_format(speller->pool, "%lld", (long long)expr->value);
    case EXPR_CAST:
        return write_cast(speller, expr, depth, position);
    case EXPR_DECAY:
        return write_place(speller, expr->left, depth, position);
    case EXPR_VARIABLE:
    case EXPR_FIELD:
    case EXPR_INDEX:
        return prefixed(speller, "&", write_place(speller, id, depth, OPERAND), position);
    case EXPR_OFFSET:
    case EXPR_UNARY:
    case EXPR_BINARY:
        return write_operation(speller, expr, depth, position);
    case EXPR_TEMP:
        return write_temp(speller, expr->temp, depth, position);
    case EXPR_FUNCTION:
        return speller->is_lenient ? flow->functions.at[expr->function].name : give_up(speller);
    default:
        return give_up(speller);
    }
}

static void begin(struct speller *speller)
{
    speller->loads.count = speller->variables.count = speller->length = 0;
    speller->is_unfit = false;
}

const char *spell_value(struct speller *speller, expr_id value)
{
    begin(speller);
    return write_value(speller, value, 0, ALONE);
}

const char *spell_place(struct speller *speller, expr_id address)
{
    begin(speller);
    return write_place(speller, address, 0, ALONE);
}

const char *spell_type(struct speller *speller, type_id id)
{
    const struct type *type = flow_type(speller->flow, id);
    const char *declarator = "";
    for (; !*type->name &&
           (type->kind == TYPE_POINTER || type->kind == TYPE_ARRAY || type->kind == TYPE_FUNCTION);
         type = flow_type(speller->flow, type->target)) {
        if (type->kind == TYPE_POINTER)
            declarator = pool_format(speller->pool, "*%s", declarator);
        else
            declarator = pool_format(speller->pool, *declarator == '*' ? "(%s)%s" : "%s%s",
                                     declarator, type->kind == TYPE_ARRAY ? "[]" : "()");
    }
    return pool_format(speller->pool, "%s%s%s", *type->name ? type->name : "(unnamed)",
                       *declarator ? " " : "", declarator);
}
