/* Resolves the paths of sources, and tells their languages. */
#include "frontend/clang/unit.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Removes empty and dot components from an absolute path, in place. */
static char *tidy(char *path)
{
    char *out = path;
    for (const char *at = path; *at;) {
        at += strspn(at, "/");
        const size_t length = strcspn(at, "/");
        if (length == 2 && !strncmp(at, "..", 2)) {
            char *slash = memrchr(path, '/', (size_t)(out - path));
            out = slash ? slash : path;
        } else if (length > 1 || (length == 1 && *at != '.')) {
            *out++ = '/';
            memmove(out, at, length);
            out += length;
        }
        at += length;
    }
    out += out == path;
    *out = 0;
    return path;
}

const char *path_resolve(struct pool *pool, const char *directory, const char *path)
{
    char buffer[PATH_MAX];
    if (*path != '/' && directory)
        path = pool_format(pool, "%s/%s", directory, path);
    if (realpath(path, buffer))
        return pool_format(pool, "%s", buffer);
    if (*path == '/')
        return tidy(pool_format(pool, "%s", path));
    return getcwd(buffer, sizeof buffer) ? tidy(pool_format(pool, "%s/%s", buffer, path))
                                         : pool_format(pool, "%s", path);
}

const char *path_for_people(const char *path)
{
    char here[PATH_MAX];
    const size_t length = getcwd(here, sizeof here) ? strlen(here) : 0;
    return length && !strncmp(path, here, length) && path[length] == '/' ? path + length + 1 : path;
}

bool path_is_named(struct pool *pool, const char *path, const char *name)
{
    const size_t length = strlen(path), tail = strlen(name);
    if (!access(name, F_OK)) {
        const char *named = path_resolve(pool, NULL, name);
        return !strncmp(path, named, strlen(named)) && strchr("/", path[strlen(named)]);
    }
    return length > tail && path[length - tail - 1] == '/' && !strcmp(path + length - tail, name);
}

const char *path_extension(const char *path)
{
    const char *dot = strrchr(path, '.');
    return dot && !strchr(dot, '/') ? dot + 1 : "";
}

bool path_is_header(const char *path)
{
    const char *extension = path_extension(path);
    return strcmp(extension, "c") != 0 && strcmp(extension, "i") != 0;
}

file_id header_or_first(const struct flow *flow, file_id first, file_id second)
{
    if (first == NO_FILE || second == NO_FILE)
        return first == NO_FILE ? second : first;
    const bool is_better =
        !path_is_header(flow->files.at[first].path) && path_is_header(flow->files.at[second].path);
    return is_better ? second : first;
}

const char *path_other_language(const char *path)
{
    static const struct {
        const char *extensions, *language;
    } languages[] = {
        {" cc cp cpp cxx c++ C CPP ii hpp hxx hh cppm ixx ", "C++"},
        {" s S sx asm ", "assembly"},
        {" m mm M ", "Objective-C"},
        {" cu ", "CUDA"},
        {" f F f90 F90 f95 for ", "Fortran"},
        {" rs ", "Rust"},
    };
    const char *extension = path_extension(path);
    const size_t length = strlen(extension);
    for (uint32_t i = 0; length && i < LENGTH(languages); i++)
        for (const char *at = languages[i].extensions; at[1]; at = strchr(at + 1, ' '))
            if (!strncmp(at + 1, extension, length) && at[length + 1] == ' ')
                return languages[i].language;
    return NULL;
}
