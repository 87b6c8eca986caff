/* The terms of a model at one call, and the pointer constraints that its effects make. */
#include "frontend/pointers/pointers.h"

#include <string.h>

expr_id term_expr(const struct pointers *pointers, const struct invocation *invocation,
                  struct term term)
{
    if (term.kind != TERM_ARGUMENT || term.loads > 0 || invocation->call->is_callback)
        return NO_EXPR;
    return flow_argument(pointers->flow, flow_step(pointers->flow, invocation->call->step),
                         term.index);
}

bool term_constant(const struct pointers *pointers, const struct invocation *invocation,
                   struct term term, int64_t *value)
{
    const struct known_parameters *parameters = &invocation->frame->parameters;
    *value = term.index;
    return term.kind == TERM_CONSTANT ||
           survey_constant(pointers->survey, parameters->get ? parameters : NULL,
                           term_expr(pointers, invocation, term), value);
}

static bool has_members(const struct flow *flow, type_id type)
{
    return flow_type(flow, type)->kind == TYPE_STRUCT || flow_type(flow, type)->kind == TYPE_UNION;
}

/* The field with that name, or else the anonymous one that holds it, or else NO_FIELD. */
static field_id field_towards(const struct flow *flow, type_id record, const char *name)
{
    const struct type *type = flow_type(flow, record);
    for (uint32_t i = 0; has_members(flow, record) && i < type->count; i++) {
        const struct field *field = &flow->fields.at[type->first + i];
        if (*field->name ? !strcmp(field->name, name)
                         : field_towards(flow, field->type, name) != NO_FIELD)
            return type->first + i;
    }
    return NO_FIELD;
}

/* The type in which a member of the term is looked up. That of an argument is the one nearest to
 * the parameter's, since a cast from a larger struct must not bring in that struct's names. */
static type_id owner_type(const struct pointers *pointers, const struct invocation *invocation,
                          struct term owner)
{
    const struct flow *flow = pointers->flow;
    expr_id expr = term_expr(pointers, invocation, owner);
    type_id type = flow->void_type;
    if (owner.kind == TERM_MEMBER) {
        type = term_type(pointers, invocation, owner);
    } else if (owner.kind == TERM_RESULT && !invocation->call->is_callback) {
        const temp_id result = flow_step(flow, invocation->call->step)->result;
        if (result != NO_TEMP && flow_type(flow, flow->temps.at[result].type)->kind == TYPE_POINTER)
            type = flow_type(flow, flow->temps.at[result].type)->target;
    } else if (expr != NO_EXPR && has_members(flow, flow_expr(flow, expr)->type)) {
        type = flow_expr(flow, expr)->type;
    } else if (expr != NO_EXPR) {
        while (flow_pointee(flow, expr) == flow->void_type &&
               flow_expr(flow, expr)->kind == EXPR_CAST)
            expr = flow_expr(flow, expr)->left;
        type = flow_pointee(flow, expr);
    }
    while (owner.is_within && flow_type(flow, type)->kind == TYPE_ARRAY)
        type = flow_type(flow, type)->target;
    return type;
}

/* The type of the member that a term names, or void if there is no such member. */
static type_id member_type(const struct pointers *pointers, const struct invocation *invocation,
                           struct term term)
{
    const struct flow *flow = pointers->flow;
    field_id field = field_towards(flow, owner_type(pointers, invocation, *term.owner), term.name);
    while (field != NO_FIELD && !*flow->fields.at[field].name)
        field = field_towards(flow, flow->fields.at[field].type, term.name);
    return field == NO_FIELD ? flow->void_type : flow->fields.at[field].type;
}

type_id term_type(const struct pointers *pointers, const struct invocation *invocation,
                  struct term term)
{
    const struct flow *flow = pointers->flow;
    if (term.kind == TERM_MEMBER) {
        const type_id member = member_type(pointers, invocation, term);
        if (term.loads == 1 && flow_type(flow, member)->kind == TYPE_POINTER)
            return flow_type(flow, member)->target;
        return term.loads == 0 ? member : flow->void_type;
    }
    expr_id expr = term_expr(pointers, invocation, term);
    type_id type = flow->void_type;
    for (; expr != NO_EXPR;
         expr = flow_expr(flow, expr)->kind == EXPR_CAST ? flow_expr(flow, expr)->left : NO_EXPR)
        if (flow_pointee(flow, expr) != flow->void_type)
            type = flow_pointee(flow, expr);
    return type;
}

/* Whether an access is of whole records, of the type that its pointer has. */
static bool is_array_size(const struct pointers *pointers, const struct invocation *invocation,
                          const struct effect *effect)
{
    const type_id type = term_type(pointers, invocation, effect->first);
    const copy_id copy = invocation->call->copy;
    return type_is_record(flow_type(pointers->flow, type)) &&
           (size_is_multiple(pointers, copy, term_expr(pointers, invocation, effect->size), type) ||
            size_is_multiple(pointers, copy, term_expr(pointers, invocation, effect->count), type));
}

/* What an argument points to as it is passed, or before that if it is passed as `void *`. */
static type_id passed_type(const struct pointers *pointers, const struct invocation *invocation,
                           struct term term)
{
    const struct flow *flow = pointers->flow;
    expr_id expr = term_expr(pointers, invocation, term);
    if (expr == NO_EXPR)
        return term_type(pointers, invocation, term);
    while (flow_pointee(flow, expr) == flow->void_type && flow_expr(flow, expr)->kind == EXPR_CAST)
        expr = flow_expr(flow, expr)->left;
    return flow_pointee(flow, expr);
}

/* Where a pointer is cast, either type may tell how far an access goes, but only the one that the
 * function takes tells what is surely written. */
static uint64_t typed_extent(const struct pointers *pointers, const struct invocation *invocation,
                             const struct effect *effect)
{
    const struct type *own =
        flow_type(pointers->flow, term_type(pointers, invocation, effect->first));
    const struct type *passed =
        flow_type(pointers->flow, passed_type(pointers, invocation, effect->first));
    if (type_is_character(own))
        return EXTENT_NATURAL;
    if (type_is_character(passed))
        return EXTENT_UNBOUNDED;
    if (effect->first.is_within || own->size == 0)
        return EXTENT_NATURAL;
    return effect->kind == EFFECT_FILL ? passed->size : MAX(own->size, passed->size);
}

uint64_t effect_extent(const struct pointers *pointers, const struct invocation *invocation,
                       const struct effect *effect)
{
    int64_t size, count = 1;
    if (effect->first.kind == TERM_MEMBER && effect->first.loads == 0 &&
        member_type(pointers, invocation, effect->first) == pointers->flow->void_type)
        return EXTENT_NATURAL; /* the bytes may be anywhere in the owner */
    if (effect->size.kind == TERM_NONE)
        return typed_extent(pointers, invocation, effect);
    if (!term_constant(pointers, invocation, effect->size, &size) ||
        (effect->count.kind != TERM_NONE &&
         !term_constant(pointers, invocation, effect->count, &count)) ||
        size <= 0 || count <= 0 || size >= NONE || count >= NONE)
        return is_array_size(pointers, invocation, effect) ? EXTENT_NATURAL : EXTENT_UNBOUNDED;
    return (uint64_t)(size * count);
}

static struct value argument_value(struct pointers *pointers, const struct invocation *invocation,
                                   uint32_t index)
{
    const struct call *call = invocation->call;
    if (index >= call->argument_count)
        return NO_VALUE;
    const expr_id expr =
        term_expr(pointers, invocation, (struct term){.kind = TERM_ARGUMENT, .index = index});
    if (expr != NO_EXPR &&
        flow_type(pointers->flow, flow_expr(pointers->flow, expr)->type)->kind > TYPE_POINTER)
        return value_load(pointers, call->arguments[index],
                          pointers->flow->void_type); /* a record */
    return call->arguments[index];
}

/* The address of a member, or that of its owner if there is no such member. */
static struct value member_address(struct pointers *pointers, const struct invocation *invocation,
                                   struct term term)
{
    const struct flow *flow = pointers->flow;
    const expr_id expr = term_expr(pointers, invocation, *term.owner);
    struct value value = expr != NO_EXPR && has_members(flow, flow_expr(flow, expr)->type)
                             ? invocation->call->arguments[term.owner->index] /* where it lies */
                             : term_value(pointers, invocation, *term.owner);
    field_id field = field_towards(flow, owner_type(pointers, invocation, *term.owner), term.name);
    while (field != NO_FIELD) {
        const struct field *found = &flow->fields.at[field];
        value = value_move(pointers, value, (struct move){MOVE_FIELD, field, 0});
        field = *found->name ? NO_FIELD : field_towards(flow, found->type, term.name);
    }
    return value;
}

static struct value term_start(struct pointers *pointers, const struct invocation *invocation,
                               struct term term)
{
    struct value value = NO_VALUE;
    switch (term.kind) {
    case TERM_ARGUMENT:
        return argument_value(pointers, invocation, term.index);
    case TERM_MEMBER:
        return member_address(pointers, invocation, term);
    case TERM_REST:
        for (uint32_t i = term.index; i < invocation->call->argument_count; i++)
            value = value_union(pointers, value, argument_value(pointers, invocation, i));
        return value;
    case TERM_RESULT:
        return value_in(invocation->call->result);
    case TERM_NEW:
        return value_at(pointers, heap_root(pointers, invocation));
    case TERM_STATE:
    case TERM_THREAD_STATE:
        return value_at(pointers,
                        state_root(pointers, term.name,
                                   term.kind == TERM_STATE ? STORAGE_STATIC : STORAGE_THREAD));
    case TERM_OUTSIDE:
        return value_outside(pointers, CALLERS, pointers->flow->void_type);
    default:
        return value;
    }
}

struct value term_value(struct pointers *pointers, const struct invocation *invocation,
                        struct term term)
{
    struct value value = term_start(pointers, invocation, term);
    const type_id any = pointers->flow->void_type;
    type_id type = term.kind == TERM_MEMBER ? member_type(pointers, invocation, term) : any;
    if (term_is_state(term)) /* it may be a variable that the program declares */
        type = location_at(&pointers->memory, set_first(pointers->sets, value.set))->type;
    for (uint32_t i = 0; i < term.loads; i++) {
        const struct type *held = flow_type(pointers->flow, type);
        value = value_load(pointers, value, held->kind == TYPE_POINTER ? type : any);
        type = held->kind == TYPE_POINTER && term_is_state(term) ? held->target : any;
    }
    return term.is_within ? value_move(pointers, value, (struct move){MOVE_WITHIN, 0, 0}) : value;
}

/* An access through `void *` is one of bytes. */
struct value term_address(struct pointers *pointers, const struct invocation *invocation,
                          struct term term)
{
    type_id type = term_type(pointers, invocation, term);
    type = type == pointers->flow->void_type ? pointers->flow->char_type : type;
    const struct value value = term_value(pointers, invocation, term);
    const bool is_cursor = term.is_within || term.loads > 0;
    return type_is_record(flow_type(pointers->flow, type)) && !is_cursor
               ? value
               : value_move(pointers, value, (struct move){MOVE_AS, type, FROM_TYPE});
}

/* What a call returns has the type of its result. */
static void give_result(struct pointers *pointers, const struct invocation *invocation,
                        struct value value)
{
    const struct call *call = invocation->call;
    if (call->result == NO_CELL)
        return;
    const uint32_t cause = pointers->cause;
    const temp_id result =
        call->is_callback ? NO_TEMP : flow_step(pointers->flow, call->step)->result;
    if (result != NO_TEMP)
        value = value_convert(pointers, value, pointers->flow->temps.at[result].type);
    pointers->cause = cause_add(pointers, CAUSE_RESULT, call->step, 0);
    value_flow(pointers, value, call->result);
    pointers->cause = cause;
}

/* Whether a call's result is a number, or points to numbers or characters. */
static bool returns_numbers(const struct pointers *pointers, const struct invocation *invocation)
{
    const struct flow *flow = pointers->flow;
    const temp_id result =
        invocation->call->is_callback ? NO_TEMP : flow_step(flow, invocation->call->step)->result;
    if (result == NO_TEMP)
        return !invocation->call->is_callback;
    const struct type *type = flow_type(flow, flow->temps.at[result].type);
    return type_is_number(type->kind == TYPE_POINTER ? flow_type(flow, type->target) : type);
}

/* A term that the program receives. State that is handed out may be a whole linked structure. */
static struct value handed_out(struct pointers *pointers, const struct invocation *invocation,
                               struct term term)
{
    const struct value value = term_value(pointers, invocation, term);
    if (term_is_state(term) && term.loads == 0)
        value_store(pointers, value, pointers->flow->void_type, value);
    return value;
}

static bool names_slot(const struct pointers *pointers, const struct invocation *invocation,
                       struct term term)
{
    const type_id type = term_type(pointers, invocation, term);
    return !term.is_within && flow_type(pointers->flow, type)->kind <= TYPE_POINTER &&
           carries_pointers(pointers, type);
}

/* Stores through a term: in the one pointer that it names, or else in any that it holds. */
static void store_through(struct pointers *pointers, const struct invocation *invocation,
                          struct term term, struct value value)
{
    const type_id type = names_slot(pointers, invocation, term)
                             ? term_type(pointers, invocation, term)
                             : pointers->flow->void_type;
    value_store(pointers, term_value(pointers, invocation, term), type,
                value_convert(pointers, value, type));
}

/* For `handle` and `into`, which name a place or the call's result. */
static void deliver(struct pointers *pointers, const struct invocation *invocation,
                    struct term term, struct value value)
{
    if (term.kind == TERM_RESULT)
        give_result(pointers, invocation, value);
    else
        store_through(pointers, invocation, term, value);
}

static void constrain_callback(struct pointers *pointers, const struct invocation *invocation,
                               const struct effect *effect)
{
    const struct value callee = term_value(pointers, invocation, effect->first);
    struct value *arguments = NEW(pointers->pool, struct value, effect->argument_count);
    struct call call = {invocation->call->copy,
                        invocation->call->step,
                        arguments,
                        effect->argument_count,
                        NO_CELL,
                        true,
                        EMPTY,
                        EMPTY};
    for (uint32_t i = 0; i < effect->argument_count; i++) {
        arguments[i] = handed_out(pointers, invocation, effect->arguments[i]);
        if (effect->kind == EFFECT_SPAWN || effect->kind == EFFECT_ASYNC ||
            effect->kind == EFFECT_AT_EXIT)
            value_flow(pointers, arguments[i], pointers->published);
        if (effect->kind == EFFECT_CALLBACK) /* so that it is shared if its keeper is */
            store_through(pointers, invocation, effect->second, arguments[i]);
    }
    if (effect->kind == EFFECT_CALLBACK)
        store_through(pointers, invocation, effect->second, callee);
    if ((effect->kind == EFFECT_CALL && effect->second.kind != TERM_NONE) ||
        effect->kind == EFFECT_ONCE) {
        call.result = cell_new(pointers);
        deliver(pointers, invocation, effect->second, value_in(call.result));
    }
    if (effect->kind == EFFECT_SPAWN) {
        call.result = location_port(pointers, handle_root(pointers, call.step), PORT_STORE);
        cell_link(pointers, call.result, pointers->results);
        deliver(pointers, invocation, effect->second,
                value_at(pointers, handle_root(pointers, call.step)));
    }
    if (effect->kind == EFFECT_AT_EXIT || effect->kind == EFFECT_AT_THREAD_EXIT) {
        const cell_id handlers = effect->kind == EFFECT_AT_EXIT ? pointers->exit_handlers
                                                                : pointers->thread_exit_handlers;
        value_flow(pointers, callee, handlers);
    }
    if (effect->kind == EFFECT_ASYNC)
        value_flow(pointers, callee, pointers->async_handlers);
    if (effect->kind == EFFECT_AT_EXIT) {
        pointers->exit_registrations++;
        pointers->exit_registration = call.step;
    }
    pointers_call(pointers, callee, call);
}

static void constrain_join(struct pointers *pointers, const struct invocation *invocation,
                           const struct effect *effect)
{
    const cell_id result = cell_new(pointers);
    cell_link(pointers, pointers->exit_results, result);
    value_watch(pointers, term_value(pointers, invocation, effect->first), WATCH_JOIN, 0, result);
    deliver(pointers, invocation, effect->second, value_in(result));
}

/* Zero is PTHREAD_CANCEL_DEFERRED. */
static bool asks_to_cancel_anywhere(const struct pointers *pointers,
                                    const struct invocation *invocation)
{
    int64_t type;
    return !term_constant(pointers, invocation, (struct term){.kind = TERM_ARGUMENT}, &type) ||
           type != 0;
}

static void constrain_copy(struct pointers *pointers, const struct invocation *invocation,
                           const struct effect *effect)
{
    const type_id type = term_type(pointers, invocation, effect->first);
    const bool is_typed = type == term_type(pointers, invocation, effect->second) &&
                          !type_is_character(flow_type(pointers->flow, type));
    value_copy(pointers, term_address(pointers, invocation, effect->first),
               term_address(pointers, invocation, effect->second),
               is_typed ? type : pointers->flow->void_type,
               effect->size.kind == TERM_NONE ? EXTENT_UNBOUNDED
                                              : effect_extent(pointers, invocation, effect));
}

const char *term_literal(const struct pointers *pointers, const struct invocation *invocation,
                         struct term term)
{
    const struct flow *flow = pointers->flow;
    const expr_id format = term_expr(pointers, invocation, term);
    const variable_id root = format == NO_EXPR
                                 ? NO_VARIABLE
                                 : survey_root(flow, survey_origin(pointers->survey, format));
    const bool is_literal =
        root != NO_VARIABLE && flow->variables.at[root].storage == STORAGE_STRING &&
        flow_expr(flow, survey_origin(pointers->survey, format))->kind == EXPR_DECAY;
    return is_literal ? flow->variables.at[root].name : NULL;
}

const uint8_t *format_arguments(struct pointers *pointers, const struct invocation *invocation,
                                const struct effect *effect)
{
    const uint32_t count = invocation->call->argument_count, first = effect->first.index + 1;
    uint8_t *uses = NEW(pointers->pool, uint8_t, count);
    if (first < count)
        format_uses(term_literal(pointers, invocation, effect->first), effect->kind == EFFECT_SCAN,
                    uses + first, count - first);
    return uses;
}

/* %ms allocates a string. */
static void constrain_scan(struct pointers *pointers, const struct invocation *invocation,
                           const struct effect *effect)
{
    const uint8_t *uses = format_arguments(pointers, invocation, effect);
    for (uint32_t i = 0; i < invocation->call->argument_count; i++) {
        const struct term term = {.kind = TERM_ARGUMENT, .index = i};
        if (uses[i] & FORMAT_WRITES)
            value_watch(pointers, term_value(pointers, invocation, term), WATCH_OVERWRITE, 0,
                        NO_CELL);
        if (uses[i] & FORMAT_ALLOCATES &&
            flow_type(pointers->flow, term_type(pointers, invocation, term))->kind == TYPE_POINTER)
            store_through(pointers, invocation, term,
                          value_at(pointers, heap_root(pointers, invocation)));
    }
}

/* What goes from any slot of one piece of memory to any of another keeps the type of its slot. */
static void constrain_store(struct pointers *pointers, const struct invocation *invocation,
                            const struct effect *effect)
{
    const struct move inside = {MOVE_INSIDE, 0, 0};
    struct term source = effect->second;
    if (source.loads <= (source.kind == TERM_MEMBER) || source.is_within ||
        names_slot(pointers, invocation, effect->first)) {
        store_through(pointers, invocation, effect->first,
                      handed_out(pointers, invocation, source));
        return;
    }
    source.loads--;
    value_copy(pointers,
               value_move(pointers, term_value(pointers, invocation, effect->first), inside),
               value_move(pointers, term_value(pointers, invocation, source), inside),
               pointers->flow->void_type, EXTENT_UNBOUNDED);
}

/* A handler is linked to the call that registers it, and to each fork. */
static void constrain_fork(struct pointers *pointers, const struct invocation *invocation,
                           const struct effect *effect)
{
    struct effect call = {.kind = EFFECT_CALL, .first = {TERM_STATE, .name = "fork_handlers"}};
    for (uint32_t i = 0; i < effect->argument_count; i++)
        store_through(pointers, invocation, call.first,
                      term_value(pointers, invocation, effect->arguments[i]));
    call.first.loads = 1;
    constrain_callback(pointers, invocation, &call);
}

/* Makes the state that an effect names, which lowering cannot do, and notes if it is changed. */
static void note_state(struct pointers *pointers, const struct invocation *invocation,
                       const struct effect *effect)
{
    const set_id root = term_start(pointers, invocation, effect->first).set;
    if (!(effect->flags & EFFECT_IF_USED) && effect->first.loads == 0 &&
        (effect->kind == EFFECT_WRITE || effect->kind == EFFECT_FILL ||
         effect->kind == EFFECT_WRITE_ALL || effect->kind == EFFECT_SETJMP))
        pointers->used_states = set_union(pointers->sets, pointers->used_states, root);
}

static void constrain_effect(struct pointers *pointers, const struct invocation *invocation,
                             const struct effect *effect)
{
    const location_id rest = pointers->copies.at[invocation->call->copy].rest;
    if (term_is_state(effect->first))
        note_state(pointers, invocation, effect);
    if (effect->flags & EFFECT_LATER)
        value_flow(pointers, term_value(pointers, invocation, effect->first), pointers->published);
    switch (effect->kind) {
    case EFFECT_AT_FORK:
    case EFFECT_FORK:
        constrain_fork(pointers, invocation, effect);
        break;
    case EFFECT_COPY:
        constrain_copy(pointers, invocation, effect);
        break;
    case EFFECT_RETURN:
        give_result(pointers, invocation,
                    returns_numbers(pointers, invocation)
                        ? term_value(pointers, invocation, effect->second)
                        : handed_out(pointers, invocation, effect->second));
        break;
    case EFFECT_STORE:
        constrain_store(pointers, invocation, effect);
        break;
    case EFFECT_VA_START:
        if (rest != NO_LOCATION)
            store_through(pointers, invocation, effect->first, value_at(pointers, rest));
        break;
    case EFFECT_JOIN:
        constrain_join(pointers, invocation, effect);
        break;
    case EFFECT_SELF:
        value_flow(pointers, value_at(pointers, handle_root(pointers, NO_STEP)),
                   invocation->call->result);
        break;
    case EFFECT_THREAD_EXIT:
        value_flow(pointers, term_value(pointers, invocation, effect->second),
                   pointers->exit_results);
        break;
    case EFFECT_CANCEL:
        pointers->has_cancel = true;
        break;
    case EFFECT_CANCEL_ANYWHERE:
        pointers->cancels_anywhere |= asks_to_cancel_anywhere(pointers, invocation);
        break;
    case EFFECT_SCAN:
        constrain_scan(pointers, invocation, effect);
        break;
    case EFFECT_WRITE:
        value_watch(pointers, term_address(pointers, invocation, effect->first), WATCH_OVERWRITE, 0,
                    NO_CELL);
        break;
    default:
        if (effect->kind >= EFFECT_CALL && effect->kind <= EFFECT_ONCE)
            constrain_callback(pointers, invocation, effect);
    }
}

void constrain_effects(struct pointers *pointers, const struct invocation *invocation)
{
    for (uint32_t i = 0; i < invocation->model->effect_count; i++)
        constrain_effect(pointers, invocation, &invocation->model->effects[i]);
    if (invocation->call->result != NO_CELL)
        PUSH(pointers->pool, pointers->suspects, invocation->call->result);
}
