/* Words for the objects, locks and threads of a program. */
#include "cli/run.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_NAMES = 4 };

static int compare_names(const char *first, const char *second)
{
    return first == second ? 0 : strcmp(first, second);
}

int compare_places(lf_place first, lf_place second)
{
    int order = compare_names(first.file, second.file);
    order = order ? order : compare_indices(&first.line, &second.line);
    order = order ? order : compare_indices(&first.column, &second.column);
    return order ? order : compare_names(first.function, second.function);
}

int compare_placed_steps(const void *first, const void *second)
{
    const struct placed_step *left = first, *right = second;
    const int order = compare_places(left->place, right->place);
    return order ? order : compare_indices(&left->step, &right->step);
}

bool list_has(lf_list list, uint32_t index)
{
    return list.count && bsearch(&index, list.at, list.count, sizeof index, compare_indices);
}

lf_list list_of(indices array)
{
    return (lf_list){array.at, (uint32_t)array.count};
}

const char *object_name(struct run *run, lf_object object)
{
    const lf_object_info *info = object_at(run, object);
    return info ? info->name : "";
}

const char *object_spelling(struct run *run, lf_object object)
{
    const lf_object_info *info = object_at(run, object);
    return info ? info->spelling : "";
}

void add_object(struct run *run, struct json *json, const char *key, lf_object object)
{
    add_string(json, key, object_name(run, object));
    if (object_spelling(run, object) != object_name(run, object) && *object_name(run, object))
        add_string(json, "spelling", object_spelling(run, object));
}

const char *thread_name(struct run *run, lf_thread thread)
{
    const lf_thread_info *info = lf_thread_at(run->program, thread);
    return info && *info->name ? info->name : "a thread";
}

void add_objects(struct run *run, struct json *json, const char *key, lf_list objects)
{
    strings names = {0};
    for (uint32_t i = 0; i < objects.count; i++)
        APPEND(names, object_name(run, objects.at[i]));
    SORT(names, compare_strings);
    add_strings(json, key, names);
    free(names.at);
}

const char *counted(struct run *run, uint64_t count, const char *noun)
{
    if (!count)
        return SAY(run, "no %ss", noun);
    return SAY(run, "%" PRIu64 " %s%s", count, noun, count == 1 ? "" : "s");
}

const char *quoted(struct run *run, lf_object object)
{
    const char *name = object_name(run, object);
    return *name ? SAY(run, "'%s'", name) : "an unnamed object";
}

const char *spelled(struct run *run, lf_object object)
{
    const char *spelling = object_spelling(run, object);
    return *spelling ? SAY(run, "'%s'", spelling) : quoted(run, object);
}

const char *spelled_at(struct run *run, lf_step step, lf_object object)
{
    const lf_spelling *written = step_at(run, step) ? lf_spelling_at(run->program, step) : NULL;
    const lf_object_info *info = object_at(run, object);
    if (!written || !info || (info->storage != LF_HEAP && info->storage != LF_OUTSIDE))
        return spelled(run, object);
    const char *field = strrchr(info->spelling, '.');
    const size_t length = strlen(written->name);
    if (info->spelling == info->name
            ? (length || *written->pointer || (*written->expression && !*written->callee))
            : length && field && strncmp(field + 1, written->name, length) == 0 &&
                  strchr("[", field[1 + length]))
        return SAY(run, "'%s'", written->expression);
    return spelled(run, object);
}

/* Sorts, joins and frees the names. */
static const char *joined(struct run *run, strings *names, const char *conjunction)
{
    size_t count = 0;
    SORT(*names, compare_strings);
    for (size_t i = 0; i < names->count; i++)
        if (!count || strcmp(names->at[i], names->at[count - 1]) != 0)
            names->at[count++] = names->at[i];
    if (count > MOST_NAMES && !run->options->all) {
        names->at[MOST_NAMES - 1] = SAY(run, "%zu others", count - MOST_NAMES + 1);
        count = MOST_NAMES;
    }
    size_t size = strlen(conjunction) + 1;
    for (size_t i = 0; i < count; i++)
        size += strlen(names->at[i]) + strlen(", ");
    char *const text = arena_adopt(&run->scratch, zeroed(size, 1)), *end = text;
    for (size_t i = 0; i < count; i++)
        end = stpcpy(stpcpy(end, !i ? "" : i + 1 < count ? ", " : conjunction), names->at[i]);
    free(names->at);
    return text;
}

const char *object_names(struct run *run, lf_list objects)
{
    strings names = {0};
    for (uint32_t i = 0; i < objects.count; i++)
        APPEND(names, quoted(run, objects.at[i]));
    return joined(run, &names, " and ");
}

/* Gives each lock in a block of memory the shortest expression by which a lock call names it. */
static void spell_locks(struct run *run)
{
    run->lock_spellings =
        arena_adopt(&run->arena, zeroed(lf_object_count(run->program), sizeof(const char *)));
    for (lf_step step = 0; step < lf_step_count(run->program); step++) {
        const lf_step_info *info = step_at(run, step);
        if (info->action != LF_LOCK)
            continue;
        const lf_spelling *spelling = lf_spelling_at(run->program, step);
        for (uint32_t i = 0; (*spelling->name || *spelling->pointer) && i < info->objects.count;
             i++) {
            const lf_storage storage = object_at(run, info->objects.at[i])->storage;
            const char **known = &run->lock_spellings[info->objects.at[i]];
            if ((storage == LF_HEAP || storage == LF_OUTSIDE) &&
                (!*known || strlen(spelling->expression) < strlen(*known)))
                *known = spelling->expression;
        }
    }
}

static const char *lock_words(struct run *run, lf_list locks, bool prefers_types)
{
    strings names = {0};
    if (!locks.count)
        return "no lock";
    if (!run->lock_spellings)
        spell_locks(run);
    for (uint32_t i = 0; i < locks.count; i++) {
        const lf_object lock = locks.at[i];
        const bool has_type = object_spelling(run, lock) != object_name(run, lock);
        APPEND(names, run->lock_spellings[lock] && !(prefers_types && has_type)
                          ? SAY(run, "'%s'", run->lock_spellings[lock])
                          : spelled(run, lock));
    }
    return joined(run, &names, " and ");
}

const char *lock_names(struct run *run, lf_list locks)
{
    return lock_words(run, locks, false);
}

const char *lock_classes(struct run *run, lf_list locks)
{
    return lock_words(run, locks, true);
}

/* The position in run->steps of the first step at the place. */
static size_t first_step_at(struct run *run, lf_place place)
{
    if (!run->steps.count) {
        for (lf_step step = 0; step < lf_step_count(run->program); step++)
            APPEND(run->steps, (struct placed_step){step_at(run, step)->place, step});
        SORT(run->steps, compare_placed_steps);
    }
    size_t low = 0, high = run->steps.count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (compare_places(run->steps.at[middle].place, place) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void keep_common(indices *kept, lf_list other)
{
    size_t count = 0;
    for (size_t i = 0; i < kept->count; i++)
        if (list_has(other, kept->at[i]))
            kept->at[count++] = kept->at[i];
    kept->count = count;
}

/* The first that both have, or LF_NONE. The cost follows the shorter list. */
static uint32_t first_common(lf_list first, lf_list second)
{
    const lf_list shorter = first.count < second.count ? first : second,
                  longer = first.count < second.count ? second : first;
    for (uint32_t i = 0; i < shorter.count; i++)
        if (list_has(longer, shorter.at[i]))
            return shorter.at[i];
    return LF_NONE;
}

const char *actors(struct run *run, lf_step access, lf_list objects)
{
    const lf_step_info own = *step_at(run, access);
    strings threads = {0};
    indices locks = {0};
    bool is_first = true, is_shared = false;
    for (size_t i = first_step_at(run, own.place);
         i < run->steps.count && compare_places(run->steps.at[i].place, own.place) == 0; i++) {
        const lf_step step = run->steps.at[i].step;
        const lf_step_info *info = step_at(run, step);
        const lf_object object =
            info->action == own.action ? first_common(info->objects, objects) : LF_NONE;
        if (object == LF_NONE)
            continue;
        const lf_list held = lf_locks_held(run->program, step);
        for (uint32_t j = 0; is_first && j < held.count; j++)
            APPEND(locks, held.at[j]);
        keep_common(&locks, held);
        is_first = false;
        is_shared |= object_at(run, object)->is_shared;
        const lf_list runners = lf_threads_at(run->program, step);
        for (uint32_t j = 0; j < runners.count; j++)
            APPEND(threads, thread_name(run, runners.at[j]));
    }

    const char *text = threads.count ? joined(run, &threads, " or ") : "a thread";
    if (locks.count || is_shared)
        text = SAY(run, "%s, holding %s", text, lock_names(run, list_of(locks)));
    free(locks.at);
    return text;
}
