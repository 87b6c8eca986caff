/* Scans a models file into words, numbers and marks, and guesses at mistyped keywords. */
#include "frontend/models/library_scan.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { MAX_QUOTED = 60, MAX_KEYWORD = 24 };

void reader_fail(const struct model_reader *reader, const char *format, ...)
{
    char cause[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    task_fail(pool_task(reader->pool), FAULT_INPUT, "%s:%u: %s", reader->file, reader->line, cause);
}

/* Hyphens are for keywords, and bytes past ASCII for identifiers in UTF-8. */
static bool is_in_word(char c)
{
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || is_digit(c) || c == '_' ||
           c == '-' || c == '$' || (unsigned char)c > '\x7f';
}

/* The bytes in the blank here, or 0. Text copied from a web page has no-break spaces. */
static size_t blank_size(const char *at)
{
    if (!strncmp(at, "\xc2\xa0", 2))
        return 2;
    return *at == ' ' || *at == '\t' || *at == '\f' || *at == '\v';
}

static void skip_line(struct model_reader *reader)
{
    reader->at += strcspn(reader->at, "\r\n");
    if (*reader->at) {
        reader->at += reader->at[0] == '\r' && reader->at[1] == '\n' ? 2 : 1;
        reader->line++;
    }
}

bool scan_line_has_more(struct model_reader *reader)
{
    while (blank_size(reader->at))
        reader->at += blank_size(reader->at);
    return *reader->at && *reader->at != '#' && *reader->at != '\r' && *reader->at != '\n';
}

bool scan_next_line(struct model_reader *reader)
{
    do {
        skip_line(reader);
        const char *start = reader->at;
        if (scan_line_has_more(reader))
            return reader->at > start;
    } while (*reader->at);
    return false;
}

bool scan_entry_has_more(struct model_reader *reader)
{
    if (scan_line_has_more(reader))
        return true;
    struct model_reader ahead = *reader;
    if (!scan_next_line(&ahead))
        return false;
    *reader = ahead;
    return true;
}

bool scan_accept(struct model_reader *reader, char mark)
{
    if (!scan_entry_has_more(reader) || *reader->at != mark)
        return false;
    reader->at++;
    return true;
}

bool scan_accept_here(struct model_reader *reader, const char *marks)
{
    if (strncmp(reader->at, marks, strlen(marks)) != 0)
        return false;
    reader->at += strlen(marks);
    return true;
}

struct word word_at(const char *at)
{
    size_t size = 0;
    while (is_in_word(at[size]) && !blank_size(at + size) && strncmp(at + size, "->", 2) != 0)
        size++;
    return (struct word){at, size};
}

bool word_is(struct word word, const char *text)
{
    return !strncmp(word.at, text, word.size) && !text[word.size];
}

const char *scan_found(const struct model_reader *reader)
{
    const unsigned char first = (unsigned char)*reader->at;
    size_t size = word_at(reader->at).size;
    if (!first || strchr("#\r\n", first))
        return "the end of the line";
    if (blank_size(reader->at))
        return "a blank";
    if (first < ' ' || first == '\x7f')
        return pool_format(reader->pool, "the control character 0x%02x", first);
    if (size > MAX_QUOTED)
        for (size = MAX_QUOTED; size > 1 && (unsigned char)reader->at[size] >> 6 == 2;)
            size--; /* not within a character */
    return pool_format(reader->pool, "'%.*s'", (int)MAX(size, 1), reader->at);
}

void scan_expected(const struct model_reader *reader, const char *what)
{
    reader_fail(reader, "expected %s, found %s", what, scan_found(reader));
}

/* Insertions, deletions, changes and swaps of neighbours, without regard to case. */
static size_t edit_distance(struct word word, const char *keyword)
{
    const size_t length = strlen(keyword);
    size_t cost[MAX_KEYWORD + 1][MAX_KEYWORD + 1];
    if (word.size > MAX_KEYWORD)
        return SIZE_MAX;
    for (size_t i = 0; i <= word.size; i++)
        for (size_t j = 0; j <= length; j++) {
            size_t best = i + j;
            if (i && j) {
                const bool differs = (word.at[i - 1] | ('a' - 'A')) != keyword[j - 1];
                best = MIN(MIN(cost[i - 1][j], cost[i][j - 1]) + 1, cost[i - 1][j - 1] + differs);
            }
            if (i > 1 && j > 1 && word.at[i - 1] == keyword[j - 2] &&
                word.at[i - 2] == keyword[j - 1])
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    return cost[word.size][length];
}

void guess_consider(struct guess *guess, struct word word, const char *keyword)
{
    const size_t distance = edit_distance(word, keyword);
    if (distance <= (strlen(keyword) + 1) / 3 && (!guess->keyword || distance < guess->distance))
        *guess = (struct guess){keyword, distance};
}

void scan_fail_unknown(const struct model_reader *reader, const char *what, struct guess guess)
{
    if (guess.keyword)
        reader_fail(reader, "unknown %s %s; did you mean '%s'?", what, scan_found(reader),
                    guess.keyword);
    reader_fail(reader, "unknown %s %s", what, scan_found(reader));
}

uint32_t scan_number(struct model_reader *reader, const char *what)
{
    const struct word word = word_at(reader->at);
    if (!word.size || strspn(word.at, "0123456789") != word.size)
        scan_expected(reader, what);
    uint64_t value = 0;
    for (size_t i = 0; i < word.size; i++) {
        value = value * 10 + (uint64_t)(word.at[i] - '0');
        if (value >= NONE)
            reader_fail(reader, "the number %s is too large", scan_found(reader));
    }
    reader->at += word.size;
    return (uint32_t)value;
}

struct word scan_identifier(struct model_reader *reader, const char *what)
{
    const struct word word = word_at(reader->at);
    if (!word.size || is_digit(*word.at) || memchr(word.at, '-', word.size))
        scan_expected(reader, what);
    reader->at += word.size;
    return word;
}

const char *scan_name(struct model_reader *reader, const char *what)
{
    const struct word name = scan_identifier(reader, what);
    return memcpy(pool_alloc(reader->pool, name.size + 1, 1), name.at, name.size);
}
