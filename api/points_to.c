/* Points-to sets for the public interface, as a graph over names. */
#include "analyses/program/program.h"
#include "frontend/pointers/dump.h"

#include <stdlib.h>
#include <string.h>

struct lf_points_to {
    struct pool *pool;
    VEC(lf_pointer_node) nodes;
};

/* A location or a function. Those with one name and place, such as the blocks that one call
 * allocates in several contexts, become one node. */
struct entry {
    lf_pointer_node node;
    location_id location; /* NO_LOCATION for a function's roles */
    set_id targets;
};

typedef VEC(struct entry) entries;

static struct entry location_entry(lf_program *program, location_id location, struct pool *pool)
{
    const struct resolved *resolved = &program->resolved;
    const struct base *base = location_base(resolved, location);
    function_id function;
    struct place place = base_place(resolved, base, &function);
    if (base->kind == BASE_FUNCTION) {
        function = base->origin;
        place = program->flow.functions.at[function].place;
    }
    return (struct entry){{.name = location_name(resolved, location, pool),
                           .place = program_place(program, place, function),
                           .is_many = base->is_many},
                          location,
                          EMPTY};
}

static bool is_wanted(const lf_program *program, location_id location, const char *name)
{
    const struct base *base =
        base_named(&program->resolved, location_base(&program->resolved, location));
    const function_id function = base->kind == BASE_VARIABLE
                                     ? program->flow.variables.at[base->origin].function
                                     : NO_FUNCTION;
    return !name ||
           (function != NO_FUNCTION && !strcmp(program->flow.functions.at[function].name, name));
}

static void add_locations(lf_program *program, const char *function, struct pool *pool,
                          struct pool *scratch, entries *all)
{
    uint32_t count;
    const set_id *targets = pointers_dump(resolver_pointers(program->resolver), scratch, &count);
    set_id reached = EMPTY;
    for (location_id id = 0; id < count; id++) {
        if (targets[id] == NO_SET || !is_wanted(program, id, function))
            continue;
        PUSH(scratch, *all, location_entry(program, id, pool));
        LAST(*all).node.is_pointer = true;
        LAST(*all).targets = targets[id];
        reached = set_union(program->resolved.sets, reached, targets[id]);
    }
    FOR_SET (target, program->resolved.sets, reached)
        PUSH(scratch, *all, location_entry(program, target, pool));
}

static void add_roles(lf_program *program, const char *name, struct pool *scratch, entries *all)
{
    const struct pointers *pointers = resolver_pointers(program->resolver);
    for (function_id id = 0; id < program->flow.functions.count; id++) {
        const struct function *function = &program->flow.functions.at[id];
        const struct allocator *allocator = &pointers->memory.allocators[id];
        const uint32_t roles = (allocator->kind != NO_ALLOCATOR ? LF_ALLOCATOR : 0U) |
                               (allocator->given_back != NONE ? LF_DEALLOCATOR : 0U) |
                               (pointers->is_generic[id] ? LF_GENERIC : 0U);
        const lf_pointer_node node = {.name = function->name,
                                      .place = program_place(program, function->place, id),
                                      .roles = roles};
        if (roles && lf_function_at(program, id)->is_reached &&
            (!name || !strcmp(name, function->name)))
            PUSH(scratch, *all, (struct entry){node, NO_LOCATION, EMPTY});
    }
}

static int compare_entries(const void *left, const void *right)
{
    const struct entry *a = left, *b = right;
    const int names = strcmp(a->node.name, b->node.name);
    return names ? names : place_compare(a->node.place, b->node.place);
}

/* `all` is sorted. */
static void merge_entries(const struct resolved *resolved, const entries *all, struct pool *scratch,
                          lf_points_to *graph)
{
    uint32_t *node_of = new_nones(scratch, resolved->locations.count);
    set_id *targets = NEW(scratch, set_id, all->count); /* by node */
    for (uint32_t i = 0; i < all->count; i++) {
        const struct entry *entry = &all->at[i];
        if (i == 0 || compare_entries(entry - 1, entry))
            PUSH(graph->pool, graph->nodes, entry->node);
        const uint32_t node = graph->nodes.count - 1;
        graph->nodes.at[node].roles |= entry->node.roles;
        graph->nodes.at[node].is_pointer |= entry->node.is_pointer;
        graph->nodes.at[node].is_many |= entry->node.is_many;
        targets[node] = set_union(resolved->sets, targets[node], entry->targets);
        if (entry->location != NO_LOCATION)
            node_of[entry->location] = node;
    }
    struct map first_with = {0}; /* by a set of targets: the node whose list the others share */
    for (uint32_t node = 0; node < graph->nodes.count; node++) {
        uint32_t *first = map_at(scratch, &first_with, targets[node]);
        ids list = {0};
        FOR_SET (target, resolved->sets, *first == NONE ? targets[node] : EMPTY)
            PUSH(graph->pool, list, node_of[target]);
        list.count = sort_unique(list.at, list.count);
        graph->nodes.at[node].targets =
            *first == NONE ? list_from(&list) : graph->nodes.at[*first].targets;
        *first = node;
        task_tick(pool_task(scratch));
    }
}

lf_points_to *lf_points_to_new(lf_program *program, const char *function, lf_error *error)
{
    GUARD(program, error, NULL);
    program_require(program);
    struct pool *pool = pool_new(&program->task), *scratch = pool_new(&program->task);
    lf_points_to *graph = NEW(pool, lf_points_to, 1);
    entries all = {0};
    graph->pool = pool;
    if (program->resolver) {
        add_locations(program, function, pool, scratch, &all);
        add_roles(program, function, scratch, &all);
    }
    if (all.count > 1)
        qsort(all.at, all.count, sizeof *all.at, compare_entries);
    merge_entries(&program->resolved, &all, scratch, graph);
    pool_free(scratch);
    return graph;
}

void lf_points_to_free(lf_points_to *points_to)
{
    if (points_to)
        pool_free(points_to->pool);
}

uint32_t lf_pointer_node_count(const lf_points_to *points_to)
{
    return points_to->nodes.count;
}

const lf_pointer_node *lf_pointer_node_at(const lf_points_to *points_to, uint32_t index)
{
    return index < points_to->nodes.count ? &points_to->nodes.at[index] : NULL;
}
