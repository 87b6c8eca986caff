/* Reads what libclang's cursors leave out from its pretty-printed, macro-free source. */
#include "frontend/clang/lower.h"

#include <ctype.h>
#include <string.h>

static const struct form {
    enum CXCursorKind kind;
    const char *opening;
} forms[] = {
    {CXCursor_ForStmt, "for ("},
    {CXCursor_GenericSelectionExpr, "_Generic("},
    {CXCursor_GCCAsmStmt, "asm "},
};

const char *print_declaration(struct lowering *lowering, CXCursor declaration)
{
    CXPrintingPolicy policy = clang_getCursorPrintingPolicy(declaration);
    clang_PrintingPolicy_setProperty(policy, CXPrintingPolicy_Indentation, 0);
    clang_PrintingPolicy_setProperty(policy, CXPrintingPolicy_AnonymousTagLocations, 0);
    const CXString printed = clang_getCursorPrettyPrinted(declaration, policy);
    clang_PrintingPolicy_dispose(policy);
    return take_string(lowering, printed);
}

static bool is_word_character(char character)
{
    return isalnum((unsigned char)character) || character == '_' || character == '$' ||
           character & 0x80;
}

/* Passes one literal, word or other character. */
static const char *after_token(const char *text)
{
    const char first = *text++;
    if (first == '"' || first == '\'') {
        while (*text && *text != first)
            text += 1 + (text[0] == '\\' && text[1]);
        return text + (*text != 0);
    }
    while (is_word_character(first) && is_word_character(*text))
        text++;
    return text;
}

const char *printed_find(const char *text, const char *stops)
{
    uint32_t depth = 0;
    for (; *text; text = after_token(text)) {
        if (!depth && (strchr(stops, *text) || strchr(")]}", *text)))
            break;
        depth += strchr("([{", *text) != NULL;
        depth -= strchr(")]}", *text) != NULL;
    }
    return text;
}

/* The nth cursor of a form is its nth opening in the text. If their numbers differ, which takes a
 * statement inside a type, none is paired. */
static void pair_form(struct lowering *lowering, const struct form *form, struct cursors all)
{
    struct pool *pool = lowering->body.pool;
    struct printed *printed = &lowering->body.printed;
    struct map numbers = {0};
    VEC(uint64_t) keys = {0};
    ids offsets = {0};
    for (uint32_t i = 0; i < all.count; i++)
        if (all.at[i].kind == form->kind && map_get(&numbers, cursor_key(all.at[i])) == NONE)
            map_put(pool, &numbers, cursor_key(all.at[i]), PUSH(pool, keys, cursor_key(all.at[i])));
    const size_t length = strlen(form->opening);
    for (const char *at = printed->text; keys.count && *at; at = after_token(at))
        if (*at == *form->opening && !strncmp(at, form->opening, length)) {
            const char *rest = at + length - 1;
            rest += strncmp(rest, " volatile ", 10) ? 0 : 9;
            rest += strncmp(rest, " goto ", 6) ? 0 : 5;
            rest += *rest == ' ';
            if (*rest == '(')
                PUSH(pool, offsets, (uint32_t)(rest - printed->text));
        }
    for (uint32_t i = 0; keys.count == offsets.count && i < keys.count; i++)
        map_put(pool, &printed->positions, keys.at[i], offsets.at[i]);
}

const char *printed_form(struct lowering *lowering, CXCursor cursor)
{
    struct printed *printed = &lowering->body.printed;
    if (!printed->text) {
        const struct cursors all = descendants(lowering, lowering->body.declaration);
        printed->text = print_declaration(lowering, lowering->body.declaration);
        for (uint32_t i = 0; i < LENGTH(forms); i++)
            pair_form(lowering, &forms[i], all);
    }
    const uint32_t offset = map_get(&printed->positions, cursor_key(cursor));
    return offset == NONE ? NULL : printed->text + offset;
}
