/* Executes flow graphs in the host's memory, to compare the lowering with a compiler. */
#include "tests/flow_support.h"

#include <inttypes.h>
#include <string.h>

enum { RUBBISH = 0xa5, MOST_ARGUMENTS = 16 };

/* A scalar, or for a record or array the address of a copy, which is 0 for all zeros. */
typedef uint64_t word;

struct machine {
    const struct flow *flow;
    struct pool *pool;
    char **statics;
    VEC(char) trace;
    uint32_t forks; /* passed so far that have no condition; each takes another way */
};

struct frame {
    struct machine *machine;
    struct pool *pool;
    const struct function *function;
    word *temps;
    struct map slots; /* from a variable to its place in `locals` */
    VEC(char *) locals;
};

static _Noreturn void stuck(const struct machine *machine, const char *cause)
{
    task_fail(pool_task(machine->pool), FAULT_INPUT, "cannot run: %s", cause);
}

static word narrowed(word value, uint64_t bits, bool is_signed)
{
    if (bits >= 64)
        return value;
    const word mask = (UINT64_C(1) << bits) - 1;
    return is_signed && value & ((mask >> 1) + 1) ? value | ~mask : value & mask;
}

static word converted(const struct type *type, word value)
{
    if (type->kind != TYPE_INTEGER)
        return value;
    return type->bits == 1 ? value != 0 : narrowed(value, type->bits, type->is_signed);
}

static char *storage(struct frame *frame, variable_id id)
{
    struct machine *machine = frame->machine;
    const struct variable *variable = &machine->flow->variables.at[id];
    const uint64_t size = flow_type(machine->flow, variable->type)->size;
    if (variable->storage == STORAGE_AUTOMATIC) {
        uint32_t *slot = map_at(frame->pool, &frame->slots, id);
        if (*slot >= frame->locals.count)
            *slot = PUSH(frame->pool, frame->locals, NEW(frame->pool, char, size));
        return frame->locals.at[*slot];
    }
    if (!machine->statics[id]) {
        machine->statics[id] = NEW(machine->pool, char, size);
        if (variable->storage == STORAGE_STRING)
            memcpy(machine->statics[id], variable->name, strlen(variable->name));
    }
    return machine->statics[id];
}

static word computed(enum operator_kind op, bool is_signed, word a, word b)
{
    const int order =
        is_signed ? ((int64_t)a > (int64_t)b) - ((int64_t)a < (int64_t)b) : (a > b) - (a < b);
    if (op == OP_DIVIDE || op == OP_REMAINDER) {
        const word quotient = !b ? 0 : is_signed ? (word)((int64_t)a / (int64_t)b) : a / b;
        return op == OP_DIVIDE ? quotient : a - quotient * b;
    }
    const word shifted = is_signed ? (word)((int64_t)a >> (b & 63)) : a >> (b & 63);
    const word results[] = {-a,        ~a,         !a,        a + b,         a - b,
                            a * b,     0,          0,         a << (b & 63), shifted,
                            a & b,     a | b,      a ^ b,     order == 0,    order != 0,
                            order < 0, order <= 0, order > 0, order >= 0};
    return results[op];
}

static word value_of(struct frame *frame, expr_id id)
{
    const struct flow *flow = frame->machine->flow;
    if (id == NO_EXPR)
        return 0;
    const struct expr *expr = flow_expr(flow, id);
    const word left = value_of(frame, expr->left), right = value_of(frame, expr->right);
    switch (expr->kind) {
    case EXPR_CONSTANT:
        return (word)expr->value;
    case EXPR_UNKNOWN:
        stuck(frame->machine, "an unknown value");
    case EXPR_TEMP:
        return frame->temps[expr->temp - frame->function->first_temp];
    case EXPR_VARIABLE:
        return (uintptr_t)storage(frame, expr->variable);
    case EXPR_FUNCTION:
        return (uintptr_t)&flow->functions.at[expr->function];
    case EXPR_FIELD:
        return left + flow->fields.at[expr->field].bit_offset / 8;
    case EXPR_DECAY:
    case EXPR_CAST:
        return converted(flow_type(flow, expr->type), left);
    case EXPR_INDEX:
    case EXPR_OFFSET:
        return left + right * flow_type(flow, flow_pointee(flow, id))->size;
    default:
        break;
    }
    const struct type *operand = flow_type(flow, flow_expr(flow, expr->left)->type);
    if (expr->op == OP_SUBTRACT && operand->kind == TYPE_POINTER)
        return computed(OP_DIVIDE, true, left - right, flow_type(flow, operand->target)->size);
    return converted(flow_type(flow, expr->type),
                     computed(expr->op, operand->is_signed, left, right));
}

/* Loads, or stores if there is a value. Scalars go bit by bit, for the sake of bit-fields. */
static word access_memory(struct frame *frame, expr_id address, const word *value)
{
    const struct flow *flow = frame->machine->flow;
    const struct expr *expr = flow_expr(flow, address);
    const struct type *type = flow_type(flow, flow_pointee(flow, address));
    unsigned char *bytes = (unsigned char *)(uintptr_t)value_of(frame, address);
    if (!bytes)
        stuck(frame->machine, "a null pointer");
    if (type->kind != TYPE_INTEGER && type->kind != TYPE_POINTER) {
        if (!value)
            return (uintptr_t)pool_copy(frame->pool, bytes, type->size, 1);
        return (uintptr_t)(*value ? memcpy(bytes, (void *)(uintptr_t)*value, type->size)
                                  : memset(bytes, 0, type->size));
    }
    const struct field *field = expr->kind == EXPR_FIELD ? &flow->fields.at[expr->field] : NULL;
    const uint64_t width = field && field->bit_width ? field->bit_width : type->size * 8;
    word loaded = 0;
    for (uint64_t i = 0, at = field ? field->bit_offset % 8 : 0; i < MIN(width, 64); i++, at++) {
        if (value)
            bytes[at / 8] =
                (unsigned char)((bytes[at / 8] & ~(1U << at % 8)) | (*value >> i & 1) << at % 8);
        loaded |= (word)(bytes[at / 8] >> at % 8 & 1) << i;
    }
    return narrowed(loaded, width, type->is_signed);
}

static bool passes(struct frame *frame, const struct step *step)
{
    return step->kind != STEP_GUARD ||
           (value_of(frame, step->value) != 0) != ((step->flags & STEP_NEGATED) != 0);
}

/* The guard towards a default is only the first of a chain, so a case that passes comes first. */
static const struct step *successor(struct frame *frame, const struct step *step)
{
    const struct flow *flow = frame->machine->flow;
    const struct step *chosen = NULL;
    if (step->successor_count > 1 &&
        flow_step(flow, flow_successor(flow, step, 0))->kind != STEP_GUARD)
        return flow_step(flow, flow_successor(flow, step,
                                              (uint32_t)(hash_mix(++frame->machine->forks) %
                                                         step->successor_count)));
    for (uint32_t i = 0; i < step->successor_count; i++) {
        const struct step *next = flow_step(flow, flow_successor(flow, step, i));
        if (passes(frame, next) && (!chosen || chosen->flags & STEP_NEGATED))
            chosen = next;
    }
    if (!chosen)
        stuck(frame->machine, "no successor");
    return chosen;
}

static word run(struct machine *machine, struct pool *outer, const struct function *function,
                const word *arguments);

static word call(struct frame *frame, const struct step *step)
{
    struct machine *machine = frame->machine;
    const struct function *callee = (void *)(uintptr_t)value_of(frame, step->value);
    word arguments[MOST_ARGUMENTS] = {0};
    for (uint32_t i = 0; i < MIN(step->argument_count, MOST_ARGUMENTS); i++)
        arguments[i] = value_of(frame, flow_argument(machine->flow, step, i));
    if (callee && callee->entry != NO_STEP)
        return run(machine, frame->pool, callee, arguments);
    if (!callee || strcmp(callee->name, "see") != 0)
        stuck(machine, "a function without a body");
    for (const char *at = pool_format(frame->pool, "%" PRId64 "\n", (int64_t)arguments[0]); *at;
         at++)
        PUSH(machine->pool, machine->trace, *at);
    return 0;
}

static word perform(struct frame *frame, const struct step *step)
{
    const struct flow *flow = frame->machine->flow;
    if (step->kind == STEP_CALL)
        return call(frame, step);
    if (step->kind == STEP_DECLARE)
        memset(storage(frame, flow_expr(flow, step->address)->variable), RUBBISH,
               flow_type(flow, flow_pointee(flow, step->address))->size);
    const word value = value_of(frame, step->value);
    if (step->kind == STEP_LOAD || step->kind == STEP_STORE)
        return access_memory(frame, step->address, step->kind == STEP_STORE ? &value : NULL);
    return value;
}

static word run(struct machine *machine, struct pool *outer, const struct function *function,
                const word *arguments)
{
    const struct flow *flow = machine->flow;
    struct pool *pool = pool_new(pool_task(outer));
    struct frame frame = {machine, pool, function, .temps = NEW(pool, word, function->temp_count)};
    memcpy(frame.temps, arguments, MIN(function->parameter_count, MOST_ARGUMENTS) * sizeof(word));
    word result = 0;
    for (const struct step *step = flow_step(flow, function->entry);
         step != flow_step(flow, function->exit); step = successor(&frame, step)) {
        result = perform(&frame, step);
        if (step->result != NO_TEMP)
            frame.temps[step->result - function->first_temp] = result;
    }
    const struct type *type = flow_type(flow, flow_type(flow, function->type)->target);
    if (result && (type->kind == TYPE_STRUCT || type->kind == TYPE_UNION))
        result = (uintptr_t)pool_copy(outer, (void *)(uintptr_t)result, type->size, 1);
    pool_free(pool);
    return result;
}

const char *flow_run(const struct flow *flow)
{
    static const word none[MOST_ARGUMENTS];
    struct machine machine = {.flow = flow,
                              .pool = flow->pool,
                              .statics = NEW(flow->pool, char *, flow->variables.count)};
    run(&machine, flow->pool, &flow->functions.at[flow->initializer], none);
    for (function_id id = 0; id < flow->functions.count; id++)
        if (!strcmp(flow->functions.at[id].name, "main"))
            run(&machine, flow->pool, &flow->functions.at[id], none);
    PUSH(flow->pool, machine.trace, 0);
    return machine.trace.at;
}
