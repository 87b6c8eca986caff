/* C's integer expressions over an octagon. */
#ifndef ANALYSES_VALUES_EVALUATE_H
#define ANALYSES_VALUES_EVALUATE_H

#include "analyses/values/slice.h"

struct evaluator {
    const struct slice *slice;
    struct universe *universe;
    struct octagon *numbers;
    bool wraps; /* signed arithmetic wraps around, as in an atomic operation */
};

/* A value, and if `is_linear` an exact formula for it. */
struct operand {
    struct range range;
    struct linear form;
    bool is_linear;
};

struct operand operand_any(void);
struct operand operand_of(const struct evaluator *evaluator, var_id var);
struct operand operand_converted(const struct operand *operand, struct width width);
/* Anything, for NO_EXPR or a type that is not followed. */
struct operand expr_value(const struct evaluator *evaluator, expr_id id);

/* Converts to the variable's type and assigns. Does nothing with NO_VAR. */
void var_assign(const struct evaluator *evaluator, var_id var, const struct operand *value);

/* Keeps the states in which the expression is non-zero, or zero. */
void expr_assume(const struct evaluator *evaluator, expr_id id, bool is_true);

/* Whether the expression is a comparison or a negation, perhaps converted. */
bool is_condition(const struct flow *flow, expr_id id);

/* The objects that an access can meet, given the value of its pointer. */
set_id access_targets(const struct evaluator *evaluator, const struct op *op);

/* The bytes that an access through an address with an address_root may touch. */
struct range evaluate_extent(const struct evaluator *evaluator, expr_id address);

#endif
