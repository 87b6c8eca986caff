/* One run of one command: the program, the answer, and what the parts of the command share. */
#ifndef CLI_RUN_H
#define CLI_RUN_H

#include "cli/json.h"
#include "cli/options.h"

struct run;
struct sink;

/* One way of answering, which several commands may share. */
struct analysis {
    /* Does all the work, and keeps the result in run->answer. */
    void (*solve)(struct run *run);
    uint64_t (*count)(struct run *run);
    /* Adds the command's own members to the JSON report. */
    void (*add_members)(struct run *run, struct json *json);
    /* Sends the results to the sink, and gives a sentence that sums them up. */
    const char *(*list)(struct run *run, struct sink *sink);
    void (*release)(struct run *run);
};

/* Which findings a command looks for. */
enum {
    FIND_RACES = 1 << 0,
    FIND_DEADLOCKS = 1 << 1,
    FIND_ATOMICITY = 1 << 2,
    FIND_UNINITIALIZED = 1 << 3,
    FIND_ASSERTIONS = 1 << 4,
    FIND_DEAD_STORES = 1 << 5,
};

struct command {
    const char *name, *purpose, *examples;
    uint32_t takes;                  /* TAKES_ bits */
    const struct analysis *analysis; /* NULL if the problem decides */
    const lf_problem *problem;
    uint32_t finds; /* FIND_ bits */
};

/* Ends with one that has no name. */
extern const struct command COMMANDS[];

extern const struct analysis CHAINS, POINTS, SLICE, EXPLAIN, WHY, FINDINGS, GRAPH;

struct placed_step {
    lf_place place;
    lf_step step;
};

typedef ARRAY(struct placed_step) placed_steps;

struct run {
    const struct options *options;
    const struct analysis *analysis;
    const lf_problem *problem;
    struct baseline *baseline; /* or NULL */
    lf_program *program;
    lf_error error;
    void *answer;
    bool has_warnings;
    struct arena arena;          /* lasts for the run */
    struct arena scratch;        /* lasts until the next item is sent */
    placed_steps steps;          /* all, by place; made on first use */
    bool *is_wanted;             /* for each object, under the filters; NULL without them */
    const char **lock_spellings; /* for each object, or NULL; made on first use */
};

/* Gives the result of a library call that was passed &run->error, or ends the command. */
void *required(struct run *run, void *result) __attribute__((returns_nonnull));

/* A query that runs out of memory gives an empty answer. This ends the command if one has. */
void require_intact(struct run *run);

/* As the library's, but NULL only for an index out of range. */
const lf_step_info *step_at(struct run *run, lf_step step);
const lf_object_info *object_at(struct run *run, lf_object object);

uint32_t solve_flags(const struct run *run);

/* Those of the library, and one for --sequential. */
bool is_exact(struct run *run);
uint32_t approximation_count(struct run *run);
const lf_approximation *approximation_at(struct run *run, uint32_t index);
/* Whether it has models that are not among those `offered` so far, to which they are added. */
bool is_first_offer(strings *offered, const lf_approximation *approximation);

/* ---- Filters --------------------------------------------------------------------------------- */

/* Ends the command if a filter names a file or an object that the program lacks. */
void prepare_filters(struct run *run);
bool has_filters(const struct run *run);
bool is_at(const struct run *run, const locations *list, lf_place place);
bool wants_place(const struct run *run, lf_place place);
bool wants_object(const struct run *run, lf_object object);
bool wants_any_object(const struct run *run, lf_list objects);

/* ---- Words for the parts of a program -------------------------------------------------------- */

#define NOWHERE ((lf_place){"", "", 0, 0})

/* By file, line, column and function. */
int compare_places(lf_place first, lf_place second);
int compare_placed_steps(const void *first, const void *second);
bool list_has(lf_list list, uint32_t index);
lf_list list_of(indices array);

/* "" for LF_NONE. */
const char *object_name(struct run *run, lf_object object);
const char *thread_name(struct run *run, lf_thread thread);
void add_objects(struct run *run, struct json *json, const char *key, lf_list objects);

/* The rest give scratch strings. */
#define SAY(run, ...) arena_format(&(run)->scratch, __VA_ARGS__)

/* "1 race", "no races". */
const char *counted(struct run *run, uint64_t count, const char *noun);
/* "'x'", or words for an object without a name. */
const char *quoted(struct run *run, lf_object object);
/* The same in the program's words: by its struct type, or as a step that names that field does. */
const char *spelled(struct run *run, lf_object object);
const char *spelled_at(struct run *run, lf_step step, lf_object object);
const char *object_spelling(struct run *run, lf_object object);
/* An object's name, and its "spelling" if that differs. */
void add_object(struct run *run, struct json *json, const char *key, lf_object object);
/* "'a', 'b' and 'c'". */
const char *object_names(struct run *run, lf_list objects);
/* Likewise, or "no lock": by their struct types; as the program's lock calls write them. */
const char *lock_classes(struct run *run, lf_list locks);
const char *lock_names(struct run *run, lf_list locks);
/* "main or worker, holding 'guard'", over the calling contexts in which the access touches one of
 * the objects. */
const char *actors(struct run *run, lf_step access, lf_list objects);

#endif
