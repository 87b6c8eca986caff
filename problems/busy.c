/* Very busy expressions: on every run the thread will compute one before any operand changes. */
#include <lockflow.h>

static void transfer(lf_program *program, const lf_step_info *step, lf_effect *effect,
                     void *context)
{
    (void)program, (void)context;
    if (step->action == LF_WRITE || step->action == LF_DECLARE)
        lf_kill_touched(effect);
    lf_gen_computed(effect);
}

const lf_problem lf_busy = {
    .version = LF_PROBLEM_VERSION,
    .name = "busy",
    .direction = LF_BACKWARD,
    .merge = LF_MUST,
    .facts = LF_FACT_PER_EXPRESSION,
    .transfer = transfer,
};
