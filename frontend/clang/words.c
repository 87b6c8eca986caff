/* Splits command lines and response files into words. */
#include "core/text.h"
#include "frontend/clang/unit.h"

#include <ctype.h>
#include <string.h>

enum { MOST_RESPONSE_FILES = 256 };

/* Copies one word to `out`, and gives the position after it. */
static const char *unquote(const char *at, char *out)
{
    for (char quote = 0; *at && (quote || !isspace((unsigned char)*at)); at++) {
        if (*at == '\\' && at[1] && quote != '\'' && (!quote || strchr("\"\\$`\n", at[1]))) {
            if (*++at != '\n')
                *out++ = *at;
        } else if (quote ? *at == quote : *at == '"' || *at == '\'') {
            quote = (char)(quote ? 0 : *at);
        } else {
            *out++ = *at;
        }
    }
    *out = 0;
    return at;
}

void split_words(struct pool *pool, strings *words, const char *line)
{
    char *out = pool_alloc(pool, strlen(line) + 1, 1);
    for (line += strspn(line, " \t\r\n\f\v"); *line; line += strspn(line, " \t\r\n\f\v")) {
        line = unquote(line, out);
        PUSH(pool, *words, out);
        out += strlen(out) + 1;
    }
}

/* `budget` ends a file that names itself. */
static void expand(struct pool *pool, strings *words, const char *word, const char *directory,
                   uint32_t *budget)
{
    if (*word != '@') {
        PUSH(pool, *words, pool_format(pool, "%s", word));
        return;
    }
    const char *path = path_resolve(pool, directory, word + 1);
    if (!(*budget)--)
        task_fail(pool_task(pool), FAULT_INPUT,
                  "%s: response files include one another without end", path);
    strings inner = {0};
    split_words(pool, &inner, text_read(pool, path).bytes);
    for (uint32_t i = 0; i < inner.count; i++)
        expand(pool, words, inner.at[i], directory, budget);
}

strings expand_words(struct pool *pool, const char *const *words, uint32_t count,
                     const char *directory)
{
    strings expanded = {0};
    uint32_t budget = MOST_RESPONSE_FILES;
    for (uint32_t i = 0; i < count; i++)
        expand(pool, &expanded, words[i], directory, &budget);
    return expanded;
}

bool word_matches(const char *word, const char *patterns)
{
    while (*patterns) {
        const size_t length = strcspn(patterns, " ");
        if (patterns[length - 1] == '*' ? !strncmp(word, patterns, length - 1)
                                        : !strncmp(word, patterns, length) && !word[length])
            return true;
        patterns += length + (patterns[length] == ' ');
    }
    return false;
}
