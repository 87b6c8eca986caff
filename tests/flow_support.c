/* Loads and shows flow graphs for the front end's tests. */
#include "tests/flow_support.h"

#include "core/ir/flow_dump.h"
#include "tests/support.h"

#include <stdlib.h>
#include <string.h>

/* Never released, and so still reachable when the leak checker looks. */
static struct task task;

struct load {
    struct flow *flow;
    struct frontend_request request;
};

static void load_and_validate(void *argument)
{
    struct load *load = argument;
    struct pool *pool = pool_new(&task);
    load->flow = NEW(pool, struct flow, 1);
    load->flow->pool = pool;
    frontend_load(load->flow, &load->request);
    flow_validate(load->flow);
    ssa_validate(ssa_build(pool, load->flow, NULL));
}

struct loaded load_request(struct frontend_request request, struct limits limits)
{
    struct load load = {NULL, request};
    load.request.jobs = MAX(request.jobs, 1);
    task.limits = limits;
    if (task_run(&task, load_and_validate, &load))
        return (struct loaded){load.flow, FAULT_NONE, ""};
    return (struct loaded){NULL, task.fault, formatted("%s", task.message)};
}

const struct flow *flow_of_request(struct frontend_request request)
{
    const struct loaded loaded = load_request(request, (struct limits){0});
    ck_assert_msg(loaded.flow, "%s", loaded.message);
    return loaded.flow;
}

const struct flow *flow_of_text(const char *text)
{
    const struct source source = {"test.c", text, strlen(text)};
    return flow_of_request((struct frontend_request){.sources = &source, .source_count = 1});
}

struct frontend_request request_files(const char *const *paths)
{
    uint32_t count = 0;
    while (paths[count])
        count++;
    struct source *sources = NEW(pool_new(&task), struct source, count);
    for (uint32_t i = 0; i < count; i++)
        sources[i].name = paths[i];
    return (struct frontend_request){.sources = sources, .source_count = count};
}

const struct function *function_named(const struct flow *flow, const char *name, uint32_t nth)
{
    for (function_id id = 0; id < flow->functions.count; id++)
        if (!strcmp(flow->functions.at[id].name, name) && nth-- == 0)
            return &flow->functions.at[id];
    ck_abort_msg("too few functions are named %s", name);
    abort();
}

const struct variable *variable_named(const struct flow *flow, const char *name, uint32_t nth)
{
    for (variable_id id = 0; id < flow->variables.count; id++)
        if (!strcmp(flow->variables.at[id].name, name) && nth-- == 0)
            return &flow->variables.at[id];
    ck_abort_msg("too few variables are named %s", name);
    abort();
}

struct capture {
    FILE *out;
    char *bytes;
    size_t size;
};

static FILE *begin_capture(struct capture *capture)
{
    capture->out = open_memstream(&capture->bytes, &capture->size);
    ck_assert_ptr_nonnull(capture->out);
    return capture->out;
}

static const char *end_capture(struct capture *capture)
{
    fclose(capture->out);
    const char *text = formatted("%s", capture->bytes);
    free(capture->bytes);
    return text;
}

const char *flow_text(const struct flow *flow)
{
    struct capture capture;
    flow_dump(begin_capture(&capture), flow);
    return end_capture(&capture);
}

const char *function_text(const struct flow *flow, const char *name, bool has_places)
{
    struct capture capture;
    const function_id id = (function_id)(function_named(flow, name, 0) - flow->functions.at);
    flow_dump_function(begin_capture(&capture), flow, id, has_places);
    return end_capture(&capture);
}

const char *actions_text(const struct flow *flow, const char *name)
{
    const struct function *function = function_named(flow, name, 0);
    struct capture capture;
    FILE *out = begin_capture(&capture);
    for (uint32_t i = 0; i < function->step_count; i++) {
        const enum step_kind kind = flow_step(flow, function->entry + i)->kind;
        if (kind == STEP_POINT || kind == STEP_SKIP)
            continue;
        fputs(i < function->reached_count ? "" : "dead ", out);
        flow_dump_step(out, flow, function->entry + i);
        fputs("; ", out);
    }
    return end_capture(&capture);
}

const char *notes_text(const struct flow *flow)
{
    const char *text = "";
    for (uint32_t i = 0; i < flow->notes.count; i++)
        text = formatted("%s%s\n", text, flow->notes.at[i]);
    return text;
}
