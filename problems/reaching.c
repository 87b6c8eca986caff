/* Reaching definitions: a write or a declaration defines its objects, and ends the earlier
 * definitions of those that it surely replaces. */
#include <lockflow.h>

static void transfer(lf_program *program, const lf_step_info *step, lf_effect *effect,
                     void *context)
{
    (void)program, (void)context;
    if (step->action == LF_WRITE || step->action == LF_DECLARE) {
        lf_kill_replaced(effect);
        lf_gen_touched(effect);
    }
}

const lf_problem lf_reaching = {
    .version = LF_PROBLEM_VERSION,
    .name = "reaching",
    .direction = LF_FORWARD,
    .merge = LF_MAY,
    .facts = LF_FACT_PER_DEFINITION,
    .transfer = transfer,
};
