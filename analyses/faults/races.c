/* lf_find_races: tests all shared accesses by locks and thread order, then tests again those that
 * still race, with what the model knows of the program's idioms. */
#include "acqhist/races.h"

#include "analyses/faults/findings.h"
#include "analyses/faults/refute.h"
#include "analyses/ownership/idioms.h"

enum { MOST_REFUTED_TOUCHES = 1000 }; /* each is then tested in its own right */

struct search {
    lf_program *program;
    const struct resolved *resolved;
    struct sets *sets;
    struct pool *pool;
    set_id shared;
    set_id followers;   /* bit-fields that are one memory location with an earlier object */
    struct map leaders; /* from each of those to that object */
    struct map locations_of_set, companies;
    touches touches;
    const struct referee *referee;
    struct races *races;
};

static void note_bit_field(struct search *search, struct map *units, object_id object)
{
    const struct resolved *resolved = search->resolved;
    const struct location *at = &resolved->locations.at[resolved->objects.at[object].location];
    if (at->kind != AT_FIELD || !resolved->flow->fields.at[at->index].bit_width)
        return;
    uint32_t *leader = map_at(search->pool, units,
                              pair_key(at->parent, resolved->flow->fields.at[at->index].unit));
    if (*leader == NONE) {
        *leader = object;
        return;
    }
    map_put(search->pool, &search->leaders, object, *leader);
    search->followers = set_add(search->sets, search->followers, object);
}

/* Whether every thread but the first stands for a signal handler, which can only interrupt that. */
static bool has_only_handlers(const struct resolved *resolved)
{
    for (thread_id id = 1; id < resolved->threads.count; id++) {
        const struct thread *thread = &resolved->threads.at[id];
        if (!(resolved->ops.at[thread->create].flags & IS_CALLBACK))
            return false;
        FOR_ROW (call, &resolved->calls, thread->instance)
            if (!resolved->instances.at[resolved->ops.at[call].target].is_in_handler)
                return false;
    }
    return true;
}

static void find_shared_objects(struct search *search)
{
    struct map units = {0};
    ids shared = {0};
    const bool flags_are_safe = has_only_handlers(search->resolved);
    for (object_id object = 0; object < search->resolved->objects.count; object++) {
        const struct base *base = object_base(search->resolved, object);
        if (base->is_shared &&
            !(flags_are_safe && base->kind == BASE_VARIABLE &&
              search->resolved->flow->variables.at[base->origin].is_signal_flag)) {
            PUSH(search->pool, shared, object);
            note_bit_field(search, &units, object);
        }
    }
    search->shared = set_from(search->sets, shared.at, shared.count);
}

/* The shared objects among these, with one for each run of bit-fields. */
static set_id memory_locations(struct search *search, set_id objects)
{
    struct sets *sets = search->sets;
    if (!set_meets(sets, objects, search->shared))
        return EMPTY;
    uint32_t *known = map_at(search->pool, &search->locations_of_set, objects);
    if (*known != NONE)
        return *known;
    set_id found = set_minus(sets, set_intersect(sets, objects, search->shared), search->followers);
    FOR_SET (follower, sets, set_intersect(sets, objects, search->followers))
        found = set_add(sets, found, map_get(&search->leaders, follower));
    return *known = found;
}

/* How an operation touches its objects, or NONE. To use a lock conflicts only with plain writes. */
static uint32_t touch_kind(const struct op *op)
{
    if (op_is_access(op) && !(op->flags & (IS_ALLOCATION | IS_NEW | IS_INTERNAL)))
        return (op->action == DO_WRITE ? TOUCH_WRITES : 0U) |
               (op->flags & IS_ATOMIC ? TOUCH_ATOMIC : 0U);
    if (op->action == DO_ACQUIRE || op->action == DO_RELEASE || op->action == DO_BARRIER)
        return TOUCH_ATOMIC;
    return NONE;
}

static set_id company_in(struct search *search, op_id op)
{
    const struct order *order = search->program->order;
    const set_id all = access_situations(order, op);
    uint32_t *known = map_at(search->pool, &search->companies, all);
    if (*known == NONE)
        *known = situations_in_company(order, all);
    return *known;
}

static void collect_touches(struct search *search)
{
    const struct resolved *resolved = search->resolved;
    for (block_id block = 0; block < resolved->blocks.count; block++) {
        const struct rows *variants = &search->program->paths->variants;
        const bool is_uniform = row_size(variants, block) == 1 && *row_at(variants, block) == block;
        set_id situations = NO_SET;
        task_tick(pool_task(search->pool));
        for (uint32_t i = 0; i < resolved->blocks.at[block].count; i++) {
            const op_id op = block_op(resolved, block, i);
            const uint32_t kind = touch_kind(&resolved->ops.at[op]);
            const set_id objects =
                kind == NONE ? EMPTY : memory_locations(search, resolved->ops.at[op].objects);
            if (objects && (situations == NO_SET || !is_uniform))
                situations = company_in(search, op);
            if (objects && situations)
                PUSH(search->pool, search->touches,
                     (struct touch){op, objects, {kind, situations, 0}});
        }
    }
}

/* Keeps the touches of the objects that still race, and gives those objects. */
static set_id narrow_touches(struct search *search)
{
    struct pool *scratch = pool_new(pool_task(search->pool));
    const set_id racing = races_objects(
        races_new(scratch, search->program->order, &search->touches, search->referee));
    touches kept = {0};
    pool_free(scratch);
    for (uint32_t i = 0; racing && i < search->touches.count; i++) {
        struct touch touch = search->touches.at[i];
        touch.objects = set_intersect(search->sets, touch.objects, racing);
        if (touch.objects)
            PUSH(search->pool, kept, touch);
    }
    search->touches = kept;
    return racing;
}

/* Adds the verdicts of the value analysis to another referee's. A tag is the index of a touch. */
struct appeal {
    struct referee referee;
    const struct referee *first;
    const struct refutation *refutation;
    const struct touch *touches;
};

static bool appeal_separates(const struct referee *self, uint32_t first, uint32_t second)
{
    const struct appeal *appeal = (const struct appeal *)self;
    const struct touch *a = &appeal->touches[first], *b = &appeal->touches[second];
    return (appeal->first &&
            appeal->first->separates(appeal->first, a->manner.tag, b->manner.tag)) ||
           refutation_separates(appeal->refutation, a->op, b->op);
}

static bool appeal_orders(const struct referee *self, uint32_t first, situation_id here,
                          uint32_t second, situation_id there)
{
    const struct appeal *appeal = (const struct appeal *)self;
    return appeal->first && appeal->first->orders(appeal->first, appeal->touches[first].manner.tag,
                                                  here, appeal->touches[second].manner.tag, there);
}

static void refute_by_values(struct search *search)
{
    struct appeal *appeal = NEW(search->pool, struct appeal, 1);
    touches kept = {0};
    ids ops = {0};
    for (uint32_t i = 0; i < search->touches.count; i++)
        PUSH(search->pool, ops, search->touches.at[i].op);
    ops.count = sort_unique(ops.at, ops.count);
    *appeal = (struct appeal){{appeal_separates, appeal_orders},
                              search->referee,
                              refutation_new(search->program, search->pool, &ops),
                              search->touches.at};
    for (uint32_t i = 0; i < search->touches.count; i++) {
        struct touch touch = search->touches.at[i];
        touch.manner.tag = i;
        if (!refutation_excludes(appeal->refutation, touch.op))
            PUSH(search->pool, kept, touch);
    }
    search->touches = kept;
    search->referee = &appeal->referee;
}

static void mark_doubtful(struct search *search)
{
    for (uint32_t i = 0; i < search->touches.count; i++)
        if (site_is_doubtful(search->program, search->touches.at[i].op, NO_SITUATION))
            search->touches.at[i].manner.kind |= TOUCH_DOUBTFUL;
}

/* The instances of one access are one site. Gives its index. */
static uint32_t site_for(lf_findings *findings, struct finding *finding, struct map *known,
                         op_id id, situation_id situation)
{
    const struct op *op = &findings->program->resolved.ops.at[id];
    uint32_t *index =
        map_at(findings->pool, known,
               op->step == NO_STEP ? pair_key(NONE, id) : pair_key(op->step, op->site));
    if (*index == NONE) {
        *index = finding->sites.count;
        finding_add_site(findings, finding, id, finding->object, situation);
        LAST(finding->sites).partner = NONE;
    }
    return *index;
}

static void add_racer(lf_findings *findings, struct finding *finding, struct map *known,
                      struct racer racer)
{
    const uint32_t site = site_for(findings, finding, known, racer.op, racer.situation);
    if (finding->sites.at[site].partner != NONE)
        return;
    const uint32_t partner =
        site_for(findings, finding, known, racer.partner, racer.partner_situation);
    finding->sites.at[site].partner = partner;
    if (finding->sites.at[partner].partner == NONE)
        finding->sites.at[partner].partner = site;
}

static void list_sites(lf_findings *findings, struct finding *finding)
{
    struct search *search = findings->context;
    struct map known = {0};
    racers list = {0};
    add_racer(findings, finding, &known, races_example(search->races, finding->object));
    races_list(search->races, finding->object, &list);
    for (uint32_t i = 0; i < list.count; i++)
        add_racer(findings, finding, &known, list.at[i]);
    DROP(search->pool, list);
    map_drop(findings->pool, &known);
}

/* Whether one location is another with some of its indices left open. */
static bool generalises(const struct resolved *resolved, location_id general, location_id special)
{
    const struct location *a = &resolved->locations.at[general],
                          *b = &resolved->locations.at[special];
    for (; a != b; a = &resolved->locations.at[a->parent], b = &resolved->locations.at[b->parent])
        if (a->kind == AT_ROOT || !((a->kind == b->kind && a->index == b->index) ||
                                    (a->kind == AT_ANY && b->kind == AT_INDEX)))
            return false;
    return true;
}

/* Whether the finding on `a[]` says all there is to say of `a[3]`, which is numbered before it. */
static bool is_repetition(struct search *search, object_id object)
{
    const struct resolved *resolved = search->resolved;
    const location_id location = resolved->objects.at[object].location;
    const struct location *at = &resolved->locations.at[location];
    while (at->kind != AT_ROOT && at->kind != AT_INDEX)
        at = &resolved->locations.at[at->parent];
    for (object_id other = object + 1;
         at->kind == AT_INDEX && other < resolved->objects.count &&
         object_base(resolved, other) == object_base(resolved, object);
         other++)
        if (generalises(resolved, resolved->objects.at[other].location, location))
            return races_alike(search->races, object, other);
    return false;
}

static void add_findings(struct search *search, lf_findings *findings)
{
    FOR_SET (object, search->sets, races_objects(search->races)) {
        if (is_repetition(search, object))
            continue;
        const struct racer example = races_example(search->races, object);
        struct finding *finding = findings_add(findings, LF_RACE, object);
        finding->first = example.op;
        finding->is_doubtful =
            site_is_doubtful(search->program, example.op, example.situation) ||
            site_is_doubtful(search->program, example.partner, example.partner_situation);
    }
    findings->expand = list_sites;
    findings->context = search;
}

static lf_findings *find_races(lf_program *program)
{
    double since = task_cpu_seconds();
    lf_findings *findings = findings_new(program);
    struct search *search = NEW(findings->pool, struct search, 1);
    *search = (struct search){.program = program,
                              .resolved = &program->resolved,
                              .sets = program->resolved.sets,
                              .pool = findings->pool};
    task_progress(&program->task, "races", 0, 0);
    find_shared_objects(search);
    collect_touches(search);
    const touches all = search->touches;
    set_id racing = narrow_touches(search);
    if (racing && program->resolver)
        search->referee = idioms_apply(search->pool, program->resolver, program->order, &all,
                                       racing, &search->touches);
    if (search->referee)
        racing = narrow_touches(search);
    if (racing && program->resolver && search->touches.count <= MOST_REFUTED_TOUCHES)
        refute_by_values(search);
    mark_doubtful(search);
    search->races = races_new(search->pool, program->order, &search->touches, search->referee);
    add_findings(search, findings);
    findings_sort(findings);
    program_time(program, "races", &since);
    return findings;
}

lf_findings *lf_find_races(lf_program *program, lf_error *error)
{
    GUARD(program, error, NULL);
    program_require(program);
    return find_races(program);
}
