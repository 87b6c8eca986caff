/* The constants that static objects start with. */
#include "frontend/resolve/resolver.h"

static bool starts_as_zero(const struct resolver *resolver, const struct object *object)
{
    const struct base *base = location_base(resolver->program, object->location);
    const enum type_kind kind = location_type(&resolver->pointers.memory, object->location)->kind;
    return base->kind == BASE_VARIABLE && base->storage != STORAGE_AUTOMATIC &&
           resolver->flow->variables.at[base->origin].is_defined &&
           (kind == TYPE_INTEGER || kind == TYPE_POINTER);
}

static bool may_overlap(struct resolver *resolver, location_id a, location_id b)
{
    const struct location *locations = resolver->program->locations.at;
    uint32_t depths[2] = {0, 0};
    for (location_id at = a; at != NO_LOCATION; at = locations[at].parent)
        depths[0]++;
    for (location_id at = b; at != NO_LOCATION; at = locations[at].parent)
        depths[1]++;
    for (; depths[0] > depths[1]; depths[0]--)
        a = locations[a].parent;
    for (; depths[1] > depths[0]; depths[1]--)
        b = locations[b].parent;
    for (; a != b; a = locations[a].parent, b = locations[b].parent)
        if (locations[a].kind == locations[b].kind && locations[a].kind < AT_ANY &&
            locations[a].index != locations[b].index)
            return false;
    return true;
}

static void apply_store(struct resolver *resolver, const struct frame *frame,
                        const struct step *store, const struct rows *of_base)
{
    struct resolved *program = resolver->program;
    const location_id location =
        set_only(resolver->sets, value_set(&resolver->pointers,
                                           value_of(&resolver->pointers, frame, store->address)));
    int64_t value = 0;
    const bool is_constant = survey_constant(&resolver->survey, NULL, store->value, &value);
    if (location == NO_LOCATION || program->locations.at[location].base >= of_base->count)
        return;
    FOR_ROW (id, of_base, program->locations.at[location].base) {
        struct object *object = &program->objects.at[id];
        const struct location *at = &program->locations.at[object->location];
        if (object->location == location && !object->is_many &&
            !(at->kind == AT_FIELD && resolver->flow->fields.at[at->index].bit_width)) {
            object->has_initial = is_constant;
            object->initial = value;
        } else if (object->has_initial && !(is_constant && value == object->initial) &&
                   may_overlap(resolver, object->location, location)) {
            object->has_initial = false;
        }
    }
}

void find_initial_values(struct resolver *resolver)
{
    struct resolved *program = resolver->program;
    const struct function *initializer = &resolver->flow->functions.at[resolver->flow->initializer];
    const copy_id copy = resolver->pointers.plain_copies[resolver->flow->initializer];
    const struct frame frame = {
        {NULL}, copy, initializer->first_temp, resolver->pointers.copies.at[copy].temps};
    pairs objects = {0};
    for (object_id id = 0; id < program->objects.count; id++) {
        struct object *object = &program->objects.at[id];
        object->has_initial = starts_as_zero(resolver, object);
        if (object->has_initial)
            PUSH(resolver->pool, objects,
                 (struct pair){program->locations.at[object->location].base, id});
    }
    const struct rows of_base = rows_from(resolver->pool, program->bases.count, &objects, false);
    for (step_id id = initializer->entry; id < initializer->entry + initializer->reached_count;
         id++) {
        const struct step *step = flow_step(resolver->flow, id);
        if (step->kind == STEP_STORE) {
            note_lock_initializer(resolver, &frame, step);
            apply_store(resolver, &frame, step, &of_base);
        }
    }
}
