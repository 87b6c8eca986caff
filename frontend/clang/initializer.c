/* Lowers initialisers. libclang gives them as written, so this walks C's "current object"
 * (C17 6.7.9) to find where each value goes. */
#include "frontend/clang/lower.h"

#include <ctype.h>

/* A table with more values than this, none an address, is one store of an unknown value. */
enum { LONGEST_TABLE = 64 };

/* An aggregate that is being filled. */
struct level {
    expr_id address;
    uint64_t next;  /* the element or field that takes the next value */
    bool is_spread; /* over a range of elements that ends at `next` */
};

struct filling {
    struct lowering *lowering;
    struct place place;
    VEC(struct level) levels;
    bool has_gaps;      /* something is left to be zero */
    bool may_overwrite; /* so an earlier value may be where a zero is wanted */
};

static void fill(struct filling *filling, expr_id address, CXCursor initializer);

static const struct type *pointee(const struct filling *filling, expr_id address)
{
    const struct flow *flow = filling->lowering->flow;
    return flow_type(flow, flow_pointee(flow, address));
}

static bool is_aggregate(const struct type *type)
{
    return is_record(type) || type->kind == TYPE_ARRAY;
}

static uint64_t extent(const struct filling *filling, const struct level *level)
{
    const struct type *type = pointee(filling, level->address);
    if (type->kind != TYPE_ARRAY)
        return type->count;
    /* A flexible array takes all that its own braces hold. */
    return type->length || !filling->lowering->is_static ? type->length : UINT64_MAX;
}

/* Passes unnamed bit-fields, which take no value. */
static bool is_full(const struct filling *filling, struct level *level)
{
    const struct type *type = pointee(filling, level->address);
    for (; is_record(type) && level->next < type->count; level->next++) {
        const struct field *field = &filling->lowering->flow->fields.at[type->first + level->next];
        if (*field->name || !field->bit_width)
            break;
    }
    return level->next >= extent(filling, level);
}

/* Moves past the next part of the innermost level, and gives its address. */
static expr_id take_part(struct filling *filling)
{
    struct builder *builder = &filling->lowering->builder;
    struct level *level = &LAST(filling->levels);
    const struct type type = *pointee(filling, level->address);
    const uint64_t position = level->next++;
    if (type.kind == TYPE_ARRAY) {
        const expr_id index = level->is_spread
                                  ? make_unknown(builder, builder->offset_type)
                                  : make_constant(builder, builder->offset_type, (int64_t)position);
        level->is_spread = false;
        return make_index(builder, make_decay(builder, level->address), index);
    }
    const expr_id part = make_field(builder, level->address, type.first + (uint32_t)position);
    if (type.kind == TYPE_UNION) {
        level->next = type.count;
        filling->has_gaps |= pointee(filling, part)->size < type.size ||
                             builder->flow->fields.at[type.first + position].bit_width;
    }
    return part;
}

static void enter(struct filling *filling, expr_id address)
{
    PUSH(filling->lowering->body.pool, filling->levels, (struct level){address, 0, false});
}

static void leave_to(struct filling *filling, uint32_t count)
{
    for (; filling->levels.count > count; filling->levels.count--)
        filling->has_gaps |= !is_full(filling, &LAST(filling->levels));
}

/* The next part in order, or NO_EXPR if the list that began at level `base` has too many values. */
static expr_id next_part(struct filling *filling, uint32_t base)
{
    while (is_full(filling, &LAST(filling->levels))) {
        if (filling->levels.count == base + 1)
            return NO_EXPR;
        filling->levels.count--;
    }
    return take_part(filling);
}

static void store(struct filling *filling, expr_id address, expr_id value, uint32_t flags)
{
    struct builder *builder = &filling->lowering->builder;
    if (!filling->lowering->is_static || filling->may_overwrite ||
        truth_of(builder, value) != TRUTH_FALSE)
        emit_store(builder, address, value, flags, filling->place);
}

static void store_zeros(struct filling *filling, expr_id address)
{
    struct builder *builder = &filling->lowering->builder;
    store(filling, address, make_constant(builder, flow_pointee(builder->flow, address), 0),
          STEP_IMPLICIT);
}

static struct operand lower_entry(struct lowering *lowering, CXCursor cursor)
{
    struct builder *builder = &lowering->builder;
    /* Clang folds more than we do: const variables, and builtins such as strlen. */
    if (lowering->is_static) {
        const type_id type = c_type(lowering, clang_getCursorType(cursor)).id;
        const struct type *plain = flow_type(lowering->flow, type);
        int64_t value;
        if (plain->kind == TYPE_INTEGER && plain->bits <= 64 && evaluate(cursor, &value))
            return rvalue(make_constant(builder, type, value));
    }
    return lower_operand(lowering, cursor);
}

static bool is_string(const struct flow *flow, expr_id address)
{
    const struct expr *expr = flow_expr(flow, address);
    return expr->kind == EXPR_VARIABLE &&
           flow->variables.at[expr->variable].storage == STORAGE_STRING;
}

/* Whether the operand is a value for the whole of the aggregate at `address`. */
static bool fills_whole(const struct filling *filling, expr_id address, struct operand operand)
{
    const struct builder *builder = &filling->lowering->builder;
    const struct flow *flow = builder->flow;
    const struct type *type = pointee(filling, address);
    if (type->kind == TYPE_ARRAY && operand.is_lvalue && is_string(flow, operand.expr))
        return kind_of(builder, type->target) == TYPE_INTEGER;
    return flow_pointee(flow, address) ==
           (operand.is_lvalue ? flow_pointee(flow, operand.expr) : type_of(builder, operand.expr));
}

static void store_operand(struct filling *filling, expr_id address, struct operand operand)
{
    struct lowering *lowering = filling->lowering;
    struct builder *builder = &lowering->builder;
    expr_id value;
    if (pointee(filling, address)->kind != TYPE_ARRAY)
        value = read_operand(lowering, operand);
    else if (operand.is_lvalue && !is_string(lowering->flow, operand.expr))
        value = emit_load(builder, operand.expr, 0, filling->place);
    else
        value = make_unknown(builder, flow_pointee(lowering->flow, address));
    store(filling, address, value, 0);
}

/* Gives one entry of a list to the part at `address`, or if braces are left out to its first part.
 */
static void fill_part(struct filling *filling, expr_id address, CXCursor entry, uint32_t base)
{
    if (entry.kind == CXCursor_InitListExpr) {
        fill(filling, address, entry);
        return;
    }
    const struct operand operand = lower_entry(filling->lowering, entry);
    while (address != NO_EXPR && is_aggregate(pointee(filling, address)) &&
           !fills_whole(filling, address, operand)) {
        enter(filling, address);
        address = next_part(filling, base);
    }
    if (address != NO_EXPR)
        store_operand(filling, address, operand);
}

static char preceding(struct excerpt text)
{
    while (text.at != text.start && isspace((unsigned char)text.at[-1]))
        text.at--;
    if (text.at == text.start)
        return 0;
    return text.at[-1];
}

/* Whether the index `second` ends a range, as in [1 ... 2], and is not the next in [1][2]. */
static bool ends_range(struct filling *filling, CXCursor second)
{
    struct lowering *lowering = filling->lowering;
    if (!clang_isExpression(second.kind))
        return false;
    const type_id element = pointee(filling, LAST(filling->levels).address)->target;
    if (kind_of(&lowering->builder, element) != TYPE_ARRAY)
        return true;
    const CXSourceLocation start = clang_getRangeStart(clang_getCursorExtent(second));
    const char spelled = preceding(excerpt_at(lowering, start, true));
    return spelled == '.' ||
           (spelled != '[' && preceding(excerpt_at(lowering, start, false)) == '.');
}

/* Points the innermost level at what the designators from `*at` on name. False if they are bad. */
static bool follow_designator(struct filling *filling, struct cursors parts, uint32_t *at)
{
    const CXCursor designator = parts.at[(*at)++];
    struct level *level = &LAST(filling->levels);
    const struct type type = *pointee(filling, level->address);
    int64_t first, last;
    if (designator.kind == CXCursor_MemberRef) {
        const field_id field = field_of(filling->lowering, clang_getCursorReferenced(designator));
        if (!is_record(&type) || field < type.first || field - type.first >= type.count)
            return false;
        first = last = field - type.first;
    } else if (type.kind == TYPE_ARRAY && evaluate(designator, &first)) {
        last = first;
        if (*at + 1 < parts.count && ends_range(filling, parts.at[*at]))
            evaluate(parts.at[(*at)++], &last);
    } else {
        return false;
    }
    is_full(filling, level);
    filling->may_overwrite |= (uint64_t)first < level->next;
    filling->has_gaps |=
        first != last || (type.kind != TYPE_UNION && (uint64_t)first != level->next);
    level->next = (uint64_t)last;
    level->is_spread = first != last;
    return true;
}

static expr_id designated_part(struct filling *filling, struct cursors parts, uint32_t base)
{
    leave_to(filling, base + 1);
    for (uint32_t at = 0; follow_designator(filling, parts, &at);) {
        const expr_id part = take_part(filling);
        if (at + 1 == parts.count)
            return part;
        enter(filling, part);
    }
    return NO_EXPR;
}

static bool is_designated(CXCursor entry)
{
    return entry.kind == CXCursor_UnexposedExpr && clang_getCursorType(entry).kind == CXType_Void;
}

static void fill_aggregate(struct filling *filling, expr_id address, struct cursors entries)
{
    struct lowering *lowering = filling->lowering;
    const uint32_t base = filling->levels.count;
    if (filling->may_overwrite)
        store_zeros(filling, address);
    enter(filling, address);
    const uint32_t operands = operands_begin(&lowering->builder);
    for (uint32_t i = 0; i < entries.count; i++) {
        if (!lowering->is_static)
            operands_next(&lowering->builder);
        CXCursor entry = entries.at[i];
        const struct cursors parts =
            is_designated(entry) ? children(lowering, entry) : (struct cursors){0};
        const expr_id part =
            parts.count > 1 ? designated_part(filling, parts, base) : next_part(filling, base);
        if (parts.count > 1)
            entry = parts.at[parts.count - 1];
        if (part != NO_EXPR)
            fill_part(filling, part, entry, base);
        else if (parts.count > 1)
            approximate(lowering, APPROXIMATE_CONSTRUCT, filling->place,
                        "a designated initialiser was not understood, and is left out");
    }
    if (filling->may_overwrite) /* then the stores must keep their order */
        lowering->builder.graph.marks.count = operands + 1;
    operands_end(&lowering->builder, operands);
    leave_to(filling, base);
}

/* `char s[] = {"text"}` has braces that belong to no level. */
static bool is_braced_string(struct filling *filling, expr_id address, struct cursors entries)
{
    const struct type *type = pointee(filling, address);
    CXCursor first = entries.at[0];
    if (type->kind != TYPE_ARRAY ||
        kind_of(&filling->lowering->builder, type->target) != TYPE_INTEGER)
        return false;
    while (first.kind == CXCursor_ParenExpr)
        first = last_child(first);
    return first.kind == CXCursor_StringLiteral;
}

static void fill_vector(struct filling *filling, expr_id address, struct cursors entries)
{
    store_zeros(filling, address);
    for (uint32_t i = 0; i < entries.count; i++)
        store(filling, address, lower_value(filling->lowering, entries.at[i]), STEP_PARTIAL);
}

static void fill(struct filling *filling, expr_id address, CXCursor initializer)
{
    struct lowering *lowering = filling->lowering;
    descend(lowering);
    if (initializer.kind != CXCursor_InitListExpr) {
        store_operand(filling, address, lower_entry(lowering, initializer));
        return;
    }
    const struct cursors entries = children(lowering, initializer);
    const struct type type = *pointee(filling, address);
    if (!entries.count)
        store_zeros(filling, address);
    else if (is_aggregate(&type) && !is_braced_string(filling, address, entries))
        fill_aggregate(filling, address, entries);
    else if (type.kind == TYPE_OPAQUE && entries.count > 1)
        fill_vector(filling, address, entries);
    else
        fill(filling, address, entries.at[0]);
}

static bool is_plain_data(const struct builder *builder, step_id first)
{
    for (step_id id = first; id < builder->graph.steps.count; id++) {
        const struct step *step = &builder->graph.steps.at[id].step;
        if (step->kind != STEP_STORE)
            return false;
        const struct expr *value = flow_expr(builder->flow, step->value);
        while (value->kind == EXPR_CAST || value->kind == EXPR_UNARY)
            value = flow_expr(builder->flow, value->left);
        if (value->kind != EXPR_CONSTANT && value->kind != EXPR_UNKNOWN)
            return false;
    }
    return true;
}

/* Whether a static array is long and too narrow for addresses, so that it need not be read. */
static bool is_bulk_data(const struct lowering *lowering, type_id id, CXCursor initializer)
{
    const struct flow *flow = lowering->flow;
    const struct type *type = flow_type(flow, id);
    const uint64_t size = type->size;
    while (type->kind == TYPE_ARRAY)
        type = flow_type(flow, type->target);
    return lowering->body.function == NO_FUNCTION && initializer.kind == CXCursor_InitListExpr &&
           type->kind == TYPE_INTEGER && type->size < flow->pointer_size &&
           size > type->size * LONGEST_TABLE;
}

void lower_initializer(struct lowering *lowering, expr_id address, CXCursor initializer,
                       struct place place)
{
    struct builder *builder = &lowering->builder;
    struct filling filling = {.lowering = lowering, .place = place};
    const type_id type = flow_pointee(lowering->flow, address);
    const step_id before = builder->graph.current, first = builder->graph.steps.count;
    const bool is_bulk = is_bulk_data(lowering, type, initializer) &&
                         children(lowering, initializer).count > LONGEST_TABLE;
    const bool is_cleared = !lowering->is_static && initializer.kind == CXCursor_InitListExpr;
    if (is_cleared)
        store_zeros(&filling, address);
    if (!is_bulk)
        fill(&filling, address, initializer);
    if (is_bulk ||
        (builder->graph.steps.count - first > LONGEST_TABLE && is_plain_data(builder, first))) {
        retract(builder, first, before);
        emit_store(builder, address, make_unknown(builder, type), 0, place);
    } else if (is_cleared && !filling.has_gaps) {
        builder->graph.steps.at[first] = (struct draft){new_step(STEP_SKIP, 0, place),
                                                        builder->graph.steps.at[first].rank, true};
    }
}
