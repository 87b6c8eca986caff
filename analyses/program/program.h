/* What the analyses share: the program behind the handle, and the way in and out of the
 * library. An lf_step is an op_id, an lf_object an object_id, and so on. */
#ifndef ANALYSES_PROGRAM_PROGRAM_H
#define ANALYSES_PROGRAM_PROGRAM_H

#include "acqhist/order.h"
#include "frontend/resolve/resolve.h"

#include <lockflow.h>

struct inspection;
struct expressions;
struct approximations;

struct lf_program {
    struct task task;
    struct pool *pool;
    struct flow flow;
    struct resolved resolved;
    struct resolver *resolver; /* NULL if it was built without C */
    struct paths *paths;
    struct order *order;
    uint32_t jobs;
    lf_error failure; /* the first that left the program unfit for use */
    VEC(lf_measure) measures;

    /* Made when first needed. */
    struct inspection *inspection;
    struct expressions *expressions;
    struct spellings *spellings;
    struct approximations *approximations;
    struct control *control;
    lf_chains *chains;
    const uint32_t *depths; /* by context */
    struct map lock_doubts; /* by a set of locks */
};

struct guard {
    jmp_buf escape;
    lf_program *program;
    lf_error *error;
    jmp_buf *outer;
    struct limits limits;
};

/* Opens a public function that can fail: task_fail then fills in `error` and returns `failure`. */
#define GUARD(program, error, failure) GUARD_AS(program, error, true, failure)

/* The same for a query that has no error to return. Limits are not enforced in it, so only a lack
 * of memory can end it; lf_program_check reports that. */
#define GUARD_QUERY(program, failure) GUARD_AS(program, NULL, false, failure)

#define GUARD_AS(program, error, has_limits, failure)                                              \
    struct guard guard_ __attribute__((cleanup(guard_leave)));                                     \
    guard_enter(&guard_, program, error, has_limits);                                              \
    if (setjmp(guard_.escape) != 0)                                                                \
    return guard_failed(&guard_), failure

void guard_enter(struct guard *guard, lf_program *program, lf_error *error, bool has_limits);
void guard_failed(struct guard *guard);
void guard_leave(struct guard *guard);
void error_set(lf_error *error, lf_status status, const char *message);

/* Fails the task if the program is unfit for use. */
void program_require(lf_program *program);

/* Adds the CPU time since `*since` to a phase, and restarts `*since`. */
void program_time(lf_program *program, const char *phase, double *since);
void program_count(lf_program *program, const char *name, double value);

/* describe.c */
lf_place program_place(const lf_program *program, struct place place, function_id function);
lf_place op_place(const lf_program *program, op_id op); /* of made-up code: its thread's create */
/* The same, but for an initial definition the place of `object`. */
lf_place access_place(const lf_program *program, op_id op, object_id object);
lf_action op_action(const lf_program *program, op_id op);
const char *object_name(lf_program *program, object_id object);
const char *object_spelling(lf_program *program, object_id object);
lf_list list_of(lf_program *program, set_id set); /* lives as long as the program */
void step_describe(lf_program *program, op_id op, lf_step_info *info);
int place_compare(lf_place a, lf_place b);

static inline lf_list list_from(const ids *list)
{
    return (lf_list){list->at, list->count};
}

/* approximations.c: the entry for one of resolved.doubts. It lives as long as the program. */
const lf_approximation *doubt_approximation(lf_program *program, uint32_t doubt);
/* The indices of the doubts at an operation; valid until a doubt is added. */
lf_list doubts_at(lf_program *program, op_id op);

#endif
