/* Findings in words: what is wrong, who is there, how they get there, and what it rests on. */
#include "cli/findings.h"

/* Beyond these, notes are details. */
enum { PLAIN_SITES = 4, PLAIN_CALLS = 2, PLAIN_DOUBTS = 2 };

struct telling {
    struct run *run;
    const lf_finding *finding;
    struct item item;
};

static void add_note(struct telling *telling, enum role role, lf_place place, const char *text,
                     bool is_detail)
{
    APPEND(telling->item.notes, (struct note){role, place, text, NULL, is_detail});
}

/* Of the creates, the thread's own matters most, and of the calls, the innermost. */
static void add_path(struct telling *telling, const lf_site *site, bool is_detail)
{
    struct run *run = telling->run;
    uint32_t own_create = 0;
    for (uint32_t i = 0; i < site->calls.count; i++)
        if (step_at(run, site->calls.at[i])->action == LF_CREATE)
            own_create = i;
    for (uint32_t i = 0; i < site->calls.count; i++) {
        const lf_step_info step = *step_at(run, site->calls.at[i]);
        const lf_function_info *callee = lf_function_at(run->program, step.callee);
        const char *name = callee ? callee->name : "a function";
        if (!step.place.line)
            continue;
        if (step.action == LF_CREATE)
            add_note(telling, ROLE_PATH, step.place, SAY(run, "thread %s starts here", name),
                     is_detail || i != own_create);
        else
            add_note(telling, ROLE_PATH, step.place,
                     SAY(run, "%s calls %s", step.place.function, name),
                     is_detail || i < own_create || i + PLAIN_CALLS < site->calls.count);
    }
}

/* A site that the finding is about, with its thread and the way there. */
static void add_main_site(struct telling *telling, enum role role, const lf_site *site,
                          const char *text, bool has_new_path)
{
    const char *thread = thread_name(telling->run, site->thread);
    APPEND(telling->item.notes, (struct note){role, site->place, text, thread, false});
    add_path(telling, site, !has_new_path);
}

static const char *access_text(struct run *run, const lf_site *site, bool is_twin)
{
    const lf_step_info *step = step_at(run, site->step);
    const char *verb = site->action == LF_READ ? "read"
                       : step && step->is_free ? "freed"
                                               : "written";
    return SAY(run, "%s%s by %s%s, holding %s", verb, step && step->is_atomic ? " atomically" : "",
               is_twin ? "another " : "", thread_name(run, site->thread),
               lock_names(run, site->locks));
}

static const char *wait_text(struct run *run, const lf_site *site)
{
    const lf_step_info *wrapper = site->is_repeat && site->calls.count
                                      ? step_at(run, site->calls.at[site->calls.count - 1])
                                      : NULL;
    return SAY(run, "%s waits for %s%s, holding %s", thread_name(run, site->thread),
               spelled_at(run, site->step, site->object),
               wrapper ? SAY(run, " when called at %s:%u", wrapper->place.file, wrapper->place.line)
                       : "",
               lock_classes(run, site->locks));
}

static void add_taken(struct telling *telling, const lf_site *site)
{
    const lf_site *taken = site->taken;
    uint32_t shared = 0;
    if (!taken)
        return;
    while (shared < taken->calls.count && shared < site->calls.count &&
           taken->calls.at[shared] == site->calls.at[shared])
        shared++;
    /* The outermost call that is not on the way to the wait, if there is one. */
    const lf_step_info *step =
        step_at(telling->run, shared < taken->calls.count ? taken->calls.at[shared] : taken->step);
    add_note(telling, ROLE_PATH, step->place,
             SAY(telling->run, "%s was taken here", spelled(telling->run, taken->object)), false);
}

/* A name by type does not say which blocks are meant. */
static void add_allocation(struct telling *telling, lf_object object, bool is_detail)
{
    const lf_object_info *info = object_at(telling->run, object);
    if (info && info->storage == LF_HEAP && info->place.line)
        add_note(telling, ROLE_PATH, info->place, "in a block that is allocated here", is_detail);
}

static void add_common_lock(struct telling *telling, const lf_site *first, const lf_site *partner)
{
    for (uint32_t i = 0; i < first->locks.count; i++) {
        const lf_object lock = first->locks.at[i];
        if (!list_has(partner->locks, lock) || !object_at(telling->run, lock)->is_many)
            continue;
        add_note(telling, ROLE_DOUBT, first->place,
                 SAY(telling->run, "the two may hold different instances of %s",
                     spelled(telling->run, lock)),
                 false);
        return;
    }
}

static void tell_race(struct telling *telling)
{
    struct run *run = telling->run;
    const lf_finding *race = telling->finding;
    const lf_site *first = race->sites[0], *partner = race->sites[first->partner];
    const bool is_twin = first->thread == partner->thread;
    telling->item.message = SAY(run, "data race on %s", spelled_at(run, first->step, race->object));
    add_main_site(telling, ROLE_SITE, first, access_text(run, first, false), true);
    add_main_site(telling, ROLE_REMOTE, partner, access_text(run, partner, is_twin),
                  !is_twin || compare_places(first->place, partner->place) != 0);
    for (uint32_t i = 1, told = 2; i < race->site_count; i++)
        if (i != first->partner)
            add_note(telling, ROLE_SITE, race->sites[i]->place,
                     SAY(run, "also %s", access_text(run, race->sites[i], false)),
                     ++told > PLAIN_SITES);
    add_common_lock(telling, first, partner);
    add_allocation(telling, race->object, false);
}

/* In full for the first wait on each lock; other ways into the same cycle are brief. */
static void add_waits(struct telling *telling, uint32_t first)
{
    const lf_finding *finding = telling->finding;
    for (uint32_t i = first; i < finding->site_count; i++) {
        const lf_site *site = finding->sites[i];
        const char *text = wait_text(telling->run, site);
        uint32_t earlier = first;
        while (finding->sites[earlier]->object != site->object)
            earlier++;
        if (earlier == i) {
            add_main_site(telling, i ? ROLE_REMOTE : ROLE_SITE, site, text, true);
            add_taken(telling, site);
        } else {
            add_note(telling, ROLE_SITE, site->place, SAY(telling->run, "or %s", text),
                     i >= PLAIN_SITES);
        }
    }
    for (uint32_t i = 0; i < finding->locks.count; i++)
        add_allocation(telling, finding->locks.at[i], true);
}

static void tell_deadlock(struct telling *telling)
{
    telling->item.message =
        SAY(telling->run, "deadlock on %s", lock_classes(telling->run, telling->finding->locks));
    if (*telling->finding->detail)
        telling->item.message =
            SAY(telling->run, "%s: %s", telling->item.message, telling->finding->detail);
    add_waits(telling, 0);
}

static void tell_join(struct telling *telling)
{
    struct run *run = telling->run;
    const lf_finding *finding = telling->finding;
    const lf_site *join = finding->sites[0];
    telling->item.message = SAY(run, "join of a thread that needs %s, which is held",
                                finding->locks.count ? lock_classes(run, finding->locks)
                                                     : spelled(run, finding->object));
    add_main_site(telling, ROLE_SITE, join,
                  SAY(run, "%s waits here, holding %s", thread_name(run, join->thread),
                      lock_classes(run, join->locks)),
                  true);
    add_taken(telling, join);
    add_waits(telling, 1);
}

static void tell_leak(struct telling *telling)
{
    struct run *run = telling->run;
    const lf_finding *leak = telling->finding;
    telling->item.message = SAY(run, "a thread ends holding %s", spelled(run, leak->object));
    for (uint32_t i = 0; i < leak->site_count; i++) {
        const char *text = SAY(run, "%s can end here", thread_name(run, leak->sites[i]->thread));
        if (i == 0)
            add_main_site(telling, ROLE_SITE, leak->sites[i], text, true);
        else
            add_note(telling, ROLE_SITE, leak->sites[i]->place, text, i >= PLAIN_SITES);
    }
    add_allocation(telling, leak->object, false);
}

static void tell_atomicity(struct telling *telling)
{
    struct run *run = telling->run;
    const lf_site *const *sites = telling->finding->sites;
    const lf_site *read = sites[0], *write = sites[1], *remote = sites[2];
    telling->item.message = SAY(run, "a stale value may overwrite %s",
                                spelled_at(run, write->step, telling->finding->object));
    add_main_site(telling, ROLE_SITE, write, access_text(run, write, false), true);
    add_note(telling, ROLE_SITE, read->place,
             SAY(run, "the value was read here, holding %s; an unlock follows",
                 lock_names(run, read->locks)),
             false);
    add_main_site(telling, ROLE_REMOTE, remote,
                  SAY(run, "in between, it can be %s",
                      access_text(run, remote, remote->thread == write->thread)),
                  remote->thread != write->thread);
    if (*telling->finding->detail)
        add_note(telling, ROLE_DOUBT, write->place, telling->finding->detail, false);
    add_allocation(telling, telling->finding->object, true);
}

static void tell_uninitialized(struct telling *telling)
{
    struct run *run = telling->run;
    const lf_object_info *object = object_at(run, telling->finding->object);
    telling->item.message =
        SAY(run, "%s may be read before it is written",
            spelled_at(run, telling->finding->sites[0]->step, telling->finding->object));
    add_note(telling, ROLE_SITE, telling->finding->sites[0]->place, "read here", false);
    if (object && object->place.line)
        add_note(telling, ROLE_SITE, object->place,
                 object->storage == LF_HEAP ? "allocated here" : "declared here", false);
}

static void tell_dead_store(struct telling *telling)
{
    telling->item.message =
        SAY(telling->run, "the value stored in %s is never read",
            spelled_at(telling->run, telling->finding->sites[0]->step, telling->finding->object));
    add_note(telling, ROLE_SITE, telling->finding->sites[0]->place, "stored here", false);
}

static void tell_assertion(struct telling *telling)
{
    static const char *const messages[] = {
        [LF_UNKNOWN] = "the assertion is not proved",
        [LF_PROVED] = "proved: the assertion holds under every schedule",
        [LF_UNREACHABLE] = "unreachable: no run gets to the assertion",
        [LF_FAILS] = "the assertion fails in some run"};
    struct run *run = telling->run;
    const lf_finding *assertion = telling->finding;
    telling->item.message = messages[assertion->verdict];
    add_note(telling, ROLE_SITE, assertion->sites[0]->place, assertion->detail, false);
    for (uint32_t i = 1; i < assertion->site_count; i++) {
        const lf_site *site = assertion->sites[i];
        add_note(telling, ROLE_SITE, site->place,
                 SAY(run, "%s can get its value here", spelled(run, site->object)),
                 i > PLAIN_SITES);
    }
}

static void tell_invariant(struct telling *telling)
{
    struct run *run = telling->run;
    const lf_finding *invariant = telling->finding;
    const lf_object_info *lock = object_at(run, invariant->object);
    telling->item.message =
        SAY(run, "whenever %s is free, %s", spelled(run, invariant->object), invariant->detail);
    add_note(telling, ROLE_SITE, lock ? lock->place : NOWHERE, "", false);
    for (uint32_t i = 0; i < invariant->site_count; i++)
        add_note(telling, ROLE_PATH, invariant->sites[i]->place, "released here", i >= PLAIN_SITES);
}

static void tell(struct run *run, struct sink *sink, const struct finding *finding)
{
    static void (*const tellers[])(struct telling *) = {
        [LF_RACE] = tell_race,
        [LF_DEADLOCK] = tell_deadlock,
        [LF_JOIN_DEADLOCK] = tell_join,
        [LF_LOCK_LEAK] = tell_leak,
        [LF_ATOMICITY] = tell_atomicity,
        [LF_UNINITIALIZED] = tell_uninitialized,
        [LF_DEAD_STORE] = tell_dead_store,
        [LF_ASSERTION] = tell_assertion,
        [LF_LOCK_INVARIANT] = tell_invariant,
    };
    const lf_finding *is = finding->is;
    struct telling telling = {
        run, is, {&KINDS[is->kind].rule, level_of(is), .fingerprint = finding->fingerprint}};
    tellers[is->kind](&telling);
    for (uint32_t i = 0; i < is->rests_on_count; i++)
        add_note(&telling, ROLE_DOUBT, is->rests_on[i]->place,
                 SAY(run, "rests on an approximation: %s [%s]", is->rests_on[i]->message,
                     is->rests_on[i]->kind),
                 i >= PLAIN_DOUBTS);
    if (finding->witness && lf_event_count(finding->witness))
        telling.item.schedule = finding->witness;
    else if (finding->witness)
        add_note(&telling, ROLE_DOUBT, is->sites[0]->place,
                 SAY(run, "no schedule was found: %s", lf_schedule_obstacle(finding->witness)),
                 false);
    send_item(run, sink, &telling.item);
}

/* "2 races, no deadlocks (1 suppressed)". */
static const char *tally(struct run *run, const struct findings *findings)
{
    size_t counts[COUNT_OF(KINDS)] = {0}, settled = 0;
    for (size_t i = 0; i < findings->all.count; i++) {
        const struct finding *finding = &findings->all.at[i];
        counts[finding->is->kind] +=
            finding->standing == STANDING_NEW || finding->is->kind == LF_ASSERTION;
        settled += level_of(finding->is) == LEVEL_PASS;
    }
    const char *text = "";
    for (lf_finding_kind kind = 0; kind < COUNT_OF(KINDS); kind++) {
        const bool is_minor = kind == LF_JOIN_DEADLOCK || kind == LF_LOCK_LEAK;
        if (!reports(run, kind) || (is_minor && !counts[kind]))
            continue;
        const char *part = counted(run, counts[kind], KINDS[kind].noun);
        if (kind == LF_ASSERTION && counts[kind])
            part = SAY(run, "%zu of %s proved or unreachable", settled, part);
        text = SAY(run, "%s%s%s", text, *text ? ", " : "", part);
    }
    const size_t suppressed = standing_count(findings, STANDING_SUPPRESSED);
    const size_t baselined = standing_count(findings, STANDING_BASELINED);
    if (suppressed)
        text = SAY(run, "%s; %zu suppressed by comments", text, suppressed);
    return baselined ? SAY(run, "%s; %zu in the baseline", text, baselined) : text;
}

/* Returns how many it leaves out: violations that are there only because the search gave up. */
static size_t tell_all(struct run *run, struct sink *sink, const struct findings *findings,
                       lf_finding_kind kind, bool doubtful)
{
    enum { PLAIN_BEYOND_BUDGET = 5 };
    const bool folds = run->options->format == FORMAT_TEXT && !run->options->all;
    size_t beyond = 0;
    for (size_t i = 0; i < findings->all.count; i++) {
        const struct finding *finding = &findings->all.at[i];
        const bool is_doubtful =
            finding->is->rests_on_count && KINDS[kind].found_by != FIND_ASSERTIONS;
        if (finding->is->kind == kind && finding->standing == STANDING_NEW &&
            is_doubtful == doubtful &&
            !(folds && kind == LF_ATOMICITY && *finding->is->detail &&
              ++beyond > PLAIN_BEYOND_BUDGET))
            tell(run, sink, finding);
    }
    return beyond > PLAIN_BEYOND_BUDGET ? beyond - PLAIN_BEYOND_BUDGET : 0;
}

/* Faults that rest on no approximation come first. Assertions stay in source order. */
const char *list_findings(struct run *run, struct sink *sink, const struct findings *findings)
{
    size_t folded = 0;
    for (int doubtful = 0; doubtful < 2; doubtful++)
        for (lf_finding_kind kind = 0; kind < COUNT_OF(KINDS); kind++)
            folded += tell_all(run, sink, findings, kind, doubtful);
    return folded ? SAY(run,
                        "%s; %zu of the violations rest on a budget and are shown only with --all",
                        tally(run, findings), folded)
                  : tally(run, findings);
}
