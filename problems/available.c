/* Available expressions: on every run the thread has computed one, and no operand has changed
 * since. */
#include <lockflow.h>

static void transfer(lf_program *program, const lf_step_info *step, lf_effect *effect,
                     void *context)
{
    (void)program, (void)context;
    if (step->action == LF_WRITE || step->action == LF_DECLARE)
        lf_kill_touched(effect);
    lf_gen_computed(effect);
}

const lf_problem lf_available = {
    .version = LF_PROBLEM_VERSION,
    .name = "available",
    .direction = LF_FORWARD,
    .merge = LF_MUST,
    .facts = LF_FACT_PER_EXPRESSION,
    .transfer = transfer,
};
