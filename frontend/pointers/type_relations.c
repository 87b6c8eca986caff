/* Relations between types. Recursion here follows their nesting. */
#include "frontend/pointers/type_relations.h"

#include <string.h>

enum { MOST_PREFIX_LEAVES = 256 };

/* A cast of a pointer to one struct, or of a block already taken as one, to another. What lies
 * behind a struct, at `header + 1`, is no pun. */
static void note_cast(struct type_relations *relations, const struct survey *survey, expr_id cast)
{
    const struct flow *flow = relations->flow;
    const type_id to = flow_pointee(flow, cast);
    if (flow_type(flow, to)->kind != TYPE_STRUCT)
        return;
    const expr_id origin = survey_origin(survey, cast);
    const struct step *call = survey_definition(flow, origin);
    type_id from = flow_pointee(flow, origin);
    if (from == flow->void_type && call && call->kind == STEP_CALL)
        from = survey->casts[call->result];
    if (from != NO_TYPE && flow_expr(flow, origin)->kind != EXPR_OFFSET)
        types_note_pun(relations, from, to);
}

void type_relations_init(struct type_relations *relations, struct flow *flow,
                         const struct survey *survey, struct pool *pool)
{
    *relations = (struct type_relations){.flow = flow, .pool = pool};
    for (expr_id id = 0; id < flow->exprs.count; id++)
        if (flow_expr(flow, id)->kind == EXPR_CAST)
            note_cast(relations, survey, id);
}

type_id type_element(const struct flow *flow, type_id type)
{
    while (flow_type(flow, type)->kind == TYPE_ARRAY)
        type = flow_type(flow, type)->target;
    return type;
}

bool type_has_pointers(const struct flow *flow, const struct type *type)
{
    if (type->kind == TYPE_ARRAY)
        return type_has_pointers(flow, flow_type(flow, type->target));
    for (uint32_t i = 0; type_is_record(type) && i < type->count; i++)
        if (type_has_pointers(flow, flow_type(flow, flow->fields.at[type->first + i].type)))
            return true;
    return type->kind == TYPE_POINTER;
}

bool type_is_link(const struct flow *flow, type_id id)
{
    const struct type *type = flow_type(flow, id);
    for (uint32_t i = 0; type->kind == TYPE_STRUCT && i < type->count; i++)
        if (flow_type(flow, flow->fields.at[type->first + i].type)->target != id)
            return false;
    return type->kind == TYPE_STRUCT && type->count > 0;
}

const struct type *type_last_array(const struct flow *flow, const struct type *type)
{
    while (type->kind == TYPE_STRUCT && type->count > 0)
        type = flow_type(flow, flow->fields.at[type->first + type->count - 1].type);
    return type->kind == TYPE_ARRAY ? type : NULL;
}

type_id type_kin(struct type_relations *relations, type_id id)
{
    const struct type *type = flow_type(relations->flow, id);
    uint32_t detail = (uint32_t)type->size;
    if (type->kind == TYPE_POINTER)
        detail = type_kin(relations, type->target);
    else if (type->kind != TYPE_INTEGER)
        return id;
    uint32_t *kin = map_at(relations->pool, &relations->kin, pair_key(type->kind, detail));
    return *kin = *kin != NONE ? *kin : type_is_character(type) ? relations->flow->char_type : id;
}

bool types_alike(struct type_relations *relations, type_id a, type_id b)
{
    const struct type *left = flow_type(relations->flow, a), *right = flow_type(relations->flow, b);
    if (a == b || left->kind != right->kind)
        return a == b;
    if (left->kind == TYPE_ARRAY)
        return (left->length == right->length || !left->length || !right->length) &&
               types_alike(relations, left->target, right->target);
    return left->kind <= TYPE_POINTER && left->size == right->size;
}

bool type_contains(struct type_relations *relations, type_id whole, type_id part)
{
    const struct type *type = flow_type(relations->flow, whole);
    if (type->kind == TYPE_ARRAY)
        return type_contains(relations, type->target, part);
    if (whole == part || !type_is_record(type))
        return type_kin(relations, whole) == type_kin(relations, part);
    uint32_t found = map_get(&relations->containment, pair_key(whole, part));
    if (found == NONE) {
        found = false;
        for (uint32_t i = 0; i < type->count && !found; i++)
            found =
                type_contains(relations, relations->flow->fields.at[type->first + i].type, part);
        map_put(relations->pool, &relations->containment, pair_key(whole, part), found);
    }
    return found;
}

type_id type_array_of(struct type_relations *relations, type_id element, uint64_t length)
{
    length = length < NONE ? length : 0;
    uint32_t *array =
        map_at(relations->pool, &relations->arrays, pair_key(element, (uint32_t)length));
    if (*array == NONE)
        *array = PUSH(relations->flow->pool, relations->flow->types,
                      (struct type){.kind = TYPE_ARRAY,
                                    .name = "",
                                    .size = flow_type(relations->flow, element)->size * length,
                                    .target = element,
                                    .length = length,
                                    .file = NO_FILE});
    return *array;
}

type_id type_with_tail(struct type_relations *relations, type_id header)
{
    struct flow *flow = relations->flow;
    const type_id bytes = type_array_of(relations, flow->char_type, 0);
    const uint64_t size = flow_type(flow, header)->size;
    uint32_t *whole = map_at(relations->pool, &relations->headers, header);
    if (*whole != NONE)
        return *whole;
    const field_id first = flow->fields.count;
    *whole = PUSH(flow->pool, flow->types,
                  (struct type){.kind = TYPE_STRUCT,
                                .name = "",
                                .size = size,
                                .target = NO_TYPE,
                                .first = first,
                                .count = 2,
                                .is_opaque = flow_type(flow, header)->is_opaque,
                                .file = flow_type(flow, header)->file});
    PUSH(flow->pool, flow->fields, (struct field){"", header, *whole, 0, 0, first});
    PUSH(flow->pool, flow->fields, (struct field){"", bytes, *whole, size * 8, 0, first + 1});
    return *whole;
}

void types_note_pun(struct type_relations *relations, type_id a, type_id b)
{
    if (flow_type(relations->flow, a)->kind == TYPE_STRUCT &&
        flow_type(relations->flow, b)->kind == TYPE_STRUCT && !type_contains(relations, a, b) &&
        !type_contains(relations, b, a))
        map_put(relations->pool, &relations->puns, pair_key(MIN(a, b), MAX(a, b)), true);
}

bool types_punned(struct type_relations *relations, type_id a, type_id b)
{
    return map_get(&relations->puns, pair_key(MIN(a, b), MAX(a, b))) != NONE;
}

struct leaves {
    uint32_t count;
    struct field at[MOST_PREFIX_LEAVES]; /* with offsets from the start of the whole */
};

static void list_leaves(const struct flow *flow, struct field field, struct leaves *leaves)
{
    const struct type *type = flow_type(flow, field.type);
    if (type->kind != TYPE_STRUCT && leaves->count < MOST_PREFIX_LEAVES)
        leaves->at[leaves->count++] = field;
    for (uint32_t i = 0; type->kind == TYPE_STRUCT && i < type->count; i++) {
        struct field inner = flow->fields.at[type->first + i];
        inner.bit_offset += field.bit_offset;
        list_leaves(flow, inner, leaves);
    }
}

enum match { DIFFERENT, GENERIC, SAME };

/* Generic code has `void *`, or a pointer to its own kind of node, where its users have theirs. */
static enum match leaves_match(struct type_relations *relations, const struct field *a,
                               const struct field *b, bool has_same_names)
{
    const struct type *left = flow_type(relations->flow, a->type),
                      *right = flow_type(relations->flow, b->type);
    const bool is_namesake = !strcmp(a->name, b->name);
    if (a->bit_offset != b->bit_offset || a->bit_width != b->bit_width ||
        (has_same_names && !is_namesake))
        return DIFFERENT;
    if (left->kind == TYPE_UNION && right->kind == TYPE_UNION)
        return a->type == b->type || (is_namesake && left->size == right->size) ? SAME : DIFFERENT;
    if (left->kind != TYPE_POINTER || right->kind != TYPE_POINTER)
        return types_alike(relations, a->type, b->type) ? SAME : DIFFERENT;
    if (is_namesake || type_kin(relations, a->type) == type_kin(relations, b->type))
        return SAME;
    return left->target == relations->flow->void_type ||
                   right->target == relations->flow->void_type ||
                   (left->target == a->owner && right->target == b->owner)
               ? GENERIC
               : DIFFERENT;
}

uint64_t types_prefix(struct type_relations *relations, type_id a, type_id b, bool has_same_names)
{
    const uint64_t key = pair_key(MIN(a, b), MAX(a, b));
    uint64_t bytes = map_get(&relations->prefixes[has_same_names], key);
    if (bytes != NONE)
        return bytes;
    struct leaves left, right;
    left.count = right.count = 0;
    list_leaves(relations->flow, (struct field){.name = "", .type = a, .owner = NO_TYPE}, &left);
    list_leaves(relations->flow, (struct field){.name = "", .type = b, .owner = NO_TYPE}, &right);
    const uint32_t fewest = MIN(left.count, right.count);
    uint32_t same = 0, strict = NONE;
    for (enum match match; same < fewest && (match = leaves_match(relations, &left.at[same],
                                                                  &right.at[same], has_same_names));
         same++)
        strict = match == GENERIC ? MIN(strict, same) : strict;
    if (same < fewest) /* a generic struct is the whole beginning of its user's */
        same = MIN(same, strict);
    if (same == 0)
        bytes = 0;
    else if (same == MIN(left.count, right.count))
        bytes = MIN(flow_type(relations->flow, a)->size, flow_type(relations->flow, b)->size);
    else
        bytes = (MIN(left.at[same].bit_offset, right.at[same].bit_offset) + 7) / 8;
    bytes = MIN(bytes, NONE - 1);
    map_put(relations->pool, &relations->prefixes[has_same_names], key, (uint32_t)bytes);
    return bytes;
}
