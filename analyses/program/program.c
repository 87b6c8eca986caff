/* The way in and out of the library, and the measures of its work. */
#include "analyses/program/program.h"

#include <stdio.h>
#include <string.h>

void error_set(lf_error *error, lf_status status, const char *message)
{
    if (!error)
        return;
    error->status = status;
    snprintf(error->message, sizeof error->message, "%s", message);
}

void guard_enter(struct guard *guard, lf_program *program, lf_error *error, bool has_limits)
{
    guard->program = program;
    guard->error = error;
    guard->outer = program->task.escape;
    guard->limits = program->task.limits;
    program->task.escape = &guard->escape;
    if (!has_limits)
        program->task.limits = (struct limits){0};
}

void guard_failed(struct guard *guard)
{
    static const lf_status STATUSES[] = {[FAULT_INPUT] = LF_BAD_INPUT,
                                         [FAULT_USAGE] = LF_BAD_USAGE,
                                         [FAULT_LIMIT] = LF_LIMIT,
                                         [FAULT_CANCELLED] = LF_CANCELLED};
    lf_program *program = guard->program;
    const lf_status status = STATUSES[program->task.fault];
    error_set(guard->error, status, program->task.message);
    if (status >= LF_LIMIT && program->failure.status == LF_OK)
        error_set(&program->failure, status, program->task.message);
    program->task.fault = FAULT_NONE;
}

void guard_leave(struct guard *guard)
{
    guard->program->task.escape = guard->outer;
    guard->program->task.limits = guard->limits;
}

void program_require(lf_program *program)
{
    if (program->failure.status != LF_OK)
        task_fail(&program->task,
                  program->failure.status == LF_LIMIT ? FAULT_LIMIT : FAULT_CANCELLED, "%s",
                  program->failure.message);
    task_check(&program->task);
}

static lf_measure *measure_named(lf_program *program, const char *name, bool is_seconds)
{
    for (uint32_t i = 0; i < program->measures.count; i++)
        if (program->measures.at[i].is_seconds == is_seconds &&
            !strcmp(program->measures.at[i].name, name))
            return &program->measures.at[i];
    const uint32_t index =
        PUSH(program->pool, program->measures, (lf_measure){name, 0, is_seconds});
    return &program->measures.at[index];
}

void program_time(lf_program *program, const char *phase, double *since)
{
    const double now = task_cpu_seconds();
    measure_named(program, phase, true)->value += now - *since;
    *since = now;
}

void program_count(lf_program *program, const char *name, double value)
{
    measure_named(program, name, false)->value = value;
}
