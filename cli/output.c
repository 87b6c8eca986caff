/* A buffered stream of results, to standard output or atomically to a file. */
#include "cli/output.h"

#include "cli/memory.h"
#include "cli/unicode.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct output {
    int descriptor;
    enum status status;
    const char *name;
    char *target, *partial; /* the second is renamed to the first; NULL when writing in place */
    struct arena arena;
    size_t used;
    char buffer[1 << 16];
};

static _Noreturn void cannot_write(const char *name)
{
    die(STATUS_BAD_INPUT, "cannot write %s: %s", name, strerror(errno));
}

static bool is_standard(const char *path)
{
    return !path || strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0;
}

/* The file to replace, past symbolic links; NULL for a device or a pipe, which is only written. */
static char *target_of(struct arena *arena, const char *path)
{
    struct stat status;
    char *real = realpath(path, NULL);
    char *target = real ? arena_adopt(arena, real) : arena_format(arena, "%s", path);
    return stat(path, &status) != 0 || S_ISREG(status.st_mode) ? target : NULL;
}

static const char *folder_of(struct arena *arena, const char *path)
{
    return dirname(arena_format(arena, "%s", path));
}

void check_writable(const char *path)
{
    struct arena arena = {0};
    struct stat status;
    if (is_standard(path))
        return;
    const bool exists = stat(path, &status) == 0;
    if ((exists && S_ISDIR(status.st_mode)) || path[strlen(path) - 1] == '/')
        die(STATUS_BAD_INPUT, "cannot write %s: it names a folder; give a file", path);
    if (exists ? access(path, W_OK) != 0 : errno != ENOENT)
        cannot_write(path);
    const char *target = target_of(&arena, path);
    if (target && access(folder_of(&arena, target), W_OK) != 0)
        cannot_write(path);
    arena_free(&arena);
}

static int open_partial(struct output *output)
{
    struct stat status;
    const mode_t mask = umask(0);
    umask(mask);
    const mode_t mode = stat(output->target, &status) == 0 ? status.st_mode & 0777 : 0666 & ~mask;
    output->partial = arena_format(&output->arena, "%s/.lockflow-XXXXXX",
                                   folder_of(&output->arena, output->target));
    remove_on_failure(output->partial);
    const int descriptor = mkstemp(output->partial);
    if (descriptor >= 0)
        fchmod(descriptor, mode);
    return descriptor;
}

struct output *output_open(const char *path, enum status status)
{
    struct output *output = zeroed(1, sizeof *output);
    output->status = status;
    output->name = "the results";
    output->descriptor = STDOUT_FILENO;
    if (is_standard(path))
        return output;
    output->name = path;
    output->target = target_of(&output->arena, path);
    output->descriptor = output->target ? open_partial(output) : open(path, O_WRONLY);
    if (output->descriptor < 0)
        cannot_write(path);
    return output;
}

static void flush(struct output *output)
{
    clear_progress();
    for (size_t done = 0; done < output->used;) {
        const ssize_t size = write(output->descriptor, output->buffer + done, output->used - done);
        if (size >= 0)
            done += (size_t)size;
        else if (errno == EPIPE)
            quit(output->status);
        else if (errno != EINTR)
            cannot_write(output->name);
    }
    output->used = 0;
}

void output_close(struct output *output)
{
    flush(output);
    if (output->descriptor != STDOUT_FILENO && close(output->descriptor) != 0)
        cannot_write(output->name);
    if (output->partial && rename(output->partial, output->target) != 0)
        cannot_write(output->name);
    remove_on_failure(NULL);
    arena_free(&output->arena);
    free(output);
}

bool output_has_color(const struct output *output)
{
    const char *refusal = getenv("NO_COLOR");
    return is_terminal(output->descriptor) && !(refusal && *refusal);
}

void put_bytes(struct output *output, const char *bytes, size_t size)
{
    while (size) {
        if (output->used == sizeof output->buffer)
            flush(output);
        const size_t room = sizeof output->buffer - output->used;
        const size_t part = size < room ? size : room;
        memcpy(output->buffer + output->used, bytes, part);
        output->used += part;
        bytes += part;
        size -= part;
    }
}

void put(struct output *output, const char *text)
{
    put_bytes(output, text, strlen(text));
}

void put_number(struct output *output, uint64_t number)
{
    char digits[20];
    size_t first = sizeof digits;
    do
        digits[--first] = (char)('0' + number % 10);
    while (number /= 10);
    put_bytes(output, digits + first, sizeof digits - first);
}

void put_spaces(struct output *output, size_t count)
{
    while (count--)
        put_bytes(output, " ", 1);
}

void put_format(struct output *output, const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    put(output, checked(length < 0 ? NULL : text));
    free(text);
}

void put_visible(struct output *output, const char *text)
{
    char glyph[GLYPH_SIZE];
    while (*text)
        put_bytes(output, glyph, glyph_of(next_character(&text), glyph));
}
