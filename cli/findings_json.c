/* Findings as members of the JSON report. */
#include "cli/findings.h"

static const char *const VERDICTS[] = {[LF_UNKNOWN] = "unknown",
                                       [LF_PROVED] = "proved",
                                       [LF_UNREACHABLE] = "unreachable",
                                       [LF_FAILS] = "fails"};

/* The site's place, and how a thread comes to be there. */
static void add_site(struct run *run, struct json *json, const lf_site *site)
{
    add_place(json, site->place);
    if (!lf_thread_at(run->program, site->thread))
        return;
    add_string(json, "thread", thread_name(run, site->thread));
    begin_array(json, "path");
    for (uint32_t i = 0; i < site->calls.count; i++)
        add_place_object(json, NULL, step_at(run, site->calls.at[i])->place);
    end_array(json);
    if (!site->taken)
        return;
    begin_object(json, "taken");
    add_object(run, json, "object", site->taken->object);
    add_site(run, json, site->taken);
    end_object(json);
}

static void add_site_object(struct run *run, struct json *json, const char *key,
                            const lf_site *site)
{
    begin_object(json, key);
    add_objects(run, json, "locks", site->locks);
    add_site(run, json, site);
    end_object(json);
}

static void add_sites(struct run *run, struct json *json, const char *key,
                      const lf_finding *finding, uint32_t first)
{
    begin_array(json, key);
    for (uint32_t i = first; i < finding->site_count; i++) {
        const lf_site *site = finding->sites[i];
        begin_object(json, NULL);
        if (finding->kind == LF_RACE) {
            add_string(json, "kind", site->action == LF_READ ? "read" : "write");
            add_objects(run, json, "locks", site->locks);
            add_number(json, "with", site->partner);
        } else if (finding->kind == LF_DEADLOCK || finding->kind == LF_JOIN_DEADLOCK) {
            add_object(run, json, "wants", site->object);
            add_objects(run, json, "holds", site->locks);
        } else {
            add_object(run, json, "object", site->object);
        }
        add_site(run, json, site);
        end_object(json);
    }
    end_array(json);
}

static void add_specifics(struct run *run, struct json *json, const lf_finding *finding)
{
    const lf_site *const *sites = finding->sites;
    if (finding->kind == LF_DEADLOCK || finding->kind == LF_JOIN_DEADLOCK)
        add_objects(run, json, "locks", finding->locks);
    else if (finding->kind != LF_ASSERTION)
        add_object(run, json, "object", finding->object);
    switch (finding->kind) {
    case LF_RACE:
        add_sites(run, json, "accesses", finding, 0);
        break;
    case LF_DEADLOCK:
        add_sites(run, json, "waits", finding, 0);
        break;
    case LF_JOIN_DEADLOCK:
        add_site_object(run, json, "join", sites[0]);
        add_sites(run, json, "waits", finding, 1);
        break;
    case LF_LOCK_LEAK:
        add_sites(run, json, "ends", finding, 0);
        break;
    case LF_ATOMICITY:
        add_site_object(run, json, "read", sites[0]);
        add_site_object(run, json, "write", sites[1]);
        add_site_object(run, json, "remote", sites[2]);
        break;
    case LF_UNINITIALIZED:
    case LF_DEAD_STORE:
        add_place(json, sites[0]->place);
        break;
    case LF_ASSERTION:
        add_string(json, "verdict", VERDICTS[finding->verdict]);
        add_place(json, sites[0]->place);
        add_string(json, "detail", finding->detail);
        add_sites(run, json, "writes", finding, 1);
        break;
    case LF_LOCK_INVARIANT:
        add_string(json, "invariant", finding->detail);
        add_sites(run, json, "unlocks", finding, 0);
        break;
    }
}

static void add_finding(struct run *run, struct json *json, const struct finding *finding)
{
    begin_object(json, NULL);
    add_specifics(run, json, finding->is);
    if (finding->standing != STANDING_NEW)
        add_bool(json, "accepted", true);
    begin_array(json, "rests_on");
    for (uint32_t i = 0; i < finding->is->rests_on_count; i++) {
        begin_object(json, NULL);
        add_string(json, "kind", finding->is->rests_on[i]->kind);
        add_place(json, finding->is->rests_on[i]->place);
        end_object(json);
    }
    end_array(json);
    add_string(json, "fingerprint", finding->fingerprint);
    if (finding->witness)
        add_schedule(run, json, finding->witness);
    end_object(json);
}

void add_findings(struct run *run, struct json *json, const struct findings *findings)
{
    for (lf_finding_kind kind = 0; kind < COUNT_OF(KINDS); kind++) {
        if (!reports(run, kind))
            continue;
        begin_array(json, KINDS[kind].member);
        for (size_t i = 0; i < findings->all.count; i++) {
            const struct finding *finding = &findings->all.at[i];
            /* An assertion that was left out could be taken for a proved one. */
            if (finding->is->kind == kind &&
                (finding->standing == STANDING_NEW || kind == LF_ASSERTION))
                add_finding(run, json, finding);
        }
        end_array(json);
    }
    add_number(json, "suppressed", standing_count(findings, STANDING_SUPPRESSED));
    add_number(json, "baselined", standing_count(findings, STANDING_BASELINED));
}
