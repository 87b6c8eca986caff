/* Lowers one parsed unit from libclang's cursors to flow graphs.
 *
 * A failure unwinds with longjmp, which must not cross libclang. So its visitors only collect
 * cursors into room that already exists, and all recursion is ours. */
#ifndef FRONTEND_CLANG_LOWER_H
#define FRONTEND_CLANG_LOWER_H

#include "frontend/clang/build.h"
#include "frontend/clang/unit.h"

#include <clang-c/Index.h>

INDEX_TYPE(scope_id, NO_SCOPE);

struct cursors {
    const CXCursor *at;
    uint32_t count;
};

/* A C type, with what a flow's types leave out. */
struct c_type {
    type_id id;
    bool is_const, is_atomic;
    bool is_variable;    /* a variable-length array, or derived from one */
    enum truth noreturn; /* of a function; TRUTH_UNKNOWN until asked */
};

/* A lowered expression. For an lvalue, `expr` is its address and nothing is loaded yet. */
struct operand {
    expr_id expr;
    bool is_lvalue;
    type_id lane;    /* if it is only this part of a vector or complex number, else NO_TYPE */
    CXCursor cursor; /* of an lvalue */
};

/* The automatic variables in scope form a chain, innermost first. */
struct scope {
    scope_id outer;
    uint32_t depth;
    variable_id variable;
    function_id cleanup;
    bool is_bypassed; /* by a jump past its declaration */
};

struct target {
    step_id step;
    scope_id scope;
};

struct label {
    struct target target;
    CXCursor statement;
    bool is_address_taken;
};

/* A goto, completed once the scopes of all labels are known. */
struct jump {
    struct target from;
    uint32_t label; /* NONE for any whose address is taken */
};

/* What only the pretty-printed source tells of a `for`, `asm` or `_Generic`. */
struct printed {
    struct map positions; /* from a cursor's key to the offset of its opening parenthesis */
    const char *text;     /* NULL until it is needed */
};

/* The state for one function or one file-scope initialiser, all in `pool`. */
struct body {
    struct pool *pool;
    CXCursor declaration;
    function_id function;
    struct map locals; /* from a declaration to the address of its variable */
    VEC(struct scope) scopes;
    scope_id scope;
    VEC(struct label) labels;
    struct map label_numbers;
    VEC(struct jump) jumps;
    struct target breaks, continues;
    struct selection *selection; /* the innermost switch */
    struct printed printed;
    VEC(expr_id) bounds;      /* for each declaration of variable-length arrays, all of theirs */
    struct map bound_numbers; /* by array type */
};

/* A definition that is waiting to be lowered. */
struct pending {
    CXCursor declaration;
    uint32_t symbol;
};

struct lowering {
    struct builder builder;
    struct graph other_graph; /* the initialiser's, or a function's while `is_static` */
    bool is_static;           /* within the initialiser of a static variable */
    const struct frontend_request *request;
    struct unit *unit;
    struct flow *flow;
    struct pool *pool; /* lives until the unit is lowered */
    CXTranslationUnit translation;
    CXFile main_file;
    const char *main_text;
    const char *stack_floor;
    struct body body;

    VEC(CXCursor) collected;
    struct interner file_names; /* numbered as the flow's files */
    CXSourceLocation last_location;
    struct place last_place;
    CXFile last_file;
    const char *last_contents;
    size_t last_size;

    VEC(struct c_type) c_types;
    struct map c_type_numbers, records, fields;
    bool has_atomics;

    struct cursors top_level;
    struct interner top_names;    /* made on first use */
    ids top_positions;            /* of each name's last declaration */
    struct interner symbol_names; /* numbered as the unit's symbols */
    struct map symbols, builtins;
    struct interner literals;
    struct map literal_variables;
    VEC(struct pending) pending;
    struct interner api_headers, api_files; /* paths; the second has all that they include too */
};

/* ---- cursor.c -------------------------------------------------------------------------------- */

/* Identifies a declaration, or a statement or expression. */
static inline uint64_t cursor_key(CXCursor cursor)
{
    const bool is_declaration = clang_isDeclaration(cursor.kind);
    return (uintptr_t)cursor.data[is_declaration ? 0 : 1];
}

/* These live as long as the body. */
struct cursors children(struct lowering *lowering, CXCursor parent);
struct cursors descendants(struct lowering *lowering, CXCursor parent); /* in preorder */
struct cursors record_fields(struct lowering *lowering, CXType record);
const char *take_string(struct lowering *lowering, CXString string);
const char *first_token(struct lowering *lowering, CXCursor cursor); /* as spelled, in any macro */

/* The null cursor if there are no children. */
CXCursor last_child(CXCursor parent);

/* Whether an unexposed expression is an implicit conversion of `child`. */
bool is_implicit_cast(CXCursor cursor, CXCursor child);
CXCursor skip_wrappers(struct lowering *lowering, CXCursor cursor); /* parentheses and those */

/* The source at which a location is spelled, or is seen in a file. All are NULL if there is none.
 */
struct excerpt {
    const char *start, *at, *end;
};

struct excerpt excerpt_at(struct lowering *lowering, CXSourceLocation location, bool is_spelling);

/* `location` is in the file, and tells whether it is a system header. */
file_id file_named(struct lowering *lowering, const char *name, CXSourceLocation location);
struct place place_at(struct lowering *lowering, CXSourceLocation location);
struct place place_of(struct lowering *lowering, CXCursor cursor); /* an expression's start */
bool is_in_system_header(CXCursor cursor);
bool evaluate(CXCursor cursor, int64_t *value);
void approximate(struct lowering *lowering, enum approximation_kind kind, struct place place,
                 const char *message);

/* Fails if the stack is nearly used up, or the task's time. */
void descend(struct lowering *lowering);

/* ---- c_types.c ------------------------------------------------------------------------------- */

void c_types_begin(struct lowering *lowering);
struct c_type c_type(struct lowering *lowering, CXType type);

/* An array or function becomes a pointer. libclang hides that this happens to parameters. */
type_id adjusted_type(struct lowering *lowering, CXType type);
type_id value_type(struct lowering *lowering, CXCursor expression);
bool is_noreturn_type(struct lowering *lowering, CXType function);
field_id field_of(struct lowering *lowering, CXCursor declaration); /* NO_FIELD if invalid */

/* ---- declaration.c --------------------------------------------------------------------------- */

/* Within a unit, all declarations with linkage that have one name are one symbol. Asking for it
 * queues its definition. */
uint32_t symbol_of(struct lowering *lowering, CXCursor declaration);
struct variable describe_variable(struct lowering *lowering, CXCursor declaration);

/* Takes over what a declaration with these attribute flags says of the function. */
void note_function(struct lowering *lowering, CXCursor declaration, function_id id, uint32_t flags);

/* libclang does not show them, so they are read from the text of the main file. */
void apply_weak_pragmas(struct lowering *lowering);

/* The address of a declared variable or function. */
expr_id declared_address(struct lowering *lowering, CXCursor declaration);
expr_id new_local(struct lowering *lowering, CXCursor declaration, type_id type); /* its address */
function_id cleanup_function(struct lowering *lowering, CXCursor declaration);

/* The last declaration of a function, variable or typedef at file scope, or the null cursor. */
CXCursor top_level_named(struct lowering *lowering, const char *name);

/* ---- definition.c ---------------------------------------------------------------------------- */

void lower_unit(struct lowering *lowering);
void lower_static_local(struct lowering *lowering, CXCursor declaration);

/* ---- headers.c ------------------------------------------------------------------------------- */

/* Fills the unit's `seen`, once `top_level` is known. */
void find_api_files(struct lowering *lowering);

/* Fills the unit's `declared`, once it has all its symbols. */
void note_declarations(struct lowering *lowering);

/* The file that holds a declaration; NO_FILE for a built-in one. Unlike a place it disregards a
 * #line, but for one in the main file that tells of a header that was pasted in. */
file_id home_file(struct lowering *lowering, CXCursor declaration);
file_id first_declared_in(struct lowering *lowering, CXCursor declaration);

/* Whether it is in an API header, or in a non-system header that one includes. */
bool is_in_api(struct lowering *lowering, CXCursor declaration);

/* ---- unnamed.c ------------------------------------------------------------------------------- */

/* Makes and declares a variable that has no name, and gives its address. */
expr_id unnamed_variable(struct lowering *lowering, type_id type, struct place place);
expr_id string_address(struct lowering *lowering, CXCursor literal);

/* ---- variable_length.c ----------------------------------------------------------------------- */

/* Evaluates the children of `parent` but for `except`, and gives any number that is computed from
 * the bounds among them; NO_EXPR if there are none. */
expr_id lower_bounds(struct lowering *lowering, CXCursor parent, CXCursor except);

/* Does that if a declaration or cast has a variably modified type, and remembers the result. */
void declare_bounds(struct lowering *lowering, CXCursor parent, CXCursor except);

/* The same count of a pointer's elements, computed from their bounds too if they have any. */
expr_id with_stride(struct lowering *lowering, expr_id count, CXCursor pointer);

/* ---- attribute.c ----------------------------------------------------------------------------- */

enum attribute {
    ATTRIBUTE_ALIAS = 1 << 0,
    ATTRIBUTE_ARTIFICIAL = 1 << 1,
    ATTRIBUTE_CLEANUP = 1 << 2,
    ATTRIBUTE_CONSTRUCTOR = 1 << 3,
    ATTRIBUTE_DESTRUCTOR = 1 << 4,
    ATTRIBUTE_GNU_INLINE = 1 << 5,
    ATTRIBUTE_INDIRECT = 1 << 6,
    ATTRIBUTE_NORETURN = 1 << 7,
    ATTRIBUTE_OVERLOADABLE = 1 << 8,
    ATTRIBUTE_SECTION = 1 << 9,
    ATTRIBUTE_USED = 1 << 10,
    ATTRIBUTE_WEAK = 1 << 11,
};

struct attributes {
    uint32_t flags;
    const char *label; /* from asm("label"), or NULL */
};

struct attributes attributes_of(struct lowering *lowering, CXCursor declaration);

/* The name or string that an attribute was given, or NULL. */
const char *attribute_argument(struct lowering *lowering, CXCursor declaration,
                               enum attribute attribute);

/* ---- printed.c ------------------------------------------------------------------------------- */

const char *print_declaration(struct lowering *lowering, CXCursor declaration);

/* The opening parenthesis of a `for`, `asm` or `_Generic` with its macros expanded, or NULL. */
const char *printed_form(struct lowering *lowering, CXCursor cursor);

/* The next of `stops` that is outside brackets and literals, else a closing bracket or the end. */
const char *printed_find(const char *text, const char *stops);

/* ---- statement.c, jump.c and assembly.c ------------------------------------------------------ */

void lower_function(struct lowering *lowering, CXCursor definition, function_id function);
void lower_statement(struct lowering *lowering, CXCursor statement);

/* The value of ({ ... }), or NO_EXPR. */
expr_id lower_block_value(struct lowering *lowering, CXCursor block);
void lower_assembly(struct lowering *lowering, CXCursor statement);
void note_file_assembly(struct lowering *lowering, CXCursor declaration); /* if it is any */

void enter_scope(struct lowering *lowering, variable_id variable, function_id cleanup);

/* Emits what a jump between two scopes calls for, and notes the declarations that it passes. */
void cross_scopes(struct lowering *lowering, scope_id from, scope_id to);
void leave_scopes(struct lowering *lowering, scope_id outer); /* by falling off their end */
void jump_out(struct lowering *lowering, struct target target);
uint32_t label_number(struct lowering *lowering, CXCursor statement);
void defer_jump(struct lowering *lowering, uint32_t label);

/* Completes the gotos, and leads from the entry to `start`. */
void finish_jumps(struct lowering *lowering, step_id start);

/* ---- expression.c, operator.c, choice.c, call.c, atomic.c and initializer.c ------------------ */

static inline struct operand rvalue(expr_id value)
{
    return (struct operand){.expr = value, .lane = NO_TYPE};
}

static inline struct operand lvalue(expr_id address, CXCursor cursor)
{
    return (struct operand){address, true, NO_TYPE, cursor};
}

struct operand lower_operand(struct lowering *lowering, CXCursor cursor);
expr_id lower_value(struct lowering *lowering, CXCursor cursor);
void lower_effects(struct lowering *lowering, CXCursor cursor);

/* For a construct that is not understood: evaluates its operands and gives any value. */
expr_id lower_unknown(struct lowering *lowering, CXCursor cursor);
expr_id lower_size(struct lowering *lowering, CXCursor cursor);       /* sizeof and its like */
expr_id lower_list_address(struct lowering *lowering, CXCursor list); /* of a va_list */

expr_id read_operand(struct lowering *lowering, struct operand operand);
expr_id operand_address(struct lowering *lowering, struct operand operand); /* spills a value */
struct operand dereference(struct lowering *lowering, expr_id pointer, CXCursor cursor);
struct operand select_lane(struct lowering *lowering, struct operand whole, CXCursor cursor);
bool is_atomic_operand(struct lowering *lowering, struct operand operand);

struct operand lower_unary(struct lowering *lowering, CXCursor cursor);
expr_id lower_binary(struct lowering *lowering, CXCursor cursor);

enum truth lower_condition(struct lowering *lowering, CXCursor cursor, step_id yes, step_id no);
expr_id lower_logical(struct lowering *lowering, CXCursor cursor, bool is_used); /* && and || */
expr_id lower_conditional(struct lowering *lowering, CXCursor cursor, struct cursors operands,
                          bool is_used);
struct operand lower_generic(struct lowering *lowering, CXCursor cursor);

expr_id lower_call(struct lowering *lowering, CXCursor cursor, bool is_used);
void emit_call(struct lowering *lowering, expr_id callee, const expr_id *arguments, uint32_t count,
               struct step call);

/* The number of the atomic builtin with this name, or NONE. */
uint32_t atomic_builtin(const char *name);

/* `operands` are in libclang's order. NO_EXPR if they do not fit the builtin. */
expr_id lower_atomic(struct lowering *lowering, CXCursor cursor, uint32_t builtin,
                     struct cursors operands);

/* Stores an initialiser in the object at `address`, which is all zeros if it is static. */
void lower_initializer(struct lowering *lowering, expr_id address, CXCursor initializer,
                       struct place place);

#endif
