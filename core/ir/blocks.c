/* Groups the operations of each instance into basic blocks. */
#include "core/ir/resolved.h"

struct former {
    struct resolved *program;
    struct pool *scratch;
    struct rows next;
    uint8_t *arrivals; /* edges into each operation, counted up to 2 */
    bool *is_seen;
    pairs stack; /* a block's first operation, and how many of its successors are left */
    ids heads, tails;
};

static bool stands_alone(const struct op *op)
{
    return op->action == DO_CALL || op_synchronises(op);
}

/* The operation that continues the same block, or NO_OP. A function's entry stands alone, so that
 * paths can part before its first access. */
static op_id continuation(const struct former *former, op_id op)
{
    const struct op *ops = former->program->ops.at;
    if (row_size(&former->next, op) != 1 || stands_alone(&ops[op]) ||
        (op == former->program->instances.at[ops[op].instance].entry && ops[op].step != NO_STEP))
        return NO_OP;
    const op_id next = *row_at(&former->next, op);
    const bool begins = stands_alone(&ops[next]) || ops[next].action == DO_GUARD;
    return former->arrivals[next] == 1 && !begins ? next : NO_OP;
}

static void visit(struct former *former, op_id head)
{
    op_id tail = head;
    for (op_id next; (next = continuation(former, tail)) != NO_OP;)
        tail = next;
    former->is_seen[head] = true;
    PUSH(former->scratch, former->tails, tail);
    PUSH(former->scratch, former->stack, (struct pair){head, row_size(&former->next, tail)});
}

/* Lists block heads in postorder. The last successor is walked first, so that the reverse order has
 * a loop's body before what follows it. */
static void walk(struct former *former, op_id entry)
{
    visit(former, entry);
    while (former->stack.count > 0) {
        struct pair *top = &LAST(former->stack);
        if (top->to == 0) {
            PUSH(former->scratch, former->heads, POP(former->stack).from);
            former->tails.count--;
            continue;
        }
        const op_id next = row_at(&former->next, LAST(former->tails))[--top->to];
        if (!former->is_seen[next])
            visit(former, next);
    }
}

static void form_instance(struct former *former, instance_id id)
{
    struct resolved *program = former->program;
    struct instance *instance = &program->instances.at[id];
    former->arrivals[instance->entry] = former->arrivals[instance->exit] = 2;
    walk(former, instance->exit); /* first, so that it comes last */
    walk(former, instance->entry);
    instance->first_block = program->blocks.count;
    instance->block_count = former->heads.count;
    while (former->heads.count > 0) {
        struct block block = {id, program->order.count, 0};
        for (op_id op = POP(former->heads); op != NO_OP; op = continuation(former, op)) {
            program->ops.at[op].block = program->blocks.count;
            program->order.at[program->order.count++] = op;
            block.count++;
        }
        PUSH(program->pool, program->blocks, block);
    }
}

static void link_blocks(struct former *former)
{
    struct resolved *program = former->program;
    pairs edges = {0};
    for (block_id block = 0; block < program->blocks.count; block++) {
        const op_id tail = block_op(program, block, program->blocks.at[block].count - 1);
        FOR_ROW (next, &former->next, tail)
            PUSH(former->scratch, edges, (struct pair){block, program->ops.at[next].block});
    }
    program->successors = rows_from(program->pool, program->blocks.count, &edges, false);
}

void spread_to_callers(const struct resolved *program, struct pool *pool, bool *marks)
{
    pairs upward = {0};
    for (instance_id callee = 0; callee < program->instances.count; callee++)
        FOR_ROW (call, &program->callers, callee)
            PUSH(pool, upward, (struct pair){callee, program->ops.at[call].instance});
    const struct rows graph = rows_from(pool, program->instances.count, &upward, false);
    graph_spread(pool, &graph, marks);
}

static void link_instances(struct resolved *program, struct pool *scratch)
{
    const uint32_t count = program->instances.count;
    pairs calls = {0}, callers = {0};
    bool *synchronises = NEW(scratch, bool, count);
    for (block_id block = 0; block < program->blocks.count; block++) {
        const struct op *op = block_head(program, block);
        synchronises[op->instance] |= op_synchronises(op);
        if (op->action != DO_CALL)
            continue;
        PUSH(scratch, calls, (struct pair){op->instance, block_op(program, block, 0)});
        PUSH(scratch, callers, (struct pair){op->target, block_op(program, block, 0)});
    }
    program->calls = rows_from(program->pool, count, &calls, false);
    program->callers = rows_from(program->pool, count, &callers, false);
    spread_to_callers(program, scratch, synchronises);
    for (instance_id instance = 0; instance < count; instance++)
        program->instances.at[instance].is_synchronising = synchronises[instance];
}

void resolved_finish(struct resolved *program)
{
    struct pool *scratch = pool_new(pool_task(program->pool));
    const uint32_t count = program->ops.count;
    struct former former = {.program = program,
                            .scratch = scratch,
                            .next = rows_from(scratch, count, &program->edges, false),
                            .arrivals = NEW(scratch, uint8_t, count),
                            .is_seen = NEW(scratch, bool, count)};
    for (uint32_t i = 0; i < program->edges.count; i++) {
        uint8_t *arrivals = &former.arrivals[program->edges.at[i].to];
        *arrivals = *arrivals ? 2 : 1;
    }
    DROP(program->pool, program->edges);
    RESERVE(program->pool, program->order, count);
    for (instance_id instance = 0; instance < program->instances.count; instance++)
        form_instance(&former, instance);
    link_blocks(&former);
    link_instances(program, scratch);
    pool_free(scratch);
}
