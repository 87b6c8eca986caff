/* The answer of `why`: how a pointer can lead to an object, or where it leads instead. */
#include "cli/report.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_TARGETS = 5 };

static const struct rule WHY_RULE = {
    "why", "How a pointer can lead to an object, or that it cannot.", LAYOUT_DIAGNOSTIC};

/* One access as it is written, over all calling contexts. */
struct pointer_use {
    lf_place place;
    const lf_spelling *spelling;
    indices objects; /* ascending */
};

struct why {
    lf_provenance *provenance;
    ARRAY(struct pointer_use) uses;
};

static void add_use(struct run *run, struct why *why, lf_step step)
{
    const lf_spelling *spelling = lf_spelling_at(run->program, step);
    const lf_step_info *info = step_at(run, step);
    size_t at = 0;
    while (at < why->uses.count &&
           (compare_places(why->uses.at[at].place, info->place) != 0 ||
            strcmp(why->uses.at[at].spelling->expression, spelling->expression) != 0))
        at++;
    if (at == why->uses.count)
        APPEND(why->uses, (struct pointer_use){.place = info->place, .spelling = spelling});
    indices *objects = &why->uses.at[at].objects;
    const lf_list known = list_of(*objects);
    indices added = {0};
    for (uint32_t i = 0; i < info->objects.count; i++)
        if (!list_has(known, info->objects.at[i]))
            APPEND(added, info->objects.at[i]);
    for (size_t i = 0; i < added.count; i++)
        APPEND(*objects, added.at[i]);
    SORT(*objects, compare_indices);
    free(added.at);
}

static void solve(struct run *run)
{
    struct why *why = zeroed(1, sizeof *why);
    indices steps = {0}, objects = {0};
    run->answer = why;
    for (lf_step step = 0; step < lf_step_count(run->program); step++) {
        if (lf_uses_pointer(run->program, step) && wants_place(run, step_at(run, step)->place)) {
            APPEND(steps, step);
            add_use(run, why, step);
        }
    }
    if (!steps.count)
        die(STATUS_BAD_INPUT, "--at %s: no thread reads, writes or locks through a pointer there",
            run->options->at.at[0].spelling);
    for (lf_object object = 0; object < lf_object_count(run->program); object++)
        if (wants_object(run, object))
            APPEND(objects, object);
    why->provenance =
        required(run, lf_why(run->program, list_of(steps), list_of(objects), &run->error));
    free(steps.at);
    free(objects.at);
}

static void release(struct run *run)
{
    struct why *why = run->answer;
    for (size_t i = 0; i < why->uses.count; i++)
        free(why->uses.at[i].objects.at);
    free(why->uses.at);
    lf_provenance_free(why->provenance);
    free(why);
}

static uint64_t count(struct run *run)
{
    return lf_link_count(((struct why *)run->answer)->provenance);
}

static void add_members(struct run *run, struct json *json)
{
    const struct why *why = run->answer;
    begin_array(json, "accesses");
    for (size_t i = 0; i < why->uses.count; i++) {
        begin_object(json, NULL);
        add_string(json, "expression", why->uses.at[i].spelling->expression);
        add_objects(run, json, "objects", list_of(why->uses.at[i].objects));
        add_place(json, why->uses.at[i].place);
        end_object(json);
    }
    end_array(json);
    if (!count(run)) {
        add_string(json, "chain", NULL);
        return;
    }
    add_string(json, "object", object_name(run, lf_provenance_object(why->provenance)));
    begin_array(json, "chain");
    for (uint32_t i = 0; i < count(run); i++) {
        begin_object(json, NULL);
        add_string(json, "message", lf_link_at(why->provenance, i)->message);
        add_place(json, lf_link_at(why->provenance, i)->place);
        end_object(json);
    }
    end_array(json);
}

static const char *subject(struct run *run, const lf_spelling *spelling)
{
    return *spelling->pointer ? SAY(run, "'%s' in '%s'", spelling->pointer, spelling->callee)
                              : SAY(run, "'%s'", spelling->expression);
}

static const char *target_names(struct run *run, lf_list objects)
{
    if (!objects.count)
        return "no object";
    if (run->options->all || objects.count <= MOST_TARGETS)
        return object_names(run, objects);
    const char *names = "";
    for (uint32_t i = 0; i < MOST_TARGETS; i++)
        names = SAY(run, "%s%s%s", names, i ? ", " : "", quoted(run, objects.at[i]));
    return SAY(run, "%s and %u more (--all lists them)", names, objects.count - MOST_TARGETS);
}

static const char *list_targets(struct run *run, struct sink *sink)
{
    const struct why *why = run->answer;
    for (size_t i = 0; i < why->uses.count; i++) {
        const struct pointer_use *use = &why->uses.at[i];
        struct item item = {&WHY_RULE, LEVEL_FACT,
                            .message = SAY(run, "%s cannot lead to '%s'",
                                           subject(run, use->spelling), run->options->object)};
        APPEND(item.notes, (struct note){ROLE_SITE, use->place,
                                         .text = SAY(run, "leads to %s",
                                                     target_names(run, list_of(use->objects)))});
        send_item(run, sink, &item);
    }
    return "no chain";
}

static const char *list(struct run *run, struct sink *sink)
{
    const lf_provenance *provenance = ((struct why *)run->answer)->provenance;
    const uint32_t links = lf_link_count(provenance);
    if (!links)
        return list_targets(run, sink);
    const lf_step step = lf_provenance_step(provenance);
    struct item item = {&WHY_RULE, LEVEL_FACT,
                        .message = SAY(run, "%s can lead to %s",
                                       subject(run, lf_spelling_at(run->program, step)),
                                       quoted(run, lf_provenance_object(provenance)))};
    APPEND(item.notes, (struct note){ROLE_SITE, step_at(run, step)->place, .text = ""});
    for (uint32_t i = 0; i < links; i++)
        APPEND(item.notes, (struct note){ROLE_SITE, lf_link_at(provenance, i)->place,
                                         .text = lf_link_at(provenance, i)->message});
    send_item(run, sink, &item);
    return SAY(run, "a chain of %s", counted(run, links, "link"));
}

const struct analysis WHY = {solve, count, add_members, list, release};
