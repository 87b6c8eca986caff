/* Collects findings, and turns them into their public form when they are asked for. */
#ifndef ANALYSES_FAULTS_FINDINGS_H
#define ANALYSES_FAULTS_FINDINGS_H

#include "analyses/program/program.h"

struct site {
    op_id op; /* NO_OP for a step that no thread reaches; then `step` gives the place */
    step_id step;
    object_id object;
    situation_id situation; /* of a thread that is there; NO_SITUATION for any */
    uint32_t partner;
    lf_list way; /* if it matters: its node, then the nodes that call its wrappers */
    set_id held; /* if it matters: the thread holds one of these */
    bool is_repeat;
};

typedef VEC(struct site) sites;

struct finding {
    lf_finding_kind kind;
    object_id object;
    set_id locks;
    sites sites;
    lf_verdict verdict;
    const char *detail; /* may be NULL */
    bool is_doubtful;   /* rests on an approximation */
    op_id first;        /* its place, for sorting; NO_OP to take its first site's */
    const lf_finding *public;
};

struct lf_findings {
    lf_program *program;
    struct pool *pool;
    VEC(struct finding) all;
    /* Optional: lists the sites of a finding that was added without them, when it is first asked
     * for. */
    void (*expand)(lf_findings *findings, struct finding *finding);
    void *context;
    struct map trace_index; /* by block and situation */
    VEC(lf_list) traces;
};

lf_findings *findings_new(lf_program *program);

/* Adds one with no sites. The pointer is valid until the next is added. */
struct finding *findings_add(lf_findings *findings, lf_finding_kind kind, object_id object);
void finding_add_site(lf_findings *findings, struct finding *finding, op_id op, object_id object,
                      situation_id situation);

/* Whether an access or lock operation in that situation rests on an approximation. */
bool site_is_doubtful(lf_program *program, op_id op, situation_id situation);

/* Sets `is_doubtful` from the sites that are there, and puts the findings in their order. */
void findings_sort(lf_findings *findings);

/* traces.c: sets the thread, locks and calls of a site. */
void trace_site(lf_findings *findings, const struct site *site, lf_site *public);
/* Where the thread at a site took one of these locks; NULL if it holds none. */
const lf_site *trace_hold(lf_findings *findings, const struct site *site, set_id locks);

/* With its sites listed. */
struct finding *findings_get(lf_findings *findings, uint32_t index);

#endif
