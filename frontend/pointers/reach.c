/* All that some pointers lead to, and what other threads can reach. */
#include "frontend/pointers/pointers.h"

struct walk {
    set_id met[2]; /* the pointers so far, by whether they may be written through */
    ids read, written, functions, leaves;
    bool is_caller;
};

static void walk_from(struct pointers *pointers, struct walk *walk, location_id location,
                      bool is_writable)
{
    struct memory *memory = &pointers->memory;
    const struct base base = *location_base(pointers->program, location);
    if (base.kind == BASE_FUNCTION)
        PUSH(pointers->pool, walk->functions, location);
    if (base.kind > BASE_OUTSIDE && base.kind != BASE_ARGUMENTS)
        return;
    location = location_enclosing(memory, location, EXTENT_NATURAL);
    location = location == NO_LOCATION ? base.root : location;
    PUSH(pointers->pool, walk->read, location);
    if (is_writable)
        PUSH(pointers->pool, walk->written, location);
    if (walk->is_caller &&
        flow_type(pointers->flow, type_element(pointers->flow, location_at(memory, location)->type))
            ->is_opaque)
        return;
    walk->leaves.count = 0;
    location_leaves(pointers, location_general(memory, location), &walk->leaves);
    for (uint32_t i = 0; i < walk->leaves.count; i++) {
        const location_id leaf = walk->leaves.at[i];
        const struct location at = *location_at(memory, leaf);
        if (base.kind == BASE_OUTSIDE && flow_type(pointers->flow, at.type)->kind != TYPE_POINTER)
            continue;
        const bool is_storage = location_is_storage(memory, leaf);
        set_id *met = &walk->met[!flow_type(pointers->flow, at.type)->target_const];
        const struct value held = value_load(pointers, value_at(pointers, leaf),
                                             is_storage ? pointers->flow->void_type : at.type);
        *met = set_union(pointers->sets, *met, held.set);
    }
}

struct reach reach_from(struct pointers *pointers, set_id locations, bool is_writable,
                        bool is_caller)
{
    struct sets *sets = pointers->sets;
    const uint64_t key = pair_key(locations, (uint32_t)is_writable << 1 | is_caller);
    const uint32_t known = map_get(&pointers->reach_index, key);
    if (known != NONE)
        return pointers->reaches.at[known];
    struct walk walk = {.is_caller = is_caller};
    walk.met[is_writable] = locations;
    for (set_id done[] = {EMPTY, EMPTY}; done[0] != walk.met[0] || done[1] != walk.met[1];) {
        for (uint32_t writes = 0; writes < 2; writes++) {
            const set_id fresh = set_minus(sets, walk.met[writes], done[writes]);
            done[writes] = walk.met[writes];
            FOR_SET (location, sets, fresh)
                walk_from(pointers, &walk, location, writes);
        }
    }
    const struct reach reach = {set_from(sets, walk.read.at, walk.read.count),
                                set_from(sets, walk.written.at, walk.written.count),
                                set_from(sets, walk.functions.at, walk.functions.count)};
    DROP(pointers->pool, walk.read);
    DROP(pointers->pool, walk.written);
    DROP(pointers->pool, walk.functions);
    DROP(pointers->pool, walk.leaves);
    map_put(pointers->pool, &pointers->reach_index, key,
            PUSH(pointers->pool, pointers->reaches, reach));
    return reach;
}

static bool is_shared_from_start(const struct base *base)
{
    return base->is_exposed || ((base->kind == BASE_VARIABLE || base->kind == BASE_STATE) &&
                                base->storage == STORAGE_STATIC);
}

/* A host and what lies over it are one piece of memory. */
void find_shared(struct pointers *pointers)
{
    struct resolved *program = pointers->program;
    struct pool *pool = pool_new(pool_task(pointers->pool));
    const uint32_t count = program->bases.count;
    const struct rows held = rows_from(pool, count, &pointers->holdings, false);
    pairs hosting = {0};
    ids pending = {0};
    for (base_id id = 0; id < count; id++) {
        struct base *base = &program->bases.at[id];
        if (is_shared_from_start(base))
            PUSH(pool, pending, id);
        base->is_shared = false;
        if (base->host == NO_LOCATION)
            continue;
        PUSH(pool, hosting, (struct pair){id, program->locations.at[base->host].base});
        PUSH(pool, hosting, (struct pair){program->locations.at[base->host].base, id});
        base->is_exposed |= location_base(program, base->host)->is_exposed;
    }
    const struct rows neighbours = rows_from(pool, count, &hosting, false);
    set_id seen = EMPTY, met = inclusion_members(&pointers->system, pointers->published);
    while (pending.count > 0 || met != seen) {
        FOR_SET (location, pointers->sets, set_minus(pointers->sets, met, seen))
            PUSH(pool, pending, program->locations.at[location].base);
        seen = met;
        while (pending.count > 0) {
            const base_id id = POP(pending);
            if (program->bases.at[id].is_shared)
                continue;
            program->bases.at[id].is_shared = true;
            FOR_ROW (other, &neighbours, id)
                PUSH(pool, pending, other);
            FOR_ROW (cell, &held, id)
                met = set_union(pointers->sets, met, inclusion_members(&pointers->system, cell));
        }
    }
    pool_free(pool);
}
