/* Parses the command line, and says what was probably meant when it is wrong. */
#include "cli/options.h"

#include "cli/run.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_JOBS = 1024, LONGEST_GUESS = 32 };

#define FIELD(name) offsetof(struct options, name)

const struct option OPTIONS[] = {
    {"-p", NULL, VALUE_STRING, "DIR", FIELD(database), 0,
     "take files and flags from DIR/compile_commands.json"},
    {"--main", NULL, VALUE_STRING, "FILE", FIELD(main_file), 0,
     "whose main to analyse, when several files have one"},
    {"--library", NULL, VALUE_NONE, "", FIELD(library), 0,
     "no main: any threads call the external functions"},
    {"--entry", NULL, VALUE_STRINGS, "NAME", FIELD(entries), 0,
     "as --library, with only these functions (repeatable)"},
    {"--api", NULL, VALUE_STRINGS, "HEADER", FIELD(api_headers), 0,
     "as --library, with what HEADER offers (repeatable)"},
    {"--models", NULL, VALUE_STRINGS, "FILE", FIELD(models), 0,
     "say what functions without bodies do (repeatable)"},
    {"--keep-going", NULL, VALUE_NONE, "", FIELD(keep_going), 0,
     "analyse what is left after a parse error"},
    {"--at", NULL, VALUE_LOCATIONS, "FILE:LINE[:COLUMN]", FIELD(at), TAKES_AT,
     "the place to ask about (repeatable)"},
    {"--from", NULL, VALUE_LOCATIONS, "FILE:LINE[:COLUMN]", FIELD(from), TAKES_FROM,
     "the write to explain"},
    {"--object", NULL, VALUE_STRING, "NAME", FIELD(object), TAKES_OBJECT,
     "only this object and its parts: x, s.field, f::local"},
    {"--shared", NULL, VALUE_NONE, "", FIELD(shared), TAKES_SHARED,
     "only objects that several threads can reach"},
    {"--sequential", NULL, VALUE_NONE, "", FIELD(sequential), TAKES_SEQUENTIAL,
     "leave out other threads, to show what they add"},
    {"--forward", NULL, VALUE_NONE, "", FIELD(forward), TAKES_FORWARD,
     "slice what the criterion can affect"},
    {"--witness", NULL, VALUE_NONE, "", FIELD(witness), TAKES_WITNESS,
     "give a schedule that leads to each fault"},
    {"--invariants", NULL, VALUE_NONE, "", FIELD(invariants), TAKES_INVARIANTS,
     "also list what holds whenever each lock is free"},
    {"--problem", NULL, VALUE_STRING, "FILE.so", FIELD(problem), TAKES_PROBLEM,
     "the module that defines the problem"},
    {"--kind", NULL, VALUE_CHOICE, "flow|threads|locks|pointers", FIELD(graph), TAKES_GRAPH,
     "which graph to draw; flow is the default"},
    {"--function", NULL, VALUE_STRING, "NAME", FIELD(function), TAKES_GRAPH,
     "only the flow graph or the pointers of this function"},
    {"--baseline", NULL, VALUE_STRING, "FILE", FIELD(baseline), TAKES_BASELINE,
     "report only the findings that are not in FILE"},
    {"--write-baseline", NULL, VALUE_STRING, "FILE", FIELD(new_baseline), TAKES_BASELINE,
     "accept the present findings, and record them in FILE"},
    {"--format", NULL, VALUE_CHOICE, "text|json|sarif|html|dot", FIELD(format), 0,
     "text is the default; dot is for graph"},
    {"-o", "--output", VALUE_STRING, "FILE", FIELD(output), 0, "write the results to FILE"},
    {"--all", NULL, VALUE_NONE, "", FIELD(all), 0, "fold nothing away in text"},
    {"--summary", NULL, VALUE_NONE, "", FIELD(summary), 0,
     "print counts and times as JSON, in place of results"},
    {"-j", "--jobs", VALUE_JOBS, "N", FIELD(jobs), 0, "worker threads; one a core is the default"},
    {"--timeout", NULL, VALUE_SECONDS, "SECONDS", FIELD(timeout), 0,
     "stop with status 3 after this long"},
    {"--max-memory", NULL, VALUE_BYTES, "SIZE", FIELD(max_memory), 0,
     "stop with status 3 above this much: 512M, 2G"},
    {"-h", "--help", VALUE_NONE, "", FIELD(help), 0, "show help, on a command if one is given"},
    {"--version", NULL, VALUE_NONE, "", FIELD(version), 0, "show the version"},
    {0},
};

bool takes(const struct command *command, const struct option *option)
{
    return !option->taken_by || (command->takes & option->taken_by);
}

/* ---- Guesses --------------------------------------------------------------------------------- */

struct guess {
    const char *word, *best;
    size_t distance;
};

static size_t smaller(size_t first, size_t second)
{
    return first < second ? first : second;
}

/* Edits, of which a swap of neighbours is one. Both are shorter than LONGEST_GUESS. */
static size_t edit_distance(const char *from, const char *to)
{
    size_t cost[LONGEST_GUESS][LONGEST_GUESS];
    const size_t rows = strlen(from), columns = strlen(to);
    for (size_t i = 0; i <= rows; i++)
        for (size_t j = 0; j <= columns; j++) {
            size_t best = i + j;
            if (i && j)
                best = smaller(smaller(cost[i - 1][j], cost[i][j - 1]) + 1,
                               cost[i - 1][j - 1] +
                                   (tolower((unsigned char)from[i - 1]) != to[j - 1]));
            if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1])
                best = smaller(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    return cost[rows][columns];
}

static void consider(struct guess *guess, const char *name)
{
    const size_t length = strlen(guess->word);
    if (!name || length >= LONGEST_GUESS)
        return;
    const size_t letters = length - strspn(guess->word, "-");
    const size_t shared = smaller(length, strlen(name));
    const bool is_stem = letters >= 3 && shared > 3 && strncmp(guess->word, name, shared) == 0;
    const size_t distance = edit_distance(guess->word, name);
    const bool is_near = is_stem || 3 * distance <= letters + 1;
    if (is_near && (!guess->best || distance < guess->distance))
        *guess = (struct guess){guess->word, name, distance};
}

static const char *unknown(struct options *options, const char *what, const struct guess *guess)
{
    if (guess->best)
        return arena_format(&options->arena, "unknown %s '%s'; did you mean '%s'?", what,
                            guess->word, guess->best);
    return arena_format(&options->arena, "unknown %s '%s'; 'lockflow --help' lists the %ss", what,
                        guess->word, what);
}

static const char *unknown_option(struct options *options, const char *word)
{
    struct guess guess = {.word =
                              arena_format(&options->arena, "%.*s", (int)strcspn(word, "="), word)};
    for (const struct option *option = OPTIONS; option->name; option++)
        consider(&guess, option->alias            ? option->alias
                         : option->name[1] == '-' ? option->name
                                                  : NULL);
    if (!guess.best && word[1] && strchr("DIOUWfgilmps", word[1]))
        return arena_format(&options->arena,
                            "unknown option '%s'; flags for the compiler go last, after '--'",
                            word);
    return unknown(options, "option", &guess);
}

/* ---- Values ---------------------------------------------------------------------------------- */

static bool parse_count(const char *text, uint32_t most, uint32_t *count)
{
    char *end;
    const unsigned long long value = strtoull(text, &end, 10);
    if (!isdigit((unsigned char)*text) || *end || value < 1 || value > most)
        return false;
    *count = (uint32_t)value;
    return true;
}

/* Cuts a last ":NUMBER" off the text. */
static bool cut_number(char *text, uint32_t *number)
{
    char *colon = strrchr(text, ':');
    if (!colon || !parse_count(colon + 1, UINT32_MAX, number))
        return false;
    *colon = '\0';
    return true;
}

static bool parse_location(struct arena *arena, const char *text, locations *list)
{
    char *file = arena_format(arena, "%s", text);
    const size_t length = strlen(file);
    uint32_t last, before;
    if (length && file[length - 1] == ':') /* as it is copied from a report */
        file[length - 1] = '\0';
    if (!cut_number(file, &last))
        return false;
    const bool has_column = cut_number(file, &before);
    APPEND(*list, (struct location){text, file, has_column ? before : last, has_column ? last : 0});
    return *file != '\0';
}

static bool parse_choice(const char *text, const char *choices, uint32_t *choice)
{
    for (*choice = 0; *choices; ++*choice) {
        const size_t length = strcspn(choices, "|");
        if (strlen(text) == length && strncmp(text, choices, length) == 0)
            return true;
        choices += length + (choices[length] == '|');
    }
    return false;
}

struct unit {
    const char *suffix;
    double factor;
};

/* A positive decimal number and one of the units, of which the last has no suffix. */
static bool parse_quantity(const char *text, const struct unit *unit, double *quantity)
{
    char *end;
    *quantity = strtod(text, &end);
    if (end != text + strspn(text, "0123456789."))
        return false;
    while (*unit->suffix && strcasecmp(end, unit->suffix) != 0)
        unit++;
    *quantity *= unit->factor;
    return (*unit->suffix || !*end) && *quantity > 0 && *quantity < 0x1p62;
}

static bool parse_bytes(const char *text, uint64_t *bytes)
{
    static const struct unit units[] = {
        {"K", 0x1p10},   {"KB", 0x1p10}, {"KiB", 0x1p10}, {"M", 0x1p20},   {"MB", 0x1p20},
        {"MiB", 0x1p20}, {"G", 0x1p30},  {"GB", 0x1p30},  {"GiB", 0x1p30}, {"", 0x1p20}};
    double quantity;
    if (!parse_quantity(text, units, &quantity) || quantity < 1)
        return false;
    *bytes = (uint64_t)quantity;
    return true;
}

/* Gives NULL, or what the option wants instead. */
static const char *parse_value(struct options *options, const struct option *option,
                               const char *text)
{
    static const struct unit times[] = {{"s", 1}, {"m", 60}, {"h", 3600}, {"", 1}};
    void *field = (char *)options + option->field;
    switch (option->value) {
    case VALUE_NONE:
        *(bool *)field = true;
        return NULL;
    case VALUE_STRING:
        *(const char **)field = text;
        return NULL;
    case VALUE_STRINGS:
        APPEND(*(strings *)field, text);
        return NULL;
    case VALUE_LOCATIONS:
        return parse_location(&options->arena, text, field) ? NULL : option->placeholder;
    case VALUE_CHOICE:
        return parse_choice(text, option->placeholder, field) ? NULL : option->placeholder;
    case VALUE_JOBS:
        return parse_count(text, MOST_JOBS, field) ? NULL : "a number from 1 to 1024";
    case VALUE_SECONDS:
        return parse_quantity(text, times, field) ? NULL : "a time such as 30, 0.5 or 10m";
    case VALUE_BYTES:
        return parse_bytes(text, field) ? NULL : "a size such as 512M or 2G";
    }
    return NULL;
}

/* ---- Words ----------------------------------------------------------------------------------- */

/* Whether the word is this name, alone or with a value attached: --name=VALUE or -nVALUE. */
static bool spells(const char *word, const char *name, bool has_value, const char **attached)
{
    if (!name || strncmp(word, name, strlen(name)) != 0)
        return false;
    const char *rest = word + strlen(name);
    *attached = *rest == '=' ? rest + 1 : *rest ? rest : NULL;
    /* -pthread and -pedantic are the compiler's. */
    return !*rest || *rest == '=' || (has_value && name[1] != '-' && name[1] != 'p');
}

/* Parses the option at words[*next], and moves past it and its value. */
static const char *parse_option(struct options *options, const char *const *words, size_t count,
                                size_t *next, bool *given)
{
    const char *word = words[(*next)++], *value = NULL;
    const struct option *option = OPTIONS;
    while (option->name && !spells(word, option->name, option->value != VALUE_NONE, &value) &&
           !spells(word, option->alias, false, &value))
        option++;
    if (!option->name)
        return unknown_option(options, word);

    struct arena *arena = &options->arena;
    if (option->value == VALUE_NONE && value)
        return arena_format(arena, "%s takes no value", option->name);
    if (option->value != VALUE_NONE && !value && *next < count &&
        strncmp(words[*next], "--", 2) != 0)
        value = words[(*next)++];
    if (option->value != VALUE_NONE && !(value && *value))
        return arena_format(arena, "%s needs a value: %s", option->name, option->placeholder);
    if (option->value == VALUE_STRING && given[option - OPTIONS])
        return arena_format(arena, "%s is given twice; it takes one value", option->name);
    given[option - OPTIONS] = true;
    const char *wanted = parse_value(options, option, value ? value : "");
    return wanted ? arena_format(arena, "%s takes %s, not '%s'", option->name, wanted, value)
                  : NULL;
}

static const char *parse_command(struct options *options, const char *word)
{
    struct guess guess = {.word = word};
    if (strcmp(word, "help") == 0) {
        options->help = true;
        return NULL;
    }
    for (const struct command *command = COMMANDS; command->name; command++) {
        if (strcmp(word, command->name) == 0) {
            options->command = command;
            return NULL;
        }
        consider(&guess, command->name);
    }
    if (strpbrk(word, "./"))
        return arena_format(&options->arena, "a command comes first, as in 'lockflow check %s'",
                            word);
    return unknown(options, "command", &guess);
}

/* What is wrong with options that are each right on their own. */
static const char *conflict(const struct options *options)
{
    const struct command *command = options->command;
    if (!command)
        return "no command is given; try 'lockflow check FILE.c', or 'lockflow --help'";
    if (!options->files.count && !options->database)
        return "no input is given; name the C files, or with -p the folder that has "
               "compile_commands.json";
    if (options->format == FORMAT_DOT && !(command->takes & TAKES_GRAPH))
        return "only 'lockflow graph' writes --format dot";
    if (options->baseline && options->new_baseline)
        return "--write-baseline records every finding, so leave out --baseline";
    if ((command->takes & TAKES_PROBLEM) && !options->problem)
        return "run needs --problem FILE.so";
    if ((command->takes & TAKES_FROM) && !(options->from.count && options->at.count))
        return "explain needs the write as --from FILE:LINE and the read as --at FILE:LINE";
    if (command->analysis == &WHY && !options->at.count)
        return "why needs the place where the pointer is used, as --at FILE:LINE[:COLUMN]";
    if (command->analysis == &WHY && !options->object)
        return "why needs the object that the pointer may lead to, as --object NAME";
    if ((command->takes & TAKES_FORWARD) && !options->at.count && !options->object)
        return "slice needs a criterion: --at FILE:LINE[:COLUMN], --object NAME or both";
    if (options->function && options->graph != GRAPH_FLOW && options->graph != GRAPH_POINTERS)
        return "--function is for flow graphs and pointers; leave out one of --function and --kind";
    return NULL;
}

static void forget(struct options *options, const struct option *option)
{
    void *field = (char *)options + option->field;
    APPEND(options->ignored, option->name);
    if (option->value == VALUE_NONE)
        *(bool *)field = false;
    else if (option->value == VALUE_STRING)
        *(const char **)field = NULL;
    else if (option->value == VALUE_LOCATIONS)
        ((locations *)field)->count = 0;
}

const char *parse_options(struct options *options, const char *const *words, size_t count)
{
    bool given[COUNT_OF(OPTIONS)] = {0};
    size_t next = 0;
    while (next < count && strcmp(words[next], "--") != 0) {
        const char *mistake = NULL;
        if (words[next][0] == '-')
            mistake = parse_option(options, words, count, &next, given);
        else if (!options->command)
            mistake = parse_command(options, words[next++]);
        else
            APPEND(options->files, words[next++]);
        if (mistake)
            return mistake;
    }
    while (++next < count)
        APPEND(options->flags, words[next]);
    if (options->help || options->version)
        return NULL;
    for (size_t i = 0; options->command && OPTIONS[i].name; i++)
        if (given[i] && !takes(options->command, &OPTIONS[i]))
            forget(options, &OPTIONS[i]);
    return conflict(options);
}

void options_free(struct options *options)
{
    free(options->files.at);
    free(options->flags.at);
    free(options->entries.at);
    free(options->api_headers.at);
    free(options->models.at);
    free(options->at.at);
    free(options->from.at);
    free(options->ignored.at);
    arena_free(&options->arena);
}
