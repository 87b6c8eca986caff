/* Schedules as JSON, and as lanes for people. */
#include "cli/report.h"

#include <stdlib.h>

enum { SILENT_FOLD = 4 }; /* this few steps are left out without a row that says so */

void add_schedule(struct run *run, struct json *json, const lf_schedule *schedule)
{
    if (!lf_event_count(schedule)) {
        add_string(json, "schedule", NULL);
        add_string(json, "obstacle", lf_schedule_obstacle(schedule));
        return;
    }
    begin_array(json, "schedule");
    for (uint32_t i = 0; i < lf_event_count(schedule); i++) {
        const lf_event *event = lf_event_at(schedule, i);
        begin_object(json, NULL);
        add_number(json, "thread", event->runner);
        add_string(json, "routine", thread_name(run, event->thread));
        add_string(json, "action", lf_action_name(event->action));
        add_object(run, json, "object", event->object);
        add_bool(json, "key", event->is_key);
        if (event->is_other_instance)
            add_bool(json, "other_instance", true);
        add_place(json, event->place);
        end_object(json);
    }
    end_array(json);
}

/* Hides the critical section that the unlock at `last` closes. */
static void hide_section(const lf_schedule *schedule, bool *is_shown, uint32_t last)
{
    const lf_event *unlock = lf_event_at(schedule, last);
    for (uint32_t i = last; i-- > 0;) {
        const lf_event *event = lf_event_at(schedule, i);
        if (is_shown[i] && event->action == LF_LOCK && event->runner == unlock->runner &&
            event->object == unlock->object) {
            is_shown[i] = is_shown[last] = false;
            return;
        }
    }
}

/* The key events, the writes of their object, and what orders the threads around them. */
static bool *choose_events(struct run *run, const lf_schedule *schedule)
{
    const uint32_t count = lf_event_count(schedule);
    bool *is_shown = arena_adopt(&run->scratch, zeroed(count, sizeof *is_shown));
    uint32_t first_key = 0;
    while (first_key + 1 < count && !lf_event_at(schedule, first_key)->is_key)
        first_key++;
    const lf_object subject = count ? lf_event_at(schedule, first_key)->object : LF_NONE;
    for (uint32_t i = 0; i < count; i++) {
        const lf_event *event = lf_event_at(schedule, i);
        const lf_action action = event->action;
        is_shown[i] = run->options->all || event->is_key || action == LF_LOCK ||
                      action == LF_UNLOCK || action == LF_CREATE || action == LF_JOIN ||
                      (action == LF_WRITE && event->object == subject && i > first_key);
        if (action == LF_UNLOCK && i < first_key && !run->options->all)
            hide_section(schedule, is_shown, i);
    }
    return is_shown;
}

static const char *event_text(struct run *run, const lf_event *event)
{
    const lf_step_info *step = step_at(run, event->step);
    const lf_function_info *callee = step ? lf_function_at(run->program, step->callee) : NULL;
    const char *operand = callee ? callee->name : object_spelling(run, event->object);
    const char *verb = step && step->is_free ? "free" : lf_action_name(event->action);
    if (event->is_key && event->action == LF_LOCK) /* the end of a deadlock */
        verb = "wait for";
    return SAY(run, "%s%s%s%s", verb, *operand ? " " : "", operand,
               event->is_other_instance ? " (another)" : "");
}

/* Names a lane for each runner that is shown, in order of creation, and gives the lane of each. */
static const uint32_t *assign_lanes(struct run *run, const lf_schedule *schedule,
                                    const bool *is_shown, strings *names)
{
    ARRAY(const lf_event *) seen = {0}; /* by runner */
    for (uint32_t i = 0; i < lf_event_count(schedule); i++) {
        const lf_event *event = lf_event_at(schedule, i);
        while (seen.count <= event->runner)
            APPEND(seen, NULL);
        if (is_shown[i])
            seen.at[event->runner] = event;
    }
    uint32_t *lanes = arena_adopt(&run->scratch, zeroed(seen.count, sizeof *lanes));
    for (uint32_t runner = 0; runner < seen.count; runner++) {
        if (!seen.at[runner])
            continue;
        const char *name = thread_name(run, seen.at[runner]->thread);
        lanes[runner] = (uint32_t)names->count;
        APPEND(*names, runner ? SAY(run, "%s #%u", name, runner) : name);
    }
    free(seen.at);
    return lanes;
}

struct lanes lay_out(struct run *run, const lf_schedule *schedule)
{
    const bool *is_shown = choose_events(run, schedule);
    struct lanes lanes = {0};
    const uint32_t *lane_of = assign_lanes(run, schedule, is_shown, &lanes.names);
    uint32_t folded = 0;
    for (uint32_t i = 0; i < lf_event_count(schedule); i++) {
        const lf_event *event = lf_event_at(schedule, i);
        if (!is_shown[i]) {
            folded++;
            continue;
        }
        const uint32_t lane = lane_of[event->runner];
        if (folded > SILENT_FOLD) {
            const char *text = SAY(run, "... %u steps", folded);
            APPEND(lanes.rows, (struct row){lane, NOWHERE, text, .is_fold = true});
        }
        folded = 0;
        APPEND(lanes.rows,
               (struct row){lane, event->place, event_text(run, event), .is_key = event->is_key});
    }

    if (lanes.rows.count) {
        arena_adopt(&run->scratch, lanes.names.at);
        arena_adopt(&run->scratch, lanes.rows.at);
    }
    return lanes;
}
