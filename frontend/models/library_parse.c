/* Parses a models file: its version, its entries' names, and their effects. */
#include "frontend/models/library_scan.h"

#include <string.h>

enum { MAX_ARGUMENT = 127, MAX_LOADS = 3, MAX_MEMBERS = 8 };

/* What may stand in a place. */
enum operand {
    NOTHING,
    POINTER,  /* one term */
    POINTERS, /* one term, or `2...` */
    PASSED,   /* one term, or `_` */
    OPTIONAL, /* one term, `_`, or the end of the effect */
    ARGUMENT, /* a bare argument number */
    NUMBER,   /* a bare argument number, or `=16` */
    LIST,     /* `(A, ...)` */
};

/* The words that take an operand. These bits continue those of effect_flags. */
enum {
    SIZE = 1 << 20,
    COUNT = 1 << 21,
    KIND = 1 << 22,
    HANDLE = 1 << 23,
    INTO = 1 << 24,
    CONTROL = 1 << 25,
    ATTRIBUTES = 1 << 26,
    IN = 1 << 27,
    UNLESS = 1 << 28,
    BUSY = 1 << 29,
    IN_LIST = 1 << 30,
    EXTENT = SIZE | COUNT,
};

static const struct option {
    const char *word;
    uint32_t bit;
    enum operand operand;
} options[] = {
    {"size", SIZE, NUMBER},
    {"count", COUNT, NUMBER},
    {"kind", KIND, NUMBER},
    {"busy", BUSY, NUMBER},
    {"handle", HANDLE, POINTER},
    {"in", IN, POINTER},
    {"into", INTO, POINTER},
    {"control", CONTROL, POINTER},
    {"attributes", ATTRIBUTES, POINTER},
    {"unless", UNLESS, POINTER},
    {"list", IN_LIST, POINTER},
    {"if-used", EFFECT_IF_USED, NOTHING},
    {"maybe", EFFECT_MAYBE, NOTHING},
    {"later", EFFECT_LATER, NOTHING},
    {"zero-again", EFFECT_ZERO_AGAIN, NOTHING},
    {"atomic", EFFECT_ATOMIC, NOTHING},
    {"filled", EFFECT_FILLED, NOTHING},
    {"stack", EFFECT_STACK, NOTHING},
    {"shared", EFFECT_SHARED, NOTHING},
    {"try", EFFECT_TRY, NOTHING},
    {"timed", EFFECT_TIMED, NOTHING},
    {"recursive", EFFECT_RECURSIVE, NOTHING},
    {"semaphore", EFFECT_SEMAPHORE, NOTHING},
    {"true-on-success", EFFECT_TRUE_ON_SUCCESS, NOTHING},
    {"cleanup", EFFECT_CLEANUP, NOTHING},
    {"signal", EFFECT_SIGNAL, NOTHING},
    {"robustness", EFFECT_ROBUSTNESS, NOTHING},
    {"preference", EFFECT_PREFERENCE, NOTHING},
    {"stream", EFFECT_OF_STREAM, NOTHING},
};

static const struct shape {
    const char *word;
    enum operand first, second;
    uint32_t allowed, required;
} shapes[EFFECT_KINDS] = {
    [EFFECT_READ] = {"read", POINTERS,
                     .allowed = EXTENT | EFFECT_ATOMIC | EFFECT_IF_USED | EFFECT_LATER},
    [EFFECT_WRITE] = {"write", POINTERS,
                      .allowed = EXTENT | EFFECT_ATOMIC | UNLESS | EFFECT_IF_USED | EFFECT_LATER},
    [EFFECT_FILL] = {"fill", POINTERS, .allowed = EXTENT | EFFECT_ATOMIC},
    [EFFECT_READ_ALL] = {"read-all", POINTERS, .allowed = EFFECT_ATOMIC | EFFECT_IF_USED},
    [EFFECT_WRITE_ALL] = {"write-all", POINTERS, .allowed = EFFECT_ATOMIC},
    [EFFECT_COPY] = {"copy", POINTER, POINTER, .allowed = EXTENT},
    [EFFECT_RETURN] = {"return", .first = POINTERS},
    [EFFECT_STORE] = {"store", POINTERS, .second = POINTERS},
    [EFFECT_ALLOCATE] = {"allocate", .allowed = EXTENT | EFFECT_FILLED | EFFECT_STACK},
    [EFFECT_FREE] = {"free", .first = POINTERS},
    [EFFECT_PRINT] = {"print", ARGUMENT, .allowed = IN_LIST},
    [EFFECT_SCAN] = {"scan", .first = ARGUMENT},
    [EFFECT_VA_START] = {"va-start", .first = POINTER},
    [EFFECT_CALL] = {"call", POINTER, LIST, .allowed = INTO},
    [EFFECT_CALLBACK] = {"callback", POINTER, LIST, IN, IN},
    [EFFECT_SPAWN] = {"spawn", POINTER, LIST, .allowed = HANDLE | EFFECT_TRY},
    [EFFECT_ASYNC] = {"async", POINTER, LIST, .allowed = EFFECT_SIGNAL},
    [EFFECT_AT_EXIT] = {"at-exit", POINTER, .second = LIST},
    [EFFECT_AT_THREAD_EXIT] = {"at-thread-exit", POINTER, .second = LIST},
    [EFFECT_ONCE] = {"once", POINTER, LIST, CONTROL, CONTROL},
    [EFFECT_JOIN] = {"join", POINTER, .allowed = INTO | EFFECT_TRY},
    [EFFECT_SELF] = {.word = "self"},
    [EFFECT_THREAD_EXIT] = {"thread-exit", .first = OPTIONAL},
    [EFFECT_CANCEL] = {"cancel", .first = POINTER},
    [EFFECT_CANCEL_POINT] = {.word = "cancel-point"},
    [EFFECT_CANCEL_ANYWHERE] = {.word = "cancel-anywhere"},
    [EFFECT_CANCEL_STATE] = {"cancel-state", .first = NUMBER},
    [EFFECT_MAY_HALT] = {.word = "may-halt"},
    [EFFECT_EXIT] = {"exit", .allowed = EFFECT_MAYBE},
    [EFFECT_HALT] = {.word = "halt"},
    [EFFECT_ASSUME] = {"assume", .first = ARGUMENT},
    [EFFECT_SETJMP] = {"setjmp", POINTER, .allowed = EFFECT_CLEANUP | EFFECT_ZERO_AGAIN},
    [EFFECT_LONGJMP] = {"longjmp", .first = POINTER},
    [EFFECT_RAISE] = {.word = "raise"},
    [EFFECT_MAY_RAISE] = {"may-raise", .first = OPTIONAL},
    [EFFECT_CATCH] = {.word = "catch"},
    [EFFECT_LOCK] = {"lock", POINTER,
                     .allowed = EFFECT_SHARED | EFFECT_TRY | EFFECT_TIMED | EFFECT_RECURSIVE |
                                EFFECT_SEMAPHORE | EFFECT_TRUE_ON_SUCCESS | BUSY |
                                EFFECT_OF_STREAM},
    [EFFECT_UNLOCK] = {"unlock", POINTER, .allowed = EFFECT_SEMAPHORE},
    [EFFECT_WAIT] = {"wait", .first = POINTER},
    [EFFECT_STREAM] = {"stream", .first = POINTER},
    [EFFECT_LOCK_INIT] = {"lock-init", POINTER,
                          .allowed =
                              ATTRIBUTES | KIND | EFFECT_RECURSIVE | EFFECT_SEMAPHORE | COUNT},
    [EFFECT_LOCK_KIND] = {"lock-kind", POINTER, NOTHING,
                          KIND | EFFECT_ROBUSTNESS | EFFECT_PREFERENCE, KIND},
    [EFFECT_LOCK_DESTROY] = {"lock-destroy", .first = POINTER},
    [EFFECT_BARRIER_INIT] = {"barrier-init", POINTER, NOTHING, COUNT, COUNT},
    [EFFECT_BARRIER] = {"barrier", .first = POINTER},
    [EFFECT_ATOMIC_BEGIN] = {.word = "atomic-begin"},
    [EFFECT_ATOMIC_END] = {.word = "atomic-end"},
    [EFFECT_AT_FORK] = {"at-fork", NOTHING, .second = LIST},
    [EFFECT_FORK] = {"fork", .allowed = EFFECT_TRY},
    [EFFECT_MAY_LONGJMP] = {"may-longjmp", POINTER, .allowed = EFFECT_IF_USED},
    [EFFECT_INEXACT] = {.word = "inexact"},
};

static const struct {
    const char *word;
    enum term_kind kind;
} named_terms[] = {
    {"result", TERM_RESULT}, {"new", TERM_NEW}, {"outside", TERM_OUTSIDE}, {"_", TERM_NONE}};

static struct term parse_argument(struct model_reader *reader, const char *what)
{
    const uint32_t number = scan_number(reader, what);
    if (number < 1 || number > MAX_ARGUMENT)
        reader_fail(reader, "there is no argument %u: they are numbered from 1 to %d", number,
                    MAX_ARGUMENT);
    return (struct term){.kind = TERM_ARGUMENT, .index = number - 1};
}

/* A term without its `*`, its `+` and its members. */
static struct term parse_base(struct model_reader *reader)
{
    static const char what[] = "a pointer, such as 1 for the first argument";
    if (is_digit(*reader->at)) {
        struct term term = parse_argument(reader, what);
        term.kind = scan_accept_here(reader, "...") ? TERM_REST : TERM_ARGUMENT;
        return term;
    }
    if (*reader->at == '@' || *reader->at == '%') {
        const enum term_kind kind = *reader->at++ == '@' ? TERM_STATE : TERM_THREAD_STATE;
        return (struct term){.kind = kind, .name = scan_name(reader, "a name for the state")};
    }
    const struct word word = word_at(reader->at);
    struct guess guess = {0};
    for (uint32_t i = 0; i < LENGTH(named_terms); i++) {
        if (word_is(word, named_terms[i].word)) {
            reader->at += word.size;
            return (struct term){.kind = named_terms[i].kind};
        }
        guess_consider(&guess, word, named_terms[i].word);
    }
    if (guess.keyword)
        scan_fail_unknown(reader, "term", guess);
    scan_expected(reader, what);
}

/* A term without its stars. Each `+` belongs to all that is before it. */
static struct term parse_chain(struct model_reader *reader)
{
    struct term term = parse_base(reader);
    for (uint32_t members = 0;; members++) {
        term.is_within = scan_accept_here(reader, "+");
        const bool is_loaded = scan_accept_here(reader, "->");
        if (!is_loaded && !scan_accept_here(reader, "."))
            return term;
        if (term.kind != TERM_ARGUMENT && term.kind != TERM_RESULT && term.kind != TERM_MEMBER)
            reader_fail(reader,
                        "only one argument or 'result' has a type in which to find members");
        if (members == MAX_MEMBERS)
            reader_fail(reader, "a term can name at most %d members", MAX_MEMBERS);
        const struct term *owner = pool_copy(reader->pool, &term, 1, sizeof term);
        term = (struct term){.kind = TERM_MEMBER,
                             .name = scan_name(reader, "a member's name"),
                             .owner = owner,
                             .loads = is_loaded};
    }
}

static struct term parse_operand(struct model_reader *reader, enum operand operand)
{
    const bool is_last = !scan_entry_has_more(reader) || *reader->at == ';';
    if (operand == NOTHING || (operand == OPTIONAL && is_last))
        return (struct term){.kind = TERM_NONE};
    if (operand == ARGUMENT)
        return parse_argument(reader, "an argument's number");
    if (operand == NUMBER && scan_accept_here(reader, "="))
        return (struct term){.kind = TERM_CONSTANT, .index = scan_number(reader, "a number")};
    if (operand == NUMBER)
        return parse_argument(reader, "an argument's number, or a constant such as =16");
    const size_t loads = strspn(reader->at, "*");
    if (loads > MAX_LOADS)
        reader_fail(reader, "at most %d stars may precede a term", MAX_LOADS);
    reader->at += loads;
    struct term term = parse_chain(reader);
    term.loads += (uint8_t)loads;
    if (term.kind == TERM_REST && operand != POINTERS)
        reader_fail(reader, "'%u...' stands for many pointers, and one is needed here",
                    term.index + 1);
    if (term.kind == TERM_NONE &&
        (loads || term.is_within || (operand != PASSED && operand != OPTIONAL)))
        reader_fail(reader, "'_' stands for no pointer, and one is needed here");
    return term;
}

static void parse_list(struct model_reader *reader, struct effect *effect)
{
    struct term terms[MAX_EFFECT_ARGUMENTS];
    if (!scan_accept(reader, '('))
        scan_expected(reader, "'(' and what the function is passed");
    if (scan_accept(reader, ')'))
        return;
    do {
        if (effect->argument_count == MAX_EFFECT_ARGUMENTS)
            reader_fail(reader, "a function can be passed at most %d terms", MAX_EFFECT_ARGUMENTS);
        terms[effect->argument_count++] = parse_operand(reader, PASSED);
    } while (scan_accept(reader, ','));
    if (!scan_accept(reader, ')'))
        scan_expected(reader, "',' or ')'");
    effect->arguments = pool_copy(reader->pool, terms, effect->argument_count, sizeof *terms);
}

/* An indented name is the commonest slip, and would otherwise be called an unknown word. */
static void refuse_indented_entry(const struct model_reader *reader, struct word word)
{
    if (word.size && word.at[word.size] && strchr(":,*", word.at[word.size]))
        reader_fail(reader, "%s looks like the start of a model, which must begin its line",
                    scan_found(reader));
}

static const struct option *parse_option(struct model_reader *reader, const struct shape *shape)
{
    const struct word word = word_at(reader->at);
    struct guess guess = {0};
    for (const struct option *option = options; option < options + LENGTH(options); option++) {
        if (!word_is(word, option->word))
            continue;
        if (!(shape->allowed & option->bit))
            reader_fail(reader, "'%s' does not apply to '%s'", option->word, shape->word);
        reader->at += word.size;
        return option;
    }
    refuse_indented_entry(reader, word);
    for (uint32_t i = 0; i < LENGTH(options); i++)
        if (shape->allowed & options[i].bit)
            guess_consider(&guess, word, options[i].word);
    if (guess.keyword)
        scan_fail_unknown(reader, "option", guess);
    scan_expected(reader, pool_format(reader->pool, "';'%s after '%s'",
                                      shape->allowed ? " or an option" : "", shape->word));
}

static void check_options(const struct model_reader *reader, enum effect_kind kind, uint32_t given)
{
    const struct shape *shape = &shapes[kind];
    uint32_t required = shape->required;
    if (given & COUNT)
        required |= shape->allowed & (SIZE | EFFECT_SEMAPHORE);
    if (given & EFFECT_SEMAPHORE)
        required |= shape->allowed & COUNT;
    for (uint32_t i = 0; i < LENGTH(options); i++)
        if (required & ~given & options[i].bit)
            reader_fail(reader, "this '%s' needs '%s'", shape->word, options[i].word);
    if (given & EFFECT_SEMAPHORE && given & (KIND | EFFECT_RECURSIVE | EFFECT_SHARED))
        reader_fail(reader, "a semaphore has no 'kind', and is not 'recursive' or 'shared'");
}

static struct model_constant parse_constant(struct model_reader *reader)
{
    static const char what[] = "a number, or the name of a constant";
    scan_entry_has_more(reader);
    const struct word word = word_at(reader->at);
    if (!word.size || is_digit(*word.at))
        return (struct model_constant){scan_number(reader, what), false};
    for (uint32_t i = 0; named_constant(i); i++)
        if (word_is(word, named_constant(i))) {
            reader->at += word.size;
            return (struct model_constant){i, true};
        }
    reader_fail(reader, "unknown constant %s; give its value", scan_found(reader));
}

/* What other stages take from a model as a whole, or pair with another effect, has no condition. */
static bool takes_conditions(enum effect_kind kind)
{
    return kind != EFFECT_ALLOCATE && kind != EFFECT_RETURN && kind != EFFECT_SETJMP &&
           kind != EFFECT_CATCH && kind != EFFECT_AT_FORK;
}

/* False if no condition starts here. */
static bool parse_condition(struct model_reader *reader, struct effect *effect)
{
    const struct word word = word_at(reader->at);
    struct effect_condition condition = {.makes_sure = word_is(word, "sure-if")};
    if (!condition.makes_sure && !word_is(word, "if"))
        return false;
    if (condition.makes_sure ? effect->kind != EFFECT_WRITE : !takes_conditions(effect->kind))
        reader_fail(reader, "%s does not apply to '%s'", scan_found(reader),
                    shapes[effect->kind].word);
    reader->at += word.size;
    const bool is_loaded = scan_accept(reader, '*');
    condition.argument = parse_operand(reader, ARGUMENT);
    condition.argument.loads = is_loaded;
    for (char mark = '&'; scan_accept(reader, mark); mark = '|')
        PUSH(reader->pool, condition.masks, parse_constant(reader));
    scan_entry_has_more(reader);
    condition.is_negated = scan_accept_here(reader, "!=");
    if (!condition.is_negated && !scan_accept_here(reader, "="))
        scan_expected(reader, "'=' or '!='");
    do
        PUSH(reader->pool, condition.values, parse_constant(reader));
    while (scan_accept(reader, ','));
    PUSH(reader->pool, effect->conditions, condition);
    return true;
}

static const char *parse_text(struct model_reader *reader)
{
    if (!scan_accept(reader, '"'))
        scan_expected(reader, "a text in double quotes");
    const char *text = reader->at;
    while (*reader->at != '"' && (unsigned char)*reader->at >= ' ')
        reader->at++;
    const int size = (int)(reader->at - text);
    if (!scan_accept_here(reader, "\""))
        scan_expected(reader, "the closing double quote");
    return pool_format(reader->pool, "%.*s", size, text);
}

static void parse_options(struct model_reader *reader, struct effect *effect)
{
    uint32_t given = 0;
    while (scan_entry_has_more(reader) && *reader->at != ';') {
        if (parse_condition(reader, effect))
            continue;
        const struct option *option = parse_option(reader, &shapes[effect->kind]);
        if (given & option->bit)
            reader_fail(reader, "'%s' is given twice", option->word);
        given |= option->bit;
        if (option->operand == NOTHING)
            effect->flags |= option->bit;
        else if (option->operand == POINTER)
            effect->second = parse_operand(reader, POINTER);
        else
            *(option->bit == SIZE ? &effect->size : &effect->count) = parse_operand(reader, NUMBER);
    }
    check_options(reader, effect->kind, given);
    if (given & EFFECT_IF_USED && !term_is_state(effect->first))
        reader_fail(reader, "'if-used' needs state, such as @name");
}

static enum effect_kind parse_kind(struct model_reader *reader)
{
    const struct word word = word_at(reader->at);
    if (!word.size)
        scan_expected(reader, "an effect");
    for (enum effect_kind kind = 0; kind < EFFECT_KINDS; kind++)
        if (word_is(word, shapes[kind].word)) {
            reader->at += word.size;
            return kind;
        }
    refuse_indented_entry(reader, word);
    struct guess guess = {0};
    for (enum effect_kind kind = 0; kind < EFFECT_KINDS; kind++)
        guess_consider(&guess, word, shapes[kind].word);
    scan_fail_unknown(reader, "effect", guess);
}

static struct effect parse_effect(struct model_reader *reader)
{
    struct effect effect = {.kind = parse_kind(reader)};
    const struct shape *shape = &shapes[effect.kind];
    effect.first = parse_operand(reader, shape->first);
    if (shape->second == LIST)
        parse_list(reader, &effect);
    else
        effect.second = parse_operand(reader, shape->second);
    if (effect.kind == EFFECT_RETURN || effect.kind == EFFECT_THREAD_EXIT)
        effect.second = effect.first; /* its only operand is also its Q */
    if (effect.kind == EFFECT_INEXACT)
        effect.text = parse_text(reader);
    parse_options(reader, &effect);
    return effect;
}

static bool mentions_new(const struct effect *effect)
{
    for (uint32_t i = 0; i < effect->argument_count; i++)
        if (effect->arguments[i].kind == TERM_NEW)
            return true;
    return effect->first.kind == TERM_NEW || effect->second.kind == TERM_NEW;
}

struct function_model reader_effects(struct model_reader *reader)
{
    VEC(struct effect) effects = {0};
    bool has_allocated = false;
    while (scan_entry_has_more(reader)) {
        task_tick(pool_task(reader->pool));
        if (scan_accept(reader, ';'))
            continue;
        const struct effect effect = parse_effect(reader);
        if (effect.kind == EFFECT_ALLOCATE && has_allocated)
            reader_fail(reader, "a model can 'allocate' only once");
        has_allocated |= effect.kind == EFFECT_ALLOCATE;
        if (mentions_new(&effect) && !has_allocated)
            reader_fail(reader, "'new' needs an 'allocate' before it");
        PUSH(reader->pool, effects, effect);
    }
    return (struct function_model){.effects = effects.at, .effect_count = effects.count};
}

void reader_version(struct model_reader *reader)
{
    if (!scan_line_has_more(reader))
        scan_next_line(reader);
    const struct word word = word_at(reader->at);
    if (!word_is(word, "lockflow-models"))
        reader_fail(reader, "a models file must begin with the line 'lockflow-models %d'",
                    MODELS_VERSION);
    reader->at += word.size;
    scan_line_has_more(reader);
    const uint32_t version = scan_number(reader, "the format's version");
    if (version != MODELS_VERSION)
        reader_fail(reader,
                    "the file is in version %u of the format; this lockflow reads version %d",
                    version, MODELS_VERSION);
    if (scan_entry_has_more(reader))
        scan_expected(reader, "a model that begins its line");
}

bool reader_next_entry(struct model_reader *reader)
{
    while (scan_next_line(reader))
        continue;
    return *reader->at;
}

struct word reader_name(struct model_reader *reader)
{
    scan_entry_has_more(reader);
    struct word name = scan_identifier(reader, "a function's name");
    name.size += scan_accept_here(reader, "*");
    return name;
}

bool reader_more_names(struct model_reader *reader)
{
    if (scan_accept(reader, ','))
        return true;
    if (!scan_accept(reader, ':'))
        scan_expected(reader, "',' or ':' after a function's name");
    return false;
}
