/* Lowers the effects of a modelled call on memory. */
#include "frontend/resolve/resolver.h"

#include <string.h>

set_id term_locations(struct lowering *lowering, const struct invocation *invocation,
                      struct term term)
{
    struct pointers *pointers = &lowering->resolver->pointers;
    return value_set(pointers, term_address(pointers, invocation, term));
}

static op_id emit_through(struct lowering *lowering, enum action action, struct access access,
                          uint32_t flags, uint64_t part, expr_id address)
{
    struct resolver *resolver = lowering->resolver;
    if (!access.where || set_only(resolver->sets, access.where) == resolver->pointers.strings)
        return NO_OP;
    const op_id op = emit_access(lowering, action, access, flags | IS_IMPLICIT, part);
    op_at(resolver, op)->address = address;
    return op;
}

/* Starts a thread that makes the one access. */
static void emit_later(struct lowering *lowering, enum action action, struct access access,
                       uint32_t flags, uint64_t part)
{
    struct resolver *resolver = lowering->resolver;
    if (!access.where)
        return;
    const instance_id routine = instance_made_up(resolver);
    struct lowering body =
        lowering_at(resolver, routine, resolver->program->instances.at[routine].entry);
    body.step = lowering->step;
    emit_through(&body, action, access, flags, part, NO_EXPR);
    emit_edge(resolver, body.cursor, resolver->program->instances.at[routine].exit);
    const op_id create = emit_op(lowering, DO_CREATE);
    const thread_id thread = add_thread(resolver, "transfer", create, routine);
    op_at(resolver, create)->target = thread;
    op_at(resolver, create)->flags = IS_CALLBACK;
}

static void lower_plain(struct lowering *lowering, const struct invocation *invocation,
                        const struct effect *effect, uint64_t part)
{
    struct pointers *pointers = &lowering->resolver->pointers;
    const expr_id instead = term_expr(pointers, invocation, effect->second);
    if (instead != NO_EXPR && is_never_null(lowering, instead))
        return;
    struct access access = {effect_extent(pointers, invocation, effect),
                            term_locations(lowering, invocation, effect->first), 0};
    uint32_t flags = (effect->flags & EFFECT_ATOMIC ? IS_ATOMIC : 0U) |
                     (effect->kind == EFFECT_FILL ? IS_SURE : 0U) |
                     (effect->first.kind == TERM_NEW && effect->first.loads == 0 ? IS_NEW : 0U);
    if (effect->kind == EFFECT_FREE) {
        access = (struct access){EXTENT_BASE, access.where, ACCESS_WHOLE | ACCESS_FREES};
        flags = IS_FREE;
        if (pointers->memory.allocators[pointers->copies.at[lowering->frame.copy].function]
                .given_back != NONE)
            access.flags |= ACCESS_OF_HOST;
    }
    const enum action action = effect->kind == EFFECT_READ ? DO_READ : DO_WRITE;
    if (effect->flags & EFFECT_LATER)
        emit_later(lowering, action, access, flags, part);
    else
        emit_through(lowering, action, access, flags, part,
                     term_expr(pointers, invocation, effect->first));
}

enum listed { ALL_LISTED, LISTED_TEXT, LISTED_COUNTS };

static bool is_listed(const struct memory *memory, location_id argument, enum listed wanted)
{
    const struct type *type = location_type(memory, argument);
    if (wanted == LISTED_COUNTS)
        return type->kind == TYPE_INTEGER || type->kind == TYPE_VOID;
    const bool may_be_wide = type->kind == TYPE_INTEGER && type->size <= sizeof(int32_t) &&
                             location_is_element(location_at(memory, argument));
    return type->kind == TYPE_VOID || type->kind == TYPE_ARRAY || type_is_character(type) ||
           may_be_wide;
}

/* The arguments behind a va_list, if these locations are of one; a format goes no deeper. */
static set_id listed_arguments(struct resolver *resolver, set_id locations, enum listed wanted)
{
    struct pointers *pointers = &resolver->pointers;
    const type_id any = resolver->flow->void_type;
    set_id found = EMPTY;
    bool is_list = false;
    const set_id inside = value_load(pointers, known_value(locations), any).set;
    FOR_SET (held, resolver->sets, set_union(resolver->sets, locations, inside)) {
        if (location_base(resolver->program, held)->kind != BASE_ARGUMENTS)
            continue;
        is_list = true;
        found = set_union(resolver->sets, found,
                          value_load(pointers, value_at(pointers, held), any).set);
    }
    ids kept = {0};
    FOR_SET (argument, resolver->sets, wanted == ALL_LISTED ? EMPTY : found)
        if (is_listed(&pointers->memory, argument, wanted))
            PUSH(resolver->pool, kept, argument);
    found = wanted == ALL_LISTED ? found : set_from(resolver->sets, kept.at, kept.count);
    DROP(resolver->pool, kept);
    const struct move as_text = {MOVE_AS, resolver->flow->char_type, FROM_TYPE};
    return is_list ? value_move(pointers, known_value(found), as_text).set : NO_SET;
}

static void lower_deep(struct lowering *lowering, const struct invocation *invocation,
                       const struct effect *effect, uint64_t part)
{
    struct resolver *resolver = lowering->resolver;
    const bool is_read = effect->kind == EFFECT_READ_ALL;
    struct term term = effect->first;
    set_id locations = EMPTY;
    if (is_read || term.kind != TERM_REST)
        locations = term_locations(lowering, invocation, term);
    else
        for (term.kind = TERM_ARGUMENT; term.index < invocation->call->argument_count; term.index++)
            if (argument_is_writable(&resolver->pointers, invocation->call, term.index))
                locations = set_union(resolver->sets, locations,
                                      term_locations(lowering, invocation, term));
    set_id where = listed_arguments(resolver, locations, is_read ? LISTED_TEXT : ALL_LISTED);
    if (where == NO_SET)
        where = reach_from(&resolver->pointers, locations, true, false).read;
    emit_through(lowering, is_read ? DO_READ : DO_WRITE, (struct access){EXTENT_NATURAL, where, 0},
                 effect->flags & EFFECT_ATOMIC ? IS_ATOMIC : 0, part, NO_EXPR);
}

static void emit_allocation(struct lowering *lowering, const struct invocation *invocation,
                            bool is_filled, uint64_t part)
{
    struct resolver *resolver = lowering->resolver;
    const location_id root = heap_root(&resolver->pointers, invocation);
    const struct access access = {EXTENT_BASE, set_of(resolver->sets, root), ACCESS_DECLARES};
    const op_id op = emit_access(lowering, is_filled ? DO_WRITE : DO_DECLARE, access,
                                 IS_SURE | IS_IMPLICIT | IS_ALLOCATION, part);
    PUSH(resolver->pool, resolver->allocations,
         (struct pair){op, resolver->program->locations.at[root].base});
}

/* Whether some literal has a %n, and is not the format of a scan. That costs a walk over all steps.
 */
static bool has_counting_literal(struct resolver *resolver)
{
    const struct flow *flow = resolver->flow;
    set_id literals = EMPTY;
    for (variable_id id = 0; id < flow->variables.count; id++)
        if (flow->variables.at[id].storage == STORAGE_STRING &&
            format_counts(flow->variables.at[id].name))
            literals = set_add(resolver->sets, literals, id);
    uint32_t scanned = 0, used = 0;
    for (expr_id id = 0; literals && id < flow->exprs.count; id++)
        used += flow_expr(flow, id)->kind == EXPR_VARIABLE &&
                set_has(resolver->sets, literals, flow_expr(flow, id)->variable);
    for (step_id id = 0; literals && id < flow->steps.count; id++) {
        const struct step *step = flow_step(flow, id);
        const function_id callee = step->kind == STEP_CALL ? flow_callee(flow, step) : NO_FUNCTION;
        for (uint32_t i = 0; callee != NO_FUNCTION && i < step->argument_count &&
                             model_has(survey_model(&resolver->survey, callee), EFFECT_SCAN);
             i++) {
            const variable_id root =
                survey_root(flow, flow_strip_casts(flow, flow_argument(flow, step, i)));
            scanned += root != NO_VARIABLE && set_has(resolver->sets, literals, root);
        }
    }
    return used > scanned;
}

/* A format that is no literal is taken to have a %n only if some literal may bring one. */
static bool may_count(struct resolver *resolver, const char *format)
{
    if (!format && !resolver->counting_literals)
        resolver->counting_literals = 1 + has_counting_literal(resolver);
    return format ? format_counts(format) : resolver->counting_literals == 2;
}

static void lower_listed_format(struct lowering *lowering, const struct invocation *invocation,
                                const struct effect *effect, uint64_t part)
{
    struct resolver *resolver = lowering->resolver;
    struct effect use = {.kind = EFFECT_READ, .first = effect->first};
    use.first.is_within = true;
    lower_plain(lowering, invocation, &use, part);
    lower_deep(lowering, invocation,
               &(struct effect){.kind = EFFECT_READ_ALL, .first = effect->second}, part + 1);
    const set_id counts = listed_arguments(
        resolver, term_locations(lowering, invocation, effect->second), LISTED_COUNTS);
    if (counts && counts != NO_SET &&
        may_count(resolver, term_literal(&resolver->pointers, invocation, effect->first)))
        emit_through(lowering, DO_WRITE, (struct access){EXTENT_NATURAL, counts, 0}, 0, part,
                     NO_EXPR);
}

static void lower_format(struct lowering *lowering, const struct invocation *invocation,
                         const struct effect *effect, uint64_t part)
{
    struct pointers *pointers = &lowering->resolver->pointers;
    const uint8_t *uses = format_arguments(pointers, invocation, effect);
    for (uint32_t i = effect->first.index; i < invocation->call->argument_count; i++) {
        const uint32_t how = i == effect->first.index ? FORMAT_READS | FORMAT_STRING : uses[i];
        struct effect use = {.first = {.kind = TERM_ARGUMENT, .index = i}};
        const expr_id expr = term_expr(pointers, invocation, use.first);
        if (!how || (expr != NO_EXPR &&
                     flow_type(pointers->flow, flow_expr(pointers->flow, expr)->type)->kind !=
                         TYPE_POINTER))
            continue;
        const set_id where = term_locations(lowering, invocation, use.first);
        use.first.is_within = how & FORMAT_STRING; /* whose characters may be wide */
        const struct access access = {effect_extent(pointers, invocation, &use), where, 0};
        use.first.is_within = false;
        if (how & FORMAT_POINTER)
            resolved_doubt(lowering->resolver->program, APPROXIMATE_MODEL, lowering->cursor,
                           "a pointer is not followed through text");
        if (how & FORMAT_ALLOCATES &&
            flow_type(pointers->flow, term_type(pointers, invocation, use.first))->kind ==
                TYPE_POINTER)
            emit_allocation(lowering, invocation, true, part);
        if (how & FORMAT_READS)
            emit_through(lowering, DO_READ, access, 0, part + i, expr);
        if (how & FORMAT_WRITES)
            emit_through(lowering, DO_WRITE, access, 0, part + i, expr);
    }
}

struct call callback_of(struct lowering *lowering, const struct invocation *invocation,
                        const struct effect *effect)
{
    struct resolver *resolver = lowering->resolver;
    struct value *arguments = NEW(resolver->pool, struct value, effect->argument_count);
    for (uint32_t i = 0; i < effect->argument_count; i++)
        arguments[i] = term_value(&resolver->pointers, invocation, effect->arguments[i]);
    return (struct call){lowering->frame.copy,
                         lowering->step,
                         arguments,
                         effect->argument_count,
                         NO_CELL,
                         true,
                         EMPTY,
                         EMPTY};
}

/* A function with a body finds the arguments that were kept for it in its parameters. One without
 * is passed those of every callback that names it, at the cost of a walk over all calls. */
static struct call with_kept_arguments(struct resolver *resolver, struct call call,
                                       function_id function)
{
    struct pointers *pointers = &resolver->pointers;
    struct value *arguments = NEW(resolver->pool, struct value, MAX_EFFECT_ARGUMENTS);
    for (uint32_t i = 0; i < MAX_EFFECT_ARGUMENTS; i++)
        arguments[i] = NO_VALUE;
    for (uint32_t index = 0; index < pointers->calls.count; index++) {
        const struct call kept = pointers->calls.at[index];
        if (!kept.is_callback || !set_has(resolver->sets, kept.targets, function))
            continue;
        for (uint32_t i = 0; i < MIN(kept.argument_count, MAX_EFFECT_ARGUMENTS); i++) {
            arguments[i] = value_union(pointers, arguments[i], kept.arguments[i]);
            call.argument_count = MAX(call.argument_count, i + 1);
        }
    }
    call.arguments = arguments;
    return call;
}

/* The accesses so far and the callback may come in any order, any number of times. Unknown code
 * that is passed nothing is no target. */
static void lower_repeated_call(struct lowering *lowering, const struct invocation *invocation,
                                const struct effect *effect, op_id head)
{
    struct resolver *resolver = lowering->resolver;
    const struct call call = callback_of(lowering, invocation, effect);
    const op_id fork = lowering->cursor;
    set_id callees = EMPTY;
    FOR_SET (callee, resolver->sets, term_locations(lowering, invocation, effect->first)) {
        const struct base base = *location_base(resolver->program, callee);
        if (base.kind == BASE_FUNCTION && !call.argument_count &&
            !survey_has_body(&resolver->survey, base.origin)) {
            const struct call kept = with_kept_arguments(resolver, call, base.origin);
            lower_callee(lowering, &kept, base.origin);
            emit_edge(resolver, lowering->cursor, head);
            lowering->cursor = fork;
        } else if (base.kind == BASE_FUNCTION ||
                   (base.kind == BASE_OUTSIDE && call.argument_count)) {
            callees = set_add(resolver->sets, callees, callee);
        }
    }
    if (!callees)
        return;
    lower_callbacks(lowering, &call, callees);
    emit_edge(resolver, lowering->cursor, head);
    lowering->cursor = fork;
}

/* No `call` finds a function that is kept in outside memory, so it may run at any time. */
static void lower_kept(struct lowering *lowering, const struct invocation *invocation,
                       const struct effect *effect, uint64_t part)
{
    const set_id keepers = term_locations(lowering, invocation, effect->second);
    struct effect unseen = *effect;
    unseen.kind = EFFECT_ASYNC;
    if (set_meets(lowering->resolver->sets, keepers, lowering->resolver->pointers.memory.outside))
        lower_sync_effect(lowering, invocation, &unseen, part);
}

/* The callers of a library may fork at any time. */
static void lower_at_fork(struct lowering *lowering, const struct invocation *invocation,
                          const struct effect *effect, uint64_t part)
{
    for (uint32_t i = 0; lowering->resolver->request->is_library && i < effect->argument_count; i++)
        lower_sync_effect(lowering, invocation,
                          &(struct effect){.kind = EFFECT_ASYNC, .first = effect->arguments[i]},
                          part);
}

static const struct base *state_base(struct lowering *lowering, struct term term)
{
    struct resolver *resolver = lowering->resolver;
    return location_base(resolver->program,
                         state_root(&resolver->pointers, term.name,
                                    term.kind == TERM_STATE ? STORAGE_STATIC : STORAGE_THREAD));
}

/* A call reads the variable of a stream that it implies, which matters only if that is assigned. */
static void read_stream_variable(struct lowering *lowering, const struct invocation *invocation,
                                 struct term stream, uint64_t part)
{
    if (!term_is_state(stream) || stream.loads != 1)
        return;
    const struct base *base = state_base(lowering, stream);
    const struct variable_facts *facts =
        base->kind == BASE_VARIABLE ? &lowering->resolver->survey.variables[base->origin] : NULL;
    stream.loads = 0;
    if (facts && (facts->store_count > 0 || facts->is_addressed))
        lower_plain(lowering, invocation, &(struct effect){.kind = EFFECT_READ, .first = stream},
                    part);
}

static void lower_setjmp_effect(struct lowering *lowering, const struct invocation *invocation,
                                const struct effect *effect, uint64_t part)
{
    struct resolver *resolver = lowering->resolver;
    const op_id first = resolver->program->ops.count;
    lower_sync_effect(lowering, invocation, effect, part);
    for (op_id id = first; effect->flags & EFFECT_ZERO_AGAIN && id < resolver->program->ops.count;
         id++) {
        struct op *op = op_at(resolver, id);
        if (op->step == lowering->step && op->flags & GIVES_NONZERO)
            op->flags ^= GIVES_NONZERO | GIVES_ZERO;
    }
}

static void lower_effect(struct lowering *lowering, const struct invocation *invocation,
                         const struct effect *effect, uint64_t part, op_id head)
{
    switch (effect->kind) {
    case EFFECT_READ:
    case EFFECT_WRITE:
    case EFFECT_FILL:
    case EFFECT_FREE:
        lower_plain(lowering, invocation, effect, part);
        break;
    case EFFECT_READ_ALL:
    case EFFECT_WRITE_ALL:
        lower_deep(lowering, invocation, effect, part);
        break;
    case EFFECT_ALLOCATE:
        emit_allocation(lowering, invocation, effect->flags & EFFECT_FILLED, part);
        break;
    case EFFECT_PRINT:
    case EFFECT_SCAN:
        if (effect->second.kind == TERM_NONE)
            lower_format(lowering, invocation, effect, part);
        else
            lower_listed_format(lowering, invocation, effect, part);
        break;
    case EFFECT_STREAM:
        read_stream_variable(lowering, invocation, effect->first, part + 1);
        lower_sync_effect(lowering, invocation, effect, part);
        break;
    case EFFECT_SETJMP:
        lower_setjmp_effect(lowering, invocation, effect, part);
        break;
    case EFFECT_MAY_LONGJMP:
        emit_possible_throw(lowering, UNWIND_JUMP);
        break;
    case EFFECT_AT_FORK:
        lower_at_fork(lowering, invocation, effect, part);
        break;
    case EFFECT_FORK:
        lower_fork(lowering, invocation, effect);
        break;
    case EFFECT_INEXACT:
        resolved_doubt(lowering->resolver->program, APPROXIMATE_MODEL, head, effect->text);
        break;
    case EFFECT_CALL:
        lower_repeated_call(lowering, invocation, effect, head);
        break;
    case EFFECT_CATCH:
        lower_catch(lowering, head);
        break;
    case EFFECT_CALLBACK:
        lower_kept(lowering, invocation, effect, part);
        break;
    default:
        if (effect->kind > EFFECT_CALL)
            lower_sync_effect(lowering, invocation, effect, part);
    }
}

enum truth { NEVER, MAYBE, ALWAYS }; /* so that the least of two is their conjunction */

/* What an argument points to, if that is a local which is set once, and which nothing but this
 * call, made once, can change. */
static bool pointee_constant(struct lowering *lowering, const struct invocation *invocation,
                             struct term term, int64_t *value)
{
    const struct survey *survey = &lowering->resolver->survey;
    const struct flow *flow = survey->flow;
    term.loads = 0;
    const expr_id expr = term_expr(&lowering->resolver->pointers, invocation, term);
    if (expr == NO_EXPR || flow_expr(flow, expr)->kind != EXPR_VARIABLE)
        return false;
    const variable_id variable = flow_expr(flow, expr)->variable;
    const struct variable_facts *facts = &survey->variables[variable];
    return flow->variables.at[variable].storage == STORAGE_AUTOMATIC &&
           flow_type(flow, flow->variables.at[variable].type)->kind <= TYPE_POINTER &&
           facts->address_count == 1 && facts->store_count == 1 &&
           !may_be_in_loop(flow, lowering->step) &&
           survey_constant(survey, NULL, flow_step(flow, facts->store)->value, value);
}

static bool is_standard_stream(const struct survey *survey, expr_id value)
{
    const struct step *load = survey_definition(survey->flow, survey_origin(survey, value));
    const variable_id id =
        load && load->kind == STEP_LOAD ? survey_root(survey->flow, load->address) : NO_VARIABLE;
    if (id == NO_VARIABLE || survey->flow->variables.at[id].is_defined)
        return false;
    const char *name = survey->flow->variables.at[id].name;
    return !strcmp(name, "stdin") || !strcmp(name, "stdout") || !strcmp(name, "stderr");
}

/* Whether the argument, under its masks, is one of the values. */
static enum truth matches(struct lowering *lowering, const struct invocation *invocation,
                          const struct effect_condition *condition)
{
    const struct pointers *pointers = &lowering->resolver->pointers;
    const expr_id expr = term_expr(pointers, invocation, condition->argument);
    const struct model_constant first = condition->values.at[0];
    int64_t argument, value, mask = condition->masks.count ? 0 : -1;
    if (condition->argument.loads
            ? !pointee_constant(lowering, invocation, condition->argument, &argument)
            : !term_constant(pointers, invocation, condition->argument, &argument)) {
        const bool is_null_test =
            mask && condition->values.count == 1 && !first.is_named && first.number == 0;
        return is_null_test && expr != NO_EXPR &&
                       (is_never_null(lowering, expr) || is_standard_stream(pointers->survey, expr))
                   ? NEVER
                   : MAYBE;
    }
    for (uint32_t i = 0; i < condition->masks.count; i++) {
        if (!model_constant_value(condition->masks.at[i], pointers->flow->triple, &value))
            return MAYBE;
        mask |= value;
    }
    enum truth truth = NEVER;
    for (uint32_t i = 0; i < condition->values.count; i++) {
        if (!model_constant_value(condition->values.at[i], pointers->flow->triple, &value))
            truth = MAYBE;
        else if ((argument & mask) == value)
            return ALWAYS;
    }
    return truth;
}

static bool is_used(struct lowering *lowering, struct term state)
{
    const struct base *base = state_base(lowering, state);
    return base->kind == BASE_VARIABLE ||
           set_has(lowering->resolver->sets, lowering->resolver->pointers.used_states, base->root);
}

/* An effect whose conditions are open may happen or not. An access says that without a branch. */
static void lower_conditionally(struct lowering *lowering, const struct invocation *invocation,
                                struct effect effect, uint64_t part, op_id head)
{
    enum truth happens = effect.flags & EFFECT_MAYBE ? MAYBE : ALWAYS, is_sure = ALWAYS;
    bool may_fill = effect.kind == EFFECT_FILL;
    if (effect.flags & EFFECT_IF_USED && !is_used(lowering, effect.first))
        return;
    for (uint32_t i = 0; i < effect.conditions.count; i++) {
        const struct effect_condition *condition = &effect.conditions.at[i];
        const enum truth match = matches(lowering, invocation, condition);
        const enum truth holds = condition->is_negated ? ALWAYS - match : match;
        is_sure = MIN(is_sure, holds);
        happens = condition->makes_sure ? happens : MIN(happens, holds);
        may_fill |= condition->makes_sure;
    }
    if (happens == NEVER)
        return;
    if (may_fill)
        effect.kind = is_sure == ALWAYS ? EFFECT_FILL : EFFECT_WRITE;
    const op_id before = lowering->cursor;
    lower_effect(lowering, invocation, &effect, part, head);
    if (happens == MAYBE && effect.kind > EFFECT_CALL && lowering->cursor != before)
        emit_meeting(lowering, before);
}

void lower_modelled(struct lowering *lowering, const struct call *call, function_id function)
{
    enum { EFFECT_SHIFT = 16 };
    const struct invocation invocation = {&lowering->frame, call,
                                          survey_model(&lowering->resolver->survey, function)};
    const op_id head = lowering->cursor;
    for (uint32_t i = 0; i < invocation.model->effect_count && lowering->cursor != NO_OP; i++)
        lower_conditionally(lowering, &invocation, invocation.model->effects[i],
                            pair_key(function, i << EFFECT_SHIFT), head);
}
