/* A problem module: the shared objects that may have been written since anyone last read them.
 *
 *     cc -shared -fPIC $(pkg-config --cflags lockflow) changed.c -o changed.so
 *     lockflow run --problem changed.so main.c queue.c
 *
 * It says what one step does. Calls, threads and locks are the solver's business. */
#include <lockflow.h>

static void transfer(lf_program *program, const lf_step_info *step, lf_effect *effect,
                     void *context)
{
    (void)context;
    for (uint32_t i = 0; i < step->objects.count; i++) {
        const lf_object object = step->objects.at[i];
        const lf_object_info *info = lf_object_at(program, object);
        if (step->action == LF_WRITE && info->is_shared && !info->is_lock)
            lf_gen(effect, object);
        /* A may problem kills only when it is sure: the read has one target, which is one thing. */
        if (step->action == LF_READ && step->objects.count == 1 && !info->is_many)
            lf_kill(effect, object);
    }
}

const lf_problem lf_module = {
    .version = LF_PROBLEM_VERSION,
    .name = "changed",
    .direction = LF_FORWARD,
    .merge = LF_MAY,
    .facts = LF_FACT_PER_OBJECT,
    .transfer = transfer,
};
