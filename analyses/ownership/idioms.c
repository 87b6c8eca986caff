/* Runs rounds of walks until the premises that one has used all hold, and tags the accesses. */
#include "analyses/ownership/walker.h"

#include <string.h>

/* In operations. A round that assumes nothing needs no check, so it ends the search. */
enum { MOST_HOPEFUL_SIZE = 8000, MOST_HOPEFUL_WORK = 40000, MOST_HOPEFUL_ROUNDS = 10 };

/* A function that bears on no suspect is still walked if it is this short, as a hash may be. */
enum { MOST_HELPER_STEPS = 40 };

enum { MOST_NODES = 60000, SPARE_WORK = 20000 };

struct judge {
    struct referee referee;
    const struct tags *tags;
    const struct marks *marks; /* NULL to leave their order out */
};

struct study {
    struct walker *walker;
    const touches *all, *suspects;
    uint32_t *suspect_of; /* by operation */
    struct map companies, objects_of_base;
    touches tagged;
};

static bool judge_separates(const struct referee *self, uint32_t first, uint32_t second)
{
    return tags_separate(((const struct judge *)self)->tags, first, second);
}

static bool judge_orders(const struct referee *self, uint32_t first, situation_id here,
                         uint32_t second, situation_id there)
{
    const struct judge *judge = (const struct judge *)self;
    return judge->marks && marks_order(judge->marks, tag_marks(judge->tags, first), here,
                                       tag_marks(judge->tags, second), there);
}

bool premise_use(struct walker *walker, enum premise premise, set_id members)
{
    if (set_meets(walker->sets, members, walker->denied[premise]))
        return false;
    if (!set_within(walker->sets, members, walker->used[premise]))
        walker->used[premise] = set_union(walker->sets, walker->used[premise], members);
    return true;
}

static void note_locked_writes(struct walker *walker, set_id situations, set_id objects)
{
    set_id locks = EMPTY;
    FOR_SET (situation, walker->sets, situations)
        locks = set_union(
            walker->sets, locks,
            lock_state(&walker->paths->histories, walker->order->situations.at[situation].state)
                ->maybe);
    FOR_SET (lock, walker->sets, locks)
        walker->written_under[lock] = set_union(walker->sets, walker->written_under[lock], objects);
    walker->written_beside = set_union(walker->sets, walker->written_beside, objects);
}

/* To free a block changes no value that a defined program can see. */
static bool changes_value(const struct walker *walker, const struct touch *touch)
{
    return touch->manner.kind & TOUCH_WRITES &&
           !(walker->program->ops.at[touch->op].flags & IS_FREE);
}

static void survey_writes(struct study *study)
{
    struct walker *walker = study->walker;
    struct map index = {0};
    struct pair *writes =
        NEW(walker->pool, struct pair, study->all->count); /* situations, objects */
    uint32_t count = 0;
    for (uint32_t i = 0; i < study->all->count; i++) {
        const struct touch *touch = &study->all->at[i];
        if (!changes_value(walker, touch))
            continue;
        const set_id objects = walker->program->ops.at[touch->op].objects;
        uint32_t *at = map_at(walker->pool, &index, touch->manner.situations);
        if (*at == NONE)
            writes[ *at = count++].from = touch->manner.situations;
        writes[*at].to = set_union(walker->sets, writes[*at].to, objects);
        if (touch->manner.kind & TOUCH_ATOMIC)
            walker->denied[PREMISE_CALM] =
                set_union(walker->sets, walker->denied[PREMISE_CALM], objects);
    }
    for (uint32_t i = 0; i < count; i++)
        note_locked_writes(walker, writes[i].from, writes[i].to);
}

static void find_vague_locks(struct walker *walker)
{
    for (block_id block = 0; block < walker->program->blocks.count; block++) {
        const struct op *op = block_head(walker->program, block);
        if (op->action == DO_ACQUIRE && !(op->flags & (IS_SURE | IS_SEMAPHORE)))
            walker->vague_locks = set_union(walker->sets, walker->vague_locks, op->objects);
    }
}

static struct walker *walker_new(struct pool *pool, struct resolver *resolver,
                                 const struct order *order)
{
    const struct resolved *program = order->paths->program;
    struct walker *walker = NEW(pool, struct walker, 1);
    *walker = (struct walker){.pool = pool,
                              .resolver = resolver,
                              .survey = resolver_survey(resolver),
                              .order = order,
                              .paths = order->paths,
                              .program = program,
                              .flow = program->flow,
                              .sets = program->sets,
                              .everything = set_range(program->sets, 0, program->objects.count),
                              .written_under = NEW(pool, set_id, program->objects.count)};
    return walker;
}

static void prepare(struct study *study)
{
    struct walker *walker = study->walker;
    struct pool *pool = walker->pool;
    symbols_init(&walker->symbols, pool, walker->survey->ssa);
    walker->tags = tags_new(walker);
    walker->is_suspect = NEW(pool, bool, walker->program->ops.count);
    walker->layouts = NEW(pool, struct layout, walker->flow->functions.count);
    walker->temp_slots = NEW(pool, uint32_t, walker->flow->temps.count);
    walker->starts_statement = NEW(pool, bool, walker->flow->steps.count);
    walker->routes = NEW(pool, struct route, walker->paths->contexts.count);
    walker->positions = new_nones(pool, walker->paths->nodes.count);
    study->suspect_of = NEW(pool, uint32_t, walker->program->ops.count);
    for (uint32_t i = 0; i < study->suspects->count; i++) {
        walker->is_suspect[study->suspects->at[i].op] = true;
        study->suspect_of[study->suspects->at[i].op] = i;
    }
    find_vague_locks(walker);
    turns_init(walker);
}

static void start_round(struct walker *walker)
{
    if (walker->round)
        pool_free(walker->round);
    struct pool *pool = pool_new(pool_task(walker->pool));
    memset(&walker->round, 0, sizeof *walker - offsetof(struct walker, round));
    walker->round = pool;
    walker->thrifty_after = walker->work + walker->program->ops.count + SPARE_WORK;
    walker->breaks = NEW(pool, uint8_t, walker->program->ops.count);
    walker->thread_series = new_nones(pool, walker->program->threads.count);
    walker->visit_counts = NEW(pool, uint32_t, walker->paths->contexts.count);
}

static set_id situations_at(const struct walker *walker, node_id node, set_id inherited)
{
    const situation_id own = walker->order->situation[node];
    return own == NO_SITUATION ? inherited : set_of(walker->sets, own);
}

/* Walks every visit that the program's start leads to. Gives, by visit, the situations in which it
 * is entered; EMPTY if it was only made by a pass that was repeated. */
static set_id *walk_program(struct walker *walker)
{
    VEC(set_id) entered = {0};
    ids pending = {0};
    VEC(bool) is_pending = {0};
    const context_id root = walker->paths->roots[0];
    PUSH(walker->round, pending,
         visit_unknowing(walker, root, marks_at_start(walker->marks, 0, ALL_MARKS)));
    for (uint32_t next = 0; next < pending.count; next++) {
        const visit_id id = pending.at[next];
        if (!walker->visits.at[id].is_walked)
            walk_visit(walker, id);
        while (entered.count <= id || entered.count < walker->visits.count) {
            PUSH(walker->round, entered, EMPTY);
            PUSH(walker->round, is_pending, false);
        }
        is_pending.at[id] = false;
        task_tick(pool_task(walker->pool));
        const struct visit *visit = &walker->visits.at[id];
        for (uint32_t i = 0; i < visit->call_count; i++) {
            const struct pair call = walker->calls.at[visit->first_call + i];
            const context_id callee = walker->visits.at[call.to].context;
            const set_id before = entered.at[call.to];
            entered.at[call.to] = walker->paths->contexts.at[callee].thread != NO_THREAD && before
                                      ? before
                                      : set_union(walker->sets, before,
                                                  situations_at(walker, call.from, entered.at[id]));
            if (entered.at[call.to] != before && !is_pending.at[call.to]) {
                is_pending.at[call.to] = true;
                PUSH(walker->round, pending, call.to);
            }
        }
    }
    return entered.at;
}

static set_id objects_in_base(struct study *study, set_id objects, base_id base)
{
    struct walker *walker = study->walker;
    const struct resolved *program = walker->program;
    if (base == NO_BASE || set_count(walker->sets, objects) == 1)
        return objects;
    uint32_t *known = map_at(walker->pool, &study->objects_of_base, pair_key(objects, base));
    if (*known != NONE)
        return *known;
    set_id kept = EMPTY;
    FOR_SET (object, walker->sets, objects)
        if (object_base(program, object) == &program->bases.at[base] ||
            object_base(program, object)->kind == BASE_OUTSIDE ||
            object_base(program, object)->host != NO_LOCATION)
            kept = set_add(walker->sets, kept, object);
    return *known = kept;
}

static void tag_touches(struct study *study, const set_id *entered)
{
    struct walker *walker = study->walker;
    study->tagged.count = 0;
    for (visit_id id = 0; id < walker->visits.count; id++) {
        const struct visit *visit = &walker->visits.at[id];
        for (uint32_t i = 0; entered[id] && i < visit->note_count; i++) {
            const struct note *note = &walker->notes.at[visit->first_note + i];
            if (variant_misses(node_variant(walker->paths, note->node), note->op))
                continue;
            const set_id situations = situations_at(walker, note->node, entered[id]);
            struct touch touch = study->suspects->at[study->suspect_of[note->op]];
            uint32_t *company = map_at(walker->pool, &study->companies, situations);
            if (*company == NONE)
                *company = situations_in_company(walker->order, situations);
            touch.manner.situations = *company;
            touch.manner.tag = note->tag;
            touch.objects = objects_in_base(study, touch.objects, note->base);
            if (touch.objects && touch.manner.situations)
                PUSH(walker->pool, study->tagged, touch);
        }
    }
}

/* The objects whose value may change under a thread that is accessing them. */
static set_id find_restless(struct study *study)
{
    struct walker *walker = study->walker;
    const struct judge judge = {{judge_separates, judge_orders}, walker->tags, NULL};
    touches changes = {0};
    for (uint32_t i = 0; i < study->tagged.count; i++) {
        const struct touch *touch = &study->tagged.at[i];
        if (!(walker->program->ops.at[touch->op].flags & IS_FREE))
            PUSH(walker->round, changes, *touch);
    }
    return races_objects(races_new(walker->round, walker->order, &changes, &judge.referee));
}

static void find_broken(struct study *study, set_id *broken)
{
    struct walker *walker = study->walker;
    const struct resolved *program = walker->program;
    const uint8_t in_company = 1U << PREMISE_FROZEN | 1U << PREMISE_COUNTING;
    uint8_t *counted = NEW(walker->round, uint8_t, program->ops.count);
    for (uint32_t i = 0; i < study->all->count; i++)
        counted[study->all->at[i].op] = in_company;
    for (op_id op = 0; op < program->ops.count; op++) {
        const uint32_t breaks = walker->breaks[op] & (counted[op] | (uint8_t)~in_company);
        for (enum premise premise = PREMISE_FROZEN; breaks && premise <= PREMISE_COUNTING;
             premise++)
            if (breaks >> premise & 1)
                broken[premise] =
                    set_union(walker->sets, broken[premise], program->ops.at[op].objects);
    }
    broken[PREMISE_CALM] = find_restless(study);
    broken[PREMISE_INDEXED] = walker->unindexed;
}

/* Denies what the round broke. True if it had used none of that. */
static bool premises_hold(struct study *study)
{
    struct walker *walker = study->walker;
    set_id broken[PREMISES] = {EMPTY};
    bool hold = true;
    find_broken(study, broken);
    for (enum premise premise = 0; premise < PREMISES; premise++) {
        hold &= !set_meets(walker->sets, broken[premise], walker->used[premise]);
        walker->denied[premise] = set_union(walker->sets, walker->denied[premise], broken[premise]);
    }
    return hold;
}

/* With no premise to check, a long function that has no bearing on the suspects can be skipped. */
static void find_dull(struct walker *walker, set_id racing)
{
    const struct resolved *program = walker->program;
    bool *matters = NEW(walker->pool, bool, program->instances.count);
    pairs upward = {0};
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        matters[op->instance] |=
            walker->is_suspect[id] ||
            (op->flags & IS_ALLOCATION && set_meets(walker->sets, op->objects, racing));
        if (op->action == DO_CALL)
            PUSH(walker->pool, upward, (struct pair){op->target, op->instance});
    }
    const struct rows callers = rows_from(walker->pool, program->instances.count, &upward, false);
    graph_spread(walker->pool, &callers, matters);
    walker->is_dull = NEW(walker->pool, bool, program->instances.count);
    for (instance_id id = 0; id < program->instances.count; id++) {
        const struct instance *instance = &program->instances.at[id];
        walker->is_dull[id] =
            !matters[id] && !instance->is_synchronising && instance->function != NO_FUNCTION &&
            walker->flow->functions.at[instance->function].reached_count > MOST_HELPER_STEPS;
    }
}

static void assume_nothing(struct walker *walker, set_id racing)
{
    find_dull(walker, racing);
    const set_id restless = set_union(walker->sets, walker->denied[PREMISE_CALM], racing);
    for (enum premise premise = 0; premise < PREMISES; premise++)
        walker->denied[premise] = walker->everything;
    walker->denied[PREMISE_CALM] = restless;
    walker->denied[PREMISE_FROZEN] = walker->written_beside;
    walker->denied[PREMISE_INDEXED] = set_range(walker->sets, 0, walker->program->threads.count);
}

/* Whether some object is more than a scalar with a name and a single address. */
static bool has_idiomatic(const struct walker *walker, set_id objects)
{
    FOR_SET (object, walker->sets, objects) {
        const struct base *base = object_base(walker->program, object);
        const location_id location = walker->program->objects.at[object].location;
        if (base->is_many || base->kind == BASE_HEAP || location != base->root)
            return true;
    }
    return false;
}

const struct referee *idioms_apply(struct pool *pool, struct resolver *resolver,
                                   const struct order *order, const touches *all, set_id racing,
                                   touches *suspects)
{
    struct walker *walker = walker_new(pool, resolver, order);
    struct study study = {.walker = walker, .all = all, .suspects = suspects};
    survey_writes(&study);
    walker->marks = marks_new(walker);
    if (!marks_matter(walker->marks) && !has_idiomatic(walker, racing))
        return NULL;
    if (order->paths->nodes.count > MOST_NODES) {
        resolved_doubt(
            order->paths->program, APPROXIMATE_BUDGET, suspects->at[0].op,
            "the program is too large for idioms such as a lock in each element to be followed");
        return NULL;
    }
    prepare(&study);
    bool is_hopeful = walker->program->ops.count <= MOST_HOPEFUL_SIZE;
    for (uint32_t round = 1;; round++) {
        if (!is_hopeful)
            assume_nothing(walker, racing);
        start_round(walker);
        tag_touches(&study, walk_program(walker));
        if (!is_hopeful || premises_hold(&study))
            break;
        is_hopeful = round < MOST_HOPEFUL_ROUNDS && walker->work < MOST_HOPEFUL_WORK;
    }
    pool_free(walker->round);
    *suspects = study.tagged;
    struct judge *judge = NEW(pool, struct judge, 1);
    *judge = (struct judge){{judge_separates, judge_orders},
                            walker->tags,
                            marks_matter(walker->marks) ? walker->marks : NULL};
    return &judge->referee;
}
