/* Writes a models file for the functions of an outside library that cost precision. */
#include "analyses/program/model_drafts.h"

#include "frontend/pointers/survey.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_PARAMETERS = 126 }; /* a model can number only one more, which takes the rest */

static const char HEADING[] = "lockflow-models 1\n"
                              "# Guessed from prototypes. A model is trusted: check each for kept "
                              "pointers and callbacks.\n";

struct drafter {
    const struct flow *flow;
    struct pool *pool;
    VEC(char) text;
};

/* The function that a doubt is about, if a model would remove the doubt; else NO_FUNCTION. */
static function_id unknown_callee(lf_program *program, const struct doubt *doubt)
{
    if (doubt->kind != APPROXIMATE_FUNCTION || doubt->op == NO_OP || !program->resolver)
        return NO_FUNCTION;
    const struct op *op = &program->resolved.ops.at[doubt->op];
    return op->action == DO_EXTERNAL && op->target != NONE &&
                   op_is_reached(program->paths, doubt->op) &&
                   !resolver_survey(program->resolver)->functions[op->target].model
               ? op->target
               : NO_FUNCTION;
}

static void append(struct drafter *drafter, const char *text)
{
    for (; *text; text++)
        PUSH(drafter->pool, drafter->text, *text);
}

static void begin_effect(struct drafter *drafter, const char *effect)
{
    append(drafter, LAST(drafter->text) == ':' ? " " : "; ");
    append(drafter, effect);
}

static const struct type *parameter_type(const struct flow *flow, const struct type *function,
                                         uint32_t index)
{
    return flow_type(flow, flow->fields.at[function->first + index].type);
}

static bool points_to(const struct flow *flow, const struct type *type, enum type_kind kind)
{
    return type->kind == TYPE_POINTER && flow_type(flow, type->target)->kind == kind;
}

/* What a callback is likely to get as its `void *`: the next such argument, or else the last. */
static const char *context_of(struct drafter *drafter, const struct type *function,
                              uint32_t callback)
{
    uint32_t found = NONE;
    for (uint32_t i = 0;
         i < MIN(function->count, MOST_PARAMETERS) && (found == NONE || found < callback); i++)
        if (points_to(drafter->flow, parameter_type(drafter->flow, function, i), TYPE_VOID))
            found = i;
    return found == NONE ? "outside" : pool_format(drafter->pool, "%u", found + 1);
}

static void draft_call(struct drafter *drafter, const struct type *function, uint32_t index)
{
    const struct flow *flow = drafter->flow;
    const struct type *callback = flow_type(flow, parameter_type(flow, function, index)->target);
    begin_effect(drafter, pool_format(drafter->pool, "call %u (", index + 1));
    for (uint32_t i = 0; i < MIN(callback->count, MAX_EFFECT_ARGUMENTS); i++) {
        const struct type *type = parameter_type(flow, callback, i);
        append(drafter, i ? ", " : "");
        append(drafter, points_to(flow, type, TYPE_VOID) ? context_of(drafter, function, index)
                        : type->kind == TYPE_POINTER     ? "outside"
                                                         : "_");
    }
    append(drafter, ")");
}

/* Accesses come before calls, so that they may happen again after each. */
static void draft_model(struct drafter *drafter, const struct function *function)
{
    const struct flow *flow = drafter->flow;
    const struct type *type = flow_type(flow, function->type);
    const uint32_t count = MIN(type->count, MOST_PARAMETERS);
    append(drafter, pool_format(drafter->pool, "%s:", function->name));
    for (uint32_t i = 0; i < count; i++) {
        const struct type *parameter = parameter_type(flow, type, i);
        if (parameter->kind < TYPE_POINTER || points_to(flow, parameter, TYPE_FUNCTION))
            continue;
        begin_effect(drafter, pool_format(drafter->pool, "read %u", i + 1));
        if (!parameter->target_const)
            begin_effect(drafter, pool_format(drafter->pool, "write %u", i + 1));
    }
    if (type->is_variadic || count < type->count)
        begin_effect(drafter,
                     pool_format(drafter->pool, "read %u...; write %u...", count + 1, count + 1));
    for (uint32_t i = 0; i < count; i++)
        if (points_to(flow, parameter_type(flow, type, i), TYPE_FUNCTION))
            draft_call(drafter, type, i);
    if (flow_type(flow, type->target)->kind == TYPE_POINTER)
        begin_effect(drafter, "return outside");
    append(drafter, "\n");
}

static int compare_functions(const void *left, const void *right)
{
    const struct function *a = *(const struct function *const *)left,
                          *b = *(const struct function *const *)right;
    const int names = strcmp(a->name, b->name);
    return names ? names : (a > b) - (a < b);
}

static const char *draft_library(lf_program *program, file_id file)
{
    const struct flow *flow = &program->flow;
    struct drafter drafter = {.flow = flow, .pool = pool_new(&program->task)};
    VEC(const struct function *) functions = {0};
    for (uint32_t i = 0; i < program->resolved.doubts.count; i++) {
        const function_id callee = unknown_callee(program, &program->resolved.doubts.at[i]);
        if (callee != NO_FUNCTION && flow->functions.at[callee].declared_in == file)
            PUSH(drafter.pool, functions, &flow->functions.at[callee]);
    }
    if (functions.count > 1)
        qsort((void *)functions.at, functions.count, sizeof *functions.at, compare_functions);
    append(&drafter, HEADING);
    for (uint32_t i = 0; i < functions.count; i++)
        if (i == 0 || strcmp(functions.at[i - 1]->name, functions.at[i]->name) != 0)
            draft_model(&drafter, functions.at[i]);
    PUSH(drafter.pool, drafter.text, '\0');
    const char *text = pool_copy(program->pool, drafter.text.at, drafter.text.count, 1);
    pool_free(drafter.pool);
    return text;
}

void offer_models(lf_program *program, struct model_drafts *drafts, const struct doubt *doubt,
                  lf_approximation *approximation)
{
    const function_id callee = unknown_callee(program, doubt);
    if (callee == NO_FUNCTION)
        return;
    const file_id file = program->flow.functions.at[callee].declared_in;
    if (map_get(&drafts->of_file, file) == NONE)
        map_put(program->pool, &drafts->of_file, file,
                PUSH(program->pool, drafts->texts, draft_library(program, file)));
    approximation->library = file == NO_FILE ? "<built-in>" : program->flow.files.at[file].name;
    approximation->models = drafts->texts.at[map_get(&drafts->of_file, file)];
}
