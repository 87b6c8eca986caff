/* A slicing tool on the library: prints the lines that can affect a line, in any thread.
 *
 *     cc slicer.c $(pkg-config --cflags --libs lockflow) -o slicer
 *     ./slicer main.c 32 main.c queue.c */
#include <lockflow.h>
#include <stdio.h>
#include <stdlib.h>

static lf_program *load(char **files, size_t count, lf_error *error)
{
    lf_source *sources = calloc(count, sizeof *sources);
    if (!sources)
        return NULL;
    for (size_t i = 0; i < count; i++)
        sources[i].name = files[i];
    const lf_options options = {.size = sizeof options, .sources = sources, .source_count = count};
    lf_program *program = lf_load(&options, error);
    free(sources);
    return program;
}

static lf_slice *slice_line(lf_program *program, lf_chains *chains, const char *file, uint32_t line,
                            lf_error *error)
{
    lf_step *steps = calloc(lf_step_count(program), sizeof *steps);
    uint32_t count = 0;
    if (!steps)
        return NULL;
    for (lf_step step = 0; step < lf_step_count(program); step++)
        if (lf_place_matches(program, lf_step_at(program, step)->place, file, line, 0))
            steps[count++] = step;
    lf_slice *slice = NULL;
    if (count)
        slice = lf_slice_new(chains, (lf_list){steps, count}, NULL, LF_BACKWARD, error);
    else
        snprintf(error->message, sizeof error->message, "no code runs at %s:%u", file, line);
    free(steps);
    return slice;
}

int main(int count, char **words)
{
    if (count < 4) {
        fprintf(stderr, "usage: slicer FILE LINE SOURCE...\n");
        return 2;
    }
    const uint32_t line = (uint32_t)strtoul(words[2], NULL, 10);
    lf_error error = {.message = "out of memory"};
    lf_program *program = load(words + 3, (size_t)count - 3, &error);
    lf_chains *chains = program ? lf_chains_new(program, &lf_reaching, 0, &error) : NULL;
    lf_slice *slice = chains ? slice_line(program, chains, words[1], line, &error) : NULL;
    const int status = slice ? 0 : 2;
    if (!slice)
        fprintf(stderr, "slicer: %s\n", error.message);

    for (uint32_t i = 0; slice && i < lf_slice_count(slice); i++) {
        const lf_slice_line *kept = lf_slice_at(slice, i);
        const char *text = lf_source_line(program, kept->place.file, kept->place.line);
        printf("%s:%u\t%-12s %s\n", kept->place.file, kept->place.line,
               lf_reason_name(kept->reason), text ? text : "");
    }
    lf_slice_free(slice);
    lf_chains_free(chains);
    lf_program_free(program);
    return status;
}
