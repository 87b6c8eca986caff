/* What can be told from the flow graphs alone: which variables are mere registers, where a
 * temporary's value comes from, and what is constant. */
#ifndef FRONTEND_POINTERS_SURVEY_H
#define FRONTEND_POINTERS_SURVEY_H

#include "core/ir/ssa.h"
#include "frontend/models/library.h"

struct variable_facts {
    bool is_addressed; /* its address is used for more than a load or store by name */
    bool is_register;  /* an automatic scalar that is only loaded and stored whole */
    bool is_index, is_tested, is_returned;
    uint32_t number;        /* of a register, within its function */
    uint32_t address_count; /* how often its address is used so */
    uint32_t store_count;   /* by name, outside the static initialiser */
    step_id store;          /* one of those */
    step_id initializer;    /* a store in the static initialiser */
};

enum step_facts {
    RESULT_TESTED = 1 << 0,   /* a call whose result decides a branch */
    RESULT_RETURNED = 1 << 1, /* one whose result may be returned */
};

struct function_facts {
    const struct function_model *model; /* if it is used in place of a body */
    bool is_looked_up, is_cast;
    bool is_exposed;   /* unknown code may call it; the pointer analysis sets this */
    bool returns_call; /* some call's result may be its own */
    uint32_t register_count, call_count;
};

struct survey {
    const struct flow *flow;
    struct pool *pool;
    struct library *library;
    const struct ssa *ssa;
    struct symbols *symbols; /* for symbolic_value, which fills it on demand */
    struct variable_facts *variables;
    struct function_facts *functions;
    uint8_t *steps;
    step_id *sources;      /* by temporary: the one store whose value a load of a register gives */
    type_id *casts;        /* by temporary: what a call's result is converted to point to */
    bool trusts_externals; /* nothing outside the program can write an external variable */
};

struct survey survey_flow(struct pool *pool, const struct flow *flow, struct library *library);

/* The model to use for a function; NULL if it has a body that counts, or is unknown. */
const struct function_model *survey_model(struct survey *survey, function_id function);
bool survey_has_body(struct survey *survey, function_id function);

/* The register that a load or store names, or NO_VARIABLE. */
variable_id survey_register(const struct survey *survey, const struct step *step);

/* The variable that an address lies in by name, or NO_VARIABLE. */
variable_id survey_root(const struct flow *flow, expr_id address);

/* Follows casts, copies and registers back to the expression that computed a value. */
expr_id survey_origin(const struct survey *survey, expr_id expr);

/* The step that sets a value that is a temporary, under any casts; else NULL. */
const struct step *survey_definition(const struct flow *flow, expr_id expr);

/* The known values of a function's parameters. */
struct known_parameters {
    bool (*get)(const struct known_parameters *self, temp_id parameter, int64_t *value);
};

/* Whether an expression is constant. `parameters` may be NULL. */
bool survey_constant(const struct survey *survey, const struct known_parameters *parameters,
                     expr_id expr, int64_t *value);

/* C's conversion to a type, and its operators; false where the result is not defined. */
int64_t constant_convert(const struct type *type, int64_t value);
bool constant_apply(const struct flow *flow, const struct expr *expr, int64_t left, int64_t right,
                    int64_t *value);

#endif
