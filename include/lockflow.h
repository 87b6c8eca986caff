/* lockflow: data-flow analysis of multithreaded C. This is the whole public interface.
 *
 * Ownership. What a function returns as a pointer to non-const is yours, to free with the matching
 * lf_..._free, which accepts NULL. A pointer to const is borrowed from the first argument and lives
 * as long as it does, unless its comment says less. Free results before their program.
 *
 * Errors. A function that takes an lf_error returns NULL or false on failure and fills it in, if it
 * is not NULL. After LF_LIMIT or LF_CANCELLED a program can only be freed.
 *
 * Threads. There is no global state. Use a program and its results from one thread at a time.
 *
 * Growth. Structs that you fill begin with their size or version; zero the rest. Structs that the
 * library fills are reached only through pointers, and enums may gain values at the end. */
#ifndef LOCKFLOW_H
#define LOCKFLOW_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define LF_VERSION "0.1.0"

/* The version of the library in use, which may be later than the header's. */
const char *lf_version(void);

/* ---- Errors ---------------------------------------------------------------------------------- */

typedef enum lf_status { LF_OK, LF_BAD_INPUT, LF_BAD_USAGE, LF_LIMIT, LF_CANCELLED } lf_status;

/* This struct never grows. */
typedef struct lf_error {
    lf_status status;
    char message[1024];
} lf_error;

/* ---- Indices --------------------------------------------------------------------------------- */

/* Each counts up from 0 within its program, solution or result. */
typedef uint32_t lf_function, lf_step, lf_object, lf_expression, lf_thread, lf_fact;
typedef uint32_t lf_definition, lf_use;

#define LF_NONE 0x7fffffffU

/* A list of indices, ascending unless it is a path. This struct never grows. */
typedef struct lf_list {
    const uint32_t *at;
    uint32_t count;
} lf_list;

/* `line` is 0 where there is no source. The strings are never NULL. This struct never grows. */
typedef struct lf_place {
    const char *file, *function;
    uint32_t line, column;
} lf_place;

/* ---- Loading C ------------------------------------------------------------------------------- */

typedef struct lf_program lf_program;

/* A source or a models file: the `length` bytes at `text`, or the file `name` if `text` is NULL.
 * This struct never grows. */
typedef struct lf_source {
    const char *name;
    const char *text;
    size_t length;
} lf_source;

typedef struct lf_options {
    size_t size; /* sizeof(lf_options) */
    const lf_source *sources;
    size_t source_count;
    const char *const *flags; /* for the compiler */
    size_t flag_count;
    const char *database;  /* a folder with compile_commands.json; sources, if any, narrow it */
    const char *main_file; /* whose `main` to analyse, when several files have one */
    const lf_source *models;
    size_t model_count;
    const char *const *entries; /* as is_library, with only these functions */
    size_t entry_count;
    bool is_library; /* any number of threads call the external functions, in any order */
    bool keep_going; /* analyse what is left after a parse error */
    uint32_t jobs;   /* worker threads; 0 for the number of cores */

    /* These hold for the program's whole life. */
    double timeout;      /* seconds from now; 0 for none */
    uint64_t max_memory; /* peak bytes of the process; 0 for none */
    /* Called from the caller's thread. `total` is 0 if it is not known. */
    void (*progress)(void *context, const char *phase, uint32_t done, uint32_t total);
    /* Polled, possibly from several threads at once. True ends the work with LF_CANCELLED. */
    bool (*cancelled)(void *context);
    void *context;

    /* As is_library, with the functions and types that these headers offer, and the `entries`. */
    const char *const *api_headers;
    size_t api_header_count;
} lf_options;

/* Parses and links the sources, and resolves pointers, locks and threads. Keeps none of `options`
 * but the callbacks and their context. */
lf_program *lf_load(const lf_options *options, lf_error *error);
void lf_program_free(lf_program *program);

/* A query without an lf_error gives an empty answer if memory runs out. False if one has. */
bool lf_program_check(const lf_program *program, lf_error *error);

/* Remarks on the input that are not errors, such as skipped entries of a database. */
uint32_t lf_note_count(const lf_program *program);
const char *lf_note(const lf_program *program, uint32_t index);

/* Every file that has a place in the program, headers too. */
typedef struct lf_file_info {
    const char *name; /* as in an lf_place */
    const char *path; /* where to open it */
    bool is_system;
} lf_file_info;

uint32_t lf_file_count(const lf_program *program);
const lf_file_info *lf_file_at(const lf_program *program, uint32_t index);

/* A line of source as UTF-8, without its ending; NULL past the end or if the file cannot be read.
 */
const char *lf_source_line(lf_program *program, const char *file, uint32_t line);

/* A whole text file as UTF-8, decoded as sources are: from UTF-8, UTF-16 or Latin-1. */
char *lf_text_read(const char *path, lf_error *error);
void lf_text_free(char *text);

/* ---- What a program holds -------------------------------------------------------------------- */

/* Each ..._at function gives NULL for an index out of range. */

typedef struct lf_function_info {
    const char *name;
    lf_place place;
    bool is_reached; /* has a body that some thread may run */
} lf_function_info;

uint32_t lf_function_count(const lf_program *program);
const lf_function_info *lf_function_at(const lf_program *program, lf_function function);

typedef enum lf_storage {
    LF_STATIC,
    LF_THREAD_LOCAL,
    LF_AUTOMATIC,
    LF_HEAP,
    LF_OUTSIDE
} lf_storage;

/* Objects never overlap. A variable is split into the parts that the program tells apart. */
typedef struct lf_object_info {
    const char *name; /* x, s.field, a[3], a[], f::x, heap@FILE:LINE:COLUMN.field */
    lf_place place;   /* of the declaration or allocation */
    lf_storage storage;
    bool is_shared; /* another thread may reach it */
    bool is_many;   /* stands for more than one piece of memory, so no write to it is sure */
    bool is_lock;
    /* For people: `struct queue.guard` for a field of allocated or outside memory; else the name.
     */
    const char *spelling;
} lf_object_info;

uint32_t lf_object_count(const lf_program *program);
const lf_object_info *lf_object_at(lf_program *program, lf_object object);

/* Whether `name` names the object or something that it is part of: `s` matches `s.field`, and `x`
 * matches `f::x`. */
bool lf_object_matches(lf_program *program, lf_object object, const char *name);

/* Whether some variable named `x` or `f::x` is or contains an array. It need not have objects. */
bool lf_variable_has_array(lf_program *program, const char *name);

typedef enum lf_action {
    LF_OTHER,     /* a computation that touches no object */
    LF_STATEMENT, /* the point before a statement */
    LF_DECLARE,   /* objects begin their life: an initial definition */
    LF_READ,
    LF_WRITE,
    LF_BRANCH, /* one way out of a test */
    LF_CALL,
    LF_RETURN,
    LF_LOCK,
    LF_UNLOCK,
    LF_CREATE,
    LF_JOIN,
} lf_action;

/* "read", "lock" and so on. */
const char *lf_action_name(lf_action action);

/* One atomic action. Code that touches different objects in different
 * calling contexts has a step for each. */
typedef struct lf_step_info {
    lf_step step;
    lf_action action;
    lf_place place;
    lf_function function;
    lf_function callee; /* of a call, or the routine of a create; else LF_NONE */
    lf_list objects;    /* all that it may read, write, declare, lock or unlock */
    bool is_sure;       /* a write or declaration that replaces the whole of each object */
    bool is_atomic;
    bool is_implicit; /* a write that is no assignment: a parameter, zero fill, a library call */
    bool is_free;
    bool is_reached;    /* by some thread; if not, the action is LF_OTHER */
    bool is_outside;    /* a read or write by code that has no body and no model */
    bool is_allocation; /* declares or fills a new heap block */
} lf_step_info;

uint32_t lf_step_count(const lf_program *program);
/* Valid until the next call of lf_step_at on this program; the lists and strings in it last. */
const lf_step_info *lf_step_at(lf_program *program, lf_step step);

/* What a step reads, writes, declares, locks or unlocks, in the program's own words. Macros are
 * expanded, constants are numbers, and "(...)" stands for what is left out. The strings are never
 * NULL; they are "" for any other step, and where there is no source. */
typedef struct lf_spelling {
    const char *expression; /* `node->count`; by a call, `*buffer`, or with no `pointer` `f(...)` */
    const char *name;       /* the member or variable that it ends in, subscripts aside, if any */
    const char *callee;     /* the function, if a call makes the access */
    const char *pointer;    /* the argument through which it does, if that is known: `buffer` */
    bool is_byte;           /* a character that is reached by a subscript or a pointer */
    bool is_local;          /* a whole automatic variable, by its name */
    bool is_address;        /* what it reads is the pointer or an index of another access */
} lf_spelling;

const lf_spelling *lf_spelling_at(lf_program *program, lf_step step);

/* These three lists are valid until the next call of any of them on this program. */
lf_list lf_successors(lf_program *program, lf_step step); /* within the function */
/* Objects, on every way to the step. One that is many is the lock of the instance that it touches.
 */
lf_list lf_locks_held(lf_program *program, lf_step step);
lf_list lf_threads_at(lf_program *program, lf_step step); /* that may run it */

/* Whether creates and joins let two threads be at these steps at once. Locks are not considered. */
bool lf_may_happen_in_parallel(lf_program *program, lf_step first, lf_step second);

/* Whether a place is at FILE:LINE[:COLUMN]. A column of 0 matches any, and `file` may be any
 * spelling of the file's path or a trailing part of it. */
bool lf_place_matches(const lf_program *program, lf_place place, const char *file, uint32_t line,
                      uint32_t column);

/* An arithmetic expression over variables, such as `a + b`, wherever its function computes it. */
typedef struct lf_expression_info {
    const char *text;
    lf_function function;
    lf_list objects; /* its operands */
} lf_expression_info;

uint32_t lf_expression_count(lf_program *program);
const lf_expression_info *lf_expression_at(lf_program *program, lf_expression expression);

/* Thread 0 starts the program. */
typedef struct lf_thread_info {
    const char *name; /* its routine's */
    lf_place place;   /* of its create */
    lf_list creators;
    bool is_many;   /* may run beside itself */
    bool is_joined; /* by some join that the analysis relies on */
} lf_thread_info;

uint32_t lf_thread_count(const lf_program *program);
const lf_thread_info *lf_thread_at(const lf_program *program, lf_thread thread);

/* The objects that are used as locks. */
lf_list lf_locks(const lf_program *program);

/* Some thread may take `taken` at `step` while it holds `held`. */
typedef struct lf_lock_order {
    lf_object held, taken;
    lf_step step;
} lf_lock_order;

uint32_t lf_lock_order_count(lf_program *program);
const lf_lock_order *lf_lock_order_at(lf_program *program, uint32_t index);

/* A place where answers err on the safe side. With none, they are exact. */
typedef struct lf_approximation {
    const char *kind;    /* a stable word, such as "unknown-function" */
    const char *message; /* what happened here */
    const char *remedy;  /* what would remove those of this kind */
    lf_place place;
    /* For a call of a function with no body and no model; else both are "". Its outside library is
     * named by the file that declares it. `models` is a models file to start from, guessed from the
     * prototypes, for all such functions of that library: one string, which their calls share. */
    const char *library, *models;
} lf_approximation;

/* Whether there are none, which is cheaper to ask than their number. */
bool lf_is_exact(lf_program *program);

/* Sorted by kind and place. A solve can add to them, so ask after it. */
uint32_t lf_approximation_count(lf_program *program);
const lf_approximation *lf_approximation_at(lf_program *program, uint32_t index);

/* Sizes and costs of the work done so far, as named numbers in a fixed order. */
typedef struct lf_measure {
    const char *name;
    double value;
    bool is_seconds; /* then `name` is a phase and `value` its CPU time */
} lf_measure;

uint32_t lf_measure_count(lf_program *program);
const lf_measure *lf_measure_at(lf_program *program, uint32_t index);

/* ---- Building a program without C ------------------------------------------------------------ */

typedef struct lf_builder lf_builder;

/* A mistake is remembered, and reported by lf_builder_finish. NULL only without memory. */
lf_builder *lf_builder_new(void);
void lf_builder_free(lf_builder *builder);

/* A shared object, which may serve as a lock. */
lf_object lf_build_object(lf_builder *builder, const char *name);
lf_function lf_build_function(lf_builder *builder, const char *name);

/* Adds a step, which keeps its index in the program; a function starts at its first. `operand` is
 * the object of a read, write, declaration, lock or unlock, the function of a call or create, or
 * the create step of a join. A function returns at an LF_RETURN. Writes are sure. */
lf_step lf_build_step(lf_builder *builder, lf_function function, lf_action action,
                      uint32_t operand);
void lf_build_place(lf_builder *builder, lf_step step, const char *file, uint32_t line,
                    uint32_t column);
void lf_build_edge(lf_builder *builder, lf_step from, lf_step to);

/* Makes the program whose first thread runs `start`, and frees the builder, also on failure. */
lf_program *lf_builder_finish(lf_builder *builder, lf_function start, lf_error *error);

/* ---- Problems -------------------------------------------------------------------------------- */

typedef enum lf_direction { LF_FORWARD, LF_BACKWARD } lf_direction;
typedef enum lf_merge { LF_MAY, LF_MUST } lf_merge;

typedef enum lf_fact_space {
    LF_FACT_PER_OBJECT,     /* fact n is about object n */
    LF_FACT_PER_DEFINITION, /* one for each write or declaration and object; see lf_chains */
    LF_FACT_PER_EXPRESSION, /* fact n is about expression n, as the running thread computed it */
    LF_FACT_CUSTOM,         /* those that `declare` adds */
} lf_fact_space;

typedef struct lf_facts lf_facts;
typedef struct lf_effect lf_effect;

/* Adds a custom fact. One about an object lives where the object does, so each call has its own for
 * a local; with LF_NONE, all threads share it. The name is copied. */
lf_fact lf_add_fact(lf_facts *facts, const char *name, lf_object object);

/* A step kills first and then generates, in whatever order these are called. */
void lf_gen(lf_effect *effect, lf_fact fact);
void lf_kill(lf_effect *effect, lf_fact fact);
/* The facts about the step's objects; of definitions, those that the step makes. */
void lf_gen_touched(lf_effect *effect);
/* The facts about any object that the step may touch. */
void lf_kill_touched(lf_effect *effect);
/* The facts about the objects that the step surely replaces. In a may problem, a write through a
 * pointer to a struct that has a lock also kills them for that one instance, though it is not sure.
 */
void lf_kill_replaced(lf_effect *effect);
/* The expressions that the step computes. */
void lf_gen_computed(lf_effect *effect);

#define LF_PROBLEM_VERSION 1

/* A gen/kill problem. No fact holds where a run starts or, going backward, where it ends. A module
 * for `lockflow run` defines one of these under the name `lf_module`. */
typedef struct lf_problem {
    uint32_t version; /* LF_PROBLEM_VERSION */
    const char *name;
    lf_direction direction;
    lf_merge merge;
    lf_fact_space facts;
    void (*declare)(lf_program *program, lf_facts *facts, void *context);
    /* Called once for each step, from the caller's thread. Other threads may run between a lock,
     * unlock, create or join and its effect. */
    void (*transfer)(lf_program *program, const lf_step_info *step, lf_effect *effect,
                     void *context);
    void *context;
} lf_problem;

extern const lf_problem lf_reaching, lf_live, lf_available, lf_busy, lf_uninit;

typedef struct lf_solution lf_solution;

enum { LF_SEQUENTIAL = 1 }; /* a flag: leave out the interference of parallel threads */

lf_solution *lf_solve(lf_program *program, const lf_problem *problem, uint32_t flags,
                      lf_error *error);
void lf_solution_free(lf_solution *solution);

/* The facts that flow into a step: those before it in a forward problem, and after it in a backward
 * one. The list is valid until the next call on this solution. Definitions have no fact numbers:
 * ask lf_chains_new for them. */
lf_list lf_facts_at(lf_solution *solution, lf_step step);
uint32_t lf_fact_count_at(lf_solution *solution, lf_step step);
bool lf_holds(lf_solution *solution, lf_step step, lf_fact fact);
uint32_t lf_fact_count(const lf_solution *solution);
const char *lf_fact_name(lf_solution *solution, lf_fact fact);

/* ---- Uses and definitions -------------------------------------------------------------------- */

typedef struct lf_chains lf_chains;

/* One read, write or declaration in the source, and one object, over all calling contexts. */
typedef struct lf_access {
    lf_object object;
    lf_step step;   /* one of its steps */
    lf_place place; /* for an initial definition, the object's */
    bool is_initial;
    bool is_outside; /* made by code that has no body and no model */
    /* A store through a pointer to a scalar, which touches this field only if a caller of the
     * library points it there. */
    bool needs_caller;
} lf_access;

/* Solves a forward may problem over definitions, usually &lf_reaching, and links it to the reads.
 */
lf_chains *lf_chains_new(lf_program *program, const lf_problem *problem, uint32_t flags,
                         lf_error *error);
void lf_chains_free(lf_chains *chains);

/* The number of use-definition pairs, or of those on shared objects, without listing them. */
uint64_t lf_pair_count(lf_chains *chains, bool only_shared);

/* Accesses are numbered in source order. A pointer or list from the functions below is valid until
 * the next call of the same function on these chains. */
uint32_t lf_definition_count(lf_chains *chains);
const lf_access *lf_definition_at(lf_chains *chains, lf_definition definition);
uint32_t lf_use_count(lf_chains *chains);
const lf_access *lf_use_at(lf_chains *chains, lf_use use);

lf_list lf_definitions_of(lf_chains *chains, lf_use use);
/* Those of them that can come from another thread. */
lf_list lf_cross_thread_definitions_of(lf_chains *chains, lf_use use);
lf_list lf_uses_of(lf_chains *chains, lf_definition definition);

/* ---- Slices ---------------------------------------------------------------------------------- */

/* The branches that decide whether a step runs, within its function. Valid until the next call. */
lf_list lf_controllers(lf_program *program, lf_step step);

typedef struct lf_slice lf_slice;

typedef enum lf_reason {
    LF_BY_CRITERION,
    LF_BY_DATA,
    LF_BY_THREAD, /* data from or to another thread */
    LF_BY_CONTROL,
    LF_BY_CALL,
    LF_BY_ORDER, /* a lock, create or join that orders the slice */
} lf_reason;

/* "criterion", "data", "cross-thread", "control", "call" or "order". */
const char *lf_reason_name(lf_reason reason);

/* One line of a slice, and the dependence that first brought it in. */
typedef struct lf_slice_line {
    lf_place place;
    lf_reason reason;
    lf_place cause;   /* the other end; line 0 for a criterion */
    lf_object object; /* that carries it, or LF_NONE */
} lf_slice_line;

/* What can affect the steps (LF_BACKWARD) or be affected by them. `chains` is of &lf_reaching. With
 * an `object` name, only matching objects are followed out of the criterion's own accesses. */
lf_slice *lf_slice_new(lf_chains *chains, lf_list criterion, const char *object,
                       lf_direction direction, lf_error *error);
void lf_slice_free(lf_slice *slice);

/* Sorted by file and line. */
uint32_t lf_slice_count(const lf_slice *slice);
const lf_slice_line *lf_slice_at(const lf_slice *slice, uint32_t index);

/* ---- Schedules ------------------------------------------------------------------------------- */

typedef struct lf_schedule lf_schedule;

typedef struct lf_event {
    uint32_t runner; /* a running thread, numbered from 0 in order of creation */
    lf_thread thread;
    lf_step step;
    lf_action action;
    lf_object object; /* or LF_NONE */
    lf_place place;
    bool is_key; /* one of the steps that the schedule was asked to show */
    /* The object stands for many, and this is not in the instance that the schedule is about. */
    bool is_other_instance;
} lf_event;

/* A run from the program's start that carries the definition to the use. If there is none, the
 * schedule is empty and says why. */
lf_schedule *lf_explain(lf_chains *chains, lf_definition definition, lf_use use, lf_error *error);
void lf_schedule_free(lf_schedule *schedule);

uint32_t lf_event_count(const lf_schedule *schedule);
const lf_event *lf_event_at(const lf_schedule *schedule, uint32_t index);

/* For an empty schedule, a sentence on what prevents the run; else NULL. */
const char *lf_schedule_obstacle(const lf_schedule *schedule);

/* ---- Findings -------------------------------------------------------------------------------- */

typedef struct lf_findings lf_findings;

typedef enum lf_finding_kind {
    LF_RACE,           /* sites: every access that races on the object */
    LF_DEADLOCK,       /* sites: every lock call that can wait in the cycle */
    LF_JOIN_DEADLOCK,  /* sites: the join, then the joined thread's lock calls */
    LF_LOCK_LEAK,      /* sites: where a thread ends with the lock held */
    LF_ATOMICITY,      /* sites: the read, the write, the other thread's write */
    LF_UNINITIALIZED,  /* sites: the read */
    LF_DEAD_STORE,     /* sites: the write */
    LF_ASSERTION,      /* sites: the assertion, then the writes responsible if it is open */
    LF_LOCK_INVARIANT, /* `detail` holds whenever the lock `object` is free; sites: its unlocks */
} lf_finding_kind;

typedef enum lf_verdict { LF_UNKNOWN, LF_PROVED, LF_UNREACHABLE, LF_FAILS } lf_verdict;

typedef struct lf_site {
    lf_step step; /* LF_NONE for an assertion that no thread reaches */
    lf_action action;
    lf_place place;
    lf_object object; /* that it accesses or wants, or LF_NONE */
    lf_thread thread; /* one that is there when the fault happens */
    lf_list locks;    /* objects that it holds then */
    lf_list calls;    /* the steps by which it gets there: creates and calls, outermost first */
    uint32_t partner; /* of a race, the index of a site that this one races with */
    /* Of a wait or join in a deadlock: where the thread took the lock that the cycle needs. It is
     * NULL if there is none, as for a thread that holds nothing. */
    const struct lf_site *taken;
    bool is_repeat; /* an earlier site is this lock call too, through another call of its wrapper */
} lf_site;

typedef struct lf_finding {
    lf_finding_kind kind;
    lf_object object; /* or LF_NONE */
    lf_list locks;    /* of a deadlock */
    const lf_site *const *sites;
    uint32_t site_count;
    const lf_approximation *const *rests_on; /* none if the finding is exact */
    uint32_t rests_on_count;
    lf_verdict verdict; /* of an assertion */
    const char *detail; /* the ranges at an open assertion, an invariant, a cause; else "" */
} lf_finding;

/* Those that rest on no approximation come first; then the order is by place. */
lf_findings *lf_find_races(lf_program *program, lf_error *error);
lf_findings *lf_find_deadlocks(lf_program *program, lf_error *error); /* with joins and leaks */
lf_findings *lf_find_atomicity(lf_program *program, lf_error *error);
/* From a solution of &lf_uninit, and of &lf_live. */
lf_findings *lf_find_uninitialized(lf_solution *solution, lf_error *error);
lf_findings *lf_find_dead_stores(lf_solution *solution, lf_error *error);

enum { LF_INVARIANTS = 2 }; /* a flag for lf_verify: list lock invariants after the assertions */

/* Every assertion with its verdict, in source order. */
lf_findings *lf_verify(lf_program *program, uint32_t flags, lf_error *error);

void lf_findings_free(lf_findings *findings);
uint32_t lf_finding_count(const lf_findings *findings);
const lf_finding *lf_finding_at(lf_findings *findings, uint32_t index);

/* A run that ends in a race (at its first site and that one's partner), a deadlock or an atomicity
 * violation. It is empty, and says why, if none was found. */
lf_schedule *lf_witness(lf_findings *findings, uint32_t index, lf_error *error);

/* ---- Pointers -------------------------------------------------------------------------------- */

/* Whether a thread reads, writes, locks or unlocks through a pointer at the step, itself or in a
 * function without a body. */
bool lf_uses_pointer(const lf_program *program, lf_step step);

typedef struct lf_provenance lf_provenance;

/* One thing that happens to an address: "passed to 'post' as 'item'". */
typedef struct lf_link {
    const char *message;
    lf_place place;
} lf_link;

/* The shortest chain of assignments and calls by which the pointer of one of the steps can lead to
 * one of the objects, from where the address arises to the access. It has no links if there is
 * none. Steps that use no pointer are passed over; an index out of range is LF_BAD_USAGE. */
lf_provenance *lf_why(lf_program *program, lf_list steps, lf_list objects, lf_error *error);
void lf_provenance_free(lf_provenance *provenance);

uint32_t lf_link_count(const lf_provenance *provenance);
const lf_link *lf_link_at(const lf_provenance *provenance, uint32_t index);
/* The step and the object that the chain is about; LF_NONE without links. */
lf_step lf_provenance_step(const lf_provenance *provenance);
lf_object lf_provenance_object(const lf_provenance *provenance);

typedef struct lf_points_to lf_points_to;

/* What a function was taken for. Each call of a generic function is analysed apart. */
enum { LF_ALLOCATOR = 1, LF_DEALLOCATOR = 2, LF_GENERIC = 4 };

/* A variable or field that holds pointers, what one leads to, or a function that has a role. */
typedef struct lf_pointer_node {
    const char *name; /* as an object's, though it may be a whole of several */
    lf_place place;   /* of the declaration or allocation */
    lf_list targets;  /* the nodes that it may lead to, over all calling contexts */
    uint32_t roles;
    bool is_pointer; /* holds pointers, if only null ones */
    bool is_many;
} lf_pointer_node;

/* The points-to sets of the program, or with a `function` name those of its variables. */
lf_points_to *lf_points_to_new(lf_program *program, const char *function, lf_error *error);
void lf_points_to_free(lf_points_to *points_to);

/* Sorted by name and place. */
uint32_t lf_pointer_node_count(const lf_points_to *points_to);
const lf_pointer_node *lf_pointer_node_at(const lf_points_to *points_to, uint32_t index);

#ifdef __cplusplus
}
#endif

#endif
