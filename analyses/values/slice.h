/* The variables worth following for some target operations, and where each local one is live. */
#ifndef ANALYSES_VALUES_SLICE_H
#define ANALYSES_VALUES_SLICE_H

#include "analyses/values/octagon.h"
#include "analyses/values/values.h"

/* Carries a value out of a function, into a new thread, or from a write to its readers. */
#define CARRIER ((var_id)0)
#define CARRIER_WIDTH ((struct width){73, true})

/* An access that may meet more objects than this says nothing useful about any of them. */
enum { MAX_ACCESS_OBJECTS = 32 };

/* Tables about the whole program, which all slices share. */
struct atlas {
    const struct resolved *program;
    struct rows predecessors; /* of blocks */
    struct rows setters;      /* by temporary: the ops that set it, calls for a parameter */
    struct rows writers;      /* by object with a width: the ops that write or declare it */
    struct rows creators;     /* by instance: the ops that create a thread which starts there */
    struct width *widths;     /* by object; no bits if it cannot be followed */
    bool *is_unique;     /* by variable: it is defined, and a thread can only ever know one of it */
    bool *changes_phase; /* by instance: it or a callee may create or wait for a thread */
};

struct atlas *atlas_new(struct pool *pool, const struct resolved *program);

/* The width of a type, which has no bits unless it is a pointer or a narrow enough integer. */
struct width type_width(const struct flow *flow, type_id id);

/* Whether a load or store moves one whole value, whichever of its objects it meets. */
bool access_is_whole(const struct atlas *atlas, const struct op *op);

/* The temporary that an op sets, the value that it tests or passes on, and a call's argument. */
temp_id op_result(const struct resolved *program, const struct op *op);
expr_id op_operand(const struct resolved *program, const struct op *op);
expr_id op_argument(const struct resolved *program, const struct op *call, uint32_t index);

struct var {
    object_id object;     /* NO_OBJECT for a temporary */
    function_id function; /* the only one that can name it, else NO_FUNCTION */
    bool is_shared;
    bool is_single; /* stands for one piece of memory */
};

struct slice_limits {
    uint32_t max_vars, max_shared;
    bool follows_control; /* all the tests on the way to what matters, not just a target's own */
};

struct slice {
    struct pool *pool;
    const struct atlas *atlas;
    struct sets *sets;
    VEC(struct var) vars;
    VEC(struct width) widths;
    ids shared;
    struct map of_temp, of_object;
    bool *is_needed; /* by instance; the others touch no variable and hold no target */
    bool is_cut;     /* by a limit */
    VEC(int64_t) thresholds;
    struct map live; /* by op, once its instance has been asked about */
};

struct slice *slice_new(struct pool *pool, const struct atlas *atlas, struct slice_limits limits,
                        const ids *targets, const ids *objects);

static inline var_id temp_var(const struct slice *slice, temp_id temp)
{
    return temp == NO_TEMP ? NO_VAR : map_get(&slice->of_temp, temp);
}

static inline var_id object_var(const struct slice *slice, object_id object)
{
    return map_get(&slice->of_object, object);
}

/* The local variables live before a block's first op or a statement, in `slice->sets`. */
set_id slice_live(struct slice *slice, op_id op);

#endif
