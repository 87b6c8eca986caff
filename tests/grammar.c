/* Reads and expands the grammars of grammar.h. */
#include "tests/grammar.h"

#include "core/table.h"
#include "tests/support.h"

#include <ctype.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_ARGUMENTS = 4, MOST_CHOICES = 8, MOST_DEPTH = 12 };

struct span {
    const char *start, *end;
};

typedef VEC(char) characters;

/* The parts of a rule follow each other, from its main one, whose `part` is empty. */
struct part {
    struct span name, part, text;
    uint32_t weight; /* 0 for all but the main one */
};

struct grammar {
    VEC(struct part) parts;
};

/* One expansion of a `<<!`: where it is in the grammar, and how often it was expanded before. */
struct site {
    const char *text;
    uint32_t turn;
};

struct expander {
    struct pool *pool;
    const struct grammar *grammar;
    uint64_t seed, random;
    struct map turns;
    VEC(struct site) sites, mutations;
    uint32_t depth;
};

static size_t length_of(struct span span)
{
    return (size_t)(span.end - span.start);
}

static bool is_same(struct span a, struct span b)
{
    return length_of(a) == length_of(b) && memcmp(a.start, b.start, length_of(a)) == 0;
}

static struct span word_at(const char *start)
{
    struct span word = {start, start};
    while (isalnum((unsigned char)*word.end) || *word.end == '_')
        word.end++;
    return word;
}

static struct span trimmed(struct span span)
{
    while (span.start < span.end && isspace((unsigned char)*span.start))
        span.start++;
    while (span.start < span.end && isspace((unsigned char)span.end[-1]))
        span.end--;
    return span;
}

static void read_rules(struct pool *pool, struct grammar *grammar, const char *text)
{
    bool is_open = false;
    for (const char *line = text, *end; *line; line = end + (*end != '\0')) {
        end = strchrnul(line, '\n');
        if (strncmp(line, "== ", 3) == 0) {
            const struct span name = word_at(line + 3);
            const uint32_t weight = name.end < end ? (uint32_t)strtoul(name.end, NULL, 10) : 1;
            PUSH(pool, grammar->parts, (struct part){name, {end, end}, {end, end}, weight});
            is_open = true;
        } else if (strncmp(line, "-- ", 3) == 0 && is_open) {
            PUSH(pool, grammar->parts,
                 (struct part){LAST(grammar->parts).name, word_at(line + 3), {end, end}, 0});
        } else if (*line == '#') {
            is_open = false;
        } else if (is_open) {
            LAST(grammar->parts).text.end = end;
        }
    }
}

const struct grammar *grammar_read(struct pool *pool, const char *pattern)
{
    struct grammar *grammar = NEW(pool, struct grammar, 1);
    glob_t files;
    ck_assert_msg(glob(pattern, 0, NULL, &files) == 0, "nothing matches %s", pattern);
    for (size_t i = 0; i < files.gl_pathc; i++)
        read_rules(pool, grammar, file_text(files.gl_pathv[i]));
    globfree(&files);
    return grammar;
}

/* Splits a list of arguments or choices, from after its opening, and gives the text that follows.
 */
static const char *split(const char *at, bool is_choice, struct span *items, uint32_t *count)
{
    const uint32_t most = is_choice ? MOST_CHOICES : MOST_ARGUMENTS;
    const char *start = at;
    for (int choices = 0, parentheses = 0; *at && *count < most; at++) {
        const bool closes_choice = at[0] == '>' && at[1] == '>';
        const bool is_outermost = choices == 0 && (is_choice || parentheses == 0);
        const bool is_last = is_outermost && (is_choice ? closes_choice : *at == ')');
        if (is_last || (is_outermost && *at == (is_choice ? '~' : ','))) {
            items[(*count)++] = trimmed((struct span){start, at});
            start = at + 1;
        }
        if (is_last)
            return start + is_choice;
        if (closes_choice || (at[0] == '<' && at[1] == '<'))
            choices += *at++ == '<' ? 1 : -1;
        else if (choices == 0)
            parentheses += (*at == '(') - (*at == ')');
    }
    ck_abort_msg("a list is too long or has no end: %.60s", start);
    abort();
}

/* A random state that depends only on the program's seed and a name. */
static uint64_t state_for(const struct expander *e, struct span name)
{
    uint64_t state = e->seed;
    for (const char *at = name.start; at < name.end; at++)
        state = hash_mix(state + (unsigned char)*at);
    return state;
}

static struct span choose_rule(struct expander *e, struct span name, struct span part,
                               bool is_lasting)
{
    uint64_t lasting = state_for(e, name);
    const struct part *parts = e->grammar->parts.at, *end = parts + e->grammar->parts.count;
    const struct part *chosen = NULL;
    bool has_part = false;
    uint32_t total = 0;
    for (const struct part *at = parts; at < end; at++) {
        if (!is_same(at->name, name))
            continue;
        has_part |= is_same(at->part, part);
        total += at->weight;
        if (at->weight && (!chosen || is_lasting || e->depth < MOST_DEPTH) &&
            random_below(is_lasting ? &lasting : &e->random, total) < at->weight)
            chosen = at;
    }
    if (!chosen || !has_part) {
        ck_abort_msg("no rule for %.40s", name.start);
        abort();
    }
    for (const struct part *at = chosen; at < end && (at == chosen || !at->weight); at++)
        if (is_same(at->part, part))
            return trimmed(at->text);
    return (struct span){name.start, name.start};
}

static bool is_mutated(struct expander *e, const char *text)
{
    uint32_t *turn = map_at(e->pool, &e->turns, (uintptr_t)text);
    *turn = *turn == NONE ? 0 : *turn + 1;
    PUSH(e->pool, e->sites, (struct site){text, *turn});
    for (uint32_t i = 0; i < e->mutations.count; i++)
        if (e->mutations.at[i].text == text && e->mutations.at[i].turn == *turn)
            return true;
    return false;
}

static void expand(struct expander *e, struct span text, const characters *arguments,
                   characters *out);

/* From after `<<`. Gives the text that follows. */
static const char *expand_choice(struct expander *e, const char *at, const characters *arguments,
                                 characters *out)
{
    const struct span key = word_at(at);
    const bool is_lasting = *key.end == ':', is_site = at[0] == '!' && at[1] == ' ';
    struct span choices[MOST_CHOICES];
    uint32_t count = 0, chosen = 0;
    const char *rest = split(is_lasting ? key.end + 1 : at + is_site, true, choices, &count);
    uint64_t lasting = state_for(e, key);
    if (!is_site)
        chosen = random_below(is_lasting ? &lasting : &e->random, count);
    else if (is_mutated(e, at))
        chosen = 1 + random_below(&e->random, count - 1);
    expand(e, choices[chosen], arguments, out);
    return rest;
}

/* From its `$` or `@`. Gives the text that follows. */
static const char *expand_rule(struct expander *e, const char *at, const characters *arguments,
                               characters *out)
{
    const struct span name = word_at(at + 1);
    const struct span part =
        *at == '@' && *name.end == '.' ? word_at(name.end + 1) : (struct span){name.end, name.end};
    struct span texts[MOST_ARGUMENTS];
    characters values[MOST_ARGUMENTS] = {0};
    uint32_t count = 0;
    const char *rest = *part.end == '(' ? split(part.end + 1, false, texts, &count) : part.end;
    for (uint32_t i = 0; i < count; i++)
        expand(e, texts[i], arguments, &values[i]);
    const struct span text = choose_rule(e, name, part, *at == '@');
    e->depth++;
    expand(e, text, values, out);
    e->depth--;
    return rest;
}

static void expand(struct expander *e, struct span text, const characters *arguments,
                   characters *out)
{
    for (const char *at = text.start; at < text.end;) {
        if (*at == '$' || *at == '@') {
            at = expand_rule(e, at, arguments, out);
        } else if (at[0] == '<' && at[1] == '<') {
            at = expand_choice(e, at + 2, arguments, out);
        } else if (at[0] == '%' && at[1] >= '1' && at[1] < '1' + MOST_ARGUMENTS) {
            const characters *value = &arguments[at[1] - '1'];
            for (uint32_t i = 0; i < value->count; i++)
                PUSH(e->pool, *out, value->at[i]);
            at += 2;
        } else {
            PUSH(e->pool, *out, *at++);
        }
    }
}

/* Ends a line after each brace and each statement, and indents. */
static const char *laid_out(struct pool *pool, const characters *text)
{
    characters out = {0};
    int braces = 0, parentheses = 0;
    for (uint32_t i = 0; i < text->count; i++) {
        const char next = isspace((unsigned char)text->at[i]) ? (char)' ' : text->at[i];
        const bool begins_line = out.count == 0 || LAST(out) == '\n';
        if (next == ' ' && (begins_line || LAST(out) == ' '))
            continue;
        braces -= next == '}';
        for (int column = 0; begins_line && column < 4 * braces; column++)
            PUSH(pool, out, ' ');
        braces += next == '{';
        parentheses += (next == '(') - (next == ')');
        PUSH(pool, out, next);
        const bool ends_struct = next == '}' && i + 1 < text->count && text->at[i + 1] == ';';
        if (strchr("{};", next) && parentheses == 0 && !ends_struct)
            PUSH(pool, out, '\n');
    }
    PUSH(pool, out, '\0');
    return out.at;
}

/* Each place in the grammar has the same chance, however often the program uses it. */
static struct site choose_site(const struct expander *e, uint64_t *random)
{
    for (;;) {
        const struct site site = e->sites.at[random_below(random, e->sites.count)];
        if (random_below(random, map_get(&e->turns, (uintptr_t)site.text) + 1) == 0)
            return site;
    }
}

const char *grammar_expand(struct pool *pool, const struct grammar *grammar, uint32_t seed,
                           uint32_t mutations)
{
    static const char START[] = "$program";
    struct expander e = {.pool = pool, .grammar = grammar, .seed = hash_mix(seed + UINT64_C(1))};
    uint64_t random = ~e.seed;
    for (;;) {
        characters text = {0};
        e.random = e.seed;
        e.turns = (struct map){0};
        e.sites.count = 0;
        expand(&e, (struct span){START, START + strlen(START)}, (characters[MOST_ARGUMENTS]){0},
               &text);
        if (e.mutations.count == mutations || e.sites.count == 0)
            return laid_out(pool, &text);
        PUSH(pool, e.mutations, choose_site(&e, &random));
    }
}
