/* Flow graphs: the linked program as the front end leaves it, with no trace of libclang.
 *
 * Each node is one atomic step. Every named variable is memory, touched only by loads and stores;
 * expressions are pure trees over constants, addresses and temporaries. So `x = y + 1` is
 *
 *     point;  t0 = load &y;  store &x, t0 + 1
 */
#ifndef CORE_IR_FLOW_H
#define CORE_IR_FLOW_H

#include "core/table.h"

INDEX_TYPE(file_id, NO_FILE);
INDEX_TYPE(type_id, NO_TYPE);
INDEX_TYPE(field_id, NO_FIELD);
INDEX_TYPE(variable_id, NO_VARIABLE);
INDEX_TYPE(function_id, NO_FUNCTION);
INDEX_TYPE(temp_id, NO_TEMP);
INDEX_TYPE(expr_id, NO_EXPR);
INDEX_TYPE(step_id, NO_STEP);

/* No expression is deeper than this, so recursion on one is safe; deeper ones use temporaries. */
enum { MAX_EXPR_DEPTH = 32 };

struct file {
    const char *name; /* as the user, an #include or a #line named it */
    const char *path; /* where to open it */
    const char *text; /* the contents of an in-memory source, else NULL */
    bool is_system;
};

/* As a compiler gives it: the macro's use, with #line obeyed. */
struct place {
    file_id file;
    uint32_t line, column;
};

enum type_kind {
    TYPE_VOID,
    TYPE_INTEGER, /* with enums, characters and _Bool */
    TYPE_OPAQUE,  /* floating, complex and vector types */
    TYPE_POINTER,
    TYPE_ARRAY,
    TYPE_STRUCT,
    TYPE_UNION,
    TYPE_FUNCTION,
};

/* Canonical, unqualified and shared by all units: equal types have equal ids. A record that is
 * incomplete in one unit is the record with that tag from another. */
struct type {
    enum type_kind kind;
    const char *name; /* for people: "int", "struct node", "pthread_mutex_t"; "" if derived */
    uint64_t size;    /* in bytes; 0 if incomplete or variable */
    type_id target;   /* the pointee, element or result */
    uint64_t length;  /* of an array; 0 if unknown, flexible or variable */
    field_id first;   /* fields in order of offset, or a function's parameters */
    uint32_t count;
    uint16_t bits; /* of an integer's value: 1 for _Bool */
    bool is_signed;
    bool target_const; /* a pointer to const */
    bool is_variadic;  /* also a function without a prototype */
    /* A struct or union that outside code cannot see: it is defined only in `.c` files, in a
     * function or, with an API, in headers that callers do not get, and no record that they do see
     * embeds it. Nothing is opaque in a `.i` file without line markers. */
    bool is_opaque;
    file_id file; /* where a complete struct or union is defined; else NO_FILE, as if built in */
};

struct field {
    const char *name; /* "" for an anonymous member, an unnamed bit-field or a parameter */
    type_id type;
    type_id owner;
    uint64_t bit_offset;
    uint32_t bit_width; /* 0 unless a bit-field; those of width zero are left out */
    /* The first field of the run of adjacent bit-fields that is one memory location (C17 3.14),
     * else the field itself. */
    field_id unit;
};

enum storage { STORAGE_STATIC, STORAGE_THREAD, STORAGE_AUTOMATIC, STORAGE_STRING };

struct variable {
    const char *name; /* a string literal's bytes up to the first zero; "" for a compound literal */
    type_id type;
    enum storage storage;
    function_id function; /* whose local it is, static or not */
    struct place place;
    bool is_external; /* has external linkage */
    bool is_defined;  /* false if only declared `extern` */
    bool is_const, is_volatile;
    bool is_signal_flag; /* a volatile sig_atomic_t */
    bool is_parameter;
    bool is_va_list;     /* a local one, on a target where its type is a plain pointer */
    bool is_offered;     /* as a function's */
    file_id declared_in; /* as a function's */
    bool is_used;        /* has that attribute, or `retain` */
    const char *section; /* NULL if it has none, or is in a list of constructors or destructors */
};

enum expr_kind {
    EXPR_CONSTANT, /* `value`, of an integer or pointer type; of any other type, all zeros */
    EXPR_UNKNOWN,  /* any value that holds no address: floats, &&label, wide constants */
    EXPR_TEMP,     /* `temp` */
    EXPR_VARIABLE, /* the address of `variable` */
    EXPR_FUNCTION, /* the address of `function` */
    EXPR_FIELD,    /* &left->field; each anonymous level is explicit */
    EXPR_DECAY,    /* left points to an array; the address of its first element */
    EXPR_INDEX,    /* &left[right], where left is the pointer */
    EXPR_OFFSET,   /* left + right in elements, where left is the pointer; p - n has -n */
    EXPR_CAST,     /* left converted to `type`; implicit conversions are explicit */
    EXPR_UNARY,    /* op left */
    EXPR_BINARY,   /* left op right; p - q is OP_SUBTRACT of two pointers */
};

enum operator_kind {
    OP_NEGATE,
    OP_COMPLEMENT,
    OP_NOT,
    OP_ADD,
    OP_SUBTRACT,
    OP_MULTIPLY,
    OP_DIVIDE,
    OP_REMAINDER,
    OP_SHIFT_LEFT,
    OP_SHIFT_RIGHT,
    OP_AND,
    OP_OR,
    OP_XOR,
    OP_EQUAL,
    OP_NOT_EQUAL,
    OP_LESS,
    OP_LESS_EQUAL,
    OP_GREATER,
    OP_GREATER_EQUAL,
};

/* Operands have smaller ids than their parents. Constant integer subexpressions are folded, and so
 * is the address of a member of a null pointer, once cast to an integer. */
struct expr {
    enum expr_kind kind;
    type_id type;
    expr_id left, right;
    union {
        int64_t value; /* sign- or zero-extended, as the type says */
        temp_id temp;
        variable_id variable;
        function_id function;
        field_id field;
        enum operator_kind op;
    };
    type_id measured; /* T, on a constant that is sizeof(T) or a folded sum or product with it */
    bool is_sum;      /* such a constant has a sum in it */
};

struct temp {
    type_id type;
    step_id definition; /* the one step that sets it; NO_STEP for a parameter, or with several */
};

enum step_kind {
    STEP_SKIP,    /* the entry, the exit, or a fork with no condition */
    STEP_POINT,   /* the start of a statement that is not a block or a label; a loop's test */
    STEP_DECLARE, /* the automatic variable at `address` begins its life with no value */
    STEP_ASSIGN,  /* result = value */
    STEP_LOAD,    /* result = *address; the width is that of the address's pointee or bit-field */
    STEP_STORE,   /* *address = value */
    STEP_GUARD,   /* passes if `value` is non-zero, or with STEP_NEGATED zero */
    STEP_CALL,    /* result = value(arguments); `result` is NO_TEMP if unused */
    STEP_VA_ARG,  /* result = the next argument in the va_list that `address` points to */
    STEP_RETURN,  /* leads to the exit; `value` may be NO_EXPR; clean-up calls come before it */
};

enum step_flags {
    STEP_NEGATED = 1 << 0,
    STEP_ATOMIC = 1 << 1,
    /* On the load of an atomic read-modify-write: no other thread runs until its store, or until
     * the guard with STEP_NEGATED by which a failed compare-and-swap leaves. */
    STEP_INDIVISIBLE = 1 << 2,
    STEP_IMPLICIT = 1 << 3,  /* a store with no assignment in the source: parameters, zero fill */
    STEP_PARTIAL = 1 << 4,   /* a store that may leave bytes alone: a vector lane, __real__, asm */
    STEP_NORETURN = 1 << 5,  /* a call declared not to return; it has no successors */
    STEP_LOOP_HEAD = 1 << 6, /* the target of an edge from a step that is not before it */
};

/* A branch is a step whose successors are guards; &&, || and ?: are branches. A guard that is
 * constantly false has no edge into it. Loads and stores are placed at their lvalue. */
struct step {
    enum step_kind kind;
    uint32_t flags;
    function_id function;
    struct place place;
    temp_id result;
    expr_id address, value;
    uint32_t first_argument, argument_count;   /* in flow.arguments */
    uint32_t first_successor, successor_count; /* in flow.successors */
    uint32_t repeats; /* if it is an earlier step again, in another order, how far back that is */
};

/* The steps of one operand, among those whose order C leaves open. Those of one expression are
 * adjacent and in the order of their steps, and come after those of the expressions inside it. */
struct operand_span {
    step_id first, end;
    bool is_first; /* of its expression */
};

/* Steps and temporaries are contiguous. The first `reached_count` steps are those that the entry
 * leads to, in reverse postorder with each loop's body before what follows the loop; dead ones come
 * after. The first temporaries hold the arguments, which the body stores in its parameters. */
struct function {
    const char *name;
    type_id type;
    struct place place;
    step_id entry, exit; /* the entry is the first step; NO_STEP without a body */
    uint32_t step_count, reached_count;
    temp_id first_temp;
    uint32_t temp_count, parameter_count;
    bool is_external; /* has external linkage */
    bool is_system;   /* declared in a system header, or built in */
    bool is_noreturn;
    bool is_used; /* has that attribute, `retain` or `interrupt` */
    bool is_named_in_assembly;
    bool is_constructor, is_destructor;
    uint32_t priority; /* of either; 0 if it has none */
    /* Callers of the library can name it. With an API, an API header or a non-system header that
     * one includes declares it; without, it has external linkage. */
    bool is_offered;
    /* The file of its first declaration, or a header if any unit saw one that declares it. NO_FILE
     * for a function that has no source. */
    file_id declared_in;
};

enum approximation_kind {
    APPROXIMATE_PARSE,     /* code lost to an error, under --keep-going */
    APPROXIMATE_CONSTRUCT, /* inline assembly, or C that is lowered loosely */
    APPROXIMATE_FUNCTION,  /* no body and no model */
    APPROXIMATE_POINTER,   /* an access with several possible targets */
    APPROXIMATE_MANY,      /* an object that stands for many pieces of memory */
    APPROXIMATE_CALL,      /* a call with several possible targets, or a callback */
    APPROXIMATE_LOCK,      /* a lock that is one of many, or unknown */
    APPROXIMATE_NESTING,   /* locks released out of order */
    APPROXIMATE_ORDER,     /* order among threads that is known only in part */
    APPROXIMATE_JUMP,      /* longjmp and cancellation */
    APPROXIMATE_BUDGET,
    APPROXIMATE_MODEL, /* what a model says that it leaves out */
    APPROXIMATION_KINDS,
};

/* A place where the analysis errs on the safe side. */
struct approximation {
    enum approximation_kind kind;
    const char *message;
    struct place place;
    function_id function;
};

struct flow {
    struct pool *pool;
    VEC(struct file) files;
    VEC(struct type) types;
    VEC(struct field) fields;
    VEC(struct variable) variables;
    VEC(struct function) functions;
    VEC(struct temp) temps;
    VEC(struct expr) exprs;
    VEC(struct step) steps;
    VEC(expr_id) arguments;
    VEC(step_id) successors;
    VEC(struct operand_span)
    operands; /* of the expressions that have a call, or lie in one that has */
    VEC(struct approximation) approximations;
    VEC(const char *) notes; /* for the user, about the input: skipped entries and the like */
    /* A made-up function that stores the initialisers of static and thread-local variables, which
     * start as zeros. A long table without addresses gets one EXPR_UNKNOWN for the whole. */
    function_id initializer;
    type_id void_type, char_type, int_type;
    uint32_t pointer_size;
    const char *triple; /* the target, as clang names it; NULL in a flow that is built by hand */
    bool has_api;       /* API headers say what is offered and what is opaque */
};

static inline const struct type *flow_type(const struct flow *flow, type_id type)
{
    return &flow->types.at[type];
}

static inline const struct expr *flow_expr(const struct flow *flow, expr_id expr)
{
    return &flow->exprs.at[expr];
}

static inline const struct step *flow_step(const struct flow *flow, step_id step)
{
    return &flow->steps.at[step];
}

/* Of the copies of a step that other orders of evaluation make, the first. */
static inline step_id flow_written_step(const struct flow *flow, step_id step)
{
    return step == NO_STEP ? step : step - flow_step(flow, step)->repeats;
}

static inline expr_id flow_argument(const struct flow *flow, const struct step *call,
                                    uint32_t index)
{
    return index < call->argument_count ? flow->arguments.at[call->first_argument + index]
                                        : NO_EXPR;
}

static inline step_id flow_successor(const struct flow *flow, const struct step *step,
                                     uint32_t index)
{
    return flow->successors.at[step->first_successor + index];
}

/* The type that a pointer expression points to; void for any other expression. */
static inline type_id flow_pointee(const struct flow *flow, expr_id expr)
{
    const struct type *type = flow_type(flow, flow_expr(flow, expr)->type);
    return type->kind == TYPE_POINTER ? type->target : flow->void_type;
}

static inline expr_id flow_strip_casts(const struct flow *flow, expr_id expr)
{
    while (flow_expr(flow, expr)->kind == EXPR_CAST)
        expr = flow_expr(flow, expr)->left;
    return expr;
}

/* The variable that an address is computed from, or NO_VARIABLE. */
static inline variable_id flow_leftmost_variable(const struct flow *flow, expr_id address)
{
    const struct expr *expr = flow_expr(flow, address);
    while (expr->left != NO_EXPR)
        expr = flow_expr(flow, expr->left);
    return expr->kind == EXPR_VARIABLE ? expr->variable : NO_VARIABLE;
}

/* The function that a call names, or NO_FUNCTION if it goes through a pointer. */
static inline function_id flow_callee(const struct flow *flow, const struct step *call)
{
    const struct expr *callee = flow_expr(flow, flow_strip_casts(flow, call->value));
    return callee->kind == EXPR_FUNCTION ? callee->function : NO_FUNCTION;
}

#endif
