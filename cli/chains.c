/* The answer of `reaching`, and of any problem over definitions: each read with its writes. */
#include "cli/report.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { PLAIN_WRITES = 12 }; /* further ones are details, unless the read was asked for */

static const char REMOTE[] = "from another thread: ";

static const struct rule REACHING = {"reaching", "The writes that can supply the value of a read.",
                                     LAYOUT_DIAGNOSTIC};

static void solve(struct run *run)
{
    run->answer =
        required(run, lf_chains_new(run->program, run->problem, solve_flags(run), &run->error));
}

static void release(struct run *run)
{
    lf_chains_free(run->answer);
}

/* The first use from `use` on that the filters let through, or LF_NONE. */
static lf_use wanted_use(struct run *run, lf_use use)
{
    for (const lf_access *access; (access = lf_use_at(run->answer, use)); use++)
        if (wants_object(run, access->object) && wants_place(run, access->place))
            return use;
    return LF_NONE;
}

#define FOR_WANTED(use, run)                                                                       \
    for (lf_use use = wanted_use(run, 0); use != LF_NONE; use = wanted_use(run, use + 1))

static uint64_t count(struct run *run)
{
    uint64_t pairs = 0;
    if (!run->options->object && !run->options->at.count)
        return lf_pair_count(run->answer, run->options->shared);
    FOR_WANTED (use, run)
        pairs += lf_definitions_of(run->answer, use).count;
    return pairs;
}

/* ---- JSON ------------------------------------------------------------------------------------ */

/* Lists the definitions, under filters only those in use, and gives the position of each. */
static uint32_t *add_definitions(struct run *run, struct json *json)
{
    lf_chains *chains = run->answer;
    const uint32_t total = lf_definition_count(chains);
    uint32_t *positions = zeroed(total, sizeof *positions), listed = 0;
    if (has_filters(run))
        FOR_WANTED (use, run) {
            const lf_list definitions = lf_definitions_of(chains, use);
            for (uint32_t i = 0; i < definitions.count; i++)
                positions[definitions.at[i]] = 1;
        }
    begin_array(json, "definitions");
    for (lf_definition definition = 0; definition < total; definition++) {
        if (has_filters(run) && !positions[definition])
            continue;
        const lf_access *access = lf_definition_at(chains, definition);
        positions[definition] = listed++;
        begin_object(json, NULL);
        add_string(json, "object", object_name(run, access->object));
        add_string(json, "kind", access->is_initial ? "initial" : "write");
        add_place(json, access->place);
        end_object(json);
    }
    end_array(json);
    return positions;
}

static void add_positions(struct json *json, const char *key, lf_list definitions,
                          const uint32_t *positions)
{
    begin_array(json, key);
    for (uint32_t i = 0; i < definitions.count; i++)
        add_number(json, NULL, positions[definitions.at[i]]);
    end_array(json);
}

static void add_members(struct run *run, struct json *json)
{
    lf_chains *chains = run->answer;
    uint32_t *positions = add_definitions(run, json);
    begin_array(json, "uses");
    FOR_WANTED (use, run) {
        const lf_access *access = lf_use_at(chains, use);
        begin_object(json, NULL);
        add_string(json, "object", object_name(run, access->object));
        add_place(json, access->place);
        add_positions(json, "reaching", lf_definitions_of(chains, use), positions);
        add_positions(json, "cross_thread", lf_cross_thread_definitions_of(chains, use), positions);
        end_object(json);
    }
    end_array(json);
    free(positions);
}

/* ---- Items ----------------------------------------------------------------------------------- */

static const char *describe_definition(struct run *run, const lf_access *access)
{
    if (!access->is_initial) {
        const bool is_free = step_at(run, access->step)->is_free;
        return SAY(run, "%s %s", is_free ? "freed" : "written", actors(run, access));
    }
    switch (object_at(run, access->object)->storage) {
    case LF_AUTOMATIC:
        return "declared, and not yet written";
    case LF_HEAP:
        return "allocated, and not yet written";
    case LF_OUTSIDE:
        return "its value from outside the program";
    default:
        return "its initial value";
    }
}

/* `descriptions` keeps that of each definition, since one may reach thousands of reads. */
static void add_writes(struct run *run, struct item *item, lf_use use, const char **descriptions)
{
    lf_chains *chains = run->answer;
    const lf_list all = lf_definitions_of(chains, use);
    const lf_list remote = lf_cross_thread_definitions_of(chains, use);
    for (uint32_t i = 0; i < all.count; i++) {
        const lf_access access = *lf_definition_at(chains, all.at[i]);
        const char **text = &descriptions[all.at[i]];
        if (!*text)
            *text = arena_format(&run->arena, "%s%s", REMOTE, describe_definition(run, &access));
        const bool is_remote = list_has(remote, all.at[i]);
        APPEND(item->notes,
               (struct note){is_remote ? ROLE_REMOTE : ROLE_SITE, access.place,
                             is_remote ? *text : *text + strlen(REMOTE),
                             .is_detail = i >= PLAIN_WRITES && !run->options->at.count});
    }
}

static const char *list(struct run *run, struct sink *sink)
{
    lf_chains *chains = run->answer;
    const char **descriptions = zeroed(lf_definition_count(chains), sizeof *descriptions);
    uint64_t reads = 0, pairs = 0, remote = 0;
    FOR_WANTED (use, run) {
        const lf_access access = *lf_use_at(chains, use);
        struct item item = {&REACHING, .level = LEVEL_FACT};
        APPEND(item.notes, (struct note){ROLE_SITE, access.place,
                                         .text = SAY(run, "read %s", actors(run, &access))});
        add_writes(run, &item, use, descriptions);
        item.message = SAY(run, "%s has %s", quoted(run, access.object),
                           counted(run, item.notes.count - 1, "reaching definition"));
        reads++;
        pairs += item.notes.count - 1;
        for (size_t i = 1; i < item.notes.count; i++)
            remote += item.notes.at[i].role == ROLE_REMOTE;
        send_item(run, sink, &item);
    }
    free(descriptions);
    if (!reads)
        return has_filters(run) ? "no read that a thread reaches matches" : "no reads";
    return SAY(run, "%s with %s, %" PRIu64 " across threads", counted(run, reads, "read"),
               counted(run, pairs, "use-definition pair"), remote);
}

const struct analysis CHAINS = {solve, count, add_members, list, release};
