/* The resolved program, which is all that the solvers see: procedure instances whose operations
 * read or write objects, acquire or release locks, call instances, and create or join threads.
 *
 * An instance is a function under one binding of its arguments. Each flow step that it can reach
 * becomes one operation, or a small graph of them for a call that is indirect or modelled. */
#ifndef CORE_IR_RESOLVED_H
#define CORE_IR_RESOLVED_H

#include "core/graph.h"
#include "core/ir/flow.h"
#include "core/set.h"

INDEX_TYPE(base_id, NO_BASE);
INDEX_TYPE(location_id, NO_LOCATION);
INDEX_TYPE(object_id, NO_OBJECT);
INDEX_TYPE(op_id, NO_OP);
INDEX_TYPE(block_id, NO_BLOCK);
INDEX_TYPE(instance_id, NO_INSTANCE);
INDEX_TYPE(thread_id, NO_THREAD);

enum base_kind {
    BASE_VARIABLE, /* `origin` is the variable */
    BASE_HEAP,     /* `origin` is the step that calls the allocator, or its outermost wrapper */
    BASE_STATE,    /* memory that a library keeps, under `name` */
    BASE_VIEW,     /* any number of records of one type, laid over the bytes of `host` */
    BASE_OUTSIDE,  /* memory of the outside library `origin`: its bytes, or a view of them */
    /* The rest hold no objects. */
    BASE_FUNCTION,  /* `origin` is the function */
    BASE_HANDLE,    /* the handle of a thread that the step `origin` creates */
    BASE_ARGUMENTS, /* the variable arguments of a function */
    BASE_STRINGS,   /* all string literals */
    BASE_INTEGER,   /* an integer from the outside library `origin`, which may be an address */
};

/* A whole variable or allocation, or something else that a pointer can name. */
struct base {
    enum base_kind kind;
    uint32_t origin;
    const char *name;
    location_id root;
    location_id host; /* the bytes that a view lies over, or that an allocator cut a block from */
    function_id allocator; /* that cut it; it hands out no bytes twice */
    bool has_header;       /* a heap block of which an allocator hands out only the rest */
    bool is_linked;        /* a heap block of no stated size, which may stand for a whole list */
    bool is_loose;         /* a heap block whose size is no multiple of its type's */
    enum storage storage;  /* STORAGE_STATIC for the heap */
    bool is_shared;        /* another thread may reach it */
    bool is_many;          /* several may be alive at once, as one thread sees it */
    bool is_exposed;       /* unknown code may reach it */
    bool is_private;       /* automatic, and only ever accessed by name */
};

enum location_kind {
    AT_ROOT,
    AT_FIELD,     /* `index` is the field */
    AT_INDEX,     /* one element of an array */
    AT_ANY,       /* any element */
    AT_BYTE,      /* `index` bytes into a union or scalar */
    AT_SOMEWHERE, /* anywhere in the parent */
    AT_BEYOND,    /* (int32_t)index bytes from the root, and outside it */
};

/* A path into a base. A pointer's value is a set of these. */
struct location {
    enum location_kind kind;
    base_id base;
    location_id parent, first_child, next_sibling;
    type_id type;
    uint32_t index;
};

enum lock_kind { LOCK_NORMAL, LOCK_CHECKED, LOCK_RECURSIVE, LOCK_UNKNOWN };

/* The parts of memory that accesses tell apart. One whose location has AT_ANY stands for the
 * elements that no constant index names; one at a struct, for the fields that nothing names. Where
 * bytes are used under several types, each type has its objects, and one of any two accesses that
 * may overlap lists an object of the other. */
struct object {
    location_id location;
    bool is_many; /* its base is, or it stands for several elements */
    bool is_lock;
    enum lock_kind lock_kind;
    bool is_robust;       /* a mutex that may be taken from a thread that ended with it */
    bool prefers_writers; /* a reader may wait behind a writer that waits for other readers */
    bool has_initial;     /* a static integer or pointer that starts as the constant `initial` */
    int64_t initial;
};

enum action {
    DO_NOTHING, /* a skip or an assignment to a temporary; also forks and joins of paths */
    DO_POINT,
    DO_DECLARE, /* `objects` begin their life: automatic, heap, or at a thread's start static */
    DO_READ,
    DO_WRITE,
    DO_GUARD,
    DO_EXTERNAL, /* the start of a call of function `target`, modelled or unknown, or NONE */
    DO_RETURN,
    /* The rest stand alone in their blocks, and so does any operation that has `forgets`. */
    DO_CALL,    /* instance `target` */
    DO_ACQUIRE, /* one of the locks `objects`; with none, an unknown lock. Of one semaphore,
                   `target` is the count at which it starts, or NONE */
    DO_RELEASE,
    DO_CREATE,  /* thread `target` */
    DO_JOIN,    /* one of the threads in the set `target`, or with none any thread */
    DO_THROW,   /* starts unwinding, as the enum `target` says; it may follow any step, and has that
                   step */
    DO_CATCH,   /* ends it; a successor of calls and throws, reached only by that unwinding */
    DO_BARRIER, /* waits at one of `objects`; `target` is the number that it waits for, or NONE */
    DO_ONCE,    /* the once-control in `objects` has run its routine: `target`, or NONE */
};

/* An error, unlike a jump, goes no further than the first catch. A jump to the handler is caught
 * as any jump is, but only where `landings` says. */
enum unwinding { UNWIND_NONE, UNWIND_JUMP, UNWIND_THREAD, UNWIND_ERROR, UNWIND_TO_HANDLER };

/* Whether a thread that leaves its outermost function like this has ended, and can be joined. */
static inline bool unwinding_ends_thread(enum unwinding unwinding)
{
    return unwinding == UNWIND_NONE || unwinding == UNWIND_THREAD;
}

enum op_flags {
    /* An access or declaration covers all of each object. A lock operation names one piece of
     * memory. A join waits for the only thread that its `target` ever starts. */
    IS_SURE = 1 << 0,
    IS_ATOMIC = 1 << 1,
    IS_IMPLICIT = 1 << 2, /* a write that is no assignment */
    IS_FREE = 1 << 3,
    IS_SHARED_MODE = 1 << 4, /* a read lock */
    IS_TRY = 1 << 5,         /* an acquire that never waits for good */
    IS_SEMAPHORE = 1 << 6,
    IS_CALLBACK = 1 << 7, /* a call whose arguments and result are not those of its step */
    IS_CANCEL = 1 << 8,   /* a throw that only a cancellable thread takes */
    IS_HIDDEN = 1 << 9,   /* a lock that the source does not name: once, atomic sections */
    /* On this path, the call step's result is known. */
    GIVES_ZERO = 1 << 10,
    GIVES_NONZERO = 1 << 11,
    IS_REPEATED = 1 << 12, /* lies on a cycle of its instance */
    MAY_PASS = 1 << 13,    /* a join that may be passed though no thread of its slot was started */
    IS_ALLOCATION = 1 << 14, /* declares or fills a new block, which no other thread has yet */
    IS_WAIT = 1 << 15,       /* the release or acquire in a condition wait */
    IS_INDIRECT = 1 << 16,   /* a load or store through a pointer */
    /* A call into or out of a made-up instance that hands its caller's arguments to one of many
     * functions, and the result back. It is also IS_CALLBACK. */
    IS_DISPATCH = 1 << 17,
    IS_OUTSIDE = 1 << 18,   /* an access, wait or exit by code that has no body and no model */
    IS_INTERNAL = 1 << 19,  /* a library's access to its own memory, which it is trusted to guard */
    IS_WHOLE = 1 << 20,     /* a write of every byte that its address and extent give */
    IS_NEW = 1 << 21,       /* a model's access to the block that its call allocates */
    IS_ANONYMOUS = 1 << 22, /* a lock operation that counts for deadlocks, but never excludes */
    IS_FAILURE = 1 << 23,   /* the path on which a lock call, a create or a join fails */
    IS_ONCE_CALL = 1 << 24, /* of all such calls of an instance with equal `where`, one is made */
    MAY_HALT = 1 << 25,     /* of a call that is known often not to return */
    /* With GIVES_NONZERO: the result is `target`; it is not. */
    GIVES_TARGET = 1 << 26,
    GIVES_OTHER = 1 << 27,
    CANCELS = 1 << 28, /* the start of a call that asks a thread to end */
    CALLS_BACK =
        1 << 29, /* outside code that may run in this thread what other threads are shown to run */
};

struct op {
    enum action action;
    uint32_t flags;
    instance_id instance;
    block_id block; /* NO_BLOCK if its instance's entry does not lead to it */
    step_id step; /* NO_STEP in made-up code: the program's start, a thread's, the exit handlers */
    /* Tells apart the accesses of one step: `site` is equal across instances, and unique otherwise.
     */
    uint32_t site;
    set_id objects;
    set_id aimed; /* the fields that a write touches only if a caller points its argument at them */
    uint32_t target;
    expr_id
        address;  /* the pointer that an access or lock operation goes through, if there is one */
    set_id where; /* the locations that this pointer may hold */
    /* Thread handles are tracked by slot. A create puts its thread in `slot`, a join waits for all
     * in `slot`, and an operation that may overwrite handles `forgets` what those slots held
     * before. */
    uint32_t slot;
    set_id forgets;
};

/* Straight-line operations. One with no successors that is not the exit ends the process. */
struct block {
    instance_id instance;
    uint32_t first, count; /* in resolved.order */
};

struct instance {
    function_id function; /* NO_FUNCTION if made up */
    op_id entry, exit;    /* each begins a block; the exit has one even if nothing leads to it */
    block_id first_block; /* the entry's; they are contiguous, in reverse postorder */
    uint32_t block_count;
    thread_id runner;      /* the one thread that runs it, if that is created at most once */
    bool is_once;          /* runs at most once in a run of the program */
    bool is_recursive;     /* its function may be active twice in one thread */
    bool is_in_handler;    /* a signal handler may run it */
    bool is_synchronising; /* it or a callee has an operation that comes after DO_CALL above */
};

/* All the threads that one DO_CREATE starts; callbacks that unknown code may run share one. Thread
 * 0 starts the program. Each has a made-up instance that calls its routine. */
struct thread {
    const char *name;
    instance_id instance;
    op_id create;     /* the first that names it; NO_OP for thread 0 */
    expr_id argument; /* of the create's step, that the routine gets; else NO_EXPR */
    bool is_once;     /* created at most once in a run */
    bool is_cancellable;
    bool ends_anywhere; /* asynchronous cancellation */
};

/* An approximation, before it is worded for the user. */
struct doubt {
    enum approximation_kind kind;
    op_id op;
    const char *text; /* %s stands for the operation's objects or callee */
};

struct resolved {
    struct pool *pool;
    struct flow *flow;
    struct sets *sets;
    VEC(struct base) bases;
    VEC(struct location) locations;
    VEC(struct object) objects;
    VEC(struct op) ops;
    VEC(struct instance) instances;
    VEC(struct thread) threads;
    VEC(struct doubt) doubts;
    pairs edges;         /* between operations; resolved_finish consumes them */
    pairs registrations; /* a call such as atexit, and a function that it may keep for later */
    uint32_t site_count, slot_count;
    /* By call step: the setjmp steps at which a jump to the handler may land, and the number of
     * steps if it may leave the function. With no entry, it leaves. */
    struct map landings;

    /* Set by resolved_finish. */
    VEC(struct block) blocks;
    ids order;              /* the operations of each block */
    struct rows successors; /* of blocks */
    struct rows calls;      /* each instance's DO_CALL operations */
    struct rows callers;    /* the DO_CALL operations that target each instance */
};

/* Forms blocks from operations and edges, and finds the instances that synchronise. */
void resolved_finish(struct resolved *program);

/* Marks each instance that calls a marked one, at any remove. */
void spread_to_callers(const struct resolved *program, struct pool *pool, bool *marks);

location_id resolved_add_base(struct resolved *program, struct base base, type_id type);
op_id resolved_add_op(struct resolved *program, instance_id instance, step_id step,
                      enum action action);
void resolved_doubt(struct resolved *program, enum approximation_kind kind, op_id op,
                    const char *text);

static inline bool resolved_initial_value(const struct resolved *program, object_id object,
                                          int64_t *value)
{
    *value = program->objects.at[object].initial;
    return program->objects.at[object].has_initial;
}

/* As C would write it; allocated in `pool`. */
const char *location_name(const struct resolved *program, location_id location, struct pool *pool);
/* A field of allocated or outside memory by its struct type: `struct queue.guard`. Else NULL. */
const char *location_spelling(const struct resolved *program, location_id location,
                              struct pool *pool);
struct place base_place(const struct resolved *program, const struct base *base,
                        function_id *function);

static inline const struct base *location_base(const struct resolved *program, location_id location)
{
    return &program->bases.at[program->locations.at[location].base];
}

/* The variable, allocation or outside memory that a base is in the end a part of. */
static inline const struct base *base_outermost(const struct resolved *program,
                                                const struct base *base)
{
    while (base->host != NO_LOCATION)
        base = location_base(program, base->host);
    return base;
}

static inline const struct base *object_base(const struct resolved *program, object_id object)
{
    return location_base(program, program->objects.at[object].location);
}

/* The block that gives a base its name and place: for a view, the one that it lies over. */
static inline const struct base *base_named(const struct resolved *program, const struct base *base)
{
    return base->kind == BASE_VIEW ? location_base(program, base->host) : base;
}

static inline op_id block_op(const struct resolved *program, block_id block, uint32_t index)
{
    return program->order.at[program->blocks.at[block].first + index];
}

struct ops {
    const op_id *at;
    uint32_t count;
};

/* Those that its entry leads to, block by block. */
static inline struct ops instance_ops(const struct resolved *program, instance_id id)
{
    const struct instance *instance = &program->instances.at[id];
    const struct block *first = &program->blocks.at[instance->first_block],
                       *last = first + instance->block_count - 1;
    return (struct ops){program->order.at + first->first, last->first + last->count - first->first};
}

/* The first operation, which for a call or a synchronising operation is the only one. */
static inline const struct op *block_head(const struct resolved *program, block_id block)
{
    return &program->ops.at[block_op(program, block, 0)];
}

static inline bool block_halts(const struct resolved *program, block_id block)
{
    const struct op *head = block_head(program, block);
    return row_size(&program->successors, block) == 0 && head->action != DO_THROW &&
           head->action != DO_CALL &&
           program->ops.at[program->instances.at[head->instance].exit].block != block;
}

/* Whether a jump to the handler out of an operation may land at a setjmp, or with NO_STEP leave. */
static inline bool handler_may_be(const struct resolved *program, const struct op *from,
                                  step_id setjmp)
{
    const set_id landings =
        from->step == NO_STEP ? NO_SET : map_get(&program->landings, from->step);
    return landings == NO_SET
               ? setjmp == NO_STEP
               : set_has(program->sets, landings, MIN(setjmp, program->flow->steps.count));
}

/* The call of a thread's routine, or NO_OP. */
static inline op_id thread_routine(const struct resolved *program, thread_id thread)
{
    op_id first = NO_OP;
    FOR_ROW (call, &program->calls, program->threads.at[thread].instance)
        first = MIN(first, call);
    return first;
}

static inline bool op_is_access(const struct op *op)
{
    return op->action == DO_READ || op->action == DO_WRITE;
}

/* To free a block changes no value that a defined program can see, and nor does its allocation. */
static inline bool op_changes_value(const struct op *op)
{
    return op->action == DO_WRITE && !(op->flags & (IS_FREE | IS_ALLOCATION));
}

/* The acquire of a once-control. The next operation starts its routine, which a second edge leaves
 * out. */
static inline bool op_enters_once(const struct resolved *program, const struct op *op)
{
    return op->action == DO_ACQUIRE && op->flags & IS_HIDDEN &&
           (!op->objects ||
            program->objects.at[set_first(program->sets, op->objects)].lock_kind != LOCK_RECURSIVE);
}

static inline bool op_synchronises(const struct op *op)
{
    return op->action > DO_CALL || op->forgets;
}

#endif
