/* Reads compile_commands.json. libclang's own reader invents entries and rejects unknown keys. */
#include "core/text.h"
#include "frontend/clang/unit.h"

#include <jansson.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* How surely an entry compiles its file. Generators list their other rules too. */
enum certainty {
    DOES_NOT_COMPILE,
    MAY_COMPILE, /* a compiler without -c, or another program with a compiler's flags */
    COMPILES,
};

struct database {
    struct flow *flow;
    struct pool *pool;
    const struct frontend_request *request;
    const char *name, *folder;
    json_t *entries;
    commands commands;
    VEC(enum certainty) certainties; /* by command */
    struct interner paths;           /* likewise */
    struct products products;
    bool *is_source_found;
    strings skipped, as_cxx;
    uint32_t repeats;
};

static _Noreturn void bad_entry(const struct database *database, size_t index, const char *cause)
{
    task_fail(pool_task(database->pool), FAULT_INPUT, "%s: entry %zu %s", database->name, index + 1,
              cause);
}

static strings words_of(struct database *database, size_t index)
{
    const json_t *entry = json_array_get(database->entries, index);
    const json_t *arguments = json_object_get(entry, "arguments");
    const char *line = json_string_value(json_object_get(entry, "command"));
    strings given = {0};
    if (!json_is_array(arguments) && !line)
        bad_entry(database, index, "has neither \"arguments\" nor a \"command\"");
    if (!json_is_array(arguments))
        split_words(database->pool, &given, line);
    for (size_t i = 0; i < json_array_size(arguments); i++) {
        PUSH(database->pool, given, json_string_value(json_array_get(arguments, i)));
        if (!LAST(given))
            bad_entry(database, index, "has an argument that is not a string");
    }
    return given;
}

/* A rule's response file exists only while it runs, so a missing one fails only a compiler's. */
static struct flags flags_of(struct pool *pool, struct compiler_call call, const char *directory,
                             bool is_strict)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < call.arguments.count; i++) {
        const char *word = call.arguments.at[i];
        if (is_strict || *word != '@' || !access(path_resolve(pool, directory, word + 1), R_OK))
            call.arguments.at[kept++] = word;
    }
    call.arguments.count = kept;
    const strings words = compiler_words(pool, &call, directory);
    struct flags flags = {0};
    flags_select(pool, &flags, &words, FLAGS_OF_BUILD);
    return flags;
}

static bool has_word(const strings *words, const char *patterns)
{
    for (uint32_t i = 0; i < words->count; i++)
        if (word_matches(words->at[i], patterns))
            return true;
    return false;
}

static enum certainty certainty_of(const struct compiler_call *call, const struct flags *flags)
{
    if (flags->only_preprocesses)
        return DOES_NOT_COMPILE;
    if (call->compiler)
        return flags->makes_object && !has_word(&call->arguments, "-fsyntax-only --analyze")
                   ? COMPILES
                   : MAY_COMPILE;
    return flags->makes_object && (flags->kept.count || has_word(&call->arguments, "-o*"))
               ? MAY_COMPILE
               : DOES_NOT_COMPILE;
}

static void note_product(struct database *database, const strings *words, const char *directory,
                         const char *source)
{
    struct products *products = &database->products;
    for (uint32_t i = 0; i + 1 < words->count; i++) {
        if (strcmp(words->at[i], "-o") != 0 || !strcmp(path_extension(words->at[i + 1]), "o"))
            continue;
        const char *output = path_resolve(database->pool, directory, words->at[i + 1]);
        if (intern(database->pool, &products->outputs, output, strlen(output)) ==
            products->sources.count)
            PUSH(database->pool, products->sources, source);
    }
}

/* Of the entries for one file, the first that most surely compiles it counts. */
static void add_command(struct database *database, const char *path, struct command command,
                        enum certainty certainty)
{
    const uint32_t number = intern(database->pool, &database->paths, path, strlen(path));
    if (number == database->commands.count) {
        PUSH(database->pool, database->commands, command);
        PUSH(database->pool, database->certainties, certainty);
    } else if (certainty > database->certainties.at[number]) {
        database->commands.at[number] = command;
        database->certainties.at[number] = certainty;
    } else {
        database->repeats += certainty != DOES_NOT_COMPILE;
    }
}

static bool is_wanted(struct database *database, const char *path)
{
    const struct frontend_request *request = database->request;
    bool is_named = !request->source_count;
    for (uint32_t i = 0; i < request->source_count; i++)
        if (path_is_named(database->pool, path, request->sources[i].name))
            is_named = database->is_source_found[i] = true;
    return is_named;
}

static void read_entry(struct database *database, size_t index)
{
    struct pool *pool = database->pool;
    const json_t *entry = json_array_get(database->entries, index);
    const char *file = json_string_value(json_object_get(entry, "file"));
    const char *given = json_string_value(json_object_get(entry, "directory"));
    if (!file || !*file)
        bad_entry(database, index, "has no \"file\"");
    const char *directory = path_resolve(pool, database->folder, given ? given : ".");
    const char *path = path_resolve(pool, directory, file);
    const bool is_named = is_wanted(database, path);
    if (!is_named && !path_is_header(path))
        return;
    const strings words = path_other_language(path) ? (strings){0} : words_of(database, index);
    note_product(database, &words, directory, path);
    if (!is_named)
        return;
    const struct compiler_call call = compiler_call_in(pool, &words);
    const struct flags flags =
        flags_of(pool, call, directory, call.compiler && !path_is_header(path));
    if (!language_is_c(flags.language ? flags.language : path_extension(path))) {
        PUSH(pool, database->skipped, path_for_people(path));
        return;
    }
    if (!flags.language && compiler_is_for_cxx(pool, call.compiler))
        PUSH(pool, database->as_cxx, path_for_people(path));
    /* A source that is a link finds its headers beside the link, so the parser gets it as written.
     */
    const struct command command = {.name = path_for_people(path),
                                    .path = *file == '/'
                                                ? pool_format(pool, "%s", file)
                                                : pool_format(pool, "%s/%s", directory, file),
                                    .directory = directory,
                                    .flags = flags,
                                    .toolchain = toolchain_of(pool, call.compiler, directory)};
    add_command(database, path, command, certainty_of(&call, &flags));
}

/* If nothing seems to compile, the compiler is only not recognised, and every entry stays. */
static void drop_other_rules(struct database *database)
{
    strings dropped = {0};
    commands kept = {0};
    for (uint32_t i = 0; i < database->commands.count; i++)
        if (database->certainties.at[i] == DOES_NOT_COMPILE)
            PUSH(database->pool, dropped, database->commands.at[i].name);
        else
            PUSH(database->pool, kept, database->commands.at[i]);
    if (!kept.count || !dropped.count)
        return;
    database->commands = kept;
    add_note(database->flow, "skipped what no entry compiles: %s",
             list_names(database->pool, &dropped));
}

static void read_entries(void *argument)
{
    struct database *database = argument;
    if (!json_is_array(database->entries))
        task_fail(pool_task(database->pool), FAULT_INPUT,
                  "%s: is not a compile database, which is a JSON array of entries",
                  database->name);
    for (size_t i = 0; i < json_array_size(database->entries); i++) {
        task_tick(pool_task(database->pool));
        read_entry(database, i);
    }
}

static void locate(struct database *database)
{
    struct pool *pool = database->pool;
    const char *given = database->request->database;
    struct stat status;
    database->name = given;
    if (!stat(given, &status) && S_ISDIR(status.st_mode))
        database->name = pool_format(pool, "%s%scompile_commands.json", given,
                                     given[strlen(given) - 1] == '/' ? "" : "/");
    if (stat(database->name, &status))
        task_fail(pool_task(pool), FAULT_INPUT,
                  "%s: not found; make it with `cmake -DCMAKE_EXPORT_COMPILE_COMMANDS=ON`, "
                  "`meson setup` or `bear -- make`",
                  database->name);
    const char *path = path_resolve(pool, NULL, database->name);
    database->folder = pool_format(pool, "%.*s/", (int)(strrchr(path, '/') - path), path);
}

static void report(const struct database *database)
{
    struct flow *flow = database->flow;
    const struct frontend_request *request = database->request;
    for (uint32_t i = 0; i < request->source_count; i++)
        if (!database->is_source_found[i])
            task_fail(pool_task(flow->pool), FAULT_INPUT, "%s: has no entry in %s",
                      request->sources[i].name, database->name);
    if (!database->commands.count)
        task_fail(pool_task(flow->pool), FAULT_INPUT, "%s: has no entry for a C file%s",
                  database->name, request->source_count ? " among those named" : "");
    if (database->skipped.count)
        add_note(flow, "skipped what is not C: %s", list_names(database->pool, &database->skipped));
    if (database->as_cxx.count)
        add_note(flow, "read as C, although a C++ compiler builds them: %s",
                 list_names(database->pool, &database->as_cxx));
    if (database->repeats)
        add_note(flow, "a file that is listed again keeps its first flags (repeated entries: %u)",
                 database->repeats);
}

commands database_commands(struct flow *flow, struct pool *pool,
                           const struct frontend_request *request)
{
    struct task *task = pool_task(pool);
    struct database database = {.flow = flow,
                                .pool = pool,
                                .request = request,
                                .is_source_found = NEW(pool, bool, request->source_count)};
    locate(&database);
    const struct text text = text_read(pool, database.name);
    json_error_t error;
    database.entries = json_loadb(text.bytes, text.size, 0, &error);
    if (!database.entries)
        task_fail(task, FAULT_INPUT, "%s:%d:%d: invalid JSON: %s", database.name, error.line,
                  error.column, error.text);
    const bool is_read = task_run(task, read_entries, &database);
    json_decref(database.entries);
    if (!is_read)
        task_fail(task, task->fault, "%s", task->message);
    drop_other_rules(&database);
    report(&database);
    for (uint32_t i = 0; i < database.commands.count; i++)
        include_precompiled(pool, &database.commands.at[i], &database.products);
    return database.commands;
}
