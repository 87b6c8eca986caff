/* Lowers the steps of an instance to operations. */
#include "frontend/resolve/resolver.h"

#include <string.h>

struct lowering lowering_at(struct resolver *resolver, instance_id instance, op_id cursor)
{
    return (struct lowering){
        .resolver = resolver, .instance = instance, .step = NO_STEP, .cursor = cursor};
}

void emit_edge(struct resolver *resolver, op_id from, op_id to)
{
    if (from != NO_OP && to != NO_OP)
        PUSH(resolver->program->pool, resolver->program->edges, (struct pair){from, to});
}

op_id emit_op(struct lowering *lowering, enum action action)
{
    struct resolver *resolver = lowering->resolver;
    const op_id op = resolved_add_op(resolver->program, lowering->instance, lowering->step, action);
    emit_edge(resolver, lowering->cursor, op);
    if (lowering->step != NO_STEP && (action == DO_CALL || action == DO_THROW))
        PUSH(resolver->pool, lowering->unwinders, op);
    return lowering->cursor = op;
}

op_id emit_call_op(struct lowering *lowering, instance_id callee, uint32_t flags)
{
    const op_id op = emit_op(lowering, DO_CALL);
    op_at(lowering->resolver, op)->target = callee;
    op_at(lowering->resolver, op)->flags = flags;
    return op;
}

void emit_meeting(struct lowering *lowering, op_id other)
{
    if (other != NO_OP && lowering->cursor != NO_OP)
        emit_edge(lowering->resolver, other, emit_op(lowering, DO_NOTHING));
    else if (other != NO_OP)
        lowering->cursor = other;
}

static op_id emit_numbered(struct lowering *lowering, enum action action, uint32_t access,
                           uint32_t flags, uint32_t site)
{
    struct resolver *resolver = lowering->resolver;
    const op_id id = emit_op(lowering, action);
    struct op *op = op_at(resolver, id);
    op->flags = flags;
    op->site = site;
    op->where = ((const struct access *)interned_bytes(&resolver->accesses, access))->where;
    PUSH(resolver->pool, resolver->accessors, (struct pair){id, access});
    return id;
}

op_id emit_access(struct lowering *lowering, enum action action, struct access access,
                  uint32_t flags, uint64_t part)
{
    struct resolver *resolver = lowering->resolver;
    const uint64_t key[] = {pair_key(flow_written_step(resolver->flow, lowering->step), action),
                            part};
    access.flags |= action == DO_WRITE ? ACCESS_WRITES : 0U;
    return emit_numbered(lowering, action,
                         intern(resolver->pool, &resolver->accesses, &access, sizeof access), flags,
                         resolver->flow->steps.count +
                             intern(resolver->pool, &resolver->site_keys, key, sizeof key));
}

/* What stands for every object of an address's type. */
static set_id every_object(struct resolver *resolver, expr_id id)
{
    struct pointers *pointers = &resolver->pointers;
    const struct expr *address = flow_expr(resolver->flow, id);
    if (address->kind == EXPR_FIELD)
        return value_move(pointers, known_value(every_object(resolver, address->left)),
                          (struct move){MOVE_FIELD, address->field, 0})
            .set;
    if (address->kind == EXPR_DECAY ||
        (address->kind == EXPR_INDEX &&
         flow_expr(resolver->flow, address->left)->kind == EXPR_DECAY))
        return value_move(pointers, known_value(every_object(resolver, address->left)),
                          (struct move){MOVE_WITHIN, 0, 0})
            .set;
    const location_id bytes = pointers->libraries.at[NOBODY].bytes;
    const type_id type = type_element(resolver->flow, flow_pointee(resolver->flow, id));
    return set_of(resolver->sets, type_is_bytes(flow_type(resolver->flow, type))
                                      ? bytes
                                      : location_view(&pointers->memory, bytes, type));
}

/* An address may have no target here and still have one in another context. */
static set_id targets_of(struct lowering *lowering, const struct step *step, const char **doubt)
{
    struct resolver *resolver = lowering->resolver;
    struct pointers *pointers = &resolver->pointers;
    const set_id where = value_set(pointers, value_of(pointers, &lowering->frame, step->address));
    const enum aim aim = where ? AIM_KNOWN : address_aim(pointers, step->function, step->address);
    if (aim == AIM_NULL)
        *doubt = "nothing but a null pointer gets here, so this access is left out";
    if (aim != AIM_LOST)
        return where;
    *doubt =
        "no target is known for this pointer, so it is taken to lead to any object of its type";
    return every_object(resolver, step->address);
}

static uint32_t step_access(struct lowering *lowering, const struct step *step, const char **doubt)
{
    struct resolver *resolver = lowering->resolver;
    const struct expr *address = flow_expr(resolver->flow, step->address);
    const type_id type = flow_pointee(resolver->flow, step->address);
    struct access access = {flow_type(resolver->flow, type)->size,
                            targets_of(lowering, step, doubt), 0};
    if (address->kind == EXPR_FIELD && resolver->flow->fields.at[address->field].bit_width)
        access.extent = EXTENT_BIT_FIELD;
    if (address->kind == EXPR_VARIABLE &&
        (step->kind == STEP_DECLARE ||
         type == resolver->flow->variables.at[address->variable].type))
        access.extent = EXTENT_BASE;
    if (survey_register(&resolver->survey, step) == NO_VARIABLE)
        access.flags = step->kind == STEP_DECLARE ? ACCESS_DECLARES
                       : step->kind == STEP_STORE ? ACCESS_WRITES
                                                  : 0;
    if (flow_type(resolver->flow, type)->kind == TYPE_POINTER && address->kind != EXPR_VARIABLE)
        access.flags |= ACCESS_POINTER;
    return intern(resolver->pool, &resolver->accesses, &access, sizeof access);
}

static void lower_access(struct lowering *lowering, const struct step *step, enum action action)
{
    struct resolver *resolver = lowering->resolver;
    const variable_id variable = survey_register(&resolver->survey, step);
    uint32_t access = variable == NO_VARIABLE ? NONE : resolver->variable_access[variable];
    const char *doubt = NULL;
    if (access == NONE)
        access = step_access(lowering, step, &doubt);
    if (variable != NO_VARIABLE)
        resolver->variable_access[variable] = access;
    else if (action == DO_WRITE)
        note_lock_initializer(resolver, &lowering->frame, step);
    const uint32_t flags =
        (step->flags & STEP_PARTIAL ? 0U : IS_SURE) | (step->flags & STEP_ATOMIC ? IS_ATOMIC : 0U) |
        (step->flags & STEP_IMPLICIT ? IS_IMPLICIT : 0U) |
        (survey_root(resolver->flow, step->address) == NO_VARIABLE ? IS_INDIRECT : 0U);
    op_at(resolver, emit_numbered(lowering, action, access, flags,
                                  flow_written_step(resolver->flow, lowering->step)))
        ->address = step->address;
    if (doubt)
        resolved_doubt(resolver->program, APPROXIMATE_POINTER, lowering->cursor, doubt);
}

/* To put a block on an allocator's free list is to free it. */
static void emit_give_back(struct lowering *lowering, function_id function)
{
    struct pointers *pointers = &lowering->resolver->pointers;
    const uint32_t parameter = pointers->memory.allocators[function].given_back;
    const set_id blocks =
        parameter == NONE ? EMPTY : value_set(pointers, lowering->frame.temps[parameter]);
    if (blocks)
        emit_access(
            lowering, DO_WRITE,
            (struct access){EXTENT_BASE, blocks, ACCESS_WHOLE | ACCESS_FREES | ACCESS_GIVES_BACK},
            IS_FREE | IS_IMPLICIT, 0);
}

void lower_step(struct lowering *lowering, const struct step *step)
{
    static const enum action ACTIONS[] = {
        [STEP_SKIP] = DO_NOTHING,   [STEP_POINT] = DO_POINT,    [STEP_DECLARE] = DO_DECLARE,
        [STEP_ASSIGN] = DO_NOTHING, [STEP_LOAD] = DO_READ,      [STEP_STORE] = DO_WRITE,
        [STEP_GUARD] = DO_GUARD,    [STEP_VA_ARG] = DO_NOTHING, [STEP_RETURN] = DO_RETURN};
    if (step->kind == STEP_CALL)
        lower_call_step(lowering);
    else if (step->kind == STEP_LOAD || step->kind == STEP_STORE || step->kind == STEP_DECLARE)
        lower_access(lowering, step, ACTIONS[step->kind]);
    else
        emit_op(lowering, ACTIONS[step->kind]);
}

/* Whether a condition has one outcome in this instance. */
static bool is_decided(const struct lowering *lowering, expr_id condition, bool *is_true)
{
    const struct survey *survey = &lowering->resolver->survey;
    const struct expr *expr = flow_expr(survey->flow, condition);
    int64_t value;
    if (survey_constant(survey, &lowering->frame.parameters, condition, &value)) {
        *is_true = value != 0;
        return true;
    }
    const bool compares_with_null =
        (expr->kind == EXPR_UNARY && expr->op == OP_NOT) ||
        (expr->kind == EXPR_BINARY && (expr->op == OP_EQUAL || expr->op == OP_NOT_EQUAL) &&
         survey_constant(survey, NULL, expr->right, &value) && value == 0);
    *is_true = !compares_with_null || expr->op == OP_NOT_EQUAL;
    return lowering->key->count > 0 &&
           is_never_null(lowering, compares_with_null ? expr->left : condition);
}

static bool is_blocked(const struct lowering *lowering, const struct step *step)
{
    bool is_true;
    return step->kind == STEP_GUARD && is_decided(lowering, step->value, &is_true) &&
           is_true == ((step->flags & STEP_NEGATED) != 0);
}

/* Marks the steps that no constant condition rules out. */
static bool *find_reached(const struct lowering *lowering, const struct function *function,
                          struct pool *pool)
{
    const struct flow *flow = lowering->resolver->flow;
    bool *is_reached = NEW(pool, bool, function->step_count);
    step_id *stack = NEW(pool, step_id, function->step_count);
    uint32_t depth = 0;
    stack[depth++] = function->entry;
    is_reached[0] = true;
    while (depth > 0) {
        const struct step *step = flow_step(flow, stack[--depth]);
        for (uint32_t i = 0; i < step->successor_count; i++) {
            const step_id next = flow_successor(flow, step, i);
            if (!is_reached[next - function->entry] &&
                !is_blocked(lowering, flow_step(flow, next))) {
                is_reached[next - function->entry] = true;
                stack[depth++] = next;
            }
        }
    }
    return is_reached;
}

/* glibc's pthread_cleanup_push and pop bracket their region with these calls. */
static int cleanup_change(const struct flow *flow, const struct step *step)
{
    static const char OPENS[] = "__pthread_register_cancel",
                      CLOSES[] = "__pthread_unregister_cancel";
    const function_id callee = step->kind == STEP_CALL ? flow_callee(flow, step) : NO_FUNCTION;
    if (callee == NO_FUNCTION || step->argument_count == 0)
        return 0;
    const char *name = flow->functions.at[callee].name;
    return !strncmp(name, OPENS, sizeof OPENS - 1)     ? 1
           : !strncmp(name, CLOSES, sizeof CLOSES - 1) ? -1
                                                       : 0;
}

static op_id catch_for(const struct lowering *lowering, step_id opening)
{
    const struct flow *flow = lowering->resolver->flow;
    const variable_id buffer =
        survey_root(flow, flow_strip_casts(flow, flow_argument(flow, flow_step(flow, opening), 0)));
    for (uint32_t i = 0; buffer != NO_VARIABLE && i < lowering->catches.count; i++)
        if (lowering->catches.at[i].to == buffer)
            return lowering->catches.at[i].from;
    return NO_OP;
}

/* A thread that is ending lands in the innermost clean-up region; a longjmp, at any setjmp. */
static void link_catches(struct lowering *lowering, const struct function *function,
                         struct pool *pool)
{
    struct resolver *resolver = lowering->resolver;
    step_id *region = new_nones(pool, function->step_count); /* the step that opened it */
    for (uint32_t i = 0; i < function->reached_count; i++) {
        const struct step *step = flow_step(resolver->flow, function->entry + i);
        const int change = cleanup_change(resolver->flow, step);
        step_id after = region[i];
        if (change > 0 && catch_for(lowering, function->entry + i) != NO_OP) {
            after = function->entry + i;
            op_at(resolver, catch_for(lowering, after))->target = UNWIND_THREAD;
        } else if (change < 0 && after != NO_STEP) {
            after = region[after - function->entry];
        }
        for (uint32_t j = 0; j < step->successor_count; j++)
            if (flow_successor(resolver->flow, step, j) > function->entry + i)
                region[flow_successor(resolver->flow, step, j) - function->entry] = after;
    }
    for (uint32_t i = 0; i < lowering->unwinders.count; i++) {
        const op_id from = lowering->unwinders.at[i];
        const step_id opening = region[op_at(resolver, from)->step - function->entry];
        if (opening != NO_STEP)
            emit_edge(resolver, from, catch_for(lowering, opening));
        for (uint32_t j = 0; j < lowering->catches.count; j++)
            if (op_at(resolver, lowering->catches.at[j].from)->target == UNWIND_JUMP)
                emit_edge(resolver, from, lowering->catches.at[j].from);
    }
}

/* Each cycle has an edge that leads back, and lies within the span of such edges. */
static void mark_repeated(struct resolver *resolver, op_id first_op, uint32_t first_edge,
                          struct pool *pool)
{
    const struct resolved *program = resolver->program;
    const instance_id instance = program->ops.at[first_op].instance;
    const uint32_t count = program->ops.count - first_op;
    int32_t *change = NEW(pool, int32_t, (size_t)count + 1), depth = 0;
    for (uint32_t i = first_edge; i < program->edges.count; i++) {
        const struct pair edge = program->edges.at[i];
        const struct op *to = &program->ops.at[edge.to];
        if (edge.to <= edge.from && to->instance == instance &&
            !(to->action == DO_CATCH && to->target == UNWIND_THREAD)) {
            change[edge.to - first_op]++;
            change[edge.from - first_op + 1]--;
        }
    }
    for (uint32_t i = 0; i < count; i++)
        if ((depth += change[i]) > 0 && program->ops.at[first_op + i].instance == instance)
            program->ops.at[first_op + i].flags |= IS_REPEATED;
}

static void link_steps(const struct lowering *lowering, const struct function *function)
{
    const struct flow *flow = lowering->resolver->flow;
    for (uint32_t i = 0; i < function->reached_count; i++) {
        const struct step *step = flow_step(flow, function->entry + i);
        for (uint32_t j = 0; lowering->last[i] != NO_OP && j < step->successor_count; j++)
            emit_edge(lowering->resolver, lowering->last[i],
                      lowering->first[flow_successor(flow, step, j) - function->entry]);
    }
    for (uint32_t i = 0; i < lowering->landings.count; i++)
        emit_edge(lowering->resolver, lowering->landings.at[i].from,
                  lowering->first[lowering->landings.at[i].to - function->entry]);
}

void lower_instance(struct resolver *resolver, instance_id id)
{
    struct resolved *program = resolver->program;
    struct pool *pool = pool_new(pool_task(resolver->pool));
    const struct function *function =
        &resolver->flow->functions.at[program->instances.at[id].function];
    const uint32_t first_edge = program->edges.count, creates = resolver->creates.count,
                   joins = resolver->joins.count;
    struct lowering lowering = lowering_at(resolver, id, NO_OP);
    lowering.key = resolver->origins.at[id].key;
    lowering.entry = function->entry;
    lowering.first = new_nones(pool, function->step_count);
    lowering.last = new_nones(pool, function->step_count);
    instance_evaluate(&lowering, pool);
    bool *is_reached = find_reached(&lowering, function, pool);
    is_reached[function->exit - function->entry] = true;
    for (uint32_t i = 0; i < function->step_count; i++) {
        if (!is_reached[i])
            continue;
        lowering.step = function->entry + i;
        lowering.cursor = NO_OP;
        lowering.first[i] = program->ops.count;
        lower_step(&lowering, flow_step(resolver->flow, lowering.step));
        if (i == 0)
            emit_give_back(&lowering, program->instances.at[id].function);
        emit_interrupts(&lowering);
        lowering.last[i] = lowering.cursor;
    }
    program->instances.at[id].entry = lowering.first[0];
    program->instances.at[id].exit = lowering.first[function->exit - function->entry];
    find_join_loops(&lowering, creates, joins);
    link_steps(&lowering, function);
    if (lowering.catches.count > 0)
        link_catches(&lowering, function, pool);
    mark_repeated(resolver, lowering.first[0], first_edge, pool);
    DROP(resolver->pool, lowering.unwinders);
    DROP(resolver->pool, lowering.catches);
    DROP(resolver->pool, lowering.landings);
    pool_free(pool);
}
