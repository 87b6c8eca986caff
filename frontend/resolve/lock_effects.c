/* Lowers the effects of a modelled call on locks, once-controls and barriers. */
#include "frontend/resolve/resolver.h"

static op_id emit_lock(struct lowering *lowering, enum action action, set_id where, uint32_t flags,
                       expr_id address, uint64_t part)
{
    const op_id op = emit_access(lowering, action, (struct access){1, where, ACCESS_LOCK},
                                 flags | IS_SURE, part);
    op_at(lowering->resolver, op)->address = address;
    return op;
}

static op_id emit_on(struct lowering *lowering, const struct invocation *invocation,
                     struct term lock, enum action action, uint32_t flags, uint64_t part)
{
    return emit_lock(lowering, action, term_locations(lowering, invocation, lock), flags,
                     term_expr(&lowering->resolver->pointers, invocation, lock), part);
}

static void set_kind(struct resolver *resolver, set_id where, enum lock_kind kind)
{
    PUSH(resolver->pool, resolver->lock_settings,
         (struct lock_setting){.where = where, .op = NO_OP, .kind = kind, .is_implied = true});
}

void emit_outside_wait(struct lowering *lowering, set_id lock, expr_id address, uint64_t part)
{
    const op_id fork = lowering->cursor;
    emit_lock(lowering, DO_RELEASE, lock, IS_WAIT | IS_OUTSIDE, address, part);
    emit_lock(lowering, DO_ACQUIRE, lock, IS_WAIT | IS_OUTSIDE, address, part);
    emit_meeting(lowering, fork);
}

void emit_atomic_section(struct lowering *lowering, enum action action)
{
    struct resolver *resolver = lowering->resolver;
    const set_id where =
        set_of(resolver->sets, state_root(&resolver->pointers, "atomic", STORAGE_STATIC));
    emit_lock(lowering, action, where, IS_HIDDEN, NO_EXPR, UINT64_MAX);
    set_kind(resolver, where, LOCK_RECURSIVE);
}

/* Whether a lock may be in memory that begins with no value. */
static bool may_lack_value(const struct resolver *resolver, set_id locks)
{
    FOR_SET (lock, resolver->sets, locks) {
        const struct base *base =
            base_outermost(resolver->program, location_base(resolver->program, lock));
        if (base->kind == BASE_HEAP || base->storage == STORAGE_AUTOMATIC)
            return true;
    }
    return false;
}

static void lower_lock(struct lowering *lowering, const struct invocation *invocation,
                       const struct effect *effect, uint64_t part)
{
    struct resolver *resolver = lowering->resolver;
    const bool is_try = effect->flags & (EFFECT_TRY | EFFECT_TIMED);
    const uint32_t flags = (is_try ? IS_TRY : 0U) |
                           (effect->flags & EFFECT_SHARED ? IS_SHARED_MODE : 0U) |
                           (effect->flags & EFFECT_SEMAPHORE ? IS_SEMAPHORE : 0U);
    const set_id where = term_locations(lowering, invocation, effect->first);
    if (may_lack_value(resolver, where))
        emit_read(lowering, invocation, effect->first, where, IS_ATOMIC | IS_INTERNAL, part);
    const op_id fork = lowering->cursor,
                op = emit_on(lowering, invocation, effect->first, DO_ACQUIRE, flags, part);
    if (effect->flags & (EFFECT_RECURSIVE | EFFECT_OF_STREAM))
        set_kind(resolver, where, LOCK_RECURSIVE);
    if (!is_try && !result_is_tested(lowering))
        return;
    PUSH(resolver->pool, resolver->lock_attempts,
         (struct lock_attempt){op, emit_failure(lowering, invocation, effect, fork),
                               effect->count.kind == TERM_CONSTANT ? effect->count.index : NONE});
    emit_meeting(lowering, op);
}

static void lower_stream_use(struct lowering *lowering, const struct invocation *invocation,
                             struct term stream, uint64_t part)
{
    const set_id where =
        lowering->resolver->locks_streams ? term_locations(lowering, invocation, stream) : EMPTY;
    if (!where)
        return;
    set_kind(lowering->resolver, where, LOCK_RECURSIVE);
    emit_on(lowering, invocation, stream, DO_ACQUIRE, 0, part);
    emit_on(lowering, invocation, stream, DO_RELEASE, 0, part);
}

/* Whether a pointer that has a target is also null at times: it is chosen, or loaded from memory.
 */
static bool may_be_null(const struct lowering *lowering, expr_id pointer)
{
    const struct flow *flow = lowering->resolver->flow;
    const expr_id origin = survey_origin(&lowering->resolver->survey, pointer);
    return flow_expr(flow, flow_strip_casts(flow, origin))->kind == EXPR_TEMP &&
           !is_never_null(lowering, pointer);
}

static void lower_lock_init(struct lowering *lowering, const struct invocation *invocation,
                            const struct effect *effect, uint64_t part)
{
    enum { C11_RECURSIVE = 1 };
    struct resolver *resolver = lowering->resolver;
    int64_t number = 0;
    const bool is_known = effect->count.kind == TERM_NONE ||
                          term_constant(&resolver->pointers, invocation, effect->count, &number);
    const expr_id given = term_expr(&resolver->pointers, invocation, effect->second);
    struct lock_setting setting = {
        .where = term_locations(lowering, invocation, effect->first),
        .attributes = term_locations(lowering, invocation, effect->second),
        .is_semaphore = effect->flags & EFFECT_SEMAPHORE,
        .count = is_known && number >= 0 && number < NONE ? (uint32_t)number : NONE};
    if (setting.attributes) {
        setting.kind = NO_KIND;
        setting.read = emit_read(lowering, invocation, effect->second, setting.attributes, 0, part);
        setting.may_lack_attributes = given != NO_EXPR && may_be_null(lowering, given);
    }
    setting.op = emit_write(lowering, invocation, effect->first, IS_SURE, part);
    if (!setting.is_semaphore &&
        (!is_known || effect->flags & EFFECT_RECURSIVE || number & C11_RECURSIVE))
        setting.kind = is_known ? LOCK_RECURSIVE : LOCK_UNKNOWN;
    PUSH(resolver->pool, resolver->lock_settings, setting);
}

/* Records a number that a call sets: a property in a lock's attributes, or a barrier's count. */
static void lower_setting(struct lowering *lowering, const struct invocation *invocation,
                          const struct effect *effect, uint64_t part)
{
    struct resolver *resolver = lowering->resolver;
    int64_t number;
    if (!term_constant(&resolver->pointers, invocation, effect->count, &number) || number < 0 ||
        number > NONE)
        number = NONE;
    const set_id where = term_locations(lowering, invocation, effect->first);
    const op_id write = emit_write(lowering, invocation, effect->first, IS_SURE, part);
    if (effect->kind == EFFECT_BARRIER_INIT)
        PUSH(resolver->pool, resolver->barrier_settings,
             (struct lock_setting){.where = where, .op = NO_OP, .count = (uint32_t)number});
    else if (write != NO_OP)
        PUSH(resolver->pool, resolver->attributes,
             (struct attribute){where, write,
                                effect->flags & (EFFECT_ROBUSTNESS | EFFECT_PREFERENCE),
                                (uint32_t)number});
}

/* Whether the locations are one static variable that the program never assigns to. */
static bool is_one_static(const struct resolver *resolver, set_id locations)
{
    const location_id location = set_only(resolver->sets, locations);
    const struct base *base =
        location == NO_LOCATION ? NULL : location_base(resolver->program, location);
    return base && base->root == location && base->kind == BASE_VARIABLE &&
           base->storage == STORAGE_STATIC &&
           resolver->survey.variables[base->origin].store_count == 0;
}

static void lower_once(struct lowering *lowering, const struct invocation *invocation,
                       const struct effect *effect, uint64_t part)
{
    struct resolver *resolver = lowering->resolver;
    const struct call call = callback_of(lowering, invocation, effect);
    const op_id fork = emit_on(lowering, invocation, effect->second, DO_ACQUIRE, IS_HIDDEN, part);
    lower_callbacks(lowering, &call, term_locations(lowering, invocation, effect->first));
    struct op *run = lowering->cursor == fork + 1 ? op_at(resolver, fork + 1) : NULL;
    instance_id routine = NO_INSTANCE;
    if (run && run->action == DO_CALL && is_one_static(resolver, op_at(resolver, fork)->where)) {
        routine = run->target;
        run->where = op_at(resolver, fork)->where;
        run->flags |=
            resolver->pointers.has_cancel ? 0U : IS_ONCE_CALL; /* cancelled, it is rerun */
    }
    emit_meeting(lowering, fork);
    emit_on(lowering, invocation, effect->second, DO_RELEASE, IS_HIDDEN, part);
    op_at(resolver, emit_on(lowering, invocation, effect->second, DO_ONCE, IS_HIDDEN, part))
        ->target = routine;
    resolved_doubt(lowering->resolver->program, APPROXIMATE_ORDER, fork,
                   "any call with %s may be the one that runs its routine");
}

void lower_lock_effect(struct lowering *lowering, const struct invocation *invocation,
                       const struct effect *effect, uint64_t part)
{
    switch (effect->kind) {
    case EFFECT_ONCE:
        lower_once(lowering, invocation, effect, part);
        break;
    case EFFECT_LOCK:
        lower_lock(lowering, invocation, effect, part);
        break;
    case EFFECT_UNLOCK:
        emit_on(lowering, invocation, effect->first, DO_RELEASE,
                effect->flags & EFFECT_SEMAPHORE ? IS_SEMAPHORE : 0, part);
        break;
    case EFFECT_WAIT:
        emit_on(lowering, invocation, effect->first, DO_RELEASE, IS_WAIT, part);
        emit_on(lowering, invocation, effect->first, DO_ACQUIRE, IS_WAIT, part);
        break;
    case EFFECT_STREAM:
        lower_stream_use(lowering, invocation, effect->first, part);
        break;
    case EFFECT_LOCK_INIT:
        lower_lock_init(lowering, invocation, effect, part);
        break;
    case EFFECT_LOCK_KIND:
    case EFFECT_BARRIER_INIT:
        lower_setting(lowering, invocation, effect, part);
        break;
    case EFFECT_LOCK_DESTROY:
        emit_write(lowering, invocation, effect->first, 0, part);
        break;
    case EFFECT_BARRIER:
        resolved_doubt(lowering->resolver->program, APPROXIMATE_ORDER,
                       emit_on(lowering, invocation, effect->first, DO_BARRIER, 0, part),
                       "the order that %s imposes is used only against races");
        break;
    case EFFECT_ATOMIC_BEGIN:
    case EFFECT_ATOMIC_END:
        emit_atomic_section(lowering,
                            effect->kind == EFFECT_ATOMIC_BEGIN ? DO_ACQUIRE : DO_RELEASE);
        break;
    default:
        break;
    }
}
