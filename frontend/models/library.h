/* Models of functions: what a call does, as a list of effects read from a table.
 * The built-in table and --models files share one format, described in docs/models.md. */
#ifndef FRONTEND_MODELS_LIBRARY_H
#define FRONTEND_MODELS_LIBRARY_H

#include "core/table.h"

enum term_kind {
    TERM_NONE,         /* left out, or written `_`: no address */
    TERM_ARGUMENT,     /* `2`: an argument, written from 1 and stored in `index` from 0 */
    TERM_REST,         /* `2...`: that argument and each one after it */
    TERM_RESULT,       /* `result` */
    TERM_NEW,          /* `new`: the heap object that this call allocates */
    TERM_STATE,        /* `@name`: memory that the library keeps, shared by all threads */
    TERM_THREAD_STATE, /* `%name`: the same, one for each thread */
    TERM_OUTSIDE,      /* `outside`: whatever a function without a model could return */
    TERM_CONSTANT,     /* `=16`: only as a size or a count; `index` is the value */
    TERM_MEMBER,       /* `T.name`, where T is `owner`; `T->name` is the same with one more load */
};

/* A pointer. State holds pointers to itself, so one name serves for a whole linked structure. */
struct term {
    enum term_kind kind;
    uint32_t index;
    const char *name;
    const struct term *owner;
    uint8_t loads;  /* `*2`, `**2`: any pointer stored in what the term points to */
    bool is_within; /* `2+`: anywhere in the same array, as strchr returns; applies last */
};

static inline bool term_is_state(struct term term)
{
    return term.kind == TERM_STATE || term.kind == TERM_THREAD_STATE;
}

enum effect_kind {
    /* Memory. The extent is size x count bytes if given; otherwise the argument's pointee before
     * any conversion to void *, and for characters or an unknown type the rest of the array. */
    EFFECT_READ,      /* read P [size S [count N]] */
    EFFECT_WRITE,     /* write P [size ...] [unless Q]: may write any part, if Q may be null */
    EFFECT_FILL,      /* fill P [size ...]: surely writes all of it */
    EFFECT_READ_ALL,  /* read-all P: all that P reaches */
    EFFECT_WRITE_ALL, /* write-all P */
    EFFECT_COPY,      /* copy P Q [size ...]: pointers in Q are now in P too; no access by itself */
    EFFECT_RETURN,    /* return Q */
    EFFECT_STORE,     /* store P Q: *P may now hold Q; no access by itself */
    EFFECT_ALLOCATE, /* allocate [size ...] [filled] [stack]: makes `new`; filled: it has a value */
    EFFECT_FREE,     /* free P */
    EFFECT_PRINT,    /* print N [list P]: a printf format, for the arguments after it or in P */
    EFFECT_SCAN,     /* scan N: likewise for scanf */
    EFFECT_VA_START, /* va-start P: the va_list P gets the caller's variable arguments */

    /* Calls. `first` is the function, and `arguments` are what it gets. */
    EFFECT_CALL,           /* call F (A, ...) [into P]: any number of times, before returning */
    EFFECT_CALLBACK,       /* callback F (A, ...) in P: P keeps F and A for a later `call *P ()` */
    EFFECT_SPAWN,          /* spawn F (A, ...) [handle P | handle result]: one new thread */
    EFFECT_ASYNC,          /* async F (A, ...): at any later time, in any number of threads */
    EFFECT_AT_EXIT,        /* at-exit F (A, ...) */
    EFFECT_AT_THREAD_EXIT, /* at-thread-exit F (A, ...) */
    EFFECT_ONCE,           /* once F (A, ...) control P */

    /* Threads. */
    EFFECT_JOIN,        /* join H [into P | into result] [try]: H is a handle; `*1` if by address */
    EFFECT_SELF,        /* self: returns the caller's own handle */
    EFFECT_THREAD_EXIT, /* thread-exit [Q] */
    EFFECT_CANCEL,      /* cancel H */
    EFFECT_CANCEL_POINT,    /* cancel-point */
    EFFECT_CANCEL_ANYWHERE, /* cancel-anywhere: may turn on asynchronous cancellation */
    EFFECT_CANCEL_STATE,    /* cancel-state N: disables cancellation unless N is zero */
    EFFECT_MAY_HALT,        /* may-halt: is known often not to return */
    EFFECT_EXIT,            /* exit: runs the exit handlers and ends the process */
    EFFECT_HALT,            /* halt: ends the process at once */
    EFFECT_ASSUME,          /* assume N: returns only if argument N is non-zero */
    EFFECT_SETJMP,          /* setjmp P [cleanup]; cleanup: where a thread that is ending lands */
    EFFECT_LONGJMP,         /* longjmp P */
    EFFECT_RAISE,           /* raise: leaves all callers up to the nearest `catch` */
    EFFECT_MAY_RAISE,       /* may-raise [P]: does that or goes on; with P, only if P is not null */
    EFFECT_CATCH,           /* catch: an error in the effects before it starts the model again */

    /* Locks. A call returns 0 on success, or with `true-on-success` something else. */
    EFFECT_LOCK,         /* lock P [shared] [try] [timed] [recursive] [semaphore] */
    EFFECT_UNLOCK,       /* unlock P [semaphore] */
    EFFECT_WAIT,         /* wait P: releases the lock P and takes it again */
    EFFECT_STREAM,       /* stream P: takes and releases the lock of a stream */
    EFFECT_LOCK_INIT,    /* lock-init P [attributes Q] [kind N] [recursive] [semaphore count N] */
    EFFECT_LOCK_KIND,    /* lock-kind P kind N: sets the kind of mutex in the attributes P */
    EFFECT_LOCK_DESTROY, /* lock-destroy P */
    EFFECT_BARRIER_INIT, /* barrier-init P count N */
    EFFECT_BARRIER,      /* barrier P */
    EFFECT_ATOMIC_BEGIN, /* atomic-begin: no other thread runs until atomic-end */
    EFFECT_ATOMIC_END,   /* atomic-end */

    /* Processes, and the model itself. */
    EFFECT_AT_FORK,     /* at-fork (PREPARE, PARENT, CHILD) */
    EFFECT_FORK,        /* fork [try]: runs those handlers; but for `try`, the child gets zero */
    EFFECT_MAY_LONGJMP, /* may-longjmp P: jumps or goes on */
    EFFECT_INEXACT,     /* inexact "TEXT": lists the call as an approximation */
    EFFECT_KINDS,
};

enum effect_flags {
    EFFECT_ATOMIC = 1 << 0, /* `atomic`: an access that races with no other atomic one */
    EFFECT_FILLED = 1 << 1,
    EFFECT_STACK = 1 << 2,
    EFFECT_SHARED = 1 << 3,
    EFFECT_TRY = 1 << 4,
    EFFECT_TIMED = 1 << 5,
    EFFECT_RECURSIVE = 1 << 6,
    EFFECT_SEMAPHORE = 1 << 7,
    EFFECT_TRUE_ON_SUCCESS = 1 << 8,
    EFFECT_CLEANUP = 1 << 9,
    EFFECT_SIGNAL = 1 << 10,     /* an `async` function interrupts a thread */
    EFFECT_ROBUSTNESS = 1 << 11, /* `lock-kind` says whether a mutex is robust */
    EFFECT_PREFERENCE = 1 << 12, /* or whom a read-write lock prefers */
    EFFECT_OF_STREAM = 1 << 13,  /* `stream`: the lock that the `stream` effect takes */
    EFFECT_IF_USED = 1 << 16,    /* only if the program names the state, or a model changes it */
    EFFECT_LATER = 1 << 17,      /* an access by a new thread */
    EFFECT_ZERO_AGAIN = 1 << 18, /* a `setjmp` returns zero after a jump too */
    EFFECT_MAYBE = 1 << 19,      /* the effect happens or not */
};

/* A number, or one whose value depends on the target. */
struct model_constant {
    uint32_t number; /* or the index of the name */
    bool is_named;
};

/* NULL past the last one. */
const char *named_constant(uint32_t index);
/* False if the value is not known for that target, which may be NULL. */
bool model_constant_value(struct model_constant constant, const char *triple, int64_t *value);

/* `if [*]N [& MASK | ...] = VALUE, ...`, or the same with `!=`. */
struct effect_condition {
    struct term argument;
    VEC(struct model_constant) masks, values;
    bool is_negated;
    bool makes_sure; /* `sure-if`: it does not decide whether a write happens, but if it fills */
};

enum { MAX_EFFECT_ARGUMENTS = 8 };

struct effect {
    enum effect_kind kind;
    uint32_t flags;
    struct term first;
    struct term second;      /* Q, or what follows a word such as handle, in, into or unless */
    struct term size, count; /* `kind N` or `busy N` is kept in `count` */
    const struct term *arguments;
    uint32_t argument_count;
    VEC(struct effect_condition) conditions; /* which must all hold */
    const char *text;                        /* of `inexact` */
};

/* Effects happen in the order written. With none, the function touches nothing. */
struct function_model {
    const struct effect *effects;
    uint32_t effect_count;
    bool overrides_body; /* true of a user's models; a built-in one yields to a body */
};

/* `model` may be NULL. */
static inline bool model_has(const struct function_model *model, enum effect_kind kind)
{
    for (uint32_t i = 0; model && i < model->effect_count; i++)
        if (model->effects[i].kind == kind)
            return true;
    return false;
}

/* Whether the result is a new block, or null, and nothing else leads to that block. */
static inline bool model_returns_new(const struct function_model *model)
{
    for (uint32_t i = 0; model && i < model->effect_count; i++) {
        const struct effect *effect = &model->effects[i];
        if ((effect->kind == EFFECT_RETURN && effect->first.kind != TERM_NEW) ||
            (effect->kind == EFFECT_STORE && effect->second.kind == TERM_NEW))
            return false;
    }
    return model_has(model, EFFECT_ALLOCATE) && model_has(model, EFFECT_RETURN);
}

struct library;

/* The built-in table. Lines are parsed when first asked for, so this is cheap. */
struct library *library_new(struct pool *pool);

/* Adds a user's models, which replace earlier ones. Fails the task with file, line and cause. */
void library_add(struct library *library, const char *file, const char *text);

/* The model for a function's name, or NULL. Knows `prefix*` patterns and the spellings that headers
 * and compilers substitute, such as __builtin_memcpy, __memcpy_chk and __isoc99_sscanf. */
const struct function_model *library_find(struct library *library, const char *name);

enum {
    FORMAT_READS = 1,
    FORMAT_WRITES = 2,
    FORMAT_ALLOCATES = 4,
    FORMAT_STRING = 8,
    FORMAT_POINTER = 16
};

/* Sets uses[i] to what a printf or scanf format does through the i-th argument after it.
 * A NULL format, and what follows an unknown conversion, may do anything. */
void format_uses(const char *format, bool is_scan, uint8_t *uses, uint32_t count);

/* Whether some text has a %n, if it is a format. */
bool format_counts(const char *text);

#endif
