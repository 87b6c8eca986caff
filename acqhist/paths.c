/* Builds the most precise path graph that the budgets allow, and indexes it.
 *
 * The first unfolding keeps no histories. It shows the order of threads, from which a focus may be
 * planned, and the lock order. Only if that has a cycle is the program unfolded again, with
 * histories for the locks on it. */
#include "acqhist/ownerless.h"
#include "acqhist/unfold.h"

/* Work is budgeted against the least there can be: each thread through each block that it can
 * reach. */
enum {
    MOST_STATES = 16,
    MOST_VAGUE = 3,
    LARGE_WORK = 100000,
    MOST_CONTEXTS = 128,
    WORK_PER_BLOCK = 4,
    HISTORY_GROWTH = 2,
    FOCUS_GROWTH = 6,
    SPARE_WORK = 60000
};

struct attempt {
    struct paths *paths;
    uint8_t *trouble;
    bool is_complete;
};

/* What to unfold. */
struct request {
    struct resolved *program;
    struct conditions *conditions;
    struct focus *focus;
};

static uint32_t lock_count(const struct request *request)
{
    return request->program->objects.count + (request->focus ? request->focus->locks.count : 0);
}

static struct attempt attempt(const struct request *request, struct unfold_budget budget,
                              const set_id *rivals, set_id leaky)
{
    struct resolved *program = request->program;
    struct pool *pool = pool_new(pool_task(program->pool));
    struct attempt made = {NEW(pool, struct paths, 1), NEW(pool, uint8_t, program->blocks.count),
                           false};
    struct histories *histories = &made.paths->histories;
    *made.paths = (struct paths){.pool = pool, .program = program, .focus = request->focus};
    histories_init(histories, pool, program, request->focus);
    histories->leaky = leaky;
    if (rivals) {
        histories->rival_count = lock_count(request);
        histories->rivals = pool_copy(pool, rivals, histories->rival_count, sizeof *rivals);
    }
    for (block_id block = 0; block < program->blocks.count; block++) {
        const struct op *op = block_head(program, block);
        if (op->action == DO_ACQUIRE && !(op->flags & (IS_SURE | IS_SEMAPHORE)))
            histories->vague_locks = set_union(program->sets, histories->vague_locks, op->objects);
    }
    made.is_complete = unfold(made.paths, request->conditions, budget, made.trouble);
    return made;
}

static uint64_t least_work(const struct resolved *program)
{
    struct pool *scratch = pool_new(pool_task(program->pool));
    thread_id *visitor = new_nones(scratch, program->instances.count);
    uint64_t blocks = program->blocks.count;
    ids stack = {0};
    for (thread_id thread = 0; thread < program->threads.count; thread++) {
        PUSH(scratch, stack, program->threads.at[thread].instance);
        while (stack.count > 0) {
            const instance_id caller = POP(stack);
            FOR_ROW (call, &program->calls, caller) {
                const instance_id callee = program->ops.at[call].target;
                if (visitor[callee] == thread || !program->instances.at[callee].is_synchronising)
                    continue;
                blocks +=
                    visitor[callee] == NO_THREAD ? 0 : program->instances.at[callee].block_count;
                visitor[callee] = thread;
                PUSH(scratch, stack, callee);
            }
        }
    }
    pool_free(scratch);
    return blocks;
}

static void find_lock_edges(struct paths *paths)
{
    struct map seen = {0};
    for (node_id id = 0; id < paths->nodes.count; id++) {
        const struct path_node *node = &paths->nodes.at[id];
        if (node->before == node->after || node_head(paths, id)->action != DO_ACQUIRE)
            continue;
        const op_id op = block_op(paths->program, node->block, 0);
        const state_id before = node_state(paths, id);
        const struct lock_state *state = lock_state(&paths->histories, before);
        for (uint32_t i = 0; i < state->count; i++) {
            const struct lock_edge edge = {state->holds[i].locks,
                                           paths->program->ops.at[op].objects, op};
            uint32_t *index = map_at(paths->pool, &seen, pair_key(edge.held, op));
            if (*index == NONE)
                *index = PUSH(paths->pool, paths->lock_edges, edge);
        }
    }
    map_drop(paths->pool, &seen);
}

/* For each lock, the others on a cycle of the lock order with it. Sets `inversion` to an acquire on
 * such a cycle, or leaves it. */
static set_id *find_rivals(const struct paths *paths, uint32_t count, struct pool *pool,
                           op_id *inversion)
{
    struct sets *sets = paths->program->sets;
    struct map seen = {0};
    pairs edges = {0};
    ids ops = {0};
    for (node_id id = 0; id < paths->nodes.count; id++) {
        const struct path_node *node = &paths->nodes.at[id];
        if (node->before == node->after || node_head(paths, id)->action != DO_ACQUIRE ||
            node_lock(paths, id) == NO_LOCK)
            continue;
        const lock_id taken = node_lock(paths, id);
        FOR_SET (held, sets, lock_state(&paths->histories, node->before)->held) {
            uint32_t *index = map_at(pool, &seen, pair_key(held, taken));
            if (held != taken && *index == NONE) {
                *index = PUSH(pool, edges, (struct pair){held, taken});
                PUSH(pool, ops, block_op(paths->program, node->block, 0));
            }
        }
    }
    if (edges.count < 2)
        return NULL;
    const struct rows graph = rows_from(pool, count, &edges, false);
    const struct components cycles = graph_components(pool, &graph);
    set_id *members = NEW(pool, set_id, cycles.count), *rivals = NEW(pool, set_id, count);
    for (uint32_t i = 0; i < edges.count; i++) {
        const uint32_t cycle = cycles.of[edges.at[i].from];
        if (cycle == cycles.of[edges.at[i].to]) {
            members[cycle] = set_add(sets, members[cycle], edges.at[i].from);
            *inversion = ops.at[i];
        }
    }
    for (lock_id lock = 0; lock < count; lock++)
        rivals[lock] = members[cycles.of[lock]];
    return rivals;
}

/* Its `paths` are NULL if no locks are taken in both orders, or if that is too costly to follow;
 * `inversion` is then NO_OP, or an acquire of such a lock. */
static struct attempt with_histories(const struct paths *plain, const struct request *request,
                                     op_id *inversion)
{
    struct pool *scratch = pool_new(pool_task(plain->pool));
    const set_id *rivals = find_rivals(plain, lock_count(request), scratch, inversion);
    const struct unfold_budget budget = {MOST_STATES * 16,
                                         MOST_VAGUE,
                                         MOST_CONTEXTS * 4,
                                         plain->work * HISTORY_GROWTH + SPARE_WORK,
                                         true,
                                         UINT64_MAX};
    struct attempt made = {NULL, NULL, false};
    if (*inversion != NO_OP && plain->is_within_budget)
        made = attempt(request, budget, rivals, plain->histories.leaky);
    if (made.paths && !made.is_complete) {
        pool_free(made.paths->pool);
        made.paths = NULL;
    }
    pool_free(scratch);
    return made;
}

static void report_trouble(struct resolved *program, const uint8_t *trouble)
{
    for (block_id block = 0; block < program->blocks.count; block++) {
        if (!trouble[block])
            continue;
        const op_id op = block_op(program, block, 0);
        if (trouble[block] & LOCK_UNNESTED)
            resolved_doubt(program, APPROXIMATE_NESTING, op,
                           "%s is released while a lock taken after it is held");
        if (trouble[block] & LOCK_TOO_DEEP)
            resolved_doubt(program, APPROXIMATE_BUDGET, op,
                           "a lock is held more deeply here than is counted");
        if (trouble[block] & FOCUS_LOST)
            resolved_doubt(program, APPROXIMATE_BUDGET, op,
                           "too many instances are in use here for their locks to be told apart");
        if (trouble[block] & LOCK_WIDENED)
            resolved_doubt(program, APPROXIMATE_BUDGET, op,
                           "too many lock sets arrive here; only their common locks exclude");
    }
}

/* `focus_work` is what following the focus may add to the work. */
static struct attempt without_histories(const struct request *request, uint64_t focus_work)
{
    const uint64_t least = least_work(request->program);
    const struct unfold_budget budget = {
        MOST_STATES,   least > LARGE_WORK ? 1 : MOST_VAGUE,
        MOST_CONTEXTS, least * WORK_PER_BLOCK + SPARE_WORK + focus_work,
        false,         focus_work};
    struct attempt made = attempt(request, budget, NULL, EMPTY);
    while (disown_locks(made.paths, made.trouble)) {
        pool_free(made.paths->pool);
        made = attempt(request, budget, NULL, EMPTY);
    }
    made.paths->is_within_budget = made.paths->work <= (request->focus ? focus_work : budget.work);
    return made;
}

static struct paths *finish(struct attempt made)
{
    made.paths->first_doubt = made.paths->program->doubts.count;
    report_trouble(made.paths->program, made.trouble);
    paths_index(made.paths);
    find_lock_edges(made.paths);
    return made.paths;
}

struct paths *paths_build(struct resolved *program, struct conditions *conditions)
{
    return finish(without_histories(&(struct request){program, conditions, NULL}, 0));
}

struct paths *paths_refine(struct paths *plain, struct conditions *conditions, bool knows_more,
                           struct focus *focus)
{
    struct resolved *program = plain->program;
    const struct request request = {program, conditions, focus};
    const uint32_t first_doubt = plain->first_doubt;
    struct attempt made = {NULL, NULL, false};
    op_id inversion = NO_OP;
    if (focus || knows_more) {
        const uint64_t work = focus ? plain->work * FOCUS_GROWTH + SPARE_WORK : 0;
        program->doubts.count = first_doubt;
        pool_free(plain->pool);
        made = without_histories(&request, work);
        plain = made.paths;
    }
    const struct attempt better = with_histories(plain, &request, &inversion);
    if (better.paths) {
        program->doubts.count = made.paths ? program->doubts.count : first_doubt;
        pool_free(plain->pool);
        made = better;
    } else if (inversion != NO_OP) {
        resolved_doubt(program, APPROXIMATE_BUDGET, inversion,
                       "%s and other locks are taken in too many orders; only lock sets are used");
    }
    return made.paths ? finish(made) : NULL;
}
