/* Outside memory of type T may be any part of that type in a listed base or in other outside
 * memory. */
#include "frontend/pointers/aliases.h"

struct aliases aliases_new(struct pointers *pointers)
{
    const struct resolved *program = pointers->program;
    struct aliases aliases = {.pointers = pointers};
    ids readable = {0}, writable = {0}, external = {0};
    for (location_id location = 0; location < program->locations.count; location++) {
        const struct base *base = location_base(program, location);
        const uint32_t exposure =
            location < pointers->locations.count ? pointers->locations.at[location].exposure : 0;
        const bool is_outside = base->kind == BASE_OUTSIDE && base->root == location;
        if (base->kind > BASE_OUTSIDE ||
            (is_outside && location_type(&pointers->memory, location)->kind == TYPE_FUNCTION))
            continue;
        if ((is_outside && location != pointers->memory.unknown) ||
            (exposure & LISTED && base->kind < BASE_STATE))
            PUSH(pointers->pool, aliases.roots, location);
        if (is_outside || exposure & (SHOWN | GIVEN))
            PUSH(pointers->pool, readable, location);
        if (is_outside || exposure & GIVEN)
            PUSH(pointers->pool, writable, location);
        if (exposure & LISTED)
            PUSH(pointers->pool, external, location);
    }
    aliases.exposed[false] = set_from(pointers->sets, readable.at, readable.count);
    aliases.exposed[true] = set_from(pointers->sets, writable.at, writable.count);
    aliases.external = set_from(pointers->sets, external.at, external.count);
    return aliases;
}

set_id aliases_of_unknown(struct aliases *aliases, bool is_written, bool has_externals)
{
    return set_union(aliases->pointers->sets, aliases->exposed[is_written],
                     has_externals ? aliases->external : EMPTY);
}

set_id aliases_exposed(struct aliases *aliases, set_id locations, bool is_written)
{
    const struct resolved *program = aliases->pointers->program;
    set_id *bases = &aliases->exposed_bases[is_written], kept = locations;
    if (!*bases)
        FOR_SET (location, program->sets, aliases->exposed[is_written])
            *bases = set_add(program->sets, *bases, program->locations.at[location].base);
    FOR_SET (location, program->sets, locations)
        if (location_base(program, location)->kind != BASE_OUTSIDE &&
            !set_has(program->sets, *bases, program->locations.at[location].base))
            kept = set_minus(program->sets, kept, set_of(program->sets, location));
    return kept;
}

/* Appends the parts that have the type, and the unions and untyped blocks that may hold one. */
static void find_parts(struct memory *memory, location_id location, type_id wanted, ids *found)
{
    const type_id id = location_at(memory, location)->type;
    const struct type *type = flow_type(memory->flow, id);
    if (type_kin(memory, id) == wanted || !type_has_parts(type)) {
        PUSH(memory->pool, *found, location);
    } else if (type->kind == TYPE_ARRAY) {
        find_parts(memory, location_child(memory, location, AT_ANY, 0), wanted, found);
    } else {
        for (field_id field = type->first; field < type->first + type->count; field++)
            if (!memory->flow->fields.at[field].bit_width &&
                type_contains(memory, memory->flow->fields.at[field].type, wanted))
                find_parts(memory, location_child(memory, location, AT_FIELD, field), wanted,
                           found);
    }
}

static set_id aliases_of_type(struct aliases *aliases, type_id type)
{
    struct memory *memory = &aliases->pointers->memory;
    set_id parts = map_get(&aliases->of_type, type);
    if (parts != NO_SET)
        return parts;
    ids found = {0};
    for (uint32_t i = 0; i < aliases->roots.count; i++)
        if (type_contains(memory, location_at(memory, aliases->roots.at[i])->type, type))
            find_parts(memory, aliases->roots.at[i], type, &found);
    parts = set_from(aliases->pointers->sets, found.at, found.count);
    DROP(memory->pool, found);
    map_put(memory->pool, &aliases->of_type, type, parts);
    return parts;
}

set_id aliases_of(struct aliases *aliases, location_id location)
{
    struct memory *memory = &aliases->pointers->memory;
    const struct location at = *location_at(memory, location);
    if (at.kind == AT_ROOT)
        return set_add(aliases->pointers->sets, aliases_of_type(aliases, at.type), location);
    set_id parts = map_get(&aliases->of_location, location);
    if (parts != NO_SET)
        return parts;
    ids found = {0};
    FOR_SET (above, aliases->pointers->sets, aliases_of(aliases, at.parent)) {
        const bool is_alike =
            location_at(memory, above)->type == location_at(memory, at.parent)->type;
        PUSH(memory->pool, found,
             is_alike ? location_child(memory, above, at.kind, at.index) : above);
    }
    parts = set_from(aliases->pointers->sets, found.at, found.count);
    DROP(memory->pool, found);
    map_put(memory->pool, &aliases->of_location, location, parts);
    return parts;
}
