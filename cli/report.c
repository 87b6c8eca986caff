/* The JSON report and the summary, and what the other formats share. */
#include "cli/report.h"

#include <stdlib.h>

enum { SCHEMA = 1 };

void send_item(struct run *run, struct sink *sink, struct item *item)
{
    sink->take(sink, item);
    free(item->notes.at);
    arena_free(&run->scratch);
}

const char *level_name(enum level level)
{
    static const char *const names[] = {"fact", "pass", "note", "warning", "error"};
    return names[level];
}

static void add_identity(struct run *run, struct json *json)
{
    add_number(json, "schema", SCHEMA);
    add_string(json, "command", run->options->command->name);
    add_bool(json, "exact", is_exact(run));
}

void add_heading(struct run *run, struct json *json)
{
    strings offered = {0};
    add_identity(run, json);
    begin_array(json, "approximations");
    for (uint32_t i = 0, count = approximation_count(run); i < count; i++) {
        const lf_approximation *approximation = approximation_at(run, i);
        begin_object(json, NULL);
        add_string(json, "kind", approximation->kind);
        add_string(json, "message", approximation->message);
        add_string(json, "remedy", approximation->remedy);
        if (*approximation->models)
            add_string(json, "library", approximation->library);
        if (is_first_offer(&offered, approximation))
            add_string(json, "models", approximation->models);
        add_place(json, approximation->place);
        end_object(json);
    }
    end_array(json);
    free((void *)offered.at);
}

void write_json(struct run *run, struct output *output)
{
    struct json json = {.output = output, .lined_depth = 2};
    begin_object(&json, NULL);
    add_heading(run, &json);
    run->analysis->add_members(run, &json);
    end_object(&json);
}

static void add_measures(struct run *run, struct json *json, bool seconds)
{
    for (uint32_t i = 0, count = lf_measure_count(run->program); i < count; i++) {
        const lf_measure *measure = lf_measure_at(run->program, i);
        if (measure->is_seconds == seconds)
            add_real(json, measure->name, measure->value);
    }
}

void write_summary(struct run *run, struct output *output)
{
    const uint64_t results = run->analysis->count(run); /* first, since it may do work */
    struct json json = {.output = output, .lined_depth = 2};
    begin_object(&json, NULL);
    add_identity(run, &json);
    add_measures(run, &json, false);
    add_number(&json, "results", results);
    begin_object(&json, "seconds");
    add_measures(run, &json, true);
    end_object(&json);
    end_object(&json);
}
