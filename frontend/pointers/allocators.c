/* Finds allocators by the shape of their bodies.
 *
 * To take a function for one is to say that its results do not overlap. So on every path it must
 * use up what it returns: move a cursor past it, or unlink it. That excludes look-ups, caches and
 * scratch buffers. It must also get memory itself, or take a size and work on memory that is set up
 * for it. That excludes iterators, queues and the cursors of parsers. */
#include "frontend/pointers/allocators.h"

#include "frontend/pointers/sources.h"
#include "frontend/pointers/type_relations.h"

enum {
    MOST_DEPTH = 8,
    MOST_ALLOCATOR_STEPS = 600,
    MOST_CONSTRUCTOR_STEPS = 300,
    MOST_CONSTRUCTOR_CALLS = 24,
    MOST_REFILL_DEPTH = 3,
    MOST_UNLINK_STEPS = 60,
};

struct search {
    struct survey *survey;
    const struct flow *flow;
    struct pool *pool, *scratch;
    struct source_finder finder;
    struct allocator *allocators;
    bool *is_classified, *descends;
    struct rows stores;   /* by slot, outside the static initialiser */
    function_id *leaders; /* by slot: the first allocator whose cursor it is */
};

/* A function under test. */
struct candidate {
    function_id id;
    const struct function *function;
    struct sources result, inputs; /* the address; and all that goes into it */
    bool *uses_up;                 /* by step, from the entry */
    ids cursors;                   /* slots */
    bool unlinks, descends;
    uint32_t size;
};

static uint32_t slot_count(const struct flow *flow)
{
    return 2 * (flow->fields.count + flow->variables.count);
}

/* Names an address by its field or variable, or by that of the array that it lies in; or NONE. */
static uint32_t slot_of(const struct search *search, expr_id address)
{
    const struct flow *flow = search->flow;
    const struct expr *expr = flow_expr(flow, survey_origin(search->survey, address));
    if (expr->kind == EXPR_FIELD || expr->kind == EXPR_VARIABLE)
        return 2 * (expr->kind == EXPR_FIELD ? expr->field : flow->fields.count + expr->variable);
    if (expr->kind == EXPR_DECAY || expr->kind == EXPR_INDEX || expr->kind == EXPR_OFFSET)
        return slot_of(search, expr->left);
    const struct step *load = survey_definition(flow, survey_origin(search->survey, address));
    if (!load || load->kind != STEP_LOAD || survey_register(search->survey, load) != NO_VARIABLE)
        return NONE;
    const struct expr *holder = flow_expr(flow, load->address);
    return holder->kind == EXPR_FIELD || holder->kind == EXPR_VARIABLE
               ? slot_of(search, load->address) + 1
               : NONE;
}

static uint32_t loaded_slot(const struct search *search, step_id id)
{
    const struct step *step = flow_step(search->flow, id);
    return step->kind == STEP_LOAD ? slot_of(search, step->address) : NONE;
}

static bool loads_slot(const struct search *search, const struct sources *sources, uint32_t slot)
{
    for (uint32_t i = 0; slot != NONE && i < sources->steps.count; i++)
        if (loaded_slot(search, sources->steps.at[i]) == slot)
            return true;
    return false;
}

static bool has_step(const ids *steps, step_id step)
{
    for (uint32_t i = 0; i < steps->count; i++)
        if (steps->at[i] == step)
            return true;
    return false;
}

/* Whether a value may be one of the result's sources, or read from the same slot as one. */
static bool is_like_result(struct search *search, const struct candidate *candidate, expr_id value)
{
    const struct sources sources =
        sources_of(&search->finder, candidate->id, value, FOLLOW_ADDRESS);
    for (uint32_t i = 0; i < sources.steps.count; i++)
        if (has_step(&candidate->result.steps, sources.steps.at[i]) ||
            loads_slot(search, &candidate->result, loaded_slot(search, sources.steps.at[i])))
            return true;
    return false;
}

/* The first of the parameters that has the kind of type, or NONE. */
static uint32_t parameter_among(const struct flow *flow, const struct function *function,
                                uint64_t parameters, enum type_kind kind)
{
    for (uint32_t i = 0; i < MIN(function->parameter_count, 63); i++) {
        const struct type *type = flow_type(flow, flow->temps.at[function->first_temp + i].type);
        if (parameters >> i & 1 && type->kind == kind &&
            (kind != TYPE_POINTER || type_is_bytes(flow_type(flow, type->target))))
            return i;
    }
    return NONE;
}

/* The only parameter of type size_t, or NONE. */
static uint32_t size_parameter(const struct flow *flow, const struct function *function)
{
    uint32_t found = NONE, count = 0;
    for (uint32_t i = 0; i < function->parameter_count; i++) {
        const struct type *type = flow_type(flow, flow->temps.at[function->first_temp + i].type);
        if (type->kind == TYPE_INTEGER && !type->is_signed && type->size == flow->pointer_size &&
            count++ == 0)
            found = i;
    }
    return count == 1 ? found : NONE;
}

static void classify(struct search *search, function_id id, uint32_t depth);

/* A call through a pointer counts if it takes a number and gives `void *`. */
static bool gives_block(struct search *search, step_id id, uint32_t depth)
{
    const struct flow *flow = search->flow;
    const struct step *call = flow_step(flow, id);
    if (call->kind != STEP_CALL)
        return false;
    const function_id callee = flow_callee(flow, call);
    if (callee != NO_FUNCTION) {
        classify(search, callee, depth + 1);
        return search->allocators[callee].kind != NO_ALLOCATOR ||
               model_has(survey_model(search->survey, callee), EFFECT_ALLOCATE);
    }
    const struct type *result =
        flow_type(flow, flow_type(flow, flow_pointee(flow, call->value))->target);
    for (uint32_t i = 0; i < call->argument_count; i++)
        if (flow_type(flow, flow_expr(flow, flow_argument(flow, call, i))->type)->kind ==
            TYPE_INTEGER)
            return result->kind == TYPE_POINTER && result->target == flow->void_type;
    return false;
}

/* Whether a function or a near callee allocates. With `marks`, each that does is a supplier. */
static bool refills(struct search *search, function_id id, uint32_t calls, uint32_t depth,
                    bool marks)
{
    const struct function *function = &search->flow->functions.at[id];
    bool allocates = false;
    if (!survey_has_body(search->survey, id) || function->reached_count > MOST_ALLOCATOR_STEPS)
        return false;
    for (step_id at = function->entry; at < function->entry + function->reached_count; at++) {
        const struct step *step = flow_step(search->flow, at);
        const function_id callee =
            step->kind == STEP_CALL ? flow_callee(search->flow, step) : NO_FUNCTION;
        if (gives_block(search, at, depth)) {
            allocates = true;
            search->allocators[id].is_supplier |= marks;
        }
        if (callee != NO_FUNCTION && calls > 1 && (marks || !allocates))
            allocates |= refills(search, callee, calls - 1, depth, marks);
    }
    return allocates;
}

static bool is_sum(const struct search *search, expr_id value)
{
    const struct expr *expr = flow_expr(search->flow, survey_origin(search->survey, value));
    if (expr->kind == EXPR_BINARY && expr->op == OP_AND) { /* as it is rounded */
        const struct expr *mask =
            flow_expr(search->flow, survey_origin(search->survey, expr->right));
        return mask->kind == EXPR_CONSTANT ? mask->value < 0 : mask->kind == EXPR_UNARY;
    }
    return expr->kind == EXPR_OFFSET || expr->kind == EXPR_INDEX ||
           (expr->kind == EXPR_BINARY && (expr->op == OP_ADD || expr->op == OP_SUBTRACT));
}

static bool is_difference(const struct search *search, expr_id value)
{
    const struct flow *flow = search->flow;
    const struct expr *expr = flow_expr(flow, survey_origin(search->survey, value));
    if (expr->kind == EXPR_BINARY)
        return expr->op == OP_SUBTRACT;
    expr = flow_expr(flow, flow_strip_casts(flow, expr->right));
    return expr->kind == EXPR_CONSTANT ? expr->value < 0
                                       : expr->kind == EXPR_UNARY && expr->op == OP_NEGATE;
}

/* Whether a function takes the link that it is passed out of its list. */
static bool unlinks_parameter(struct search *search, function_id id)
{
    const struct flow *flow = search->flow;
    const struct function *function = &flow->functions.at[id];
    if (!survey_has_body(search->survey, id) || function->parameter_count != 1 ||
        function->reached_count > MOST_UNLINK_STEPS)
        return false;
    for (step_id at = function->entry; at < function->entry + function->reached_count; at++) {
        const struct step *store = flow_step(flow, at);
        if (store->kind != STEP_STORE || survey_register(search->survey, store) != NO_VARIABLE)
            continue;
        if (!sources_of(&search->finder, id, store->address, FOLLOW_ADDRESS).parameters &&
            !sources_of(&search->finder, id, store->value, FOLLOW_ADDRESS).parameters &&
            sources_of(&search->finder, id, store->value, FOLLOW_LOADS).parameters)
            return true;
    }
    return false;
}

static void test_call(struct search *search, struct candidate *candidate, step_id at)
{
    const struct flow *flow = search->flow;
    const struct step *call = flow_step(flow, at);
    const expr_id link = flow_argument(flow, call, 0);
    if (link != NO_EXPR && flow_callee(flow, call) != NO_FUNCTION &&
        type_is_link(flow, flow_pointee(flow, link)) && is_like_result(search, candidate, link) &&
        unlinks_parameter(search, flow_callee(flow, call)))
        candidate->uses_up[at - candidate->function->entry] = candidate->unlinks = true;
}

/* Whether all that a function returns was loaded as a list's link, and is something else. */
static bool returns_link(const struct search *search, const struct candidate *candidate)
{
    const struct flow *flow = search->flow;
    for (uint32_t i = 0; i < candidate->result.steps.count; i++) {
        const type_id target =
            flow_type(flow,
                      flow->temps.at[flow_step(flow, candidate->result.steps.at[i])->result].type)
                ->target;
        if (target == NO_TYPE || !type_is_link(flow, target))
            return false;
    }
    return candidate->result.steps.count > 0 && !candidate->result.is_moved &&
           !type_is_link(
               flow, flow_type(flow, flow_type(flow, candidate->function->type)->target)->target);
}

static void test_store(struct search *search, struct candidate *candidate, step_id at)
{
    const struct flow *flow = search->flow;
    const struct step *store = flow_step(flow, at);
    const uint32_t slot = slot_of(search, store->address);
    const struct step *load = survey_definition(flow, survey_origin(search->survey, store->value));
    if (load && load->kind == STEP_LOAD && survey_register(search->survey, load) == NO_VARIABLE &&
        flow_type(flow, flow_pointee(flow, load->address))->kind == TYPE_POINTER &&
        is_like_result(search, candidate, load->address)) {
        candidate->uses_up[at - candidate->function->entry] = candidate->unlinks = true;
    } else if (is_sum(search, store->value) && loads_slot(search, &candidate->inputs, slot)) {
        const struct sources sum =
            sources_of(&search->finder, candidate->id, store->value, FOLLOW_AMOUNTS);
        if (!loads_slot(search, &sum, slot))
            return;
        candidate->uses_up[at - candidate->function->entry] = true;
        candidate->descends = is_difference(search, store->value);
        candidate->size = MIN(candidate->size, parameter_among(flow, candidate->function,
                                                               sum.parameters, TYPE_INTEGER));
    } else {
        return;
    }
    if (slot != NONE)
        PUSH(search->scratch, candidate->cursors, slot);
}

/* Whether a step ends a path's claim on what it has loaded: it is used up, null, or replaced. */
static bool settles(struct search *search, const struct candidate *candidate, step_id at)
{
    const struct flow *flow = search->flow;
    const struct step *step = flow_step(flow, at);
    int64_t value;
    if (candidate->uses_up[at - candidate->function->entry] ||
        (step->kind == STEP_CALL && has_step(&candidate->result.steps, at)))
        return true;
    if (step->kind == STEP_STORE && survey_register(search->survey, step) != NO_VARIABLE)
        return flow_type(flow, flow_expr(flow, step->value)->type)->kind == TYPE_POINTER &&
               survey_constant(search->survey, NULL, step->value, &value);
    if (step->kind != STEP_GUARD)
        return false;
    const struct expr *test = flow_expr(flow, step->value);
    const bool compares = test->kind == EXPR_BINARY &&
                          (test->op == OP_EQUAL || test->op == OP_NOT_EQUAL) &&
                          survey_constant(search->survey, NULL, test->right, &value) && value == 0;
    const bool is_negation =
        (compares && test->op == OP_EQUAL) || (test->kind == EXPR_UNARY && test->op == OP_NOT);
    const expr_id tested = compares || is_negation ? test->left : step->value;
    return is_negation != ((step->flags & STEP_NEGATED) != 0) &&
           flow_type(flow, flow_expr(flow, tested)->type)->kind == TYPE_POINTER &&
           is_like_result(search, candidate, tested);
}

/* Marks the steps that paths from one reach without passing a barrier. */
static bool *reach_from_step(struct search *search, const struct function *function, step_id from,
                             const bool *is_barrier)
{
    bool *is_reached = NEW(search->scratch, bool, function->step_count);
    ids pending = {0};
    for (step_id at = from;; at = POP(pending)) {
        const struct step *step = flow_step(search->flow, at);
        for (uint32_t i = 0; i < step->successor_count; i++) {
            const uint32_t next = flow_successor(search->flow, step, i) - function->entry;
            if (!is_reached[next] && !is_barrier[next])
                PUSH(search->scratch, pending, function->entry + next);
            is_reached[next] |= !is_barrier[next];
        }
        if (pending.count == 0)
            return is_reached;
    }
}

static bool returns_after(struct search *search, const struct candidate *candidate, step_id load,
                          const bool *is_settled)
{
    const struct function *function = candidate->function;
    const bool *is_reached = reach_from_step(search, function, load, is_settled);
    for (uint32_t i = 0; i < function->reached_count; i++) {
        const struct step *step = flow_step(search->flow, function->entry + i);
        if (!is_reached[i] || step->kind != STEP_RETURN)
            continue;
        const struct sources returned =
            sources_of(&search->finder, candidate->id, step->value, FOLLOW_AMOUNTS);
        if (has_step(&returned.steps, load))
            return true;
    }
    return false;
}

static bool always_uses_up(struct search *search, const struct candidate *candidate)
{
    const struct function *function = candidate->function;
    bool *is_settled = NEW(search->scratch, bool, function->step_count);
    for (uint32_t i = 0; i < function->reached_count; i++)
        is_settled[i] = settles(search, candidate, function->entry + i);
    const bool *is_unspent = reach_from_step(search, function, function->entry, candidate->uses_up);
    for (uint32_t i = 0; i < candidate->inputs.steps.count; i++) {
        const step_id load = candidate->inputs.steps.at[i];
        if (flow_step(search->flow, load)->kind == STEP_LOAD &&
            is_unspent[load - function->entry] &&
            returns_after(search, candidate, load, is_settled))
            return false;
    }
    return true;
}

/* Whether the memory is the candidate's own, or its cursor is set at most once from elsewhere. */
static bool has_own_memory(struct search *search, const struct candidate *candidate, uint32_t depth)
{
    uint32_t settings = 0;
    for (uint32_t i = 0; i < candidate->inputs.steps.count; i++) {
        const uint32_t slot = loaded_slot(search, candidate->inputs.steps.at[i]);
        if (slot == NONE)
            continue;
        FOR_ROW (at, &search->stores, slot) {
            const struct step *store = flow_step(search->flow, at);
            const struct sources stored =
                sources_of(&search->finder, store->function, store->value, FOLLOW_ADDRESS);
            for (uint32_t j = 0; j < stored.steps.count; j++)
                if (gives_block(search, stored.steps.at[j], depth))
                    return true;
        }
    }
    for (uint32_t i = 0; i < candidate->cursors.count; i++)
        FOR_ROW (at, &search->stores, candidate->cursors.at[i])
            if (flow_step(search->flow, at)->function != candidate->id)
                settings += MAX(
                    search->survey->functions[flow_step(search->flow, at)->function].call_count, 1);
    return candidate->result.has_variable || candidate->result.parameters || settings <= 1;
}

/* A function that stores its argument where an allocator finds its blocks gives a block back. */
static void find_deallocators(struct search *search, const struct candidate *candidate)
{
    for (uint32_t i = 0; i < candidate->result.steps.count; i++) {
        const uint32_t slot = loaded_slot(search, candidate->result.steps.at[i]);
        if (slot == NONE)
            continue;
        FOR_ROW (at, &search->stores, slot) {
            const struct step *store = flow_step(search->flow, at);
            if (store->function == candidate->id)
                continue;
            const uint64_t parameters =
                sources_of(&search->finder, store->function, store->value, FOLLOW_ADDRESS)
                    .parameters;
            uint32_t *given_back = &search->allocators[store->function].given_back;
            if (*given_back == NONE)
                search->allocators[store->function].receiver = candidate->id;
            *given_back =
                MIN(*given_back,
                    parameter_among(search->flow, &search->flow->functions.at[store->function],
                                    parameters, TYPE_POINTER));
        }
    }
}

static bool cuts_blocks(struct search *search, struct candidate *candidate, uint32_t depth)
{
    const struct function *function = candidate->function;
    struct allocator *allocator = &search->allocators[candidate->id];
    candidate->inputs =
        sources_of_result(&search->finder, candidate->id, FOLLOW_AMOUNTS | FOLLOW_LOADS);
    candidate->uses_up = NEW(search->scratch, bool, function->step_count);
    for (step_id at = function->entry; at < function->entry + function->reached_count; at++)
        if (flow_step(search->flow, at)->kind == STEP_STORE &&
            survey_register(search->survey, flow_step(search->flow, at)) == NO_VARIABLE)
            test_store(search, candidate, at);
        else if (flow_step(search->flow, at)->kind == STEP_CALL)
            test_call(search, candidate, at);
    if ((!candidate->cursors.count && !candidate->unlinks) || !always_uses_up(search, candidate))
        return false;
    allocator->refills = refills(search, candidate->id, MOST_REFILL_DEPTH, depth, true);
    if (!allocator->refills &&
        (candidate->size == NONE || !has_own_memory(search, candidate, depth)))
        return false;
    /* A stack of free blocks is a list too: its cursor leads to a pointer, not to the block. */
    allocator->kind =
        candidate->unlinks || (!candidate->result.is_moved && candidate->size == NONE &&
                               !loads_slot(search, &candidate->result, candidate->cursors.at[0]))
            ? RECYCLES
            : ADVANCES;
    allocator->size =
        candidate->size == NONE ? size_parameter(search->flow, function) : candidate->size;
    search->descends[candidate->id] = candidate->descends;
    for (uint32_t i = 0; i < candidate->cursors.count; i++) {
        function_id *leader = &search->leaders[candidate->cursors.at[i]];
        allocator->leader = *leader = *leader == NO_FUNCTION ? allocator->leader : *leader;
    }
    /* The push and the pop of a stack give the same bytes. */
    if (allocator->kind == ADVANCES && search->descends[allocator->leader] != candidate->descends)
        allocator->kind = search->allocators[allocator->leader].kind = NO_ALLOCATOR;
    if (allocator->kind == RECYCLES)
        find_deallocators(search, candidate);
    return true;
}

static void classify(struct search *search, function_id id, uint32_t depth)
{
    const struct flow *flow = search->flow;
    const struct function *function = &flow->functions.at[id];
    if (search->is_classified[id] || depth == MOST_DEPTH || id == flow->initializer)
        return;
    search->is_classified[id] = true;
    const struct type *result = flow_type(flow, flow_type(flow, function->type)->target);
    if (result->kind != TYPE_POINTER || !survey_has_body(search->survey, id))
        return;
    const bool is_untyped = result->target == flow->void_type,
               is_raw = type_is_bytes(flow_type(flow, result->target));
    if (function->reached_count > (is_raw ? MOST_ALLOCATOR_STEPS : MOST_CONSTRUCTOR_STEPS))
        return;
    struct allocator *allocator = &search->allocators[id];
    struct candidate candidate = {.id = id, .function = function, .size = NONE};
    candidate.result = sources_of_result(&search->finder, id, FOLLOW_ADDRESS);
    for (uint32_t i = 0; i < candidate.result.steps.count; i++)
        if (gives_block(search, candidate.result.steps.at[i], depth))
            PUSH(search->pool, allocator->returned, candidate.result.steps.at[i]);
    allocator->is_inner = candidate.result.is_moved;
    const bool is_fresh = allocator->returned.count == candidate.result.steps.count &&
                          !candidate.result.has_variable && allocator->returned.count > 0;
    if ((is_raw || returns_link(search, &candidate)) && !is_fresh &&
        cuts_blocks(search, &candidate, depth))
        return;
    if (is_raw && is_fresh && candidate.result.is_moved && !candidate.result.parameters) {
        allocator->kind = ADDS_HEADER;
        allocator->size = parameter_among(flow, function, UINT64_MAX, TYPE_INTEGER);
    } else if (allocator->returned.count > 0 &&
               (is_untyped || search->survey->functions[id].call_count <= MOST_CONSTRUCTOR_CALLS)) {
        allocator->kind =
            WRAPS; /* the blocks of a constructor that is called everywhere mix anyway */
    }
}

/* A function also supplies an allocator if it cuts up a new block and gives the pieces back. */
static void find_suppliers(struct search *search)
{
    const struct flow *flow = search->flow;
    for (step_id at = 0; at < flow->steps.count; at++) {
        const struct step *call = flow_step(flow, at);
        const struct function *caller = &flow->functions.at[call->function];
        const function_id callee = call->kind == STEP_CALL ? flow_callee(flow, call) : NO_FUNCTION;
        if (callee == NO_FUNCTION || search->allocators[callee].given_back == NONE ||
            at >= caller->entry + caller->reached_count)
            continue;
        const struct sources given = sources_of(
            &search->finder, call->function,
            flow_argument(flow, call, search->allocators[callee].given_back), FOLLOW_ADDRESS);
        for (uint32_t i = 0; given.is_moved && i < given.steps.count; i++)
            search->allocators[call->function].is_supplier |=
                gives_block(search, given.steps.at[i], 0);
    }
}

const struct allocator *allocators_find(struct survey *survey, struct pool *pool)
{
    const struct flow *flow = survey->flow;
    struct pool *scratch = pool_new(pool_task(pool));
    struct search search = {.survey = survey,
                            .flow = flow,
                            .pool = pool,
                            .scratch = scratch,
                            .finder = source_finder_new(survey, scratch),
                            .allocators = NEW(pool, struct allocator, flow->functions.count),
                            .is_classified = NEW(scratch, bool, flow->functions.count),
                            .descends = NEW(scratch, bool, flow->functions.count),
                            .leaders = new_nones(scratch, slot_count(flow))};
    pairs stores = {0};
    for (step_id at = 0; at < flow->steps.count; at++) {
        const struct step *step = flow_step(flow, at);
        const struct function *function = &flow->functions.at[step->function];
        if (step->kind == STEP_STORE && step->function != flow->initializer &&
            at < function->entry + function->reached_count &&
            survey_register(survey, step) == NO_VARIABLE && slot_of(&search, step->address) != NONE)
            PUSH(scratch, stores, (struct pair){slot_of(&search, step->address), at});
    }
    search.stores = rows_from(scratch, slot_count(flow), &stores, false);
    for (function_id id = 0; id < flow->functions.count; id++)
        search.allocators[id] = (struct allocator){.leader = id, .size = NONE, .given_back = NONE};
    for (function_id id = 0; id < flow->functions.count; id++)
        classify(&search, id, 0);
    find_suppliers(&search);
    pool_free(scratch);
    return search.allocators;
}
