/* The lockflow command: reads the options, loads the program, answers and reports. */
#include "cli/findings.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Freeing a large program takes time and gains nothing, except to a leak checker. */
#ifdef __SANITIZE_ADDRESS__
static const bool FREES_AT_EXIT = true;
#else
static const bool FREES_AT_EXIT = false;
#endif

/* ---- Inputs are never overwritten ------------------------------------------------------------ */

static void refuse_same(const char *output, const char *input)
{
    struct stat written, read;
    if (input && stat(output, &written) == 0 && S_ISREG(written.st_mode) &&
        stat(input, &read) == 0 && written.st_dev == read.st_dev && written.st_ino == read.st_ino)
        die(STATUS_BAD_INPUT, "writing %s would overwrite the input %s; choose another name",
            output, input);
}

/* Before the load it knows the files that are named, and after it those that they include. */
static void protect_inputs(struct run *run, const char *output)
{
    const struct options *options = run->options;
    if (!output)
        return;
    check_writable(output);
    for (size_t i = 0; i < options->files.count; i++)
        refuse_same(output, options->files.at[i]);
    for (size_t i = 0; i < options->models.count; i++)
        refuse_same(output, options->models.at[i]);
    for (uint32_t i = 0; run->program && i < lf_file_count(run->program); i++)
        refuse_same(output, lf_file_at(run->program, i)->path);
    refuse_same(output, options->baseline);
    refuse_same(output, options->problem);
    refuse_same(output, options->database);
    if (options->database)
        refuse_same(output, SAY(run, "%s/compile_commands.json", options->database));

    /* A header of macros leaves no place in the program, and `-o *.c` is an easy slip. */
    const char *suffix = strrchr(output, '.');
    if (suffix && suffix[1] && !suffix[2] && strchr("chi", suffix[1]) && access(output, F_OK) == 0)
        die(STATUS_BAD_INPUT, "writing %s would overwrite C source; choose another name", output);
}

static void protect_all_inputs(struct run *run)
{
    const char *report = run->options->output, *baseline = run->options->new_baseline;
    protect_inputs(run, report);
    protect_inputs(run, baseline);
    if (report && baseline && strcmp(report, baseline) == 0)
        die(STATUS_BAD_INPUT, "-o and --write-baseline both name %s", report);
}

/* ---- Loading --------------------------------------------------------------------------------- */

static const lf_problem *load_module(struct run *run, const char *path)
{
    /* Without a slash, dlopen would search the system's folders. */
    const char *file = strchr(path, '/') ? path : SAY(run, "./%s", path);
    /* Lazily first: a module of another version may use functions that this one lacks. */
    void *module = dlopen(file, RTLD_LAZY);
    if (!module)
        die(STATUS_BAD_INPUT, "cannot load the problem: %s; build it with 'cc -shared -fPIC'",
            dlerror());
    const lf_problem *problem = dlsym(module, "lf_module");
    if (!problem)
        die(STATUS_BAD_INPUT, "%s defines no problem; it needs 'const lf_problem lf_module'", path);
    if (problem->version != LF_PROBLEM_VERSION)
        die(STATUS_BAD_INPUT,
            "%s is a problem of version %u, and lockflow %s runs version %d; set "
            "'.version = LF_PROBLEM_VERSION' and build it with this version's lockflow.h",
            path, problem->version, lf_version(), LF_PROBLEM_VERSION);
    dlclose(module);
    if (!(module = dlopen(file, RTLD_NOW)))
        die(STATUS_BAD_INPUT, "cannot load the problem: %s", dlerror());
    return dlsym(module, "lf_module");
}

static const lf_source *sources_of(struct run *run, strings names)
{
    lf_source *sources = arena_adopt(&run->arena, zeroed(names.count, sizeof *sources));
    for (size_t i = 0; i < names.count; i++)
        sources[i].name = names.at[i];
    return sources;
}

static void load_program(struct run *run)
{
    const struct options *options = run->options;
    const lf_options request = {
        .size = sizeof request,
        .sources = sources_of(run, options->files),
        .source_count = options->files.count,
        .flags = options->flags.at,
        .flag_count = options->flags.count,
        .database = options->database,
        .main_file = options->main_file,
        .models = sources_of(run, options->models),
        .model_count = options->models.count,
        .entries = options->entries.at,
        .entry_count = options->entries.count,
        .api_headers = options->api_headers.at,
        .api_header_count = options->api_headers.count,
        .is_library = options->library,
        .keep_going = options->keep_going,
        .jobs = options->jobs,
        .timeout = options->timeout,
        .max_memory = options->max_memory,
        .progress = is_terminal(STDERR_FILENO) ? show_progress : NULL,
    };
    run->program = required(run, lf_load(&request, &run->error));
    for (uint32_t i = 0; i < lf_note_count(run->program); i++)
        remark("%s", lf_note(run->program, i));
}

/* ---- Running --------------------------------------------------------------------------------- */

static void write_results(struct run *run, enum status status)
{
    static void (*const writers[])(struct run *, struct output *) = {[FORMAT_TEXT] = write_text,
                                                                     [FORMAT_JSON] = write_json,
                                                                     [FORMAT_SARIF] = write_sarif,
                                                                     [FORMAT_HTML] = write_html,
                                                                     [FORMAT_DOT] = write_dot};
    const struct options *options = run->options;
    const bool is_dot = options->format == FORMAT_TEXT && run->analysis == &GRAPH;
    struct output *output = output_open(options->output, status);
    (options->summary ? write_summary : is_dot ? write_dot : writers[options->format])(run, output);
    require_intact(run);
    output_close(output);
}

static enum status run_command(const struct options *options)
{
    const struct command *command = options->command;
    struct run run = {
        .options = options, .analysis = command->analysis, .problem = command->problem};
    for (size_t i = 0; i < options->ignored.count; i++)
        remark("%s means nothing to %s, and is ignored", options->ignored.at[i], command->name);

    protect_all_inputs(&run); /* what is quick to find wrong comes before the long work */
    if (options->baseline)
        run.baseline = baseline_read(options->baseline);
    if (options->problem)
        run.problem = load_module(&run, options->problem);
    if (!run.analysis)
        run.analysis = run.problem->facts == LF_FACT_PER_DEFINITION ? &CHAINS : &POINTS;

    load_program(&run);
    protect_all_inputs(&run);
    prepare_filters(&run);
    run.analysis->solve(&run);
    const enum status status = run.has_warnings ? STATUS_FINDINGS : STATUS_CLEAN;
    write_results(&run, status);
    if (!FREES_AT_EXIT)
        quit(status);

    run.analysis->release(&run);
    lf_program_free(run.program);
    baseline_free(run.baseline);
    free(run.steps.at);
    arena_free(&run.scratch);
    arena_free(&run.arena);
    return status;
}

int main(int count, char **words)
{
    struct options options = {0};
    enum status status = STATUS_CLEAN;
    const char *mistake =
        parse_options(&options, (const char *const *)words + 1, count ? (size_t)count - 1 : 0);
    if (mistake)
        die(STATUS_BAD_INPUT, "%s", mistake);
    process_start(options.timeout, options.max_memory);
    if (options.help || options.version) {
        struct output *output = output_open(NULL, status);
        if (options.help)
            put_help(output, options.command);
        else
            put_format(output, "lockflow %s\n", lf_version());
        output_close(output);
    } else {
        status = run_command(&options);
    }
    options_free(&options);
    return (int)status;
}
