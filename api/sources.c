/* The files of a program, their lines, and the names that users call them by. */
#include "analyses/program/inspection.h"

#include "core/text.h"

#include <string.h>
#include <sys/stat.h>

uint32_t lf_file_count(const lf_program *program)
{
    return program->flow.files.count;
}

const lf_file_info *lf_file_at(const lf_program *program, uint32_t index)
{
    return index < program->flow.files.count ? &program->inspection->files[index] : NULL;
}

static file_id file_named(const lf_program *program, const char *name)
{
    for (file_id id = 0; id < program->flow.files.count; id++)
        if (program->flow.files.at[id].name == name)
            return id;
    for (file_id id = 0; id < program->flow.files.count; id++)
        if (!strcmp(program->flow.files.at[id].name, name))
            return id;
    return NO_FILE;
}

struct reading {
    lf_program *program;
    file_id file;
};

/* A line ends at LF, CRLF or a lone CR, as it does for the compiler. */
static void read_lines(void *argument)
{
    const struct reading *reading = argument;
    struct pool *pool = reading->program->pool;
    const struct file *file = &reading->program->flow.files.at[reading->file];
    struct source_file *source = &reading->program->inspection->sources[reading->file];
    struct stat status;
    if (!file->text && (stat(file->path, &status) != 0 || !S_ISREG(status.st_mode)))
        return; /* a #line can name anything, and a pipe would never end */
    const char *text = file->text ? file->text : text_read(pool, file->path).bytes;
    for (char *at = pool_copy(pool, text, strlen(text) + 1, 1); *at;) {
        PUSH(pool, source->lines, at);
        char *end = at + strcspn(at, "\r\n");
        at = end + (end[0] == '\r' && end[1] == '\n' ? 2 : *end != '\0');
        *end = '\0';
    }
}

const char *lf_source_line(lf_program *program, const char *file, uint32_t line)
{
    GUARD_QUERY(program, NULL);
    struct reading reading = {program, file_named(program, file)};
    if (reading.file == NO_FILE)
        return NULL;
    struct source_file *source = &program->inspection->sources[reading.file];
    if (!source->is_read && !task_run(&program->task, read_lines, &reading))
        source->lines.count = 0;
    program->task.fault = FAULT_NONE;
    source->is_read = true;
    return line > 0 && line <= source->lines.count ? source->lines.at[line - 1] : NULL;
}

static bool ends_with_path(const char *path, const char *tail)
{
    const size_t length = strlen(path), tail_length = strlen(tail);
    return tail_length <= length && !strcmp(path + length - tail_length, tail) &&
           (tail_length == length || path[length - tail_length - 1] == '/');
}

bool lf_place_matches(const lf_program *program, lf_place place, const char *file, uint32_t line,
                      uint32_t column)
{
    struct stat named, actual;
    if (place.line != line || (column && place.column != column))
        return false;
    if (ends_with_path(place.file, file))
        return true;
    const file_id id = file_named(program, place.file);
    return id != NO_FILE &&
           (ends_with_path(program->flow.files.at[id].path, file) ||
            (stat(file, &named) == 0 && stat(program->flow.files.at[id].path, &actual) == 0 &&
             named.st_dev == actual.st_dev && named.st_ino == actual.st_ino));
}
