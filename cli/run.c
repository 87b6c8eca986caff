/* What every analysis of a run asks: its flags, its approximations and its filters. */
#include "cli/run.h"

void *required(struct run *run, void *result)
{
    if (!result)
        die_with(&run->error);
    return result;
}

void require_intact(struct run *run)
{
    if (!lf_program_check(run->program, &run->error))
        die_with(&run->error);
}

const lf_step_info *step_at(struct run *run, lf_step step)
{
    const lf_step_info *info = lf_step_at(run->program, step);
    if (!info)
        require_intact(run);
    return info;
}

const lf_object_info *object_at(struct run *run, lf_object object)
{
    const lf_object_info *info = lf_object_at(run->program, object);
    if (!info)
        require_intact(run);
    return info;
}

uint32_t solve_flags(const struct run *run)
{
    return run->options->sequential ? LF_SEQUENTIAL : 0;
}

static bool omits_threads(const struct run *run)
{
    return run->options->sequential && lf_thread_count(run->program) > 1;
}

bool is_exact(struct run *run)
{
    return lf_is_exact(run->program) && !omits_threads(run);
}

uint32_t approximation_count(struct run *run)
{
    return lf_approximation_count(run->program) + omits_threads(run);
}

const lf_approximation *approximation_at(struct run *run, uint32_t index)
{
    static const lf_approximation sequential = {
        "sequential",
        "what parallel threads do to each other is left out, so the answer is not sound",
        "leave out --sequential",
        {"", "", 0, 0},
        "",
        "",
    };
    const lf_approximation *approximation = lf_approximation_at(run->program, index);
    return approximation ? approximation : &sequential;
}

bool is_first_offer(strings *offered, const lf_approximation *approximation)
{
    for (size_t i = 0; i < offered->count; i++)
        if (offered->at[i] == approximation->models)
            return false;
    if (*approximation->models)
        APPEND(*offered, approximation->models);
    return *approximation->models;
}

static void check_files(const struct run *run, const char *option, const locations *list)
{
    for (size_t i = 0; i < list->count; i++) {
        bool is_known = false;
        for (uint32_t file = 0; file < lf_file_count(run->program) && !is_known; file++) {
            const lf_place start = {lf_file_at(run->program, file)->name, "", 1, 1};
            is_known = lf_place_matches(run->program, start, list->at[i].file, 1, 0);
        }
        if (!is_known)
            die(STATUS_BAD_INPUT, "%s %s: the program has no code from a file named '%s'", option,
                list->at[i].spelling, list->at[i].file);
    }
}

void prepare_filters(struct run *run)
{
    const struct options *options = run->options;
    check_files(run, "--at", &options->at);
    check_files(run, "--from", &options->from);
    if (!options->object && !options->shared)
        return;

    bool is_known = !options->object;
    const uint32_t count = lf_object_count(run->program);
    run->is_wanted = arena_adopt(&run->arena, zeroed(count, sizeof *run->is_wanted));
    for (lf_object object = 0; object < count; object++) {
        if (options->object && !lf_object_matches(run->program, object, options->object))
            continue;
        is_known = true;
        run->is_wanted[object] = !options->shared || object_at(run, object)->is_shared;
    }
    if (!is_known)
        die(STATUS_BAD_INPUT,
            "--object %s: no code that runs uses such an object; names look like x, s.field, "
            "a[3] and function::local",
            options->object);
}

bool has_filters(const struct run *run)
{
    return run->is_wanted || run->options->at.count;
}

bool is_at(const struct run *run, const locations *list, lf_place place)
{
    for (size_t i = 0; i < list->count; i++) {
        const struct location *at = &list->at[i];
        if (at->line == place.line &&
            lf_place_matches(run->program, place, at->file, at->line, at->column))
            return true;
    }
    return false;
}

bool wants_place(const struct run *run, lf_place place)
{
    return !run->options->at.count || is_at(run, &run->options->at, place);
}

bool wants_object(const struct run *run, lf_object object)
{
    return !run->is_wanted || (object != LF_NONE && run->is_wanted[object]);
}

bool wants_any_object(const struct run *run, lf_list objects)
{
    for (uint32_t i = 0; i < objects.count; i++)
        if (wants_object(run, objects.at[i]))
            return true;
    return !run->is_wanted;
}
