/* Spends the budget: a first pass at the best precision that fits, and then a closer look at each
 * independent cluster of the targets that are still open. */
#include "analyses/values/analysis.h"

#define MILLION UINT64_C(1000000)

/* Each row is tried when the one before runs out of budget. The columns are the slice's variables,
 * shared variables and control; budget; inlined nodes; bounds; inequalities; thresholds; splits. */
static const struct precision first_passes[] = {
    {{4000, 400, true}, 60 * MILLION, 20000, 200, 0, 40, false},
    {{20000, 400, true}, 150 * MILLION, 10000, 16, 0, 2, false},
    {{6000, 48, false}, 300 * MILLION, 0, 0, 0, 4, false},
    {{6000, 0, false}, 300 * MILLION, 0, 0, 0, 0, false},
};

static const struct precision close_looks[] = {
    {{1000, 64, true}, 100 * MILLION, 5000, 200, 16, 40, true},
    {{1000, 16, false}, 50 * MILLION, 2000, 64, 8, 4, true},
};

static const struct precision quick_passes[] = {
    {{150, 32, true}, MILLION / 4, 1000, 32, 0, 12, false},
    {{300, 0, false}, MILLION / 4, 0, 0, 0, 0, false},
};

/* The budget of all close looks together; and of the slices that find the clusters, in ops. */
static const uint64_t close_budget = 400 * MILLION, clustering_budget = 5 * MILLION;

struct job {
    struct pool *pool;
    const struct unfolded *unfolded;
    const struct atlas *atlas;
    enum value_goal goal;
    ids objects; /* to follow, whatever the targets */
    struct value_facts *facts;
};

/* Has a pool of its own. */
static struct analysis *analysis_new(const struct job *job, const struct precision *precision,
                                     const ids *targets)
{
    struct pool *pool = pool_new(pool_task(job->pool));
    struct analysis *analysis = NEW(pool, struct analysis, 1);
    struct slice *slice = slice_new(pool, job->atlas, precision->slice, targets, &job->objects);
    *analysis = (struct analysis){
        .pool = pool,
        .unfolded = job->unfolded,
        .program = job->unfolded->program,
        .goal = job->goal,
        .precision = *precision,
        .slice = slice,
        .sets = slice->sets,
        .universe = {.pool = pool,
                     .widths = {slice->widths.at, slice->widths.count, slice->widths.capacity},
                     .max_bounds = precision->max_bounds,
                     .max_inequalities = precision->max_inequalities},
    };
    return analysis;
}

/* Adds what one analysis shows to the facts. False if it ran out of budget. */
static bool run_pass(const struct job *job, struct analysis *analysis, const ids *targets)
{
    struct value_facts *facts = job->facts;
    const uint32_t count = analysis->program->ops.count;
    bool *is_reached = NEW(analysis->pool, bool, count);
    if (!interpret(analysis, targets, is_reached, analysis->precision.splits ? NULL : facts))
        return false;
    for (op_id op = 0; op < count; op++)
        facts->is_excluded[op] |= !is_reached[op];
    for (uint32_t i = 0; job->goal == GOAL_INVARIANTS && i < analysis->guardians.count; i++) {
        const struct guardian *guardian = &analysis->guardians.at[i];
        const char *text = invariant_text(analysis, guardian, facts->pool);
        if (text)
            PUSH(facts->pool, facts->invariants, (struct lock_invariant){guardian->lock, text});
    }
    return true;
}

/* Runs the first of the passes that fits its budget, and gives the work that all of them took. */
static uint64_t run_best_pass(const struct job *job, const struct precision *passes, uint32_t count,
                              const ids *targets)
{
    uint64_t spent = 0;
    bool is_solved = false;
    for (uint32_t i = 0; i < count && !is_solved; i++) {
        struct analysis *analysis = analysis_new(job, &passes[i], targets);
        const struct slice *slice = analysis->slice;
        const bool is_hopeless =
            passes[i].slice.follows_control && slice->vars.count >= passes[i].slice.max_vars;
        is_solved = !is_hopeless && run_pass(job, analysis, targets);
        job->facts->is_coarse |= !is_solved || slice->is_cut;
        spent += analysis->universe.work + analysis->program->ops.count;
        pool_free(analysis->pool);
    }
    return spent;
}

static ids open_targets(const struct job *job, const ids *targets)
{
    ids open = {0};
    for (uint32_t i = 0; i < targets->count; i++)
        if (!job->facts->is_excluded[targets->at[i]] && !job->facts->is_certain[targets->at[i]])
            PUSH(job->pool, open, targets->at[i]);
    return open;
}

/* ---- Clusters -------------------------------------------------------------------------------- */

static set_id shared_objects(const struct job *job, op_id target)
{
    uint32_t op = target;
    struct analysis *analysis = analysis_new(job, &close_looks[0], &(ids){&op, 1, 1});
    const struct slice *slice = analysis->slice;
    set_id objects = EMPTY;
    for (uint32_t i = 0; i < slice->shared.count; i++)
        objects =
            set_add(analysis->program->sets, objects, slice->vars.at[slice->shared.at[i]].object);
    pool_free(analysis->pool);
    return objects;
}

/* By target, the first of those whose slices share objects with its own, at any remove. */
static uint32_t *find_clusters(const struct job *job, const ids *open)
{
    struct sets *sets = job->unfolded->program->sets;
    uint32_t *cluster = NEW(job->pool, uint32_t, open->count);
    set_id *objects = NEW(job->pool, set_id, open->count);
    if ((uint64_t)open->count * job->unfolded->program->ops.count > clustering_budget)
        return cluster;
    for (uint32_t i = 0; i < open->count; i++) {
        objects[i] = shared_objects(job, open->at[i]);
        cluster[i] = i;
        for (uint32_t j = 0; j < i; j++) {
            if (cluster[j] == cluster[i] ||
                (objects[i] != objects[j] && !set_meets(sets, objects[i], objects[j])))
                continue;
            const uint32_t kept = MIN(cluster[i], cluster[j]), merged = MAX(cluster[i], cluster[j]);
            for (uint32_t k = merged; k <= i; k++)
                cluster[k] = cluster[k] == merged ? kept : cluster[k];
        }
    }
    return cluster;
}

static void look_closely(const struct job *job, const ids *open)
{
    const uint32_t *cluster = find_clusters(job, open);
    ids members = {0};
    uint64_t spent = 0;
    for (uint32_t first = 0; first < open->count; first++) {
        if (cluster[first] != first)
            continue;
        members.count = 0;
        for (uint32_t i = first; i < open->count; i++)
            if (cluster[i] == first)
                PUSH(job->pool, members, open->at[i]);
        spent += run_best_pass(job, close_looks, LENGTH(close_looks), &members);
        if (spent > close_budget) {
            job->facts->is_coarse = true;
            return;
        }
    }
}

/* ---- The whole job --------------------------------------------------------------------------- */

/* The shared integers that some op writes with a lock held. */
static void find_locked_objects(struct job *job)
{
    const struct unfolded *unfolded = job->unfolded;
    const struct resolved *program = unfolded->program;
    for (object_id object = 0; object < program->objects.count; object++) {
        bool is_locked = false;
        if (!object_base(program, object)->is_shared || job->atlas->widths[object].bits == 0 ||
            width_is_pointer(job->atlas->widths[object]))
            continue;
        FOR_ROW (op, &job->atlas->writers, object) {
            const set_id all = unfolded->standings_at(unfolded->engine, program->ops.at[op].block);
            FOR_SET (index, program->sets, all)
                is_locked |=
                    unfolded->locks.at[unfolded->standings.at[index].locks].exclusive != EMPTY;
        }
        if (is_locked)
            PUSH(job->pool, job->objects, object);
    }
}

static void examine_open(const struct job *job, const ids *targets)
{
    ids open = open_targets(job, targets);
    if (!open.count)
        return;
    struct analysis *analysis = analysis_new(job, &first_passes[0], &open);
    analysis->universe.max_bounds = 0;
    find_certain(analysis, job->facts->is_certain);
    pool_free(analysis->pool);
    open = open_targets(job, targets);
    look_closely(job, &open);
}

struct value_facts *values_find(struct pool *pool, const struct unfolded *unfolded,
                                enum value_goal goal, const ids *targets)
{
    const struct resolved *program = unfolded->program;
    struct value_facts *facts = NEW(pool, struct value_facts, 1);
    facts->pool = pool;
    facts->is_excluded = NEW(pool, bool, program->ops.count);
    facts->is_certain = NEW(pool, bool, program->ops.count);
    struct job job = {pool_new(pool_task(pool)), unfolded, NULL, goal, {0}, facts};
    job.atlas = atlas_new(job.pool, program);
    if (goal == GOAL_INVARIANTS)
        find_locked_objects(&job);
    if (goal == GOAL_FINDINGS)
        run_best_pass(&job, quick_passes, LENGTH(quick_passes), targets);
    else if (targets->count || job.objects.count)
        run_best_pass(&job, first_passes, LENGTH(first_passes), targets);
    if (goal == GOAL_ASSERTIONS)
        examine_open(&job, targets);
    pool_free(job.pool);
    return facts;
}
