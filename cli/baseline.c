/* Baselines: the accepted findings, recorded by their code and not by their line numbers. */
#include "cli/baseline.h"

#include "cli/unicode.h"

#include <ctype.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>

enum { VERSION = 1, LONGEST_CODE = 200 };

static const char VERSION_KEY[] = "lockflow_baseline";

/* An entry stands for one site of one finding. */
enum field { RULE, OBJECT, FILE_NAME, FUNCTION, ACTION, CODE, FIELD_COUNT };

static const char *const FIELD_NAMES[] = {"rule", "object", "file", "function", "action", "code"};

struct entry {
    const char *fields[FIELD_COUNT];
};

/* ---- Entries --------------------------------------------------------------------------------- */

/* Without folders, which differ between checkouts and between ways of naming the file. */
static const char *base_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* The name, with the function in the place of the FILE:LINE:COLUMN after an @. */
static const char *stable_name(struct run *run, lf_object object)
{
    const lf_object_info *info = object_at(run, object);
    if (!info)
        return "";
    const char *at = strchr(info->name, '@'), *rest = at ? strrchr(at, ':') : NULL;
    if (!rest || !isdigit((unsigned char)rest[1]))
        return info->name;
    rest += strspn(rest, ":0123456789");
    return SAY(run, "%.*s@%s%s", (int)(at - info->name), info->name, info->place.function, rest);
}

static const char *subject_of(struct run *run, const lf_finding *finding)
{
    if (finding->object != LF_NONE)
        return stable_name(run, finding->object);
    strings names = {0};
    const char *subject = "";
    for (uint32_t i = 0; i < finding->locks.count; i++)
        APPEND(names, stable_name(run, finding->locks.at[i]));
    SORT(names, compare_strings);
    for (size_t i = 0; i < names.count; i++)
        subject = SAY(run, "%s%s%s", subject, i ? ", " : "", names.at[i]);
    free(names.at);
    return subject;
}

static struct entry entry_of(struct run *run, const lf_finding *finding, const lf_site *site)
{
    const lf_place place = site->place;
    const char *line = place.line ? lf_source_line(run->program, place.file, place.line) : NULL;
    char *code = code_of(&run->scratch, line ? line : "");
    const char *end = code;
    for (size_t letters = 0; *end && letters < LONGEST_CODE;)
        letters += next_character(&end) != ' ';
    code[end - code] = '\0';
    return (struct entry){{KINDS[finding->kind].rule.name, subject_of(run, finding),
                           base_name(place.file), place.function, lf_action_name(site->action),
                           code}};
}

/* What two entries must share to be the same: everything but blanks and the encoding. */
static const char *key_of(struct arena *arena, const struct entry *entry)
{
    size_t size = 4;
    for (enum field field = 0; field < FIELD_COUNT; field++)
        size += 2 * strlen(entry->fields[field]) + 1;
    char *key = arena_adopt(arena, zeroed(size, 1)), *end = key;
    for (enum field field = 0; field < FIELD_COUNT; field++) {
        for (const char *at = entry->fields[field]; *at;) {
            const uint32_t code = next_character(&at);
            end += code > ' ' ? encode_character(code, end) : 0;
        }
        *end++ = '\n';
    }
    return key;
}

/* The field as a key has it. */
static const char *key_part(struct arena *arena, const char *key, enum field field)
{
    for (; field > 0; field--)
        key = strchr(key, '\n') + 1;
    return arena_format(arena, "%.*s", (int)strcspn(key, "\n"), key);
}

static struct entry_key entry_key_of(struct arena *arena, const struct entry *entry)
{
    struct entry site = *entry;
    site.fields[OBJECT] = "";
    const char *key = key_of(arena, entry);
    return (struct entry_key){key_of(arena, &site), key_part(arena, key, OBJECT),
                              key_part(arena, key, CODE)};
}

struct entry_key key_at(struct run *run, const lf_finding *finding, const lf_site *site)
{
    const struct entry entry = entry_of(run, finding, site);
    return entry_key_of(&run->scratch, &entry);
}

/* A race is its object and a deadlock its locks, whichever sites come and go. */
const char *identity_of(struct run *run, const lf_finding *finding)
{
    if (finding->site_count && KINDS[finding->kind].own_sites) {
        const struct entry entry =
            entry_of(run, finding, finding->sites[own_site_count(finding) - 1]);
        return key_of(&run->scratch, &entry);
    }
    const lf_object_info *object =
        object_at(run, finding->locks.count ? finding->locks.at[0] : finding->object);
    return SAY(run, "%s\n%s\n%s", KINDS[finding->kind].rule.name, subject_of(run, finding),
               object && finding->locks.count < 2 ? base_name(object->place.file) : "");
}

/* ---- Reading --------------------------------------------------------------------------------- */

/* Gives NULL, or what is wrong. */
static const char *read_entries(struct arena *arena, const json_t *root, struct baseline *baseline)
{
    const json_t *version = json_object_get(root, VERSION_KEY);
    const json_t *entries = json_object_get(root, "entries");
    if (!json_is_number(version))
        return "it is not a baseline, as it has no number \"lockflow_baseline\"";
    if (json_number_value(version) != VERSION)
        return arena_format(arena, "it has version %g, and this lockflow reads version %d",
                            json_number_value(version), VERSION);
    if (!json_is_array(entries))
        return "it has no array \"entries\"";
    for (size_t i = 0; i < json_array_size(entries); i++) {
        struct entry entry;
        for (enum field field = 0; field < FIELD_COUNT; field++) {
            const json_t *value = json_object_get(json_array_get(entries, i), FIELD_NAMES[field]);
            if (!(entry.fields[field] = json_string_value(value)))
                return arena_format(arena, "entry %zu has no string \"%s\"", i + 1,
                                    FIELD_NAMES[field]);
        }
        baseline_add(baseline, entry_key_of(arena, &entry));
    }
    return NULL;
}

struct baseline *baseline_parse(struct arena *arena, const char *name, const char *text,
                                const char **mistake)
{
    json_error_t error;
    json_t *root = json_loads(text, JSON_REJECT_DUPLICATES, &error);
    if (!root) {
        *mistake = text[strspn(text, " \t\r\n")]
                       ? arena_format(arena, "%s:%d:%d: the baseline is not JSON: %s", name,
                                      error.line, error.column, error.text)
                       : arena_format(arena, "%s: the baseline is empty", name);
        return NULL;
    }
    struct baseline *baseline = baseline_new();
    const char *cause = read_entries(arena, root, baseline);
    json_decref(root);
    if (!cause)
        return baseline;
    *mistake = arena_format(arena, "%s: %s", name, cause);
    baseline_free(baseline);
    return NULL;
}

struct baseline *baseline_read(const char *path)
{
    struct arena arena = {0};
    lf_error error;
    char *text = lf_text_read(path, &error);
    const char *mistake = error.message;
    struct baseline *baseline = text ? baseline_parse(&arena, path, text, &mistake) : NULL;
    if (!baseline)
        die(STATUS_BAD_INPUT, "%s; --write-baseline makes a new baseline", mistake);
    lf_text_free(text);
    arena_free(&arena);
    return baseline;
}

/* ---- Writing --------------------------------------------------------------------------------- */

static int compare_entries(const void *first, const void *second)
{
    const struct entry *left = first, *right = second;
    int order = 0;
    for (enum field field = 0; field < FIELD_COUNT && !order; field++)
        order = strcmp(left->fields[field], right->fields[field]);
    return order;
}

/* Sorted and one to a line, so that it changes little and merges well. */
void baseline_write(struct run *run, const struct findings *findings, const char *path)
{
    ARRAY(struct entry) entries = {0};
    for (size_t i = 0; i < findings->all.count; i++) {
        const lf_finding *finding = findings->all.at[i].is;
        if (findings->all.at[i].standing == STANDING_BASELINED)
            for (uint32_t site = 0; site < own_site_count(finding); site++)
                APPEND(entries, entry_of(run, finding, finding->sites[site]));
    }
    SORT(entries, compare_entries);
    require_intact(run);

    struct json json = {.output = output_open(path, STATUS_CLEAN), .lined_depth = 2};
    begin_object(&json, NULL);
    add_number(&json, VERSION_KEY, VERSION);
    begin_array(&json, "entries");
    for (size_t i = 0; i < entries.count; i++) {
        begin_object(&json, NULL);
        for (enum field field = 0; field < FIELD_COUNT; field++)
            add_string(&json, FIELD_NAMES[field], entries.at[i].fields[field]);
        end_object(&json);
    }
    end_array(&json);
    end_object(&json);
    output_close(json.output);
    free(entries.at);
}
