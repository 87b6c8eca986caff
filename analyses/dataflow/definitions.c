/* Numbers the definitions of a program as facts.
 *
 * A definition is a site and an object, whichever instance makes it. One object's are numbered
 * together, so that killing them is cheap. */
#include "analyses/dataflow/solution.h"

enum { MOST_TOLD_APART = 512 };

void site_atoms(lf_solution *solution, uint32_t site, uint8_t calls, ids *atoms)
{
    const struct resolved *program = &solution->program->resolved;
    struct sets *sets = program->sets;
    set_id last = EMPTY;
    atoms->count = 0;
    FOR_ROW (op, &solution->definitions.sites, site) {
        set_id objects = program->ops.at[op].objects;
        if ((solution->calls[op] & calls) != calls || objects == last)
            continue;
        last = objects;
        for (uint32_t i = 0, count = atoms->count; objects && i < count; i++) {
            const set_id common = set_intersect(sets, atoms->at[i], objects);
            if (common && common != atoms->at[i]) {
                atoms->at[i] = set_minus(sets, atoms->at[i], common);
                PUSH(solution->pool, *atoms, common);
            }
            objects = set_minus(sets, objects, common);
        }
        if (objects)
            PUSH(solution->pool, *atoms, objects);
    }
}

/* A definition before it has its number. */
struct draft {
    struct atom atom;
    uint32_t site;
};

struct numbering {
    lf_solution *solution;
    const struct resolved *program;
    struct pool *scratch;
    set_id killable, shared;
    set_id killable_on_focus; /* with `killable` */
    VEC(struct draft) drafts;
    pairs keys;              /* the object of each draft, or after the objects its bundle */
    struct map bundle_index; /* by objects */
};

/* The objects of which some write replaces the focus, and kills. */
static set_id killed_on_focus(const lf_solution *solution)
{
    const struct paths *paths = solution->program->paths;
    set_id objects = EMPTY;
    for (variant_id id = paths->program->blocks.count; id < variant_count(paths); id++) {
        const struct variant *variant = focus_variant(paths->focus, paths->program, id);
        for (uint32_t i = 0; i < variant->count; i++)
            if (solution->kills_replaced[variant->accesses[i].op])
                objects = set_union(paths->program->sets, objects, variant->accesses[i].replaced);
    }
    return objects;
}

static void index_sites(struct numbering *numbering)
{
    lf_solution *solution = numbering->solution;
    const struct resolved *program = numbering->program;
    pairs sites = {0};
    ids killable = {0};
    uint32_t shared = 0;
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        if (!op->objects || !(op_is_access(op) || op->action == DO_DECLARE) ||
            !op_is_reached(solution->program->paths, id))
            continue;
        PUSH(numbering->scratch, sites, (struct pair){op->site, id});
        if (solution->calls[id] & KILLS_TOUCHED)
            set_list(program->sets, op->objects, numbering->scratch, &killable);
    }
    solution->definitions.sites = rows_from(solution->pool, program->site_count, &sites, false);
    bool *is_killable = NEW(numbering->scratch, bool, program->objects.count);
    for (uint32_t i = 0; i < killable.count; i++)
        is_killable[killable.at[i]] = true;
    killable.count = 0;
    for (object_id id = 0; id < program->objects.count; id++) {
        if (is_killable[id] || object_is_private(program, id))
            PUSH(numbering->scratch, killable, id);
        shared += object_base(program, id)->is_shared;
    }
    numbering->killable = set_from(program->sets, killable.at, killable.count);
    numbering->killable_on_focus =
        set_union(program->sets, numbering->killable, killed_on_focus(solution));
    numbering->shared = set_range(program->sets, 0, shared);
}

static void add_draft(struct numbering *numbering, uint32_t site, op_id op, set_id objects)
{
    struct definitions *definitions = &numbering->solution->definitions;
    uint32_t key = set_only(numbering->program->sets, objects);
    if (!objects)
        return;
    if (key == NONE) {
        uint32_t *bundle = map_at(numbering->scratch, &numbering->bundle_index, objects);
        if (*bundle == NONE)
            *bundle = PUSH(numbering->solution->pool, definitions->bundles,
                           (struct bundle){objects, EMPTY});
        key = numbering->program->objects.count + *bundle;
    }
    PUSH(numbering->scratch, numbering->keys, (struct pair){key, numbering->drafts.count});
    PUSH(numbering->scratch, numbering->drafts, (struct draft){{op, objects}, site});
}

static void draft_atom(struct numbering *numbering, uint32_t site, set_id atom)
{
    struct sets *sets = numbering->program->sets;
    op_id op = NO_OP;
    FOR_ROW (candidate, &numbering->solution->definitions.sites, site)
        if (op == NO_OP && set_meets(sets, numbering->program->ops.at[candidate].objects, atom))
            op = candidate;
    if (set_count(sets, atom) == 1) {
        add_draft(numbering, site, op, atom);
        return;
    }
    /* What outside code or a blurred pointer writes is not worth a fact for each field of the
     * focus. */
    const bool is_wide = numbering->program->ops.at[op].flags & IS_OUTSIDE ||
                         set_count(sets, atom) > MOST_TOLD_APART;
    const set_id killable = is_wide ? numbering->killable : numbering->killable_on_focus,
                 lasting = set_minus(sets, atom, killable);
    FOR_SET (object, sets, set_intersect(sets, atom, killable))
        add_draft(numbering, site, op, set_of(sets, object));
    add_draft(numbering, site, op, set_intersect(sets, lasting, numbering->shared));
    add_draft(numbering, site, op, set_minus(sets, lasting, numbering->shared));
}

/* Returns the facts of each site. */
static struct rows number_drafts(struct numbering *numbering)
{
    lf_solution *solution = numbering->solution;
    struct definitions *definitions = &solution->definitions;
    const struct resolved *program = numbering->program;
    struct sets *sets = solution->sides[IN_ENGINE].sets;
    const uint32_t objects = program->objects.count;
    const struct rows sorted =
        rows_from(solution->pool, objects + definitions->bundles.count, &numbering->keys, false);
    pairs sites = {0}, members = {0};
    for (uint32_t fact = 0; fact < numbering->drafts.count; fact++) {
        const struct draft *draft = &numbering->drafts.at[sorted.at[fact]];
        PUSH(solution->pool, definitions->atoms, draft->atom);
        PUSH(numbering->scratch, sites, (struct pair){draft->site, fact});
        sorted.at[fact] = fact;
    }
    solution->facts_of = sorted;
    solution->shared =
        set_range(sets, 0, sorted.start[set_count(program->sets, numbering->shared)]);
    for (uint32_t i = 0; i < definitions->bundles.count; i++) {
        struct bundle *bundle = &definitions->bundles.at[i];
        bundle->facts = set_range(sets, sorted.start[objects + i], row_size(&sorted, objects + i));
        if (set_meets(program->sets, bundle->objects, numbering->shared))
            solution->shared = set_union(sets, solution->shared, bundle->facts);
        FOR_SET (object, program->sets, bundle->objects)
            PUSH(numbering->scratch, members, (struct pair){object, i});
    }
    definitions->bundles_of = rows_from(solution->pool, objects, &members, false);
    return rows_from(numbering->scratch, program->site_count, &sites, false);
}

static void set_transfer(struct numbering *numbering, const struct rows *facts, op_id id)
{
    lf_solution *solution = numbering->solution;
    const struct resolved *program = numbering->program;
    const struct op *op = &program->ops.at[id];
    const enum side_name name =
        object_is_private(program, set_first(program->sets, op->objects)) ? IN_FRAME : IN_ENGINE;
    struct transfer *transfer = &solution->sides[name].transfers[id];
    if (solution->calls[id] & KILLS_TOUCHED)
        transfer->kill = facts_about(solution, name, op->objects);
    if (!(solution->calls[id] & GENS_TOUCHED))
        return;
    solution->scratch.count = 0;
    FOR_ROW (fact, facts, op->site)
        if (set_meets(program->sets, solution->definitions.atoms.at[fact].objects, op->objects))
            PUSH(solution->pool, solution->scratch, fact);
    transfer->gen =
        set_from(solution->sides[name].sets, solution->scratch.at, solution->scratch.count);
}

void pose_definitions(lf_solution *solution)
{
    const struct resolved *program = &solution->program->resolved;
    struct numbering numbering = {
        .solution = solution, .program = program, .scratch = pool_new(&solution->program->task)};
    const struct rows *sites = &solution->definitions.sites;
    ids atoms = {0};
    index_sites(&numbering);
    for (uint32_t site = 0; site < program->site_count; site++) {
        site_atoms(solution, site, GENS_TOUCHED, &atoms);
        for (uint32_t i = 0; i < atoms.count; i++)
            draft_atom(&numbering, site, atoms.at[i]);
    }
    const struct rows facts = number_drafts(&numbering);
    for (uint32_t i = 0; i < sites->start[sites->count]; i++)
        if (solution->calls[sites->at[i]])
            set_transfer(&numbering, &facts, sites->at[i]);
    pool_free(numbering.scratch);
}
