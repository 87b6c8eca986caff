/* The stages of resolution, in order. */
#include "frontend/resolve/resolver.h"

struct resolver *resolve_program(struct resolved *program, const struct resolve_request *request)
{
    struct task *task = pool_task(program->pool);
    struct pool *pool = pool_new(task);
    struct resolver *resolver = NEW(pool, struct resolver, 1);
    *resolver = (struct resolver){.program = program,
                                  .flow = program->flow,
                                  .pool = pool,
                                  .sets = program->sets,
                                  .request = request};
    task_progress(task, "pointers", 0, 0);
    resolver->survey = survey_flow(pool, program->flow, request->library);
    pointers_init(&resolver->pointers, program, &resolver->survey, pool);
    constrain_start(resolver);
    pointers_solve(&resolver->pointers);
    resolver->survey.trusts_externals =
        !request->is_library && !resolver->pointers.has_outside_results;

    task_progress(task, "instances", 0, 0);
    instances_init(resolver);
    find_interrupts(resolver);
    survey_calls(resolver);
    lower_program(resolver);
    list_registrations(resolver);
    share_with_handlers(resolver);
    find_shared(&resolver->pointers);
    count_runs(resolver);
    find_handlers(resolver);

    task_progress(task, "objects", 0, 0);
    find_objects(resolver);
    find_initial_values(resolver);
    identify_locks(resolver);
    identify_threads(resolver);
    resolved_finish(program);
    mark_handler_instances(resolver);
    resolver->request = NULL;
    return resolver;
}
