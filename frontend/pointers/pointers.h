/* The whole-program pointer analysis: inclusion-based, by block, type and field, and finding the
 * call graph as it goes. Allocation wrappers and generic functions are copied for each call, so
 * that their callers stay apart. A struct value is represented by the locations that it was loaded
 * from.
 */
#ifndef FRONTEND_POINTERS_POINTERS_H
#define FRONTEND_POINTERS_POINTERS_H

#include "frontend/pointers/inclusion.h"
#include "frontend/pointers/memory.h"

INDEX_TYPE(copy_id, NO_COPY);
INDEX_TYPE(outside_id, NO_OUTSIDE);

/* A set of locations that is still growing in a cell, or else one that is known. */
struct value {
    cell_id cell;
    set_id set;
    uint32_t trail; /* the assignments that passed it on without a cell of their own; 0 for none */
};

#define NO_VALUE ((struct value){NO_CELL, EMPTY, 0})

/* A function as the analysis sees it: once, or once for each call. */
struct copy {
    function_id function;
    copy_id caller;      /* NO_COPY unless that is a call's copy too */
    step_id call;        /* NO_STEP for the plain copy */
    cell_id cells;       /* the result, the parameters, then the phis */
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
    set_id targets;   /* the functions connected so far */
    set_id libraries; /* the outside libraries whose unknown functions it may reach */
};

/* Ways into and out of the pointers that memory holds. Only a block copy crosses between a host and
 * the blocks that were cut from it, so that an allocator's links stay out of its users' fields. */
enum port { PORT_COPY_IN, PORT_STORE, PORT_LOAD, PORT_COPY_OUT, PORTS };

struct location_ports {
    cell_id at[PORTS];
};

enum exposure { SHOWN, GIVEN }; /* to be read; and to be written too */

/* Code without bodies or models that is declared in one file, or a library's callers. */
struct outside_library {
    file_id file;
    outside_id leader;          /* the one that it was merged into, or itself */
    location_id bytes, integer; /* the root of its own memory; any number that it gives */
    cell_id sinks[2];           /* by exposure: the pointers that it gets */
    set_id touched[2];          /* by exposure: the locations that any call of it may access */
    set_id functions;           /* that it may call */
    set_id integers;            /* its `integer`, and those of the libraries merged into it */
    ids offered;                /* locations that its pointers may lead to, or into */
    ids demanded;               /* the types of pointer that the program has from it */
};

/* These two exist from the start. The first has only a memory, for pointers that lead nowhere. */
#define NOBODY ((outside_id)0)
#define CALLERS ((outside_id)1)

/* How locations came into a cell, for `why` and for telling a lost pointer from a null one. */
enum derivation_kind { BY_FLOW, BY_MOVE, BY_ADDRESS };

struct derivation {
    cell_id from, to; /* `from` is NO_CELL for the `locations` that a step names */
    set_id locations;
    uint32_t cause; /* in pointers.causes, with the kind in its top bits */
};

enum { DERIVATION_KIND_SHIFT = 30 };

static inline enum derivation_kind derivation_kind(const struct derivation *derivation)
{
    return derivation->cause >> DERIVATION_KIND_SHIFT;
}

static inline uint32_t derivation_cause(const struct derivation *derivation)
{
    return derivation->cause & ((1U << DERIVATION_KIND_SHIFT) - 1);
}

enum cause_kind { CAUSE_STEP, CAUSE_RESULT, CAUSE_OUTSIDE };

/* A step, and what came just before it. Number 0 is no cause. */
struct cause {
    enum cause_kind kind;
    step_id step;
    uint32_t earlier;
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
    struct interner keys;   /* of the tables below */

    /* Functions and calls. */
    VEC(struct copy) copies;
    uint32_t constrained;                 /* copies so far */
    uint64_t copied_steps, generic_steps; /* in the copies of wrappers, and of generic code */
    copy_id *plain_copies;                /* by function */
    bool *is_generic;                     /* by function */
    bool *inherits; /* by call step: each copy of the caller has its own of the callee */
    set_id bodies;  /* the functions that are analysed from their source */
    VEC(struct call) calls;
    struct map call_copies, targets, funnels;
    pairs call_graph; /* between functions, modelled ones too */
    struct closures *closures;

    /* Bases. */
    location_id *variable_roots, *function_roots; /* made when first named */
    location_id strings;
    set_id used_states; /* those that a model changes whether or not anything else uses them */
    struct map heaps, states, handles;
    VEC(struct cut) cuts;
    struct map host_owners, recycled;

    /* Cells. */
    VEC(struct location_ports) ports;
    pairs holdings; /* a base, and a cell of the pointers that it holds */
    struct map moved_cells, met_cells, loaded_cells, loaded_sets, set_ports, shared_cells;
    struct map cursor_cells, holds_pointers, field_links;
    VEC(struct field_link) links;
    VEC(struct channel) channels;
    ids channel_heads;
    struct map local_roots; /* by copy and variable */
    set_id *table_offsets;  /* by field; NO_SET if it may hold anything */
    struct map mixed;       /* by type and name of slot: what went into plain bytes from one */
    cell_id numbered;       /* what the program has converted to an integer */

    /* Outside code. */
    VEC(struct outside_library) libraries;
    struct map library_of_file, candidates, exposures, first_library, reach_index;
    VEC(struct reach) reaches;
    set_id unmade; /* opaque types that the program takes from callers but never hands out */
    bool has_outside_results; /* outside code hands the program pointers */

    /* Threads and handlers. */
    cell_id published;    /* to other threads, as arguments and results */
    cell_id results;      /* of all threads */
    cell_id exit_results; /* those that are passed to pthread_exit */
    cell_id exit_handlers, thread_exit_handlers, async_handlers;
    uint32_t exit_registrations;
    step_id exit_registration; /* the last of them */
    set_id entry_points;       /* functions that a table in a section offers, to run at any time */
    set_id
        maybe_walked; /* those that are, unless the program turns out to call through the table */
    bool has_cancel, cancels_anywhere;

    /* Provenance. */
    uint32_t cause; /* of the constraints that are being added */
    VEC(struct cause) causes;
    VEC(struct derivation) derivations;
    ids suspects;     /* cells in which a pointer may appear by ways that are not followed */
    ids overwritten;  /* locations that get bytes from outside the program */
    bool *is_suspect; /* by cell, up to `suspect_count`; made when first needed */
    uint32_t suspect_count;
    struct rows copies_of; /* by function; likewise */
};

/* ---- Constraints (constraints.c) ---- */

void pointers_init(struct pointers *pointers, struct resolved *program, struct survey *survey,
                   struct pool *pool);
void pointers_solve(struct pointers *pointers);
struct frame pointers_frame(const struct pointers *pointers, copy_id copy);
/* What a load gives, unless it sees a phi. */
struct value value_loaded(struct pointers *pointers, const struct frame *frame,
                          const struct step *load);
/* If a store moves bytes as a home-made memcpy does, the address that it has them from. */
expr_id copied_bytes(const struct pointers *pointers, const struct step *store);

/* ---- Calls (linkage.c, generic.c, closures.c) ---- */

copy_id pointers_plain_copy(struct pointers *pointers, function_id function);
/* The copy that a call enters. */
copy_id pointers_callee(struct pointers *pointers, copy_id caller, step_id call,
                        function_id function);
void pointers_call(struct pointers *pointers, struct value callee, struct call call);
void pointers_connect(struct pointers *pointers, uint32_t call, function_id function);
void pointers_connect_all(struct pointers *pointers, uint32_t call, set_id locations, cell_id cell);
/* The functions among `locations` that a call may reach, and the libraries of any unknown ones. */
set_id pointers_targets(struct pointers *pointers, set_id locations, step_id call, bool is_callback,
                        set_id *libraries);
/* An argument as the parameter of a callee receives it. */
struct value call_argument(struct pointers *pointers, const struct call *call, function_id callee,
                           uint32_t index);

/* A call with this many targets does not pass its own arguments, but those of all like it. */
static inline bool call_is_wide(const struct pointers *pointers, set_id targets)
{
    enum { MOST_TARGETS = 48 };
    return set_count(pointers->sets, targets) > MOST_TARGETS;
}

void find_generic_functions(struct pointers *pointers);
/* Whether a type has a `void *` or a pointer to a function, at most `depth` pointers away. */
bool holds_generic_pointers(const struct flow *flow, type_id type, uint32_t depth);
/* Whether a local would mix the pointers of a generic function's callers. */
bool holds_callers_pointers(const struct pointers *pointers, variable_id id);

void find_closures(struct pointers *pointers);
/* Where stores that do not name a closure's field put what they store there; else NO_CELL. */
cell_id closure_strays(struct pointers *pointers, field_id field);
/* True if a store names a closure's field. */
bool closure_store(struct pointers *pointers, const struct frame *frame, step_id store);
void closure_call(struct pointers *pointers, const struct frame *frame, step_id call);
/* Those of an argument's locations that were stored beside the callee. */
struct value closure_argument(struct pointers *pointers, const struct call *call,
                              function_id callee, uint32_t index);
void closure_notify(struct pointers *pointers, struct watch watch, set_id arrived);

/* ---- Cells and values (cells.c) ---- */

enum watch_kind {
    WATCH_MOVE,
    WATCH_MEET,
    WATCH_LOAD,
    WATCH_STORE,
    WATCH_STORE_DIRECTLY,
    WATCH_OVERWRITE,
    WATCH_COPY_FROM,
    WATCH_COPY_TO,
    WATCH_CALL,
    WATCH_JOIN,
    WATCH_CUT,
    WATCH_EXPOSE,
    WATCH_FROM_INTEGER,
    WATCH_CLOSURE,
    WATCH_CLOSURE_PLACE,
};

static inline struct value known_value(set_id set)
{
    return (struct value){NO_CELL, set, 0};
}

static inline struct value value_in(cell_id cell)
{
    return (struct value){cell, EMPTY, 0};
}

static inline bool value_is_empty(struct value value)
{
    return value.cell == NO_CELL && !value.set;
}

cell_id cell_new(struct pointers *pointers);
/* Either may be NO_CELL. */
void cell_link(struct pointers *pointers, cell_id from, cell_id to);
/* A cell of what a move, or an unwritten conversion between two types of slot, makes of another's
 * members. */
cell_id cell_moved(struct pointers *pointers, cell_id cell, struct move move);
cell_id cell_converted(struct pointers *pointers, cell_id cell, type_id from, type_id to);
/* What holds a pointer. The type is void if it says nothing of what is held. */
struct holder {
    type_id type;
    field_id field; /* NO_FIELD unless it is moved as a part of its record */
};

static inline struct holder lone_holder(type_id type)
{
    return (struct holder){type, NO_FIELD};
}

/* Pointers that pass through plain bytes come out in slots of the type that they went in from.
 * Those to bytes that go in and come out within records also keep the name of their field. */
void cell_mix(struct pointers *pointers, cell_id cell, struct holder slot);
cell_id cell_unmixed(struct pointers *pointers, cell_id cell, struct holder slot);
void cells_notify(struct pointers *pointers, struct watch watch, set_id arrived);

struct value value_at(struct pointers *pointers, location_id location);
set_id value_set(struct pointers *pointers, struct value value);
cell_id value_cell(struct pointers *pointers, struct value value);
void value_flow(struct pointers *pointers, struct value value, cell_id to);
void value_watch(struct pointers *pointers, struct value value, enum watch_kind kind,
                 uint32_t operand, cell_id other);
struct value value_union(struct pointers *pointers, struct value a, struct value b);
struct value value_meet(struct pointers *pointers, struct value value, cell_id filter);
struct value value_move(struct pointers *pointers, struct value value, struct move move);
/* What fits a variable of the type, of a value that came by way of no such variable. */
struct value value_convert(struct pointers *pointers, struct value value, type_id type);

/* ---- Expressions (values.c) ---- */

void find_offset_tables(struct pointers *pointers);
/* The constants that a table may give as an amount, or EMPTY if it does not come from one. */
set_id table_offsets(const struct pointers *pointers, expr_id amount);

bool carries_pointers(const struct pointers *pointers, type_id type);
struct value value_of(struct pointers *pointers, const struct frame *frame, expr_id expr);
location_id variable_root(struct pointers *pointers, variable_id variable);
location_id function_root(struct pointers *pointers, function_id function);
/* Each copy of a generic function has its own local records of generic pointers, as a `va_list` is.
 */
location_id variable_root_in(struct pointers *pointers, copy_id copy, variable_id id);
location_id state_root(struct pointers *pointers, const char *name, enum storage storage);
location_id handle_root(struct pointers *pointers, step_id create);

/* ---- What memory holds (ports.c, contents.c, block_copies.c) ---- */

/* `type` is that of the access, or void for any pointer inside. */
struct value value_load(struct pointers *pointers, struct value address, type_id type);
void value_store(struct pointers *pointers, struct value address, type_id type, struct value value);
void value_copy(struct pointers *pointers, struct value to, struct value from, type_id type,
                uint64_t extent);
/* NO_CELL if the location can hold nothing. */
cell_id location_port(struct pointers *pointers, location_id location, enum port port);
/* Appends the leaves under a general location that can hold a pointer. */
void location_leaves(struct pointers *pointers, location_id location, ids *leaves);
/* The type that a leaf says its pointers have: void for storage, and for a `void *` on its own. */
type_id location_slot(const struct pointers *pointers, location_id leaf);
void contents_notify(struct pointers *pointers, struct watch watch, set_id arrived);
void copy_notify(struct pointers *pointers, struct watch watch, set_id arrived);

/* ---- Modelled calls (terms.c) ---- */

struct invocation {
    const struct frame *frame;
    const struct call *call;
    const struct function_model *model;
};

void constrain_effects(struct pointers *pointers, const struct invocation *invocation);
struct value term_value(struct pointers *pointers, const struct invocation *invocation,
                        struct term term);
/* The same, as the memory that is accessed through it. */
struct value term_address(struct pointers *pointers, const struct invocation *invocation,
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

/* The bytes of the string literal that a term is, or NULL. */
const char *term_literal(const struct pointers *pointers, const struct invocation *invocation,
                         struct term term);
/* By argument, what a print or scan effect does through it. */
const uint8_t *format_arguments(struct pointers *pointers, const struct invocation *invocation,
                                const struct effect *effect);

/* ---- Heap blocks (heap.c) ---- */

/* A call of an allocator that cuts its blocks from other memory. */
struct cut {
    copy_id copy;
    step_id step;
    function_id allocator;
    set_id blocks; /* their roots, one for each host */
};

/* The block that a modelled call allocates. */
location_id heap_root(struct pointers *pointers, const struct invocation *invocation);
/* What a call gives, when its callee is such an allocator and returns `raw`. */
struct value value_cut(struct pointers *pointers, const struct call *call, function_id allocator,
                       struct value raw);
void cut_notify(struct pointers *pointers, struct watch watch, set_id arrived);
set_id cut_blocks(struct pointers *pointers, const struct call *call, function_id allocator);
/* Whether a size is a product with the size of the type, and no sum. */
bool size_is_multiple(const struct pointers *pointers, copy_id copy, expr_id size, type_id type);

/* ---- Outside code (outside.c) ---- */

/* The library, or the one that it was merged into. */
struct outside_library *library_at(const struct pointers *pointers, outside_id library);
/* A library's callers may read the variables that they can name, and pass back what those hold. */
void expose_variables(struct pointers *pointers);
void outside_init(struct pointers *pointers);
outside_id outside_of_file(struct pointers *pointers, file_id file);
/* What a value of the type from that library may be. */
struct value value_outside(struct pointers *pointers, outside_id library, type_id type);
/* Adds to a conversion what the outside pointers among its sources may be as the new type. */
set_id outside_convert(struct pointers *pointers, set_id sources, set_id converted, type_id type,
                       cell_id to);
/* Appends the parts of an offered location that the library's pointer to a type may be. An array
 * type asks for arrays and variables of its elements, and for no scalar field. */
void outside_parts(struct memory *memory, outside_id library, location_id location, type_id demand,
                   ids *found);
void outside_notify(struct pointers *pointers, struct watch watch, set_id arrived);
void outside_variable(struct pointers *pointers, variable_id variable, location_id root);
void expose_function(struct pointers *pointers, outside_id library, function_id function);
void expose_arguments(struct pointers *pointers, outside_id library, const struct call *call);
/* Gives callers their own memory for each opaque type that they are never handed. True if any. */
bool outside_make_missing(struct pointers *pointers);
struct value outside_parameter(struct pointers *pointers, function_id function, uint32_t index);
bool argument_is_writable(const struct pointers *pointers, const struct call *call, uint32_t index);
bool location_is_opaque(const struct pointers *pointers, location_id location);

/* ---- Tables in sections (entry_points.c) ---- */

/* Gives the function that the program starts in: a table's one way to `main`, such as a reset
 * handler, or else `main`, which is NO_FUNCTION for a library. */
function_id find_entry_points(struct pointers *pointers, function_id main);
/* Once all calls are known, completes `entry_points`. True if any are new. */
bool admit_unwalked(struct pointers *pointers);

/* ---- What pointers lead to (reach.c) ---- */

struct reach {
    set_id read, written, functions; /* locations */
};

/* All that pointers lead to. Callers do not get through an opaque struct. */
struct reach reach_from(struct pointers *pointers, set_id locations, bool is_writable,
                        bool is_caller);

/* Sets `is_shared` on each base that a static variable, a thread's argument or outside code
 * reaches. */
void find_shared(struct pointers *pointers);

/* ---- Provenance (provenance.c) ---- */

uint32_t cause_add(struct pointers *pointers, enum cause_kind kind, step_id step, uint32_t earlier);
void derive(struct pointers *pointers, struct value from, cell_id to, enum derivation_kind kind);
/* Over all copies: it has a target; nothing but null can get there; or the analysis lost it. */
enum aim { AIM_KNOWN, AIM_NULL, AIM_LOST };

enum aim address_aim(struct pointers *pointers, function_id function, expr_id address);

#endif
