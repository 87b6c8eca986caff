/* Translation units on their way through the front end: planned, parsed and lowered, then linked.
 */
#ifndef FRONTEND_CLANG_UNIT_H
#define FRONTEND_CLANG_UNIT_H

#include "frontend/clang/frontend.h"

typedef VEC(const char *) strings;

/* What a list of compiler flags comes to. */
struct flags {
    strings kept;         /* for the parser, each with its value joined to it */
    strings ignored;      /* a build's that may bear on meaning, but that the parser does not get */
    const char *language; /* of the last -x, or NULL */
    const char *precompiled; /* of -include-pch, or NULL */
    bool has_openmp, has_exceptions, makes_object, only_preprocesses;
};

/* What the name of a cross compiler implies. */
struct toolchain {
    const char *target; /* NULL if it says nothing */
    strings headers;    /* the folders of its C library */
    bool has_short_enums;
};

/* What to parse. */
struct command {
    const char *name;      /* for people */
    const char *path;      /* for the parser */
    const char *directory; /* against which the flags' paths resolve; NULL for the current one */
    const char *text;      /* of an in-memory source */
    size_t size;
    struct flags flags;
    struct toolchain toolchain;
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
    struct interner assembly_words;
    uint64_t *fingerprints; /* of its types */
};

/* ---- database.c ---- */

/* The C entries of the request's database, narrowed to its sources. Notes go to the flow. */
commands database_commands(struct flow *flow, struct pool *pool,
                           const struct frontend_request *request);

/* ---- flags.c ---- */

enum flag_origin { FLAGS_OF_USER, FLAGS_OF_BUILD };

/* Adds to `flags`. Of the words that are not known, a user's are kept, and a build's are ignored,
 * so that nothing is written or loaded and gcc's own do no harm. */
void flags_select(struct pool *pool, struct flags *flags, const strings *words,
                  enum flag_origin origin);
bool flags_have(const struct flags *flags, const char *patterns); /* as word_matches takes them */

/* Whether a flag picks a processor or a dialect, which clang may refuse outright. */
bool flag_is_optional(const char *flag);
bool language_is_c(const char *language); /* as -x or an extension names it */

/* ---- compiler.c ---- */

struct compiler_call {
    const char *compiler; /* NULL if no word looks like one; then the arguments are the command's */
    strings arguments;
};

/* Looks past launchers, and ends where the shell would begin another command. */
struct compiler_call compiler_call_in(struct pool *pool, const strings *words);

/* The arguments with response files expanded, and spelled as for gcc. */
strings compiler_words(struct pool *pool, const struct compiler_call *call, const char *directory);

/* `compiler` may be NULL in these two. */
bool compiler_is_for_cxx(struct pool *pool, const char *compiler);
struct toolchain toolchain_of(struct pool *pool, const char *compiler, const char *directory);

/* ---- precompiled.c ---- */

/* The source of each file that a build makes, by resolved paths. */
struct products {
    struct interner outputs;
    strings sources;
};

/* Replaces a command's -include-pch with an -include of its header, or lists it as ignored. */
void include_precompiled(struct pool *pool, struct command *command,
                         const struct products *products);

/* ---- sections.c ---- */

/* Whether the linker may put an expression of up to this depth in the place of a symbol. */
enum { DEEPEST_BOUND = 22 };
bool may_bound_section(const char *name);

/* ---- words.c ---- */

/* Appends the words of a line, split and unquoted as a POSIX shell would. */
void split_words(struct pool *pool, strings *words, const char *line);

/* Copies the words, with each @file replaced by its own. `directory` may be NULL. */
strings expand_words(struct pool *pool, const char *const *words, uint32_t count,
                     const char *directory);

/* `patterns` are words with one space between them; one that ends in `*` is a prefix. */
bool word_matches(const char *word, const char *patterns);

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
