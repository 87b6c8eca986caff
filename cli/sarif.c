/* Results as SARIF 2.1.0, for code scanning services and editors. */
#include "cli/report.h"

#include "cli/unicode.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_RELATED = 100 }; /* services refuse a result with very many locations */

static const char SCHEMA[] = "https://json.schemastore.org/sarif-2.1.0.json";
static const char ROOT[] = "SRCROOT";

struct sarif {
    struct sink sink;
    struct run *run;
    struct json json;
    const char *root; /* the working folder, with a slash at its end */
    struct string_table files;
    strings uris; /* of those files */
    ARRAY(const struct rule *) rules;
};

static const char *uri_of_path(struct arena *arena, const char *path)
{
    static const char digits[] = "0123456789ABCDEF";
    char *uri = arena_adopt(arena, zeroed(3 * strlen(path) + sizeof "file://", 1));
    char *end = *path == '/' ? stpcpy(uri, "file://") : uri;
    for (const unsigned char *at = (const unsigned char *)path; *at; at++) {
        if (isalnum(*at) || strchr("/-._~", *at)) {
            *end++ = (char)*at;
        } else {
            *end++ = '%';
            *end++ = digits[*at >> 4];
            *end++ = digits[*at & 15];
        }
    }
    return uri;
}

/* Relative for a file under the working folder, since services resolve it in their own checkout. */
static const char *uri_of_file(struct sarif *sarif, const char *name)
{
    struct run *run = sarif->run;
    const uint32_t number = string_number(&sarif->files, name);
    if (number < sarif->uris.count)
        return sarif->uris.at[number];
    const char *path = name;
    for (uint32_t i = 0; i < lf_file_count(run->program); i++)
        if (strcmp(lf_file_at(run->program, i)->name, name) == 0)
            path = lf_file_at(run->program, i)->path;
    char *real = realpath(path, NULL);
    path = real ? arena_adopt(&run->scratch, real) : name;
    if (strncmp(path, sarif->root, strlen(sarif->root)) == 0)
        path += strlen(sarif->root);
    APPEND(sarif->uris, uri_of_path(&run->arena, path));
    return sarif->uris.at[number];
}

/* In a SARIF message, brackets make links and braces make placeholders. */
static void add_message(struct sarif *sarif, const char *key, const char *text)
{
    char *escaped = zeroed(2 * strlen(text) + 1, 1), *end = escaped;
    const bool has_link = strstr(text, "](") != NULL;
    for (; *text; *end++ = *text++)
        if (*text == '{' || *text == '}')
            *end++ = *text;
        else if (has_link && strchr("[]\\", *text))
            *end++ = '\\';
    begin_object(&sarif->json, key);
    add_string(&sarif->json, "text", escaped);
    end_object(&sarif->json);
    free(escaped);
}

static void add_physical_location(struct sarif *sarif, lf_place place)
{
    struct json *json = &sarif->json;
    const char *uri = uri_of_file(sarif, place.file);
    const char *line = lf_source_line(sarif->run->program, place.file, place.line);
    begin_object(json, "physicalLocation");
    begin_object(json, "artifactLocation");
    add_string(json, "uri", uri);
    if (strncmp(uri, "file:", strlen("file:")) != 0)
        add_string(json, "uriBaseId", ROOT);
    end_object(json);
    begin_object(json, "region");
    add_number(json, "startLine", place.line);
    if (place.column)
        add_number(json, "startColumn", line ? character_column(line, place.column) : place.column);
    end_object(json);
    end_object(json);
}

/* The members of a location. */
static void add_location(struct sarif *sarif, lf_place place, const char *text)
{
    struct json *json = &sarif->json;
    if (place.line)
        add_physical_location(sarif, place);
    if (*place.function) {
        begin_array(json, "logicalLocations");
        begin_object(json, NULL);
        add_string(json, "name", place.function);
        add_string(json, "kind", "function");
        end_object(json);
        end_array(json);
    }
    if (*text)
        add_message(sarif, "message", text);
}

static void add_sole_location(struct sarif *sarif, lf_place place, const char *text)
{
    begin_array(&sarif->json, "locations");
    begin_object(&sarif->json, NULL);
    add_location(sarif, place, text);
    end_object(&sarif->json);
    end_array(&sarif->json);
}

/* ---- Thread flows ---------------------------------------------------------------------------- */

static void begin_thread_flow(struct sarif *sarif, size_t number, const char *thread)
{
    begin_object(&sarif->json, NULL);
    add_string(&sarif->json, "id", SAY(sarif->run, "%zu", number));
    add_message(sarif, "message", thread);
    begin_array(&sarif->json, "locations");
}

static void end_thread_flow(struct sarif *sarif)
{
    end_array(&sarif->json);
    end_object(&sarif->json);
}

/* `order` counts across threads from 1, and is 0 where there is no schedule. */
static void add_flow_step(struct sarif *sarif, const struct row *row, size_t order)
{
    struct json *json = &sarif->json;
    begin_object(json, NULL);
    begin_object(json, "location");
    add_location(sarif, row->place, row->text);
    end_object(json);
    add_string(json, "importance", row->is_key ? "essential" : "important");
    if (order)
        add_number(json, "executionOrder", order);
    end_object(json);
}

static void add_scheduled_flows(struct sarif *sarif, const lf_schedule *schedule)
{
    const struct lanes lanes = lay_out(sarif->run, schedule);
    for (size_t lane = 0; lane < lanes.names.count; lane++) {
        begin_thread_flow(sarif, lane, lanes.names.at[lane]);
        for (size_t i = 0; i < lanes.rows.count; i++)
            if (lanes.rows.at[i].lane == lane && !lanes.rows.at[i].is_fold)
                add_flow_step(sarif, &lanes.rows.at[i], i + 1);
        end_thread_flow(sarif);
    }
}

/* A flow for each site that names its thread: the path to it, then the site. */
static void add_site_flows(struct sarif *sarif, const struct item *item)
{
    const struct note *notes = item->notes.at;
    for (size_t site = 0; site < item->notes.count; site++) {
        if (!notes[site].thread)
            continue;
        begin_thread_flow(sarif, site, notes[site].thread);
        for (size_t i = site + 1; i < item->notes.count && notes[i].role == ROLE_PATH; i++)
            add_flow_step(sarif, &(struct row){.place = notes[i].place, .text = notes[i].text}, 0);
        const struct row last = {
            .place = notes[site].place, .text = notes[site].text, .is_key = true};
        add_flow_step(sarif, &last, 0);
        end_thread_flow(sarif);
    }
}

static void add_code_flows(struct sarif *sarif, const struct item *item)
{
    struct json *json = &sarif->json;
    begin_array(json, "codeFlows");
    begin_object(json, NULL);
    begin_array(json, "threadFlows");
    if (item->schedule)
        add_scheduled_flows(sarif, item->schedule);
    else
        add_site_flows(sarif, item);
    end_array(json);
    end_object(json);
    end_array(json);
}

/* ---- The log --------------------------------------------------------------------------------- */

static size_t rule_index(struct sarif *sarif, const struct rule *rule)
{
    for (size_t i = 0; i < sarif->rules.count; i++)
        if (sarif->rules.at[i] == rule)
            return i;
    APPEND(sarif->rules, rule);
    return sarif->rules.count - 1;
}

static void add_related(struct sarif *sarif, const struct item *item)
{
    struct json *json = &sarif->json;
    size_t omitted = 0;
    begin_array(json, "relatedLocations");
    for (size_t i = 1; i < item->notes.count; i++) {
        const struct note *note = &item->notes.at[i];
        if (note->role == ROLE_PATH)
            continue;
        if (i > MOST_RELATED && note->is_detail && !sarif->run->options->all) {
            omitted++;
            continue;
        }
        begin_object(json, NULL);
        add_number(json, "id", i);
        add_location(sarif, note->place, note->text);
        end_object(json);
    }
    end_array(json);
    if (omitted) {
        begin_object(json, "properties");
        add_number(json, "omittedLocations", omitted);
        end_object(json);
    }
}

static void add_result(struct sink *sink, const struct item *item)
{
    struct sarif *sarif = (struct sarif *)sink;
    struct json *json = &sarif->json;
    const struct note *own = &item->notes.at[0];
    const bool is_fault = item->level >= LEVEL_NOTE;
    begin_object(json, NULL);
    add_string(json, "ruleId", item->rule->name);
    add_number(json, "ruleIndex", rule_index(sarif, item->rule));
    add_string(json, "kind",
               is_fault                    ? "fail"
               : item->level == LEVEL_PASS ? "pass"
                                           : "informational");
    add_string(json, "level", is_fault ? level_name(item->level) : "none");
    add_message(sarif, "message",
                *own->text ? SAY(sarif->run, "%s: %s", item->message, own->text) : item->message);
    add_sole_location(sarif, own->place, "");
    add_related(sarif, item);
    if (item->schedule || own->thread)
        add_code_flows(sarif, item);
    if (item->fingerprint) {
        begin_object(json, "partialFingerprints");
        add_string(json, "lockflow/v1", item->fingerprint);
        end_object(json);
    }
    end_object(json);
}

static void add_tool(struct sarif *sarif)
{
    struct json *json = &sarif->json;
    begin_object(json, "tool");
    begin_object(json, "driver");
    add_string(json, "name", "lockflow");
    add_string(json, "version", lf_version());
    begin_array(json, "rules");
    for (size_t i = 0; i < sarif->rules.count; i++) {
        begin_object(json, NULL);
        add_string(json, "id", sarif->rules.at[i]->name);
        add_message(sarif, "shortDescription", sarif->rules.at[i]->description);
        end_object(json);
    }
    end_array(json);
    end_object(json);
    end_object(json);
}

/* Approximations are about the analysis and not the program, so they are notifications. */
static void add_invocation(struct sarif *sarif)
{
    struct json *json = &sarif->json;
    begin_array(json, "invocations");
    begin_object(json, NULL);
    add_bool(json, "executionSuccessful", true);
    begin_array(json, "toolExecutionNotifications");
    for (uint32_t i = 0, count = approximation_count(sarif->run); i < count; i++) {
        const lf_approximation *approximation = approximation_at(sarif->run, i);
        begin_object(json, NULL);
        add_string(json, "level", "note");
        begin_object(json, "descriptor");
        add_string(json, "id", approximation->kind);
        end_object(json);
        add_message(sarif, "message",
                    SAY(sarif->run, "%s; %s", approximation->message, approximation->remedy));
        if (approximation->place.line)
            add_sole_location(sarif, approximation->place, "");
        end_object(json);
    }
    end_array(json);
    end_object(json);
    end_array(json);
}

static void add_run(struct sarif *sarif)
{
    struct run *run = sarif->run;
    struct json *json = &sarif->json;
    begin_object(json, NULL);
    add_string(json, "columnKind", "unicodeCodePoints");
    begin_object(json, "originalUriBaseIds");
    begin_object(json, ROOT);
    add_string(json, "uri", uri_of_path(&run->scratch, sarif->root));
    end_object(json);
    end_object(json);
    begin_array(json, "results");
    const char *tally = run->analysis->list(run, &sarif->sink);
    end_array(json);
    add_tool(sarif);
    add_invocation(sarif);
    begin_object(json, "properties");
    add_string(json, "command", run->options->command->name);
    add_string(json, "tally", tally);
    add_bool(json, "exact", is_exact(run));
    end_object(json);
    end_object(json);
}

void write_sarif(struct run *run, struct output *output)
{
    struct sarif sarif = {{add_result}, run, {.output = output, .lined_depth = 4}, .root = "/"};
    char *folder = realpath(".", NULL);
    if (folder && strcmp(folder, "/") != 0)
        sarif.root = arena_format(&run->arena, "%s/", folder);
    free(folder);
    begin_object(&sarif.json, NULL);
    add_string(&sarif.json, "$schema", SCHEMA);
    add_string(&sarif.json, "version", "2.1.0");
    begin_array(&sarif.json, "runs");
    add_run(&sarif);
    end_array(&sarif.json);
    end_object(&sarif.json);
    string_table_free(&sarif.files);
    free(sarif.uris.at);
    free(sarif.rules.at);
}
