/* Findings: their order, how a thread gets to each site, and what each rests on. */
#include "analyses/faults/findings.h"

#include <stdlib.h>

enum { MOST_REASONS = 8, MOST_CALLS = 64 };

lf_findings *findings_new(lf_program *program)
{
    program_require(program);
    struct pool *pool = pool_new(&program->task);
    lf_findings *findings = NEW(pool, lf_findings, 1);
    *findings = (lf_findings){.program = program, .pool = pool};
    return findings;
}

void lf_findings_free(lf_findings *findings)
{
    if (findings)
        pool_free(findings->pool);
}

struct finding *findings_add(lf_findings *findings, lf_finding_kind kind, object_id object)
{
    const uint32_t index = PUSH(findings->pool, findings->all,
                                (struct finding){.kind = kind, .object = object, .first = NO_OP});
    return &findings->all.at[index];
}

void finding_add_site(lf_findings *findings, struct finding *finding, op_id op, object_id object,
                      situation_id situation)
{
    PUSH(findings->pool, finding->sites,
         (struct site){op, findings->program->resolved.ops.at[op].step, object, situation, 0});
}

/* A doubt about a lock that the state may hold without excluding anybody, or NONE. */
static uint32_t vague_lock_doubt(lf_program *program, situation_id situation)
{
    const struct resolved *resolved = &program->resolved;
    const struct lock_state *state =
        situation == NO_SITUATION ? NULL
                                  : lock_state(&program->paths->histories,
                                               program->order->situations.at[situation].state);
    for (uint32_t i = 0; state && i < state->count; i++) {
        if (state->holds[i].name < resolved->objects.count)
            continue;
        uint32_t *found = map_at(program->pool, &program->lock_doubts, state->holds[i].locks);
        for (uint32_t doubt = 0; *found == NONE && doubt < resolved->doubts.count; doubt++) {
            const struct doubt *at = &resolved->doubts.at[doubt];
            if (at->kind == APPROXIMATE_LOCK &&
                resolved->ops.at[at->op].objects == state->holds[i].locks)
                *found = doubt;
        }
        for (uint32_t doubt = 0; *found == NONE && doubt < resolved->doubts.count; doubt++)
            if (resolved->doubts.at[doubt].kind == APPROXIMATE_BUDGET ||
                resolved->doubts.at[doubt].kind == APPROXIMATE_LOCK)
                *found = doubt;
        if (*found != NONE)
            return *found;
    }
    return NONE;
}

/* The doubts at the step of an operation, about its locks, and about how its thread starts. */
static uint32_t site_doubts(lf_program *program, op_id op, situation_id situation,
                            uint32_t doubts[MOST_REASONS])
{
    const struct resolved *resolved = &program->resolved;
    uint32_t count = 0;
    for (op_id at = op; count < MOST_REASONS - 2; at--) {
        const lf_list here = doubts_at(program, at);
        if (here.count > 0 && (at == op || resolved->ops.at[at].action == DO_EXTERNAL))
            doubts[count++] = here.at[0];
        if (at == 0 || resolved->ops.at[at].action == DO_EXTERNAL ||
            resolved->ops.at[at - 1].step != resolved->ops.at[op].step ||
            resolved->ops.at[op].step == NO_STEP)
            break;
    }
    if ((doubts[count] = vague_lock_doubt(program, situation)) != NONE)
        count++;
    if (situation == NO_SITUATION)
        return count;
    const op_id create =
        resolved->threads
            .at[program->order->phases.at[program->order->situations.at[situation].phase].thread]
            .create;
    if (create == NO_OP || !(resolved->ops.at[create].flags & IS_CALLBACK) ||
        resolved->ops.at[create].step == NO_STEP)
        return count;
    op_id head = create; /* of the call that set the callback up */
    while (head > 0 && resolved->ops.at[head].action != DO_EXTERNAL)
        head--;
    for (op_id at = head; at < create; at++)
        if (doubts_at(program, at).count > 0)
            return doubts[count] = doubts_at(program, at).at[0], count + 1;
    return count;
}

bool site_is_doubtful(lf_program *program, op_id op, situation_id situation)
{
    uint32_t doubts[MOST_REASONS];
    return site_doubts(program, op, situation, doubts) > 0;
}

static lf_place site_place(const lf_program *program, const struct site *site)
{
    if (site->op != NO_OP)
        return op_place(program, site->op);
    return program_place(program, flow_step(&program->flow, site->step)->place,
                         flow_step(&program->flow, site->step)->function);
}

struct ranked {
    struct finding finding;
    lf_place place;
    uint32_t index;
};

static int compare_ranked(const void *left, const void *right)
{
    const struct ranked *a = left, *b = right;
    if (a->finding.kind >= LF_ASSERTION && a->finding.kind != b->finding.kind)
        return a->finding.kind == LF_ASSERTION ? -1 : 1;
    if (a->finding.kind < LF_ASSERTION && a->finding.is_doubtful != b->finding.is_doubtful)
        return a->finding.is_doubtful ? 1 : -1;
    const int places = place_compare(a->place, b->place);
    return places ? places : (a->index > b->index) - (a->index < b->index);
}

void findings_sort(lf_findings *findings)
{
    lf_program *program = findings->program;
    struct ranked *ranked = pool_resize(findings->pool, NULL, findings->all.count * sizeof *ranked);
    for (uint32_t i = 0; i < findings->all.count; i++) {
        struct finding *finding = &findings->all.at[i];
        for (uint32_t j = 0; j < finding->sites.count && !finding->is_doubtful; j++) {
            const struct site *site = &finding->sites.at[j];
            finding->is_doubtful =
                site->op != NO_OP && site_is_doubtful(program, site->op, site->situation);
        }
        ranked[i] =
            (struct ranked){*finding,
                            finding->first != NO_OP ? op_place(program, finding->first)
                                                    : site_place(program, finding->sites.at),
                            i};
    }
    qsort(ranked, findings->all.count, sizeof *ranked, compare_ranked);
    for (uint32_t i = 0; i < findings->all.count; i++)
        findings->all.at[i] = ranked[i].finding;
    pool_drop(findings->pool, ranked);
}

struct finding *findings_get(lf_findings *findings, uint32_t index)
{
    struct finding *finding = &findings->all.at[index];
    if (finding->sites.count == 0 && findings->expand)
        findings->expand(findings, finding);
    return finding;
}

static bool is_in(const lf_program *program, node_id node, situation_id situation)
{
    const struct order *order = program->order;
    if (situation == NO_SITUATION)
        return true;
    return order->situation[node] == NO_SITUATION
               ? set_has(program->resolved.sets,
                         order->inherited[program->paths->nodes.at[node].context], situation)
               : order->situation[node] == situation;
}

/* Each context's distance in calls and creates from the program's start. */
static const uint32_t *depths_of(lf_program *program)
{
    const struct paths *paths = program->paths;
    if (program->depths)
        return program->depths;
    uint32_t *depths = new_nones(program->pool, paths->contexts.count);
    ids queue = {0};
    depths[paths->roots[0]] = 0;
    PUSH(program->pool, queue, paths->roots[0]);
    for (uint32_t i = 0; i < queue.count; i++) {
        const struct context *context = &paths->contexts.at[queue.at[i]];
        for (node_id node = context->entry; node < context->entry + context->count; node++) {
            const bool creates =
                context->thread != NO_THREAD && node_head(paths, node)->action == DO_CREATE;
            const context_id next = creates ? paths->roots[node_head(paths, node)->target]
                                            : paths->nodes.at[node].callee;
            if (next != NO_CONTEXT && depths[next] == NONE) {
                depths[next] = depths[queue.at[i]] + 1;
                PUSH(program->pool, queue, next);
            }
        }
    }
    DROP(program->pool, queue);
    return program->depths = depths;
}

/* The candidate nearest the program's start, preferring those in the situation and not yet visited.
 */
static node_id nearest(lf_program *program, const struct rows *rows, uint32_t row,
                       situation_id situation, const ids *visited)
{
    const uint32_t *depths = depths_of(program);
    node_id best = NO_NODE;
    uint64_t best_cost = UINT64_MAX;
    FOR_ROW (node, rows, row) {
        uint64_t cost = pair_key(!is_in(program, node, situation),
                                 depths[program->paths->nodes.at[node].context]);
        if (cost >= best_cost)
            continue;
        for (uint32_t i = 0; i < visited->count; i++)
            cost = visited->at[i] == node ? UINT64_MAX : cost;
        if (cost < best_cost) {
            best = node;
            best_cost = cost;
        }
    }
    return best;
}

/* Walks up from a site to the program's start, and notes the situation if there was none. */
static lf_list trace(lf_findings *findings, op_id op, situation_id *situation)
{
    lf_program *program = findings->program;
    const struct paths *paths = program->paths;
    const block_id block = program->resolved.ops.at[op].block;
    const uint32_t *known =
        map_at(findings->pool, &findings->trace_index, pair_key(block, *situation));
    if (*known != NONE && *situation != NO_SITUATION)
        return findings->traces.at[*known];
    ids nodes = {0};
    situation_id wanted = *situation;
    for (node_id node = nearest(program, &paths->of_block, block, wanted, &nodes);
         node != NO_NODE && nodes.count < MOST_CALLS;) {
        const context_id context = paths->nodes.at[node].context;
        const thread_id thread = paths->contexts.at[context].thread;
        if (thread != NO_THREAD) {
            *situation = *situation == NO_SITUATION ? program->order->situation[node] : *situation;
            wanted = NO_SITUATION;
        }
        const bool is_root = thread != NO_THREAD && paths->roots[thread] == context;
        node = nearest(program, is_root ? &paths->creates : &paths->callers,
                       is_root ? (uint32_t)thread : context, wanted, &nodes);
        if (node != NO_NODE)
            PUSH(findings->pool, nodes, node);
    }
    uint32_t *calls = NEW(findings->pool, uint32_t, nodes.count), count = 0;
    while (nodes.count > 0) {
        const op_id call = block_op(&program->resolved, paths->nodes.at[POP(nodes)].block, 0);
        if (program->resolved.ops.at[call].step != NO_STEP)
            calls[count++] = call;
    }
    DROP(findings->pool, nodes);
    map_put(findings->pool, &findings->trace_index, pair_key(block, *situation),
            PUSH(findings->pool, findings->traces, (lf_list){calls, count}));
    return (lf_list){calls, count};
}

static void describe_site(lf_findings *findings, const struct site *site, lf_site *public)
{
    lf_program *program = findings->program;
    situation_id situation = site->situation;
    *public = (lf_site){.step = site->op,
                        .action = site->op == NO_OP ? LF_CALL : op_action(program, site->op),
                        .place = site_place(program, site),
                        .object = site->object,
                        .partner = site->partner};
    if (site->op == NO_OP || !op_is_reached(program->paths, site->op))
        return;
    public->calls = trace(findings, site->op, &situation);
    if (situation == NO_SITUATION)
        return;
    const struct situation at = program->order->situations.at[situation];
    const struct lock_state *state = lock_state(&program->paths->histories, at.state);
    public->thread = program->order->phases.at[at.phase].thread;
    public->locks = list_of(program, state->maybe);
}

static void find_reasons(lf_findings *findings, const struct finding *finding, lf_finding *public)
{
    const lf_approximation **reasons = NEW(findings->pool, const lf_approximation *, MOST_REASONS);
    uint32_t doubts[MOST_REASONS];
    public->rests_on = reasons;
    for (uint32_t i = 0;
         finding->is_doubtful && i < finding->sites.count && public->rests_on_count < MOST_REASONS;
         i++) {
        const struct site *site = &finding->sites.at[i];
        const uint32_t count =
            site->op == NO_OP ? 0
                              : site_doubts(findings->program, site->op, site->situation, doubts);
        for (uint32_t j = 0; j < count && public->rests_on_count < MOST_REASONS; j++) {
            const lf_approximation *reason = doubt_approximation(findings->program, doubts[j]);
            bool is_new = true;
            for (uint32_t k = 0; k < public->rests_on_count; k++)
                is_new &= reasons[k]->kind != reason->kind;
            if (is_new)
                reasons[public->rests_on_count++] = reason;
        }
    }
}

uint32_t lf_finding_count(const lf_findings *findings)
{
    return findings->all.count;
}

const lf_finding *lf_finding_at(lf_findings *findings, uint32_t index)
{
    GUARD_QUERY(findings->program, NULL);
    if (index >= findings->all.count)
        return NULL;
    struct finding *finding = findings_get(findings, index);
    if (finding->public)
        return finding->public;
    lf_finding *public = NEW(findings->pool, lf_finding, 1);
    lf_site *described = NEW(findings->pool, lf_site, finding->sites.count);
    const lf_site **pointers = NEW(findings->pool, const lf_site *, finding->sites.count);
    *public = (lf_finding){.kind = finding->kind,
                           .object = finding->object,
                           .locks = list_of(findings->program, finding->locks),
                           .sites = pointers,
                           .site_count = finding->sites.count,
                           .verdict = finding->verdict,
                           .detail = finding->detail ? finding->detail : ""};
    for (uint32_t i = 0; i < finding->sites.count; i++) {
        describe_site(findings, &finding->sites.at[i], &described[i]);
        pointers[i] = &described[i];
    }
    find_reasons(findings, finding, public);
    return finding->public = public;
}
