/* Links reads to the definitions that reach them. Pairs can be counted without being listed. */
#include "analyses/dataflow/chains.h"

#include "analyses/dataflow/solution.h"

#include <stdlib.h>

/* An access before it is described: for a definition, with its fact. */
struct entry {
    lf_place place;
    op_id op;
    object_id object;
    uint32_t fact;
};

typedef VEC(struct entry) entries;

struct lf_chains {
    lf_solution *solution;
    lf_program *program;
    struct pool *pool;
    struct map weighed; /* by facts and objects */
    VEC(uint64_t) weights;
    bool is_listed;
    entries definitions, uses;
    struct map definition_index; /* by fact and object */
    struct rows uses_of_object;
    lf_access described[2];
    ids answers[3];
};

lf_program *chains_program(const lf_chains *chains)
{
    return chains->program;
}

lf_solution *chains_solution(const lf_chains *chains)
{
    return chains->solution;
}

static lf_chains *make_chains(lf_program *program, const lf_problem *problem, uint32_t flags)
{
    if (problem && problem->version == LF_PROBLEM_VERSION &&
        problem->facts != LF_FACT_PER_DEFINITION)
        task_fail(&program->task, FAULT_USAGE, "chains need a problem with LF_FACT_PER_DEFINITION");
    lf_solution *solution = solve(program, problem, flags);
    lf_chains *chains = NEW(solution->pool, lf_chains, 1);
    *chains = (lf_chains){.solution = solution, .program = program, .pool = solution->pool};
    return chains;
}

lf_chains *lf_chains_new(lf_program *program, const lf_problem *problem, uint32_t flags,
                         lf_error *error)
{
    GUARD(program, error, NULL);
    return make_chains(program, problem, flags);
}

lf_chains *program_chains(lf_program *program)
{
    if (!program->chains)
        program->chains = make_chains(program, &lf_reaching, 0);
    return program->chains;
}

void lf_chains_free(lf_chains *chains)
{
    if (chains)
        lf_solution_free(chains->solution);
}

static enum side_name side_of(const lf_chains *chains, set_id objects)
{
    const struct resolved *program = &chains->program->resolved;
    return object_is_private(program, set_first(program->sets, objects)) ? IN_FRAME : IN_ENGINE;
}

set_id chains_facts(lf_chains *chains, op_id op, set_id objects, enum origin_kind origin)
{
    lf_solution *solution = chains->solution;
    const enum side_name side = side_of(chains, objects);
    const set_id wanted = facts_about(solution, side, objects);
    if (side == IN_FRAME)
        return origin == FROM_OTHER_THREAD ? EMPTY : frame_facts(solution, op, wanted);
    return origin == FROM_ANY_THREAD   ? engine_facts(solution->engine, op, wanted)
           : origin == FROM_OWN_THREAD ? engine_own_facts(solution->engine, op, wanted)
                                       : engine_foreign_facts(solution->engine, op, wanted);
}

/* Over the instances in which a site touches the objects, which lie within one of its atoms. */
static set_id reaching_site(lf_chains *chains, uint32_t site, set_id objects,
                            enum origin_kind origin)
{
    const struct resolved *program = &chains->program->resolved;
    struct sets *sets = chains->solution->sides[side_of(chains, objects)].sets;
    set_id facts = EMPTY;
    FOR_ROW (op, &chains->solution->definitions.sites, site)
        if (set_meets(program->sets, program->ops.at[op].objects, objects))
            facts = set_union(sets, facts, chains_facts(chains, op, objects, origin));
    return facts;
}

/* The pairs that facts make with a read of the objects: a bundle makes one for each that it has. */
static uint64_t weigh(lf_chains *chains, set_id facts, set_id objects)
{
    const struct definitions *definitions = &chains->solution->definitions;
    const struct sets *object_sets = chains->program->resolved.sets,
                      *sets = chains->solution->sides[side_of(chains, objects)].sets;
    uint64_t weight = set_count(sets, facts);
    if (set_count(object_sets, objects) == 1 || side_of(chains, objects) == IN_FRAME)
        return weight;
    uint32_t *index = map_at(chains->pool, &chains->weighed, pair_key(facts, objects));
    if (*index != NONE)
        return chains->weights.at[*index];
    for (uint32_t i = 0; i < definitions->bundles.count; i++) {
        const uint64_t present = set_count_common(sets, facts, definitions->bundles.at[i].facts);
        if (present)
            weight +=
                present *
                (set_count_common(object_sets, objects, definitions->bundles.at[i].objects) - 1);
    }
    *index = PUSH(chains->pool, chains->weights, weight);
    return weight;
}

static bool is_read_site(const lf_chains *chains, uint32_t site)
{
    const struct rows *sites = &chains->solution->definitions.sites;
    return row_size(sites, site) > 0 &&
           chains->program->resolved.ops.at[*row_at(sites, site)].action == DO_READ;
}

static uint64_t count_pairs(lf_chains *chains, bool only_shared)
{
    const struct resolved *program = &chains->program->resolved;
    double since = task_cpu_seconds();
    uint32_t shared = 0;
    uint64_t count = 0;
    ids atoms = {0};
    while (shared < program->objects.count && object_base(program, shared)->is_shared)
        shared++;
    const set_id wanted = set_range(program->sets, 0, shared);
    for (uint32_t site = 0; site < program->site_count; site++) {
        if (!is_read_site(chains, site))
            continue;
        site_atoms(chains->solution, site, 0, &atoms);
        for (uint32_t i = 0; i < atoms.count; i++) {
            const set_id objects =
                only_shared ? set_intersect(program->sets, atoms.at[i], wanted) : atoms.at[i];
            if (objects)
                count +=
                    weigh(chains, reaching_site(chains, site, objects, FROM_ANY_THREAD), objects);
        }
    }
    DROP(chains->pool, atoms);
    program_time(chains->program, "results", &since);
    return count;
}

uint64_t lf_pair_count(lf_chains *chains, bool only_shared)
{
    GUARD_QUERY(chains->program, 0);
    return count_pairs(chains, only_shared);
}

static int compare_entries(const void *left, const void *right)
{
    const struct entry *a = left, *b = right;
    const int places = place_compare(a->place, b->place);
    if (places || a->object != b->object)
        return places ? places : a->object < b->object ? -1 : 1;
    return (a->op > b->op) - (a->op < b->op);
}

static void add_entries(lf_chains *chains, entries *list, struct atom atom, uint32_t fact)
{
    FOR_SET (object, chains->program->resolved.sets, atom.objects)
        PUSH(chains->pool, *list,
             (struct entry){access_place(chains->program, atom.op, object), atom.op, object, fact});
}

static void list_uses(lf_chains *chains)
{
    const struct resolved *program = &chains->program->resolved;
    for (uint32_t site = 0; site < program->site_count; site++) {
        set_id seen = EMPTY;
        if (!is_read_site(chains, site))
            continue;
        FOR_ROW (op, &chains->solution->definitions.sites, site) {
            add_entries(
                chains, &chains->uses,
                (struct atom){op, set_minus(program->sets, program->ops.at[op].objects, seen)},
                NONE);
            seen = set_union(program->sets, seen, program->ops.at[op].objects);
        }
    }
}

static bool list_accesses(lf_chains *chains)
{
    if (chains->is_listed)
        return true;
    GUARD_QUERY(chains->program, false);
    const struct definitions *definitions = &chains->solution->definitions;
    pairs by_object = {0};
    chains->definitions.count = chains->uses.count = 0;
    for (uint32_t fact = 0; fact < definitions->atoms.count; fact++)
        add_entries(chains, &chains->definitions, definitions->atoms.at[fact], fact);
    list_uses(chains);
    if (chains->definitions.count > 0)
        qsort(chains->definitions.at, chains->definitions.count, sizeof(struct entry),
              compare_entries);
    if (chains->uses.count > 0)
        qsort(chains->uses.at, chains->uses.count, sizeof(struct entry), compare_entries);
    for (uint32_t i = 0; i < chains->definitions.count; i++)
        map_put(chains->pool, &chains->definition_index,
                pair_key(chains->definitions.at[i].fact, chains->definitions.at[i].object), i);
    for (uint32_t i = 0; i < chains->uses.count; i++)
        PUSH(chains->pool, by_object, (struct pair){chains->uses.at[i].object, i});
    chains->uses_of_object =
        rows_from(chains->pool, chains->program->resolved.objects.count, &by_object, false);
    DROP(chains->pool, by_object);
    return chains->is_listed = true;
}

uint32_t lf_definition_count(lf_chains *chains)
{
    return list_accesses(chains) ? chains->definitions.count : 0;
}

uint32_t lf_use_count(lf_chains *chains)
{
    return list_accesses(chains) ? chains->uses.count : 0;
}

static const lf_access *describe(const lf_chains *chains, const struct entry *entry,
                                 lf_access *access)
{
    const struct op *op = &chains->program->resolved.ops.at[entry->op];
    *access = (lf_access){
        entry->object,          entry->op,
        entry->place,           op->action == DO_DECLARE,
        op->flags & IS_OUTSIDE, set_has(chains->program->resolved.sets, op->aimed, entry->object)};
    return access;
}

const lf_access *lf_definition_at(lf_chains *chains, lf_definition definition)
{
    return definition < lf_definition_count(chains)
               ? describe(chains, &chains->definitions.at[definition], &chains->described[0])
               : NULL;
}

const lf_access *lf_use_at(lf_chains *chains, lf_use use)
{
    return use < lf_use_count(chains)
               ? describe(chains, &chains->uses.at[use], &chains->described[1])
               : NULL;
}

static set_id reaching_use(lf_chains *chains, lf_use use, enum origin_kind origin,
                           const struct sets **sets)
{
    const struct resolved *program = &chains->program->resolved;
    const struct entry *entry = &chains->uses.at[use];
    const set_id object = set_of(program->sets, entry->object);
    *sets = chains->solution->sides[side_of(chains, object)].sets;
    return reaching_site(chains, program->ops.at[entry->op].site, object, origin);
}

static lf_list definitions_from(lf_chains *chains, lf_use use, enum origin_kind origin, ids *answer)
{
    GUARD_QUERY(chains->program, ((lf_list){NULL, 0}));
    const struct sets *sets;
    answer->count = 0;
    if (use >= lf_use_count(chains))
        return list_from(answer);
    const set_id facts = reaching_use(chains, use, origin, &sets);
    FOR_SET (fact, sets, facts) {
        const op_id op = chains->solution->definitions.atoms.at[fact].op;
        if (origin == FROM_ANY_THREAD || chains->program->resolved.ops.at[op].action != DO_DECLARE)
            PUSH(chains->pool, *answer,
                 map_get(&chains->definition_index, pair_key(fact, chains->uses.at[use].object)));
    }
    answer->count = sort_unique(answer->at, answer->count);
    return list_from(answer);
}

lf_list lf_definitions_of(lf_chains *chains, lf_use use)
{
    return definitions_from(chains, use, FROM_ANY_THREAD, &chains->answers[0]);
}

lf_list lf_cross_thread_definitions_of(lf_chains *chains, lf_use use)
{
    return definitions_from(chains, use, FROM_OTHER_THREAD, &chains->answers[1]);
}

lf_list lf_uses_of(lf_chains *chains, lf_definition definition)
{
    GUARD_QUERY(chains->program, ((lf_list){NULL, 0}));
    ids *answer = &chains->answers[2];
    answer->count = 0;
    if (definition >= lf_definition_count(chains))
        return list_from(answer);
    const struct entry entry = chains->definitions.at[definition];
    FOR_ROW (use, &chains->uses_of_object, entry.object) {
        const struct sets *sets;
        const set_id facts = reaching_use(chains, use, FROM_ANY_THREAD, &sets);
        if (set_has(sets, facts, entry.fact))
            PUSH(chains->pool, *answer, use);
    }
    return list_from(answer);
}

static void add_site_operations(lf_chains *chains, op_id one, object_id object, struct pool *pool,
                                ids *ops)
{
    const struct resolved *program = &chains->program->resolved;
    FOR_ROW (op, &chains->solution->definitions.sites, program->ops.at[one].site)
        if (set_has(program->sets, program->ops.at[op].objects, object))
            PUSH(pool, *ops, op);
}

void chains_writers(lf_chains *chains, op_id op, object_id object, enum origin_kind origin,
                    struct pool *pool, ids *writers)
{
    const set_id objects = set_of(chains->program->resolved.sets, object);
    const struct sets *sets = chains->solution->sides[side_of(chains, objects)].sets;
    FOR_SET (fact, sets, chains_facts(chains, op, objects, origin))
        add_site_operations(chains, chains->solution->definitions.atoms.at[fact].op, object, pool,
                            writers);
}

void chains_operations(lf_chains *chains, const lf_access *access, struct pool *pool, ids *ops)
{
    add_site_operations(chains, access->step, access->object, pool, ops);
}
