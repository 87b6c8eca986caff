/* Finds a function's model by its name, among the user's files and the built-in table. */
#include "frontend/models/library_parse.h"

#include <string.h>

struct entry {
    struct model_reader effects;        /* just after the colon */
    const struct function_model *model; /* NULL until the effects are parsed */
};

/* One of the user's files, or the whole built-in table. A name occurs once in a layer. */
struct layer {
    struct interner names;
    ids entry_of_name;
    ids patterns; /* the names that end in `*` */
    VEC(struct entry) entries;
    bool is_users;
};

struct library {
    struct pool *pool;
    VEC(struct layer) layers; /* later ones win */
};

/* Other spellings of a name, undone in this order. A fortified function whose extra arguments
 * do not come last, such as __printf_chk, needs an entry of its own. */
static const struct spelling {
    const char *prefix, *suffix;
    const char *cut_front, *cut_back;
} spellings[] = {
    {"__builtin_", "", "__builtin_", ""}, {"__isoc99_", "", "__isoc99_", ""},
    {"__isoc23_", "", "__isoc23_", ""},   {"__", "_chk_warn", "", "_warn"},
    {"__", "_chk", "__", "_chk"},         {"__", "_alias", "__", "_alias"},
    {"_", "$UNIX2003", "_", "$UNIX2003"}, /* in sources preprocessed on macOS */
    {"pcre2_", "_8", "", "_8"},           {"pcre2_", "_16", "", "_16"},
    {"pcre2_", "_32", "", "_32"},
};

static void add_name(struct layer *layer, struct model_reader *reader)
{
    const struct word name = reader_name(reader);
    const uint32_t id = intern(reader->pool, &layer->names, name.at, name.size);
    if (id < layer->entry_of_name.count) {
        const uint32_t earlier = layer->entry_of_name.at[id];
        const char *spelled = interned_bytes(&layer->names, id);
        if (earlier == layer->entries.count)
            reader_fail(reader, "'%s' is listed twice", spelled);
        const struct model_reader *place = &layer->entries.at[earlier].effects;
        reader_fail(reader, "'%s' already has a model, at %s:%u", spelled, place->file,
                    place->line);
    }
    PUSH(reader->pool, layer->entry_of_name, layer->entries.count);
    if (name.at[name.size - 1] == '*')
        PUSH(reader->pool, layer->patterns, id);
}

static const struct function_model *model_of(struct layer *layer, uint32_t index)
{
    struct entry *entry = &layer->entries.at[index];
    if (!entry->model) {
        struct model_reader reader = entry->effects;
        struct function_model model = reader_effects(&reader);
        model.overrides_body = layer->is_users;
        entry->model = pool_copy(reader.pool, &model, 1, sizeof model);
    }
    return entry->model;
}

static void add_file(struct pool *pool, struct layer *layer, const char *file, const char *text)
{
    struct model_reader reader = {.pool = pool, .file = file, .at = text, .line = 1};
    reader_version(&reader);
    while (reader_next_entry(&reader)) {
        do {
            task_tick(pool_task(pool));
            add_name(layer, &reader);
        } while (reader_more_names(&reader));
        const uint32_t index = PUSH(pool, layer->entries, (struct entry){.effects = reader});
        if (layer->is_users)
            model_of(layer, index);
    }
}

struct library *library_new(struct pool *pool)
{
    struct layer layer = {0};
    for (const struct builtin_models *topic = builtin_models; topic->text; topic++)
        add_file(pool, &layer, topic->file, topic->text);
    struct library *library = NEW(pool, struct library, 1);
    library->pool = pool;
    PUSH(pool, library->layers, layer);
    return library;
}

void library_add(struct library *library, const char *file, const char *text)
{
    struct layer layer = {.is_users = true};
    add_file(library->pool, &layer, file, text);
    PUSH(library->pool, library->layers, layer);
}

/* The name itself, else the longest pattern that fits, else NONE. */
static uint32_t best_match(const struct layer *layer, struct word name)
{
    uint32_t best = intern_find(&layer->names, name.at, name.size);
    if (best != NONE)
        return best;
    for (uint32_t i = 0; i < layer->patterns.count; i++) {
        const uint32_t id = layer->patterns.at[i];
        const uint32_t size = interned_size(&layer->names, id) - 1;
        if (size <= name.size && !memcmp(name.at, interned_bytes(&layer->names, id), size) &&
            (best == NONE || size >= interned_size(&layer->names, best)))
            best = id;
    }
    return best;
}

static const struct function_model *find_as_spelled(struct library *library, struct word name)
{
    for (uint32_t i = library->layers.count; i-- > 0;) {
        struct layer *layer = &library->layers.at[i];
        const uint32_t id = best_match(layer, name);
        if (id != NONE)
            return model_of(layer, layer->entry_of_name.at[id]);
    }
    return NULL;
}

static bool undo_spelling(const struct spelling *spelling, struct word *name)
{
    const size_t front = strlen(spelling->prefix), back = strlen(spelling->suffix);
    if (name->size <= front + back || memcmp(name->at, spelling->prefix, front) != 0 ||
        memcmp(name->at + name->size - back, spelling->suffix, back) != 0)
        return false;
    name->at += strlen(spelling->cut_front);
    name->size -= strlen(spelling->cut_front) + strlen(spelling->cut_back);
    return true;
}

const struct function_model *library_find(struct library *library, const char *name)
{
    struct word word = {name, strlen(name)};
    const struct function_model *model = find_as_spelled(library, word);
    for (uint32_t i = 0; !model && i < LENGTH(spellings); i++)
        if (undo_spelling(&spellings[i], &word))
            model = find_as_spelled(library, word);
    return model;
}
