/* Finds the arm that a _Generic selects, which libclang does not tell. */
#include "frontend/clang/lower.h"

#include <string.h>

struct generic {
    struct cursors arms;
    bool *is_possible;
    uint32_t possible_count;
};

static void exclude(struct generic *generic, uint32_t arm)
{
    if (generic->is_possible[arm] && generic->possible_count > 1) {
        generic->is_possible[arm] = false;
        generic->possible_count--;
    }
}

static bool is_keyword(const char *word, size_t length)
{
    static const char *const keywords[] = {
        "void",     "char",       "short",    "int",      "long",     "float",
        "double",   "signed",     "unsigned", "_Bool",    "bool",     "_Complex",
        "__int128", "__float128", "const",    "volatile", "restrict", "_Float16",
    };
    for (uint32_t i = 0; i < LENGTH(keywords); i++)
        if (!strncmp(keywords[i], word, length) && !keywords[i][length])
            return true;
    return false;
}

static const char *spelling(struct lowering *lowering, CXType type)
{
    return take_string(lowering, clang_getTypeSpelling(type));
}

static bool has_local_typedef(struct lowering *lowering, const char *name)
{
    const struct cursors all = descendants(lowering, lowering->body.declaration);
    for (uint32_t i = 0; i < all.count; i++)
        if (all.at[i].kind == CXCursor_TypedefDecl &&
            !strcmp(name, take_string(lowering, clang_getCursorSpelling(all.at[i]))))
            return true;
    return false;
}

/* Whether an association's type, as printed, is `actual`. Only `[const] name *...` is examined. */
static enum truth matches(struct lowering *lowering, const char *written, CXType actual)
{
    if (!strcmp(written, spelling(lowering, actual)))
        return TRUTH_TRUE;
    size_t length = strlen(written);
    if (strpbrk(written, "([") || !length)
        return TRUTH_UNKNOWN;
    for (; length && written[length - 1] == '*'; length--) {
        if (actual.kind != CXType_Pointer)
            return TRUTH_FALSE;
        actual = clang_getPointeeType(actual);
    }
    const char *word = written + (strncmp(written, "const ", 6) ? 0 : 6);
    const size_t size = strcspn(word, " ");
    /* An enum is compatible with an integer type, and we cannot see which. */
    if (actual.kind == CXType_Enum || strstr(written, "enum "))
        return TRUTH_UNKNOWN;
    if (!strncmp(word, "struct ", 7) || !strncmp(word, "union ", 6) || is_keyword(word, size))
        return strstr(written, "volatile") ? TRUTH_UNKNOWN : TRUTH_FALSE;
    const char *name = pool_format(lowering->body.pool, "%.*s", (int)size, word);
    const CXCursor declaration = top_level_named(lowering, name);
    if (declaration.kind != CXCursor_TypedefDecl || word + size + 1 < written + length ||
        has_local_typedef(lowering, name))
        return TRUTH_UNKNOWN;
    const CXType named = clang_getCanonicalType(clang_getCursorType(declaration));
    const struct c_type wanted = c_type(lowering, named), given = c_type(lowering, actual);
    if (wanted.id != given.id)
        return strchr(spelling(lowering, named), '(') ? TRUTH_UNKNOWN : TRUTH_FALSE;
    if ((wanted.is_const || word != written) != given.is_const)
        return TRUTH_FALSE;
    return clang_equalTypes(clang_getUnqualifiedType(named), clang_getUnqualifiedType(actual)) &&
                   !clang_isVolatileQualifiedType(named) && !clang_isVolatileQualifiedType(actual)
               ? TRUTH_TRUE
               : TRUTH_UNKNOWN;
}

static void exclude_by_name(struct lowering *lowering, CXCursor cursor, CXType actual,
                            struct generic *generic)
{
    const char *at = printed_form(lowering, cursor);
    at = at ? printed_find(at + 1, ",") : "";
    for (uint32_t arm = 0; arm < generic->arms.count && *at == ','; arm++) {
        const char *start = at + 1 + strspn(at + 1, " "), *colon = printed_find(start, ":");
        const char *written = pool_format(lowering->body.pool, "%.*s", (int)(colon - start), start);
        at = printed_find(colon, ",");
        if (!generic->is_possible[arm] || !strcmp(written, "default"))
            continue;
        const enum truth truth = matches(lowering, written, actual);
        for (uint32_t other = 0; other < generic->arms.count; other++)
            if (truth == (other == arm ? TRUTH_FALSE : TRUTH_TRUE))
                exclude(generic, other);
    }
}

/* Any of the possible arms. They all have one type, and if one is an lvalue each is made one. */
static struct operand lower_any(struct lowering *lowering, CXCursor cursor,
                                const struct generic *generic)
{
    struct builder *builder = &lowering->builder;
    const struct place place = place_of(lowering, cursor);
    const type_id type = c_type(lowering, clang_getCursorType(cursor)).id;
    const bool is_void = type == lowering->flow->void_type;
    const temp_id address = new_temp(builder, type_pointer(&builder->types, type, false));
    const step_id fork = emit(builder, new_step(STEP_SKIP, 0, place)), after = new_label(builder);
    approximate(lowering, APPROXIMATE_CONSTRUCT, place,
                "this _Generic is taken to select any of several arms");
    for (uint32_t arm = 0; arm < generic->arms.count; arm++) {
        if (!generic->is_possible[arm])
            continue;
        builder->graph.current = fork;
        const struct operand operand = lower_operand(lowering, generic->arms.at[arm]);
        emit_assign(builder, address,
                    is_void ? make_int(builder, 0) : operand_address(lowering, operand));
        jump_to(builder, after);
    }
    enter_label(builder, after);
    return lvalue(make_temp(builder, address), cursor);
}

struct operand lower_generic(struct lowering *lowering, CXCursor cursor)
{
    const struct cursors parts = children(lowering, cursor);
    if (parts.count < 2)
        return parts.count ? lower_operand(lowering, parts.at[0])
                           : rvalue(lower_unknown(lowering, cursor));
    struct generic generic = {{parts.at + 1, parts.count - 1},
                              NEW(lowering->body.pool, bool, parts.count),
                              parts.count - 1};
    memset(generic.is_possible, true, generic.arms.count);
    for (uint32_t arm = 0; arm < generic.arms.count; arm++)
        if (!clang_equalTypes(clang_getCursorType(generic.arms.at[arm]),
                              clang_getCursorType(cursor)))
            exclude(&generic, arm);
    const CXType actual =
        clang_getUnqualifiedType(clang_getCanonicalType(clang_getCursorType(parts.at[0])));
    /* An array here is a parameter, whose real type libclang hides. */
    if (generic.possible_count > 1 &&
        c_type(lowering, actual).id == adjusted_type(lowering, actual))
        exclude_by_name(lowering, cursor, actual, &generic);
    if (generic.possible_count > 1)
        return lower_any(lowering, cursor, &generic);
    uint32_t chosen = 0;
    while (!generic.is_possible[chosen])
        chosen++;
    return lower_operand(lowering, generic.arms.at[chosen]);
}
