/* Live variables: a read needs its objects, and whatever surely replaces one ends the need. */
#include <lockflow.h>

static void transfer(lf_program *program, const lf_step_info *step, lf_effect *effect,
                     void *context)
{
    (void)program, (void)context;
    if (step->action == LF_READ)
        lf_gen_touched(effect);
    else
        lf_kill_replaced(effect);
}

const lf_problem lf_live = {
    .version = LF_PROBLEM_VERSION,
    .name = "live",
    .direction = LF_BACKWARD,
    .merge = LF_MAY,
    .facts = LF_FACT_PER_OBJECT,
    .transfer = transfer,
};
