/* Translation units on their way through the front end: planned, parsed and lowered, then linked.
 */
#ifndef FRONTEND_CLANG_UNIT_H
#define FRONTEND_CLANG_UNIT_H

#include "frontend/clang/frontend.h"

typedef VEC(const char *) strings;

/* What to parse. */
struct command {
    const char *name;      /* for people */
    const char *path;      /* for the parser */
    const char *directory; /* against which the flags' paths resolve; NULL for the current one */
    const char *text;      /* of an in-memory source */
    size_t size;
    strings flags;
};

typedef VEC(struct command) commands;

/* Of several definitions of one external name, the program has the strongest. */
enum strength {
    STRENGTH_DECLARED,
    STRENGTH_INLINE,
    STRENGTH_WEAK,
    STRENGTH_TENTATIVE,
    STRENGTH_DEFINED,
};

/* A name with linkage. */
struct symbol {
    const char *name; /* as the linker sees it */
    uint32_t entity;  /* a function or a variable */
    uint32_t aliased; /* the symbol for which this is another name, or NONE */
    enum strength strength;
    bool is_function, is_external, is_initialized;
};

/* A name with external linkage that a header declares, whether or not the unit uses it. */
struct declared {
    const char *name; /* as the linker sees it */
    file_id file;
    bool is_function, is_offered;
};

/* An API header, or a file that it includes at any depth. */
struct seen_file {
    uint32_t header; /* in the request's `api` */
    const char *path;
};

/* In a unit's flow, each function numbers its temporaries from 0, and the address of a function or
 * variable has the type that the nearest declaration gave. Linkage is in the symbols alone. Only
 * records in functions are opaque, and only names with internal linkage are offered. */
struct unit {
    const struct command *command;
    struct task task; /* owns the flow's pool */
    struct flow flow;
    VEC(struct symbol) symbols;
    VEC(struct declared) declared;
    VEC(struct seen_file) seen;
    uint64_t *fingerprints; /* of its types */
};

/* ---- database.c ---- */

/* The C entries of the request's database, narrowed to its sources. Notes go to the flow. */
commands database_commands(struct flow *flow, struct pool *pool,
                           const struct frontend_request *request);

/* ---- flags.c ---- */

enum flag_origin { FLAGS_OF_USER, FLAGS_OF_BUILD };

/* Appends those of `words` that the parser should see. */
void flags_select(struct pool *pool, strings *flags, const char *const *words, uint32_t count,
                  enum flag_origin origin);

/* Whether a flag picks a processor or a dialect, which clang may refuse outright. */
bool flag_is_optional(const char *flag);

/* Appends the words of a line, split and unquoted as a POSIX shell would. */
void split_words(struct pool *pool, strings *words, const char *line);

/* ---- notes.c ---- */

/* Adds a note unless the flow has it already. */
void add_note(struct flow *flow, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* "a, b, c and 9 more" */
const char *list_names(struct pool *pool, const strings *names);

/* ---- paths.c ---- */

/* An absolute path without links or dots, as far as it exists. `directory` may be NULL. */
const char *path_resolve(struct pool *pool, const char *directory, const char *path);

/* A resolved path, made relative if it is under the current folder. */
const char *path_for_people(const char *path);

/* Whether the user's `name` is the resolved `path` or a folder above it; if no such thing exists,
 * whether it is the path's end. */
bool path_is_named(struct pool *pool, const char *path, const char *name);

/* What follows the last dot of the last component, or "". */
const char *path_extension(const char *path);

/* Whether it is anything but a `.c` or `.i` file. */
bool path_is_header(const char *path);

/* The first, unless it is NO_FILE or only the second is a header. */
file_id header_or_first(const struct flow *flow, file_id first, file_id second);

/* "C++" and so on for the source of another language, else NULL. */
const char *path_other_language(const char *path);

/* ---- parse.c ---- */

/* Readies libclang for the process; any thread may call it, any number of times. */
void parser_prepare(void);

/* Fills in the unit, or fails its task. Uses the stack down to `stack_floor` and somewhat beyond.
 */
void parse_unit(struct unit *unit, const struct frontend_request *request, const char *stack_floor);

/* ---- resolve.c and link.c ---- */

struct binding {
    uint32_t unit, symbol;
};

/* For each unit, what each of its symbols means in the program; NULL for a unit that is left out
 * because it failed or has another program's `main`. Notes go to the flow. */
struct binding **resolve_symbols(struct flow *flow, struct pool *pool, struct unit *units,
                                 uint32_t count, const struct frontend_request *request);

void link_units(struct flow *flow, struct unit *units, uint32_t count,
                const struct frontend_request *request);

#endif
