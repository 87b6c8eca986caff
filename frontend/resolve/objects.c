/* Splits each base into the objects that its accesses tell apart, and gives each access its own. */
#include "frontend/pointers/aliases.h"
#include "frontend/resolve/resolver.h"

#include <stdlib.h>

enum mention { ON_PATH = 1, MENTIONED = 2 };

/* An access, worked out. */
struct coverage {
    set_id covers; /* locations */
    set_id objects;
    bool is_exact; /* it covers all of its one location */
    bool is_vague; /* it may be one of several locations */
};

struct part {
    uint64_t order; /* kind and index */
    location_id location;
};

struct splitter {
    struct resolver *resolver;
    struct resolved *program;
    struct memory *memory;
    struct pool *pool;
    struct aliases aliases;
    struct coverage *coverages;
    uint32_t known; /* locations that the next two have room for */
    uint8_t *mentions;
    set_id *objects;
    struct map objects_of_set, permitted;
    VEC(struct part) stack;
    ids found;
};

static bool is_read_only(const struct splitter *splitter, const struct base *base)
{
    return base->kind == BASE_VARIABLE && base->storage != STORAGE_AUTOMATIC &&
           splitter->program->flow->variables.at[base->origin].is_const;
}

static bool may_touch(const struct splitter *splitter, const struct access *access,
                      location_id location)
{
    const struct base *base = location_base(splitter->program, location);
    if (access->flags & ACCESS_FREES)
        return base->kind == BASE_HEAP || base->kind == BASE_OUTSIDE;
    return base->kind <= BASE_OUTSIDE &&
           !(access->flags & ACCESS_WRITES && is_read_only(splitter, base));
}

/* Keeps those of many locations that the access can touch. */
static set_id permitted(struct splitter *splitter, const struct access *access, set_id locations)
{
    struct sets *sets = splitter->program->sets;
    if (!locations || !(access->flags & ACCESS_WRITES))
        return locations;
    uint32_t *kept = map_at(splitter->pool, &splitter->permitted,
                            pair_key(locations, access->flags & ACCESS_FREES));
    if (*kept != NONE)
        return *kept;
    splitter->found.count = 0;
    FOR_SET (location, sets, locations) {
        const struct base *base = location_base(splitter->program, location);
        const struct location *at = location_at(splitter->memory, location);
        /* Only the start of a block is freed, and the program sees no other part of it. */
        const bool is_inner =
            at->kind == AT_FIELD && splitter->program->flow->fields.at[at->index].bit_offset > 0;
        if (may_touch(splitter, access, location) && !(access->flags & ACCESS_FREES && is_inner))
            PUSH(splitter->pool, splitter->found,
                 access->flags & ACCESS_FREES ? base->root : location);
    }
    return *kept = set_from(sets, splitter->found.at, splitter->found.count);
}

static bool is_in_any_element(const struct memory *memory, location_id at)
{
    while (at != NO_LOCATION && location_at(memory, at)->kind != AT_ANY)
        at = location_at(memory, at)->parent;
    return at != NO_LOCATION;
}

/* The fields that an access of one known place covers, if it is no more than some fields. */
static set_id covered_fields(struct splitter *splitter, const struct access *access)
{
    const location_id location = set_only(splitter->program->sets, access->where);
    if (location == NO_LOCATION || access->extent == EXTENT_NATURAL || access->extent >= NONE ||
        location_is_outside(splitter->memory, location) || !may_touch(splitter, access, location) ||
        is_in_any_element(splitter->memory, location))
        return EMPTY;
    return location_fields_covered(splitter->memory, location, access->extent);
}

static struct coverage find_coverage(struct splitter *splitter, const struct access *access)
{
    struct sets *sets = splitter->program->sets;
    struct coverage coverage = {.covers = covered_fields(splitter, access), .is_exact = true};
    if (coverage.covers)
        return coverage;
    set_id outside = EMPTY;
    splitter->found.count = 0;
    FOR_SET (location, sets, access->where) {
        bool is_exact;
        const location_id cover =
            may_touch(splitter, access, location)
                ? location_cover(splitter->memory, location, access->extent, &is_exact)
                : NO_LOCATION;
        if (cover == NO_LOCATION)
            continue;
        if (access->flags & ACCESS_LOCK) /* which its first byte identifies */
            is_exact = location_at(splitter->memory, location)->kind < AT_BYTE &&
                       (location_type(splitter->memory, cover)->size > 0 ||
                        location_base(splitter->program, cover)->kind == BASE_STATE);
        coverage.is_exact &= is_exact;
        if (cover == splitter->memory->unknown)
            outside =
                set_union(sets, outside,
                          aliases_of_unknown(&splitter->aliases, access->flags & ACCESS_WRITES,
                                             !(access->flags & ACCESS_REACHED)));
        else if (location_is_outside(splitter->memory, cover))
            outside = set_union(sets, outside, aliases_of(&splitter->aliases, cover));
        else
            PUSH(splitter->pool, splitter->found, cover);
    }
    coverage.covers = set_from(sets, splitter->found.at, splitter->found.count);
    if (access->flags & ACCESS_REACHED && !splitter->resolver->pointers.has_outside_results)
        outside = aliases_exposed(&splitter->aliases, outside, access->flags & ACCESS_WRITES);
    coverage.covers = set_union(sets, coverage.covers, permitted(splitter, access, outside));
    coverage.is_vague = set_count(sets, coverage.covers) > 1 ||
                        is_in_any_element(splitter->memory, set_only(sets, coverage.covers));
    return coverage;
}

static void mention(struct splitter *splitter, set_id locations, enum mention how)
{
    FOR_SET (location, splitter->program->sets, locations) {
        splitter->mentions[location] |= (uint8_t)how;
        for (location_id at = location; at != NO_LOCATION;
             at = location_at(splitter->memory, at)->parent)
            splitter->mentions[at] |= ON_PATH;
    }
}

static int compare_parts(const void *left, const void *right)
{
    const struct part *a = left, *b = right;
    return a->order != b->order ? (a->order > b->order) - (a->order < b->order)
                                : (a->location > b->location) - (a->location < b->location);
}

static void add_object(struct splitter *splitter, location_id location, bool is_many)
{
    PUSH(splitter->program->pool, splitter->program->objects,
         (struct object){.location = location, .is_many = is_many});
}

/* A piece of memory, and the locations on the stack that may name it: a[3].f is also a[].f. */
struct region {
    location_id location;
    uint32_t first, count;
    bool is_whole; /* some access covers all of it */
    bool is_many;
};

static void split(struct splitter *splitter, struct region region);

static void split_parts(struct splitter *splitter, struct region region, uint32_t first,
                        uint32_t end)
{
    const struct type *type = location_type(splitter->memory, region.location);
    const uint64_t size = type->kind == TYPE_ARRAY ? type->length : type->count,
                   any = pair_key(AT_ANY, 0);
    const bool is_array = type->kind == TYPE_ARRAY;
    uint32_t anys = end, named = 0;
    while (anys > first && splitter->stack.at[anys - 1].order == any)
        anys--;
    for (uint32_t at = first; at < anys; named++) {
        const uint64_t order = splitter->stack.at[at].order;
        for (; at < anys && splitter->stack.at[at].order == order; at++)
            PUSH(splitter->pool, splitter->stack, splitter->stack.at[at]);
        for (uint32_t i = anys; i < end; i++)
            PUSH(splitter->pool, splitter->stack, splitter->stack.at[i]);
        const location_id part = location_child(splitter->memory, region.location,
                                                (enum location_kind)(order >> 32), (uint32_t)order);
        split(splitter, (struct region){part, end, splitter->stack.count - end, region.is_whole,
                                        region.is_many});
        splitter->stack.count = end;
    }
    /* Programs index past the end of a field that is an array of one. */
    const bool may_overrun =
        is_array && size == 1 && location_at(splitter->memory, region.location)->kind == AT_FIELD;
    if (named == size && size > 0 && !(may_overrun && anys < end))
        return;
    if (is_array && (anys < end || region.is_whole))
        split(splitter,
              (struct region){location_child(splitter->memory, region.location, AT_ANY, 0), anys,
                              end - anys, region.is_whole, true});
    else if (region.is_whole)
        add_object(splitter, region.location, region.is_many);
}

/* Recursion follows the nesting of types. */
static void split(struct splitter *splitter, struct region region)
{
    struct resolved *program = splitter->program;
    const uint32_t first_object = program->objects.count, first = splitter->stack.count;
    for (uint32_t i = 0; i < region.count; i++) {
        const location_id name = splitter->stack.at[region.first + i].location;
        region.is_whole |= (splitter->mentions[name] & MENTIONED) != 0;
        for (location_id child = program->locations.at[name].first_child; child != NO_LOCATION;
             child = program->locations.at[child].next_sibling)
            if (child < splitter->known && splitter->mentions[child])
                PUSH(splitter->pool, splitter->stack,
                     (struct part){pair_key(program->locations.at[child].kind,
                                            program->locations.at[child].index),
                                   child});
    }
    if (splitter->stack.count > first) {
        qsort(splitter->stack.at + first, splitter->stack.count - first, sizeof(struct part),
              compare_parts);
        split_parts(splitter, region, first, splitter->stack.count);
        splitter->stack.count = first;
    } else {
        add_object(splitter, region.location, region.is_many);
    }
    const set_id made =
        set_range(program->sets, first_object, program->objects.count - first_object);
    for (uint32_t i = 0; i < region.count; i++) {
        set_id *objects = &splitter->objects[splitter->stack.at[region.first + i].location];
        *objects = set_union(program->sets, *objects, made);
    }
}

/* Shared objects come first and private ones last, so that each kind is dense in sets. */
static void split_bases(struct splitter *splitter)
{
    for (uint32_t kind = 0; kind < 3; kind++) {
        for (base_id id = 0; id < splitter->program->bases.count; id++) {
            const struct base base = splitter->program->bases.at[id];
            if (kind != (base.is_shared    ? 0U
                         : base.is_private ? 2U
                                           : 1U) ||
                !splitter->mentions[base.root])
                continue;
            PUSH(splitter->pool, splitter->stack, (struct part){0, base.root});
            split(splitter, (struct region){base.root, 0, 1, false, base.is_many});
            splitter->stack.count = 0;
        }
    }
}

static set_id objects_in(struct splitter *splitter, set_id locations)
{
    struct sets *sets = splitter->program->sets;
    if (set_count(sets, locations) == 1)
        return splitter->objects[set_first(sets, locations)];
    uint32_t *objects = map_at(splitter->pool, &splitter->objects_of_set, locations);
    if (*objects != NONE)
        return *objects;
    splitter->found.count = 0;
    FOR_SET (location, sets, locations)
        set_list(sets, splitter->objects[location], splitter->pool, &splitter->found);
    return *objects = set_from(sets, splitter->found.at, splitter->found.count);
}

static void give_objects(struct splitter *splitter, op_id id, const struct coverage *coverage)
{
    struct resolved *program = splitter->program;
    struct op *op = &program->ops.at[id];
    const struct base *base =
        coverage->covers ? location_base(program, set_first(program->sets, coverage->covers))
                         : NULL;
    const bool is_certain = op->flags & IS_SURE;
    op->objects = coverage->objects;
    if (!base || coverage->is_vague || !coverage->is_exact || base->is_many)
        op->flags &= ~(uint32_t)IS_SURE;
    if (!base || !op_is_access(op) || op->flags & IS_ALLOCATION ||
        (op->flags & IS_IMPLICIT && op->address == NO_EXPR))
        return;
    if (coverage->is_vague && set_count(program->sets, coverage->covers) > 1)
        resolved_doubt(program, APPROXIMATE_POINTER, id, "this access may touch any of %s");
    else if (base->is_many || (coverage->is_vague && (op->action == DO_WRITE ||
                                                      set_count(program->sets, op->objects) > 1)))
        resolved_doubt(program, APPROXIMATE_MANY, id, "%s stands for many pieces of memory");
    else if (is_certain && !coverage->is_exact && op->action == DO_WRITE)
        resolved_doubt(program, APPROXIMATE_MANY, id, "this replaces only a part of %s");
}

static void declare_statics(struct resolver *resolver)
{
    struct resolved *program = resolver->program;
    ids objects[2] = {{0}}; /* static; thread-local */
    for (object_id id = 0; id < program->objects.count; id++) {
        const struct base *base = object_base(program, id);
        if (base->kind != BASE_HEAP && base->storage != STORAGE_AUTOMATIC)
            PUSH(resolver->pool, objects[base->storage == STORAGE_THREAD], id);
    }
    op_at(resolver, resolver->statics)->objects =
        set_from(resolver->sets, objects[0].at, objects[0].count);
    const set_id thread_locals = set_from(resolver->sets, objects[1].at, objects[1].count);
    for (uint32_t i = 0; i < resolver->thread_locals.count; i++)
        op_at(resolver, resolver->thread_locals.at[i])->objects = thread_locals;
}

void find_objects(struct resolver *resolver)
{
    struct resolved *program = resolver->program;
    struct pool *pool = pool_new(pool_task(resolver->pool));
    const uint32_t count = resolver->accesses.items.count;
    struct splitter splitter = {.resolver = resolver,
                                .program = program,
                                .memory = &resolver->pointers.memory,
                                .pool = pool,
                                .aliases = aliases_new(&resolver->pointers),
                                .coverages = NEW(pool, struct coverage, count)};
    set_id mentioned[2] = {EMPTY, EMPTY}; /* in their own right; only as the whole that they are */
    for (uint32_t i = 0; i < count; i++) {
        const struct access *access = interned_bytes(&resolver->accesses, i);
        splitter.coverages[i] = find_coverage(&splitter, access);
        task_tick(pool_task(pool));
    }
    splitter.known = program->locations.count;
    splitter.mentions = NEW(pool, uint8_t, splitter.known);
    splitter.objects = NEW(pool, set_id, splitter.known);
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t flags =
            ((const struct access *)interned_bytes(&resolver->accesses, i))->flags;
        const set_id covers = flags & ACCESS_DECLARES ? EMPTY : splitter.coverages[i].covers;
        set_id *sum = &mentioned[(flags & ACCESS_WHOLE) != 0];
        if (set_count(resolver->sets, covers) == 1)
            mention(&splitter, covers, flags & ACCESS_WHOLE ? ON_PATH : MENTIONED);
        else
            *sum = set_union(resolver->sets, *sum, covers);
    }
    mention(&splitter, mentioned[false], MENTIONED);
    mention(&splitter, mentioned[true], ON_PATH);
    split_bases(&splitter);
    for (uint32_t i = 0; i < count; i++)
        splitter.coverages[i].objects = objects_in(&splitter, splitter.coverages[i].covers);
    for (uint32_t i = 0; i < resolver->accessors.count; i++)
        give_objects(&splitter, resolver->accessors.at[i].from,
                     &splitter.coverages[resolver->accessors.at[i].to]);
    declare_statics(resolver);
    pool_free(pool);
}
