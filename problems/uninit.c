/* Objects that may have no value: automatic and heap storage, from its declaration or allocation
 * until a write surely replaces it. */
#include <lockflow.h>

static void transfer(lf_program *program, const lf_step_info *step, lf_effect *effect,
                     void *context)
{
    (void)context;
    if (step->action == LF_WRITE)
        lf_kill_replaced(effect);
    if (step->action != LF_DECLARE || step->objects.count == 0)
        return;
    const lf_object_info *object = lf_object_at(program, step->objects.at[0]);
    if (object && (object->storage == LF_AUTOMATIC || object->storage == LF_HEAP))
        lf_gen_touched(effect);
}

const lf_problem lf_uninit = {
    .version = LF_PROBLEM_VERSION,
    .name = "uninit",
    .direction = LF_FORWARD,
    .merge = LF_MAY,
    .facts = LF_FACT_PER_OBJECT,
    .transfer = transfer,
};
