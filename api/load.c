/* The life of a program: the pipeline from sources to the path graph. */
#include "api/load.h"

#include "analyses/focus/focus.h"
#include "core/text.h"
#include "frontend/clang/frontend.h"
#include "frontend/pointers/evaluation_order.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

const char *lf_version(void)
{
    return LF_VERSION;
}

bool lf_program_check(const lf_program *program, lf_error *error)
{
    if (program->failure.status != LF_OK)
        error_set(error, program->failure.status, program->failure.message);
    return program->failure.status == LF_OK;
}

uint32_t lf_measure_count(lf_program *program)
{
    return program->measures.count;
}

const lf_measure *lf_measure_at(lf_program *program, uint32_t index)
{
    return index < program->measures.count ? &program->measures.at[index] : NULL;
}

static bool prepare(lf_program *program, lf_error *error)
{
    enum { MOST_MEASURES = 64 }; /* reserved, so that they never move */
    GUARD(program, error, false);
    program->pool = pool_new(&program->task);
    program->flow.pool = pool_new(&program->task);
    program->resolved = (struct resolved){
        .pool = program->pool, .flow = &program->flow, .sets = sets_new(program->pool)};
    program->jobs = 1;
    RESERVE(program->pool, program->measures, MOST_MEASURES);
    return true;
}

lf_program *program_new(lf_error *error)
{
    lf_program *program = calloc(1, sizeof *program);
    if (!program)
        error_set(error, LF_LIMIT, "out of memory");
    if (program && prepare(program, error))
        return program;
    lf_program_free(program);
    return NULL;
}

void lf_program_free(lf_program *program)
{
    if (program)
        task_release(&program->task);
    free(program);
}

void program_unfold(lf_program *program)
{
    double since = task_cpu_seconds();
    task_progress(&program->task, "paths", 0, 0);
    struct conditions *conditions =
        program->resolver ? resolver_conditions(program->resolver) : NULL;
    program->paths = paths_build(&program->resolved, conditions);
    program_time(program, "paths", &since);
    task_progress(&program->task, "threads", 0, 0);
    program->order = order_build(program->paths);
    program_time(program, "threads", &since);
    struct focus *focus =
        program->resolver ? focus_new(&program->task, program->resolver, program->order) : NULL;
    const bool knows_more =
        conditions && track_guarded_results(program->resolver, conditions, program->order);
    program_time(program, "focus", &since);
    struct paths *refined = paths_refine(program->paths, conditions, knows_more, focus);
    program_time(program, "paths", &since);
    if (refined) {
        program->paths = refined;
        program->order = order_build(refined);
    }
    inspection_init(program);
    program_time(program, "threads", &since);
}

static struct library *load_models(lf_program *program, const lf_options *options)
{
    struct library *library = library_new(program->pool);
    for (size_t i = 0; i < options->model_count; i++) {
        const lf_source *source = &options->models[i];
        const struct text text =
            source->text ? text_decode(program->pool, source->name, source->text, source->length)
                         : text_read(program->pool, source->name);
        library_add(library, source->name, text.bytes);
    }
    return library;
}

static void parse(lf_program *program, const lf_options *options)
{
    struct source *sources = NEW(program->pool, struct source, options->source_count);
    for (size_t i = 0; i < options->source_count; i++)
        sources[i] = (struct source){options->sources[i].name, options->sources[i].text,
                                     options->sources[i].length};
    frontend_load(&program->flow,
                  &(struct frontend_request){.sources = sources,
                                             .source_count = (uint32_t)options->source_count,
                                             .flags = options->flags,
                                             .flag_count = (uint32_t)options->flag_count,
                                             .database = options->database,
                                             .main_file = options->main_file,
                                             .jobs = program->jobs,
                                             .api = options->api_headers,
                                             .api_count = (uint32_t)options->api_header_count,
                                             .keep_going = options->keep_going,
                                             .is_library = options->is_library});
}

static void check_names(lf_program *program, const lf_source *sources, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!sources || !sources[i].name)
            task_fail(&program->task, FAULT_USAGE,
                      "lf_options: a source or models file has no name");
}

static void check_words(lf_program *program, const char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!words || !words[i])
            task_fail(&program->task, FAULT_USAGE,
                      "lf_options: a flag, an entry or a header is NULL");
}

static void apply_options(lf_program *program, lf_options *options)
{
    const long cores = sysconf(_SC_NPROCESSORS_ONLN);
    if (options->source_count == 0 && !options->database)
        task_fail(&program->task, FAULT_USAGE, "no input: name C files, or a compile database");
    check_names(program, options->sources, options->source_count);
    check_names(program, options->models, options->model_count);
    check_words(program, options->flags, options->flag_count);
    check_words(program, options->entries, options->entry_count);
    check_words(program, options->api_headers, options->api_header_count);
    options->is_library |= options->entry_count > 0 || options->api_header_count > 0;
    program->jobs = options->jobs ? options->jobs : cores > 0 ? (uint32_t)cores : 1;
}

static bool load(lf_program *program, lf_options *options, lf_error *error)
{
    GUARD(program, error, false);
    double since = task_cpu_seconds();
    apply_options(program, options);
    struct library *library = load_models(program, options);
    parse(program, options);
    program_time(program, "parse", &since);
    add_evaluation_orders(&program->flow, library);
    program->resolver =
        resolve_program(&program->resolved,
                        &(struct resolve_request){library, options->is_library, options->entries,
                                                  (uint32_t)options->entry_count});
    program_time(program, "model", &since);
    program_unfold(program);
    return true;
}

lf_program *lf_load(const lf_options *given, lf_error *error)
{
    lf_options options = {0};
    if (!given || given->size < offsetof(lf_options, flags)) {
        error_set(error, LF_BAD_USAGE, "lf_options: set `size` to sizeof(lf_options)");
        return NULL;
    }
    for (size_t i = sizeof options; i < given->size; i++) {
        if (((const char *)given)[i]) {
            error_set(error, LF_BAD_USAGE,
                      "lf_options: an option is set that lockflow " LF_VERSION " does not have");
            return NULL;
        }
    }
    memcpy(&options, given, MIN(given->size, sizeof options));
    lf_program *program = program_new(error);
    if (!program)
        return NULL;
    program->task.limits =
        (struct limits){options.timeout > 0 ? task_clock() + options.timeout : 0,
                        options.max_memory, options.cancelled, options.progress, options.context};
    if (load(program, &options, error))
        return program;
    lf_program_free(program);
    return NULL;
}

uint32_t lf_note_count(const lf_program *program)
{
    return program->flow.notes.count;
}

const char *lf_note(const lf_program *program, uint32_t index)
{
    return index < program->flow.notes.count ? program->flow.notes.at[index] : NULL;
}
