/* Says in the program's own words how a pointer comes to lead to an object. */
#include "analyses/dataflow/spelling.h"
#include "analyses/program/program.h"
#include "frontend/pointers/explain.h"

struct lf_provenance {
    struct pool *pool;
    VEC(lf_link) links;
    lf_step step;
    lf_object object;
};

struct narrator {
    lf_program *program;
    const struct flow *flow;
    const struct survey *survey;
    struct speller speller;
    lf_provenance *provenance;
    lf_place place; /* of the link being worded */
};

#define TELL(narrator, ...)                                                                        \
    PUSH((narrator)->provenance->pool, (narrator)->provenance->links,                              \
         (lf_link){pool_format((narrator)->provenance->pool, __VA_ARGS__), (narrator)->place})

static void move_to(struct narrator *narrator, step_id id)
{
    const struct step *step = flow_step(narrator->flow, id);
    narrator->place = program_place(narrator->program, step->place, step->function);
}

static const char *callee_name(struct narrator *narrator, const struct step *call)
{
    return spell_value(&narrator->speller, flow_strip_casts(narrator->flow, call->value));
}

static const char *name_of(struct narrator *narrator, location_id location)
{
    return location_name(&narrator->program->resolved, location, narrator->speller.pool);
}

static const struct function_model *model_of(const struct narrator *narrator,
                                             const struct step *call)
{
    const function_id callee = flow_callee(narrator->flow, call);
    return callee == NO_FUNCTION ? NULL : narrator->survey->functions[callee].model;
}

/* A body begins by storing each argument in its parameter. NULL for one without a name. */
static const char *parameter_name(const struct flow *flow, function_id id, uint32_t index)
{
    const struct function *function = &flow->functions.at[id];
    for (step_id at = function->entry; at < function->entry + function->reached_count; at++) {
        const struct step *step = flow_step(flow, at);
        if (step->kind != STEP_STORE || !(step->flags & STEP_IMPLICIT))
            continue;
        const struct expr *value = flow_expr(flow, flow_strip_casts(flow, step->value));
        const variable_id variable = survey_root(flow, step->address);
        if (value->kind == EXPR_TEMP && value->temp == function->first_temp + index &&
            variable != NO_VARIABLE && *flow->variables.at[variable].name)
            return flow->variables.at[variable].name;
    }
    return NULL;
}

static void tell_argument(struct narrator *narrator, const struct hop *hop)
{
    const struct step *call = flow_step(narrator->flow, hop->step);
    const char *callee = narrator->flow->functions.at[hop->callee].name,
               *name = parameter_name(narrator->flow, hop->callee, hop->parameter);
    const char *parameter =
        name ? pool_format(narrator->speller.pool, "'%s'", name)
             : pool_format(narrator->speller.pool, "argument %u", hop->parameter + 1);
    if (flow_callee(narrator->flow, call) == hop->callee)
        TELL(narrator, "passed to '%s' as %s", callee, parameter);
    else
        TELL(narrator, "passed to '%s' as %s, through '%s'", callee, parameter,
             callee_name(narrator, call));
}

static void tell_store(struct narrator *narrator, const struct step *store)
{
    const struct flow *flow = narrator->flow;
    const char *place = spell_place(&narrator->speller, store->address);
    const bool is_record =
        flow_type(flow, flow_expr(flow, store->value)->type)->kind > TYPE_POINTER;
    const variable_id variable = survey_root(flow, store->address);
    const bool is_parameter = store->flags & STEP_IMPLICIT && variable != NO_VARIABLE &&
                              flow->variables.at[variable].is_parameter;
    if (is_parameter && is_record)
        TELL(narrator, "passed to '%s' as part of '%s'", flow->functions.at[store->function].name,
             place);
    else if (is_record)
        TELL(narrator, "copied to '%s' as part of '%s'", place,
             spell_value(&narrator->speller, store->value));
    else if (copied_bytes(resolver_pointers(narrator->program->resolver), store) != NO_EXPR)
        TELL(narrator, "copied to '%s' with the bytes that hold it", place);
    else if (survey_register(narrator->survey, store) != NO_VARIABLE)
        TELL(narrator, "assigned to '%s'", place);
    else if (!is_parameter)
        TELL(narrator, "stored in '%s'", place);
}

/* The memory behind the argument that a term names, or NULL if it is no plain argument. */
static const char *term_place(struct narrator *narrator, const struct step *call, struct term term)
{
    if (term.kind != TERM_ARGUMENT || term.loads > 0 || term.index >= call->argument_count)
        return NULL;
    return spell_place(
        &narrator->speller,
        flow_strip_casts(narrator->flow, flow_argument(narrator->flow, call, term.index)));
}

static void tell_call(struct narrator *narrator, const struct hop *hop)
{
    const struct step *call = flow_step(narrator->flow, hop->step);
    const struct function_model *model = model_of(narrator, call);
    const function_id function = flow_callee(narrator->flow, call);
    const char *callee = callee_name(narrator, call);
    for (uint32_t i = 0; model && i < model->effect_count; i++) {
        const char *to = term_place(narrator, call, model->effects[i].first),
                   *from = term_place(narrator, call, model->effects[i].second);
        if (model->effects[i].kind == EFFECT_COPY && to && from) {
            TELL(narrator, "copied by '%s' from '%s' to '%s'", callee, from, to);
            return;
        }
    }
    if (hop->expr == NO_EXPR)
        TELL(narrator, "passed on by '%s'", callee);
    else if (!model && function != NO_FUNCTION &&
             narrator->flow->functions.at[function].entry == NO_STEP)
        TELL(narrator, "passed to '%s', which has no body and no model", callee);
    else
        TELL(narrator, "passed to '%s'", callee);
}

static void tell_step(struct narrator *narrator, const struct hop *hop)
{
    const struct step *step = flow_step(narrator->flow, hop->step);
    if (step->kind == STEP_STORE)
        tell_store(narrator, step);
    else if (step->kind == STEP_CALL)
        tell_call(narrator, hop);
    else if (step->kind == STEP_LOAD)
        TELL(narrator, "loaded from '%s'", spell_place(&narrator->speller, step->address));
    else if (step->kind == STEP_VA_ARG)
        TELL(narrator, "taken from the variable arguments");
    else
        TELL(narrator, "returned by '%s'", narrator->flow->functions.at[step->function].name);
}

static void tell_hop(struct narrator *narrator, const struct hop *hop)
{
    const struct flow *flow = narrator->flow;
    switch (hop->kind) {
    case HOP_STEP:
        tell_step(narrator, hop);
        break;
    case HOP_ARGUMENT:
        tell_argument(narrator, hop);
        break;
    case HOP_RESULT:
        TELL(narrator,
             hop->expr == NO_EXPR ? "received from '%s'" : "passed to '%s', which returns it",
             callee_name(narrator, flow_step(flow, hop->step)));
        break;
    case HOP_CAST:
        TELL(narrator, "converted to '%s'",
             spell_type(&narrator->speller, flow_expr(flow, hop->expr)->type));
        break;
    case HOP_EXPOSED:
        TELL(narrator, "outside code can reach it there");
        break;
    case HOP_OUTSIDE:
        if (hop->step == NO_STEP)
            TELL(narrator, "outside code may return or store any pointer that it has");
        else
            TELL(narrator, "passed to '%s' by outside code",
                 flow->functions.at[flow_step(flow, hop->step)->function].name);
    }
}

/* Gives the number of hops that it has told with it. */
static uint32_t tell_origin(struct narrator *narrator, const struct explanation *explanation)
{
    const struct resolved *resolved = &narrator->program->resolved;
    const struct base *base = base_named(resolved, location_base(resolved, explanation->origin));
    const struct hop *first = explanation->hops.count > 0 ? explanation->hops.at : NULL;
    const char *name = name_of(narrator, base->root);
    if (base->kind == BASE_HEAP && first && first->kind <= HOP_RESULT &&
        flow_step(narrator->flow, first->step)->kind == STEP_CALL) {
        TELL(narrator, "'%s' is allocated by '%s'", name,
             callee_name(narrator, flow_step(narrator->flow, first->step)));
        return 1;
    }
    if (base->kind == BASE_HEAP || (base->kind == BASE_VARIABLE && explanation->is_unseen)) {
        function_id function;
        const struct place place = base_place(resolved, base, &function);
        narrator->place = program_place(narrator->program, place, function);
        TELL(narrator,
             base->kind == BASE_HEAP ? "'%s' is allocated"
                                     : "'%s' is declared where outside code can name it",
             name);
    } else if (base->kind == BASE_VARIABLE) {
        TELL(narrator, "the address of '%s' is taken",
             explanation->source == NO_EXPR ? name
                                            : spell_place(&narrator->speller, explanation->source));
    } else if (base->kind == BASE_STATE) {
        TELL(narrator, "'%s' is memory that a library keeps", name);
    } else {
        TELL(narrator, "'%s' is memory of outside code", name);
        return first && first->kind == HOP_OUTSIDE && first->step == NO_STEP;
    }
    return 0;
}

static void tell_access(struct narrator *narrator, op_id id)
{
    const struct op *op = &narrator->program->resolved.ops.at[id];
    const lf_spelling *spelling = lf_spelling_at(narrator->program, id);
    const char *verb = op->flags & IS_FREE        ? "freed"
                       : op->action == DO_READ    ? "read"
                       : op->action == DO_WRITE   ? "written"
                       : op->action == DO_ACQUIRE ? "locked"
                                                  : "unlocked";
    if (op->flags & IS_OUTSIDE)
        TELL(narrator, "may be %s by outside code, in '%s'", verb, spelling->callee);
    else if (*spelling->pointer)
        TELL(narrator, "%s through '%s' in '%s'", verb, spelling->pointer, spelling->callee);
    else if (*spelling->callee)
        TELL(narrator, "%s in '%s'", verb, spelling->callee);
    else
        TELL(narrator, "%s as '%s'", verb, spelling->expression);
}

/* A location's name, with the type that its base gives to bytes of another. */
static const char *layer_name(struct narrator *narrator, location_id location)
{
    const struct resolved *resolved = &narrator->program->resolved;
    const struct base *base = location_base(resolved, location);
    if (base->kind != BASE_VIEW)
        return pool_format(narrator->speller.pool, "'%s'", name_of(narrator, location));
    return pool_format(
        narrator->speller.pool, "'%s' (the type '%s' laid over '%s')", name_of(narrator, location),
        spell_type(&narrator->speller,
                   type_element(narrator->flow, resolved->locations.at[base->root].type)),
        name_of(narrator, base->host));
}

static void tell_contact(struct narrator *narrator, const struct explanation *explanation,
                         location_id target)
{
    const char *arrival = layer_name(narrator, explanation->arrival),
               *object = layer_name(narrator, target);
    switch (explanation->contact) {
    case CONTACT_UNION:
        TELL(narrator, "%s overlaps %s in a union", arrival, object);
        break;
    case CONTACT_EXTENT:
        TELL(narrator, "an access at %s may extend over %s", arrival, object);
        break;
    case CONTACT_VIEW:
        TELL(narrator, "%s shares its bytes with %s", arrival, object);
        break;
    case CONTACT_OUTSIDE:
        TELL(narrator, "a pointer from outside code may lead to %s, which that code can reach",
             object);
        break;
    case CONTACT_HELD:
        TELL(narrator,
             "the call follows the pointers that its arguments lead to, and so gets to %s", object);
        break;
    case CONTACT_KEPT:
        TELL(narrator, "%s is among all that this outside code has or was given", object);
        break;
    case CONTACT_LOST:
        TELL(narrator, "no target is known for this pointer, so it is taken to lead to %s", object);
        break;
    default:
        break;
    }
}

/* A hop without a step has the place of the one before it, or at the start of the one after. */
static void narrate(struct narrator *narrator, const struct explanation *explanation,
                    const struct question *question)
{
    const hops *chain = &explanation->hops;
    move_to(narrator, question->access->step);
    for (uint32_t i = chain->count; i-- > 0;)
        if (chain->at[i].step != NO_STEP)
            move_to(narrator, chain->at[i].step);
    const uint32_t told =
        explanation->contact == CONTACT_LOST ? chain->count : tell_origin(narrator, explanation);
    for (uint32_t i = told; i < chain->count; i++) {
        if (chain->at[i].step != NO_STEP)
            move_to(narrator, chain->at[i].step);
        tell_hop(narrator, &chain->at[i]);
    }
    move_to(narrator, question->access->step);
    tell_contact(narrator, explanation, question->target);
    tell_access(narrator, narrator->provenance->step);
}

bool lf_uses_pointer(const lf_program *program, lf_step step)
{
    if (!program->resolver || step >= program->resolved.ops.count ||
        !op_is_reached(program->paths, step))
        return false;
    const struct op *op = &program->resolved.ops.at[step];
    if (op->step == NO_STEP || op->flags & (IS_ALLOCATION | IS_HIDDEN) ||
        resolver_copy(program->resolver, step) == NO_COPY ||
        !(op_is_access(op) || op->action == DO_ACQUIRE || op->action == DO_RELEASE))
        return false;
    return op->flags & IS_INDIRECT || flow_step(&program->flow, op->step)->kind == STEP_CALL;
}

static void require_indices(lf_program *program, lf_list list, uint32_t count, const char *noun)
{
    for (uint32_t i = 0; i < list.count; i++)
        if (list.at[i] >= count)
            task_fail(&program->task, FAULT_USAGE, "the program has no %s %u", noun, list.at[i]);
}

static void explain(lf_program *program, lf_list steps, set_id objects, struct pool *scratch,
                    lf_provenance *provenance)
{
    const struct resolved *resolved = &program->resolved;
    VEC(struct question) questions = {0};
    pairs subjects = {0}; /* the step and object of each */
    for (uint32_t i = 0; i < steps.count; i++) {
        const struct op *op = &resolved->ops.at[steps.at[i]];
        if (!lf_uses_pointer(program, steps.at[i]))
            continue;
        FOR_SET (object, resolved->sets, set_intersect(resolved->sets, op->objects, objects)) {
            PUSH(scratch, questions,
                 (struct question){op, resolver_copy(program->resolver, steps.at[i]),
                                   resolved->objects.at[object].location});
            PUSH(scratch, subjects, (struct pair){steps.at[i], object});
        }
    }
    if (questions.count == 0)
        return;
    const struct explanation explanation = pointers_explain(resolver_pointers(program->resolver),
                                                            questions.at, questions.count, scratch);
    struct narrator narrator = {.program = program,
                                .flow = &program->flow,
                                .survey = resolver_survey(program->resolver),
                                .speller = {&program->flow, scratch, .is_lenient = true},
                                .provenance = provenance};
    provenance->step = subjects.at[explanation.question].from;
    provenance->object = subjects.at[explanation.question].to;
    narrate(&narrator, &explanation, &questions.at[explanation.question]);
}

lf_provenance *lf_why(lf_program *program, lf_list steps, lf_list objects, lf_error *error)
{
    GUARD(program, error, NULL);
    program_require(program);
    require_indices(program, steps, program->resolved.ops.count, "step");
    require_indices(program, objects, program->resolved.objects.count, "object");
    struct pool *pool = pool_new(&program->task), *scratch = pool_new(&program->task);
    lf_provenance *provenance = NEW(pool, lf_provenance, 1);
    *provenance = (lf_provenance){.pool = pool, .step = LF_NONE, .object = LF_NONE};
    set_id wanted = EMPTY;
    for (uint32_t i = 0; i < objects.count; i++)
        wanted = set_add(program->resolved.sets, wanted, objects.at[i]);
    explain(program, steps, wanted, scratch, provenance);
    pool_free(scratch);
    return provenance;
}

void lf_provenance_free(lf_provenance *provenance)
{
    if (provenance)
        pool_free(provenance->pool);
}

uint32_t lf_link_count(const lf_provenance *provenance)
{
    return provenance->links.count;
}

const lf_link *lf_link_at(const lf_provenance *provenance, uint32_t index)
{
    return index < provenance->links.count ? &provenance->links.at[index] : NULL;
}

lf_step lf_provenance_step(const lf_provenance *provenance)
{
    return provenance->step;
}

lf_object lf_provenance_object(const lf_provenance *provenance)
{
    return provenance->object;
}
