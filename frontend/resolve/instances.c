/* Makes an instance of a function for each binding of its arguments, within a budget, and finds
 * what its temporaries point to under that binding. */
#include "frontend/resolve/resolver.h"

enum {
    MOST_BOUND_PARAMETERS = 16,
    SPARE_STEPS = 12000,
    MOST_THREADS_APART = 24, /* after which calls of a function that creates threads share them */
    PLAIN_FUNCTION_STEPS = 1000, /* that the instances of one function may add up to */
    LOCKING_FUNCTION_STEPS = 20000,
    WRAPPER_STEPS = 4000,   /* that those of a lock wrapper may, however little is to spare */
    MOST_PLAIN_TARGETS = 1, /* a larger set is not worth an instance, unless locks depend on it */
};

static bool effect_locks(const struct function_model *model)
{
    return model_has(model, EFFECT_LOCK) || model_has(model, EFFECT_UNLOCK) ||
           model_has(model, EFFECT_WAIT) || model_has(model, EFFECT_JOIN) ||
           model_has(model, EFFECT_SPAWN) || model_has(model, EFFECT_ONCE) ||
           model_has(model, EFFECT_LOCK_INIT) || model_has(model, EFFECT_BARRIER);
}

/* Whether a call locks, joins or creates through a pointer that may lead to several things. */
static bool is_ambiguous(struct resolver *resolver, const struct call *call)
{
    for (uint32_t i = 0; i < call->argument_count; i++)
        if (set_count(resolver->sets, value_set(&resolver->pointers, call->arguments[i])) > 1)
            return true;
    return false;
}

/* Marks the functions that pick a lock themselves, and only take it, release it or wait on it. */
static bool *find_wrappers(struct resolver *resolver)
{
    static const enum effect_kind KINDS[] = {EFFECT_LOCK, EFFECT_UNLOCK, EFFECT_WAIT};
    const struct pointers *pointers = &resolver->pointers;
    const uint32_t count = resolver->flow->functions.count;
    uint8_t *kinds = NEW(resolver->pool, uint8_t, count);
    bool *wraps = NEW(resolver->pool, bool, count);
    for (uint32_t i = 0; i < pointers->call_graph.count; i++) {
        const struct pair call = pointers->call_graph.at[i];
        for (uint32_t k = 0; resolver->picks_locks[call.from] && k < LENGTH(KINDS); k++)
            kinds[call.from] |=
                (uint8_t)(model_has(survey_model(&resolver->survey, call.to), KINDS[k]) << k);
    }
    for (function_id id = 0; id < count; id++)
        wraps[id] = __builtin_popcount(kinds[id]) == 1;
    return wraps;
}

void instances_init(struct resolver *resolver)
{
    const struct flow *flow = resolver->flow;
    const struct pointers *pointers = &resolver->pointers;
    const uint32_t count = flow->functions.count;
    const struct rows callers = rows_from(resolver->pool, count, &pointers->call_graph, true);
    uint64_t steps = 0;
    resolver->locks = NEW(resolver->pool, bool, count);
    resolver->picks_locks = NEW(resolver->pool, bool, count);
    resolver->spawns = NEW(resolver->pool, bool, count);
    resolver->instance_counts = NEW(resolver->pool, uint32_t, count);
    for (function_id id = 0; id < count; id++) {
        const struct function_model *effects =
            row_size(&callers, id) ? survey_model(&resolver->survey, id) : NULL;
        resolver->locks[id] = effect_locks(effects);
        resolver->spawns[id] = model_has(effects, EFFECT_SPAWN);
        steps += pointers->plain_copies[id] == NO_COPY ? 0 : flow->functions.at[id].reached_count;
    }
    for (uint32_t i = 0; i < pointers->calls.count; i++) {
        const struct call *call = &pointers->calls.at[i];
        const function_id callee = flow_callee(flow, flow_step(flow, call->step));
        if (callee != NO_FUNCTION && resolver->locks[callee] &&
            survey_model(&resolver->survey, callee) && is_ambiguous(resolver, call))
            resolver->picks_locks[pointers->copies.at[call->copy].function] = true;
    }
    resolver->wraps_lock = find_wrappers(resolver);
    graph_spread(resolver->pool, &callers, resolver->locks);
    graph_spread(resolver->pool, &callers, resolver->picks_locks);
    graph_spread(resolver->pool, &callers, resolver->spawns);
    resolver->spare_steps[false] = steps / 4 + SPARE_STEPS;
    resolver->spare_steps[true] = steps + SPARE_STEPS;
    resolver->spare_copy_steps = 2 * (steps + SPARE_STEPS);
}

static instance_id add_instance(struct resolver *resolver, function_id function,
                                struct origin origin)
{
    PUSH(resolver->pool, resolver->origins, origin);
    return PUSH(resolver->program->pool, resolver->program->instances,
                (struct instance){
                    .function = function, .entry = NO_OP, .exit = NO_OP, .runner = NO_THREAD});
}

instance_id instance_made_up(struct resolver *resolver)
{
    const instance_id id = add_instance(resolver, NO_FUNCTION, (struct origin){NULL, NO_OP});
    resolver->program->instances.at[id].entry =
        resolved_add_op(resolver->program, id, NO_STEP, DO_NOTHING);
    resolver->program->instances.at[id].exit =
        resolved_add_op(resolver->program, id, NO_STEP, DO_NOTHING);
    return id;
}

/* The variable that a parameter is stored in, which a function's first stores name. */
static const struct variable_facts *parameter_facts(const struct resolver *resolver,
                                                    const struct function *function, uint32_t index)
{
    const struct flow *flow = resolver->flow;
    const uint32_t count = MIN(function->reached_count, 2 * function->parameter_count + 2);
    for (step_id id = function->entry; id < function->entry + count; id++) {
        const struct step *step = flow_step(flow, id);
        if (step->kind != STEP_STORE || survey_register(&resolver->survey, step) == NO_VARIABLE)
            continue;
        const struct expr *value = flow_expr(flow, flow_strip_casts(flow, step->value));
        if (value->kind == EXPR_TEMP && value->temp == function->first_temp + index)
            return &resolver->survey.variables[survey_register(&resolver->survey, step)];
    }
    return NULL;
}

bool is_never_null(const struct lowering *lowering, expr_id value)
{
    const struct flow *flow = lowering->resolver->flow;
    const expr_id origin = survey_origin(&lowering->resolver->survey, value);
    const struct expr *expr = flow_expr(flow, origin);
    if (flow_type(flow, flow_expr(flow, value)->type)->kind != TYPE_POINTER)
        return false;
    if (survey_root(flow, origin) != NO_VARIABLE)
        return flow->variables.at[survey_root(flow, origin)].is_defined;
    const uint32_t index = expr->kind == EXPR_TEMP ? expr->temp - lowering->frame.first_temp : NONE;
    return index < lowering->key->count && lowering->key->parameters[index].kind == BOUND_TO_SET &&
           lowering->key->parameters[index].constant;
}

static bool is_one_handle(const struct resolver *resolver, set_id locations)
{
    const location_id only = set_only(resolver->sets, locations);
    return only != NO_LOCATION && location_base(resolver->program, only)->kind == BASE_HANDLE;
}

static struct binding bind(struct resolver *resolver, const struct lowering *caller,
                           const struct call *call, copy_id id, uint32_t index)
{
    struct pointers *pointers = &resolver->pointers;
    const struct copy *copy = &pointers->copies.at[id];
    const struct function *function = &resolver->flow->functions.at[copy->function];
    const type_id type = resolver->flow->temps.at[function->first_temp + index].type;
    const bool locks = resolver->locks[copy->function];
    struct binding binding = {BOUND_TO_ALL, EMPTY, 0};
    if (index >= call->argument_count)
        return binding;
    if (flow_type(resolver->flow, type)->kind == TYPE_INTEGER && !call->is_callback) {
        const struct variable_facts *facts = parameter_facts(resolver, function, index);
        const expr_id argument =
            flow_argument(resolver->flow, flow_step(resolver->flow, call->step), index);
        const bool is_wrapper = /* whose sizes may be passed to memset */
            copy->call != NO_STEP && allocator_wraps(&pointers->memory.allocators[copy->function]);
        if (facts && facts->store_count == 1 &&
            (facts->is_index || is_wrapper || (facts->is_tested && locks)) &&
            survey_constant(&resolver->survey, &caller->frame.parameters, argument,
                            &binding.constant))
            return (struct binding){
                BOUND_TO_CONSTANT, EMPTY,
                constant_convert(flow_type(resolver->flow, type), binding.constant)};
        binding.constant = 0;
    }
    if (flow_type(resolver->flow, type)->kind != TYPE_POINTER &&
        !(locks && is_one_handle(resolver, value_set(pointers, call->arguments[index]))))
        return binding;
    /* Literals are never accessed as objects, so they need tell no instances apart. */
    const set_id strings = set_of(resolver->sets, pointers->strings);
    const set_id all = set_minus(resolver->sets, value_set(pointers, copy->temps[index]), strings);
    const set_id set =
        set_intersect(resolver->sets, all,
                      value_set(pointers, call_argument(pointers, call, copy->function, index)));
    const uint32_t count = set_count(resolver->sets, set);
    const struct variable_facts *facts =
        locks && !call->is_callback ? parameter_facts(resolver, function, index) : NULL;
    if (facts && facts->is_tested && facts->store_count == 1) { /* as in `if (lock) take(lock)` */
        const expr_id argument =
            flow_argument(resolver->flow, flow_step(resolver->flow, call->step), index);
        if (is_never_null(caller, argument))
            return (struct binding){BOUND_TO_SET, set, 1};
        int64_t constant;
        if (survey_constant(&resolver->survey, &caller->frame.parameters, argument, &constant) &&
            constant == 0)
            return (struct binding){BOUND_TO_CONSTANT, EMPTY, 0};
    }
    if (set != all && (resolver->picks_locks[copy->function] || count <= MOST_PLAIN_TARGETS ||
                       4 * count <= set_count(resolver->sets, all)))
        binding = (struct binding){BOUND_TO_SET, set, 0};
    return binding;
}

/* Whether a function lies on the way by which a call was first reached. */
static bool is_active(const struct resolver *resolver, op_id call, function_id function)
{
    for (; call != NO_OP; call = resolver->origins.at[op_at(resolver, call)->instance].first_call)
        if (resolver->program->instances.at[op_at(resolver, call)->instance].function == function)
            return true;
    return false;
}

/* Charges a further instance to the budgets. The first of each copy is free. */
static bool afford(struct resolver *resolver, copy_id copy)
{
    const function_id id = resolver->pointers.copies.at[copy].function;
    const uint32_t steps = resolver->flow->functions.at[id].reached_count;
    const bool locks = resolver->picks_locks[id] || resolver->spawns[id];
    const bool is_copy = resolver->pointers.copies.at[copy].call != NO_STEP;
    uint64_t *spare = is_copy ? &resolver->spare_copy_steps : &resolver->spare_steps[locks];
    if (!set_has(resolver->sets, resolver->instantiated, copy))
        return true;
    if (resolver->wraps_lock[id] && !is_copy &&
        (uint64_t)resolver->instance_counts[id] * steps <= WRAPPER_STEPS)
        return true;
    if (*spare < steps || (!is_copy && (uint64_t)resolver->instance_counts[id] * steps >
                                           (locks ? LOCKING_FUNCTION_STEPS : PLAIN_FUNCTION_STEPS)))
        return false;
    *spare -= steps;
    return true;
}

static instance_id instance_with(struct resolver *resolver, struct instance_key *key, op_id call)
{
    const size_t size = sizeof *key + key->count * sizeof *key->parameters;
    const function_id function = resolver->pointers.copies.at[key->copy].function;
    uint32_t number = intern_find(&resolver->keys, key, size);
    if (number != NONE)
        return map_get(&resolver->instance_of_key, number);
    if ((key->count > 0 || key->site != NO_OP) && !afford(resolver, key->copy))
        return instance_with(resolver, &(struct instance_key){key->copy, NO_OP, key->is_tested, 0},
                             call);
    number = intern(resolver->pool, &resolver->keys, key, size);
    const instance_id id = add_instance(
        resolver, function, (struct origin){interned_bytes(&resolver->keys, number), call});
    map_put(resolver->pool, &resolver->instance_of_key, number, id);
    resolver->instance_counts[function]++;
    resolver->instantiated = set_add(resolver->sets, resolver->instantiated, key->copy);
    PUSH(resolver->pool, resolver->unlowered, id);
    return id;
}

instance_id instance_for(struct resolver *resolver, const struct lowering *caller,
                         function_id function, const struct call *call, op_id site)
{
    union {
        struct instance_key key;
        char room[sizeof(struct instance_key) + MOST_BOUND_PARAMETERS * sizeof(struct binding)];
    } draft;
    struct instance_key *key = &draft.key;
    const step_id step = call->is_callback ? NO_STEP : call->step;
    const uint32_t parameters =
        MIN(resolver->flow->functions.at[function].parameter_count, MOST_BOUND_PARAMETERS);
    key->copy = pointers_callee(&resolver->pointers, call->copy, step, function);
    key->site = resolver->spawns[function] &&
                        resolver->program->threads.count < MOST_THREADS_APART &&
                        !is_active(resolver, site, function)
                    ? site
                    : NO_OP;
    key->is_tested = step != NO_STEP && resolver->locks[function] &&
                     resolver->survey.functions[function].returns_call && result_is_tested(caller);
    key->count = 0;
    for (uint32_t i = 0; i < parameters; i++) {
        key->parameters[i] = bind(resolver, caller, call, key->copy, i);
        key->count = key->parameters[i].kind == BOUND_TO_ALL ? key->count : i + 1;
    }
    return instance_with(resolver, key, site);
}

instance_id instance_unbound(struct resolver *resolver, function_id function)
{
    return instance_for(resolver, NULL, function,
                        &(struct call){NO_COPY, NO_STEP, NULL, 0, NO_CELL, true, EMPTY, EMPTY},
                        NO_OP);
}

instance_id instance_for_outside(struct resolver *resolver, function_id function)
{
    const uint32_t count = resolver->flow->functions.at[function].parameter_count;
    struct value *arguments = NEW(resolver->pool, struct value, count);
    for (uint32_t i = 0; i < count; i++)
        arguments[i] = outside_parameter(&resolver->pointers, function, i);
    return instance_for(
        resolver, NULL, function,
        &(struct call){NO_COPY, NO_STEP, arguments, count, NO_CELL, true, EMPTY, EMPTY}, NO_OP);
}

bool result_is_tested(const struct lowering *lowering)
{
    const uint8_t facts = lowering->resolver->survey.steps[lowering->step];
    return facts & RESULT_TESTED || (facts & RESULT_RETURNED && lowering->key->is_tested);
}

static bool bound_constant(const struct known_parameters *self, temp_id parameter, int64_t *value)
{
    const struct lowering *lowering = (const struct lowering *)self;
    const uint32_t index = parameter - lowering->frame.first_temp;
    if (index >= lowering->key->count || lowering->key->parameters[index].kind != BOUND_TO_CONSTANT)
        return false;
    *value = lowering->key->parameters[index].constant;
    return true;
}

static bool grow(struct pointers *pointers, struct value *value, struct value more)
{
    const set_id before = value->set;
    value->set = set_union(pointers->sets, before, value_set(pointers, more));
    return value->set != before;
}

static bool grow_phis(struct lowering *lowering, function_id id, struct value *phis)
{
    struct pointers *pointers = &lowering->resolver->pointers;
    const struct ssa_function *function = &pointers->survey->ssa->functions[id];
    bool has_grown = false;
    for (phi_id phi = 0; phi < function->phi_count; phi++) {
        for (uint32_t i = 0; i < function->phis[phi].operand_count; i++) {
            const struct ssa_definition operand = function->phis[phi].operands[i];
            has_grown |= grow(pointers, &phis[phi],
                              operand.store == NO_STEP
                                  ? phis[operand.phi]
                                  : value_of(pointers, &lowering->frame,
                                             flow_step(pointers->flow, operand.store)->value));
        }
    }
    return has_grown;
}

static void evaluate_steps(struct lowering *lowering, const struct function *function,
                           const struct value *phis)
{
    struct pointers *pointers = &lowering->resolver->pointers;
    const struct frame *frame = &lowering->frame;
    const struct value *general = pointers->copies.at[frame->copy].temps;
    for (step_id id = function->entry; id < function->entry + function->reached_count; id++) {
        const struct step *step = flow_step(pointers->flow, id);
        if (step->result == NO_TEMP ||
            !carries_pointers(pointers, pointers->flow->temps.at[step->result].type))
            continue;
        const phi_id phi = survey_register(pointers->survey, step) == NO_VARIABLE
                               ? NO_PHI
                               : ssa_loaded_phi(pointers->survey->ssa, step);
        grow(pointers, &frame->temps[step->result - frame->first_temp],
             step->kind == STEP_ASSIGN ? value_of(pointers, frame, step->value)
             : step->kind != STEP_LOAD ? general[step->result - frame->first_temp]
             : phi != NO_PHI           ? phis[phi]
                                       : value_loaded(pointers, frame, step));
    }
}

void instance_evaluate(struct lowering *lowering, struct pool *pool)
{
    struct pointers *pointers = &lowering->resolver->pointers;
    const struct instance_key *key = lowering->key;
    const struct copy copy = pointers->copies.at[key->copy];
    const struct function *function = &pointers->flow->functions.at[copy.function];
    const uint32_t phi_count = pointers->survey->ssa->functions[copy.function].phi_count;
    lowering->frame = (struct frame){{bound_constant}, key->copy, function->first_temp, copy.temps};
    if (key->count == 0)
        return;
    struct value *temps = lowering->frame.temps = NEW(pool, struct value, function->temp_count);
    struct value *phis = NEW(pool, struct value, phi_count);
    for (uint32_t i = 0; i < function->temp_count; i++)
        temps[i] =
            known_value(i < function->parameter_count ? value_set(pointers, copy.temps[i]) : EMPTY);
    for (uint32_t i = 0; i < key->count; i++)
        if (key->parameters[i].kind != BOUND_TO_ALL)
            temps[i].set = key->parameters[i].set;
    for (phi_id phi = 0; phi < phi_count; phi++)
        phis[phi] = NO_VALUE;
    while (evaluate_steps(lowering, function, phis), grow_phis(lowering, copy.function, phis))
        task_tick(pool_task(pool));
}
