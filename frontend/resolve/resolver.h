/* The state that the stages of resolution share. Private to this room.
 *
 * After the pointer analysis, instances are lowered to operations that name locations. Threads are
 * then counted, memory is split into objects, and locks and thread handles are identified. */
#ifndef FRONTEND_RESOLVE_RESOLVER_H
#define FRONTEND_RESOLVE_RESOLVER_H

#include "frontend/pointers/pointers.h"
#include "frontend/resolve/resolve.h"

enum binding_kind { BOUND_TO_ALL, BOUND_TO_SET, BOUND_TO_CONSTANT };

struct binding {
    enum binding_kind kind;
    set_id set;
    int64_t constant; /* of a set: 1 if the pointer is never null */
};

/* What sets an instance apart from the others of its function. Interned, so without padding. */
struct instance_key {
    copy_id copy;
    op_id site;         /* its one call, where each call must start threads of its own */
    uint32_t is_tested; /* its caller tests the result */
    uint32_t count;
    struct binding parameters[];
};

struct origin {
    const struct instance_key *key; /* NULL for a made-up instance */
    op_id first_call;               /* or create; NO_OP if there is none */
};

enum access_flags {
    ACCESS_WRITES = 1 << 0,
    ACCESS_LOCK = 1 << 1,
    ACCESS_POINTER = 1 << 2,    /* a load or store of one */
    ACCESS_WHOLE = 1 << 3,      /* takes the objects that there are, and splits nothing */
    ACCESS_DECLARES = 1 << 4,   /* likewise, but makes no object if there is none */
    ACCESS_FREES = 1 << 5,      /* only of the heap */
    ACCESS_BY_LIBRARY = 1 << 6, /* of an outside library's own memory, only what the program uses */
    ACCESS_GIVES_BACK = 1 << 7, /* a free into an allocator's list, which leaves the host alone */
    ACCESS_OF_HOST = 1 << 8, /* an allocator's own free, of memory whose blocks were given back */
};

/* Interned, so without padding. */
struct access {
    uint64_t extent;
    set_id where;
    uint32_t flags;
};

/* A loop that counts from `start` up to a bound, and uses one element of an array each time. Both
 * the array and the bound are given by the operation that reads or computes them. */
struct join_loop {
    op_id first; /* just before the loop; NO_OP if there is no such loop */
    op_id array, bound;
    bool rereads_array, rereads_bound;
    set_id base;          /* the locations of element zero */
    int64_t start, limit; /* `limit` is added to the bound, if there is one */
};

/* A create or join, with the access of its handle. */
struct handle_use {
    op_id op, access;
    set_id handles; /* that a join may get */
    struct join_loop loop;
};

#define NO_KIND ((enum lock_kind)(LOCK_UNKNOWN + 1)) /* until attributes give one */

struct lock_setting {
    set_id where, attributes;
    op_id op, read; /* that initialises it, or NO_OP; that reads its attributes, if it has any */
    enum lock_kind kind;
    bool may_lack_attributes, is_robust, prefers_writers;
    bool is_semaphore;
    bool is_implied; /* by the call that takes it, whatever else is set */
    uint32_t count;  /* at which a semaphore starts, or of a barrier; NONE if it is not known */
};

/* A call that sets one property of a lock's attributes. */
struct attribute {
    set_id where;
    op_id op;
    uint32_t property; /* EFFECT_ROBUSTNESS, EFFECT_PREFERENCE, or 0 for the kind */
    uint32_t value;    /* NONE if it is not known */
};

/* A lock call that may fail. */
struct lock_attempt {
    op_id acquire, failure;
    uint32_t busy; /* the only result by which a normal mutex fails, or NONE */
};

/* A made-up instance that calls its members in any order, any number of times. */
struct hub {
    instance_id instance;
    op_id head;
    bool calls_one; /* at most, and only once */
};

struct resolver {
    struct resolved *program;
    const struct flow *flow;
    struct pool *pool;
    struct sets *sets;
    const struct resolve_request *request;
    struct survey survey;
    struct pointers pointers;

    /* By function, with its callees. One that picks locks takes them through ambiguous pointers. */
    bool *locks, *picks_locks, *spawns;
    const bool *wraps_lock;    /* by function */
    uint32_t *instance_counts; /* by function */
    uint64_t spare_steps[2];   /* for further instances: of plain functions; of those that lock */
    uint64_t spare_copy_steps; /* and of the copies that are made for one call */
    set_id instantiated;       /* copies */
    struct interner keys;
    struct map instance_of_key;
    VEC(struct origin) origins; /* by instance */
    ids unlowered;
    struct map dispatchers;  /* by a set of functions */
    uint64_t branched_calls; /* targets of calls through pointers, so far */

    struct interner accesses;
    pairs accessors;           /* an operation and its access */
    uint32_t *variable_access; /* by register */
    struct interner site_keys;
    pairs allocations; /* an operation and the base that it allocates */
    VEC(struct handle_use) creates, joins;
    VEC(struct lock_setting) lock_settings, barrier_settings;
    VEC(struct attribute) attributes;
    VEC(struct lock_attempt) lock_attempts;
    bool locks_streams;              /* some call keeps the lock of a stream */
    uint8_t counting_literals;       /* whether a format may have %n: 0 until asked, 1 no, 2 yes */
    set_id lock_types;               /* those that lock calls are passed pointers to */
    set_id jump_buffers;             /* the bases that a setjmp may fill */
    set_id signal_handlers;          /* functions */
    set_id disablers, enablers;      /* the operations that set a thread's cancellation state */
    instance_id outside_exit;        /* what an exit by outside code runs, once it is made */
    ids self_askers;                 /* instances that ask for their thread's handle */
    set_id cancelled;                /* handles */
    bool *in_handler, *under_setjmp; /* by function: a signal handler's callee; a setjmp caller's */
    bool handler_jumps;

    function_id start; /* `main`, or the handler that calls it; NO_FUNCTION for a library */
    ids constructors, destructors;
    struct hub at_exit, at_thread_exit, outside;
    thread_id outside_thread;
    thread_id *callback_threads; /* by function */
    uint32_t callback_thread_count;
    bool outside_calls_all;
    struct map library_hubs; /* by outside library: the instance that runs its callbacks */
    ids thread_locals;       /* the operations that declare them */
    op_id statics;
    uint8_t *times; /* by instance: 0, 1, or 2 for more */
    thread_id *function_runners;
};

/* An instance while it is lowered. */
struct lowering {
    struct frame frame;
    struct resolver *resolver;
    const struct instance_key *key;
    instance_id instance;
    step_id step, entry;
    op_id cursor;        /* the last operation; NO_OP where control cannot be */
    op_id *first, *last; /* by step, from the function's entry */
    ids unwinders;       /* calls and throws */
    pairs catches;       /* an operation, and for a clean-up handler the buffer's variable */
    pairs landings;      /* an operation on the path of a jump, and the step that follows it */
    uint32_t depth;      /* of models that call models */
};

/* instances.c */
void instances_init(struct resolver *resolver);
instance_id instance_made_up(struct resolver *resolver);
/* `caller` may be NULL for a callback. */
instance_id instance_for(struct resolver *resolver, const struct lowering *caller,
                         function_id function, const struct call *call, op_id site);
instance_id instance_unbound(struct resolver *resolver, function_id function);
instance_id instance_for_outside(struct resolver *resolver, function_id function);
void instance_evaluate(struct lowering *lowering, struct pool *pool);
/* Whether a value is the address of a variable, or a parameter that was passed one. */
bool is_never_null(const struct lowering *lowering, expr_id value);
bool result_is_tested(const struct lowering *lowering); /* of the call being lowered */

/* lower.c */
struct lowering lowering_at(struct resolver *resolver, instance_id instance, op_id cursor);
op_id emit_op(struct lowering *lowering, enum action action);
op_id emit_call_op(struct lowering *lowering, instance_id callee, uint32_t flags);
void emit_edge(struct resolver *resolver, op_id from, op_id to);
/* Makes a path that ended at `other` meet the current one. */
void emit_meeting(struct lowering *lowering, op_id other);
/* `part` tells the accesses of one step apart. */
op_id emit_access(struct lowering *lowering, enum action action, struct access access,
                  uint32_t flags, uint64_t part);
void lower_step(struct lowering *lowering, const struct step *step);
void lower_instance(struct resolver *resolver, instance_id instance);

static inline struct op *op_at(const struct resolver *resolver, op_id op)
{
    return &resolver->program->ops.at[op];
}

/* calls.c */
/* Sets `locks_streams`, `lock_types` and `jump_buffers`. */
void survey_calls(struct resolver *resolver);
void list_registrations(struct resolver *resolver);
void lower_call_step(struct lowering *lowering);
/* NO_FUNCTION stands for the unknown functions of the call's `libraries`. */
void lower_callee(struct lowering *lowering, const struct call *call, function_id function);
void lower_callbacks(struct lowering *lowering, const struct call *call, set_id callees);

/* outside_calls.c */
void lower_outside_call(struct lowering *lowering, const struct call *call, op_id head,
                        set_id libraries);

/* effects.c */
void lower_modelled(struct lowering *lowering, const struct call *call, function_id function);

/* fork.c */
bool may_be_in_loop(const struct flow *flow, step_id id);
void lower_fork(struct lowering *lowering, const struct invocation *invocation,
                const struct effect *effect);

/* synchronise.c */
void lower_sync_effect(struct lowering *lowering, const struct invocation *invocation,
                       const struct effect *effect, uint64_t part);
/* Gives the operations since `fork` an alternative on which the call fails, and leaves the cursor
 * there. */
op_id emit_failure(struct lowering *lowering, const struct invocation *invocation,
                   const struct effect *effect, op_id fork);
/* A library's accesses to an object of its own, such as a lock or a handle. */
op_id emit_read(struct lowering *lowering, const struct invocation *invocation, struct term term,
                set_id where, uint32_t flags, uint64_t part);
op_id emit_write(struct lowering *lowering, const struct invocation *invocation, struct term term,
                 uint32_t flags, uint64_t part);
struct call callback_of(struct lowering *lowering, const struct invocation *invocation,
                        const struct effect *effect);
set_id term_locations(struct lowering *lowering, const struct invocation *invocation,
                      struct term term);

/* lock_effects.c */
void lower_lock_effect(struct lowering *lowering, const struct invocation *invocation,
                       const struct effect *effect, uint64_t part);
/* A wait by outside code, on the paths that hold the lock. */
void emit_outside_wait(struct lowering *lowering, set_id lock, expr_id address, uint64_t part);
void emit_atomic_section(struct lowering *lowering, enum action action);

/* jumps.c */
void find_interrupts(struct resolver *resolver);
void emit_throw(struct lowering *lowering, enum unwinding kind, uint32_t flags);
void emit_possible_throw(struct lowering *lowering, enum unwinding kind);
/* What may take the thread away after the step that was just lowered. */
void emit_interrupts(struct lowering *lowering);
void lower_landing(struct lowering *lowering);
/* Leads the errors of all that was lowered since `head` back to it. */
void lower_catch(struct lowering *lowering, op_id head);
/* A handler has the thread-local variables of whichever thread it interrupts. */
void share_with_handlers(struct resolver *resolver);
void mark_handler_instances(struct resolver *resolver);

/* handlers.c: sets the landings, and the jumps that go to them. */
void find_handlers(struct resolver *resolver);

/* start.c */
void constrain_start(struct resolver *resolver);
void lower_program(struct resolver *resolver);
thread_id add_thread(struct resolver *resolver, const char *name, op_id create,
                     instance_id routine);
/* With NO_FUNCTION, every function that outside code has got. */
void emit_async(struct lowering *lowering, function_id function);
void emit_exit(struct lowering *lowering);

/* unreached.c */
void list_unreached(struct resolver *resolver);

/* join_loops.c */
void find_join_loops(struct lowering *lowering, uint32_t first_create, uint32_t first_join);

/* counts.c */
void count_runs(struct resolver *resolver);
bool base_is_per_thread(const struct resolver *resolver, const struct base *base);

/* objects.c */
void find_objects(struct resolver *resolver);

/* op_reach.c */
struct op_graph *op_graph_new(const struct resolved *program, struct pool *pool);
/* By instance: whether it or a callee has one of the operations. */
bool *op_holders(const struct op_graph *graph, set_id ops, struct pool *pool);
/* By operation: whether a path leads to it from a source, or from any catch, and passes no barrier.
 * Paths go into new threads, and return to any caller. */
bool *ops_reached(const struct op_graph *graph, set_id sources, set_id barriers, struct pool *pool);

/* lock_kinds.c */
void note_lock_initializer(struct resolver *resolver, const struct frame *frame,
                           const struct step *store);
bool setting_applies(struct resolver *resolver, set_id where, location_id location);
bool setting_is_of(struct resolver *resolver, const struct lock_setting *setting, object_id lock);
/* Sets the kind of each, and whether it is robust or prefers writers. */
void find_lock_kinds(struct resolver *resolver, set_id locks);

/* locks.c */
void identify_locks(struct resolver *resolver);

/* handles.c */
void identify_threads(struct resolver *resolver);

/* flags.c: marks the flags among the variables. Returns the instances that may set one, or NULL if
 * there is none. */
const bool *find_flags(struct resolver *resolver, bool *is_flag);

/* initial.c */
void find_initial_values(struct resolver *resolver);

#endif
