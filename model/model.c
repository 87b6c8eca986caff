/* The stages of the model, in order. */
#include "model/resolver.h"

struct model *model_resolve(struct resolved *program, const struct model_request *request)
{
    struct task *task = pool_task(program->pool);
    struct pool *pool = pool_new(task);
    struct model *model = NEW(pool, struct model, 1);
    *model = (struct model){.program = program,
                            .flow = program->flow,
                            .pool = pool,
                            .sets = program->sets,
                            .request = request};
    task_progress(task, "pointers", 0, 0);
    model->survey = survey_flow(pool, program->flow, request->library);
    pointers_init(&model->pointers, program, &model->survey, pool);
    constrain_start(model);
    pointers_solve(&model->pointers);
    model->survey.trusts_externals = !request->is_library && !model->pointers.has_outside_results;

    task_progress(task, "instances", 0, 0);
    instances_init(model);
    find_interrupts(model);
    lower_program(model);
    share_with_handlers(model);
    find_shared(&model->pointers);
    count_runs(model);

    task_progress(task, "objects", 0, 0);
    find_objects(model);
    find_initial_values(model);
    identify_locks(model);
    identify_threads(model);
    resolved_finish(program);
    model->request = NULL;
    return model;
}
