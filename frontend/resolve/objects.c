/* Splits each base into the objects that its accesses tell apart, and gives each access its own. */
#include "frontend/pointers/overlaps.h"
#include "frontend/resolve/resolver.h"

#include <stdlib.h>

enum mention { ON_PATH = 1, MENTIONED = 2, LOCKED = 4, MERGED = 8 };

/* An access, worked out. */
struct coverage {
    set_id covers;        /* locations */
    set_id above, beside; /* those of other types that overlap them */
    set_id aimed; /* those of `beside` that only a caller's pointer to a scalar may lead to */
    set_id objects;
    bool is_exact; /* it covers all of each */
    bool is_vague; /* it may be in one of several places */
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
    struct overlaps overlaps;
    struct coverage *coverages;
    uint32_t known; /* locations that the next two have room for */
    uint8_t *mentions;
    set_id *objects;
    struct map objects_of_set;
    VEC(struct part) stack;
    ids found, aimed;
};

static bool is_read_only(const struct splitter *splitter, const struct base *base)
{
    return base->kind == BASE_VARIABLE && base->storage != STORAGE_AUTOMATIC &&
           splitter->program->flow->variables.at[base->origin].is_const;
}

/* Only the start of a block is freed. A cursor in a buffer may have gone back there. */
static bool may_be_freed(const struct splitter *splitter, const struct access *access,
                         location_id location)
{
    const struct base *base = location_base(splitter->program, location);
    const enum base_kind kind = base_named(splitter->program, base)->kind;
    if (access->flags & ACCESS_GIVES_BACK && location_is_storage(splitter->memory, location) &&
        base_named(splitter->program, base)->allocator == NO_FUNCTION)
        return false; /* it is being supplied */
    if (kind != BASE_HEAP && kind != BASE_OUTSIDE)
        return false;
    location = location_proper(splitter->memory, location);
    if (base->kind == BASE_VIEW && (location_is_tail(splitter->memory, location) ||
                                    location_outermost(splitter->memory, location) == base->root))
        base = location_base(splitter->program, location = base->host);
    const bool has_record = location_type(splitter->memory, base->root)->kind == TYPE_STRUCT;
    return (location_is_tail(splitter->memory, location) &&
            (base->has_header || !has_record || access->flags & ACCESS_GIVES_BACK)) ||
           location_outermost(splitter->memory, location) == base->root;
}

static bool may_touch(const struct splitter *splitter, const struct access *access,
                      location_id location)
{
    const struct base *base = location_base(splitter->program, location);
    if (access->flags & ACCESS_FREES)
        return may_be_freed(splitter, access, location);
    return base->kind <= BASE_OUTSIDE &&
           !(access->flags & ACCESS_WRITES &&
             is_read_only(splitter, base_named(splitter->program, base)));
}

static bool is_in_any_element(const struct memory *memory, location_id at)
{
    while (at != NO_LOCATION && location_at(memory, at)->kind != AT_ANY)
        at = location_at(memory, at)->parent;
    return at != NO_LOCATION;
}

/* To free a view is to free its host, and to free a block behind a header frees the header too. */
static location_id freed_block(const struct splitter *splitter, const struct access *access,
                               location_id location)
{
    const struct base *base =
        base_named(splitter->program, location_base(splitter->program, location));
    while (!(access->flags & ACCESS_GIVES_BACK) && base->allocator != NO_FUNCTION &&
           splitter->memory->allocators[base->allocator].kind == ADDS_HEADER)
        base = location_base(splitter->program, base->host);
    return base->root;
}

static uint32_t overlap_flags(const struct splitter *splitter, const struct access *access,
                              location_id location)
{
    enum { MOST_HEADER = 16 };
    const struct memory *memory = splitter->memory;
    const struct location *at = location_at(memory, location);
    const bool is_sized = access->extent != EXTENT_NATURAL && access->extent < NONE;
    uint32_t flags = (access->flags & ACCESS_WRITES ? OVERLAP_WRITES : 0U) |
                     (is_sized && at->kind < AT_BYTE ? OVERLAP_EXACT : 0U) |
                     (access->flags & (ACCESS_POINTER | ACCESS_OF_HOST) ? OVERLAP_BOOKKEEPING : 0U);
    const struct base *base = location_base(splitter->program, location);
    if (base->has_header && is_sized && access->extent <= MOST_HEADER &&
        !is_in_any_element(memory, location) && location_outermost(memory, location) == base->root)
        flags |= OVERLAP_BOOKKEEPING;
    return flags;
}

/* Notes the fields that an access through a caller's pointer to a scalar may touch. */
static void note_aimed(struct splitter *splitter, location_id cover, uint32_t flags)
{
    const struct memory *memory = splitter->memory;
    const struct base *base = location_base(splitter->program, cover);
    if (base->kind != BASE_OUTSIDE || base->origin != CALLERS ||
        type_is_record(location_type(memory, base->root)))
        return;
    FOR_SET (other, splitter->program->sets, overlaps_beside(&splitter->overlaps, cover, flags)) {
        const type_id block = location_at(memory, location_root(memory, other))->type;
        if (type_is_record(flow_type(memory->flow, type_element(memory->flow, block))))
            PUSH(splitter->pool, splitter->aimed, other);
    }
}

static void cover_location(struct splitter *splitter, const struct access *access,
                           location_id location, struct coverage *coverage)
{
    struct memory *memory = splitter->memory;
    struct sets *sets = splitter->program->sets;
    ids *found = &splitter->found;
    const uint32_t first = found->count, flags = overlap_flags(splitter, access, location);
    if (access->flags & ACCESS_LOCK) { /* which its first byte identifies */
        const location_id lock = location_enclosing(memory, location, access->extent);
        if (lock != NO_LOCATION)
            PUSH(memory->pool, *found, lock);
        coverage->is_exact &= lock != NO_LOCATION &&
                              location_at(memory, location)->kind < AT_BYTE &&
                              (location_type(memory, lock)->size > 0 ||
                               location_base(splitter->program, lock)->kind == BASE_STATE);
    } else if (access->flags & ACCESS_FREES) {
        PUSH(memory->pool, *found, freed_block(splitter, access, location));
    } else {
        coverage->is_exact &= location_cover(memory, location, access->extent, found);
    }
    for (uint32_t i = first; i < found->count; i++) {
        if (!(access->flags & ACCESS_LOCK))
            coverage->above = set_union(sets, coverage->above,
                                        overlaps_above(&splitter->overlaps, found->at[i], flags));
        if (!(access->flags &
              (location_is_outside(memory, location) ? ACCESS_BY_LIBRARY
                                                     : ACCESS_DECLARES | ACCESS_FREES)))
            coverage->beside = set_union(sets, coverage->beside,
                                         overlaps_beside(&splitter->overlaps, found->at[i], flags));
        coverage->is_vague |= is_in_any_element(memory, found->at[i]);
        note_aimed(splitter, found->at[i], flags);
    }
}

/* All that the program sees of an outside library's memory. */
static set_id library_memory(struct splitter *splitter, location_id bytes)
{
    set_id roots = set_of(splitter->program->sets, bytes);
    FOR_ROW (view, &splitter->overlaps.hosted, location_at(splitter->memory, bytes)->base)
        roots = set_add(splitter->program->sets, roots, view);
    return roots;
}

static struct coverage find_coverage(struct splitter *splitter, const struct access *access)
{
    struct sets *sets = splitter->program->sets;
    struct coverage coverage = {.is_exact = true};
    uint32_t places = 0;
    splitter->found.count = splitter->aimed.count = 0;
    FOR_SET (location, sets, access->where) {
        const struct base *base = location_base(splitter->program, location);
        const uint32_t before = splitter->found.count;
        if (access->flags & ACCESS_BY_LIBRARY && base->kind == BASE_INTEGER)
            coverage.above = set_union(
                sets, coverage.above,
                library_memory(splitter,
                               splitter->resolver->pointers.libraries.at[base->origin].bytes));
        else if (may_touch(splitter, access, location))
            cover_location(splitter, access, location, &coverage);
        places += splitter->found.count > before;
    }
    coverage.covers = set_from(sets, splitter->found.at, splitter->found.count);
    coverage.aimed = set_from(sets, splitter->aimed.at, splitter->aimed.count);
    coverage.is_vague |= places > 1 && set_count(sets, coverage.covers) > 1;
    return coverage;
}

static void mention(struct splitter *splitter, set_id locations, uint32_t how)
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
    bool is_spanned = false; /* a union, by one of its members */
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
        is_spanned |=
            type->kind == TYPE_UNION && location_type(splitter->memory, part)->size == type->size;
    }
    /* Programs index past the end of a field that is an array of one. */
    const bool may_overrun =
        is_array && size == 1 && location_at(splitter->memory, region.location)->kind == AT_FIELD;
    if (type->kind == TYPE_UNION ? is_spanned
                                 : named == size && size > 0 && !(may_overrun && anys < end))
        return;
    if (is_array && (anys < end || region.is_whole))
        split(splitter,
              (struct region){location_child(splitter->memory, region.location, AT_ANY, 0), anys,
                              end - anys, region.is_whole, true});
    else if (region.is_whole)
        add_object(splitter, region.location, region.is_many);
}

static void merge_parts(struct splitter *splitter, location_id location, object_id object)
{
    struct resolved *program = splitter->program;
    splitter->objects[location] = set_add(program->sets, splitter->objects[location], object);
    splitter->mentions[location] |= MERGED;
    for (location_id child = program->locations.at[location].first_child; child != NO_LOCATION;
         child = program->locations.at[child].next_sibling)
        if (child < splitter->known)
            merge_parts(splitter, child, object);
}

/* Recursion follows the nesting of types. */
static void split(struct splitter *splitter, struct region region)
{
    struct resolved *program = splitter->program;
    const uint32_t first_object = program->objects.count, first = splitter->stack.count;
    uint8_t how = 0;
    for (uint32_t i = 0; i < region.count; i++) {
        const location_id name = splitter->stack.at[region.first + i].location;
        how |= splitter->mentions[name];
        region.is_whole |= (splitter->mentions[name] & MENTIONED) != 0;
        for (location_id child = program->locations.at[name].first_child; child != NO_LOCATION;
             child = program->locations.at[child].next_sibling)
            if (child < splitter->known && splitter->mentions[child])
                PUSH(splitter->pool, splitter->stack,
                     (struct part){pair_key(program->locations.at[child].kind,
                                            program->locations.at[child].index),
                                   child});
    }
    if (how & LOCKED && location_type(splitter->memory, region.location)->kind == TYPE_UNION) {
        add_object(splitter, region.location, region.is_many); /* a lock is one object */
        while (splitter->stack.count > first)
            merge_parts(splitter, POP(splitter->stack).location, first_object);
    } else if (splitter->stack.count > first) {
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
        set_list(sets, splitter->objects[location], splitter->memory->pool, &splitter->found);
    return *objects = set_from(sets, splitter->found.at, splitter->found.count);
}

/* Whether to replace all that is covered is to replace all the objects. */
static bool covers_overlaps(struct splitter *splitter, const struct coverage *coverage)
{
    struct memory *memory = splitter->memory;
    struct sets *sets = splitter->program->sets;
    FOR_SET (cover, sets, coverage->covers)
        if (splitter->mentions[cover] & MERGED)
            return false;
    FOR_SET (root, sets, coverage->above) {
        const struct base *base = location_base(splitter->program, root);
        while (base->host != NO_LOCATION &&
               location_base(splitter->program, base->host)->host != NO_LOCATION &&
               location_root(memory, base->host) !=
                   location_root(memory, set_first(sets, coverage->covers)))
            base = location_base(splitter->program, base->host);
        bool is_covered = !splitter->objects[root];
        FOR_SET (cover, sets, base->host == NO_LOCATION ? EMPTY : coverage->covers)
            is_covered |=
                location_is_within(memory, location_whole_array(memory, base->host), cover);
        if (!is_covered)
            return false;
    }
    return !objects_in(splitter, coverage->beside);
}

static void finish_coverage(struct splitter *splitter, struct coverage *coverage)
{
    struct sets *sets = splitter->program->sets;
    coverage->objects = set_union(sets, objects_in(splitter, coverage->covers),
                                  set_union(sets, objects_in(splitter, coverage->above),
                                            objects_in(splitter, coverage->beside)));
    coverage->is_exact =
        coverage->is_exact && !coverage->is_vague && covers_overlaps(splitter, coverage);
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
    op->flags |= is_certain && op->action == DO_WRITE ? IS_WHOLE : 0U;
    if (coverage->aimed && op->action == DO_WRITE)
        op->aimed = set_minus(
            program->sets, objects_in(splitter, coverage->aimed),
            objects_in(splitter, set_union(program->sets, coverage->covers, coverage->above)));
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
        const struct base *base = base_outermost(program, object_base(program, id));
        if (base->kind != BASE_HEAP && base->storage != STORAGE_AUTOMATIC)
            PUSH(resolver->pool, objects[base->storage == STORAGE_THREAD], id);
    }
    op_at(resolver, resolver->statics)->objects =
        set_from(resolver->sets, objects[0].at, objects[0].count);
    const set_id thread_locals = set_from(resolver->sets, objects[1].at, objects[1].count);
    for (uint32_t i = 0; i < resolver->thread_locals.count; i++)
        op_at(resolver, resolver->thread_locals.at[i])->objects = thread_locals;
}

/* An overlap names a part only in a base that has objects of its own, and never splits a whole. */
static void mention_all(struct splitter *splitter)
{
    const struct interner *accesses = &splitter->resolver->accesses;
    struct sets *sets = splitter->program->sets;
    set_id mentioned[2] = {EMPTY, EMPTY}; /* in their own right; only as the whole that they are */
    set_id beside = EMPTY;
    for (uint32_t i = 0; i < accesses->items.count; i++) {
        const uint32_t flags = ((const struct access *)interned_bytes(accesses, i))->flags;
        const set_id covers = flags & ACCESS_DECLARES ? EMPTY : splitter->coverages[i].covers;
        set_id *sum = &mentioned[(flags & ACCESS_WHOLE) != 0];
        if (flags & ACCESS_LOCK)
            mention(splitter, covers, MENTIONED | LOCKED);
        else if (set_count(sets, covers) == 1)
            mention(splitter, covers, flags & ACCESS_WHOLE ? ON_PATH : MENTIONED);
        else
            *sum = set_union(sets, *sum, covers);
        beside = set_union(sets, beside, splitter->coverages[i].beside);
    }
    mention(splitter, mentioned[false], MENTIONED);
    mention(splitter, mentioned[true], ON_PATH);
    FOR_SET (location, sets, beside)
        if (splitter->mentions[location_root(splitter->memory, location)])
            mention(splitter, set_of(sets, location),
                    location_at(splitter->memory, location)->kind == AT_ROOT ? ON_PATH : MENTIONED);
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
                                .overlaps = overlaps_new(&resolver->pointers, pool),
                                .coverages = NEW(pool, struct coverage, count)};
    for (uint32_t i = 0; i < count; i++) {
        splitter.coverages[i] = find_coverage(&splitter, interned_bytes(&resolver->accesses, i));
        task_tick(pool_task(pool));
    }
    splitter.known = program->locations.count;
    splitter.mentions = NEW(pool, uint8_t, splitter.known);
    splitter.objects = NEW(pool, set_id, splitter.known);
    mention_all(&splitter);
    split_bases(&splitter);
    for (uint32_t i = 0; i < count; i++)
        finish_coverage(&splitter, &splitter.coverages[i]);
    for (uint32_t i = 0; i < resolver->accessors.count; i++)
        give_objects(&splitter, resolver->accessors.at[i].from,
                     &splitter.coverages[resolver->accessors.at[i].to]);
    declare_statics(resolver);
    DROP(resolver->pool, splitter.found);
    pool_free(pool);
}
