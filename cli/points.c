/* The answer of `live`, `available`, `busy` and `run`: the facts before each statement. */
#include "cli/findings.h"

#include <stdlib.h>
#include <string.h>

static const struct rule FACTS = {"facts", "The facts that hold before a statement.", LAYOUT_POINT};

struct points {
    lf_solution *solution;
    struct findings dead_stores;
    placed_steps statements; /* by place, each in every calling context */
    strings names;           /* of the wanted facts, sorted and distinct */
    uint32_t *name_of;       /* for each fact, an index of those or LF_NONE */
    indices merged;          /* names at the present place */
    uint32_t *votes;         /* for each name, the contexts there that have it */
};

struct named_fact {
    const char *name; /* first, for compare_strings */
    lf_fact fact;
};

static void solve(struct run *run)
{
    struct points *points = zeroed(1, sizeof *points);
    run->answer = points;
    points->solution =
        required(run, lf_solve(run->program, run->problem, solve_flags(run), &run->error));
    if (run->options->command->finds & FIND_DEAD_STORES)
        collect_findings(run, &points->dead_stores,
                         required(run, lf_find_dead_stores(points->solution, &run->error)));
}

static void release(struct run *run)
{
    struct points *points = run->answer;
    findings_free(&points->dead_stores);
    lf_solution_free(points->solution);
    free(points->statements.at);
    free(points->names.at);
    free(points->name_of);
    free(points->merged.at);
    free(points->votes);
    free(points);
}

static bool wants_fact(struct run *run, lf_fact fact, const char *name)
{
    if (run->problem->facts == LF_FACT_PER_OBJECT)
        return wants_object(run, fact);
    if (run->problem->facts == LF_FACT_PER_EXPRESSION)
        return wants_any_object(run, lf_expression_at(run->program, fact)->objects);
    return !run->options->object || strstr(name, run->options->object);
}

static void name_facts(struct run *run, struct points *points)
{
    const uint32_t count = lf_fact_count(points->solution);
    ARRAY(struct named_fact) facts = {0};
    points->name_of = zeroed(count, sizeof *points->name_of);
    points->votes = zeroed(count, sizeof *points->votes);
    for (lf_fact fact = 0; fact < count; fact++) {
        const char *name = lf_fact_name(points->solution, fact);
        points->name_of[fact] = LF_NONE;
        const bool is_spelled = run->problem->facts == LF_FACT_PER_OBJECT &&
                                run->problem->merge == LF_MAY && !run->options->summary &&
                                run->options->format != FORMAT_JSON && !run->options->all;
        if (*name && wants_fact(run, fact, name))
            APPEND(facts,
                   (struct named_fact){is_spelled ? object_spelling(run, fact) : name, fact});
    }
    SORT(facts, compare_strings);
    for (size_t i = 0; i < facts.count; i++) {
        if (!i || strcmp(facts.at[i].name, facts.at[i - 1].name) != 0)
            APPEND(points->names, facts.at[i].name);
        points->name_of[facts.at[i].fact] = (uint32_t)points->names.count - 1;
    }
    free(facts.at);
}

static struct points *prepare(struct run *run)
{
    struct points *points = run->answer;
    for (lf_step step = 0; step < lf_step_count(run->program); step++) {
        const lf_step_info *info = step_at(run, step);
        if (info->action == LF_STATEMENT && wants_place(run, info->place))
            APPEND(points->statements, (struct placed_step){info->place, step});
    }
    SORT(points->statements, compare_placed_steps);
    name_facts(run, points);
    return points;
}

/* Merges the contexts of the place at *next into points->merged, and moves past them. A may fact
 * needs one context, and a must fact needs them all. */
static lf_place merge_place(struct run *run, struct points *points, size_t *next)
{
    const lf_place place = points->statements.at[*next].place;
    const bool is_must = run->problem->merge == LF_MUST;
    uint32_t contexts = 0;
    points->merged.count = 0;
    do {
        const lf_list facts = lf_facts_at(points->solution, points->statements.at[*next].step);
        for (uint32_t i = 0; i < facts.count; i++) {
            const uint32_t name = points->name_of[facts.at[i]];
            if (name == LF_NONE || (is_must && points->votes[name] != contexts))
                continue;
            if (!points->votes[name]++)
                APPEND(points->merged, name);
        }
        contexts++;
        ++*next;
    } while (*next < points->statements.count &&
             compare_places(points->statements.at[*next].place, place) == 0);

    size_t kept = 0;
    for (size_t i = 0; i < points->merged.count; i++) {
        const uint32_t name = points->merged.at[i];
        if (!is_must || points->votes[name] == contexts)
            points->merged.at[kept++] = name;
        points->votes[name] = 0;
    }
    points->merged.count = kept;
    SORT(points->merged, compare_indices);
    return place;
}

static uint64_t count(struct run *run)
{
    struct points *points = run->answer;
    uint64_t facts = 0;
    if (has_filters(run)) {
        prepare(run);
        for (size_t next = 0; next < points->statements.count; facts += points->merged.count)
            merge_place(run, points, &next);
        return facts;
    }
    for (lf_step step = 0, steps = lf_step_count(run->program); step < steps; step++)
        if (step_at(run, step)->action == LF_STATEMENT)
            facts += lf_fact_count_at(points->solution, step);
    return facts;
}

static void add_members(struct run *run, struct json *json)
{
    struct points *points = prepare(run);
    const struct command *command = run->options->command;
    if (!command->problem)
        add_string(json, "problem", run->problem->name);
    begin_array(json, "points");
    for (size_t next = 0; next < points->statements.count;) {
        begin_object(json, NULL);
        add_place(json, merge_place(run, points, &next));
        begin_array(json, command->problem ? command->name : "facts");
        for (size_t i = 0; i < points->merged.count; i++)
            add_string(json, NULL, points->names.at[points->merged.at[i]]);
        end_array(json);
        end_object(json);
    }
    end_array(json);
    if (command->finds)
        add_findings(run, json, &points->dead_stores);
}

static const char *describe_merged(struct run *run, const struct points *points)
{
    const char *title = run->problem->name ? run->problem->name : "facts";
    size_t size = strlen(title) + sizeof ": nothing";
    for (size_t i = 0; i < points->merged.count; i++)
        size += strlen(points->names.at[points->merged.at[i]]) + 2;
    char *text = arena_adopt(&run->scratch, zeroed(size, 1));
    char *end = stpcpy(stpcpy(text, title), points->merged.count ? ": " : ": nothing");
    for (size_t i = 0; i < points->merged.count; i++)
        end = stpcpy(stpcpy(end, i ? ", " : ""), points->names.at[points->merged.at[i]]);
    return text;
}

static const char *list(struct run *run, struct sink *sink)
{
    struct points *points = prepare(run);
    uint64_t statements = 0, facts = 0;
    for (size_t next = 0; next < points->statements.count; statements++) {
        const lf_place place = merge_place(run, points, &next);
        struct item item = {&FACTS, LEVEL_FACT, .message = describe_merged(run, points)};
        APPEND(item.notes, (struct note){ROLE_SITE, place, .text = ""});
        send_item(run, sink, &item);
        facts += points->merged.count;
    }
    const char *stores =
        run->options->command->finds ? list_findings(run, sink, &points->dead_stores) : NULL;
    return SAY(run, "%s before %s%s%s", counted(run, facts, "fact"),
               counted(run, statements, "statement"), stores ? "; " : "", stores ? stores : "");
}

const struct analysis POINTS = {solve, count, add_members, list, release};
