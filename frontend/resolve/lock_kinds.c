/* What each lock's initialisation says of it: its kind, by its attributes at that moment. */
#include "frontend/resolve/resolver.h"

#include <string.h>

enum { WRITERS_FIRST = 2 }; /* glibc's PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP */

static const struct lock_setting FROM_OUTSIDE = {.kind = LOCK_UNKNOWN, .prefers_writers = true};

static enum lock_kind posix_lock_kind(int64_t kind)
{
    static const enum lock_kind KINDS[] = {LOCK_NORMAL, LOCK_RECURSIVE, LOCK_CHECKED, LOCK_NORMAL};
    return kind >= 0 && kind < LENGTH(KINDS) ? KINDS[kind] : LOCK_UNKNOWN;
}

/* glibc's static initialisers put the kind of a lock in a field. */
void note_lock_initializer(struct resolver *resolver, const struct frame *frame,
                           const struct step *store)
{
    const struct expr *address = flow_expr(resolver->flow, store->address);
    const char *name =
        address->kind == EXPR_FIELD ? resolver->flow->fields.at[address->field].name : "";
    if (name[0] != '_')
        return;
    int64_t kind = NONE;
    survey_constant(&resolver->survey, NULL, store->value, &kind);
    const bool prefers_writers = !strcmp(name, "__flags") && kind == WRITERS_FIRST;
    if (!prefers_writers && strcmp(name, "__kind") != 0 && strcmp(name, "__m_kind") != 0)
        return;
    const set_id where =
        value_set(&resolver->pointers, value_of(&resolver->pointers, frame, address->left));
    PUSH(resolver->pool, resolver->lock_settings,
         (struct lock_setting){.where = where,
                               .op = NO_OP,
                               .kind = prefers_writers ? LOCK_NORMAL : posix_lock_kind(kind),
                               .prefers_writers = prefers_writers});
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

bool setting_applies(struct resolver *resolver, set_id where, location_id location)
{
    FOR_SET (setting, resolver->sets, where)
        if (may_coincide(resolver, setting, location))
            return true;
    return false;
}

static enum lock_kind kinds_agree(enum lock_kind a, enum lock_kind b)
{
    return b == NO_KIND ? a : a == NO_KIND || a == b ? b : LOCK_UNKNOWN;
}

/* The settings that surely replace one: of the same property of the same attributes. */
static set_id replacements(const struct resolver *resolver, const struct attribute *attribute)
{
    set_id ops = EMPTY;
    for (uint32_t i = 0; i < resolver->attributes.count; i++) {
        const struct attribute *other = &resolver->attributes.at[i];
        if (other->property == attribute->property && other->where == attribute->where &&
            op_at(resolver, other->op)->flags & IS_SURE)
            ops = set_add(resolver->sets, ops, other->op);
    }
    return ops;
}

/* Whether a setting may be made by one thread for another, which no path of either shows. */
static bool may_cross_threads(const struct resolver *resolver, const struct attribute *attribute)
{
    const struct op *op = op_at(resolver, attribute->op);
    FOR_SET (location, resolver->sets, attribute->where)
        if (location_base(resolver->program, location)->is_shared)
            return resolver->program->instances.at[op->instance].runner != 0;
    return false;
}

static bool is_given(struct resolver *resolver, const struct attribute *attribute,
                     const struct lock_setting *setting)
{
    FOR_SET (location, resolver->sets, setting->attributes)
        if (setting_applies(resolver, attribute->where, location))
            return true;
    return false;
}

static void apply_property(struct lock_setting *setting, const struct attribute *attribute)
{
    if (attribute->property == EFFECT_ROBUSTNESS)
        setting->is_robust |= attribute->value != 0;
    else if (attribute->property == EFFECT_PREFERENCE)
        setting->prefers_writers |= attribute->value >= WRITERS_FIRST;
    else
        setting->kind = kinds_agree(setting->kind, posix_lock_kind(attribute->value));
}

/* Applies one setting of attributes to the initialisations that it may be the last before. */
static void apply_attribute(struct resolver *resolver, const struct op_graph *graph,
                            const struct attribute *attribute)
{
    struct pool *scratch = pool_new(pool_task(resolver->pool));
    const bool *is_reached = NULL;
    for (uint32_t i = 0; i < resolver->lock_settings.count; i++) {
        struct lock_setting *setting = &resolver->lock_settings.at[i];
        if (setting->op == NO_OP || !is_given(resolver, attribute, setting))
            continue;
        if (!is_reached)
            is_reached = ops_reached(graph, set_of(resolver->sets, attribute->op),
                                     replacements(resolver, attribute), scratch);
        if (!is_reached[setting->op] && !may_cross_threads(resolver, attribute))
            continue;
        apply_property(setting, attribute);
    }
    pool_free(scratch);
    task_tick(pool_task(resolver->pool));
}

/* Of some objects, those that may get a value in a way that is no setting. */
struct overwritten {
    set_id copied, by_outside;
};

static struct overwritten find_overwritten(struct resolver *resolver, set_id objects)
{
    const struct resolved *program = resolver->program;
    const struct function_model *model = NULL;
    struct overwritten found = {EMPTY, EMPTY};
    for (op_id id = 0; objects && id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        if (op->action == DO_EXTERNAL)
            model = op->target == NONE ? NULL : survey_model(&resolver->survey, op->target);
        if (!op_changes_value(op) || !set_meets(resolver->sets, op->objects, objects))
            continue;
        const struct step *step = flow_step(resolver->flow, op->step);
        set_id *sum = op->flags & IS_OUTSIDE ? &found.by_outside : &found.copied;
        if (step->kind == STEP_CALL
                ? op->flags & IS_OUTSIDE || model_has(model, EFFECT_COPY)
                : type_is_record(
                      flow_type(resolver->flow, flow_pointee(resolver->flow, step->address))))
            *sum = set_union(resolver->sets, *sum,
                             set_intersect(resolver->sets, op->objects, objects));
    }
    return found;
}

static void merge_setting(struct lock_setting *sum, const struct lock_setting *setting)
{
    sum->kind = kinds_agree(sum->kind, setting->kind);
    sum->is_robust |= setting->is_robust;
    sum->prefers_writers |= setting->prefers_writers;
}

/* What a copy may bring: all that the program sets anywhere. */
static struct lock_setting any_setting(const struct resolver *resolver)
{
    struct lock_setting any = {.kind = LOCK_NORMAL};
    for (uint32_t i = 0; i < resolver->lock_settings.count; i++)
        if (!resolver->lock_settings.at[i].is_implied)
            merge_setting(&any, &resolver->lock_settings.at[i]);
    for (uint32_t i = 0; i < resolver->attributes.count; i++)
        apply_property(&any, &resolver->attributes.at[i]);
    return any;
}

static void apply_attributes(struct resolver *resolver, const struct op_graph *graph,
                             const struct lock_setting *any, struct overwritten overwritten)
{
    for (uint32_t i = 0; i < resolver->attributes.count; i++)
        apply_attribute(resolver, graph, &resolver->attributes.at[i]);
    for (uint32_t i = 0; i < resolver->lock_settings.count; i++) {
        struct lock_setting *setting = &resolver->lock_settings.at[i];
        if (!setting->attributes)
            continue;
        const set_id read = op_at(resolver, setting->read)->objects;
        if (setting->kind == NO_KIND || setting->may_lack_attributes)
            setting->kind = kinds_agree(setting->kind, LOCK_NORMAL);
        if (set_meets(resolver->sets, read, overwritten.copied))
            merge_setting(setting, any);
        if (set_meets(resolver->sets, read, overwritten.by_outside) ||
            set_meets(resolver->sets, setting->attributes, resolver->pointers.memory.outside))
            merge_setting(setting, &FROM_OUTSIDE);
    }
}

bool setting_is_of(struct resolver *resolver, const struct lock_setting *setting, object_id lock)
{
    return setting->op != NO_OP
               ? set_has(resolver->sets, op_at(resolver, setting->op)->objects, lock)
               : setting_applies(resolver, setting->where,
                                 resolver->program->objects.at[lock].location);
}

/* How many locks the arrays around one have, or NONE. */
static uint64_t element_count(const struct resolved *program, object_id lock)
{
    uint64_t count = 1;
    for (location_id at = program->objects.at[lock].location; at != NO_LOCATION && count < NONE;
         at = program->locations.at[at].parent)
        if (flow_type(program->flow, program->locations.at[at].type)->kind == TYPE_ARRAY)
            count *= MIN(flow_type(program->flow, program->locations.at[at].type)->length, NONE);
    return count;
}

static bool starts_as_zeros(const struct resolver *resolver, const struct base *base)
{
    for (uint32_t i = 0; base->kind == BASE_HEAP && i < resolver->allocations.count; i++)
        if (&resolver->program->bases.at[resolver->allocations.at[i].to] == base &&
            op_at(resolver, resolver->allocations.at[i].from)->action == DO_WRITE)
            return true;
    return base->kind == BASE_VARIABLE && base->storage == STORAGE_STATIC;
}

/* Whether a mutex may be taken while it is still all zeros, and so a normal one. A library's
 * callers are trusted to call what initialises it first. */
static bool is_used_as_zeros(struct resolver *resolver, const struct op_graph *graph,
                             object_id lock, set_id initialisations)
{
    const struct resolved *program = resolver->program;
    const struct base *base = object_base(program, lock);
    if (resolver->request->is_library || !starts_as_zeros(resolver, base) ||
        program->objects.at[lock].is_many)
        return false;
    struct pool *scratch = pool_new(pool_task(resolver->pool));
    set_id barriers = EMPTY;
    FOR_SET (op, resolver->sets, initialisations)
        barriers =
            op_at(resolver, op)->flags & IS_SURE ? set_add(resolver->sets, barriers, op) : barriers;
    const bool *initialises = op_holders(graph, barriers, scratch);
    for (op_id id = 0; id < program->ops.count; id++)
        if (program->ops.at[id].action == DO_ONCE && program->ops.at[id].target != NONE &&
            initialises[program->ops.at[id].target])
            barriers = set_add(resolver->sets, barriers, id);
    const bool *is_reached =
        ops_reached(graph, set_of(resolver->sets, resolver->statics), barriers, scratch);
    bool is_used = false;
    for (op_id id = 0; id < program->ops.count && !is_used; id++)
        is_used = is_reached[id] && program->ops.at[id].action == DO_ACQUIRE &&
                  set_has(resolver->sets, program->ops.at[id].objects, lock);
    pool_free(scratch);
    return is_used;
}

/* All that the lock's own settings say, and its zeros where they may be left. */
static struct lock_setting own_setting(struct resolver *resolver, const struct op_graph *graph,
                                       object_id lock)
{
    struct lock_setting sum = {.kind = NO_KIND};
    set_id initialisations = EMPTY;
    uint64_t initialisers = 0;
    for (uint32_t i = 0; i < resolver->lock_settings.count; i++) {
        const struct lock_setting *setting = &resolver->lock_settings.at[i];
        if (!setting_is_of(resolver, setting, lock))
            continue;
        if (setting->is_implied)
            return *setting;
        merge_setting(&sum, setting);
        if (setting->op != NO_OP)
            initialisations = set_add(resolver->sets, initialisations, setting->op);
        initialisers += setting->op == NO_OP;
    }
    if (sum.kind != NO_KIND && sum.kind != LOCK_NORMAL &&
        (initialisers ? initialisers < element_count(resolver->program, lock)
                      : !graph || is_used_as_zeros(resolver, graph, lock, initialisations)))
        sum.kind = LOCK_UNKNOWN;
    return sum;
}

void find_lock_kinds(struct resolver *resolver, set_id locks)
{
    struct pool *pool = pool_new(pool_task(resolver->pool));
    const struct lock_setting any = any_setting(resolver);
    const bool is_plain = any.kind == LOCK_NORMAL && resolver->attributes.count == 0;
    const struct op_graph *graph = is_plain ? NULL : op_graph_new(resolver->program, pool);
    set_id watched = locks;
    for (uint32_t i = 0; i < resolver->lock_settings.count; i++)
        if (resolver->lock_settings.at[i].attributes)
            watched = set_union(resolver->sets, watched,
                                op_at(resolver, resolver->lock_settings.at[i].read)->objects);
    const struct overwritten overwritten = find_overwritten(resolver, watched);
    apply_attributes(resolver, graph, &any, overwritten);
    FOR_SET (id, resolver->sets, locks) {
        struct object *lock = &resolver->program->objects.at[id];
        struct lock_setting sum = own_setting(resolver, graph, id);
        if (!sum.is_implied &&
            (location_is_outside(&resolver->pointers.memory, lock->location) ||
             (sum.kind == NO_KIND && set_has(resolver->sets, overwritten.by_outside, id))))
            merge_setting(&sum, &FROM_OUTSIDE);
        if (!sum.is_implied && set_has(resolver->sets, overwritten.copied, id))
            merge_setting(&sum, &any);
        lock->lock_kind = sum.kind == NO_KIND ? LOCK_NORMAL : sum.kind;
        lock->is_robust = sum.is_robust;
        lock->prefers_writers = sum.prefers_writers;
        task_tick(pool_task(pool));
    }
    pool_free(pool);
}
