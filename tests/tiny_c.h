/* A small part of C with threads, and what trying every interleaving of a program in it shows.
 * It shares no parser, model or analysis with lockflow, so it can judge all of them.
 *
 * The part: integers of 16 bits, pointers, structs, arrays of one dimension, functions, `if`,
 * loops, and what tests/programs/generated/prelude.h declares. A static variable has no
 * initialiser, a struct is never copied, and a variable whose address is shared is declared outside
 * of loops. */
#ifndef TESTS_TINY_C_H
#define TESTS_TINY_C_H

#include "core/vec.h"

/* Memory is counted in cells, and each scalar takes one. */
enum {
    TINY_LINES = 512,
    TINY_STATIC_CELLS = 128,
    TINY_FIRST_ADDRESS = 0x1000,
    TINY_FIRST_FUNCTION = 0x4000, /* a function's value is this plus its entry */
};

/* For a machine with a stack. Each operation from OP_FLIP on is a call, and leaves a result. */
enum tiny_op {
    OP_PUSH,      /* `operand` */
    OP_LOCAL,     /* pushes the address of the frame's cell `operand` */
    OP_DECLARE,   /* begins the life of `size` cells there */
    OP_PARAMETER, /* the same for one cell, which takes the value on top */
    OP_DUPLICATE,
    OP_DROP,
    OP_BINARY, /* `operand` is the operator's token */
    OP_INDEX,  /* adds `operand` times an index, which is below `size` unless that is 0 */
    OP_JUMP,
    OP_JUMP_UNLESS,
    OP_CALL,  /* of the function that lies under `operand` arguments */
    OP_ENTER, /* makes a frame of `size` cells */
    OP_RETURN,
    OP_LOAD,
    OP_STORE,
    OP_FLIP,
    OP_ASSERT,
    OP_MALLOC,
    OP_CALLOC,
    OP_FREE,
    OP_CREATE,
    OP_JOIN,
    OP_IGNORE, /* takes `operand` arguments, as do those below */
    OP_INITIALIZE,
    OP_LOCK,
    OP_TRY_LOCK,
    OP_READ_LOCK,
    OP_UNLOCK,
    OP_POST,
    OP_WAIT,
    OP_ONCE,   /* gives 1 to the first caller, who posts when it is done */
    OP_ARRIVE, /* at a barrier; gives the number of arrivals that ends its round */
    OP_DEPART, /* waits for that number */
    OP_ATOMIC_LOAD,
    OP_ATOMIC_EXCHANGE,
    OP_ATOMIC_STORE,
    OP_ATOMIC_ADD,
};

/* The token of an operator with two characters. */
#define TINY_PAIR(first, second) ((first) << 7 | (second))

struct tiny_instruction {
    enum tiny_op op;
    int operand, size;
    uint32_t line;
    const char *name; /* of the variable or member that a load or store names, or NULL */
};

struct tiny_program {
    VEC(struct tiny_instruction) code;
    ids static_sizes; /* of the static variables, in the order of their addresses */
    uint32_t main;
};

/* Compiles what follows the last preprocessor line. NULL, or what is wrong. */
const char *tiny_compile(struct pool *pool, const char *text, struct tiny_program *program);

enum tiny_fact_kind { FACT_RACE, FACT_PAIR, FACT_REMOTE_PAIR, FACT_DEADLOCK, FACT_FAILURE };

/* Something that a run showed. `at` is an instruction: an access that races with the instruction
 * `other`, a read that saw a write on line `other` (0 for a starting value), a lock call that waits
 * in a cycle, or an assertion. */
struct tiny_fact {
    enum tiny_fact_kind kind;
    uint32_t at, other;
};

struct tiny_runs {
    VEC(struct tiny_fact) facts;
    uint32_t state_count;
    /* A thread stops before undefined behaviour or a limit. The facts are then true but not all. */
    bool meets_undefined, meets_limit;
};

struct tiny_runs tiny_explore(struct pool *pool, const struct tiny_program *program);

#endif
