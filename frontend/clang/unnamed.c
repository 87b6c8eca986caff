/* Makes the variables that have no declaration: string literals, compound literals and spills. */
#include "frontend/clang/lower.h"

#include <ctype.h>
#include <string.h>

expr_id unnamed_variable(struct lowering *lowering, type_id type, struct place place)
{
    struct flow *flow = lowering->flow;
    const variable_id variable =
        PUSH(flow->pool, flow->variables,
             (struct variable){.name = "",
                               .type = type,
                               .storage = lowering->is_static ? STORAGE_STATIC : STORAGE_AUTOMATIC,
                               .function = lowering->body.function,
                               .place = place,
                               .declared_in = place.file,
                               .is_defined = true});
    const expr_id address = make_variable(&lowering->builder, variable, type);
    if (!lowering->is_static)
        emit_declare(&lowering->builder, address, place);
    return address;
}

static uint32_t read_digits(const char **text, uint32_t base, uint32_t most)
{
    static const char digits[] = "0123456789abcdef";
    uint32_t value = 0;
    for (; most > 0; most--, ++*text) {
        const char *digit = memchr(digits, tolower((unsigned char)**text), base);
        if (!digit)
            break;
        value = value * base + (uint32_t)(digit - digits);
    }
    return value;
}

/* Reads what follows a backslash. A wide character that fits no byte becomes a question mark. */
static char read_escape(const char **text)
{
    static const char letters[] = "abfnrtv", meanings[] = "\a\b\f\n\r\t\v";
    const char first = **text;
    uint32_t code;
    if (isdigit((unsigned char)first)) {
        code = read_digits(text, 8, 3);
    } else if (first == 'x' || first == 'u' || first == 'U') {
        ++*text;
        code = read_digits(text, 16, first == 'u' ? 4 : 8);
    } else {
        const char *letter = memchr(letters, *(*text)++, sizeof letters - 1);
        code = (unsigned char)(letter ? meanings[letter - letters] : first);
    }
    return (char)(code > UINT8_MAX ? '?' : code);
}

/* libclang spells a literal with its pieces joined and its escapes in a normal form. */
static const char *literal_bytes(struct pool *pool, const char *spelling)
{
    char *const bytes = pool_alloc(pool, strlen(spelling) + 1, 1);
    char *out = bytes;
    for (const char *at = strchrnul(spelling, '"'); *at;) {
        const char character = *at++;
        if (character == '\\' && *at)
            *out++ = read_escape(&at);
        else if (character != '"')
            *out++ = character;
    }
    return bytes;
}

expr_id string_address(struct lowering *lowering, CXCursor literal)
{
    struct flow *flow = lowering->flow;
    const char *spelling = take_string(lowering, clang_getCursorSpelling(literal));
    const type_id type = c_type(lowering, clang_getCursorType(literal)).id;
    const uint32_t number = intern(lowering->pool, &lowering->literals, spelling, strlen(spelling));
    const uint64_t key = pair_key(number, type);
    variable_id variable = map_get(&lowering->literal_variables, key);
    if (variable == NO_VARIABLE) {
        variable = PUSH(flow->pool, flow->variables,
                        (struct variable){.name = literal_bytes(flow->pool, spelling),
                                          .type = type,
                                          .storage = STORAGE_STRING,
                                          .function = NO_FUNCTION,
                                          .place = place_of(lowering, literal),
                                          .declared_in = place_of(lowering, literal).file,
                                          .is_defined = true});
        map_put(lowering->pool, &lowering->literal_variables, key, variable);
    }
    return make_variable(&lowering->builder, variable, type);
}
