/* Findings: their order, their public form, and what each rests on. */
#include "analyses/faults/findings.h"

#include <stdlib.h>

enum { MOST_REASONS = 8 };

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
         (struct site){.op = op,
                       .step = findings->program->resolved.ops.at[op].step,
                       .object = object,
                       .situation = situation});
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

static void describe_site(lf_findings *findings, const struct site *site, lf_site *public)
{
    lf_program *program = findings->program;
    *public = (lf_site){.step = site->op,
                        .action = site->op == NO_OP ? LF_CALL : op_action(program, site->op),
                        .place = site_place(program, site),
                        .object = site->object,
                        .partner = site->partner,
                        .is_repeat = site->is_repeat};
    if (site->op != NO_OP && op_is_reached(program->paths, site->op))
        trace_site(findings, site, public);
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
        if (finding->kind == LF_DEADLOCK || finding->kind == LF_JOIN_DEADLOCK)
            described[i].taken = trace_hold(findings, &finding->sites.at[i], finding->locks);
        pointers[i] = &described[i];
    }
    find_reasons(findings, finding, public);
    return finding->public = public;
}
