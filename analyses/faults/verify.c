/* lf_verify: finds the assertions, asks the value analysis about them, and words its answers. */
#include "analyses/dataflow/chains.h"
#include "analyses/faults/findings.h"
#include "analyses/faults/unfolded.h"

#include <string.h>

enum { MAX_TEST_BLOCKS = 16, MAX_TESTED_OBJECTS = 8, MAX_WRITE_SITES = 32 };

static const char *const assertion_functions[] = {"__assert_fail", "reach_error"};

struct verifier {
    lf_program *program;
    const struct resolved *resolved;
    struct pool *pool;
    lf_findings *findings;
    struct map writers;       /* a set of ops, by read and object */
    bool *is_asserting;       /* by function */
    bool *is_assertion;       /* by step */
    struct rows ops;          /* by assertion step, the calls that some thread has */
    struct rows predecessors; /* of blocks */
    struct map lines;         /* the functions and lines that a run may reach */
    const struct value_facts *facts;
};

static set_id writers_of(struct verifier *verifier, op_id read, object_id object)
{
    const uint64_t key = pair_key(read, object);
    if (map_get(&verifier->writers, key) == NONE) {
        ids list = {0};
        chains_writers(program_chains(verifier->program), read, object, FROM_ANY_THREAD,
                       verifier->pool, &list);
        map_put(verifier->pool, &verifier->writers, key,
                set_from(verifier->resolved->sets, list.at, list.count));
        DROP(verifier->pool, list);
    }
    return map_get(&verifier->writers, key);
}

static bool can_reach(void *context, op_id write, op_id read, object_id object)
{
    struct verifier *verifier = context;
    return set_has(verifier->resolved->sets, writers_of(verifier, read, object), write);
}

/* ---- Assertions ------------------------------------------------------------------------------ */

static bool calls_assertion(const struct verifier *verifier, const struct op *op)
{
    function_id callee = NO_FUNCTION;
    if (op->action == DO_CALL)
        callee = verifier->resolved->instances.at[op->target].function;
    else if (op->action == DO_EXTERNAL)
        callee = op->target;
    return callee != NO_FUNCTION && op->step != NO_STEP && verifier->is_asserting[callee];
}

/* Those called by name, wherever they are, and those that a thread calls through a pointer. */
static ids find_assertions(struct verifier *verifier)
{
    const struct resolved *resolved = verifier->resolved;
    const struct flow *flow = resolved->flow;
    verifier->is_asserting = NEW(verifier->pool, bool, flow->functions.count);
    verifier->is_assertion = NEW(verifier->pool, bool, flow->steps.count);
    for (function_id id = 0; id < flow->functions.count; id++)
        for (uint32_t i = 0; i < LENGTH(assertion_functions); i++)
            verifier->is_asserting[id] |=
                !strcmp(flow->functions.at[id].name, assertion_functions[i]);
    for (step_id id = 0; id < flow->steps.count; id++) {
        const struct step *step = flow_step(flow, id);
        const function_id callee = step->kind == STEP_CALL ? flow_callee(flow, step) : NO_FUNCTION;
        verifier->is_assertion[id] = callee != NO_FUNCTION && verifier->is_asserting[callee];
    }
    ids targets = {0};
    pairs calls = {0};
    for (op_id id = 0; id < resolved->ops.count; id++) {
        const struct op *op = &resolved->ops.at[id];
        if (!calls_assertion(verifier, op) || !op_is_reached(verifier->program->paths, id))
            continue;
        verifier->is_assertion[op->step] = true;
        PUSH(verifier->pool, targets, id);
        PUSH(verifier->pool, calls, (struct pair){op->step, id});
    }
    verifier->ops = rows_from(verifier->pool, flow->steps.count, &calls, false);
    return targets;
}

static uint64_t line_key(const struct step *step)
{
    return pair_key(step->function, step->place.line);
}

static void find_reached_lines(struct verifier *verifier)
{
    const struct resolved *resolved = verifier->resolved;
    const struct flow *flow = resolved->flow;
    for (step_id id = 0; id < flow->steps.count; id++)
        if (verifier->is_assertion[id])
            map_put(verifier->pool, &verifier->lines, line_key(flow_step(flow, id)), false);
    for (op_id id = 0; id < resolved->ops.count; id++) {
        const step_id step = resolved->ops.at[id].step;
        if (step != NO_STEP &&
            map_get(&verifier->lines, line_key(flow_step(flow, step))) == false &&
            !verifier->facts->is_excluded[id] && op_is_reached(verifier->program->paths, id))
            map_put(verifier->pool, &verifier->lines, line_key(flow_step(flow, step)), true);
    }
}

/* ---- Open assertions ------------------------------------------------------------------------- */

struct lookback {
    block_id block;
    bool has_guard;
};

/* Appends the reads of the statement whose test leads to a call, latest first. */
static void find_tested_reads(const struct verifier *verifier, op_id call, ids *reads)
{
    const struct resolved *resolved = verifier->resolved;
    struct lookback queue[MAX_TEST_BLOCKS] = {{resolved->ops.at[call].block, false}};
    for (uint32_t next = 0, count = 1; next < count; next++) {
        struct lookback at = queue[next];
        bool is_whole = false, is_before = next > 0;
        for (uint32_t i = resolved->blocks.at[at.block].count; i-- > 0 && !is_whole;) {
            const op_id id = block_op(resolved, at.block, i);
            const enum action action = resolved->ops.at[id].action;
            is_before |= id == call;
            at.has_guard |= is_before && action == DO_GUARD;
            is_whole = at.has_guard && action == DO_POINT;
            if (at.has_guard && action == DO_READ)
                PUSH(verifier->pool, *reads, id);
        }
        FOR_ROW (before, &verifier->predecessors, at.block)
            if (!is_whole && count < MAX_TEST_BLOCKS && before < at.block)
                queue[count++] = (struct lookback){before, at.has_guard};
    }
}

static void add_writes(struct verifier *verifier, struct finding *finding, op_id read,
                       object_id object)
{
    const struct resolved *resolved = verifier->resolved;
    FOR_SET (write, resolved->sets, writers_of(verifier, read, object)) {
        const struct op *op = &resolved->ops.at[write];
        bool is_wanted = op->action == DO_WRITE && !verifier->facts->is_excluded[write] &&
                         finding->sites.count <= MAX_WRITE_SITES;
        for (uint32_t i = 1; is_wanted && i < finding->sites.count; i++)
            is_wanted = finding->sites.at[i].object != object ||
                        resolved->ops.at[finding->sites.at[i].op].site != op->site;
        if (is_wanted)
            finding_add_site(verifier->findings, finding, write, object, NO_SITUATION);
    }
}

/* What the reads of one object gave, in words; NULL if none was followed. */
static const char *describe_object(struct verifier *verifier, struct finding *finding,
                                   const ids *reads, object_id object)
{
    const struct value_facts *facts = verifier->facts;
    struct observation all = {0};
    for (uint32_t i = 0; i < reads->count; i++) {
        const uint32_t index = map_get(&facts->observed, reads->at[i]);
        if (set_first(verifier->resolved->sets, verifier->resolved->ops.at[reads->at[i]].objects) !=
            object)
            continue;
        add_writes(verifier, finding, reads->at[i], object);
        if (index != NONE)
            all = (struct observation){range_join(&all.range, &facts->observations.at[index].range),
                                       facts->observations.at[index].width};
    }
    if (!all.range.count)
        return NULL;
    const struct range any = range_of_width(all.width);
    const char *name = object_name(verifier->program, object);
    if (width_is_pointer(all.width))
        return pool_format(verifier->pool, "%s %s null", name,
                           !range_has(&all.range, 0)       ? "is not"
                           : range_is_constant(&all.range) ? "is"
                                                           : "can be");
    if (range_within(&any, &all.range))
        return pool_format(verifier->pool, "%s can be anything", name);
    return pool_format(verifier->pool, "%s is %s%s", name,
                       range_is_constant(&all.range) ? "" : "in ",
                       range_text(verifier->pool, &all.range, all.width));
}

static void explain_open(struct verifier *verifier, struct finding *finding, step_id step)
{
    struct sets *sets = verifier->resolved->sets;
    ids reads = {0};
    set_id described = EMPTY;
    FOR_ROW (op, &verifier->ops, step)
        if (!verifier->facts->is_excluded[op])
            find_tested_reads(verifier, op, &reads);
    for (uint32_t i = reads.count; i-- > 0 && set_count(sets, described) < MAX_TESTED_OBJECTS;) {
        const object_id object = set_first(sets, verifier->resolved->ops.at[reads.at[i]].objects);
        if (object == NO_OBJECT || set_has(sets, described, object))
            continue;
        described = set_add(sets, described, object);
        const char *text = describe_object(verifier, finding, &reads, object);
        if (text)
            finding->detail = pool_format(verifier->findings->pool, "%s%s%s",
                                          finding->detail ? finding->detail : "",
                                          finding->detail ? "; " : "", text);
    }
    DROP(verifier->pool, reads);
}

static void add_assertion(struct verifier *verifier, step_id step)
{
    const struct value_facts *facts = verifier->facts;
    const bool is_tested =
        map_get(&verifier->lines, line_key(flow_step(verifier->resolved->flow, step)));
    struct finding *finding = findings_add(verifier->findings, LF_ASSERTION, NO_OBJECT);
    op_id shown = NO_OP;
    finding->verdict = is_tested ? LF_PROVED : LF_UNREACHABLE;
    FOR_ROW (op, &verifier->ops, step) {
        if (facts->is_excluded[op] || finding->verdict == LF_FAILS)
            continue;
        finding->verdict = facts->is_certain[op] ? LF_FAILS : LF_UNKNOWN;
        shown = op;
    }
    PUSH(verifier->findings->pool, finding->sites,
         (struct site){.op = shown,
                       .step = step,
                       .object = NO_OBJECT,
                       .situation = NO_SITUATION,
                       .partner = NONE});
    if (shown != NO_OP)
        explain_open(verifier, finding, step);
    if (finding->verdict == LF_UNKNOWN && facts->is_coarse)
        resolved_doubt(&verifier->program->resolved, APPROXIMATE_BUDGET, shown,
                       "too much affects this assertion; only some values were followed");
}

/* ---- The whole ------------------------------------------------------------------------------- */

static void add_invariants(struct verifier *verifier, const struct unfolded *unfolded)
{
    const struct resolved *resolved = verifier->resolved;
    const struct value_facts *facts =
        values_find(verifier->pool, unfolded, GOAL_INVARIANTS, &(ids){0});
    for (uint32_t i = 0; i < facts->invariants.count; i++) {
        const struct lock_invariant invariant = facts->invariants.at[i];
        struct finding *finding =
            findings_add(verifier->findings, LF_LOCK_INVARIANT, invariant.lock);
        set_id sites_listed = EMPTY;
        finding->detail = pool_format(verifier->findings->pool, "%s", invariant.text);
        for (block_id block = 0; block < resolved->blocks.count; block++) {
            const struct op *op = block_head(resolved, block);
            const op_id id = block_op(resolved, block, 0);
            if (op->action != DO_RELEASE || !set_has(resolved->sets, op->objects, invariant.lock) ||
                !op_is_reached(verifier->program->paths, id) ||
                set_has(resolved->sets, sites_listed, op->site))
                continue;
            sites_listed = set_add(resolved->sets, sites_listed, op->site);
            finding_add_site(verifier->findings, finding, id, invariant.lock, NO_SITUATION);
        }
        verifier->findings->all.count -= finding->sites.count == 0;
    }
}

lf_findings *lf_verify(lf_program *program, uint32_t flags, lf_error *error)
{
    GUARD(program, error, NULL);
    program_require(program);
    double since = task_cpu_seconds();
    struct verifier verifier = {.program = program,
                                .resolved = &program->resolved,
                                .pool = pool_new(&program->task),
                                .findings = findings_new(program)};
    const ids targets = find_assertions(&verifier);
    const struct unfolded *unfolded =
        unfolded_new(verifier.pool, program->order, (struct reach){can_reach, &verifier});
    verifier.facts = values_find(verifier.pool, unfolded, GOAL_ASSERTIONS, &targets);
    verifier.predecessors = rows_reversed(verifier.pool, &program->resolved.successors);
    find_reached_lines(&verifier);
    for (step_id step = 0; step < program->flow.steps.count; step++)
        if (verifier.is_assertion[step])
            add_assertion(&verifier, step);
    if (flags & LF_INVARIANTS)
        add_invariants(&verifier, unfolded);
    findings_sort(verifier.findings);
    pool_free(verifier.pool);
    program_time(program, "values", &since);
    return verifier.findings;
}
