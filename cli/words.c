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

const char *object_name(struct run *run, lf_object object)
{
    const lf_object_info *info = object_at(run, object);
    return info ? info->name : "";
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
    const char *text = count ? names->at[0] : "";
    for (size_t i = 1; i < count; i++)
        text = SAY(run, "%s%s%s", text, i + 1 < count ? ", " : conjunction, names->at[i]);
    free(names->at);
    return text;
}

const char *lock_names(struct run *run, lf_list locks)
{
    strings names = {0};
    for (uint32_t i = 0; i < locks.count; i++)
        APPEND(names, quoted(run, locks.at[i]));
    return locks.count ? joined(run, &names, " and ") : "no lock";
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

const char *actors(struct run *run, const lf_access *access)
{
    const lf_step_info own = *step_at(run, access->step);
    const lf_list held = lf_locks_held(run->program, own.step);
    strings threads = {0};
    indices locks = {0};
    for (uint32_t i = 0; i < held.count; i++)
        APPEND(locks, held.at[i]);

    for (size_t i = first_step_at(run, own.place);
         i < run->steps.count && compare_places(run->steps.at[i].place, own.place) == 0; i++) {
        const lf_step step = run->steps.at[i].step;
        const lf_step_info *info = step_at(run, step);
        if (step != own.step &&
            (info->action != own.action || !list_has(info->objects, access->object)))
            continue;
        keep_common(&locks, lf_locks_held(run->program, step));
        const lf_list runners = lf_threads_at(run->program, step);
        for (uint32_t j = 0; j < runners.count; j++)
            APPEND(threads, thread_name(run, runners.at[j]));
    }

    const char *text =
        SAY(run, "by %s", threads.count ? joined(run, &threads, " or ") : "a thread");
    if (locks.count || object_at(run, access->object)->is_shared)
        text = SAY(run, "%s, holding %s", text,
                   lock_names(run, (lf_list){locks.at, (uint32_t)locks.count}));
    free(locks.at);
    return text;
}
