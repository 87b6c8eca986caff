/* Finds the static flags that are set only before the first thread starts, such as one that says
 * whether to lock. Two tests of such a flag agree, as two tests of a local do. */
#include "frontend/resolve/resolver.h"

enum { MOST_WRAPPER_BLOCKS = 16 };

/* Marks the blocks that may run once a thread has been created. */
static bool *find_late_blocks(const struct resolved *program, struct pool *pool)
{
    bool *creates = NEW(pool, bool, program->instances.count),
         *is_late = NEW(pool, bool, program->blocks.count);
    pairs edges = {0};
    for (block_id block = 0; block < program->blocks.count; block++)
        creates[program->blocks.at[block].instance] |=
            block_head(program, block)->action == DO_CREATE;
    spread_to_callers(program, pool, creates);
    for (block_id block = 0; block < program->blocks.count; block++) {
        const struct op *op = block_head(program, block);
        FOR_ROW (next, &program->successors, block) {
            PUSH(pool, edges, (struct pair){block, next});
            is_late[next] |=
                op->action == DO_CREATE || (op->action == DO_CALL && creates[op->target]);
        }
        if (op->action == DO_CALL)
            PUSH(pool, edges, (struct pair){block, program->instances.at[op->target].first_block});
    }
    for (thread_id thread = 1; thread < program->threads.count; thread++)
        is_late[program->instances.at[program->threads.at[thread].instance].first_block] = true;
    const struct rows graph = rows_from(pool, program->blocks.count, &edges, false);
    graph_spread(pool, &graph, is_late);
    return is_late;
}

static variable_id variable_of(const struct resolved *program, object_id object)
{
    const struct base *base = object_base(program, object);
    return base->kind == BASE_VARIABLE ? base->origin : NO_VARIABLE;
}

/* The variable, if a guard that leads straight to a lock operation tests a static one. */
static variable_id flag_before(const struct resolver *resolver, block_id block)
{
    const struct resolved *program = resolver->program;
    const struct flow *flow = resolver->flow;
    const struct op *guard = block_head(program, block);
    bool decides_lock = false;
    if (guard->action != DO_GUARD || flow_step(flow, guard->step)->kind != STEP_GUARD)
        return NO_VARIABLE;
    FOR_ROW (next, &program->successors, block) {
        const struct op *op = block_head(program, next);
        decides_lock |=
            op->action == DO_ACQUIRE || op->action == DO_RELEASE ||
            (op->action == DO_CALL && program->instances.at[op->target].is_synchronising &&
             program->instances.at[op->target].block_count <= MOST_WRAPPER_BLOCKS);
    }
    const struct expr *test =
        flow_expr(flow, flow_strip_casts(flow, flow_step(flow, guard->step)->value));
    const struct step *load = survey_definition(
        flow, test->kind == EXPR_BINARY ? test->left : flow_step(flow, guard->step)->value);
    if (!decides_lock || !load || load->kind != STEP_LOAD ||
        flow_expr(flow, load->address)->kind != EXPR_VARIABLE)
        return NO_VARIABLE;
    const variable_id id = flow_expr(flow, load->address)->variable;
    const struct variable *variable = &flow->variables.at[id];
    return variable->storage == STORAGE_STATIC && variable->is_defined &&
                   flow_type(flow, variable->type)->kind != TYPE_OPAQUE
               ? id
               : NO_VARIABLE;
}

const bool *find_flags(struct resolver *resolver, bool *is_flag)
{
    const struct resolved *program = resolver->program;
    set_id flags = EMPTY, objects = EMPTY;
    for (block_id block = 0; block < program->blocks.count; block++)
        if (program->instances.at[program->blocks.at[block].instance].is_synchronising &&
            flag_before(resolver, block) != NO_VARIABLE)
            flags = set_add(resolver->sets, flags, flag_before(resolver, block));
    if (!flags)
        return NULL;
    for (object_id object = 0; object < program->objects.count; object++)
        if (variable_of(program, object) != NO_VARIABLE &&
            set_has(resolver->sets, flags, variable_of(program, object)))
            objects = set_add(resolver->sets, objects, object);
    struct pool *scratch = pool_new(pool_task(resolver->pool));
    const bool *is_late = find_late_blocks(program, scratch);
    bool *sets_flags = NEW(resolver->pool, bool, program->instances.count);
    for (op_id id = 0; id < program->ops.count; id++) {
        const struct op *op = &program->ops.at[id];
        if (op->action != DO_WRITE || op->block == NO_BLOCK ||
            !set_meets(resolver->sets, op->objects, objects))
            continue;
        const struct step *step = flow_step(resolver->flow, op->step);
        sets_flags[op->instance] = true;
        if (is_late[op->block] || step->kind != STEP_STORE ||
            flow_expr(resolver->flow, step->address)->kind != EXPR_VARIABLE)
            objects = set_minus(resolver->sets, objects, op->objects);
    }
    FOR_SET (object, resolver->sets, objects)
        is_flag[variable_of(program, object)] = true;
    spread_to_callers(program, scratch, sets_flags);
    pool_free(scratch);
    return sets_flags;
}
