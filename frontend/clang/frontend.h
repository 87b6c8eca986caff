/* The front end: C sources to one linked set of flow graphs. */
#ifndef FRONTEND_CLANG_FRONTEND_H
#define FRONTEND_CLANG_FRONTEND_H

#include "core/ir/flow.h"

struct source {
    const char *name;
    const char *text; /* NULL to read the file */
    size_t size;
};

struct frontend_request {
    const struct source *sources;
    uint32_t source_count;
    const char *const *flags; /* for every unit, after the database's own */
    uint32_t flag_count;
    const char *database;  /* a folder with compile_commands.json, or the file; sources narrow it */
    const char *main_file; /* which unit's `main` to keep when several have one */
    uint32_t jobs;         /* at least 1 */
    const char *const *api; /* the headers that callers of the library include */
    uint32_t api_count;
    bool keep_going;
    bool is_library; /* then several `main`s are no error */
};

/* Parses, lowers and links into `flow`, of which only `pool` is set. The result does not depend on
 * `jobs`. Fails the pool's task on bad input, naming the file, the cause and what to do. */
void frontend_load(struct flow *flow, const struct frontend_request *request);

#endif
