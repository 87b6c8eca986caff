/* Builds a resolved program step by step, without C. */
#include "api/load.h"

#include <stdlib.h>
#include <string.h>

struct lf_builder {
    lf_program *program;
    lf_error failure; /* the first */
    ids operands;     /* by step */
};

/* Opens a building function, which does nothing once one has failed. */
#define BUILDING(builder, nothing)                                                                 \
    if ((builder)->failure.status != LF_OK)                                                        \
        return nothing;                                                                            \
    GUARD((builder)->program, &(builder)->failure, nothing)

static bool add_void_type(lf_program *program)
{
    GUARD(program, NULL, false);
    struct flow *flow = &program->flow;
    flow->void_type =
        PUSH(flow->pool, flow->types,
             (struct type){.kind = TYPE_VOID, .name = "void", .target = NO_TYPE, .file = NO_FILE});
    flow->initializer = NO_FUNCTION;
    return true;
}

lf_builder *lf_builder_new(void)
{
    lf_builder *builder = calloc(1, sizeof *builder);
    if (builder && (builder->program = program_new(NULL)) != NULL &&
        add_void_type(builder->program))
        return builder;
    lf_builder_free(builder);
    return NULL;
}

void lf_builder_free(lf_builder *builder)
{
    if (builder)
        lf_program_free(builder->program);
    free(builder);
}

static void require(lf_builder *builder, bool condition, const char *what, uint32_t index)
{
    if (!condition)
        task_fail(&builder->program->task, FAULT_USAGE, "building a program: %s (%u)", what, index);
}

lf_object lf_build_object(lf_builder *builder, const char *name)
{
    BUILDING(builder, LF_NONE);
    struct resolved *program = &builder->program->resolved;
    const struct base base = {.kind = BASE_STATE,
                              .name = pool_format(program->pool, "%s", name ? name : ""),
                              .is_shared = true};
    return PUSH(
        program->pool, program->objects,
        (struct object){.location = resolved_add_base(program, base, program->flow->void_type)});
}

lf_function lf_build_function(lf_builder *builder, const char *name)
{
    BUILDING(builder, LF_NONE);
    struct resolved *program = &builder->program->resolved;
    struct flow *flow = program->flow;
    const struct function function = {.name = pool_format(flow->pool, "%s", name ? name : ""),
                                      .declared_in = NO_FILE,
                                      .place.file = NO_FILE,
                                      .entry = NO_STEP,
                                      .exit = NO_STEP};
    PUSH(program->pool, program->instances,
         (struct instance){.function = flow->functions.count, .entry = NO_OP, .runner = NO_THREAD});
    return PUSH(flow->pool, flow->functions, function);
}

lf_step lf_build_step(lf_builder *builder, lf_function function, lf_action action, uint32_t operand)
{
    static const enum action ACTIONS[] = {DO_NOTHING, DO_POINT,   DO_DECLARE, DO_READ,
                                          DO_WRITE,   DO_GUARD,   DO_CALL,    DO_RETURN,
                                          DO_ACQUIRE, DO_RELEASE, DO_CREATE,  DO_JOIN};
    BUILDING(builder, LF_NONE);
    struct resolved *program = &builder->program->resolved;
    struct flow *flow = program->flow;
    require(builder, function < flow->functions.count, "no such function", function);
    require(builder, action < LENGTH(ACTIONS), "no such action", action);
    const struct step step = {.function = function,
                              .place.file = NO_FILE,
                              .result = NO_TEMP,
                              .address = NO_EXPR,
                              .value = NO_EXPR};
    const op_id op =
        resolved_add_op(program, function, PUSH(flow->pool, flow->steps, step), ACTIONS[action]);
    program->ops.at[op].site = program->site_count++;
    PUSH(program->pool, builder->operands, operand);
    return op;
}

void lf_build_place(lf_builder *builder, lf_step step, const char *file, uint32_t line,
                    uint32_t column)
{
    BUILDING(builder, (void)0);
    struct flow *flow = &builder->program->flow;
    file_id id = 0;
    require(builder, step < flow->steps.count && file, "no such step, or no file", step);
    while (id < flow->files.count && strcmp(flow->files.at[id].name, file) != 0)
        id++;
    if (id == flow->files.count) {
        const char *name = pool_format(flow->pool, "%s", file);
        PUSH(flow->pool, flow->files, (struct file){name, name, NULL, false});
    }
    flow->steps.at[step].place = (struct place){id, line, column};
}

void lf_build_edge(lf_builder *builder, lf_step from, lf_step to)
{
    BUILDING(builder, (void)0);
    struct resolved *program = &builder->program->resolved;
    require(builder, from < program->ops.count && to < program->ops.count, "no such step",
            MAX(from, to));
    require(builder, program->ops.at[from].instance == program->ops.at[to].instance,
            "an edge leaves its function", from);
    require(builder, program->ops.at[from].action != DO_RETURN, "an edge leaves a return", from);
    PUSH(program->pool, program->edges, (struct pair){from, to});
}

static void add_ends(struct resolved *program, instance_id instance)
{
    program->instances.at[instance].entry = resolved_add_op(program, instance, NO_STEP, DO_NOTHING);
    program->instances.at[instance].exit = resolved_add_op(program, instance, NO_STEP, DO_NOTHING);
}

static void connect(struct resolved *program, op_id from, op_id to)
{
    PUSH(program->pool, program->edges, (struct pair){from, to});
}

static thread_id add_thread(struct resolved *program, function_id routine, op_id create)
{
    const instance_id root = PUSH(program->pool, program->instances,
                                  (struct instance){.function = NO_FUNCTION, .runner = NO_THREAD});
    add_ends(program, root);
    const op_id call = resolved_add_op(program, root, NO_STEP, DO_CALL);
    program->ops.at[call].target = routine;
    program->ops.at[call].flags = IS_CALLBACK;
    connect(program, program->instances.at[root].entry, call);
    connect(program, call, program->instances.at[root].exit);
    return PUSH(program->pool, program->threads,
                (struct thread){.name = program->flow->functions.at[routine].name,
                                .instance = root,
                                .create = create,
                                .argument = NO_EXPR});
}

/* Each create has a slot of its own, so a join waits for the thread that it started last. */
static void resolve_operand(lf_builder *builder, op_id id)
{
    struct resolved *program = &builder->program->resolved;
    const uint32_t operand = builder->operands.at[id];
    const enum action action = program->ops.at[id].action;
    if (action == DO_CALL || action == DO_CREATE) {
        require(builder, operand < program->flow->functions.count,
                "a call or create names no function", id);
        const uint32_t target = action == DO_CALL ? operand : add_thread(program, operand, id);
        program->ops.at[id].target = target;
    }
    struct op *op = &program->ops.at[id];
    if (action == DO_CREATE) {
        op->slot = op->target;
        op->forgets = set_of(program->sets, op->slot);
    } else if (op_is_access(op) || action == DO_DECLARE || action == DO_ACQUIRE ||
               action == DO_RELEASE) {
        require(builder, operand < program->objects.count, "a step names no object", id);
        op->objects = set_of(program->sets, operand);
        op->flags = IS_SURE;
        program->objects.at[operand].is_lock |= action > DO_CALL;
    } else if (action == DO_RETURN) {
        connect(program, id, program->instances.at[op->instance].exit);
    }
}

static bool finish(lf_builder *builder, lf_function start)
{
    BUILDING(builder, false);
    struct resolved *program = &builder->program->resolved;
    const uint32_t functions = program->instances.count;
    bool *has_steps = NEW(program->pool, bool, functions);
    require(builder, start < functions, "no such function", start);
    for (instance_id id = 0; id < functions; id++)
        add_ends(program, id);
    add_thread(program, start, NO_OP);
    for (op_id id = 0; id < builder->operands.count; id++) {
        const instance_id instance = program->ops.at[id].instance;
        if (!has_steps[instance])
            connect(program, program->instances.at[instance].entry, id);
        has_steps[instance] = true;
        resolve_operand(builder, id);
    }
    for (op_id id = 0; id < builder->operands.count; id++) {
        struct op *op = &program->ops.at[id];
        const op_id create = builder->operands.at[id];
        if (op->action != DO_JOIN)
            continue;
        require(builder,
                create < builder->operands.count && program->ops.at[create].action == DO_CREATE,
                "a join names no create", id);
        op->slot = program->ops.at[create].slot;
        op->target = set_of(program->sets, program->ops.at[create].target);
    }
    for (instance_id id = 0; id < functions; id++)
        require(builder, has_steps[id], "a function has no steps", id);
    program->slot_count = program->threads.count;
    resolved_finish(program);
    program_unfold(builder->program);
    return true;
}

lf_program *lf_builder_finish(lf_builder *builder, lf_function start, lf_error *error)
{
    lf_program *program = finish(builder, start) ? builder->program : NULL;
    if (program)
        builder->program = NULL;
    else
        error_set(error, builder->failure.status, builder->failure.message);
    lf_builder_free(builder);
    return program;
}
