/* Turns any bytes into valid UTF-8 that cannot steer a terminal. */
#include "cli/unicode.h"

#include <stdio.h>

struct range {
    uint32_t first, last;
};

/* Each ascends, and ends with a range above all characters. */
static const struct range INVISIBLE[] = {
    {0x0, 0x1f},      {0x7f, 0x9f},     {0x61c, 0x61c},   {0x200e, 0x200f},
    {0x2028, 0x202e}, {0x2066, 0x2069}, {0xfeff, 0xfeff}, {UINT32_MAX, UINT32_MAX}};
static const struct range COMBINING[] = {
    {0x300, 0x36f}, {0x200b, 0x200d}, {0xfe00, 0xfe0f}, {UINT32_MAX, UINT32_MAX}};
static const struct range WIDE[] = {{0x1100, 0x115f},   {0x2e80, 0xa4cf},        {0xac00, 0xd7a3},
                                    {0xf900, 0xfaff},   {0xff00, 0xff60},        {0x1f300, 0x1faff},
                                    {0x20000, 0x3fffd}, {UINT32_MAX, UINT32_MAX}};

static bool is_among(const struct range *range, uint32_t code)
{
    while (range->last < code)
        range++;
    return range->first <= code;
}

uint32_t next_character(const char **at)
{
    static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)(*at)++;
    if (bytes[0] < 0xc0 || bytes[0] > 0xf4)
        return bytes[0];
    const int more = 1 + (bytes[0] >= 0xe0) + (bytes[0] >= 0xf0);
    uint32_t code = bytes[0] & (0x3fU >> more);
    for (int i = 1; i <= more; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return bytes[0];
        code = code << 6 | (bytes[i] & 0x3fU);
    }
    if (code < least[more] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
        return bytes[0];
    *at += more;
    return code;
}

bool is_invisible(uint32_t code)
{
    return is_among(INVISIBLE, code);
}

size_t encode_character(uint32_t code, char bytes[static 4])
{
    static const uint32_t lead[] = {0, 0xc0, 0xe0, 0xf0};
    const int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    for (int i = more; i > 0; i--, code >>= 6)
        bytes[i] = (char)(0x80 | (code & 0x3f));
    bytes[0] = (char)(lead[more] | code);
    return (size_t)more + 1;
}

size_t glyph_of(uint32_t code, char bytes[static GLYPH_SIZE])
{
    if (!is_invisible(code))
        return encode_character(code, bytes);
    return (size_t)snprintf(bytes, GLYPH_SIZE, "<U+%04X>", code & 0xffff);
}

size_t glyph_width(uint32_t code)
{
    if (is_invisible(code))
        return sizeof "<U+0000>" - 1;
    return is_among(COMBINING, code) ? 0 : is_among(WIDE, code) ? 2 : 1;
}

size_t text_width(const char *text)
{
    size_t width = 0;
    while (*text)
        width += glyph_width(next_character(&text));
    return width;
}

uint32_t character_column(const char *line, uint32_t column)
{
    uint32_t characters = 1;
    for (const char *at = line; *at && at - line + 1 < column; characters++)
        next_character(&at);
    return characters;
}
