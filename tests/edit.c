/* Deletes, moves and copies the statements of a program's text. */
#include "tests/edit.h"

#include "tests/support.h"
#include "tests/tiny_c.h"

#include <string.h>

enum { MOST_TRIES = 50, FARTHEST = 6 };

static const char *next_line(const char *line)
{
    const char *end = strchrnul(line, '\n');
    return end + (*end != '\0');
}

static const char *first_line(const char *text)
{
    return next_line(strrchr(text, '#'));
}

/* The last line of the statement or definition that starts on a line. */
static const char *last_line_of(const char *line)
{
    for (int braces = 0;; line = next_line(line)) {
        for (const char *at = line; *at && *at != '\n'; at++)
            braces += (*at == '{') - (*at == '}');
        if (braces <= 0 || !*next_line(line))
            return line;
    }
}

/* Declarations stay where they are, and so do returns, without which a result is undefined. */
static bool can_be_edited(const char *line)
{
    static const char *const FIXED[] = {"}",     "else",       "return",           "struct ",
                                        "int ",  "unsigned ",  "_Bool ",           "routine ",
                                        "void ", "pthread_t ", "pthread_mutex_t ", "sem_t "};
    for (uint32_t i = 0; i < LENGTH(FIXED); i++)
        if (strncmp(line + strspn(line, " "), FIXED[i], strlen(FIXED[i])) == 0)
            return false;
    return *line == ' ';
}

/* Puts what lies from `start` to `end` before `to`, if that is not NULL. */
static const char *moved(struct pool *pool, const char *text, const char *start, const char *end,
                         const char *to, bool stays)
{
    const int length = (int)(end - start);
    if (!to)
        return pool_format(pool, "%.*s%s", (int)(start - text), text, end);
    if (to <= start)
        return pool_format(pool, "%.*s%.*s%.*s%s", (int)(to - text), text, length, start,
                           (int)(start - to), to, stays ? start : end);
    return pool_format(pool, "%.*s%.*s%.*s%s", (int)((stays ? end : start) - text), text,
                       (int)(to - end), end, length, start, to);
}

const char *edit_at_random(struct pool *pool, const char *text, uint64_t *random)
{
    VEC(const char *) lines = {0};
    for (const char *line = first_line(text); *line; line = next_line(line))
        PUSH(pool, lines, line);
    for (uint32_t tries = 0; lines.count > 0 && tries < MOST_TRIES; tries++) {
        const uint32_t from = random_below(random, lines.count), way = random_below(random, 5);
        const uint32_t to = from + random_below(random, 2 * FARTHEST + 1) - FARTHEST;
        const char *start = lines.at[from], *end = next_line(last_line_of(start));
        if (!can_be_edited(start) || to >= lines.count ||
            (lines.at[to] >= start && lines.at[to] <= end))
            continue;
        const char *edited = moved(pool, text, start, end, way ? lines.at[to] : NULL, way > 2);
        struct tiny_program unused;
        if (!tiny_compile(pool, edited, &unused))
            return edited;
    }
    return text;
}

const char *edit_reduce(struct pool *pool, const char *text,
                        bool (*passes)(const char *text, const void *context), const void *context)
{
    for (size_t before = 0; before != strlen(text);) {
        before = strlen(text);
        for (int at = (int)(first_line(text) - text); text[at];) {
            const char *inside = next_line(text + at), *last = last_line_of(text + at);
            const char *shorter = pool_format(pool, "%.*s%s", at, text, next_line(last));
            bool is_taken = passes(shorter, context);
            if (!is_taken && last >= inside) {
                shorter = pool_format(pool, "%.*s%.*s%s", at, text, (int)(last - inside), inside,
                                      next_line(last));
                is_taken = passes(shorter, context);
            }
            if (is_taken)
                text = shorter;
            else
                at = (int)(inside - text);
        }
    }
    return text;
}
