/* An information-flow tool on the library: which calls of a sink can a source variable influence,
 * by data or by control, through any thread? Exits with 1 if there are any.
 *
 *     cc leaks.c $(pkg-config --cflags --libs lockflow) -o leaks
 *     ./leaks price printf main.c queue.c */
#include <lockflow.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool defines(lf_program *program, const lf_step_info *step, const char *name)
{
    if (step->action != LF_WRITE && step->action != LF_DECLARE)
        return false;
    for (uint32_t i = 0; i < step->objects.count; i++)
        if (lf_object_matches(program, step->objects.at[i], name))
            return true;
    return false;
}

/* All that the definitions of the source can affect. */
static lf_slice *influence(lf_program *program, lf_chains *chains, const char *source,
                           lf_error *error)
{
    lf_step *steps = calloc(lf_step_count(program), sizeof *steps);
    uint32_t count = 0;
    if (!steps)
        return NULL;
    for (lf_step step = 0; step < lf_step_count(program); step++)
        if (defines(program, lf_step_at(program, step), source))
            steps[count++] = step;
    lf_slice *slice = NULL;
    if (count)
        slice = lf_slice_new(chains, (lf_list){steps, count}, source, LF_FORWARD, error);
    else
        snprintf(error->message, sizeof error->message, "nothing defines '%s'", source);
    free(steps);
    return slice;
}

static bool is_same_line(lf_place first, lf_place second)
{
    return first.line == second.line && strcmp(first.file, second.file) == 0;
}

static bool calls(lf_program *program, lf_place place, const char *sink)
{
    for (lf_step step = 0; step < lf_step_count(program); step++) {
        const lf_step_info *info = lf_step_at(program, step);
        const lf_function_info *callee = lf_function_at(program, info->callee);
        if (callee && is_same_line(info->place, place) && strcmp(callee->name, sink) == 0)
            return true;
    }
    return false;
}

static const lf_slice_line *line_at(const lf_slice *slice, lf_place place)
{
    for (uint32_t i = 0; i < lf_slice_count(slice); i++)
        if (is_same_line(lf_slice_at(slice, i)->place, place))
            return lf_slice_at(slice, i);
    return NULL;
}

/* Each line of a slice names the one that brought it in, and so they lead back to the source. */
static void print_trail(lf_program *program, const lf_slice *slice, const lf_slice_line *line)
{
    for (uint32_t left = lf_slice_count(slice); left && line && line->cause.line; left--) {
        const lf_object_info *carrier = lf_object_at(program, line->object);
        printf("    %s%s%s, from %s:%u\n", lf_reason_name(line->reason), carrier ? " in " : "",
               carrier ? carrier->name : "", line->cause.file, line->cause.line);
        line = line_at(slice, line->cause);
    }
}

static int report(lf_program *program, const lf_slice *slice, const char *source, const char *sink)
{
    int status = 0;
    for (uint32_t i = 0; i < lf_slice_count(slice); i++) {
        const lf_slice_line *line = lf_slice_at(slice, i);
        if (line->reason == LF_BY_ORDER || !calls(program, line->place, sink))
            continue;
        printf("%s:%u: %s can reach %s\n", line->place.file, line->place.line, source, sink);
        print_trail(program, slice, line);
        status = 1;
    }
    return status;
}

int main(int count, char **words)
{
    lf_source *sources = count > 3 ? calloc((size_t)count, sizeof *sources) : NULL;
    if (!sources) {
        fprintf(stderr, "usage: leaks VARIABLE FUNCTION SOURCE...\n");
        return 2;
    }
    lf_options options = {.size = sizeof options, .sources = sources};
    for (int i = 3; i < count; i++)
        sources[options.source_count++].name = words[i];

    lf_error error = {.message = "out of memory"};
    lf_program *program = lf_load(&options, &error);
    lf_chains *chains = program ? lf_chains_new(program, &lf_reaching, 0, &error) : NULL;
    lf_slice *slice = chains ? influence(program, chains, words[1], &error) : NULL;
    const int status = slice ? report(program, slice, words[1], words[2]) : 2;
    if (!slice)
        fprintf(stderr, "leaks: %s\n", error.message);
    lf_slice_free(slice);
    lf_chains_free(chains);
    lf_program_free(program);
    free(sources);
    return status;
}
