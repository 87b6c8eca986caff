/* Evaluates expressions to sets of locations: while solving, by adding constraints; once settled,
 * directly. */
#include "frontend/pointers/pointers.h"

#include <string.h>

enum { LOWEST_ADDRESS = 4096 }; /* integers nearer zero than this are sentinels, not addresses */

/* Variables of the C library that its models know as state of the same name. */
static const char *const LIBRARY_VARIABLES[] = {"optarg", "optind",  "opterr",
                                                "optopt", "environ", "signgam"};

bool carries_pointers(const struct pointers *pointers, type_id id)
{
    const struct type *type = flow_type(pointers->flow, id);
    return type->kind >= TYPE_POINTER ||
           (type->kind == TYPE_INTEGER && type->size >= pointers->least_carrier);
}

struct value value_at(struct pointers *pointers, location_id location)
{
    return known_value(set_of(pointers->sets, location));
}

set_id value_set(struct pointers *pointers, struct value value)
{
    return value.cell == NO_CELL ? value.set : inclusion_members(&pointers->system, value.cell);
}

void value_flow(struct pointers *pointers, struct value value, cell_id to)
{
    if (to == NO_CELL)
        return;
    if (value.cell == NO_CELL)
        inclusion_add(&pointers->system, to, value.set);
    else
        inclusion_edge(&pointers->system, value.cell, to);
}

void value_watch(struct pointers *pointers, struct value value, struct watch watch)
{
    if (value.cell != NO_CELL)
        inclusion_watch(&pointers->system, value.cell, watch);
    else if (value.set)
        PUSH(pointers->pool, pointers->system.late, (struct late_watch){watch, value.set});
}

struct value value_union(struct pointers *pointers, struct value a, struct value b)
{
    if (pointers->is_settled || (a.cell == NO_CELL && b.cell == NO_CELL))
        return known_value(
            set_union(pointers->sets, value_set(pointers, a), value_set(pointers, b)));
    if ((a.cell == NO_CELL && !a.set) || (b.cell == NO_CELL && !b.set))
        return a.cell == NO_CELL ? b : a;
    const cell_id both = inclusion_cells(&pointers->system, 1);
    value_flow(pointers, a, both);
    value_flow(pointers, b, both);
    return value_in(both);
}

struct value value_move(struct pointers *pointers, struct value value, struct move move)
{
    if (value.cell == NO_CELL && !value.set)
        return value;
    const uint32_t number = move_number(&pointers->memory, move);
    if (value.cell == NO_CELL || pointers->is_settled)
        return known_value(locations_move(&pointers->memory, value_set(pointers, value), number));
    uint32_t *cell = map_at(pointers->pool, &pointers->moved_cells, pair_key(value.cell, number));
    if (*cell == NONE) {
        *cell = inclusion_cells(&pointers->system, 1);
        inclusion_watch(&pointers->system, value.cell, (struct watch){WATCH_MOVE, number, *cell});
    }
    return value_in(*cell);
}

static bool is_library_variable(const char *name)
{
    for (uint32_t i = 0; i < LENGTH(LIBRARY_VARIABLES); i++)
        if (!strcmp(name, LIBRARY_VARIABLES[i]))
            return true;
    return false;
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
    const location_id root = resolved_add_base(pointers->program, base, variable->type);
    pointers->variable_roots[id] = root;
    if (variable->is_external && !variable->is_defined && !is_library_variable(variable->name))
        inclusion_add(&pointers->system, pointers->given, set_of(pointers->sets, root));
    else if (variable->is_external)
        outside_list(pointers, root);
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
    for (variable_id id = is_library_variable(name) ? 0 : NO_VARIABLE; id < flow->variables.count;
         id++)
        if (flow->variables.at[id].is_external && !strcmp(flow->variables.at[id].name, name))
            root = variable_root(pointers, id);
    if (root == NO_LOCATION)
        root = resolved_add_base(
            pointers->program,
            (struct base){.kind = BASE_STATE,
                          .name = pool_format(pointers->program->pool, "@%s", name),
                          .storage = storage},
            flow->void_type);
    map_put(pointers->pool, &pointers->states, key, root);
    return root;
}

location_id handle_root(struct pointers *pointers, step_id create)
{
    uint32_t *root = map_at(pointers->pool, &pointers->handles, create);
    if (*root == NONE)
        *root = resolved_add_base(pointers->program,
                                  (struct base){.kind = BASE_HANDLE, .origin = create},
                                  pointers->flow->void_type);
    return *root;
}

static location_id function_root(struct pointers *pointers, function_id function)
{
    if (pointers->function_roots[function] == NO_LOCATION)
        pointers->function_roots[function] = resolved_add_base(
            pointers->program, (struct base){.kind = BASE_FUNCTION, .origin = function},
            pointers->flow->void_type);
    return pointers->function_roots[function];
}

static int64_t amount_of(struct pointers *pointers, const struct frame *frame, expr_id expr)
{
    int64_t amount;
    const struct known_parameters *parameters = frame->parameters.get ? &frame->parameters : NULL;
    return survey_constant(pointers->survey, parameters, expr, &amount) ? amount : ANY_AMOUNT;
}

static bool is_converted_pointer(const struct flow *flow, expr_id expr)
{
    return flow_type(flow, flow_expr(flow, flow_strip_casts(flow, expr))->type)->kind ==
           TYPE_POINTER;
}

static struct value evaluate(struct pointers *pointers, const struct frame *frame, expr_id id);

/* Arithmetic on an address that is held in an integer. */
static struct value value_of_arithmetic(struct pointers *pointers, const struct frame *frame,
                                        const struct expr *expr)
{
    const struct flow *flow = pointers->flow;
    const bool is_additive = expr->op == OP_ADD || expr->op == OP_SUBTRACT;
    if (expr->op >= OP_EQUAL || expr->op == OP_REMAINDER ||
        (expr->op == OP_SUBTRACT && is_converted_pointer(flow, expr->right)))
        return NO_VALUE;
    const bool has_right =
        expr->op == OP_XOR || ((expr->op == OP_ADD || expr->op == OP_OR || expr->op == OP_AND) &&
                               !is_converted_pointer(flow, expr->left));
    struct value value = evaluate(pointers, frame, expr->left);
    int64_t amount = is_additive ? amount_of(pointers, frame, expr->right) : ANY_AMOUNT;
    if (amount == ANY_AMOUNT && has_right)
        value = value_union(pointers, value, evaluate(pointers, frame, expr->right));
    if (amount != ANY_AMOUNT && expr->op == OP_SUBTRACT)
        amount = -amount;
    return value_move(pointers, value, (struct move){MOVE_OFFSET, flow->char_type, amount});
}

static struct value value_of_index(struct pointers *pointers, const struct frame *frame, expr_id id)
{
    const struct flow *flow = pointers->flow;
    const struct expr *expr = flow_expr(flow, id);
    const enum move_kind kind = flow_expr(flow, expr->left)->kind == EXPR_DECAY ? MOVE_SUBSCRIPT
                                : expr->kind == EXPR_INDEX                      ? MOVE_INDEX
                                                                                : MOVE_OFFSET;
    const struct value base = value_of(pointers, frame, expr->left);
    const int64_t amount = amount_of(pointers, frame, expr->right);
    return amount == 0
               ? base
               : value_move(pointers, base, (struct move){kind, flow_pointee(flow, id), amount});
}

/* Within one expression an address survives even a narrow integer, as code for 32 bits expects. */
static struct value evaluate(struct pointers *pointers, const struct frame *frame, expr_id id)
{
    const struct flow *flow = pointers->flow;
    const struct expr *expr = flow_expr(flow, id);
    switch (expr->kind) {
    case EXPR_CONSTANT:
        if (flow_type(flow, expr->type)->kind != TYPE_POINTER || expr->value < LOWEST_ADDRESS)
            return NO_VALUE;
        return value_outside(pointers, expr->type);
    case EXPR_TEMP:
        return frame->temps[expr->temp - frame->first_temp];
    case EXPR_VARIABLE:
        return value_at(pointers, variable_root(pointers, expr->variable));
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
        return evaluate(pointers, frame, expr->left);
    case EXPR_UNARY:
        return expr->op == OP_NOT ? NO_VALUE : value_of(pointers, frame, expr->left);
    case EXPR_BINARY:
        return value_of_arithmetic(pointers, frame, expr);
    default:
        return NO_VALUE;
    }
}

struct value value_of(struct pointers *pointers, const struct frame *frame, expr_id id)
{
    return id != NO_EXPR && carries_pointers(pointers, flow_expr(pointers->flow, id)->type)
               ? evaluate(pointers, frame, id)
               : NO_VALUE;
}
