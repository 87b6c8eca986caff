/* The whole-program pointer analysis: field-sensitive, inclusion-based, and finding the call graph
 * as it goes. Allocation wrappers are copied for each call, so that their blocks stay apart.
 *
 * Memory that unknown code can see is not listed in every set that might point to it. One location,
 * outside(T), stands for all of it that has type T, and is expanded only where it is accessed.
 *
 * A struct value is represented by the locations that it was loaded from. */
#ifndef FRONTEND_POINTERS_POINTERS_H
#define FRONTEND_POINTERS_POINTERS_H

#include "frontend/pointers/inclusion.h"
#include "frontend/pointers/memory.h"
#include "frontend/pointers/survey.h"

INDEX_TYPE(copy_id, NO_COPY);

/* A set of locations that is still growing in a cell, or else one that is known. */
struct value {
    cell_id cell;
    set_id set;
};

#define NO_VALUE ((struct value){NO_CELL, EMPTY})

/* A function as the analysis sees it: once, or for a wrapper once for each call. */
struct copy {
    function_id function;
    copy_id caller; /* with `call`, NONE unless it is a wrapper's copy */
    step_id call;
    cell_id cells;       /* the result, the parameters, then the registers */
    struct value *temps; /* by temporary, from the function's first */
    location_id rest;    /* its variable arguments */
};

/* Where expressions are evaluated. */
struct frame {
    struct known_parameters parameters;
    copy_id copy;
    temp_id first_temp;
    struct value *temps;
};

/* A call whose targets may still be arriving. */
struct call {
    copy_id copy;
    step_id step;
    const struct value *arguments;
    uint32_t argument_count;
    cell_id result; /* or NO_CELL */
    bool is_callback;
    set_id targets; /* the functions connected so far */
};

enum exposure { LISTED = 1, SHOWN = 2, GIVEN = 4 };

struct location_facts {
    cell_id contents;       /* of a leaf with no constant index */
    cell_id reader, writer; /* what a load from here gives, and where a store goes */
    uint32_t exposure;      /* LISTED is for roots: outside pointers may lead into the base */
};

struct pointers {
    struct resolved *program;
    struct flow *flow;
    struct pool *pool;
    struct sets *sets;
    struct survey *survey;
    struct memory memory;
    struct inclusion system;
    uint32_t least_carrier; /* the size of the smallest integer that may hold an address */
    bool is_settled;        /* then values are sets, and asking adds nothing */

    VEC(struct copy) copies;
    uint32_t constrained; /* copies so far */
    uint32_t copied_steps;
    copy_id *plain_copies;                        /* by function */
    location_id *variable_roots, *function_roots; /* made when first named */
    VEC(struct call) calls;
    VEC(struct location_facts) locations;
    struct interner keys; /* of the tables below */
    struct map wrapper_copies, connected, heaps, states, handles, moved_cells, loaded_cells;
    struct map targets, funnels, set_ports;
    set_id bodies; /* the functions that are analysed from their source */
    struct map loaded_sets, reach_index, pointees;
    VEC(struct reach) reaches;
    pairs pointee_sets;
    VEC(struct channel) channels;
    ids channel_heads;
    uint8_t *holds_pointers; /* by type, plus one */
    location_id strings;
    pairs call_graph; /* between functions, modelled ones too */

    cell_id given, shown; /* to unknown code */
    cell_id published;    /* to other threads, as arguments and results */
    cell_id results;      /* of all threads */
    cell_id exit_results; /* those that are passed to pthread_exit */
    ids listed, touched;  /* roots; types of outside memory through which pointers move */
    ids exposed_functions, outside_calls;
    cell_id exit_handlers, thread_exit_handlers, async_handlers;
    uint32_t exit_registrations;
    step_id exit_registration; /* the last of them */
    bool has_cancel, cancels_anywhere;
    bool has_outside_results; /* unknown code hands the program pointers */
};

/* Constraints (constraints.c). */
void pointers_init(struct pointers *pointers, struct resolved *program, struct survey *survey,
                   struct pool *pool);
copy_id pointers_plain_copy(struct pointers *pointers, function_id function);
void pointers_solve(struct pointers *pointers);
void pointers_call(struct pointers *pointers, struct value callee, struct call call);
void pointers_connect(struct pointers *pointers, uint32_t call, function_id function);

/* What a load gives, unless it is of a register that several stores reach. */
struct value value_loaded(struct pointers *pointers, const struct frame *frame,
                          const struct step *load);

/* The copy that a call enters. */
copy_id pointers_callee(struct pointers *pointers, copy_id caller, step_id call,
                        function_id function);

/* The functions among `locations` that a call may reach; sets `is_unknown` if there may be others.
 */
set_id pointers_targets(struct pointers *pointers, set_id locations, step_id call, bool is_callback,
                        bool *is_unknown);

/* A call with this many targets does not pass its own arguments, but those of all like it. */
static inline bool call_is_wide(const struct pointers *pointers, set_id targets)
{
    enum { MOST_TARGETS = 48 };
    return set_count(pointers->sets, targets) > MOST_TARGETS;
}

/* Values (values.c). */
static inline struct value known_value(set_id set)
{
    return (struct value){NO_CELL, set};
}

static inline struct value value_in(cell_id cell)
{
    return (struct value){cell, EMPTY};
}

enum watch_kind {
    WATCH_MOVE,
    WATCH_LOAD,
    WATCH_STORE,
    WATCH_COPY_FROM,
    WATCH_COPY_TO,
    WATCH_CALL,
    WATCH_JOIN,
    WATCH_EXPOSE
};

bool carries_pointers(const struct pointers *pointers, type_id type);
struct value value_at(struct pointers *pointers, location_id location);
set_id value_set(struct pointers *pointers, struct value value);
struct value value_of(struct pointers *pointers, const struct frame *frame, expr_id expr);
struct value value_move(struct pointers *pointers, struct value value, struct move move);
struct value value_union(struct pointers *pointers, struct value a, struct value b);
void value_flow(struct pointers *pointers, struct value value, cell_id to);
void value_watch(struct pointers *pointers, struct value value, struct watch watch);
location_id variable_root(struct pointers *pointers, variable_id variable);
location_id state_root(struct pointers *pointers, const char *name, enum storage storage);
location_id handle_root(struct pointers *pointers, step_id create);

/* What memory holds (contents.c). `type` is that of the access, or void for any pointer inside. */
struct value value_load(struct pointers *pointers, struct value address, type_id type);
void value_store(struct pointers *pointers, struct value address, type_id type, struct value value);
void value_copy(struct pointers *pointers, struct value to, struct value from, type_id type,
                uint64_t extent);
void contents_notify(struct pointers *pointers, struct watch watch, set_id arrived);
struct location_facts *location_facts(struct pointers *pointers, location_id location);
cell_id contents_cell(struct pointers *pointers, location_id leaf);

/* The same location with every index unknown, which is where contents are kept. */
location_id location_general(struct pointers *pointers, location_id location);

/* Appends the leaves under a general location that can hold a pointer. */
void location_leaves(struct pointers *pointers, location_id location, ids *leaves);

/* Calls that are evaluated in place (accessors.c). */
bool calls_accessor(struct pointers *pointers, const struct step *call);
struct value accessor_result(struct pointers *pointers, const struct frame *caller,
                             const struct step *call);

/* Unknown code (outside.c). */
struct reach {
    set_id read, written; /* locations; `memory.unknown` stands for all that was exposed */
    set_id functions;     /* locations too */
    bool has_callbacks;   /* any function that was ever exposed may be among them */
};

struct value value_outside(struct pointers *pointers, type_id type);
void expose(struct pointers *pointers, location_id location, enum exposure how);
void expose_function(struct pointers *pointers, function_id function);
void expose_arguments(struct pointers *pointers, const struct call *call);
void outside_list(struct pointers *pointers, location_id root);
void outside_touch(struct pointers *pointers, location_id location);
struct value outside_parameter(struct pointers *pointers, function_id function, uint32_t index);
bool argument_is_writable(const struct pointers *pointers, const struct call *call, uint32_t index);
set_id without_outside(struct pointers *pointers, set_id locations);

/* All that pointers lead to. `is_exposed` says that unknown code was given them. */
struct reach reach_from(struct pointers *pointers, set_id locations, bool is_writable,
                        bool is_exposed);

/* Sets `is_shared` on each base that a static variable, a thread's argument or unknown code
 * reaches. */
void find_shared(struct pointers *pointers);

/* Modelled calls (terms.c). */
struct invocation {
    const struct frame *frame;
    const struct call *call;
    const struct function_model *model;
};

void constrain_effects(struct pointers *pointers, const struct invocation *invocation);
struct value term_value(struct pointers *pointers, const struct invocation *invocation,
                        struct term term);
expr_id term_expr(const struct pointers *pointers, const struct invocation *invocation,
                  struct term term);
bool term_constant(const struct pointers *pointers, const struct invocation *invocation,
                   struct term term, int64_t *value);

/* What a term points to before any conversion, or void. */
type_id term_type(const struct pointers *pointers, const struct invocation *invocation,
                  struct term term);
uint64_t effect_extent(const struct pointers *pointers, const struct invocation *invocation,
                       const struct effect *effect);

/* By argument, what a print or scan effect does through it. */
const uint8_t *format_arguments(struct pointers *pointers, const struct invocation *invocation,
                                const struct effect *effect);

/* The block that a modelled call allocates (heap.c). */
location_id heap_root(struct pointers *pointers, const struct invocation *invocation);

#endif
