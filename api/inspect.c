/* Lists a program's functions, objects, steps, threads and locks. */
#include "analyses/program/inspection.h"
#include "api/load.h"

#include <string.h>

const char *lf_action_name(lf_action action)
{
    static const char *const NAMES[] = {"other", "statement", "declare", "read",
                                        "write", "branch",    "call",    "return",
                                        "lock",  "unlock",    "create",  "join"};
    return NAMES[action < LENGTH(NAMES) ? action : LF_OTHER];
}

uint32_t lf_step_count(const lf_program *program)
{
    return program->resolved.ops.count;
}

const lf_step_info *lf_step_at(lf_program *program, lf_step step)
{
    GUARD_QUERY(program, NULL);
    if (step >= program->resolved.ops.count)
        return NULL;
    step_describe(program, step, &program->inspection->step);
    return &program->inspection->step;
}

uint32_t lf_object_count(const lf_program *program)
{
    return program->resolved.objects.count;
}

const lf_object_info *lf_object_at(lf_program *program, lf_object object)
{
    if (object >= program->resolved.objects.count)
        return NULL;
    if (program->inspection->objects[object].name)
        return &program->inspection->objects[object];
    GUARD_QUERY(program, NULL);
    object_name(program, object);
    return &program->inspection->objects[object];
}

static bool is_part_of(const char *part, const char *whole)
{
    const size_t length = strlen(whole);
    return !strncmp(part, whole, length) && (!part[length] || strchr(".[@:", part[length])) &&
           strncmp(part + length, "::", 2) != 0;
}

bool lf_object_matches(lf_program *program, lf_object object, const char *name)
{
    const lf_object_info *info = lf_object_at(program, object);
    const char *local = info && info->storage != LF_HEAP ? strstr(info->name, "::") : NULL;
    return info && (is_part_of(info->name, name) || (local && is_part_of(local + 2, name)));
}

uint32_t lf_function_count(const lf_program *program)
{
    return program->flow.functions.count;
}

const lf_function_info *lf_function_at(const lf_program *program, lf_function function)
{
    return function < program->flow.functions.count ? &program->inspection->functions[function]
                                                    : NULL;
}

uint32_t lf_thread_count(const lf_program *program)
{
    return program->resolved.threads.count;
}

const lf_thread_info *lf_thread_at(const lf_program *program, lf_thread thread)
{
    return thread < program->resolved.threads.count ? &program->inspection->threads[thread] : NULL;
}

lf_list lf_locks(const lf_program *program)
{
    return program->inspection->locks;
}

static uint32_t describe_functions(lf_program *program)
{
    const struct flow *flow = &program->flow;
    lf_function_info *infos = program->inspection->functions =
        NEW(program->pool, lf_function_info, flow->functions.count);
    uint32_t reached = 0;
    for (function_id id = 0; id < flow->functions.count; id++)
        infos[id] =
            (lf_function_info){flow->functions.at[id].name,
                               program_place(program, flow->functions.at[id].place, id), false};
    for (context_id id = 0; id < program->paths->contexts.count; id++) {
        const function_id function =
            program->resolved.instances.at[program->paths->contexts.at[id].instance].function;
        if (function != NO_FUNCTION && !infos[function].is_reached) {
            infos[function].is_reached = true;
            reached++;
        }
    }
    return reached;
}

static uint32_t describe_threads(lf_program *program)
{
    const struct resolved *resolved = &program->resolved;
    const struct paths *paths = program->paths;
    const struct order *order = program->order;
    lf_thread_info *infos = program->inspection->threads =
        NEW(program->pool, lf_thread_info, resolved->threads.count);
    uint32_t started = 0;
    for (thread_id id = 0; id < resolved->threads.count; id++) {
        const struct thread *thread = &resolved->threads.at[id];
        set_id creators = EMPTY;
        FOR_ROW (node, &paths->creates, id)
            creators = set_add(resolved->sets, creators, node_thread(paths, node));
        infos[id] = (lf_thread_info){
            thread->name,
            thread->create == NO_OP ? (lf_place){"", "", 0, 0} : op_place(program, thread->create),
            list_of(program, creators), false, set_has(resolved->sets, order->joined, id)};
        started += paths->roots[id] != NO_CONTEXT;
    }
    for (phase_id phase = 0; phase < order->phases.count; phase++)
        infos[order->phases.at[phase].thread].is_many |= phases_parallel(order, phase, phase);
    return started;
}

/* The locks that exclude: objects, fixed ones, and those that are held at an access to the focus.
 */
static set_id excluding_locks(const lf_program *program)
{
    const struct paths *paths = program->paths;
    struct sets *sets = program->resolved.sets;
    set_id locks = set_range(sets, 0, program->resolved.objects.count), situations = EMPTY;
    for (uint32_t i = 0; paths->focus && i < paths->focus->locks.count; i++)
        if (paths->focus->locks.at[i].side == FIXED)
            locks = set_add(sets, locks, program->resolved.objects.count + i);
    for (node_id node = 0; paths->focus && node < paths->nodes.count; node++) {
        const struct variant *variant = node_variant(paths, node);
        for (uint32_t i = 0; variant && i < variant->count; i++)
            if (variant->accesses[i].side == ON_FOCUS &&
                op_is_access(&program->resolved.ops.at[variant->accesses[i].op]) &&
                !(program->resolved.ops.at[variant->accesses[i].op].flags & IS_ATOMIC))
                situations = set_union(sets, situations, node_situations(program->order, node));
    }
    FOR_SET (situation, sets, situations)
        locks = set_union(
            sets, locks,
            lock_state(&paths->histories, program->order->situations.at[situation].state)->held);
    return locks;
}

static bool takes_one_of(const struct paths *paths, const struct op *acquire, set_id locks)
{
    FOR_ROW (node, &paths->of_block, acquire->block)
        if (node_lock(paths, node) != NO_LOCK &&
            set_has(paths->program->sets, locks, node_lock(paths, node)))
            return true;
    return false;
}

/* How precisely locks and pointers were resolved. */
static void count_precision(lf_program *program)
{
    const struct resolved *resolved = &program->resolved;
    const set_id excluding = excluding_locks(program);
    set_id aimed = EMPTY; /* lock calls that have a target, so that one with none is never made */
    for (op_id id = 0; id < resolved->ops.count; id++)
        if (resolved->ops.at[id].action == DO_ACQUIRE && resolved->ops.at[id].objects &&
            resolved->ops.at[id].step != NO_STEP)
            aimed = set_add(resolved->sets, aimed, resolved->ops.at[id].step);
    double locks = 0, sure_locks = 0, indirect = 0, targets = 0;
    for (op_id id = 0; id < resolved->ops.count; id++) {
        const struct op *op = &resolved->ops.at[id];
        if (op->action == DO_ACQUIRE && !(op->flags & (IS_HIDDEN | IS_SEMAPHORE)) &&
            (op->objects || !set_has(resolved->sets, aimed, op->step)) &&
            op_is_reached(program->paths, id)) {
            locks++;
            sure_locks += takes_one_of(program->paths, op, excluding);
        } else if (op->flags & IS_INDIRECT && op->objects && op_is_reached(program->paths, id)) {
            indirect++;
            targets += set_count(resolved->sets, op->objects);
        }
    }
    program_count(program, "lock_calls", locks);
    program_count(program, "lock_calls_resolved", sure_locks);
    program_count(program, "pointer_accesses", indirect);
    program_count(program, "pointer_targets", targets);
}

void inspection_init(lf_program *program)
{
    const struct resolved *resolved = &program->resolved;
    const struct flow *flow = &program->flow;
    struct inspection *inspection = program->inspection = NEW(program->pool, struct inspection, 1);
    ids locks = {0};
    inspection->objects = NEW(program->pool, lf_object_info, resolved->objects.count);
    inspection->identity = NEW(program->pool, uint32_t, resolved->objects.count);
    inspection->files = NEW(program->pool, lf_file_info, flow->files.count);
    inspection->sources = NEW(program->pool, struct source_file, flow->files.count);
    for (file_id id = 0; id < flow->files.count; id++)
        inspection->files[id] = (lf_file_info){flow->files.at[id].name, flow->files.at[id].path,
                                               flow->files.at[id].is_system};
    for (object_id id = 0; id < resolved->objects.count; id++) {
        inspection->identity[id] = id;
        if (resolved->objects.at[id].is_lock)
            PUSH(program->pool, locks, id);
    }
    inspection->locks = list_from(&locks);
    program_count(program, "functions", describe_functions(program));
    program_count(program, "nodes", program->paths->nodes.count);
    program_count(program, "edges", program->paths->links.count);
    program_count(program, "facts", 0);
    program_count(program, "threads", describe_threads(program));
    program_count(program, "locks", locks.count);
    program_count(program, "instances", resolved->instances.count);
    program_count(program, "steps", resolved->ops.count);
    program_count(program, "objects", resolved->objects.count);
    count_precision(program);
}
