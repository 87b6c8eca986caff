/* What each lock's initialisation says of it: its kind, by its attributes at that moment. */
#include "frontend/resolve/resolver.h"

#include <string.h>

enum { WRITERS_FIRST = 2 }; /* glibc's PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP */

enum lock_kind posix_lock_kind(int64_t kind)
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

uint32_t kinds_agree(uint32_t a, uint32_t b)
{
    return a == NONE || a == b ? b : LOCK_UNKNOWN;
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

/* Applies one setting of attributes to the initialisations that it may be the last before. */
static void apply_attribute(struct resolver *resolver, const struct op_graph *graph,
                            const struct attribute *attribute, uint32_t *kinds)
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
        if (attribute->property == EFFECT_ROBUSTNESS)
            setting->is_robust |= attribute->value != 0;
        else if (attribute->property == EFFECT_PREFERENCE)
            setting->prefers_writers |= attribute->value >= WRITERS_FIRST;
        else
            kinds[i] = kinds_agree(kinds[i], posix_lock_kind(attribute->value));
    }
    pool_free(scratch);
    task_tick(pool_task(resolver->pool));
}

/* The objects that may get attributes in a way that is no setting: a store, a copy, outside code.
 */
static set_id find_overwritten(struct resolver *resolver, set_id attributes)
{
    const struct resolved *program = resolver->program;
    const struct function_model *model = NULL;
    set_id overwritten = EMPTY;
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        if (op->action == DO_EXTERNAL)
            model = op->target == NONE ? NULL : survey_model(&resolver->survey, op->target);
        if (!op_changes_value(op) || !set_meets(resolver->sets, op->objects, attributes))
            continue;
        const struct step *step = flow_step(resolver->flow, op->step);
        if (step->kind == STEP_CALL ? op->flags & IS_OUTSIDE || model_has(model, EFFECT_COPY)
                                    : flow_expr(resolver->flow, step->value)->kind != EXPR_CONSTANT)
            overwritten = set_union(resolver->sets, overwritten, op->objects);
    }
    return overwritten;
}

void apply_attributes(struct resolver *resolver)
{
    struct pool *pool = pool_new(pool_task(resolver->pool));
    uint32_t *kinds = new_nones(pool, resolver->lock_settings.count);
    const struct op_graph *graph =
        resolver->attributes.count ? op_graph_new(resolver->program, pool) : NULL;
    set_id attributes = EMPTY;
    for (uint32_t i = 0; i < resolver->attributes.count; i++)
        apply_attribute(resolver, graph, &resolver->attributes.at[i], kinds);
    for (uint32_t i = 0; i < resolver->lock_settings.count; i++)
        if (resolver->lock_settings.at[i].attributes)
            attributes = set_union(resolver->sets, attributes,
                                   op_at(resolver, resolver->lock_settings.at[i].read)->objects);
    const set_id overwritten = attributes ? find_overwritten(resolver, attributes) : EMPTY;
    for (uint32_t i = 0; i < resolver->lock_settings.count; i++) {
        struct lock_setting *setting = &resolver->lock_settings.at[i];
        setting->kind = kinds[i] == NONE ? setting->kind : kinds[i];
        if (setting->attributes &&
            (set_meets(resolver->sets, setting->attributes, resolver->pointers.memory.outside) ||
             set_meets(resolver->sets, op_at(resolver, setting->read)->objects, overwritten)))
            setting->kind = LOCK_UNKNOWN;
        else if (setting->may_lack_attributes)
            setting->kind = kinds_agree(setting->kind, LOCK_NORMAL);
    }
    pool_free(pool);
}
