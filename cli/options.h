/* The command line. */
#ifndef CLI_OPTIONS_H
#define CLI_OPTIONS_H

#include "cli/memory.h"
#include "cli/output.h"

enum format { FORMAT_TEXT, FORMAT_JSON, FORMAT_SARIF, FORMAT_HTML, FORMAT_DOT };
enum graph_kind { GRAPH_FLOW, GRAPH_THREADS, GRAPH_LOCKS, GRAPH_POINTERS };

/* The options that only some commands take. */
enum {
    TAKES_SEQUENTIAL = 1 << 0,
    TAKES_AT = 1 << 1,
    TAKES_OBJECT = 1 << 2,
    TAKES_SHARED = 1 << 3,
    TAKES_FROM = 1 << 4,
    TAKES_FORWARD = 1 << 5,
    TAKES_WITNESS = 1 << 6,
    TAKES_BASELINE = 1 << 7,
    TAKES_INVARIANTS = 1 << 8,
    TAKES_PROBLEM = 1 << 9,
    TAKES_GRAPH = 1 << 10,
    TAKES_FILTERS = TAKES_AT | TAKES_OBJECT | TAKES_SHARED,
};

struct location {
    const char *spelling, *file;
    uint32_t line, column; /* a column of 0 is any */
};

typedef ARRAY(struct location) locations;

struct options {
    const struct command *command; /* NULL only with `help` or `version` */
    strings files, flags, entries, api_headers, models;
    const char *database, *main_file, *object, *function, *problem;
    const char *output, *baseline, *new_baseline;
    locations at, from;
    uint32_t format; /* an enum format */
    uint32_t graph;  /* an enum graph_kind */
    uint32_t jobs;
    double timeout;
    uint64_t max_memory;
    bool library, keep_going, sequential, shared, forward, witness, invariants, summary, all;
    bool help, version;
    strings ignored; /* options that were given but mean nothing to the command */
    struct arena arena;
};

enum value {
    VALUE_NONE,
    VALUE_STRING,
    VALUE_STRINGS,
    VALUE_LOCATIONS,
    VALUE_CHOICE,
    VALUE_JOBS,
    VALUE_SECONDS,
    VALUE_BYTES,
};

struct option {
    const char *name, *alias; /* the second may be NULL */
    enum value value;
    const char *placeholder; /* for a choice, the words in the order of their enum: "a|b" */
    size_t field;
    uint32_t taken_by; /* 0 if every command takes it */
    const char *help;
};

/* Ends with one that has no name. */
extern const struct option OPTIONS[];

/* Fills zeroed options from the words after the program's name, which it borrows. Gives NULL, or
 * what is wrong. Free the options in either case. */
const char *parse_options(struct options *options, const char *const *words, size_t count);
void options_free(struct options *options);

bool takes(const struct command *command, const struct option *option);

/* For one command, or for NULL, all. */
void put_help(struct output *output, const struct command *command);

#endif
