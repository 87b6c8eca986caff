/* The answer of `slice`: the lines that a criterion depends on, or that depend on it. */
#include "cli/report.h"

#include <stdlib.h>
#include <string.h>

static const struct rule IN_SLICE = {"slice", "A line of the slice.", LAYOUT_LINE};

struct slice {
    lf_chains *chains;
    lf_slice *lines;
};

/* With an object and no place, the criterion is every read of it, or going forward every write. */
static indices find_criterion(struct run *run)
{
    const struct options *options = run->options;
    indices steps = {0};
    bool touches_object = false;
    for (lf_step step = 0; step < lf_step_count(run->program); step++) {
        const lf_step_info *info = step_at(run, step);
        if (!info->is_reached || !wants_place(run, info->place))
            continue;
        const bool touches = wants_any_object(run, info->objects);
        const bool is_source = options->forward
                                   ? info->action == LF_WRITE || info->action == LF_DECLARE
                                   : info->action == LF_READ;
        touches_object |= touches;
        if (options->at.count || (touches && is_source))
            APPEND(steps, step);
    }
    if (!steps.count && !options->at.count)
        die(STATUS_BAD_INPUT, "--object %s: no thread %s it, so there is nothing to slice from",
            options->object, options->forward ? "writes" : "reads");
    if (!steps.count)
        die(STATUS_BAD_INPUT, "--at %s: no thread runs code there; give the line of a statement%s",
            options->at.at[0].spelling, options->at.at[0].column ? ", without a column" : "");
    if (!touches_object)
        die(STATUS_BAD_INPUT, "--at %s: the code there does not touch '%s'; leave out --object",
            options->at.at[0].spelling, options->object);
    return steps;
}

static void solve(struct run *run)
{
    const indices criterion = find_criterion(run);
    struct slice *slice = zeroed(1, sizeof *slice);
    run->answer = slice;
    slice->chains =
        required(run, lf_chains_new(run->program, &lf_reaching, solve_flags(run), &run->error));
    slice->lines = required(
        run, lf_slice_new(slice->chains, (lf_list){criterion.at, (uint32_t)criterion.count},
                          run->options->object, run->options->forward ? LF_FORWARD : LF_BACKWARD,
                          &run->error));
    free(criterion.at);
}

static void release(struct run *run)
{
    struct slice *slice = run->answer;
    lf_slice_free(slice->lines);
    lf_chains_free(slice->chains);
    free(slice);
}

static uint64_t count(struct run *run)
{
    return lf_slice_count(((struct slice *)run->answer)->lines);
}

static void add_members(struct run *run, struct json *json)
{
    const lf_slice *lines = ((struct slice *)run->answer)->lines;
    add_string(json, "direction", run->options->forward ? "forward" : "backward");
    begin_array(json, "slice");
    for (uint32_t i = 0; i < lf_slice_count(lines); i++) {
        const lf_slice_line *line = lf_slice_at(lines, i);
        begin_object(json, NULL);
        add_place(json, line->place);
        add_string(json, "reason", lf_reason_name(line->reason));
        if (line->object != LF_NONE)
            add_string(json, "object", object_name(run, line->object));
        if (line->cause.line)
            add_place_object(json, "cause", line->cause);
        end_object(json);
    }
    end_array(json);
}

static const char *describe(struct run *run, const lf_slice_line *line)
{
    const char *reason = lf_reason_name(line->reason);
    if (!line->cause.line)
        return reason;
    const char *end = strcmp(line->cause.file, line->place.file) == 0
                          ? SAY(run, "line %u", line->cause.line)
                          : SAY(run, "%s:%u", line->cause.file, line->cause.line);
    const bool flows = line->reason == LF_BY_DATA || line->reason == LF_BY_THREAD;
    const char *link = run->options->forward ? "from" : flows ? "to" : "for";
    if (!*object_name(run, line->object))
        return SAY(run, "%s, %s %s", reason, link, end);
    return SAY(run, "%s: %s %s %s", reason, spelled(run, line->object), link, end);
}

static const char *list(struct run *run, struct sink *sink)
{
    const lf_slice *lines = ((struct slice *)run->answer)->lines;
    for (uint32_t i = 0; i < lf_slice_count(lines); i++) {
        const lf_slice_line *line = lf_slice_at(lines, i);
        const enum role role = line->reason == LF_BY_THREAD ? ROLE_REMOTE : ROLE_SITE;
        struct item item = {&IN_SLICE, LEVEL_FACT, .message = describe(run, line)};
        APPEND(item.notes, (struct note){role, line->place, .text = ""});
        if (line->cause.line)
            APPEND(item.notes,
                   (struct note){role, line->cause, .text = "brings it into the slice"});
        send_item(run, sink, &item);
    }
    return SAY(run, "%s in the %s slice", counted(run, lf_slice_count(lines), "line"),
               run->options->forward ? "forward" : "backward");
}

const struct analysis SLICE = {solve, count, add_members, list, release};
