/* Reads the attributes of declarations, which libclang exposes only as tokens and text. */
#include "frontend/clang/lower.h"

#include <string.h>

static const struct {
    const char *name;
    uint32_t flags;
} known[] = {
    {"_Noreturn", ATTRIBUTE_NORETURN},
    {"alias", ATTRIBUTE_ALIAS},
    {"artificial", ATTRIBUTE_ARTIFICIAL},
    {"cleanup", ATTRIBUTE_CLEANUP},
    {"constructor", ATTRIBUTE_CONSTRUCTOR},
    {"destructor", ATTRIBUTE_DESTRUCTOR},
    {"gnu_inline", ATTRIBUTE_GNU_INLINE},
    {"ifunc", ATTRIBUTE_INDIRECT},
    {"noreturn", ATTRIBUTE_NORETURN},
    {"overloadable", ATTRIBUTE_OVERLOADABLE},
    {"section", ATTRIBUTE_SECTION},
    {"weak", ATTRIBUTE_WEAK},
    {"weakref", ATTRIBUTE_ALIAS},
    {"used", ATTRIBUTE_USED},
    {"retain", ATTRIBUTE_USED},
    {"interrupt", ATTRIBUTE_USED},
    {"signal", ATTRIBUTE_USED},
};

static uint32_t flags_named(const char *name)
{
    size_t length = strlen(name);
    if (length > 4 && !strncmp(name, "__", 2) && !strcmp(name + length - 2, "__")) {
        name += 2;
        length -= 4;
    }
    for (uint32_t i = 0; i < LENGTH(known); i++)
        if (!strncmp(known[i].name, name, length) && !known[i].name[length])
            return known[i].flags;
    return 0;
}

/* For attributes written as [[gnu::name]], whose first token is not the name. */
static uint32_t scoped_flags(struct lowering *lowering, CXCursor declaration)
{
    const char *text = print_declaration(lowering, declaration);
    const size_t length = (size_t)(printed_find(text, "{=") - text);
    uint32_t flags = 0;
    for (uint32_t i = 0; i < LENGTH(known); i++) {
        const char *scoped = pool_format(lowering->body.pool, "[[gnu::%s", known[i].name);
        const char *found = memmem(text, length, scoped, strlen(scoped));
        if (found && strchr("(]", found[strlen(scoped)]))
            flags |= known[i].flags;
    }
    return flags;
}

struct attributes attributes_of(struct lowering *lowering, CXCursor declaration)
{
    struct attributes attributes = {0};
    if (!clang_Cursor_hasAttrs(declaration))
        return attributes;
    const struct cursors all = children(lowering, declaration);
    for (uint32_t i = 0; i < all.count && clang_isAttribute(all.at[i].kind); i++) {
        if (all.at[i].kind == CXCursor_AsmLabelAttr)
            attributes.label = take_string(lowering, clang_getCursorSpelling(all.at[i]));
        if (all.at[i].kind != CXCursor_UnexposedAttr)
            continue;
        const char *token = first_token(lowering, all.at[i]);
        const bool is_scoped = !strcmp(token, "gnu") || !strcmp(token, "__gnu__");
        attributes.flags |= is_scoped ? scoped_flags(lowering, declaration) : flags_named(token);
    }
    return attributes;
}

/* The argument in `((name(argument)))` or `[[gnu::name(argument)]]`, without quotes. */
static const char *argument_of(struct pool *pool, const char *text, const char *name)
{
    const size_t length = strlen(name);
    const char *argument = NULL;
    /* The last one counts: an initialiser, which may hold declarations, is printed first. */
    for (const char *at = strstr(text, name); at; at = strstr(at + length, name)) {
        if (at == text || !strchr("(:", at[-1]) || at[length] != '(')
            continue;
        const char *start = at + length + 1 + (at[length + 1] == '"');
        const int size = (int)strcspn(start, "\")");
        argument = size ? pool_format(pool, "%.*s", size, start) : argument;
    }
    return argument;
}

const char *attribute_argument(struct lowering *lowering, CXCursor declaration,
                               enum attribute attribute)
{
    const char *text = print_declaration(lowering, declaration);
    const char *argument = NULL;
    for (uint32_t i = 0; i < LENGTH(known) && !argument; i++)
        if (known[i].flags == attribute)
            argument = argument_of(lowering->body.pool, text, known[i].name);
    return argument;
}
