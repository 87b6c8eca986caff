/* Builds expressions and graphs of steps. Knows C's values but not its syntax. */
#ifndef FRONTEND_CLANG_BUILD_H
#define FRONTEND_CLANG_BUILD_H

#include "frontend/clang/types.h"

struct draft {
    struct step step;
    uint32_t rank; /* the order in the source, which decides among steps that could come next */
    bool is_label; /* a step that does nothing, and that remains only if it is a fork */
};

struct edge {
    step_id from, to;
};

/* The last truth value that was made from branches, which a test of it can use directly. */
struct flag {
    temp_id temp;
    step_id join;
    uint32_t edges[2]; /* into the join, from the steps that set 0 and 1 */
};

/* One function in the making. Its steps and temporaries count from 0. */
struct graph {
    VEC(struct draft) steps;
    VEC(struct edge) edges;
    VEC(struct temp) temps;
    step_id current; /* that the next step follows; NO_STEP after a jump */
    step_id exit;
    uint32_t clock;
    struct place place; /* of the latest step, for steps that have none of their own */
    struct flag flag;
    ids marks;                         /* the ranks at which unfinished operands begin */
    VEC(struct operand_span) operands; /* by ranks */
};

struct builder {
    struct flow *flow;
    struct pool *scratch;
    struct type_table types;
    VEC(uint8_t) depths; /* of each expression */
    type_id offset_type; /* a signed integer as wide as a pointer */
    struct graph graph;
};

/* ---- graph.c --------------------------------------------------------------------------------- */

/* Empties the graph, and makes its entry current. */
void graph_begin(struct builder *builder, struct place place);

/* Appends the graph to the flow as the body of a function. */
void graph_finish(struct builder *builder, function_id id);

step_id new_label(struct builder *builder);
void enter_label(struct builder *builder, step_id label); /* falls into it and goes on from it */
void add_edge(struct builder *builder, step_id from, step_id to);
void jump_to(struct builder *builder, step_id label);

/* Ranks the steps from `first` on as if they had been made along with `peer`. */
void backdate(struct builder *builder, step_id first, step_id peer);

/* Removes the steps from `first` on, which must be a straight line after `before`. */
void retract(struct builder *builder, step_id first, step_id before);

temp_id new_temp(struct builder *builder, type_id type);
struct step new_step(enum step_kind kind, uint32_t flags, struct place place);
step_id emit(struct builder *builder, struct step step);
void emit_assign(struct builder *builder, temp_id result, expr_id value);
expr_id emit_load(struct builder *builder, expr_id address, uint32_t flags, struct place place);
step_id emit_store(struct builder *builder, expr_id address, expr_id value, uint32_t flags,
                   struct place place);
void emit_declare(struct builder *builder, expr_id address, struct place place);

/* Goes on only if the guard passes. Emits nothing for a constant. */
void emit_guard(struct builder *builder, expr_id value, uint32_t flags, struct place place);

/* The value, as a temporary unless it is a constant. */
expr_id emit_copy(struct builder *builder, expr_id value);

enum truth { TRUTH_FALSE, TRUTH_TRUE, TRUTH_UNKNOWN };

/* Jumps to `yes` if the value is non-zero, else to `no`. This must be the value's only use. */
enum truth emit_branch(struct builder *builder, expr_id value, struct place place, step_id yes,
                       step_id no);

/* Enters both labels and joins them, with a value that is 1 from `yes` and 0 from `no`. */
expr_id emit_flag(struct builder *builder, type_id type, step_id yes, step_id no);

/* ---- operands.c: for operands that are lowered one after another, but need not run so -------- */

uint32_t operands_begin(struct builder *builder); /* gives what operands_end takes */
void operands_next(struct builder *builder);
void operands_end(struct builder *builder, uint32_t first);

/* Appends the function's spans to the flow. `order` has the graph's steps as they are placed. */
void operands_finish(struct builder *builder, struct pool *pool, const struct function *function,
                     const ids *order);

/* ---- terms.c: these fold constants, and may emit an assignment to keep a tree shallow -------- */

expr_id make_constant(struct builder *builder, type_id type, int64_t value);
expr_id make_int(struct builder *builder, int64_t value);
expr_id make_unknown(struct builder *builder, type_id type);
expr_id make_temp(struct builder *builder, temp_id temp);
expr_id make_variable(struct builder *builder, variable_id variable, type_id type);
expr_id make_function(struct builder *builder, function_id function, type_id type);
expr_id make_field(struct builder *builder, expr_id record, field_id field);
expr_id make_decay(struct builder *builder, expr_id array);
expr_id make_index(struct builder *builder, expr_id pointer, expr_id index);
expr_id make_offset(struct builder *builder, expr_id pointer, expr_id count, bool is_backward);
expr_id make_cast(struct builder *builder, expr_id value, type_id type);
expr_id make_unary(struct builder *builder, enum operator_kind op, type_id type, expr_id operand);
expr_id make_binary(struct builder *builder, enum operator_kind op, type_id type, expr_id left,
                    expr_id right);

/* The value after C's integer promotions. */
expr_id make_promoted(struct builder *builder, expr_id value);

/* The address, cast if need be so that it points to `target`. */
expr_id make_pointer_to(struct builder *builder, expr_id address, type_id target);

static inline type_id type_of(const struct builder *builder, expr_id expr)
{
    return flow_expr(builder->flow, expr)->type;
}

static inline enum type_kind kind_of(const struct builder *builder, type_id type)
{
    return flow_type(builder->flow, type)->kind;
}

static inline enum type_kind value_kind(const struct builder *builder, expr_id expr)
{
    return kind_of(builder, type_of(builder, expr));
}

static inline enum truth truth_of(const struct builder *builder, expr_id id)
{
    const struct expr *expr = flow_expr(builder->flow, id);
    if (expr->kind != EXPR_CONSTANT)
        return TRUTH_UNKNOWN;
    return expr->value ? TRUTH_TRUE : TRUTH_FALSE;
}

#endif
