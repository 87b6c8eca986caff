/* Evaluates expressions to sets of locations. */
#include "frontend/pointers/pointers.h"

#include <string.h>

enum { OFFSET_DEPTH = 4, LEAST_PAGE = 256 };
enum { LOWEST_ADDRESS = 4096 }; /* integers nearer zero than this are sentinels, not addresses */

/* Variables of libraries that the models know as state of the same name. */
static const struct library_variable {
    const char *name;
    const char *target; /* the state that it points to, besides what is stored in it; or NULL */
    bool is_outside;    /* it starts as any other variable of a library does */
} LIBRARY_VARIABLES[] = {
    {"optarg", NULL, false},
    {"optind", NULL, false},
    {"opterr", NULL, false},
    {"optopt", NULL, false},
    {"environ", "environment", false},
    {"signgam", NULL, false},
    {"stdin", "standard_input", false},
    {"stdout", "standard_output", false},
    {"stderr", "standard_error", false},
    {"pcre_callout", NULL, false},
    {"pcre_stack_guard", NULL, false},
    {"pcre_malloc", NULL, true},
    {"pcre_free", NULL, true},
    {"pcre_stack_malloc", NULL, true},
    {"pcre_stack_free", NULL, true},
    {"timezone", NULL, true},
    {"daylight", NULL, true},
    {"tzname", NULL, true},
    {"getdate_err", NULL, true},
    {"error_message_count", NULL, true},
    {"error_print_progname", NULL, false},
};

bool carries_pointers(const struct pointers *pointers, type_id id)
{
    const struct type *type = flow_type(pointers->flow, id);
    return type->kind >= TYPE_POINTER ||
           (type->kind == TYPE_INTEGER && type->size >= pointers->least_carrier);
}

static const struct library_variable *library_variable(const char *name)
{
    for (uint32_t i = 0; i < LENGTH(LIBRARY_VARIABLES); i++)
        if (!strcmp(name, LIBRARY_VARIABLES[i].name))
            return &LIBRARY_VARIABLES[i];
    return NULL;
}

static void start_known(struct pointers *pointers, const struct library_variable *known,
                        location_id root)
{
    if (!known || !known->target)
        return;
    const struct value target =
        value_at(pointers, state_root(pointers, known->target, STORAGE_STATIC));
    value_store(pointers, target, pointers->flow->void_type, target);
    value_store(pointers, value_at(pointers, root), location_at(&pointers->memory, root)->type,
                target);
}

static void start_external(struct pointers *pointers, variable_id id, location_id root)
{
    const struct variable *variable = &pointers->flow->variables.at[id];
    const struct library_variable *known =
        variable->is_defined ? NULL : library_variable(variable->name);
    if (!known || known->is_outside)
        outside_variable(pointers, id, root);
    start_known(pointers, known, root);
}

location_id variable_root(struct pointers *pointers, variable_id id)
{
    const struct variable *variable = &pointers->flow->variables.at[id];
    if (variable->storage == STORAGE_STRING)
        return pointers->strings;
    if (pointers->variable_roots[id] != NO_LOCATION)
        return pointers->variable_roots[id];
    const struct base base = {.kind = BASE_VARIABLE,
                              .origin = id,
                              .storage = variable->storage,
                              .is_private = variable->storage == STORAGE_AUTOMATIC &&
                                            !pointers->survey->variables[id].is_addressed};
    const location_id root = memory_add_base(&pointers->memory, base, variable->type);
    pointers->variable_roots[id] = root;
    if (variable->is_external)
        start_external(pointers, id, root);
    return root;
}

location_id variable_root_in(struct pointers *pointers, copy_id copy, variable_id id)
{
    const struct variable *variable = &pointers->flow->variables.at[id];
    const location_id shared = variable_root(pointers, id);
    if (copy == NO_COPY || pointers->copies.at[copy].call == NO_STEP ||
        variable->storage != STORAGE_AUTOMATIC || !holds_callers_pointers(pointers, id))
        return shared;
    location_id root = map_get(&pointers->local_roots, pair_key(copy, id));
    if (root == NO_LOCATION) {
        const struct base base = {.kind = BASE_VARIABLE,
                                  .origin = id,
                                  .storage = STORAGE_AUTOMATIC,
                                  .is_private =
                                      location_base(pointers->program, shared)->is_private};
        map_put(pointers->pool, &pointers->local_roots, pair_key(copy, id),
                root = memory_add_base(&pointers->memory, base, variable->type));
    }
    return root;
}

location_id state_root(struct pointers *pointers, const char *name, enum storage storage)
{
    const struct flow *flow = pointers->flow;
    const uint64_t key =
        pair_key(intern(pointers->pool, &pointers->keys, name, strlen(name)), storage);
    location_id root = map_get(&pointers->states, key);
    if (root != NO_LOCATION)
        return root;
    for (variable_id id = library_variable(name) ? 0 : NO_VARIABLE; id < flow->variables.count;
         id++)
        if (flow->variables.at[id].is_external && !strcmp(flow->variables.at[id].name, name))
            root = variable_root(pointers, id);
    if (root == NO_LOCATION) {
        root =
            memory_add_base(&pointers->memory,
                            (struct base){.kind = BASE_STATE,
                                          .name = pool_format(pointers->program->pool, "@%s", name),
                                          .storage = storage},
                            flow->void_type);
        start_known(pointers, library_variable(name), root);
    }
    map_put(pointers->pool, &pointers->states, key, root);
    return root;
}

location_id handle_root(struct pointers *pointers, step_id create)
{
    location_id root = map_get(&pointers->handles, create);
    if (root != NO_LOCATION)
        return root;
    root = memory_add_base(&pointers->memory,
                           (struct base){.kind = BASE_HANDLE, .origin = create, .name = "a thread"},
                           pointers->flow->void_type);
    map_put(pointers->pool, &pointers->handles, create, root);
    value_flow(pointers, value_at(pointers, root), pointers->numbered);
    return root;
}

location_id function_root(struct pointers *pointers, function_id function)
{
    if (pointers->function_roots[function] == NO_LOCATION)
        pointers->function_roots[function] = memory_add_base(
            &pointers->memory, (struct base){.kind = BASE_FUNCTION, .origin = function},
            pointers->flow->void_type);
    return pointers->function_roots[function];
}

static int64_t amount_of(struct pointers *pointers, const struct frame *frame, expr_id id)
{
    int64_t amount;
    const struct known_parameters *parameters = frame->parameters.get ? &frame->parameters : NULL;
    const struct expr *expr = flow_expr(pointers->flow, flow_strip_casts(pointers->flow, id));
    if (survey_constant(pointers->survey, parameters, id, &amount))
        return amount > ANY_DECREMENT ? amount : ANY_AMOUNT;
    return expr->kind == EXPR_UNARY && expr->op == OP_NEGATE ? ANY_DECREMENT : ANY_AMOUNT;
}

static bool is_pointer(const struct flow *flow, expr_id expr)
{
    return flow_type(flow, flow_expr(flow, expr)->type)->kind == TYPE_POINTER;
}

static bool is_converted_pointer(const struct pointers *pointers, expr_id expr)
{
    return is_pointer(pointers->flow, survey_origin(pointers->survey, expr));
}

static struct value as_number(struct pointers *pointers, struct value value)
{
    if (!pointers->is_settled)
        value_flow(pointers, value, pointers->numbered);
    return value;
}

static struct value evaluate(struct pointers *pointers, const struct frame *frame, expr_id id);

/* Arithmetic on an address that is held in an integer. What a small mask leaves is no address. */
static struct value value_of_arithmetic(struct pointers *pointers, const struct frame *frame,
                                        const struct expr *expr)
{
    int64_t amount = amount_of(pointers, frame, expr->right);
    if (expr->op >= OP_EQUAL || expr->op == OP_REMAINDER ||
        (expr->op == OP_SUBTRACT && is_converted_pointer(pointers, expr->right)) ||
        (expr->op == OP_AND && amount >= 0 && amount < MOST_BYTES))
        return NO_VALUE;
    const bool has_right =
        expr->op == OP_XOR || ((expr->op == OP_ADD || expr->op == OP_OR || expr->op == OP_AND) &&
                               !is_converted_pointer(pointers, expr->left));
    struct value value = evaluate(pointers, frame, expr->left);
    if (amount <= ANY_DECREMENT && has_right)
        value = value_union(pointers, value, evaluate(pointers, frame, expr->right));
    if (expr->op == OP_AND && amount <= -LEAST_PAGE && is_converted_pointer(pointers, expr->left))
        return as_number(pointers, value_move(pointers, value, (struct move){MOVE_TO_PAGE, 0, 0}));
    if (expr->op == OP_SUBTRACT)
        amount = amount <= ANY_DECREMENT ? ANY_DECREMENT : -amount;
    else if (expr->op != OP_ADD)
        amount = ANY_AMOUNT;
    return as_number(
        pointers,
        value_move(pointers, value, (struct move){MOVE_OFFSET, pointers->flow->char_type, amount}));
}

/* The sizes of records in a sum, which the rest is taken not to take away: the offset of something
 * behind a header. */
static int64_t least_offset(const struct pointers *pointers, function_id function, expr_id id,
                            uint32_t depth)
{
    const struct flow *flow = pointers->flow;
    const struct expr *expr = flow_expr(flow, survey_origin(pointers->survey, id));
    const struct step *load = survey_definition(flow, survey_origin(pointers->survey, id));
    if (expr->kind == EXPR_CONSTANT)
        return expr->measured != NO_TYPE && expr->value > 0 && expr->value < MOST_BYTES
                   ? expr->value
                   : 0;
    if (depth > 0 && expr->kind == EXPR_BINARY && expr->op == OP_ADD)
        return least_offset(pointers, function, expr->left, depth - 1) +
               least_offset(pointers, function, expr->right, depth - 1);
    if (depth == 0 || !load || survey_register(pointers->survey, load) == NO_VARIABLE ||
        ssa_loaded_phi(pointers->survey->ssa, load) == NO_PHI)
        return 0;
    const struct phi *phi =
        ssa_phi(pointers->survey->ssa, function, ssa_loaded_phi(pointers->survey->ssa, load));
    int64_t least = phi->operand_count > 0 && phi->operand_count <= OFFSET_DEPTH ? MOST_BYTES : 0;
    for (uint32_t i = 0; least > 0 && i < phi->operand_count; i++) {
        const step_id store = phi->operands[i].store;
        const int64_t offset =
            store == NO_STEP
                ? 0
                : least_offset(pointers, function, flow_step(flow, store)->value, depth - 1);
        least = MIN(least, offset);
    }
    return least;
}

/* In `(struct header *)block - 1` the type is that of the place where the pointer arrives. */
static struct value value_of_index(struct pointers *pointers, const struct frame *frame, expr_id id)
{
    const struct flow *flow = pointers->flow;
    const struct expr *expr = flow_expr(flow, id);
    const type_id element = flow_pointee(flow, id);
    const enum move_kind kind = flow_expr(flow, expr->left)->kind == EXPR_DECAY ? MOVE_SUBSCRIPT
                                : expr->kind == EXPR_INDEX                      ? MOVE_INDEX
                                                                                : MOVE_OFFSET;
    const int64_t amount = amount_of(pointers, frame, expr->right);
    const expr_id origin = survey_origin(pointers->survey, expr->left);
    if (amount == 0)
        return value_of(pointers, frame, expr->left);
    const set_id offsets = amount == ANY_AMOUNT && type_is_bytes(flow_type(flow, element))
                               ? table_offsets(pointers, expr->right)
                               : EMPTY;
    const struct move move =
        offsets ? (struct move){MOVE_BY_TABLE, offsets, 0} : (struct move){kind, element, amount};
    struct value value = value_of(pointers, frame, expr->left);
    const int64_t least =
        amount == ANY_AMOUNT && kind != MOVE_SUBSCRIPT && type_is_bytes(flow_type(flow, element))
            ? least_offset(pointers, pointers->copies.at[frame->copy].function, expr->right,
                           OFFSET_DEPTH)
            : 0;
    if (least > 0)
        value = value_move(pointers, value, (struct move){MOVE_OFFSET, element, least});
    value = value_move(pointers, value, move);
    if (amount <= ANY_DECREMENT || !type_is_record(flow_type(flow, element)) ||
        !is_pointer(flow, origin) || flow_pointee(flow, origin) == element || amount > 0)
        return value;
    return value_move(pointers, value_move(pointers, value_of(pointers, frame, origin), move),
                      (struct move){MOVE_AS, element, FROM_TYPE});
}

/* A number from outside code may be any of its pointers. */
static struct value value_from_integer(struct pointers *pointers, struct value number)
{
    if (pointers->is_settled) {
        set_id set = value_set(pointers, number);
        FOR_SET (location, pointers->sets,
                 set_intersect(pointers->sets, set, pointers->memory.outside))
            set = set_add(
                pointers->sets, set,
                pointers->libraries.at[location_base(pointers->program, location)->origin].bytes);
        return known_value(set);
    }
    const cell_id cell = cell_new(pointers);
    value_flow(pointers, number, cell);
    value_watch(pointers, number, WATCH_FROM_INTEGER, 0, cell);
    PUSH(pointers->pool, pointers->suspects, cell);
    return value_in(cell);
}

/* An integer that was kept in memory is a handle: it was made from a pointer of the right type. */
static enum evidence evidence_for(const struct pointers *pointers, expr_id operand)
{
    const struct flow *flow = pointers->flow;
    const expr_id origin = survey_origin(pointers->survey, operand);
    const struct step *load = survey_definition(flow, origin);
    if (!is_pointer(flow, origin) && load && load->kind == STEP_LOAD &&
        survey_register(pointers->survey, load) == NO_VARIABLE)
        return FROM_BYTES;
    return flow_type(flow, flow_pointee(flow, operand))->size > 0 ||
                   flow_expr(flow, origin)->kind != EXPR_TEMP
               ? FROM_TYPE
               : FROM_VOID;
}

static struct value value_of_cast(struct pointers *pointers, const struct frame *frame, expr_id id)
{
    const struct flow *flow = pointers->flow;
    const expr_id operand = flow_expr(flow, id)->left;
    const type_id to = flow_pointee(flow, id), from = flow_pointee(flow, operand);
    struct value value = evaluate(pointers, frame, operand);
    if (!is_pointer(flow, id))
        return is_pointer(flow, operand) ? as_number(pointers, value) : value;
    if (!is_pointer(flow, operand))
        value = value_from_integer(pointers, value);
    else if (to == from || to == flow->void_type)
        return value;
    return value_move(pointers, value, (struct move){MOVE_AS, to, evidence_for(pointers, operand)});
}

/* What a deallocator is given is raw memory again. */
static struct value value_of_temp(struct pointers *pointers, const struct frame *frame,
                                  temp_id temp)
{
    const uint32_t index = temp - frame->first_temp;
    const struct allocator *own =
        &pointers->memory.allocators[pointers->copies.at[frame->copy].function];
    if (index != own->given_back)
        return frame->temps[index];
    return value_move(pointers, frame->temps[index], (struct move){MOVE_TO_HOST, own->receiver, 0});
}

static struct value value_unknown(struct pointers *pointers)
{
    if (pointers->is_settled)
        return NO_VALUE;
    PUSH(pointers->pool, pointers->suspects, cell_new(pointers));
    return value_in(LAST(pointers->suspects));
}

/* Within one expression an address survives even a narrow integer, as code for 32 bits expects. */
static struct value evaluate(struct pointers *pointers, const struct frame *frame, expr_id id)
{
    const struct flow *flow = pointers->flow;
    const struct expr *expr = flow_expr(flow, id);
    switch (expr->kind) {
    case EXPR_CONSTANT:
        if (!is_pointer(flow, id) || expr->value < LOWEST_ADDRESS)
            return NO_VALUE;
        return value_outside(pointers, CALLERS, expr->type);
    case EXPR_TEMP:
        return value_of_temp(pointers, frame, expr->temp);
    case EXPR_VARIABLE:
        return value_at(pointers, variable_root_in(pointers, frame->copy, expr->variable));
    case EXPR_FUNCTION:
        return value_at(pointers, function_root(pointers, expr->function));
    case EXPR_FIELD:
        return value_move(pointers, value_of(pointers, frame, expr->left),
                          (struct move){MOVE_FIELD, expr->field, 0});
    case EXPR_DECAY:
        return value_move(pointers, value_of(pointers, frame, expr->left),
                          (struct move){MOVE_DECAY, flow_pointee(flow, expr->left), 0});
    case EXPR_INDEX:
    case EXPR_OFFSET:
        return value_of_index(pointers, frame, id);
    case EXPR_CAST:
        return value_of_cast(pointers, frame, id);
    case EXPR_UNARY:
        return expr->op == OP_NOT ? NO_VALUE : value_of(pointers, frame, expr->left);
    case EXPR_BINARY:
        return value_of_arithmetic(pointers, frame, expr);
    default:
        return is_pointer(flow, id) ? value_unknown(pointers) : NO_VALUE;
    }
}

struct value value_of(struct pointers *pointers, const struct frame *frame, expr_id id)
{
    return id != NO_EXPR && carries_pointers(pointers, flow_expr(pointers->flow, id)->type)
               ? evaluate(pointers, frame, id)
               : NO_VALUE;
}
