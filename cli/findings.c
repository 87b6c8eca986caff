/* The answer of the commands that look for faults: finds them, and sets aside accepted ones. */
#include "cli/findings.h"

#include <inttypes.h>
#include <stdlib.h>

#define RULE(name, description) {name, description, LAYOUT_DIAGNOSTIC}

const struct kind KINDS[] = {
    [LF_RACE] = {RULE("race", "Two threads can touch the same memory at once, and one writes."),
                 FIND_RACES, "races", "race", 0, true},
    [LF_DEADLOCK] = {RULE("deadlock", "Threads can wait in a cycle for each other's locks."),
                     FIND_DEADLOCKS, "deadlocks", "deadlock", 0, true},
    [LF_JOIN_DEADLOCK] = {RULE("join-deadlock", "A thread joins one that needs a lock it holds."),
                          FIND_DEADLOCKS, "join_deadlocks", "join deadlock", 1, false},
    [LF_LOCK_LEAK] = {RULE("lock-leak", "A thread can end while it holds a lock."), FIND_DEADLOCKS,
                      "lock_leaks", "leaked lock", 0, false},
    [LF_ATOMICITY] = {RULE("atomicity", "A value is written back after its lock was released."),
                      FIND_ATOMICITY, "violations", "atomicity violation", 2, true},
    [LF_UNINITIALIZED] = {RULE("uninit", "A read may see storage that nothing has written."),
                          FIND_UNINITIALIZED, "reads", "uninitialised read", 1, false},
    [LF_DEAD_STORE] = {RULE("dead-store", "No thread reads the value that is stored."),
                       FIND_DEAD_STORES, "dead_stores", "dead store", 1, false},
    [LF_ASSERTION] = {RULE("assertion", "An assertion must hold under every schedule."),
                      FIND_ASSERTIONS, "assertions", "assertion", 1, false},
    [LF_LOCK_INVARIANT] = {RULE("invariant", "What holds whenever a lock is free."),
                           FIND_ASSERTIONS, "invariants", "invariant", 0, false},
};

enum level level_of(const lf_finding *finding)
{
    static const enum level by_verdict[] = {[LF_UNKNOWN] = LEVEL_WARNING,
                                            [LF_PROVED] = LEVEL_PASS,
                                            [LF_UNREACHABLE] = LEVEL_PASS,
                                            [LF_FAILS] = LEVEL_ERROR};
    switch (finding->kind) {
    case LF_ASSERTION:
        return by_verdict[finding->verdict];
    case LF_LOCK_INVARIANT:
        return LEVEL_FACT;
    case LF_DEAD_STORE:
        return LEVEL_NOTE;
    default:
        return LEVEL_WARNING;
    }
}

uint32_t own_site_count(const lf_finding *finding)
{
    const uint32_t most = KINDS[finding->kind].own_sites;
    uint32_t count = most && most < finding->site_count ? most : finding->site_count;
    while (count > 0 && finding->sites[count - 1]->is_repeat)
        count--;
    return count;
}

bool reports(const struct run *run, lf_finding_kind kind)
{
    return (run->options->command->finds & KINDS[kind].found_by) &&
           (kind != LF_LOCK_INVARIANT || run->options->invariants);
}

size_t standing_count(const struct findings *findings, enum standing standing)
{
    size_t count = 0;
    for (size_t i = 0; i < findings->all.count; i++)
        count += findings->all.at[i].standing == standing;
    return count;
}

static bool is_wanted(const struct run *run, const lf_finding *finding)
{
    bool is_there = !run->options->at.count;
    const uint32_t sites = finding->kind == LF_ASSERTION ? 1 : finding->site_count;
    for (uint32_t i = 0; i < sites && !is_there; i++)
        is_there = wants_place(run, finding->sites[i]->place);
    return is_there &&
           (wants_object(run, finding->object) || wants_any_object(run, finding->locks));
}

/* FNV-1a of the identity, and a count that tells apart findings with the same one. */
static const char *fingerprint_of(struct run *run, struct findings *findings,
                                  const lf_finding *finding)
{
    const char *identity = identity_of(run, finding);
    const uint32_t number = string_number(&findings->identities, identity);
    uint64_t hash = 0xcbf29ce484222325U;
    for (const char *at = identity; *at; at++)
        hash = (hash ^ (unsigned char)*at) * 0x100000001b3U;
    while (findings->repeats.count <= number)
        APPEND(findings->repeats, 0);
    return arena_format(&run->arena, "%016" PRIx64 ":%u", hash, ++findings->repeats.at[number]);
}

static enum standing standing_of(struct run *run, const lf_finding *finding, bool has_comments)
{
    if (level_of(finding) < LEVEL_NOTE)
        return STANDING_NEW;
    if (has_comments && is_suppressed(run, finding))
        return STANDING_SUPPRESSED;
    return run->options->new_baseline ? STANDING_BASELINED : STANDING_NEW;
}

void collect_findings(struct run *run, struct findings *findings, lf_findings *source)
{
    const struct options *options = run->options;
    const bool has_fingerprints =
        !options->summary && (options->format == FORMAT_JSON || options->format == FORMAT_SARIF);
    const bool has_comments = lf_finding_count(source) && has_suppressions(run);
    const size_t first = findings->all.count;
    APPEND(findings->sources, source);
    for (uint32_t i = 0; i < lf_finding_count(source); i++) {
        struct finding finding = {.is = lf_finding_at(source, i), .index = i};
        require_intact(run);
        if (!is_wanted(run, finding.is))
            continue;
        finding.standing = standing_of(run, finding.is, has_comments);
        if (has_fingerprints)
            finding.fingerprint = fingerprint_of(run, findings, finding.is);
        APPEND(findings->all, finding);
        arena_free(&run->scratch);
    }
    if (run->baseline && first < findings->all.count)
        baseline_match(run, &findings->all.at[first], findings->all.count - first);
    for (size_t i = first; i < findings->all.count; i++) {
        struct finding *finding = &findings->all.at[i];
        if (finding->standing != STANDING_NEW)
            continue;
        run->has_warnings |= level_of(finding->is) >= LEVEL_WARNING;
        if (options->witness && KINDS[finding->is->kind].has_witness)
            finding->witness = required(run, lf_witness(source, finding->index, &run->error));
    }
}

void findings_free(struct findings *findings)
{
    for (size_t i = 0; i < findings->all.count; i++)
        lf_schedule_free(findings->all.at[i].witness);
    for (size_t i = 0; i < findings->sources.count; i++)
        lf_findings_free(findings->sources.at[i]);
    lf_solution_free(findings->solution);
    string_table_free(&findings->identities);
    free(findings->repeats.at);
    free(findings->all.at);
    free(findings->sources.at);
}

/* Listing every access of every race can cost more than finding the races. A summary needs the
 * lists only if something could set a race aside. */
static void collect_races(struct run *run, struct findings *findings, lf_findings *races)
{
    const struct options *options = run->options;
    if (!options->summary || options->witness || options->baseline || options->new_baseline ||
        has_filters(run) || has_suppressions(run)) {
        collect_findings(run, findings, races);
        return;
    }
    APPEND(findings->sources, races);
    findings->unlisted = lf_finding_count(races);
    run->has_warnings |= findings->unlisted > 0;
}

static void solve(struct run *run)
{
    const uint32_t finds = run->options->command->finds;
    lf_program *program = run->program;
    lf_error *error = &run->error;
    struct findings *findings = zeroed(1, sizeof *findings);
    run->answer = findings;
    if (finds & FIND_RACES)
        collect_races(run, findings, required(run, lf_find_races(program, error)));
    if (finds & FIND_DEADLOCKS)
        collect_findings(run, findings, required(run, lf_find_deadlocks(program, error)));
    if (finds & FIND_ATOMICITY)
        collect_findings(run, findings, required(run, lf_find_atomicity(program, error)));
    if (finds & FIND_UNINITIALIZED) {
        findings->solution = required(run, lf_solve(program, &lf_uninit, solve_flags(run), error));
        collect_findings(run, findings,
                         required(run, lf_find_uninitialized(findings->solution, error)));
    }
    if (finds & FIND_ASSERTIONS) {
        const uint32_t flags = run->options->invariants ? LF_INVARIANTS : 0;
        collect_findings(run, findings, required(run, lf_verify(program, flags, error)));
    }
    if (run->baseline && run->has_warnings && !has_filters(run) && baseline_unused(run->baseline))
        remark("%s has %s that no finding matches in full; a finding comes back when one of its "
               "lines is edited, or it gains one",
               run->options->baseline, counted(run, baseline_unused(run->baseline), "line"));
    if (run->options->new_baseline)
        baseline_write(run, findings, run->options->new_baseline);
}

static uint64_t count(struct run *run)
{
    const struct findings *findings = run->answer;
    return standing_count(findings, STANDING_NEW) + findings->unlisted;
}

static void add_members(struct run *run, struct json *json)
{
    add_findings(run, json, run->answer);
}

static const char *list(struct run *run, struct sink *sink)
{
    return list_findings(run, sink, run->answer);
}

static void release(struct run *run)
{
    findings_free(run->answer);
    free(run->answer);
}

const struct analysis FINDINGS = {solve, count, add_members, list, release};
