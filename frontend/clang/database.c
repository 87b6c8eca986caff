/* Reads compile_commands.json. libclang's own reader invents entries and rejects unknown keys. */
#include "core/text.h"
#include "frontend/clang/unit.h"

#include <jansson.h>
#include <string.h>
#include <sys/stat.h>

enum { MOST_RESPONSE_FILES = 256 };

struct database {
    struct flow *flow;
    struct pool *pool;
    const struct frontend_request *request;
    const char *name, *folder;
    json_t *entries;
    commands commands;
    struct interner paths;
    bool *is_source_found;
    strings skipped;
    uint32_t repeats;
};

static _Noreturn void bad_entry(const struct database *database, size_t index, const char *cause)
{
    task_fail(pool_task(database->pool), FAULT_INPUT, "%s: entry %zu %s", database->name, index + 1,
              cause);
}

/* Replaces each @file with its words. `budget` ends a file that names itself. */
static void expand(struct database *database, strings *words, const char *word,
                   const char *directory, uint32_t *budget)
{
    struct pool *pool = database->pool;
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
        expand(database, words, inner.at[i], directory, budget);
}

static strings words_of(struct database *database, size_t index, const char *directory)
{
    const json_t *entry = json_array_get(database->entries, index);
    const json_t *arguments = json_object_get(entry, "arguments");
    const char *line = json_string_value(json_object_get(entry, "command"));
    strings given = {0}, words = {0};
    if (!json_is_array(arguments) && !line)
        bad_entry(database, index, "has neither \"arguments\" nor a \"command\"");
    if (!json_is_array(arguments))
        split_words(database->pool, &given, line);
    for (size_t i = 0; i < json_array_size(arguments); i++) {
        PUSH(database->pool, given, json_string_value(json_array_get(arguments, i)));
        if (!LAST(given))
            bad_entry(database, index, "has an argument that is not a string");
    }
    uint32_t budget = MOST_RESPONSE_FILES;
    for (uint32_t i = 0; i < given.count; i++)
        expand(database, &words, given.at[i], directory, &budget);
    return words;
}

static bool is_c(const char *path, const strings *words)
{
    const char *language = path_extension(path);
    for (uint32_t i = 0; i < words->count; i++)
        if (!strncmp(words->at[i], "-x", 2))
            language =
                words->at[i][2] || i + 1 == words->count ? words->at[i] + 2 : words->at[i + 1];
    return !strcmp(language, "c") || !strcmp(language, "i") || !strcmp(language, "cpp-output");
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
    if (!is_wanted(database, path))
        return;
    const strings words =
        path_other_language(path) ? (strings){0} : words_of(database, index, directory);
    if (!is_c(path, &words)) {
        PUSH(pool, database->skipped, path_for_people(path));
        return;
    }
    if (intern(pool, &database->paths, path, strlen(path)) < database->commands.count) {
        database->repeats++;
        return;
    }
    /* A source that is a link finds its headers beside the link, so the parser gets it as written.
     */
    struct command command = {.name = path_for_people(path),
                              .path = *file == '/' ? pool_format(pool, "%s", file)
                                                   : pool_format(pool, "%s/%s", directory, file),
                              .directory = directory};
    flags_select(pool, &command.flags, words.at, words.count, FLAGS_OF_BUILD);
    PUSH(pool, database->commands, command);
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
    report(&database);
    return database.commands;
}
