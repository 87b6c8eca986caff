/* The answer of `explain`: a schedule that carries a write to a read, or what prevents one. */
#include "cli/report.h"

#include <stdlib.h>

static const struct rule EXPLANATION = {"explain", "How a write reaches a read, or why it cannot.",
                                        LAYOUT_DIAGNOSTIC};

struct explanation {
    lf_chains *chains;
    lf_access write, read;
    lf_schedule *schedule;
};

/* The accesses at the places, of the objects that are wanted. */
static indices find_accesses(struct run *run, lf_chains *chains, bool of_reads)
{
    const struct options *options = run->options;
    const locations *places = of_reads ? &options->at : &options->from;
    const lf_access *access;
    indices found = {0};
    for (uint32_t i = 0; (access = of_reads ? lf_use_at(chains, i) : lf_definition_at(chains, i));
         i++)
        if (wants_object(run, access->object) && is_at(run, places, access->place))
            APPEND(found, i);
    if (!found.count)
        die(STATUS_BAD_INPUT, "%s %s: no thread %s %s there; 'lockflow reaching' lists the places",
            of_reads ? "--at" : "--from", places->at[0].spelling, of_reads ? "reads" : "writes",
            options->object ? SAY(run, "'%s'", options->object) : "anything");
    return found;
}

/* Keeps the first pair that has a schedule, or failing that the first of all. */
static void try_pair(struct run *run, lf_definition definition, lf_use use)
{
    struct explanation *best = run->answer;
    const lf_access write = *lf_definition_at(best->chains, definition);
    const lf_access read = *lf_use_at(best->chains, use);
    if (write.object != read.object || (best->schedule && lf_event_count(best->schedule)))
        return;
    lf_schedule *schedule = required(run, lf_explain(best->chains, definition, use, &run->error));
    if (best->schedule && !lf_event_count(schedule)) {
        lf_schedule_free(schedule);
        return;
    }
    lf_schedule_free(best->schedule);
    *best = (struct explanation){best->chains, write, read, schedule};
}

/* Pairs across threads come first, as the ones that people ask about; then all that reach. */
enum round { ROUND_REMOTE, ROUND_REACHING, ROUND_OTHER, ROUND_COUNT };

static enum round round_of(lf_chains *chains, lf_definition definition, lf_use use)
{
    if (list_has(lf_cross_thread_definitions_of(chains, use), definition))
        return ROUND_REMOTE;
    return list_has(lf_definitions_of(chains, use), definition) ? ROUND_REACHING : ROUND_OTHER;
}

static void solve(struct run *run)
{
    struct explanation *best = zeroed(1, sizeof *best);
    lf_chains *chains =
        required(run, lf_chains_new(run->program, &lf_reaching, solve_flags(run), &run->error));
    run->answer = best;
    best->chains = chains;
    const indices writes = find_accesses(run, chains, false);
    const indices reads = find_accesses(run, chains, true);
    for (enum round round = 0; round < ROUND_COUNT; round++)
        for (size_t i = 0; i < reads.count; i++)
            for (size_t j = 0; j < writes.count; j++)
                if (round_of(chains, writes.at[j], reads.at[i]) == round)
                    try_pair(run, writes.at[j], reads.at[i]);
    if (!best->schedule)
        die(STATUS_BAD_INPUT, "%s writes %s and %s reads %s; they have no object in common",
            run->options->from.at[0].spelling,
            quoted(run, lf_definition_at(chains, writes.at[0])->object),
            run->options->at.at[0].spelling, quoted(run, lf_use_at(chains, reads.at[0])->object));
    free(writes.at);
    free(reads.at);
}

static void release(struct run *run)
{
    struct explanation *explanation = run->answer;
    lf_schedule_free(explanation->schedule);
    lf_chains_free(explanation->chains);
    free(explanation);
}

static uint64_t count(struct run *run)
{
    return lf_event_count(((struct explanation *)run->answer)->schedule);
}

static void add_members(struct run *run, struct json *json)
{
    const struct explanation *explanation = run->answer;
    add_object(run, json, "object", explanation->read.object);
    add_place_object(json, "from", explanation->write.place);
    add_place_object(json, "at", explanation->read.place);
    add_schedule(run, json, explanation->schedule);
}

static const char *actors_at(struct run *run, const lf_access *access)
{
    return actors(run, access->step, (lf_list){&access->object, 1});
}

static const char *list(struct run *run, struct sink *sink)
{
    const struct explanation *explanation = run->answer;
    const lf_access *write = &explanation->write, *read = &explanation->read;
    const uint32_t events = lf_event_count(explanation->schedule);
    const char *subject = SAY(run, "the %s %s", write->is_initial ? "initial value of" : "write to",
                              spelled_at(run, read->step, read->object));
    struct item item = {&EXPLANATION, LEVEL_FACT,
                        .schedule = events ? explanation->schedule : NULL};
    item.message = events ? SAY(run, "this read can see %s", subject)
                          : SAY(run, "no schedule carries %s to this read", subject);
    APPEND(item.notes, (struct note){ROLE_SITE, read->place,
                                     .text = SAY(run, "read by %s", actors_at(run, read))});
    APPEND(item.notes, (struct note){ROLE_SITE, write->place,
                                     .text = write->is_initial ? "it starts here"
                                                               : SAY(run, "written by %s",
                                                                     actors_at(run, write))});
    if (!events)
        APPEND(item.notes, (struct note){ROLE_DOUBT, write->place,
                                         .text = lf_schedule_obstacle(explanation->schedule)});
    send_item(run, sink, &item);
    return events ? SAY(run, "a schedule of %s", counted(run, events, "step")) : "no schedule";
}

const struct analysis EXPLAIN = {solve, count, add_members, list, release};
