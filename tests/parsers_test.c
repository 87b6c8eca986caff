/* The command's own parsers, on known input and on seeded mutations of it. Set FUZZ_ROUNDS for a
 * longer run, best under the sanitizers. */
#include "tests/support.h"

#include "cli/findings.h"
#include "cli/unicode.h"

#include <locale.h>
#include <stdlib.h>
#include <string.h>

enum { ROOM = 1024, DEFAULT_ROUNDS = 20000 };

/* Words are separated by spaces. */
static const char *const COMMAND_LINES[] = {
    "explain --from=a:b.c:3 --at x.c:41:9: --object s.f -j2 --timeout 1.5m --max-memory 2G x.c -- "
    "-o x",
    "check -p build --baseline known --format=sarif -o out --entry f --entry g --models m "
    "--witness",
    "graph --kind flow --function main --format dot --all --summary --keep-going --main a.c a.c "
    "b.c",
    "run --problem p.so --library --shared --sequential --forward --write-baseline w --jobs=7 a.c",
};
static const char BASELINE[] =
    "{\"lockflow_baseline\":1,\"entries\":[\n"
    "{\"rule\":\"race\",\"object\":\"heap@f.x\",\"file\":\"a.c\",\"function\":\"f\","
    "\"action\":\"read\",\"code\":\"x = \\\"\\u00e9\\\";\"}]}";
static const char LINE[] =
    "\ts = \"a /* \\\" b\"  + '\"'; /* lockflow: ignore race, uninit */ // \xc3\xa9";

static uint32_t rounds(void)
{
    const char *wanted = getenv("FUZZ_ROUNDS");
    return wanted ? (uint32_t)strtoul(wanted, NULL, 10) : DEFAULT_ROUNDS;
}

/* A block of exactly the text's size, so that the sanitizer sees any read past its end. */
static char *mutated(struct arena *arena, uint64_t *seed, const char *original)
{
    static const char telling[] = " -=:|,.\"'\\/*{}[]0199eKm\n\x80\xc3\xed\xf4\xff";
    char text[ROOM];
    uint32_t size = (uint32_t)strlen(original);
    memcpy(text, original, size + 1);
    for (uint32_t edits = 1 + random_below(seed, 4); edits && size; edits--) {
        const uint32_t at = random_below(seed, size), span = 1 + random_below(seed, size - at);
        const uint32_t kind = random_below(seed, 5);
        if (kind == 0)
            text[at] = (char)(1 + random_below(seed, 255));
        else if (kind == 1)
            text[at] = telling[random_below(seed, sizeof telling - 1)];
        else if (kind == 2 && size + span < ROOM)
            memmove(text + at + span, text + at, size - at + 1);
        else
            memmove(text + at, text + at + (kind == 3 ? 1 : span),
                    size - at - (kind == 3 ? 1 : span) + 1);
        size = (uint32_t)strlen(text);
    }
    return arena_adopt(arena, strdup(text));
}

static const char *parse_line(struct options *options, const char *line)
{
    strings words = {0};
    for (size_t length; *line; line += length + (line[length] == ' ')) {
        length = strcspn(line, " ");
        APPEND(words, arena_adopt(&options->arena, strndup(line, length)));
    }
    const char *mistake = parse_options(options, words.at, words.count);
    free(words.at);
    return mistake;
}

START_TEST(options_get_their_values)
{
    struct options options = {0};
    ck_assert_ptr_null(parse_line(&options, COMMAND_LINES[0]));
    ck_assert_str_eq(options.command->name, "explain");
    ck_assert_str_eq(options.from.at[0].file, "a:b.c");
    ck_assert(options.from.at[0].line == 3 && options.from.at[0].column == 0);
    ck_assert(options.at.at[0].line == 41 && options.at.at[0].column == 9);
    ck_assert(options.jobs == 2 && options.timeout == 90 && options.max_memory == 1ULL << 31);
    ck_assert(options.files.count == 1 && options.flags.count == 2 && !options.output);
    options_free(&options);
}
END_TEST

static bool is_usable(const struct options *options)
{
    bool is_so = options->format <= FORMAT_DOT && options->graph <= GRAPH_LOCKS &&
                 options->jobs <= 1024 && options->timeout >= 0;
    for (size_t i = 0; i < options->at.count; i++)
        is_so &= options->at.at[i].line && *options->at.at[i].file;
    return is_so && (options->help || options->version ||
                     (options->command && (options->files.count || options->database)));
}

START_TEST(mutated_options_are_usable_or_refused)
{
    uint64_t seed = 1;
    uint32_t accepted = 0, wrong = 0;
    for (uint32_t round = 0; round < rounds(); round++) {
        struct options options = {0};
        const char *line = COMMAND_LINES[round % COUNT_OF(COMMAND_LINES)];
        const char *mistake = parse_line(&options, mutated(&options.arena, &seed, line));
        accepted += !mistake;
        wrong += mistake ? !*mistake : !is_usable(&options);
        options_free(&options);
    }
    ck_assert_uint_eq(wrong, 0);
    ck_assert(accepted > rounds() / 20 && accepted < rounds());
}
END_TEST

START_TEST(mutated_baselines_are_read_or_refused_by_name)
{
    uint64_t seed = 2;
    uint32_t accepted = 0, unnamed = 0;
    for (uint32_t round = 0; round < rounds(); round++) {
        struct arena arena = {0};
        const char *mistake = "";
        struct baseline *baseline =
            baseline_parse(&arena, "known", mutated(&arena, &seed, BASELINE), &mistake);
        accepted += baseline != NULL;
        unnamed += !baseline && strncmp(mistake, "known:", strlen("known:")) != 0;
        baseline_free(baseline);
        arena_free(&arena);
    }
    ck_assert_uint_eq(unnamed, 0);
    ck_assert(accepted > rounds() / 100 && accepted < rounds());
}
END_TEST

START_TEST(comments_are_told_from_code)
{
    struct arena arena = {0};
    ck_assert_str_eq(code_of(&arena, LINE), "s = \"a /* \\\" b\" + '\"';");
    ck_assert(ignores(LINE, "race") && ignores(LINE, "uninit") && !ignores(LINE, "deadlock"));
    ck_assert(!ignores("x; // lockflow: ignored", "race"));
    ck_assert(!ignores("x; // lockflow: ignore races", "race"));
    ck_assert(!ignores("/* */ lockflow: ignore;", "race"));
    arena_free(&arena);
}
END_TEST

START_TEST(any_bytes_become_valid_and_visible)
{
    uint64_t seed = 3;
    uint32_t wrong = 0;
    ck_assert_ptr_nonnull(setlocale(LC_CTYPE, "C.UTF-8")); /* so that the C library is the judge */
    for (uint32_t round = 0; round < rounds(); round++) {
        struct arena arena = {0};
        const char *line = mutated(&arena, &seed, LINE);
        wrong += strlen(code_of(&arena, line)) > strlen(line);
        wrong += ignores(line, "race") && !strstr(line, "ignore");
        while (*line) {
            char glyph[GLYPH_SIZE + 1] = {0};
            glyph_of(next_character(&line), glyph);
            wrong += mbstowcs(NULL, glyph, 0) == (size_t)-1 || (unsigned char)*glyph < ' ';
        }
        arena_free(&arena);
    }
    ck_assert_uint_eq(wrong, 0);
}
END_TEST

TEST_MAIN("parsers", options_get_their_values, mutated_options_are_usable_or_refused,
          mutated_baselines_are_read_or_refused_by_name, comments_are_told_from_code,
          any_bytes_become_valid_and_visible)
