/* What kind each lock is, and which lock operations name one lock that excludes. */
#include "frontend/resolve/resolver.h"

enum lock_kind posix_lock_kind(int64_t kind)
{
    static const enum lock_kind KINDS[] = {LOCK_NORMAL, LOCK_RECURSIVE, LOCK_CHECKED, LOCK_NORMAL};
    return kind >= 0 && kind < LENGTH(KINDS) ? KINDS[kind] : LOCK_UNKNOWN;
}

/* Whether two locations may begin in the same leaf. */
static bool may_coincide(struct resolver *resolver, location_id a, location_id b)
{
    const struct resolved *program = resolver->program;
    if (program->locations.at[a].base != program->locations.at[b].base)
        return location_base(program, a)->host != NO_LOCATION &&
               base_outermost(program, location_base(program, a)) ==
                   base_outermost(program, location_base(program, b));
    a = location_enclosing(&resolver->pointers.memory, a, 1);
    for (uint32_t turn = 0; a != NO_LOCATION && turn < 2; turn++) {
        const location_id outer = location_general(&resolver->pointers.memory, turn ? b : a);
        for (location_id at = location_general(&resolver->pointers.memory, turn ? a : b);
             at != NO_LOCATION; at = program->locations.at[at].parent)
            if (at == outer)
                return true;
    }
    return false;
}

static bool applies(struct resolver *resolver, set_id where, location_id location)
{
    FOR_SET (setting, resolver->sets, where)
        if (may_coincide(resolver, setting, location))
            return true;
    return false;
}

/* NONE stands for no kind yet. */
static uint32_t agree(uint32_t a, uint32_t b)
{
    return a == NONE || a == b ? b : LOCK_UNKNOWN;
}

static enum lock_kind kind_set_by(struct resolver *resolver, const struct lock_setting *setting)
{
    uint32_t kind = NONE;
    FOR_SET (attributes, resolver->sets, setting->attributes) {
        if (location_is_outside(&resolver->pointers.memory, attributes))
            return LOCK_UNKNOWN;
        for (uint32_t i = 0; i < resolver->attribute_settings.count; i++)
            if (applies(resolver, resolver->attribute_settings.at[i].where, attributes))
                kind = agree(kind, resolver->attribute_settings.at[i].kind);
    }
    return kind == NONE ? setting->kind : kind;
}

struct lock_facts {
    bool is_mutex; /* a semaphore that always starts at one */
    uint32_t barrier_count;
};

static struct lock_facts classify(struct resolver *resolver, object_id id)
{
    const location_id location = resolver->program->objects.at[id].location;
    uint32_t kind = location_is_outside(&resolver->pointers.memory, location) ? LOCK_UNKNOWN : NONE;
    uint32_t semaphores = 0, binary = 0, barriers = 0, count = NONE;
    for (uint32_t i = 0; i < resolver->lock_settings.count; i++) {
        const struct lock_setting *setting = &resolver->lock_settings.at[i];
        if (setting->op != NO_OP
                ? !set_has(resolver->sets, op_at(resolver, setting->op)->objects, id)
                : !applies(resolver, setting->where, location))
            continue;
        kind = agree(kind, kind_set_by(resolver, setting));
        semaphores += setting->is_semaphore;
        binary += setting->is_semaphore && setting->is_binary;
    }
    for (uint32_t i = 0; i < resolver->barrier_settings.count; i++) {
        const struct lock_setting *setting = &resolver->barrier_settings.at[i];
        if (applies(resolver, setting->where, location))
            count = barriers++ == 0 || count == setting->count ? setting->count : NONE;
    }
    resolver->program->objects.at[id].lock_kind = kind == NONE ? LOCK_NORMAL : kind;
    return (struct lock_facts){binary > 0 && binary == semaphores, count};
}

static bool is_lock_op(const struct op *op)
{
    return op->action == DO_ACQUIRE || op->action == DO_RELEASE || op->action == DO_BARRIER ||
           op->action == DO_ONCE;
}

static void identify(struct resolver *resolver, op_id id, const struct lock_facts *facts)
{
    struct op *op = op_at(resolver, id);
    const object_id lock = set_only(resolver->sets, op->objects);
    if (lock == NO_OBJECT || base_is_per_thread(resolver, object_base(resolver->program, lock)) ||
        (op->flags & IS_SEMAPHORE && !facts[lock].is_mutex))
        op->flags &= ~(uint32_t)IS_SURE;
    if (op->action == DO_BARRIER && op->flags & IS_SURE)
        op->target = facts[lock].barrier_count;
    if (op->flags & IS_SURE || op->action != DO_ACQUIRE)
        return;
    if (op->flags & IS_SEMAPHORE)
        resolved_doubt(resolver->program, APPROXIMATE_ORDER, id,
                       "%s signals between threads; the order that it imposes is ignored");
    else
        resolved_doubt(resolver->program, APPROXIMATE_LOCK, id,
                       op->objects
                           ? "this lock is one of many (%s), so it guards at most its own element"
                           : "this lock is unknown, so it excludes nobody");
}

/* Whether a release is through a pointer from unknown code that no acquire could have used. */
static bool is_aimless(const struct resolver *resolver, const struct op *op, set_id acquired)
{
    FOR_SET (lock, resolver->sets, op->action == DO_RELEASE ? op->objects : EMPTY)
        if (object_base(resolver->program, lock)->kind == BASE_OUTSIDE)
            return !(op->flags & IS_SEMAPHORE) && !set_meets(resolver->sets, op->objects, acquired);
    return false;
}

void identify_locks(struct resolver *resolver)
{
    struct resolved *program = resolver->program;
    struct lock_facts *facts = NEW(resolver->pool, struct lock_facts, program->objects.count);
    set_id locks = EMPTY, used = EMPTY, acquired = EMPTY, posted_blindly = EMPTY;
    for (uint32_t i = 0; i < resolver->accessors.count; i++) {
        const struct op *op = op_at(resolver, resolver->accessors.at[i].from);
        if (op->action == DO_ACQUIRE)
            acquired = set_union(resolver->sets, acquired, op->objects);
        if (op->action == DO_RELEASE && op->flags & IS_SEMAPHORE &&
            (!(op->flags & IS_SURE) || set_count(resolver->sets, op->objects) > 1))
            posted_blindly = set_union(resolver->sets, posted_blindly, op->objects);
        if (is_lock_op(op))
            used = set_union(resolver->sets, used, op->objects);
        if (op->action == DO_ACQUIRE || op->action == DO_RELEASE)
            locks = set_union(resolver->sets, locks, op->objects);
    }
    FOR_SET (lock, resolver->sets, used) {
        facts[lock] = classify(resolver, lock);
        facts[lock].is_mutex &= !set_has(resolver->sets, posted_blindly, lock);
        program->objects.at[lock].is_lock = set_has(resolver->sets, locks, lock);
        task_tick(pool_task(resolver->pool));
    }
    for (uint32_t i = 0; i < resolver->accessors.count; i++) {
        struct op *op = op_at(resolver, resolver->accessors.at[i].from);
        if (is_aimless(resolver, op, acquired))
            op->objects = EMPTY;
        if (is_lock_op(op))
            identify(resolver, resolver->accessors.at[i].from, facts);
    }
}
