/* Words the model's doubts for the user, with what would remove each kind. */
#include "analyses/program/model_drafts.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_NAMES = 3 };

static const struct {
    const char *kind, *remedy;
} KINDS[APPROXIMATION_KINDS] = {
    [APPROXIMATE_PARSE] =
        {"parse-error", "mend the error, or pass the compiler flags that the file needs after --"},
    [APPROXIMATE_CONSTRUCT] = {"construct",
                               "move the code into a function, and describe that with --models"},
    [APPROXIMATE_FUNCTION] = {"unknown-function",
                              "add the function's source, or describe it with --models"},
    [APPROXIMATE_POINTER] = {"pointer",
                             "pass the object itself, or describe custom allocators with --models"},
    [APPROXIMATE_MANY] = {"many-objects",
                          "none is needed unless a result depends on it: a write here replaces "
                          "only those of the same instance of a struct with a lock"},
    [APPROXIMATE_CALL] = {"call",
                          "call the function by name, or describe the caller with --models"},
    [APPROXIMATE_LOCK] =
        {"lock",
         "reach the lock and its data through one local pointer or index, or use a static lock"},
    [APPROXIMATE_NESTING] = {"unnested-locks",
                             "release locks in the reverse of the order in which they were taken"},
    [APPROXIMATE_ORDER] = {"thread-order", "guard the data with a lock, and join each thread "
                                           "through the handle that its create filled"},
    [APPROXIMATE_JUMP] = {"jump", "return normally, in place of longjmp or cancellation"},
    [APPROXIMATE_BUDGET] = {"budget",
                            "take locks in one order, or analyse fewer entry points with --entry"},
    [APPROXIMATE_MODEL] = {"model", "say what the function does in this program, with --models"},
};

struct approximations {
    VEC(const lf_approximation *) of_doubt; /* NULL until worded */
    struct rows by_op;
    uint32_t indexed; /* doubts in `by_op` */
    VEC(const lf_approximation *) sorted;
    uint32_t listed; /* doubts in `sorted`, plus one */
    struct model_drafts drafts;
};

static struct approximations *approximations_of(lf_program *program)
{
    if (!program->approximations)
        program->approximations = NEW(program->pool, struct approximations, 1);
    return program->approximations;
}

static const char *subject_of(lf_program *program, op_id id)
{
    const struct resolved *resolved = &program->resolved;
    const struct op *op = &resolved->ops.at[id];
    if (op->action == DO_CALL || op->action == DO_EXTERNAL) {
        const function_id function =
            op->action == DO_CALL ? resolved->instances.at[op->target].function : op->target;
        return function == NO_FUNCTION
                   ? "a function"
                   : pool_format(program->pool, "'%s'", program->flow.functions.at[function].name);
    }
    const char *names = NULL;
    uint32_t named = 0;
    FOR_SET (object, resolved->sets, op->objects) {
        if (named++ == MOST_NAMES)
            return pool_format(program->pool, "%s and %u more", names,
                               set_count(resolved->sets, op->objects) - MOST_NAMES);
        names = pool_format(program->pool, "%s%s'%s'", names ? names : "", names ? ", " : "",
                            object_name(program, object));
    }
    return names ? names : "an unknown object";
}

static lf_approximation *worded(lf_program *program, enum approximation_kind kind,
                                const char *message, lf_place place)
{
    const lf_approximation approximation = {
        KINDS[kind].kind, message, KINDS[kind].remedy, place, "", ""};
    return pool_copy(program->pool, &approximation, 1, sizeof approximation);
}

const lf_approximation *doubt_approximation(lf_program *program, uint32_t index)
{
    struct approximations *all = approximations_of(program);
    while (all->of_doubt.count <= index)
        PUSH(program->pool, all->of_doubt, NULL);
    if (all->of_doubt.at[index])
        return all->of_doubt.at[index];
    const struct doubt doubt = program->resolved.doubts.at[index];
    const char *gap = doubt.op == NO_OP ? NULL : strstr(doubt.text, "%s");
    const char *message = gap ? pool_format(program->pool, "%.*s%s%s", (int)(gap - doubt.text),
                                            doubt.text, subject_of(program, doubt.op), gap + 2)
                              : doubt.text;
    lf_approximation *approximation =
        worded(program, doubt.kind, message,
               doubt.op == NO_OP ? (lf_place){"", "", 0, 0} : op_place(program, doubt.op));
    offer_models(program, &all->drafts, &doubt, approximation);
    return all->of_doubt.at[index] = approximation;
}

lf_list doubts_at(lf_program *program, op_id op)
{
    struct approximations *all = approximations_of(program);
    const struct resolved *resolved = &program->resolved;
    if (!all->by_op.start || all->indexed != resolved->doubts.count) {
        pairs places = {0};
        for (uint32_t i = 0; i < resolved->doubts.count; i++)
            if (resolved->doubts.at[i].op != NO_OP)
                PUSH(program->pool, places, (struct pair){resolved->doubts.at[i].op, i});
        all->by_op = rows_from(program->pool, resolved->ops.count, &places, false);
        all->indexed = resolved->doubts.count;
        DROP(program->pool, places);
    }
    return (lf_list){row_at(&all->by_op, op), row_size(&all->by_op, op)};
}

static bool applies(const lf_program *program, const struct doubt *doubt)
{
    return doubt->op == NO_OP || op_is_reached(program->paths, doubt->op);
}

/* Lost code may be what would have called a function, so a parse error always counts. */
static bool applies_to_source(const lf_program *program, const struct approximation *approximation)
{
    return approximation->kind == APPROXIMATE_PARSE || approximation->function == NO_FUNCTION ||
           approximation->function == program->flow.initializer ||
           lf_function_at(program, approximation->function)->is_reached;
}

bool lf_is_exact(lf_program *program)
{
    for (uint32_t i = 0; i < program->resolved.doubts.count; i++)
        if (applies(program, &program->resolved.doubts.at[i]))
            return false;
    for (uint32_t i = 0; i < program->flow.approximations.count; i++)
        if (applies_to_source(program, &program->flow.approximations.at[i]))
            return false;
    return true;
}

static int compare_approximations(const void *left, const void *right)
{
    const lf_approximation *a = *(const lf_approximation *const *)left,
                           *b = *(const lf_approximation *const *)right;
    const int kinds = strcmp(a->kind, b->kind),
              places = kinds ? kinds : place_compare(a->place, b->place);
    return places ? places : strcmp(a->message, b->message);
}

/* An operation's step, and the function if it calls one without a body. */
static uint64_t source_of(const struct resolved *resolved, op_id id)
{
    if (id == NO_OP)
        return 0;
    const struct op *op = &resolved->ops.at[id];
    return pair_key(op->step, op->action == DO_EXTERNAL ? op->target : NONE);
}

/* One for each step and cause, however many instances it is found in. */
static void list_all(lf_program *program, struct approximations *all)
{
    const struct resolved *resolved = &program->resolved;
    struct pool *scratch = pool_new(&program->task);
    struct interner seen = {0};
    all->sorted.count = 0;
    for (uint32_t i = 0; i < resolved->doubts.count; i++) {
        const struct doubt *doubt = &resolved->doubts.at[i];
        const uint64_t key[] = {source_of(resolved, doubt->op), (uintptr_t)doubt->text};
        const uint32_t known = seen.items.count;
        if (applies(program, doubt) && intern(scratch, &seen, key, sizeof key) == known)
            PUSH(program->pool, all->sorted, doubt_approximation(program, i));
    }
    for (uint32_t i = 0; i < program->flow.approximations.count; i++) {
        const struct approximation *source = &program->flow.approximations.at[i];
        if (applies_to_source(program, source))
            PUSH(program->pool, all->sorted,
                 worded(program, source->kind, source->message,
                        program_place(program, source->place, source->function)));
    }
    pool_free(scratch);
    if (all->sorted.count > 1)
        qsort((void *)all->sorted.at, all->sorted.count, sizeof *all->sorted.at,
              compare_approximations);
    uint32_t kept = all->sorted.count > 0;
    for (uint32_t i = 1; i < all->sorted.count; i++)
        if (compare_approximations((const void *)&all->sorted.at[i],
                                   (const void *)&all->sorted.at[kept - 1]))
            all->sorted.at[kept++] = all->sorted.at[i];
    all->sorted.count = kept;
    all->listed = resolved->doubts.count + 1;
}

uint32_t lf_approximation_count(lf_program *program)
{
    if (program->approximations &&
        program->approximations->listed == program->resolved.doubts.count + 1)
        return program->approximations->sorted.count;
    GUARD_QUERY(program, 0);
    list_all(program, approximations_of(program));
    return program->approximations->sorted.count;
}

const lf_approximation *lf_approximation_at(lf_program *program, uint32_t index)
{
    return index < lf_approximation_count(program) ? program->approximations->sorted.at[index]
                                                   : NULL;
}
