/* The answer of `reaching`, and of any problem over definitions: each read with its writes. */
#include "cli/answers.h"

#include <stdlib.h>

static void solve(struct run *run)
{
    run->answer =
        required(run, lf_chains_new(run->program, run->problem, solve_flags(run), &run->error));
}

static void release(struct run *run)
{
    lf_chains_free(run->answer);
}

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
        add_object(run, json, "object", access->object);
        add_string(json, "kind", access->is_initial ? "initial" : "write");
        if (access->is_outside)
            add_bool(json, "outside", true);
        if (access->needs_caller)
            add_bool(json, "needs_caller", true);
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
        add_object(run, json, "object", access->object);
        add_string(json, "expression", lf_spelling_at(run->program, access->step)->expression);
        add_place(json, access->place);
        add_positions(json, "reaching", lf_definitions_of(chains, use), positions);
        add_positions(json, "cross_thread", lf_cross_thread_definitions_of(chains, use), positions);
        end_object(json);
    }
    end_array(json);
    free(positions);
}

const struct analysis CHAINS = {solve, count, add_members, list_answers, release};
