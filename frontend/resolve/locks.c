/* Which lock operations name one lock that excludes, and what they return. */
#include "frontend/resolve/resolver.h"

#include <string.h>

enum { OWNER_DIED = 130 }; /* EOWNERDEAD, as Linux numbers it */

struct lock_facts {
    uint32_t start; /* of a semaphore, if that is always the same; else NONE */
    uint32_t barrier_count;
    bool may_start_at_one;
};

static struct lock_facts classify(struct resolver *resolver, object_id id)
{
    const location_id location = resolver->program->objects.at[id].location;
    uint32_t semaphores = 0, start = NONE, barriers = 0, count = NONE;
    bool may_start_at_one = false;
    for (uint32_t i = 0; i < resolver->lock_settings.count; i++) {
        const struct lock_setting *setting = &resolver->lock_settings.at[i];
        if (!setting->is_semaphore || !setting_is_of(resolver, setting, id))
            continue;
        start = semaphores++ == 0 || start == setting->count ? setting->count : NONE;
        may_start_at_one |= setting->count == 1 || setting->count == NONE;
    }
    for (uint32_t i = 0; i < resolver->barrier_settings.count; i++) {
        const struct lock_setting *setting = &resolver->barrier_settings.at[i];
        if (setting_applies(resolver, setting->where, location))
            count = barriers++ == 0 || count == setting->count ? setting->count : NONE;
    }
    return (struct lock_facts){start, count, may_start_at_one || semaphores == 0};
}

static bool is_lock_op(const struct op *op)
{
    return op->action == DO_ACQUIRE || op->action == DO_RELEASE || op->action == DO_BARRIER ||
           op->action == DO_ONCE;
}

/* The models have one name for all the streams that a program opens. */
static bool is_any_stream(struct resolver *resolver, object_id lock)
{
    const struct base *base = object_base(resolver->program, lock);
    return base->kind == BASE_STATE && !strcmp(base->name, "@stream");
}

static void identify(struct resolver *resolver, op_id id, const struct lock_facts *facts,
                     set_id mutexes)
{
    struct op *op = op_at(resolver, id);
    const object_id lock = set_only(resolver->sets, op->objects);
    if (op->flags & IS_SEMAPHORE && op->flags & IS_SURE && lock != NO_OBJECT)
        op->target = facts[lock].start;
    if (op->flags & IS_SEMAPHORE && set_meets(resolver->sets, op->objects, mutexes))
        op->flags = (op->flags & ~(uint32_t)(IS_SEMAPHORE | IS_SURE)) | IS_ANONYMOUS;
    if (lock == NO_OBJECT || is_any_stream(resolver, lock) ||
        base_is_per_thread(resolver, object_base(resolver->program, lock)) ||
        (op->flags & IS_SEMAPHORE && facts[lock].start != 1))
        op->flags &= ~(uint32_t)IS_SURE;
    if (op->action == DO_BARRIER && op->flags & IS_SURE)
        op->target = facts[lock].barrier_count;
    if (op->flags & IS_SURE && op->action == DO_ACQUIRE && !(op->flags & IS_HIDDEN) &&
        resolver->program->objects.at[lock].lock_kind == LOCK_UNKNOWN)
        resolved_doubt(resolver->program, APPROXIMATE_LOCK, id,
                       "it is not known whether %s is recursive");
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

/* Of the semaphores that may start at one but are not known to exclude, those that are used as
 * locks: some thread both waits for and posts them. */
static set_id find_mutexes(struct resolver *resolver, set_id candidates)
{
    const struct resolved *program = resolver->program;
    struct pool *pool = pool_new(pool_task(resolver->pool));
    pairs upward = {0};
    set_id mutexes = EMPTY;
    for (op_id id = 0; id < program->ops.count; id++)
        if (program->ops.at[id].action == DO_CALL)
            PUSH(pool, upward,
                 (struct pair){program->ops.at[id].target, program->ops.at[id].instance});
    const struct rows callers = rows_from(pool, program->instances.count, &upward, false);
    FOR_SET (semaphore, resolver->sets, candidates) {
        bool *waits = NEW(pool, bool, program->instances.count),
             *posts = NEW(pool, bool, program->instances.count);
        for (op_id id = 0; id < program->ops.count; id++) {
            const struct op *op = &program->ops.at[id];
            if (op->flags & IS_SEMAPHORE && set_has(resolver->sets, op->objects, semaphore))
                (op->action == DO_ACQUIRE ? waits : posts)[op->instance] = true;
        }
        graph_spread(pool, &callers, waits);
        graph_spread(pool, &callers, posts);
        for (thread_id thread = 0; thread < program->threads.count; thread++)
            if (waits[program->threads.at[thread].instance] &&
                posts[program->threads.at[thread].instance])
                mutexes = set_add(resolver->sets, mutexes, semaphore);
    }
    pool_free(pool);
    return mutexes;
}

/* A robust mutex is also taken with the result EOWNERDEAD, and a try of a plain one fails only
 * because it is busy. */
static void set_results(struct resolver *resolver, const struct lock_attempt *attempt)
{
    struct op *acquire = op_at(resolver, attempt->acquire),
              *failure = op_at(resolver, attempt->failure);
    bool is_robust = false, is_plain = attempt->busy != NONE && acquire->objects;
    FOR_SET (lock, resolver->sets, acquire->objects) {
        const struct object *object = &resolver->program->objects.at[lock];
        is_robust |= object->is_robust;
        is_plain &= object->lock_kind == LOCK_NORMAL || object->lock_kind == LOCK_CHECKED;
    }
    if (!(failure->flags & GIVES_NONZERO) || (!is_robust && !is_plain))
        return;
    acquire->flags &= is_robust ? ~(uint32_t)GIVES_ZERO : UINT32_MAX;
    failure->flags |= is_robust ? GIVES_OTHER : GIVES_TARGET;
    failure->target = is_robust ? OWNER_DIED : attempt->busy;
}

void identify_locks(struct resolver *resolver)
{
    struct resolved *program = resolver->program;
    struct lock_facts *facts = NEW(resolver->pool, struct lock_facts, program->objects.count);
    set_id locks = EMPTY, used = EMPTY, acquired = EMPTY, posted_blindly = EMPTY, mutexes = EMPTY;
    set_id semaphores = EMPTY;
    for (uint32_t i = 0; i < resolver->accessors.count; i++) {
        const struct op *op = op_at(resolver, resolver->accessors.at[i].from);
        if (op->action == DO_ACQUIRE)
            acquired = set_union(resolver->sets, acquired, op->objects);
        if (op->action == DO_RELEASE && op->flags & IS_SEMAPHORE &&
            (!(op->flags & IS_SURE) || set_count(resolver->sets, op->objects) > 1))
            posted_blindly = set_union(resolver->sets, posted_blindly, op->objects);
        if (op->flags & IS_SEMAPHORE)
            semaphores = set_union(resolver->sets, semaphores, op->objects);
        if (is_lock_op(op))
            used = set_union(resolver->sets, used, op->objects);
        if (op->action == DO_ACQUIRE || op->action == DO_RELEASE)
            locks = set_union(resolver->sets, locks, op->objects);
    }
    find_lock_kinds(resolver, used);
    FOR_SET (lock, resolver->sets, used) {
        facts[lock] = classify(resolver, lock);
        if (set_has(resolver->sets, posted_blindly, lock))
            facts[lock].start = NONE;
        if (facts[lock].start != 1 && facts[lock].may_start_at_one &&
            set_has(resolver->sets, semaphores, lock))
            mutexes = set_add(resolver->sets, mutexes, lock);
        program->objects.at[lock].is_lock = set_has(resolver->sets, locks, lock);
        task_tick(pool_task(resolver->pool));
    }
    mutexes = mutexes ? find_mutexes(resolver, mutexes) : EMPTY;
    for (uint32_t i = 0; i < resolver->lock_attempts.count; i++)
        set_results(resolver, &resolver->lock_attempts.at[i]);
    for (uint32_t i = 0; i < resolver->accessors.count; i++) {
        struct op *op = op_at(resolver, resolver->accessors.at[i].from);
        if (is_aimless(resolver, op, acquired))
            op->objects = EMPTY;
        if (is_lock_op(op))
            identify(resolver, resolver->accessors.at[i].from, facts, mutexes);
    }
}
