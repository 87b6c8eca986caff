/* Lowers sizeof and _Alignof, and finds which type a sizeof measures. */
#include "frontend/clang/lower.h"

#include <ctype.h>
#include <string.h>

enum { LONGEST_OPERAND = 64 };

/* libclang has no cursor for a basic type, so the common ones are known by how they are written. */
static const struct {
    const char *written, *name;
    uint64_t size; /* 0 for that of a pointer */
    enum type_kind kind;
    bool is_signed;
} basic_types[] = {
    {"short", "short", 2, TYPE_INTEGER, true},
    {"long", "long", 0, TYPE_INTEGER, true},
    {"longlong", "long long", 8, TYPE_INTEGER, true},
    {"unsignedchar", "unsigned char", 1, TYPE_INTEGER, false},
    {"unsignedshort", "unsigned short", 2, TYPE_INTEGER, false},
    {"unsigned", "unsigned int", 4, TYPE_INTEGER, false},
    {"unsignedint", "unsigned int", 4, TYPE_INTEGER, false},
    {"unsignedlong", "unsigned long", 0, TYPE_INTEGER, false},
    {"unsignedlonglong", "unsigned long long", 8, TYPE_INTEGER, false},
    {"float", "float", 4, TYPE_OPAQUE, false},
    {"double", "double", 8, TYPE_OPAQUE, false},
};

static type_id basic_type(struct lowering *lowering, const char *written)
{
    const struct flow *flow = lowering->flow;
    const type_id built_in[] = {flow->void_type, flow->char_type, flow->int_type};
    for (uint32_t i = 0; i < LENGTH(built_in); i++)
        if (!strcmp(written, flow_type(flow, built_in[i])->name))
            return built_in[i];
    for (uint32_t i = 0; i < LENGTH(basic_types); i++) {
        if (strcmp(written, basic_types[i].written) != 0)
            continue;
        struct type type = {.kind = basic_types[i].kind,
                            .name = basic_types[i].name,
                            .size = basic_types[i].size ? basic_types[i].size : flow->pointer_size,
                            .is_signed = basic_types[i].is_signed};
        type.bits = type.kind == TYPE_INTEGER ? (uint16_t)(type.size * 8) : 0;
        return type_scalar(&lowering->builder.types, type);
    }
    return NO_TYPE;
}

/* The type in `sizeof(words * *)`, where `named` is what the words refer to, if anything. */
static type_id written_type(struct lowering *lowering, CXCursor cursor, type_id named)
{
    const struct excerpt text = excerpt_at(lowering, clang_getCursorLocation(cursor), true);
    char words[LONGEST_OPERAND] = {0};
    uint32_t length = 0, stars = 0;
    const char *at = text.at;
    for (; at != text.end && *at != ')' && length + 1 < sizeof words; at++) {
        stars += *at == '*';
        if (*at != '*' && !isspace((unsigned char)*at))
            words[length++] = *at;
    }
    const size_t opening = strlen("sizeof(");
    if (at == text.end || *at != ')' || strncmp(words, "sizeof(", opening) != 0 ||
        strpbrk(words + opening, "(["))
        return NO_TYPE;
    type_id type = named != NO_TYPE ? named : basic_type(lowering, words + opening);
    for (; type != NO_TYPE && stars > 0; stars--)
        type = type_pointer(&lowering->builder.types, type, false);
    return type;
}

static type_id measured_type(struct lowering *lowering, CXCursor cursor, uint64_t size)
{
    const struct flow *flow = lowering->flow;
    const CXCursor inner = last_child(cursor);
    const bool is_named = inner.kind == CXCursor_TypeRef;
    type_id type = NO_TYPE;
    if (is_named || clang_isExpression(inner.kind))
        type = c_type(lowering, clang_getCursorType(inner)).id;
    if (type == NO_TYPE || (is_named && size == flow->pointer_size))
        type = written_type(lowering, cursor, type);
    return type != NO_TYPE && flow_type(flow, type)->size == size ? type : NO_TYPE;
}

expr_id lower_size(struct lowering *lowering, CXCursor cursor)
{
    struct builder *builder = &lowering->builder;
    const type_id type = value_type(lowering, cursor);
    int64_t size;
    if (!evaluate(cursor, &size)) {
        const expr_id bounds = lower_bounds(lowering, cursor, clang_getNullCursor());
        return bounds == NO_EXPR ? make_unknown(builder, type) : make_cast(builder, bounds, type);
    }
    const type_id measured = measured_type(lowering, cursor, (uint64_t)size);
    const expr_id constant = make_constant(builder, type, size);
    lowering->flow->exprs.at[constant].measured = measured;
    return constant;
}
