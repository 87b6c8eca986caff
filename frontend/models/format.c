/* Tells what a printf or scanf format does through each argument. */
#include "frontend/models/library.h"

#include <string.h>

static const char DIGITS[] = "0123456789";

struct format {
    const char *at;
    uint8_t *uses;
    uint32_t count;
    uint32_t next; /* the argument for a conversion that names none */
};

/* Reads `3$` and gives the argument that it names, from 0; or reads nothing and gives NONE. */
static uint32_t read_position(struct format *format)
{
    const size_t digits = strspn(format->at, DIGITS);
    if (!digits || format->at[digits] != '$')
        return NONE;
    uint64_t position = 0;
    for (size_t i = 0; i < digits && position <= format->count; i++)
        position = position * 10 + (uint64_t)(format->at[i] - '0');
    format->at += digits + 1;
    return position && position <= format->count ? (uint32_t)position - 1 : format->count;
}

static void use_argument(struct format *format, uint32_t position, uint8_t use)
{
    if (position == NONE)
        position = format->next++;
    if (position < format->count)
        format->uses[position] |= use;
}

/* A width or a precision of printf: digits, or a star that takes an integer. */
static void read_amount(struct format *format)
{
    if (*format->at == '*') {
        format->at++;
        use_argument(format, read_position(format), 0);
    } else {
        format->at += strspn(format->at, DIGITS);
    }
}

/* Skips the length, such as `ll` or `wf32`, and reads the conversion's letter. 0 at the end. */
static char read_letter(struct format *format)
{
    format->at += strspn(format->at, "hlLqjzZtHD");
    if (*format->at == 'w') {
        format->at += format->at[1] == 'f' ? 2 : 1;
        format->at += strspn(format->at, DIGITS);
    }
    const char letter = *format->at;
    format->at += letter != 0;
    return letter;
}

/* Each of these reads one conversion from after its `%`, and is false if it is unknown. */

static bool read_print(struct format *format)
{
    const uint32_t position = read_position(format);
    format->at += strspn(format->at, "-+ #0'I");
    read_amount(format);
    if (*format->at == '.') {
        format->at++;
        read_amount(format);
    }
    const char letter = read_letter(format);
    if (!letter || letter == '%' || letter == 'm')
        return true;
    if (letter == 's' || letter == 'S')
        use_argument(format, position, FORMAT_READS | FORMAT_STRING);
    else if (letter == 'n')
        use_argument(format, position, FORMAT_WRITES);
    else if (strchr("diouxXbBeEfFgGaAcCp", letter))
        use_argument(format, position, 0);
    else
        return false;
    return true;
}

static bool read_scan(struct format *format)
{
    const uint32_t position = read_position(format);
    const size_t flags = strspn(format->at, "*'I0123456789m");
    const bool is_discarded = memchr(format->at, '*', flags);
    bool allocates = memchr(format->at, 'm', flags);
    format->at += flags;
    const char letter = read_letter(format);
    if (!letter || letter == '%')
        return true;
    if (!strchr("diouxXbeEfFgGaAcCsSpn[", letter))
        return false;
    if (letter == 'a' && *format->at && strchr("sS[", *format->at)) {
        allocates = true; /* GNU's older spelling of `m`; in C99 it is a float and then text */
        if (*format->at == '[')
            return false;
    }
    if (letter == '[') {
        format->at += *format->at == '^';
        format->at += *format->at == ']';
        format->at += strcspn(format->at, "]");
    }
    if (!is_discarded)
        use_argument(format, position,
                     FORMAT_WRITES |
                         (allocates                 ? FORMAT_ALLOCATES
                          : strchr("cCsS[", letter) ? FORMAT_STRING
                                                    : 0) |
                         (letter == 'p' ? FORMAT_POINTER : 0));
    return true;
}

void format_uses(const char *format, bool is_scan, uint8_t *uses, uint32_t count)
{
    struct format reader = {.at = format, .uses = uses, .count = count};
    bool is_known = format;
    for (uint32_t i = 0; i < count; i++)
        uses[i] = 0;
    while (is_known && (reader.at = strchr(reader.at, '%'))) {
        reader.at++;
        is_known = is_scan ? read_scan(&reader) : read_print(&reader);
    }
    for (uint32_t i = reader.next; !is_known && i < count; i++)
        uses[i] |= FORMAT_WRITES | FORMAT_STRING | (is_scan ? FORMAT_ALLOCATES : FORMAT_READS);
}

bool format_counts(const char *text)
{
    while ((text = strchr(text, '%'))) {
        text += 1 + strspn(text + 1, "0123456789$hlLqjzZt");
        if (*text == 'n')
            return true;
        text += *text == '%';
    }
    return false;
}
