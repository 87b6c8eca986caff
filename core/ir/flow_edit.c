/* Applies patches in one pass over the flow. */
#include "core/ir/flow_edit.h"

#include <stdlib.h>

temp_id edit_add_temp(struct flow_edit *edit, function_id function, type_id type)
{
    PUSH(edit->pool, edit->owners, function);
    return PUSH(edit->flow->pool, edit->flow->temps, (struct temp){type, NO_STEP});
}

uint32_t patch_add(struct pool *pool, struct patch *patch, struct step step, step_id origin)
{
    PUSH(pool, patch->origins, origin);
    return PUSH(pool, patch->steps, step);
}

void flow_find_definitions(struct flow *flow, struct pool *scratch)
{
    bool *is_set = NEW(scratch, bool, flow->temps.count);
    for (step_id id = 0; id < flow->steps.count; id++) {
        const temp_id temp = flow_step(flow, id)->result;
        if (temp == NO_TEMP)
            continue;
        flow->temps.at[temp].definition = is_set[temp] ? NO_STEP : id;
        is_set[temp] = true;
    }
}

static int compare_patches(const void *left, const void *right)
{
    const struct patch *a = left, *b = right;
    return (a->first > b->first) - (a->first < b->first);
}

/* The new number of each old step, and of the end. Those in a patch get that of its start. */
static step_id *number_steps(const struct flow_edit *edit)
{
    const uint32_t count = edit->flow->steps.count;
    step_id *numbers = NEW(edit->pool, step_id, (size_t)count + 1);
    const struct patch *patch = edit->patches.at, *end = patch + edit->patches.count;
    for (step_id id = 0, next = 0; id <= count; id++) {
        numbers[id] = next;
        if (patch == end || id < patch->first)
            next++;
        else if (id + 1 == patch->end)
            next += patch++->steps.count;
    }
    return numbers;
}

static void append_patch(const struct flow_edit *edit, const struct patch *patch,
                         const step_id *numbers)
{
    struct flow *flow = edit->flow;
    const struct rows edges = rows_from(edit->pool, patch->steps.count, &patch->edges, false),
                      exits = rows_from(edit->pool, patch->steps.count, &patch->exits, false);
    uint32_t *firsts = new_nones(edit->pool, patch->end - patch->first);
    for (uint32_t i = 0; i < patch->steps.count; i++) {
        struct step step = patch->steps.at[i];
        if (patch->origins.at[i] != NO_STEP) {
            uint32_t *first = &firsts[patch->origins.at[i] - patch->first];
            *first = MIN(*first, i);
            step.repeats = i - *first;
        }
        step.first_successor = flow->successors.count;
        FOR_ROW (next, &edges, i)
            PUSH(flow->pool, flow->successors, numbers[patch->first] + next);
        FOR_ROW (next, &exits, i)
            PUSH(flow->pool, flow->successors, numbers[next]);
        step.successor_count = flow->successors.count - step.first_successor;
        PUSH(flow->pool, flow->steps, step);
    }
}

static void replace_steps(const struct flow_edit *edit)
{
    struct flow *flow = edit->flow;
    const step_id *numbers = number_steps(edit);
    struct flow old = *flow;
    for (uint32_t i = 0; i < flow->successors.count; i++)
        flow->successors.at[i] = numbers[flow->successors.at[i]];
    flow->steps = (__typeof__(flow->steps)){0};
    RESERVE(flow->pool, flow->steps, numbers[old.steps.count]);
    for (step_id id = 0, done = 0; id < old.steps.count;) {
        if (done < edit->patches.count && edit->patches.at[done].first == id) {
            append_patch(edit, &edit->patches.at[done], numbers);
            id = edit->patches.at[done++].end;
        } else {
            PUSH(flow->pool, flow->steps, old.steps.at[id++]);
        }
    }
    DROP(flow->pool, old.steps);
    for (function_id id = 0; id < flow->functions.count; id++) {
        struct function *function = &flow->functions.at[id];
        if (function->entry == NO_STEP)
            continue;
        const step_id entry = numbers[function->entry];
        function->step_count = numbers[function->entry + function->step_count] - entry;
        function->reached_count = numbers[function->entry + function->reached_count] - entry;
        function->exit = numbers[function->exit];
        function->entry = entry;
    }
}

/* Moves the new temporaries to the ends of their functions' own. */
static void gather_temps(const struct flow_edit *edit)
{
    struct flow *flow = edit->flow;
    const uint32_t count = flow->temps.count;
    const struct temp *old = pool_copy(edit->pool, flow->temps.at, count, sizeof *old);
    temp_id *numbers = new_nones(edit->pool, count);
    pairs owned = {0};
    for (uint32_t i = 0; i < edit->owners.count; i++)
        PUSH(edit->pool, owned, (struct pair){edit->owners.at[i], count - edit->owners.count + i});
    const struct rows added = rows_from(edit->pool, flow->functions.count, &owned, false);
    flow->temps.count = 0;
    for (function_id id = 0; id < flow->functions.count; id++) {
        struct function *function = &flow->functions.at[id];
        const temp_id first = flow->temps.count;
        if (function->entry == NO_STEP)
            continue;
        for (temp_id temp = function->first_temp;
             temp < function->first_temp + function->temp_count; temp++)
            numbers[temp] = PUSH(flow->pool, flow->temps, old[temp]);
        FOR_ROW (temp, &added, id)
            numbers[temp] = PUSH(flow->pool, flow->temps, old[temp]);
        function->first_temp = first;
        function->temp_count = flow->temps.count - first;
    }
    for (expr_id id = 0; id < flow->exprs.count; id++)
        if (flow->exprs.at[id].kind == EXPR_TEMP)
            flow->exprs.at[id].temp = numbers[flow->exprs.at[id].temp];
    for (step_id id = 0; id < flow->steps.count; id++)
        if (flow->steps.at[id].result != NO_TEMP)
            flow->steps.at[id].result = numbers[flow->steps.at[id].result];
}

void edit_apply(struct flow_edit *edit)
{
    if (!edit->patches.count)
        return;
    qsort(edit->patches.at, edit->patches.count, sizeof *edit->patches.at, compare_patches);
    replace_steps(edit);
    gather_temps(edit);
    flow_find_definitions(edit->flow, edit->pool);
}
