/* Lowers the effects of a modelled call on memory. */
#include "frontend/resolve/resolver.h"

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
    emit_through(lowering, effect->kind == EFFECT_READ ? DO_READ : DO_WRITE, access, flags, part,
                 term_expr(pointers, invocation, effect->first));
}

/* The arguments behind a va_list, if these locations are of one; a format goes no deeper. */
static set_id listed_arguments(struct resolver *resolver, set_id locations, bool only_text)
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
    FOR_SET (argument, resolver->sets, only_text ? found : EMPTY) {
        const struct type *type = location_type(&pointers->memory, argument);
        if (type->kind == TYPE_VOID || type->kind == TYPE_ARRAY || type_is_character(type))
            PUSH(resolver->pool, kept, argument);
    }
    found = only_text ? set_from(resolver->sets, kept.at, kept.count) : found;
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
    set_id where = listed_arguments(resolver, locations, is_read);
    if (where == NO_SET)
        where = reach_from(&resolver->pointers, locations, true, false).read;
    emit_through(lowering, is_read ? DO_READ : DO_WRITE, (struct access){EXTENT_NATURAL, where, 0},
                 0, part, NO_EXPR);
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

static void lower_format(struct lowering *lowering, const struct invocation *invocation,
                         const struct effect *effect, uint64_t part)
{
    struct pointers *pointers = &lowering->resolver->pointers;
    const uint8_t *uses = format_arguments(pointers, invocation, effect);
    for (uint32_t i = effect->first.index; i < invocation->call->argument_count; i++) {
        const struct effect use = {.first = {.kind = TERM_ARGUMENT, .index = i}};
        const uint32_t how = i == effect->first.index ? FORMAT_READS : uses[i];
        const expr_id expr = term_expr(pointers, invocation, use.first);
        if (!how || (expr != NO_EXPR &&
                     flow_type(pointers->flow, flow_expr(pointers->flow, expr)->type)->kind !=
                         TYPE_POINTER))
            continue;
        const uint64_t extent = effect_extent(pointers, invocation, &use);
        const struct access access = {extent == EXTENT_UNBOUNDED ? EXTENT_NATURAL : extent,
                                      term_locations(lowering, invocation, use.first), 0};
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
        lower_format(lowering, invocation, effect, part);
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

void lower_modelled(struct lowering *lowering, const struct call *call, function_id function)
{
    enum { EFFECT_SHIFT = 16 };
    const struct invocation invocation = {&lowering->frame, call,
                                          survey_model(&lowering->resolver->survey, function)};
    const op_id head = lowering->cursor;
    for (uint32_t i = 0; i < invocation.model->effect_count && lowering->cursor != NO_OP; i++)
        lower_effect(lowering, &invocation, &invocation.model->effects[i],
                     pair_key(function, i << EFFECT_SHIFT), head);
}
